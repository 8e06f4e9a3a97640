//! Random streams. Each task derives its own from the run's seed, so no result depends on the
//! order in which tasks run, or on the number of threads.

use std::f64::consts::FRAC_1_SQRT_2;

use ndarray::{Array, Dimension, ShapeBuilder};
use num_complex::Complex64;
use rand::rngs::Xoshiro256PlusPlus;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_distr::{Open01, StandardNormal};

/// The origin of a tree of independent random streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seed(u64);

impl Seed {
    /// The seed with this number.
    pub fn new(value: u64) -> Self {
        Self(value)
    }

    /// The number, for passing the seed to other code.
    pub fn value(self) -> u64 {
        self.0
    }

    /// The seed of a named task.
    #[must_use]
    pub fn task(self, name: &str) -> Self {
        name.bytes().fold(self, |seed, byte| seed.index(byte.into()))
    }

    /// The seed of one of many numbered tasks.
    #[must_use]
    pub fn index(self, index: usize) -> Self {
        let mixed: u64 = self.random().0.random();
        Self(Self(mixed ^ index as u64).random().0.random())
    }

    /// The stream that starts at this seed.
    pub fn random(self) -> Random {
        Random(Xoshiro256PlusPlus::seed_from_u64(self.0))
    }
}

/// A stream of random numbers.
#[derive(Clone, Debug)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// Uniform between 0 and 1, both excluded.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.sample(Open01)
    }

    /// Standard normal.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// An array of independent standard normal values.
    pub fn normals<D: Dimension>(&mut self, shape: impl ShapeBuilder<Dim = D>) -> Array<f64, D> {
        Array::from_shape_simple_fn(shape, || self.normal())
    }

    /// Proper complex normal with E|z|² = 1.
    pub fn complex_normal(&mut self) -> Complex64 {
        Complex64::new(self.normal(), self.normal()) * FRAC_1_SQRT_2
    }

    /// Uniform on `0..count`, which must not be empty.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    /// Puts `items` in random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        items.shuffle(&mut self.0);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::Seed;

    #[test]
    fn derived_seeds_differ() {
        let mut seen = HashSet::new();
        for (seed, step) in (0..30).flat_map(|seed| (0..30).map(move |step| (seed, step))) {
            for task in ["fit", "propose"] {
                assert!(seen.insert(Seed::new(seed).index(step).task(task).value()));
            }
        }
    }
}
