//! `frfit study`.

use std::fs;

use crate::support::{Sandbox, TWO_DOF_MAP};

const STUDY: &str = "\
pipeline: pipeline.yaml
seeds: [3, 4]
variants:
  =paper <b>:
    estimators: [global_reward, simple_reward]
  default:
    set:
      surrogate: null
      acquisition: null
      stop: converged
      design: null
  fixed:
    fixed_design: [8, 20]
";
const RUN: [&str; 4] = ["study", "study.yaml", "--out", "out"];

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::two_dof();
    sandbox.write("study.yaml", STUDY);
    sandbox
}

fn journals(sandbox: &Sandbox) -> Vec<std::path::PathBuf> {
    fs::read_dir(sandbox.path("out/runs"))
        .unwrap()
        .map(|run| run.unwrap().path().join("solves.jsonl"))
        .collect()
}

#[test]
fn compares_variants_against_a_reference_that_it_finds() {
    let sandbox = sandbox();
    let printed = sandbox.ok(&RUN);
    let stiffness: f64 =
        printed.split_once("{k: ").unwrap().1.split_once(',').unwrap().0.parse().unwrap();
    assert!((stiffness / TWO_DOF_MAP[0] - 1.0).abs() < 1e-6, "{printed}");
    let summary = sandbox.read("out/summary.csv");
    assert!(
        summary.contains("\n'=paper <b>,global_reward,2,2,")
            && summary.contains("\ndefault,map,2,2,5.0,"),
        "{summary}"
    );
    let errors = sandbox.read("out/convergence.csv");
    assert_eq!(errors.lines().filter(|row| row.starts_with("fixed,map,")).count(), 4);
    assert!(sandbox.read("out/convergence.svg").contains("=paper &lt;b&gt;, simple reward"));
}

#[test]
fn carries_on_without_repeating_a_solve() {
    let sandbox = sandbox();
    let [k, m, c] = TWO_DOF_MAP;
    sandbox.write("study.yaml", format!("{STUDY}reference: {{k: {k}, m: {m}, c: {c}}}"));
    sandbox.ok(&RUN);
    let (errors, journals) = (sandbox.read("out/convergence.csv"), journals(&sandbox));
    let whole = fs::read_to_string(&journals[0]).unwrap();
    // As if killed: one run is cut short, and has no result.
    fs::write(&journals[0], &whole[..whole.len() - 500]).unwrap();
    fs::remove_file(journals[0].with_file_name("result.json")).unwrap();
    fs::remove_file(&journals[1]).unwrap();
    sandbox.ok(&[&RUN[..], &["--jobs", "1"]].concat());
    assert!(
        fs::read_to_string(&journals[0]).unwrap() == whole
            && sandbox.read("out/convergence.csv") == errors
    );
    assert!(!journals[1].exists(), "a finished run was started again");
}

#[test]
fn faults_name_their_line_in_the_study() {
    for (old, new, expected) in [
        ("stop: converged", "optimizer.particls: 5", ["study.yaml:10", "did you mean `particles`"]),
        ("[8, 20]", "[8, 0]", ["study.yaml:13", "budget"]),
        ("[3, 4]", "[3, 3]", ["study.yaml:2", "twice"]),
        ("seeds", "reference: {k: 1, m: 1}\nseeds", ["study.yaml:2", "`c` has no value"]),
    ] {
        let sandbox = sandbox();
        sandbox.edit("study.yaml", old, new);
        sandbox.fails(2, &RUN, &expected);
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn finds_a_reference_where_the_error_model_is_estimated() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["init", "."]);
    sandbox.write("study.yaml", "pipeline: pipeline.yaml\nseeds: [1]\nvariants: {plain: {set: {surrogate: pole_tracking}}}\n");
    sandbox.ok(&["study", "study.yaml", "--out", "out"]);
    let summary = sandbox.read("out/summary.csv");
    let error: f64 = summary.trim_end().rsplit(',').next().unwrap().parse().unwrap();
    assert!(error > 0.0 && error < 5e-3, "{summary}");
}
