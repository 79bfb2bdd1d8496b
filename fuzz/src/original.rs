//! trlib 0.4, from `$TRLIB_ORIGINAL`. Odd input may crash or hang it, so it runs in a child process.

use std::ffi::CString;
use std::sync::LazyLock;

#[derive(Clone, Copy, PartialEq)]
pub enum Library {
    Ours,
    Original,
}

static HANDLE: LazyLock<usize> = LazyLock::new(|| {
    let path = std::env::var("TRLIB_ORIGINAL").expect("TRLIB_ORIGINAL names the library");
    let path = CString::new(path).unwrap();
    // SAFETY: the path is a C string. The last flag keeps its inner calls away from our exports.
    let handle = unsafe { libc::dlopen(path.as_ptr(), libc::RTLD_NOW | libc::RTLD_DEEPBIND) };
    assert!(!handle.is_null(), "cannot load {path:?}");
    handle as usize
});

impl Library {
    /// `name` ends in a zero byte.
    pub fn export(self, name: &str, ours: *const ()) -> *const () {
        match self {
            Self::Ours => ours,
            // SAFETY: the handle stays open, and the name is a C string.
            Self::Original => unsafe { libc::dlsym(*HANDLE as _, name.as_ptr().cast()).cast() },
        }
    }
}

/// Whether `test` holds in a child process, without a crash and within 10 ms of its own time.
pub fn holds_in_child(test: impl FnOnce() -> bool) -> bool {
    extern "C" fn give_up(_: libc::c_int) {
        // SAFETY: this is allowed in a signal handler.
        unsafe { libc::_exit(1) }
    }
    LazyLock::force(&HANDLE);
    // SAFETY: plain system calls. The child never returns into the fuzzer.
    unsafe {
        let child = libc::fork();
        assert!(child >= 0, "cannot fork");
        if child == 0 {
            for signal in [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGVTALRM] {
                libc::signal(signal, give_up as *const () as usize);
            }
            // Its replies may send the caller out of bounds.
            std::panic::set_hook(Box::new(|_| give_up(0)));
            // LAPACK complains there.
            libc::close(libc::STDOUT_FILENO);
            let mut timer: libc::itimerval = std::mem::zeroed();
            timer.it_value.tv_usec = 10_000;
            libc::setitimer(libc::ITIMER_VIRTUAL, &timer, std::ptr::null_mut());
            libc::_exit(if test() { HOLDS } else { 1 });
        }
        let mut status = 0;
        while libc::waitpid(child, &mut status, 0) < 0 {
            assert_eq!(std::io::Error::last_os_error().kind(), std::io::ErrorKind::Interrupted);
        }
        libc::WIFEXITED(status) && libc::WEXITSTATUS(status) == HOLDS
    }
}

/// An exit status that nothing else in the child would use.
const HOLDS: libc::c_int = 42;
