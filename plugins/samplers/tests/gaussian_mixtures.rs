//! The samplers on likelihoods that are sums of Gaussians, whose posteriors have closed forms.

use frfit_core::ndarray::{Array1, Array2, ArrayView2, Axis, array};
use frfit_core::{Gaussian, MethodError, Sampler, Seed, Target};
use frfit_samplers::{Abus, Laplace, Smc, Tmcmc};

/// L(u) = Σ height·exp(−|u − centre|²/(2·variance)).
struct Mixture {
    peaks: Vec<(f64, Array1<f64>)>,
    variance: f64,
}

impl Mixture {
    /// The evidence that each peak holds, and its posterior mean.
    fn components(&self) -> Vec<(f64, Array1<f64>)> {
        let total = 1.0 + self.variance;
        let component = |(height, centre): &(f64, Array1<f64>)| {
            let volume = self.posterior_variance().powf(0.5 * centre.len() as f64);
            (height * volume * (-0.5 * centre.dot(centre) / total).exp(), centre / total)
        };
        self.peaks.iter().map(component).collect()
    }

    fn posterior_variance(&self) -> f64 {
        self.variance / (1.0 + self.variance)
    }
}

impl Target for Mixture {
    fn dimension(&self) -> usize {
        self.peaks[0].1.len()
    }

    fn log_likelihood(&self, points: ArrayView2<'_, f64>) -> Result<Array1<f64>, MethodError> {
        Ok(points.map_axis(Axis(1), |u| {
            let peak = |(height, centre): &(f64, Array1<f64>)| {
                height * (-0.5 * (&u - centre).pow2().sum() / self.variance).exp()
            };
            self.peaks.iter().map(peak).sum::<f64>().ln()
        }))
    }

    fn laplace(&self) -> Option<Gaussian> {
        let factor = Array2::eye(self.dimension()) * self.posterior_variance().sqrt();
        Some(Gaussian::new(self.components()[0].1.clone(), factor))
    }
}

fn assert_matches(sampler: &dyn Sampler, target: &Mixture, evidence_tolerance: f64) {
    let components = target.components();
    let evidence: f64 = components.iter().map(|(mass, _)| mass).sum();
    for seed in 0..3 {
        let samples = sampler.sample(target, 20_000, Seed::new(seed)).unwrap();
        assert!(
            (samples.log_evidence - evidence.ln()).abs() < evidence_tolerance,
            "{}",
            samples.log_evidence
        );
        for (j, column) in samples.points.columns().into_iter().enumerate() {
            let moment = |power| {
                components.iter().map(|(mass, mean)| mass * mean[j].powi(power)).sum::<f64>()
            };
            let mean = moment(1) / evidence;
            let sd = (moment(2) / evidence - mean * mean + target.posterior_variance()).sqrt();
            assert!(
                (column.mean().unwrap() - mean).abs() < 0.06 * sd,
                "mean {j} of seed {seed}: {} against {mean}",
                column.mean().unwrap()
            );
            assert!((column.std(1.0) / sd - 1.0).abs() < 0.03, "deviation {j}");
        }
    }
}

fn two_unequal_peaks() -> Mixture {
    Mixture {
        peaks: vec![(1.0, array![1.5, 1.0, 0.5]), (2.0, array![-1.0, -1.5, 0.5])],
        variance: 0.02,
    }
}

#[test]
fn tmcmc_gives_the_moments_and_evidence_of_two_peaks() {
    assert_matches(&Tmcmc::default(), &two_unequal_peaks(), 0.08);
}

#[test]
fn smc_gives_the_moments_and_evidence_of_two_peaks() {
    assert_matches(&Smc::default(), &two_unequal_peaks(), 0.08);
}

#[test]
fn abus_gives_the_moments_and_evidence_of_two_peaks() {
    // No move crosses between the peaks, so their weights scatter with each level's few survivors.
    let mut sampler = Abus::default();
    sampler.level_probability = 0.5;
    assert_matches(&sampler, &two_unequal_peaks(), 0.08);
}

#[test]
fn laplace_is_exact_for_one_peak() {
    let peaks = vec![(3.0, array![1.5, -1.0])];
    assert_matches(&Laplace::default(), &Mixture { peaks, variance: 0.1 }, 1e-12);
}
