//! Plugins from dynamic libraries, in C and in Rust.
#![cfg(unix)]

use std::fs;
use std::process::Command;

use crate::support::{Sandbox, assert_map, repository};

fn succeed(command: &mut Command) {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
}

/// The C example, built after replacing `old` by `new` in its source.
fn c_example(old: &str, new: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["Makefile", "solver.c", "pipeline.yaml", "synthetic.csv"] {
        fs::copy(repository("examples/c_solver").join(name), sandbox.path(name)).unwrap();
    }
    fs::copy(repository("abi/include/frfit_plugin.h"), sandbox.path("frfit_plugin.h")).unwrap();
    sandbox.edit("solver.c", old, new);
    let library = format!("LIBRARY=libbar{}", std::env::consts::DLL_SUFFIX);
    succeed(Command::new("make").args(["INCLUDE=.", &library]).current_dir(sandbox.path("")));
    sandbox
}

#[test]
fn c_model_is_listed_checked_and_run() {
    let sandbox = c_example("", "");
    assert_map(&sandbox.run("out", &[]), &[64e9, 0.03], 0.03);
    assert!(sandbox.ok(&["plugins", "--plugin", "bar"]).contains("A uniform bar"));
    assert!(
        sandbox
            .ok(&["plugins", "bar", "--pipeline", "pipeline.yaml"])
            .contains("density (required)")
    );
    assert!(
        sandbox
            .ok(&["check", "pipeline.yaml", "--set", "libraries=null", "--plugin", "./bar"])
            .contains("type: bar\n  length: 2")
    );
    for (old, new, cause) in [
        ("length: 2", "lenght: 2", "did you mean `length`"),
        ("2700", "-1", "model.density: must be a positive"),
    ] {
        sandbox.edit("pipeline.yaml", old, new);
        sandbox.fails(2, &["check", "pipeline.yaml"], &["pipeline.yaml:13", cause]);
        sandbox.edit("pipeline.yaml", new, old);
    }
}

#[test]
fn library_with_shorter_structs_and_no_thread_safety_works() {
    // As if `file` had been added to the header since, and held something else.
    let older = c_example(
        ".size = sizeof(frfit_model),",
        ".size = offsetof(frfit_model, file), .file = (const char *(*)(void *, size_t))1,",
    );
    assert_eq!(older.run("out", &[]), c_example("FRFIT_THREAD_SAFE", "0").run("out", &[]));
}

#[test]
fn unusable_libraries_are_refused() {
    for (old, new, cause) in [
        ("*frfit_plugin_library(", "*another_name(", "no function `frfit_plugin_library`"),
        ("{FRFIT_ABI_VERSION,", "{7,", "ABI version 7"),
        (".name = \"bar\"", ".name = \"lumped\"", "two model plugins are named `lumped`"),
        (".kind = FRFIT_MODEL", ".kind = 99", "kind 99"),
        (".create = create,", ".create = 0 ? create : 0,", "lacks"),
    ] {
        c_example(old, new).fails(2, &["check", "pipeline.yaml"], &["pipeline.yaml:3", cause]);
    }
    let sandbox = Sandbox::two_dof();
    sandbox.fails(2, &["plugins", "--plugin", "absent"], &["no library `absent`"]);
    sandbox.fails(2, &["plugins", "--plugin", "frf.csv"], &["frf.csv", "cannot be loaded"]);
}
