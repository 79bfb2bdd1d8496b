//! `timing` is left alone, unless the `measure-time` feature makes slot 0 add up nanoseconds.

extern crate trlib;

use std::ffi::{c_char, c_long, c_void};
use std::ptr::null_mut;

unsafe extern "C" {
    safe fn trlib_krylov_timing_size() -> c_long;
    safe fn trlib_tri_timing_size() -> c_long;
    safe fn trlib_leftmost_timing_size() -> c_long;
    safe fn trlib_eigen_timing_size() -> c_long;
    fn trlib_leftmost_irreducible(
        n: c_long,
        diag: *const f64,
        offdiag: *const f64,
        warm: c_long,
        minor: f64,
        itmax: c_long,
        tol_abs: f64,
        verbose: c_long,
        unicode: c_long,
        prefix: *mut c_char,
        fout: *mut c_void,
        timing: *mut c_long,
        leftmost: &mut f64,
        steps: &mut c_long,
    ) -> c_long;
}

const MEASURED: bool = cfg!(feature = "measure-time");

#[test]
fn sizes_are_those_of_the_original() {
    let sizes = [
        trlib_krylov_timing_size,
        trlib_tri_timing_size,
        trlib_leftmost_timing_size,
        trlib_eigen_timing_size,
    ];
    assert_eq!(sizes.map(|size| size()), if MEASURED { [22, 21, 1, 10] } else { [0; 4] });
}

#[test]
fn only_slot_0_grows_and_null_is_allowed() {
    let (diag, off, mut timing) = ([2.0; 1000], [1.0; 999], [1 << 30, 7]);
    for timing in [timing.as_mut_ptr(), null_mut()] {
        // SAFETY: the arrays have the documented sizes.
        let status = unsafe {
            let (diag, off, prefix, fout) = (diag.as_ptr(), off.as_ptr(), null_mut(), null_mut());
            trlib_leftmost_irreducible(
                1000, diag, off, 0, 0.0, 10, 0.0, 0, 0, prefix, fout, timing, &mut 0.0, &mut 0,
            )
        };
        assert_eq!(status, 0);
    }
    assert!(timing[0] >= 1 << 30 && timing[1] == 7);
    assert_eq!(timing[0] > 1 << 30, MEASURED);
}
