//! The `ansys` model, on a stand-in that checks the deck it gets.
#![cfg(unix)]

use std::f64::consts::TAU;
use std::fs;
use std::process::Output;

use frfit::Complex64;

use crate::support::{Sandbox, repository, values};

const PIPELINE: &str = "\
parameters: {k: {type: lognormal, mean: 2000, cov: 0.2}}
data: {file: absent.csv, kind: accelerance, responses: [a, b], references: [a, b], frequencies: [3, 7.25, 9]}
model:
  type: ansys
  deck: model.apdl
  prefix: p_
  points: {a: {node: 2, direction: x}, b: {node: 5, direction: -ry}}
  loss_factor: 0.04
error_model: {type: iid, precision: 100}
budget: 5
";

/// With the stand-in installed as release 251, beside an older release that would fail.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("pipeline.yaml", PIPELINE);
    sandbox.write("model.apdl", "/PREP7\r\nR,1,p_k\r\n");
    sandbox.write("ANSYS Student/v242/ansys/bin/ansys242", "");
    fs::create_dir_all(sandbox.path("ANSYS Student/v251/ansys/bin")).unwrap();
    std::os::unix::fs::symlink(
        repository("tests/ansys_stand_in.py"),
        sandbox.path("ANSYS Student/v251/ansys/bin/ansys251"),
    )
    .unwrap();
    sandbox
}

fn simulate(sandbox: &Sandbox, pipeline: &str, plan: &str, changes: &[&str]) -> Output {
    sandbox.write("plan", plan);
    // A stand-in that has crashed can look like a busy licence, and must not be waited for.
    let mut command = sandbox.command(&["simulate", pipeline, "--set", "model.licence_wait_s=20"]);
    command
        .args(changes.iter().flat_map(|change| ["--set", change]))
        .env("STAND_IN_PLAN", sandbox.path("plan"));
    command.envs(["242", "251"].map(|release| {
        (format!("AWP_ROOT{release}"), sandbox.path(&format!("ANSYS Student/v{release}")))
    }));
    command.output().unwrap()
}

#[test]
fn full_and_modal_decks_give_every_channel_after_a_busy_licence() {
    let sandbox = sandbox();
    for (plan, changes) in [
        ("busy", &[][..]),
        ("", &["model.modes=4", "model.loss_factor=null", "model.damping_ratio=0.02"]),
    ] {
        let output = simulate(&sandbox, "pipeline.yaml", plan, changes);
        let found = values(&String::from_utf8_lossy(&output.stdout));
        assert_eq!(found.len(), 12, "{}", String::from_utf8_lossy(&output.stderr));
        for (row, found) in found.iter().enumerate() {
            let gain = [4.0, -10.0, -10.0, 25.0][row / 3];
            let square = (TAU * [3.0, 7.25, 9.0][row % 3]).powi(2);
            assert!(
                (found / (-square * gain / Complex64::new(2000.0 - square, 80.0)) - 1.0).norm()
                    < 1e-13,
                "row {row}"
            );
        }
    }
}

#[test]
fn failures_are_told_apart() {
    let sandbox = sandbox();
    for (plan, changes, status, cause) in [
        ("error work", &[][..], 1, "Element 5 has no material."),
        ("busy work", &["model.licence_wait_s=0"], 1, "no ANSYS licence came free"),
        ("pad work", &[], 1, "no value for response `a`, reference `a` at 9 Hz"),
        ("work", &["model.release=231"], 2, "ANSYS was not found"),
        ("work", &["model.prefix=''"], 2, "`K` has a meaning of its own"),
        ("work", &["model.damping_ratio=0.02"], 2, "depends on the release"),
    ] {
        let output = simulate(&sandbox, "pipeline.yaml", plan, changes);
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && stderr.contains(cause), "{plan}: {stderr}");
        assert_eq!(sandbox.read("plan"), "work", "it was started again");
    }
}

#[test]
fn deck_of_the_plate_passes_the_stand_in() {
    let example = repository("examples/clt_plate/ansys.yaml");
    let output = simulate(
        &sandbox(),
        example.to_str().unwrap(),
        "",
        &["parameters.k={type: normal, mean: 1, sd: 1}"],
    );
    assert_eq!(
        values(&String::from_utf8_lossy(&output.stdout)).len(),
        22,
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
}
