use ndarray::{ArrayView1, ArrayViewMut1, array, linalg::general_mat_vec_mul};
use trlib::{Dense, Solver};

fn main() -> Result<(), trlib::Error> {
    let (h, g) = (array![[1.0, 2.0], [2.0, 1.0]], array![3.0, 3.0]);
    let mut solver = Solver::new(Dense::new(g.len()), |x: &[f64], hx: &mut [f64]| {
        general_mat_vec_mul(1.0, &h, &ArrayView1::from(x), 0.0, &mut ArrayViewMut1::from(hx));
        Ok(())
    });
    let (step, _) = solver.solve(g.as_slice().expect("g is contiguous"), 10.0)?;
    assert!((h.dot(&ArrayView1::from(step)) + &g).iter().all(|r| r.abs() < 1e-12));
    Ok(())
}
