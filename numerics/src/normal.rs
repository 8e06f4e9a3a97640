//! The standard normal distribution.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

/// ln √(2π).
pub const LN_SQRT_TAU: f64 = 0.918_938_533_204_672_8;

/// The logarithm of the density at `z`.
pub fn log_density(z: f64) -> f64 {
    -0.5 * z * z - LN_SQRT_TAU
}

/// The probability below `z`, with full relative accuracy in the lower tail.
pub fn cdf(z: f64) -> f64 {
    0.5 * libm::erfc(-z * FRAC_1_SQRT_2)
}

/// The inverse of [`cdf`]; infinite at and beyond 0 and 1.
pub fn quantile(probability: f64) -> f64 {
    -SQRT_2 * statrs::function::erf::erfc_inv(2.0 * probability)
}

/// The quantile of a point given by both tail probabilities, taken from the smaller, more exact
/// one.
pub fn quantile_of_tails(below: f64, above: f64) -> f64 {
    if below <= above { quantile(below) } else { -quantile(above) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn matches_tabulated_values() {
        assert!((cdf(1.959_963_984_540_054) - 0.975).abs() < 1e-15);
        assert!((cdf(-8.0) / 6.220_960_574_271_78e-16 - 1.0).abs() < 1e-12);
    }

    #[test]
    fn quantile_inverts_cdf_far_into_both_tails() {
        for z in (-300..=300).map(|i| f64::from(i) / 10.0) {
            assert!((quantile_of_tails(cdf(z), cdf(-z)) - z).abs() < 1e-13, "{z}");
        }
    }
}
