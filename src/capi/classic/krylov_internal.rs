//! The export that trlib 0.4 has in its library but in no header.

use super::krylov::trlib_krylov_min;
use crate::capi::types::{trlib_flt_t, trlib_int_t};
use libc::FILE;
use std::ffi::c_char;

macro_rules! forward {
    ($($name:ident: $kind:ty),*) => {
        /// The same as `trlib_krylov_min`.
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn trlib_krylov_min_internal($($name: $kind),*) -> trlib_int_t {
            // SAFETY: the two functions have one contract.
            unsafe { trlib_krylov_min($($name),*) }
        }
    };
}

forward! {
    init: trlib_int_t, radius: trlib_flt_t, equality: trlib_int_t, itmax: trlib_int_t,
    itmax_lanczos: trlib_int_t, tol_rel_i: trlib_flt_t, tol_abs_i: trlib_flt_t,
    tol_rel_b: trlib_flt_t, tol_abs_b: trlib_flt_t, zero: trlib_flt_t, obj_lo: trlib_flt_t,
    ctl_invariant: trlib_int_t, convexify: trlib_int_t, earlyterm: trlib_int_t,
    g_dot_g: trlib_flt_t, v_dot_g: trlib_flt_t, p_dot_Hp: trlib_flt_t, iwork: *mut trlib_int_t,
    fwork: *mut trlib_flt_t, refine: trlib_int_t, verbose: trlib_int_t, unicode: trlib_int_t,
    prefix: *mut c_char, fout: *mut FILE, timing: *mut trlib_int_t, action: *mut trlib_int_t,
    iter: *mut trlib_int_t, ityp: *mut trlib_int_t, flt1: *mut trlib_flt_t,
    flt2: *mut trlib_flt_t, flt3: *mut trlib_flt_t
}
