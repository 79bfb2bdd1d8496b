//! Seeded random numbers, by SplitMix64.

pub struct Random(u64);

impl Random {
    /// Each text has a stream of its own, so that a new case changes no other.
    pub fn named(name: &str) -> Self {
        Self::of(name.bytes().map(u64::from))
    }

    pub fn of(words: impl IntoIterator<Item = u64>) -> Self {
        Self(words.into_iter().fold(0, |state, word| Self(state ^ word).bits()))
    }

    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * ((self.bits() >> 11) as f64 + 0.5) / (1u64 << 53) as f64
    }

    /// Ten to a power between the two.
    pub fn decades(&mut self, low: f64, high: f64) -> f64 {
        10f64.powf(self.between(low, high))
    }

    pub fn normal(&mut self) -> f64 {
        let angle = self.between(0.0, std::f64::consts::TAU);
        (-2.0 * self.between(0.0, 1.0).ln()).sqrt() * angle.cos()
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.bits() % count as u64) as usize
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn sign(&mut self) -> f64 {
        self.pick(&[-1.0, 1.0])
    }

    pub fn vector(&mut self, n: usize, low: f64, high: f64) -> Vec<f64> {
        (0..n).map(|_| self.between(low, high)).collect()
    }
}
