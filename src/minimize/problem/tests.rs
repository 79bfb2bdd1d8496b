use super::noise::Noise;
use super::reach::Reach;
use super::{Point, agreement};
use crate::minimize::fixture::{Setup, assert_close, hiss, take, vector};
use crate::minimize::options::Options;
use crate::minimize::vectors::largest;
use crate::solver::{CallbackError, Error, Space};
use crate::{Buffer, Dense};
use std::sync::{Barrier, Mutex};

/// What is known of the noise after a measurement from x, and f there.
fn measured(x: f64, spacing: f64, f: fn(f64) -> [f64; 2]) -> (Noise, f64) {
    Setup::scalar(x, f).run(|problem, path| {
        let (at, probe) = path.with_probe();
        problem.measure_noise(at, (&[1.0], 0.0), spacing, probe).unwrap();
        (*problem.noise(), at.value)
    })
}

fn noise_of(x: f64, spacing: f64, f: fn(f64) -> [f64; 2]) -> f64 {
    let (noise, value) = measured(x, spacing, f);
    noise.at(value)
}

const HISSING: fn(f64) -> [f64; 2] = |x| [1.1 + x + 1e-6 * hiss(x), 1.0];

#[test]
fn white_noise_is_measured() {
    let found: Vec<_> = (1..=40).map(|k| noise_of(0.01 * f64::from(k), 1e-4, HISSING)).collect();
    assert!(found.iter().all(|&noise| noise < 2e-5), "{found:?}");
    assert!(found.iter().filter(|&&noise| noise > 1e-6).count() >= 32, "{found:?}");
}

#[test]
fn rounded_values_have_the_noise_of_their_last_digit() {
    let noise = noise_of(0.312_32, 1e-9, |x| [1.1 + (1e4 * x).round() / 1e4, 1.0]);
    assert!((1e-4..2e-3).contains(&noise), "{noise:e}");
}

#[test]
fn a_rounded_term_is_noise_though_a_fine_table_is_smooth() {
    let f = |x: f64| [1.1 + (1e4 * x).round() / 1e4 + 1e-3 * x, 1.001];
    let seen = (1..=20).filter(|&k| noise_of(0.013_71 * f64::from(k), 3.3e-4, f) > 2e-5).count();
    assert!(seen >= 15, "{seen}");
}

#[test]
fn the_features_of_f_are_no_noise() {
    let plateau = noise_of(0.0, 1e-3, |x| [1.1 + (x - 0.1).max(0.0), 0.0]);
    let ledge = noise_of(0.0, 1e-3, |x| [1.1 + x + f64::from(x > 0.0035), 1.0]);
    let wiggles = noise_of(0.0, 0.01, |x| [1.1 + 0.1 * (1e3 * x).sin(), 100.0 * (1e3 * x).cos()]);
    let bend = noise_of(0.0, 1e-3, |x| [1.1 + (x * x * x * x).sqrt() + 1e-4 * x.powi(3), 0.0]);
    let root = noise_of(0.0, 1e-3, |x| [1.1 + x.powf(0.25), 1.0]);
    let found = [plateau, ledge, wiggles, bend, root];
    assert!(found.iter().all(|&noise| noise < 1e-13), "{found:?}");
}

#[test]
fn a_measurement_holds_only_nearby_and_is_a_guess_elsewhere() {
    let (noise, value) = measured(0.312_32, 1e-9, |x| [1.1 + (1e4 * x).round() / 1e4, 1.0]);
    assert!(noise.is_measured(value - 1e-4) && !noise.is_measured(0.1 * value));
    assert!(noise.at(0.1 * value) < 1e-15);
    assert_close(noise.guess(0.1 * value), 0.1 * noise.at(value), 1e-12);
}

#[test]
fn single_precision_is_noticed_only_where_x_has_more_digits() {
    let epsilon = |x, round: fn(f64) -> f64| {
        let setup = Setup::scalar(x, move |x| [round(x * x), round(2.0 * x)]);
        setup.run(|problem, _| problem.noise().epsilon())
    };
    assert_eq!(epsilon(0.1, |y| f64::from(y as f32)), f64::from(f32::EPSILON));
    assert_eq!([epsilon(0.1, |y| y), epsilon(0.5, |y| y)], [f64::EPSILON; 2]);
}

#[test]
fn the_effect_of_the_last_digit_of_x_is_noise() {
    let noise = noise_of(1.0, 4.0 * f64::EPSILON, |x| [(x - 1.0).powi(2), 2.0 * (x - 1.0)]);
    assert!((1.0..100.0).contains(&(noise / f64::EPSILON.powi(2))), "{noise:e}");
}

fn from_values(start: &[f64], f: impl Fn(&[f64]) -> f64 + 'static) -> Setup {
    Setup::new(start, move |x| (f(x), Vec::new())).with(|setup| setup.has_gradient = false)
}

#[test]
fn differences_find_the_spacing_of_each_variable_and_keep_it() {
    const UNITS: [f64; 3] = [1e-7, 1.0, 1e9];
    let f = |x: &[f64]| x.iter().zip(UNITS).map(|(x, unit)| (0.3 + x / unit).exp()).sum();
    from_values(&[0.0; 3], f).run(|problem, path| {
        for (slope, unit) in path.current().gradient.iter().zip(UNITS) {
            assert_close(slope * unit, 0.3_f64.exp(), 1e-7);
        }
        let before = problem.counts().values;
        path.differentiate_again(problem).unwrap();
        assert_eq!(problem.counts().values - before, 2 * UNITS.len());
    });
}

#[test]
fn differences_on_a_bound_are_of_second_order() {
    let f =
        |x: &[f64]| if x[0] < 0.3 || x[1] > 0.3 { f64::NAN } else { 1.1 + x[1].exp() - x[0].exp() };
    from_values(&[0.3; 2], f).within(&[0.3, -1.0], &[1.0, 0.3]).run(|_, path| {
        assert_close(-path.current().gradient[0], 0.3_f64.exp(), 1e-8);
        assert_close(path.current().gradient[1], 0.3_f64.exp(), 1e-8);
    });
}

#[test]
fn differences_stay_near_where_f_is_linear_or_constant() {
    let setup = from_values(&[0.3, 0.3], |x| 1.1 + x[0]);
    let visits = setup.visits.clone();
    setup.run(|_, path| assert_eq!(path.current().gradient[1], 0.0));
    assert!(visits.borrow().iter().all(|x| (x[0] - 0.3).abs() < 1e-4 && x[1].abs() < 1e4));
}

#[test]
fn differences_outgrow_noise_that_was_not_stated() {
    let is_right = |&k: &i32| {
        let x = 0.1 * f64::from(k);
        let setup = from_values(&[x], |x| x[0].exp() + 1e-7 * hiss(x[0]));
        setup.run(|_, path| (path.current().gradient[0] / x.exp() - 1.0).abs() < 1e-3)
    };
    assert!((1..=20).filter(is_right).count() >= 16);
}

#[test]
fn the_objective_never_sees_an_x_that_has_overflowed() {
    Setup::bowl(&[1.0], &[1.0]).run(|problem, _| {
        let mut probe = Point::new(problem.space).unwrap();
        problem.place(&[f64::MAX], 1.0, &[f64::MAX], &mut probe).unwrap();
        problem.evaluate(&mut probe).unwrap();
        assert!(probe.value.is_nan() && problem.counts().evaluations == 1);
    });
}

#[test]
fn the_reach_follows_the_start_the_bounds_and_the_norm() {
    let default = Options::default();
    assert_eq!(Reach::new(&default, 4.0, 1.0).first(), 0.5);
    let mut reach = Reach::new(&default, 4.0, 1e18);
    assert!(1e18 + reach.first() > 1e18 * (1.0 + 1e-8));
    reach.limit(default.max_radius, 1e30, false);
    assert_eq!(reach.radius(), 1e30);
    reach.limit(8.0, 1e30, true);
    assert!(reach.margin() > 0.0 && reach.radius() + reach.margin() == 8.0);
    reach.adopt_norm(4.0);
    assert_eq!(reach.distance(), reach.radius() / 4.0);
}

#[test]
fn the_largest_number_as_a_bound_is_not_one_to_reach() {
    let setup = Setup::bowl(&[1.0], &[1.0]).within(&[-3.0], &[f64::MAX]);
    setup.run(|problem, _| assert_eq!(problem.region().unwrap().extent(), 3.0));
}

#[test]
fn an_entry_of_the_diagonal_at_most_halves_in_a_step() {
    let mut setup = Setup::bowl(&[1.0, 0.0], &[1.0, 1.0]);
    setup.curvatures = Some(|x| vec![x[0] * x[0], 1.0]);
    setup.has_diagonal = true;
    setup.run(|problem, path| {
        assert!(take(problem, path, &[-0.999, 0.0], 0.5).is_accepted);
        problem.renew(path.current()).unwrap();
        let mut image = vector(&[0.0; 2]);
        problem.precondition(&[1.0; 2], &mut image).unwrap();
        assert_close(image[0] / image[1], 2.0, 1e-12);
    });
}

/// A rank without variables, which is a thread.
struct Peer<'a>(usize, &'a (Mutex<Vec<Vec<f64>>>, Barrier));

impl Space for Peer<'_> {
    type Vector = [f64];
    type Buffer = Buffer;

    fn allocate(&mut self) -> Option<Buffer> {
        Dense::new(0).allocate()
    }

    fn bytes(&self) -> usize {
        0
    }

    fn dot(&self, _: &[f64], _: &[f64]) -> f64 {
        0.0
    }

    fn combine(&self, _: &mut [f64], _: f64, _: &[f64], _: f64) {}

    fn randomize(&self, _: &mut [f64], _: u64) {}

    fn is_distributed(&self) -> bool {
        true
    }

    fn sum(&mut self, values: &mut [f64]) -> Result<(), CallbackError> {
        let Self(index, (shares, barrier)) = self;
        shares.lock().unwrap()[*index] = values.to_vec();
        barrier.wait();
        let all = shares.lock().unwrap().clone();
        barrier.wait();
        (0..values.len()).for_each(|i| values[i] = all.iter().map(|share| share[i]).sum());
        Ok(())
    }
}

/// Each rank works on one of the numbers.
fn on_ranks<T: Send>(numbers: &[f64], work: fn(&mut Peer, f64) -> T) -> Vec<T> {
    let board = &(Mutex::new(vec![Vec::new(); numbers.len()]), Barrier::new(numbers.len()));
    std::thread::scope(|scope| {
        let start = |index| scope.spawn(move || work(&mut Peer(index, board), numbers[index]));
        let threads: Vec<_> = (0..numbers.len()).map(start).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[test]
fn ranks_find_their_largest_number_by_sums() {
    let cases = [[0.0; 4], [0.1; 4], [3.0, 0.0, 7.0, 6.9], [1e-300, 1.0, 1e300, 1e300]];
    for numbers in cases.into_iter().chain([[1.0, f64::INFINITY, 2.0, 0.0]]) {
        let expected = numbers.into_iter().fold(0.0, f64::max);
        assert_eq!(on_ranks(&numbers, |peer, own| largest(peer, own).unwrap()), [expected; 4]);
    }
}

#[test]
fn ranks_agree_only_on_equal_numbers() {
    let require = |peer: &mut Peer, own| agreement::require(peer, &[(1.0, "same"), (own, "own")]);
    assert!(on_ranks(&[0.0, -0.0, 0.0], require).iter().all(Result::is_ok));
    for numbers in [[1.0, 2.0, 3.0], [1.0, 1.0, 1.0 + f64::EPSILON], [1.0, -1.0, 1.0]] {
        let results = on_ranks(&numbers, require);
        assert!(results.iter().all(|result| matches!(result, Err(Error::InvalidInput("own")))));
    }
}
