//! The example's plugins give the same result when linked into this test as when loaded by the
//! binary.

#[path = "../examples/rust_library/src/plugins.rs"]
mod plugins;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use frfit::{RunResult, Update};

fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/rust_library").join(name)
}

/// Runs the binary on the example, with the library that is built from it.
fn loaded(arguments: &[&str]) -> Output {
    let target = Path::new(env!("CARGO_TARGET_TMPDIR")).join("rust_library");
    if !example("Cargo.lock").exists() {
        // With the workspace's versions, nothing needs to be fetched.
        fs::copy(example("../../Cargo.lock"), example("Cargo.lock")).unwrap();
    }
    let mut build = Command::new(env!("CARGO"));
    build
        .args(["build", "--quiet", "--offline", "--target-dir"])
        .arg(&target)
        .env("CARGO_PROFILE_DEV_DEBUG", "0");
    assert!(build.current_dir(example("")).status().unwrap().success());
    let mut command = Command::new(env!("CARGO_BIN_EXE_frfit"));
    command.args(arguments).arg(example("pipeline.yaml")).args([
        "--set",
        "libraries=null",
        "--plugin",
    ]);
    command.arg(target.join("debug/my_plugins")).output().unwrap()
}

#[test]
fn all_five_kinds_give_the_same_result_and_their_panics_are_caught() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().to_str().unwrap();
    let output = loaded(&["run", "--out", out]);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let result: RunResult =
        serde_json::from_slice(&fs::read(folder.path().join("result.json")).unwrap()).unwrap();
    let linked = Update::from_pipeline(example("pipeline.yaml"), &["libraries=null"])
        .unwrap()
        .run()
        .unwrap();
    assert_eq!(result, linked);
    assert!((result.map["k"] / 1700.0 - 1.0).abs() < 0.02, "{:?}", result.map);
    assert_eq!(
        loaded(&["simulate", "--at", "k=1700", "--noise"]).stdout,
        fs::read(example("synthetic.csv")).unwrap()
    );

    for (arguments, status, cause) in [
        (
            &["simulate", "--at", "k=-1"][..],
            1,
            "plugin `oscillator`: it panicked: the stiffness is not positive",
        ),
        (
            &["run", "--out", &format!("{out}/other"), "--set", "acquisition.boldness=-1"],
            1,
            "plugin `upper_mean`: it panicked: too timid",
        ),
        (&["check", "--set", "model.mass=0"], 2, "model.mass: must be positive"),
        (&["check", "--set", "model.mass=heavy"], 2, "model.mass: invalid type"),
    ] {
        let output = loaded(arguments);
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && stderr.contains(cause), "{stderr}");
    }
}
