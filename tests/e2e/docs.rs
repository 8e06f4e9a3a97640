//! The manual's pipelines, commands and links.

use std::fs;
use std::path::PathBuf;

use crate::support::{Sandbox, repository};

fn pages() -> Vec<(PathBuf, String)> {
    let docs = fs::read_dir(repository("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs
        .filter(|file| file.extension().is_some_and(|end| end == "md"))
        .chain([repository("README.md")]);
    pages.map(|file| (file.clone(), fs::read_to_string(file).unwrap())).collect()
}

fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(repository(page)).unwrap();
    text.split(&format!("```{language}\n"))
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap().to_owned())
        .collect()
}

#[test]
fn the_tutorial_works_as_written() {
    let sandbox = Sandbox::new();
    for line in blocks("docs/tutorial.md", "sh").concat().lines() {
        sandbox.ok(&Vec::from_iter(line.split(' ').skip(1)));
    }
    assert!(sandbox.result("frame/runs/pipeline").converged);
    assert!(sandbox.read("frame/runs/pipeline/report.html").contains("length_hz"));
}

#[test]
fn the_reference_pipeline_runs_and_states_the_defaults() {
    let (sandbox, pipeline) = (Sandbox::new(), blocks("docs/pipeline.md", "yaml").remove(0));
    sandbox.ok(&["init", "."]);
    sandbox.write("pipeline.yaml", &pipeline);
    let stated = sandbox.run("stated", &[]);
    sandbox.write("pipeline.yaml", pipeline.split("# Optional from here on").next().unwrap());
    assert_eq!(sandbox.run("defaults", &[]), stated);
}

#[test]
fn links_lead_to_files() {
    for (page, text) in pages() {
        let targets = text.split("](").skip(1).map(|rest| rest.split([')', '#']).next().unwrap());
        for target in targets.filter(|target| !target.starts_with("http")) {
            assert!(page.with_file_name(target).exists(), "{}: {target}", page.display());
        }
    }
}
