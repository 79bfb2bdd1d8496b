//! A shared library with trlib's interface, loaded at run time: ours or the original.

use std::env;
use std::ffi::{CStr, CString, c_char, c_long, c_void};
use std::path::PathBuf;
use std::sync::LazyLock;

pub type Int = c_long;

pub static OURS: LazyLock<Library> = LazyLock::new(|| {
    let name = format!("{}trlib{}", env::consts::DLL_PREFIX, env::consts::DLL_SUFFIX);
    Library::open(env::current_exe().unwrap().with_file_name(name))
});

pub static ORIGINAL: LazyLock<Library> = LazyLock::new(|| {
    Library::open(env::var_os("TRLIB_ORIGINAL").expect("TRLIB_ORIGINAL names the library").into())
});

pub struct Library {
    handle: usize,
    krylov_min: usize,
}

/// Calls an export. Each argument's Rust type must be its C type.
macro_rules! call {
    ($address:expr; $($argument:expr),* $(,)?) => {{
        let function: extern "C" fn($($crate::support::library::call!(@type $argument)),*) -> Int =
            // SAFETY: by this macro's contract; the tests pass arrays of the documented sizes.
            unsafe { std::mem::transmute($address) };
        function($($argument),*)
    }};
    (@type $argument:expr) => { _ };
}
pub(crate) use call;

pub const NULL: *mut c_void = std::ptr::null_mut();
pub const NO_PREFIX: *const c_char = c"".as_ptr();
pub const OFF: Int = 0;

impl Library {
    fn open(path: PathBuf) -> Self {
        let name = CString::new(path.to_str().unwrap()).unwrap();
        // SAFETY: the name is a C string, and neither library does harm when loaded.
        let handle = unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_NOW | libc::RTLD_LOCAL) };
        assert!(!handle.is_null(), "cannot load {}", path.display());
        let library = Self { handle: handle as usize, krylov_min: 0 };
        Self { krylov_min: library.export(c"trlib_krylov_min"), ..library }
    }

    pub fn export(&self, name: &CStr) -> usize {
        // SAFETY: the handle is open, and stays so.
        let address = unsafe { libc::dlsym(self.handle as *mut c_void, name.as_ptr()) };
        assert!(!address.is_null(), "{name:?} is not exported");
        address as usize
    }

    pub fn krylov_min(&self) -> usize {
        self.krylov_min
    }
}
