//! What the tests share. None of it uses the library's own mathematics.

pub mod caller;
pub mod dense;
pub mod families;
pub mod ill_conditioned;
pub mod iterative;
pub mod library;
pub mod problem;
pub mod projected;
pub mod random;

/// Fails with a message unless the condition holds. NaN fails every comparison.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if $condition {
        } else {
            return Err(format!($($message)+));
        }
    };
}
pub(crate) use ensure;

pub type Verdict = Result<(), String>;

/// The number of cases in each family: 1,000, or `TRLIB_CASES`.
pub fn cases() -> u64 {
    std::env::var("TRLIB_CASES").map_or(1000, |n| n.parse().expect("TRLIB_CASES is a number"))
}

/// The first failures among all seeds, or nothing if there are none.
pub fn failures(name: &str, check: impl Fn(&mut random::Random) -> Verdict) -> String {
    let failure =
        |seed| Some(format!("  seed {seed}: {}\n", check(&mut random::Random(seed)).err()?));
    match &(0..cases()).filter_map(failure).collect::<Vec<_>>()[..] {
        [] => String::new(),
        all => format!("{name}: {} failures\n{}", all.len(), all[..all.len().min(6)].concat()),
    }
}

#[track_caller]
pub fn assert_none<const N: usize>(failures: [String; N]) {
    assert!(failures.concat().is_empty(), "\n{}", failures.concat());
}
