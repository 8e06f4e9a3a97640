//! The default error model on the measured structures of the reference material.

use frfit::{RunResult, StopReason};

use crate::reference::reference;
use crate::support::Sandbox;

fn has(result: &RunResult, code: &str) -> bool {
    result.warnings.iter().any(|warning| warning.code == code)
}

fn measured_hz(result: &RunResult) -> Vec<f64> {
    result.modes.iter().filter_map(|mode| mode.measured_hz).collect()
}

#[track_caller]
fn assert_intervals_overlap(results: &[RunResult]) {
    for name in results[0].map.keys() {
        let intervals = || results.iter().map(|result| &result.posterior[name].quantiles);
        let low = intervals().map(|each| each.p05).fold(0.0, f64::max);
        assert!(
            intervals().all(|each| low < each.p95),
            "{name}: {:?}",
            Vec::from_iter(intervals())
        );
    }
    assert!(results.iter().all(|result| result.converged));
}

fn free_beam(changes: &[&str]) -> RunResult {
    Sandbox::new().run_file(&reference("cases/free_beam/pipeline.yaml"), "out", changes)
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn free_beam_gives_one_answer_from_each_part_of_its_test() {
    let whole = free_beam(&[]);
    assert!((1e-4..5e-4).contains(&whole.map["zeta"]), "{:?}", whole.map);
    let (found, known) = (measured_hz(&whole), [51.52, 142.18, 278.67, 460.39, 687.17, 958.52]);
    assert!(
        found.len() == 6 && found.iter().zip(known).all(|(a, b)| (a - b).abs() < 0.1),
        "{found:?}"
    );
    assert_intervals_overlap(
        &["p1", "p2", "p3"].map(|at| free_beam(&[&format!("data.references=[{at}]")])),
    );
    let bands = ["{from: 20, to: 350}", "{from: 350, to: 1000}"];
    assert_intervals_overlap(
        &bands.map(|band| free_beam(&[&format!("data.frequencies=[{band}]")])),
    );
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn free_beam_reversed_or_in_g_is_named_after_the_design() {
    let coarse = "data.frequencies=[{from: 20, to: 1000, step: 10}]";
    for (code, other, change) in
        [("reversed", "scale", "data.scale=-1"), ("scale", "reversed", "data.scale=0.102")]
    {
        for error_model in ["error_model=modal", "error_model=iid"] {
            let early = free_beam(&[coarse, change, error_model, "budget=4"]);
            assert!(has(&early, code) && !has(&early, other), "{code}, {error_model}");
        }
        let whole = free_beam(&[coarse, change]);
        assert!(has(&whole, code) && whole.stop == StopReason::PoorFit);
    }
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn cantilever_gives_its_two_frequencies() {
    let model = "{type: lumped, masses: {acc: 0.1, hammer: 0.1}, loss_factor: 0.002, springs: [\
         {between: [ground, acc], stiffness: k}, {between: [acc, hammer], stiffness: 9e4}]}";
    let result =
        lumped("beam_cantilever_wright_state", &[("k", 1e4, 0.2)], model).run("out", &["budget=4"]);
    let found = measured_hz(&result);
    assert!(
        found.len() == 2 && (found[0] - 34.05).abs() < 0.05 && (found[1] - 212.09).abs() < 0.1,
        "{found:?}"
    );
}

/// A lumped model of the FRFs in `folder`, with lognormal priors of the given means.
fn lumped(folder: &str, priors: &[(&str, f64, f64)], model: &str) -> Sandbox {
    let (sandbox, file) = (Sandbox::new(), reference(&format!("data/{folder}/frf.csv")));
    let prior = |(name, mean, cov): &(&str, f64, f64)| {
        format!("  {name}: {{type: lognormal, mean: {mean}, cov: {cov}}}\n")
    };
    let priors: String = priors.iter().map(prior).collect();
    let data = serde_json::json!({"file": file, "kind": "accelerance"});
    sandbox.write(
        "pipeline.yaml",
        format!("parameters:\n{priors}data: {data}\nmodel: {model}\nbudget: 60\n"),
    );
    sandbox
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn frame_gives_one_answer_from_each_force_position() {
    let springs = ["k1", "k2", "k3"].map(|name| (name, 52.5e3, 0.25));
    let masses = ["m1", "m2", "m3"].map(|name| (name, 5.2, 0.1));
    let sandbox = lumped(
        "frame3_southampton",
        &[&springs[..], &masses, &[("eta", 0.004, 0.6)]].concat(),
        "{type: lumped, masses: {floor1: m1, floor2: m2, floor3: m3}, loss_factor: eta, springs: [\
         {between: [ground, floor1], stiffness: k1}, {between: [floor1, floor2], stiffness: k2}, \
         {between: [floor2, floor3], stiffness: k3}]}",
    );
    let floors = ["floor1", "floor2", "floor3"];
    assert_intervals_overlap(
        &floors.map(|at| sandbox.run(at, &[&format!("data.references=[{at}]")])),
    );
}
