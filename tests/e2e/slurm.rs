//! The `slurm` executor on a real cluster, which `SLURM_CONF` leads to.
#![cfg(unix)]

use std::fs;
use std::process::Command;

use crate::support::{TWO_DOF_MAP, assert_map, scripted, wait_until};

const RUN: [&str; 6] = [
    "run",
    "pipeline.yaml",
    "--out",
    "out",
    "--set",
    "executor={type: slurm, time: '5', poll_s: 0.5}",
];

#[test]
#[ignore = "needs Slurm"]
fn update_survives_a_cancelled_job_and_a_killed_frfit() {
    let hook = "if len(calls) in (2, 5):
    (home / f'job{len(calls)}').write_text(os.environ['SLURM_JOB_ID'])
    while not (home / f'go{len(calls)}').exists(): time.sleep(0.05)";
    let sandbox = scripted(hook);
    let job = |name: &str| {
        wait_until(|| fs::read_to_string(sandbox.path(name)).is_ok_and(|id| !id.is_empty()));
        sandbox.read(name)
    };
    let mut first = sandbox.start(&RUN);
    assert!(Command::new("scancel").arg(job("job2")).status().unwrap().success());
    job("job5");
    first.kill().unwrap();
    first.wait().unwrap();
    let mut second = sandbox.start(&[&RUN[..], &["--jobs", "2"]].concat());
    // A further job shows that it has started, and taken over the one that runs.
    wait_until(|| sandbox.calls() > 5);
    sandbox.write("go5", "");
    assert!(second.wait().unwrap().success());
    let result = sandbox.result("out");
    assert!(result.converged && result.evaluations == sandbox.calls());
    assert!(
        result.failures.len() == 1 && result.failures[0].error.contains("CANCELLED"),
        "{:?}",
        result.failures
    );
    assert_map(&result, &TWO_DOF_MAP, 1e-4);
}

#[test]
#[ignore = "needs Slurm"]
fn jobs_that_cannot_run_are_reported_and_cost_nothing() {
    let sandbox = scripted("");
    for (change, cause) in [
        ("executor.cores=4000", "can never start (PartitionConfig)"),
        ("executor.partition=absent", "nvalid partition"),
    ] {
        sandbox.fails(1, &[&RUN[..], &["--set", change]].concat(), &[cause]);
    }
    sandbox.ok(&[&RUN[..], &["--set", "budget=1"]].concat());
    assert!(sandbox.result("out").failures.is_empty() && sandbox.calls() == 1);
}

#[test]
#[ignore = "needs Slurm"]
fn vanished_and_overdue_jobs_are_failures() {
    let sandbox = scripted("if len(calls) == 1: time.sleep(600)");
    sandbox.ok(&["ask", "pipeline.yaml", "--out", "out"]);
    sandbox.write("out/solves/0001/slurm.id", "9999999\n");
    sandbox.ok(&[&RUN[..], &["--set", "budget=3", "--set", "model.timeout_s=3"]].concat());
    let failures = sandbox.result("out").failures;
    assert!(
        failures[0].error.contains("vanished") && failures[1].error.contains("did not finish"),
        "{failures:?}"
    );
}
