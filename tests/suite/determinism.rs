//! All state is in the two workspaces, and the same input gives the same bits.

use crate::promises::fingerprints;
use crate::support::caller::{Caller, HOTSTART, START};
use crate::support::families::ALL;
use crate::support::library::OURS;
use crate::support::random::Random;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::process::Command;
use std::{env, thread};

/// A hash of every reply and step of 360 solves and hotstarts. `prepare` sets each caller up, and
/// `between` runs between any two calls.
fn fingerprint(prepare: impl Fn(Caller) -> Caller, between: impl Fn(&mut Caller)) -> u64 {
    let mut hasher = DefaultHasher::new();
    for (seed, (_, family)) in (0..360).zip(ALL.iter().cycle()) {
        let (problem, mut settings) = family(&mut Random(seed));
        settings.earlyterm = seed % 3 == 0;
        let mut caller = prepare(Caller::new(&OURS, &problem, settings));
        for init in [START, HOTSTART] {
            let mut status = caller.step(init);
            while status == 10 {
                between(&mut caller);
                status = caller.step(0);
            }
            // Debug output of a float tells all of its bits.
            format!("{:?}", (&caller.replies, &caller.s, &caller.fwork[7..9])).hash(&mut hasher);
            caller.settings.radius *= 3.0;
        }
    }
    hasher.finish()
}

fn plain() -> u64 {
    fingerprint(|caller| caller, |_| ())
}

#[test]
fn another_process_gives_the_same_bits() {
    let line = format!("fingerprint {}", plain());
    if env::var_os("TRLIB_CHILD").is_some() {
        return println!("{line}");
    }
    let mut child = Command::new(env::current_exe().unwrap());
    child.args(["another_process_gives_the_same_bits", "--nocapture"]).env("TRLIB_CHILD", "1");
    assert!(String::from_utf8(child.output().unwrap().stdout).unwrap().contains(&line));
}

#[test]
fn concurrent_threads_give_the_same_bits() {
    let expected = plain();
    for worker in [(); 4].map(|()| thread::spawn(plain)) {
        assert_eq!(worker.join().unwrap(), expected);
    }
}

#[test]
fn a_solve_continues_in_a_copy_of_its_workspaces() {
    let moved = |caller: &mut Caller| {
        let copy = caller.clone();
        caller.iwork.fill(-1);
        caller.fwork.fill(f64::NAN);
        *caller = copy;
    };
    assert_eq!(fingerprint(|caller| caller, moved), plain());
}

#[test]
fn what_the_workspaces_held_before_does_not_matter() {
    assert_eq!(fingerprint(|caller| caller.with_garbage(&mut Random(3)), |_| ()), plain());
}

#[test]
fn the_log_does_not_change_the_result() {
    // SAFETY: no precondition.
    let file = unsafe { libc::tmpfile() };
    assert!(!file.is_null());
    let verbose = fingerprint(
        |mut caller| {
            caller.log = Some(file as usize);
            caller
        },
        |_| (),
    );
    assert_eq!(verbose, plain());
    // SAFETY: the file is open, and not used again.
    assert!(unsafe { libc::ftell(file) > 0 && libc::fclose(file) == 0 });
}

/// For changes that must leave every result as it is: compare what this prints before and after.
#[test]
#[ignore = "prints, for a comparison between commits"]
fn print_fingerprints() {
    println!("engine {:016x}", plain());
    println!("one-call solver {:016x}", fingerprints::of_solver());
    println!("minimiser {:016x}", fingerprints::of_minimiser());
}
