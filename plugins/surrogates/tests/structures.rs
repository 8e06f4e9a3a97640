//! The surrogates against the structures that they were fitted to, at points that they have not
//! seen.

use std::path::Path;

use frfit_core::ndarray::{Array1, Array2, Array3, Axis};
use frfit_core::{
    Complex64, ErrorModelConfig, Fit, FrfKind, Measurements, Model, ModelConfig, ModelSetting,
    Observation, ParameterSpace, PointSet, PriorConfig, Problem, Seed, SolveContext,
    SurrogateConfig, Training,
};
use frfit_error_models::{FrequencyCorrelated, Iid, StudentT};
use frfit_models::{Lumped, Spring, TwoDof};
use frfit_priors::Lognormal;
use frfit_surrogates::{
    BestOf, MatrixInterpolation, Pce, PoleTracking, RationalKernel, ReducedModel, RpceSbl,
};

struct Structure {
    problem: Problem,
    model: Box<dyn Model>,
}

impl Structure {
    const TWO_MASSES: [(&str, f64); 3] = [("k", 4e6), ("m", 300.0), ("c", 2e3)];

    fn space(means: &[(&str, f64)]) -> ParameterSpace {
        let prior = |&(name, mean): &(&str, f64)| {
            (name.to_owned(), Lognormal::new(mean, 0.2).build().unwrap())
        };
        ParameterSpace::new(means.iter().map(prior)).unwrap()
    }

    fn new(
        config: &dyn ModelConfig,
        means: &[(&str, f64)],
        observations: Vec<Observation>,
    ) -> Self {
        let space = Self::space(means);
        let model = config
            .build(&ModelSetting::new(
                space.names(),
                &observations,
                FrfKind::Mobility,
                Path::new(""),
            ))
            .unwrap();
        let measured = model.solve(&space.median(), &SolveContext::new(Path::new(""))).unwrap();
        let measurements =
            Measurements::new(FrfKind::Mobility, observations.into_iter().zip(measured)).unwrap();
        Self { problem: Problem::new(space, measurements, &Iid::new(50.0)).unwrap(), model }
    }

    /// Both poles lie outside the band for most of the prior.
    fn two_masses() -> Self {
        let observations =
            [14.0, 16.0, 18.0, 20.0, 22.0, 24.0].map(|hz| Observation::new(hz, "2", "1"));
        Self::new(&TwoDof::default(), &Self::TWO_MASSES, observations.to_vec())
    }

    /// Two weakly joined oscillators whose modes veer within the prior, and a third mass that is
    /// not measured.
    fn veering() -> Self {
        let springs = [
            (["ground", "a"], "k1"),
            (["ground", "b"], "k2"),
            (["a", "b"], "40"),
            (["b", "c"], "k3"),
        ];
        let mut model = Lumped::new(
            [("a", "m"), ("b", "0.8"), ("c", "0.2")],
            springs.map(|(ends, k)| Spring::new(ends, k, 0.0)),
        );
        model.loss_factor = 0.01.into();
        let observations = ["a", "b"]
            .into_iter()
            .flat_map(|at| (6..50).map(move |k| Observation::new(0.4 * f64::from(k), at, "a")));
        Self::new(
            &model,
            &[("k1", 1e3), ("k2", 1e3), ("k3", 1.5e3), ("m", 1.0)],
            observations.collect(),
        )
    }

    /// Ten masses in a row, seen at the far end and past their highest mode, where the modes' terms
    /// cancel to many digits.
    fn stop_band() -> Self {
        let names = Vec::from_iter((0..10).map(|at| format!("n{at}")));
        let before = |at: usize| at.checked_sub(1).map_or("ground", |at| &names[at]);
        let springs =
            (0..10).map(|at| Spring::new([before(at), &names[at]], ["a", "b", "c"][at % 3], 0.0));
        let mut model = Lumped::new(names.iter().map(|name| (&**name, "1")), springs);
        model.loss_factor = 0.04.into();
        let observations = ["n0", "n9"]
            .into_iter()
            .flat_map(|at| (2..100).map(move |k| Observation::new(0.2 * f64::from(k), at, "n9")));
        Self::new(&model, &[("a", 1e3), ("b", 1e3), ("c", 1e3)], observations.collect())
    }

    /// The median, then random points within about `spread` prior deviations.
    fn solves(&self, count: usize, spread: f64, seed: u64) -> (PointSet, Array2<Complex64>) {
        let (space, mut random) = (self.problem.space(), Seed::new(seed).random());
        let points = space
            .points_at_standard(Array2::from_shape_fn((count, space.dimension()), |(i, _)| {
                i.min(1) as f64 * spread * random.normal()
            }));
        let mut responses = Array2::zeros((0, self.problem.measurements().values().len()));
        for point in points.view().physical.rows() {
            let solved = self
                .model
                .solve(&point.to_vec().into(), &SolveContext::new(Path::new("")))
                .unwrap();
            responses.push_row((&solved).into()).unwrap();
        }
        (points, responses)
    }

    /// Fitted one solve at a time, from the fewest that the surrogate asks for, as in a run.
    fn fit(&self, config: &dyn SurrogateConfig, count: usize, spread: f64) -> Box<dyn Fit> {
        let (points, responses) = self.solves(count, spread, 1);
        let surrogate = config.build(&self.problem).unwrap();
        let heights = self.problem.log_posteriors(points.view(), responses.view());
        let mut fit: Option<Box<dyn Fit>> = None;
        for size in surrogate.initial_points(self.problem.space().dimension())..=count {
            let rows = (0..size).into();
            let mut training = Training::new(
                points.view().rows(0..size),
                responses.slice_axis(Axis(0), rows),
                heights.slice_axis(Axis(0), rows),
            );
            training.previous = fit.as_deref();
            fit = Some(surrogate.fit(&training, Seed::new(2)).unwrap());
        }
        fit.unwrap()
    }

    /// The mean relative error at new points.
    fn error(&self, fit: &dyn Fit, spread: f64) -> f64 {
        let (points, responses) = self.solves(20, spread, 3);
        (fit.predict(points.view()).unwrap() / responses)
            .mapv(|ratio| ratio.ln().norm())
            .mean()
            .unwrap()
    }
}

#[test]
fn pole_tracking_is_exact_from_five_solves_where_the_poles_are_power_laws() {
    let structure = Structure::two_masses();
    let error = structure.error(&*structure.fit(&PoleTracking::default(), 5, 1.0), 2.0);
    assert!(error < 1e-6, "{error}");
}

#[test]
fn reduced_model_foresees_veering_and_best_of_picks_it() {
    let structure = Structure::veering();
    let error =
        |config: &dyn SurrogateConfig| structure.error(&*structure.fit(config, 8, 0.5), 1.5);
    assert!(error(&PoleTracking::default()) > 1e-2);
    assert!(error(&ReducedModel::default()) < 1e-4);
    assert!(error(&BestOf::default()) < 1e-4);
}

#[test]
fn matrix_interpolation_follows_veering_and_passes_through_its_solves() {
    let structure = Structure::veering();
    let fit = structure.fit(&MatrixInterpolation::default(), 14, 1.0);
    let tracked = structure.error(&*structure.fit(&PoleTracking::default(), 14, 1.0), 1.0);
    let error = structure.error(&*fit, 1.0);
    assert!(error < 0.25 * tracked && error < 0.02, "{error} {tracked}");
    let (points, responses) = structure.solves(14, 1.0, 1);
    let predicted = fit.predict(points.view()).unwrap();
    assert!((&predicted / &responses).iter().all(|ratio| (ratio - 1.0).norm() < 1e-6));
    let chosen = [70, 3, 4];
    let thinned = fit.thinned(&chosen).unwrap().predict(points.view()).unwrap();
    assert!(
        (thinned / predicted.select(Axis(1), &chosen))
            .iter()
            .all(|ratio| (ratio - 1.0).norm() < 1e-10)
    );
}

#[test]
fn matrix_interpolation_predicts_a_response_that_has_decayed_along_the_structure() {
    let structure = Structure::stop_band();
    let fit = structure.fit(&MatrixInterpolation::default(), 14, 0.3);
    let (points, responses) = structure.solves(10, 0.15, 3);
    assert!(responses[[0, 97]].norm() < 1e-8 * responses[[0, 195]].norm());
    let predicted = fit.predict(points.view()).unwrap();
    let worst = (&predicted / &responses).fold(0.0, |most: f64, ratio| most.max(ratio.ln().norm()));
    assert!(worst < 0.05, "{worst}");
    let thinned = fit.thinned(&[97, 3]).unwrap().predict(points.view()).unwrap();
    assert!((thinned[[4, 0]] / predicted[[4, 97]] - 1.0).norm() < 1e-6);
}

#[test]
fn rational_kernel_beats_a_polynomial_across_resonances() {
    let structure = Structure::veering();
    let error =
        |config: &dyn SurrogateConfig| structure.error(&*structure.fit(config, 45, 0.5), 0.4);
    let rational = error(&RationalKernel::default());
    let polynomial = error(&Pce::default());
    assert!(rational < 1e-3 && polynomial > 10.0 * rational, "{rational} {polynomial}");
}

#[test]
fn a_warm_start_predicts_as_well_as_a_fresh_one() {
    let structure = Structure::two_masses();
    let [fresh, warm] = [false, true].map(|warm_start| {
        let mut config = RpceSbl::default();
        config.warm_start = warm_start;
        structure.error(&*structure.fit(&config, 45, 0.5), 0.4)
    });
    assert!(warm != fresh && warm < 1.2 * fresh, "{warm} {fresh}");
}

#[test]
fn draws_scatter_about_as_much_as_the_mean_errs() {
    let structure = Structure::veering();
    // Sparse learning is overconfident until it has more solves than coefficients, here 30.
    let configs: [(&dyn SurrogateConfig, usize); 4] = [
        (&PoleTracking::default(), 10),
        (&MatrixInterpolation::default(), 10),
        (&RationalKernel::default(), 10),
        (&RpceSbl::default(), 45),
    ];
    for (config, solves) in configs {
        let fit = structure.fit(config, solves, 0.2);
        let (points, responses) = structure.solves(20, 0.2, 3);
        let shape = (responses.ncols(), 20, 15);
        let (mut real, mut imag) = (Array3::zeros(shape), Array3::zeros(shape));
        fit.draw(15, Seed::new(4))
            .unwrap()
            .evaluate(points.view(), real.view_mut(), imag.view_mut())
            .unwrap();
        let means = fit.predict(points.view()).unwrap();
        let scatter = Array3::from_shape_fn(shape, |at| {
            (Complex64::new(real[at], imag[at]) / means[[at.1, at.0]]).ln().norm()
        });
        let ratio = scatter.mean().unwrap() / structure.error(&*fit, 0.2);
        assert!((0.1..10.0).contains(&ratio), "{config:?}: {ratio}");
    }
}

#[test]
fn rough_likelihoods_are_the_exact_ones_to_single_precision() {
    let mut structure = Structure::two_masses();
    let fit = structure.fit(&RpceSbl::default(), 25, 1.0);
    let (points, _) = structure.solves(7, 1.0, 3);
    let mut unequal = Iid::default();
    (unequal.sigma_amplitude, unequal.sigma_phase) = (Some(0.1.into()), Some(0.3.into()));
    let error_models: [&dyn ErrorModelConfig; 3] =
        [&unequal, &FrequencyCorrelated::new(0.1, 0.3, 4.0, 0.8), &StudentT::default()];
    for (error_model, count) in error_models.into_iter().zip([50, 9, 16]) {
        let measurements = structure.problem.measurements().clone();
        let space = Structure::space(&Structure::TWO_MASSES);
        structure.problem = Problem::new(space, measurements, error_model).unwrap();
        let problem = &structure.problem;
        let draws = fit.draw(count, Seed::new(4)).unwrap();
        let mut rough = Array2::zeros((7, count));
        assert!(draws.rough_likelihoods(problem, points.view(), rough.view_mut()));
        let mut real = Array3::zeros((6, 7, count));
        let mut imag = Array3::zeros((6, 7, count));
        draws.evaluate(points.view(), real.view_mut(), imag.view_mut()).unwrap();
        for ((point, draw), rough) in rough.indexed_iter() {
            let responses = Array1::from_shape_fn(6, |j| {
                Complex64::new(real[[j, point, draw]], imag[[j, point, draw]])
            });
            let misfit = 6.0 * problem.misfit(responses.view());
            let error = rough - (problem.error_model().log_normaliser() - misfit);
            assert!(error.abs() < 1e-4 * (1.0 + misfit.sqrt()), "{error_model:?}: {error}");
        }
    }
}
