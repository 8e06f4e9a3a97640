//! Every prior against quadrature, and the copula against the bivariate normal.

use frfit_core::ndarray::array;
use frfit_core::{ParameterSpace, Physical, Prior, PriorConfig};
use frfit_numerics::normal;
use frfit_priors::{Lognormal, Normal, TruncatedNormal, Uniform};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn priors() -> Vec<Box<dyn Prior>> {
    let configs: [&dyn PriorConfig; 6] = [
        &Lognormal::new(2e11, 0.4),
        &Normal::new(-3.0, 0.5),
        &Uniform::new(1e-9, 4e-9),
        &TruncatedNormal::new(1.0, 2.0, Some(0.0), None),
        &TruncatedNormal::new(1.0, 2.0, Some(-1.0), Some(1.5)),
        &TruncatedNormal::new(0.0, 1.0, Some(5.0), Some(7.0)),
    ];
    configs.iter().map(|config| config.build().unwrap()).collect()
}

#[test]
fn moments_match_quadrature() {
    for prior in priors() {
        let nodes = || (-900..=900).map(|i| f64::from(i) * 0.01);
        let expect = |f: &dyn Fn(f64) -> f64| -> f64 {
            nodes().map(|z| f(prior.to_physical(z)) * normal::log_density(z).exp() * 0.01).sum()
        };
        let (mean, sd) = prior.moments();
        assert!(((expect(&|x| x) - mean) / sd).abs() < 1e-8, "{prior:?}");
        assert!((expect(&|x| (x - mean).powi(2)).sqrt() / sd - 1.0).abs() < 1e-8, "{prior:?}");
    }
    let (mean, sd) = priors()[0].moments();
    assert!((mean / 2e11 - 1.0).abs() < 1e-14 && (sd / 8e10 - 1.0).abs() < 1e-14);
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn transform_inverts_and_gives_the_density(z in -4.0..4.0f64) {
        for prior in priors() {
            let x = prior.to_physical(z);
            prop_assert!((prior.to_standard(x) - z).abs() < 1e-8, "{prior:?}");
            let slope = (prior.to_physical(z + 1e-4) - prior.to_physical(z - 1e-4)) / 2e-4;
            let expected = normal::log_density(z) - slope.ln();
            prop_assert!((prior.log_density(x) - expected).abs() < 1e-5, "{prior:?}");
        }
    }
}

fn normals(names: &[&str]) -> ParameterSpace {
    ParameterSpace::new(names.iter().map(|&name| (name, Normal::new(1.0, 2.0).build().unwrap())))
        .unwrap()
}

#[test]
fn correlated_normals_have_the_bivariate_normal_density() {
    let rho = -0.7;
    let space = normals(&["a", "b"]).correlated([("b", "a", rho)]).unwrap();
    let (s, t) = (0.75, -1.5);
    let points = space.points_at_physical(array![[1.0 + 2.0 * s, 1.0 + 2.0 * t]]);
    let expected = -(s * s - 2.0 * rho * s * t + t * t) / (2.0 * (1.0 - rho * rho))
        - (std::f64::consts::TAU * 4.0 * (1.0 - rho * rho).sqrt()).ln();
    assert!((space.log_density(points.view())[0] - expected).abs() < 1e-13);
    let point = Physical::from(vec![2.5, -2.0]);
    let back = space.to_physical(&space.to_standard(&point));
    assert!((back[0] - 2.5).abs() < 1e-14 && (back[1] + 2.0).abs() < 1e-14);
}

#[test]
fn contradictory_correlations_are_refused() {
    let pairs = [("a", "b", 0.9), ("b", "c", 0.9), ("a", "c", -0.9)];
    let error = normals(&["a", "b", "c"]).correlated(pairs).unwrap_err();
    assert!(error.message.contains("contradict"));
}
