//! Designs that fill the unit cube and are carried to standard normal space by Φ⁻¹.

use frfit_core::ndarray::Array2;
use frfit_core::{ConfigError, Design, DesignConfig, Seed, register};
use frfit_numerics::normal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The length of one `sobol_burley` sequence.
const SOBOL_LENGTH: usize = 1 << 16;

type Fill = fn(usize, usize, Seed) -> Array2<f64>;

struct UnitCube {
    size: Option<usize>,
    dimension: usize,
    fill: Fill,
}

impl Design for UnitCube {
    fn size(&self) -> Option<usize> {
        self.size
    }

    fn points(&self, count: usize, seed: Seed) -> Array2<f64> {
        (self.fill)(count, self.dimension, seed).mapv_into(normal::quantile)
    }
}

macro_rules! design {
    ($(#[$doc:meta])* $config:ident, $name:literal, $fill:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
        #[serde(deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $config {
            /// The number of points. Left out, as many as the surrogate asks for.
            #[serde(skip_serializing_if = "Option::is_none")]
            pub size: Option<usize>,
        }

        impl $config {
            /// A design of `size` points.
            pub fn new(size: usize) -> Self {
                Self { size: Some(size) }
            }
        }

        register!(Design, $config, $name, concat!("{type: ", $name, ", size: 8}"));

        #[typetag::serde(name = $name)]
        impl DesignConfig for $config {
            fn build(&self, dimension: usize) -> Result<Box<dyn Design>, ConfigError> {
                Ok(Box::new(UnitCube { size: self.size, dimension, fill: $fill }))
            }
        }
    };
}

design! {
    /// Latin hypercube: each prior is cut into `size` equally likely slices, and each slice gets
    /// one point.
    LatinHypercube, "lhs", latin_hypercube
}

design! {
    /// A Sobol sequence with Owen scrambling. It covers the prior most evenly when `size` is a
    /// power of two.
    Sobol, "sobol", sobol
}

design! {
    /// Independent draws from the prior.
    Random, "random", random
}

fn latin_hypercube(count: usize, dimension: usize, seed: Seed) -> Array2<f64> {
    let mut random = seed.random();
    let mut points = Array2::zeros((count, dimension));
    let mut slices: Vec<usize> = (0..count).collect();
    for mut column in points.columns_mut() {
        random.shuffle(&mut slices);
        for (value, &slice) in column.iter_mut().zip(&slices) {
            *value = (slice as f64 + random.uniform()) / count as f64;
        }
    }
    points
}

fn sobol(count: usize, dimension: usize, seed: Seed) -> Array2<f64> {
    let width = sobol_burley::NUM_DIMENSIONS as usize;
    Array2::from_shape_fn((count, dimension), |(i, j)| {
        // Beyond the tabulated sizes, independently scrambled sequences are joined.
        let scramble = seed.index(i / SOBOL_LENGTH).index(j / width).value() as u32;
        let value = sobol_burley::sample((i % SOBOL_LENGTH) as u32, (j % width) as u32, scramble);
        // Half of the last bit keeps the value off 0.
        f64::from(value) + 0.25 * f64::from(f32::EPSILON)
    })
}

fn random(count: usize, dimension: usize, seed: Seed) -> Array2<f64> {
    let mut random = seed.random();
    Array2::from_shape_simple_fn((count, dimension), || random.uniform())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stratified_designs_have_one_point_in_each_slice() {
        let designs: [&dyn DesignConfig; 2] = [&LatinHypercube::default(), &Sobol::default()];
        for (design, seed) in
            designs.iter().flat_map(|design| (0..5).map(move |seed| (design, seed)))
        {
            for column in design.build(7).unwrap().points(16, Seed::new(seed)).columns() {
                let mut slices = column.mapv(|u| (16.0 * normal::cdf(u)) as usize).to_vec();
                slices.sort_unstable();
                assert_eq!(slices, Vec::from_iter(0..16), "{design:?}");
            }
        }
    }

    #[test]
    fn random_points_are_standard_normal() {
        let points = Random::default().build(2).unwrap().points(20_000, Seed::new(1));
        assert!(points.mean().unwrap().abs() < 0.02 && (points.std(0.0) - 1.0).abs() < 0.02);
    }
}
