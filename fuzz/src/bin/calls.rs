//! Any sequence of calls to `trlib_krylov_min`, with any answers and a damaged workspace.
//!
//! Every solve must end soon with a documented status, and name only columns that exist. Unless
//! the workspace was damaged, the h that it hands out must be finite and feasible.

#![no_main]

use trlib_fuzz::{Guarded, Input, Int, NULL, OFF, call, norm};

const STATUSES: [Int; 14] = [0, 1, 2, 4, 5, 6, 7, 10, -1, -3, -5, -7, -8, -9];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(Input(bytes)));

fn run(mut input: Input) {
    let itmax = 1 + input.below(40);
    let mut iwork = Guarded::<Int>::new(17 + itmax, 0x7777);
    let mut fwork = Guarded::new(33 + 21 * itmax, -7.7e77);
    // radius, the four tolerances, zero, obj_lo; equality, itmax_lanczos, ctl_invariant and two flags.
    let (mut reals, mut flags) =
        ([1.0, 1e-9, 0.0, 1e-9, 0.0, 1e-30, 1.0], [OFF, 100, OFF, OFF, OFF]);
    let (mut init, mut calls, mut widest, mut damaged) = (1, 0, 0f64, false);
    let show = std::env::var_os("TRLIB_SHOW_CASE").is_some();
    while !input.0.is_empty() {
        match input.byte() {
            0..216 => {}
            216..228 => reals[input.below(7)] = input.number(),
            228..240 => flags[input.below(5)] = input.below(5) as Int - 1,
            240..248 => init = input.below(9) as Int - 1,
            248..252 => fwork.values()[17 + 2 * itmax + input.below(itmax)] = input.number(),
            252..254 => {
                let word = &mut iwork.values()[input.below(17 + itmax)];
                (*word, damaged) = (word.wrapping_add(integer(&mut input)), true);
            }
            254.. => {
                (fwork.values()[input.bits() as usize % (33 + 21 * itmax)], damaged) =
                    (input.number(), true)
            }
        }
        (calls, widest) = if (1..=6).contains(&init) { (0, 0.0) } else { (calls + 1, widest) };
        widest = widest.max(reals[0]);
        damaged &= init != 1 || reals[0].is_nan();
        let vg = input.number();
        let (gg, php) = (if input.byte() < 240 { vg } else { input.number() }, input.number());
        let (mut action, mut iter, mut ityp, mut flt) = (-1 as Int, -1 as Int, -1 as Int, 0f64);
        let status = call!(trlib_krylov_min;
            init, reals[0], flags[0], itmax as Int, flags[1], reals[1], reals[2], reals[3], reals[4],
            reals[5], reals[6], flags[2], flags[3], flags[4], gg, vg, php,
            iwork.pointer(), fwork.pointer(), OFF, OFF, OFF, NULL, NULL, NULL,
            &raw mut action, &raw mut iter, &raw mut ityp, &raw mut flt, &raw mut flt, &raw mut flt,
        );
        if show {
            eprintln!(
                "Case: {init} {reals:?} {flags:?} {:?} -> {:?}",
                (gg, vg, php),
                (status, action, iter)
            );
        }
        assert!(STATUSES.contains(&status), "status {status}");
        assert!((0..=8).contains(&action) && (1..=2).contains(&ityp));
        assert!(iter >= 0 && iter + Int::from(action == 6) < itmax as Int, "column {iter}");
        assert!(damaged || calls <= 4 * itmax + 8, "the solve does not end");
        if action == 2 && !damaged {
            let length = norm(&fwork.values()[19 + 4 * itmax..][..=iter as usize]);
            // A subnormal radius has too few digits for a relative bound.
            let bound = widest * (1.0 + 1e-10) + 1e-300;
            assert!(length <= bound && !length.is_nan(), "|h| = {length:e}, radius {widest:e}");
        }
        calls = if status == 10 { calls } else { 0 };
        init = if status == 10 { 0 } else { 1 + input.below(6) as Int };
    }
}

fn integer(input: &mut Input) -> Int {
    if input.byte() < 200 { Int::from(input.byte() as i8) } else { input.bits() as Int }
}
