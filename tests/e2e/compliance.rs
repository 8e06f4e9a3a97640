//! What every plugin must do.

use frfit::ndarray::{ArrayViewMut1, ArrayViewMut2};
use frfit::{Acquisition, AcquisitionConfig, Choice, ConfigError, Method, Seed, Update};
use frfit_core::{Kind, PluginInfo};
use schemars::SchemaGenerator;

use crate::support::{Sandbox, TWO_DOF_MAP, assert_map};

/// These are not meant to get there in so few solves, only to get nearer, and to know it.
const BASELINES: [&str; 3] = ["gaussian_process", "none", "pce"];

/// The pipeline key under which a plugin of this kind is chosen.
fn key(plugin: &PluginInfo) -> &'static str {
    match plugin.kind {
        Kind::Prior => "parameters.unused",
        Kind::Model => "model",
        Kind::ErrorModel => "error_model",
        Kind::Design => "design",
        Kind::Surrogate => "surrogate",
        Kind::Sampler => "surrogate.sampler",
        Kind::Acquisition => "acquisition",
        Kind::Optimizer => "optimizer",
        Kind::Executor => "executor",
        Kind::Termination => "stop",
        other => panic!("no key is known for a {other}"),
    }
}

#[test]
fn every_plugin_and_option_is_described() {
    for plugin in frfit_core::plugins() {
        let schema = plugin.schema(&mut SchemaGenerator::default()).to_value();
        assert!(schema["description"].is_string(), "{}", plugin.name);
        for (name, option) in schema["properties"].as_object().into_iter().flatten() {
            assert!(option["description"].is_string(), "{}.{name}", plugin.name);
        }
    }
}

#[test]
fn every_example_is_read_and_a_stray_key_is_not() {
    let sandbox = Sandbox::two_dof();
    for plugin in frfit_core::plugins() {
        assert!(plugin.example.contains(&format!("type: {}", plugin.name)), "{}", plugin.name);
        let choice = format!("{}={}", key(plugin), plugin.example);
        // The stray key comes last, so the example's own keys have passed when it is refused.
        let stray = format!("{}.stray=1", key(plugin));
        sandbox.fails(
            2,
            &["check", "pipeline.yaml", "--set", &choice, "--set", &stray],
            &["unknown key `stray`"],
        );
    }
}

#[test]
fn every_design_surrogate_sampler_and_optimizer_finds_the_map() {
    let sandbox = Sandbox::two_dof();
    let parts = [Kind::Design, Kind::Surrogate, Kind::Sampler, Kind::Optimizer];
    for plugin in frfit_core::plugins().into_iter().filter(|plugin| parts.contains(&plugin.kind)) {
        let choice = format!("{}={}", key(plugin), plugin.example);
        println!("{choice}");
        let result = sandbox.run(plugin.name, &[&choice, "budget=30"]);
        if BASELINES.contains(&plugin.name) {
            let height = |step: usize| result.history[step].log_posterior.unwrap();
            assert!(height(29) > height(6) && !result.converged);
        } else {
            assert_map(&result, &TWO_DOF_MAP, 1e-3);
        }
    }
}

fn of_kind(kind: Kind) -> impl Iterator<Item = &'static PluginInfo> {
    frfit_core::plugins().into_iter().filter(move |plugin| plugin.kind == kind)
}

#[test]
fn every_prior_is_the_posterior_of_a_parameter_that_the_model_ignores() {
    let sandbox = Sandbox::two_dof();
    for plugin in of_kind(Kind::Prior) {
        // The closed forms for the plugin's example. A flat prior has no single mode.
        let (mode, mean, sd) = match plugin.name {
            "normal" => (Some(0.0), 0.0, 0.002),
            "lognormal" => (Some(52.5e3 / 1.0625f64.powf(1.5)), 52.5e3, 0.25 * 52.5e3),
            "uniform" => (None, 0.325, 0.25 / 12f64.sqrt()),
            "truncated_normal" => (Some(0.02), 0.020676, 0.009312),
            other => panic!("the moments of `{other}` are not known here"),
        };
        let choice = format!("{}={}", key(plugin), plugin.example);
        let mut result = sandbox.run(plugin.name, &[&choice, "budget=30"]);
        let (found, posterior) =
            (result.map.shift_remove("unused").unwrap(), &result.posterior["unused"]);
        assert_map(&result, &TWO_DOF_MAP, 1e-3);
        assert!(mode.is_none_or(|mode| (found - mode).abs() < 0.01 * sd), "{choice}: {found}");
        assert!(
            (posterior.mean - mean).abs() < 0.1 * sd && (posterior.sd / sd - 1.0).abs() < 0.1,
            "{choice}: {posterior:?}"
        );
    }
}

/// Scores that have nothing to do with a candidate's worth.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
struct AtRandom;

#[typetag::serde(name = "at_random")]
impl AcquisitionConfig for AtRandom {
    fn build(&self) -> Result<Box<dyn Acquisition>, ConfigError> {
        Ok(Box::new(Self))
    }
}

impl Acquisition for AtRandom {
    fn draws(&self) -> usize {
        1
    }

    fn score(&self, gains: ArrayViewMut2<'_, f64>, mut scores: ArrayViewMut1<'_, f64>) {
        let random = |gain: f64| Seed::new(gain.to_bits()).random().uniform();
        scores.assign(&gains.column(0).mapv(random));
    }
}

/// Whether both the MAP and the best solve end near the true MAP. The surrogate's polynomials are
/// in standard normal space, where none is exact, so it matters where the model is solved.
fn leads_to_the_map(acquisition: Choice<dyn AcquisitionConfig>) -> bool {
    let update = Update::from_pipeline(Sandbox::two_dof().path("pipeline.yaml"), &[]).unwrap();
    let mut swarm = frfit::optimizers::ParticleSwarm::default();
    swarm.particles = 30;
    let (design, surrogate) =
        (frfit::designs::LatinHypercube::default(), frfit::surrogates::RpceSbl::default());
    let mut method = Method::new(design, surrogate, acquisition, swarm);
    method.stop = frfit::StopRule::Budget;
    let model = frfit::models::TwoDof::default();
    let result =
        Update::new(update.problem().clone(), model, &method, 30, 0).unwrap().run().unwrap();
    let errors = [&result.map, &result.simple_reward].map(|estimate| {
        let errors =
            estimate.values().zip(TWO_DOF_MAP).map(|(found, map)| (found / map - 1.0).abs());
        errors.fold(0.0, f64::max)
    });
    println!("{:?}: {errors:?}", method.acquisition);
    errors[0] < 1e-3 && errors[1] < 1e-2
}

#[test]
fn every_acquisition_finds_the_map_where_a_random_one_does_not() {
    for plugin in of_kind(Kind::Acquisition) {
        assert!(leads_to_the_map(serde_yaml::from_str(plugin.example).unwrap()), "{}", plugin.name);
    }
    assert!(!leads_to_the_map(AtRandom.into()));
}
