//! The manual's pipelines, commands and links.

use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::support::{Sandbox, repository};

/// The Markdown files of the manual and the examples, each with its text.
fn pages() -> Vec<(PathBuf, String)> {
    let folders = ["", "docs", "examples", "examples/clt_plate", "examples/frame"];
    let files = folders.into_iter().flat_map(|folder| fs::read_dir(repository(folder)).unwrap());
    let pages = files
        .map(|entry| entry.unwrap().path())
        .filter(|file| file.extension().is_some_and(|end| end == "md"));
    pages.map(|file| (file.clone(), fs::read_to_string(file).unwrap())).collect()
}

fn blocks_in(text: &str, language: &str) -> Vec<String> {
    text.split(&format!("```{language}\n"))
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap().to_owned())
        .collect()
}

fn blocks(page: &str, language: &str) -> Vec<String> {
    blocks_in(&fs::read_to_string(repository(page)).unwrap(), language)
}

#[test]
fn the_tutorial_works_as_written() {
    let sandbox = Sandbox::new();
    for line in blocks("docs/tutorial.md", "sh").concat().lines() {
        sandbox.ok(&Vec::from_iter(line.split(' ').skip(1)));
    }
    let [modal, iid] = ["pipeline", "iid"].map(|run| sandbox.result(&format!("frame/runs/{run}")));
    assert!(modal.converged);
    assert!(modal.modes.iter().all(|mode| mode.error_percent.unwrap().abs() < 2.0));
    for (name, truth) in [("k1", 41e3), ("k2", 58e3), ("zeta", 0.003)] {
        let holds = [&modal, &iid].map(|result| {
            let quantiles = &result.posterior[name].quantiles;
            (quantiles.p05..quantiles.p95).contains(&truth)
        });
        assert_eq!(holds, [true, false], "{name}");
    }
    for code in ["correlated_residuals", "damping"] {
        assert!(iid.warnings.iter().any(|warning| warning.code == code), "{code}");
    }
}

#[test]
fn the_reference_pipeline_runs_and_states_the_defaults() {
    let sandbox = Sandbox::new();
    let pipeline = blocks("docs/pipeline.md", "yaml").remove(0);
    sandbox.ok(&["init", "."]);
    sandbox.write("pipeline.yaml", &pipeline);
    let stated = sandbox.run("stated", &[]);
    sandbox.write("pipeline.yaml", pipeline.split("# Optional from here on").next().unwrap());
    assert_eq!(sandbox.run("defaults", &[]), stated);
}

#[test]
fn every_part_of_a_pipeline_is_valid_but_for_its_files() {
    let sandbox = Sandbox::new();
    sandbox.ok(&["init", "."]);
    let parts: Vec<String> = pages().iter().flat_map(|(_, text)| blocks_in(text, "yaml")).collect();
    assert!(parts.len() >= 7);
    for part in parts {
        let keys: serde_json::Map<_, _> = serde_yaml::from_str(&part).unwrap();
        let changes = keys.iter().map(|(key, value)| format!("--set={key}={value}"));
        let output = sandbox.command(&["check", "pipeline.yaml"]).args(changes).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        // All three are found only after the keys have been read.
        let excuses = ["there is no file", "there is no library", "no executor can run it"];
        assert!(
            output.status.success() || excuses.iter().any(|excuse| stderr.contains(excuse)),
            "{part}{stderr}"
        );
    }
}

#[test]
fn every_command_is_understood() {
    let lines = pages().iter().flat_map(|(_, text)| blocks_in(text, "sh")).collect::<String>();
    let commands: Vec<&str> =
        lines.lines().filter_map(|line| line.strip_prefix("frfit ")).collect();
    assert!(commands.len() >= 15);
    for command in commands {
        let mut words: Vec<&str> =
            command.split_whitespace().take_while(|word| *word != "#").collect();
        // Whatever comes before it is parsed first.
        words.push("--help");
        Sandbox::new().ok(&words);
    }
}

#[test]
fn the_sample_table_and_solver_input_are_as_shown() {
    let sandbox = Sandbox::two_dof();
    sandbox.write("table.txt", blocks("docs/tables.md", "text").remove(0));
    assert!(sandbox.ok(&["data", "table.txt"]).ends_with("10.5,base,1,0.013,-0.002\n"));

    let shown: Value = serde_json::from_str(&blocks("docs/solvers.md", "json")[0]).unwrap();
    sandbox.write("solver.py", "import shutil, sys\nshutil.copy(sys.argv[1], sys.path[0])\n");
    let model = blocks("docs/solvers.md", "yaml")[0].replacen(": ", "=", 1);
    sandbox.fails(1, &["simulate", "pipeline.yaml", "--set", &model], &["wrote nothing"]);
    let written: Value = serde_json::from_str(&sandbox.read("input.json")).unwrap();
    let keys = |input: &Value| {
        [input, &input["observations"][0]]
            .map(|part| Vec::from_iter(part.as_object().unwrap().keys().cloned()))
    };
    assert_eq!(keys(&written), keys(&shown));
}

#[test]
fn the_plugin_shown_is_the_one_that_is_built() {
    let built = fs::read_to_string(repository("examples/custom_acquisition/src/main.rs")).unwrap();
    assert!(built.contains(&blocks("docs/plugins.md", "rust")[0]));
}

#[test]
fn links_lead_to_files_and_headings() {
    for (page, text) in pages() {
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                // As web pages make an anchor of a heading.
                let text = fs::read_to_string(&target).unwrap().to_lowercase().replace(' ', "-");
                let text = text.replace(['\'', '`', ':', ','], "");
                text.contains(&format!("#-{heading}\n"))
            };
            assert!(
                target.exists() && (heading.is_empty() || has_heading()),
                "{}: {link}",
                page.display()
            );
        }
    }
}
