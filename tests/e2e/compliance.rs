//! What every plugin must do.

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
fn every_part_of_a_method_finds_the_map() {
    let sandbox = Sandbox::two_dof();
    let parts = [
        Kind::Prior,
        Kind::Design,
        Kind::Surrogate,
        Kind::Sampler,
        Kind::Acquisition,
        Kind::Optimizer,
    ];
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
