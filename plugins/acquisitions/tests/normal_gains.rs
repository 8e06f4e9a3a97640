//! The acquisitions against their closed forms for normally distributed gains.

use frfit_acquisitions::{LogEi, ProbabilityOfImprovement, UpperConfidenceBound};
use frfit_core::AcquisitionConfig;
use frfit_core::ndarray::{Array1, Array2};
use frfit_numerics::normal;

const SD: f64 = 50.0;

fn score(config: &dyn AcquisitionConfig, mean: f64) -> f64 {
    let acquisition = config.build().unwrap();
    let count = acquisition.draws();
    let mut gains = Array2::from_shape_fn((1, count), |(_, k)| {
        mean + SD * normal::quantile((k as f64 + 0.5) / count as f64)
    });
    let mut scores = Array1::zeros(1);
    acquisition.score(gains.view_mut(), scores.view_mut());
    scores[0]
}

#[test]
fn scores_match_the_closed_forms() {
    for z in [-0.5, 0.0, 1.0] {
        let improvement = SD * (z * normal::cdf(z) + normal::log_density(z).exp());
        assert!((score(&LogEi::default(), z * SD) - improvement.ln()).abs() < 0.01);
        assert!(
            (score(&ProbabilityOfImprovement::default(), z * SD) - normal::cdf(z).ln()).abs()
                < 0.02
        );
        assert!((score(&UpperConfidenceBound::default(), z * SD) / SD - (z + 1.5)).abs() < 0.03);
    }
}

#[test]
fn hopeless_candidates_are_still_ranked() {
    let configs: [&dyn AcquisitionConfig; 2] =
        [&LogEi::default(), &ProbabilityOfImprovement::default()];
    for config in configs {
        let (worse, better) = (score(config, -1.1e6), score(config, -1e6));
        assert!(worse.is_finite() && better > worse + 0.1, "{config:?}");
    }
}
