//! The added acquisition is listed, and runs, like a built-in one.

use std::process::Command;

fn stdout(arguments: &[&str]) -> String {
    let output =
        Command::new(env!("CARGO_BIN_EXE_custom-acquisition")).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn finds_the_stiffness() {
    assert!(stdout(&["plugins"]).contains("optimist"));
    let folder = tempfile::tempdir().unwrap();
    let pipeline = "../two_dof/one_parameter.yaml";
    let choice = "acquisition={type: optimist, samples: 20}";
    let summary =
        stdout(&["run", pipeline, "--set", choice, "--out", folder.path().to_str().unwrap()]);
    let row = summary.lines().find(|line| line.starts_with("k ")).unwrap();
    let stiffness: f64 = row.split_whitespace().nth(3).unwrap().parse().unwrap();
    assert!((stiffness / 2.8e6 - 1.0).abs() < 0.02, "{summary}");
}
