//! The kernels against scalar code.

use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn complex() -> impl Strategy<Value = Complex64> {
    (-60.0..60.0, -PI..PI).prop_map(|(ln_modulus, phase)| Complex64::new(ln_modulus, phase).exp())
}

fn split(values: &[Complex64]) -> (Vec<f64>, Vec<f64>) {
    values.iter().map(|z| (z.re, z.im)).unzip()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn softplus_and_logarithm_match_scalar_code(x in prop::collection::vec(-18.0..18.0f64, 0..70)) {
        let arguments: Vec<f64> = x.iter().map(|x| x * x.abs()).collect();
        let mut values = arguments.clone();
        softplus(2.0, &mut values);
        let mut logarithms = values.clone();
        logarithm(&mut logarithms);
        for ((x, value), ln) in arguments.iter().zip(values).zip(logarithms) {
            prop_assert!((value / (0.5 * (2.0 * x).exp().ln_1p()) - 1.0).abs() < 1e-14);
            prop_assert!((ln - value.ln()).abs() < 1e-15 * (1.0 + ln.abs()));
        }
    }

    #[test]
    fn kernels_match_scalar_code(y in complex(), z in prop::collection::vec(complex(), 0..70)) {
        let (mut re, mut im) = split(&z);
        log_ratio(y, &mut re, &mut im);
        let mut sums = vec![1.0; z.len()];
        subtract_half_squares(&mut sums, &re, &im);

        for (i, z) in z.iter().enumerate() {
            let expected = (y / z).ln();
            prop_assert!((Complex64::new(re[i], im[i]) - expected).norm() < 5e-14);
            prop_assert!((sums[i] - 1.0 + 0.5 * expected.norm_sqr()).abs() < 1e-11);
            }
    }

    #[test]
    fn ratios_match_scalar_code(points in 1..6usize, size in 1..12usize, count in 1..30usize, numbers in prop::collection::vec(0.1..2.0f64, 101)) {
        let mut next = numbers.iter().copied().cycle();
        let basis: Vec<f64> = next.by_ref().take(points * size).collect();
        let mut blocks = vec![RatioTerm::default(); size * count.div_ceil(LANES)];
        blocks.iter_mut().flat_map(|term| term.0.as_flattened_mut()).zip(next).for_each(|(entry, value)| *entry = value);
        let (mut re, mut im) = (vec![0.0; points * count], vec![0.0; points * count]);
        ratios(&basis, &blocks, count, &mut re, &mut im);
        for (index, (&re, &im)) in re.iter().zip(&im).enumerate() {
            let (row, k) = (&basis[index / count * size..][..size], index % count);
            let sum = |part: usize| -> Complex64 {
                let terms = blocks[k / LANES * size..].iter().map(|term| Complex64::new(term.0[part][k % LANES], term.0[part + 1][k % LANES]));
                row.iter().zip(terms).map(|(psi, coefficient)| psi * coefficient).sum()
            };
            prop_assert!((Complex64::new(re, im) * sum(2) / sum(0) - 1.0).norm() < 1e-14);
        }
    }
}

#[test]
fn unusable_values_give_nan() {
    let (mut re, mut im) = (vec![0.0, f64::INFINITY, f64::NAN], vec![0.0; 3]);
    log_ratio(Complex64::ONE, &mut re, &mut im);
    assert!(re.iter().all(|value| value.is_nan()));
}
