//! Tests on the reference material, which is not part of the project. `FRFIT_REFERENCE_DATA` names
//! its folder, and `python3` needs the packages of its `bench/requirements.txt`.

use std::path::PathBuf;
use std::process::Command;

use frfit::{Complex64, Physical, Update};
use serde_json::Value;

use crate::support::{Sandbox, assert_map, median, repository};

const PAPER: [&str; 7] = [
    "model=two_dof",
    "budget=50",
    "stop=budget",
    "design={type: lhs, size: 15}",
    "surrogate={type: rpce_sbl, numerator_degree: 2, denominator_degree: 2, sampler: {type: \
     tmcmc}}",
    "acquisition={type: ei_softplus, samples: 100}",
    "optimizer={type: pso, particles: 500}",
];

/// A path in the reference folder. The variable may also name its `data` folder.
pub fn reference(path: &str) -> PathBuf {
    let given = std::env::var_os("FRFIT_REFERENCE_DATA").expect("FRFIT_REFERENCE_DATA is not set");
    let given = std::path::absolute(given).unwrap();
    given.join(if given.join("bench").exists() { "." } else { ".." }).join(path)
}

/// Writes a benchmark problem to `sandbox`, and returns what the independent code says of it.
fn oracle(sandbox: &Sandbox, family: &str, seed: u64) -> Value {
    let mut command = Command::new("python3");
    command
        .arg("-B")
        .arg(repository("tests/oracle.py"))
        .args([family, &seed.to_string()])
        .arg(sandbox.path(""));
    let output = command.env("PYTHONPATH", reference("bench")).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn numbers(list: &Value) -> Vec<f64> {
    serde_json::from_value(list.clone()).unwrap()
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn log_posterior_agrees_with_the_oracle() {
    for family in ["two_dof", "plate", "chain6", "sharp", "frame"] {
        let sandbox = Sandbox::new();
        let oracle = oracle(&sandbox, family, 0);
        let update = Update::from_pipeline(sandbox.path("pipeline.yaml"), &[]).unwrap();
        let constant = |point: &Value| {
            let parts = numbers(&point["real"]).into_iter().zip(numbers(&point["imag"]));
            let responses: Vec<Complex64> = parts.map(|(re, im)| Complex64::new(re, im)).collect();
            update.problem().log_posterior(&numbers(&point["parameters"]).into(), &responses)
                + point["cost"].as_f64().unwrap()
        };
        let constants: Vec<f64> =
            oracle["points"].as_array().unwrap().iter().map(constant).collect();
        assert!(
            constants.iter().all(|each| (each - constants[0]).abs() < 1e-8),
            "{family}: {constants:?}"
        );
    }
}

/// The median over seeds 0 to 4 of the global reward's error, with the paper's settings and
/// `changes`.
fn median_error(changes: &[&str]) -> f64 {
    let error = |seed| {
        let sandbox = Sandbox::new();
        let expected = numbers(&oracle(&sandbox, "two_dof", seed)["map"]);
        let update =
            Update::from_pipeline(sandbox.path("pipeline.yaml"), &[&PAPER, changes].concat())
                .unwrap();
        let problem = update.problem().clone();
        let found: Physical = update.run().unwrap().global_reward.into_values().collect();
        let difference = problem
            .space()
            .to_standard(&found)
            .iter()
            .zip(&expected)
            .map(|(a, b)| (a - b).powi(2))
            .sum::<f64>();
        (difference / expected.iter().map(|u| u * u).sum::<f64>()).sqrt()
    };
    let error = median((0..5).map(error).collect());
    println!("{changes:?}: {error:.1e}");
    error
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn published_settings_reach_the_map_of_the_two_masses() {
    assert!(median_error(&[]) <= 1e-3);
    assert!(median_error(&["surrogate.warm_start=true"]) <= 1e-3);
    assert!(median_error(&["surrogate.basis=physical"]) <= 2.8e-5);
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn measured_frame_is_identified() {
    let data = format!("data.file={}", reference("data/frame3_southampton/frf.csv").display());
    let paper = [
        "surrogate={type: rpce_sbl, basis: physical, denominator_degree: 3, sampler: laplace}",
        "acquisition={type: ei_softplus, samples: 10}",
        "design=lhs",
        "optimizer=pso",
    ];
    for method in [&[][..], &paper] {
        let changes = [method, &[&data]].concat();
        let result =
            Sandbox::new().run_file(&repository("examples/frame/pipeline.yaml"), "out", &changes);
        assert!(result.evaluations <= 35);
        assert_map(&result, &[38236.18, 41888.21, 37517.05], 1e-3);
    }
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn posterior_on_the_surrogate_is_that_of_the_true_model() {
    for family in ["two_dof", "plate"] {
        let error = |seed| {
            let sandbox = Sandbox::new();
            let moments = oracle(&sandbox, family, seed)["moments"].take();
            let truth = numbers(&moments[0]).into_iter().zip(numbers(&moments[1]));
            let result = sandbox.run("out", &[]);
            let errors = result.posterior.values().zip(truth).map(|(found, (mean, sd))| {
                (found.mean - mean).abs().max((found.sd - sd).abs()) / sd
            });
            errors.reduce(f64::max).unwrap()
        };
        let errors: Vec<f64> = (0..5).map(error).collect();
        println!("{family}: {errors:.3?}");
        assert!(errors.iter().all(|&error| error < 0.1), "{family}: {errors:?}");
    }
}
