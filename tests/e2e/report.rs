//! The report.

use std::fs;

use crate::support::{DEFAULT_METHOD, Sandbox, repository, scripted, wait_until};

#[test]
fn a_large_run_with_hostile_labels_gives_a_small_closed_page() {
    let sandbox = Sandbox::new();
    let names: Vec<String> = (0..6).map(|index| format!("\"<script>&{index}\"")).collect();
    let masses: Vec<String> = names.iter().map(|name| format!("{name}: 5")).collect();
    let ends = || ["ground"].into_iter().chain(names.iter().map(String::as_str));
    let springs: Vec<String> =
        ends().zip(&names).map(|(a, b)| format!("{{between: [{a}, {b}], stiffness: k}}")).collect();
    let names = names.join(", ");
    let masses = masses.join(", ");
    let springs = springs.join(", ");
    sandbox.write(
        "pipeline.yaml",
        format!(
            "parameters: {{k: {{type: lognormal, mean: 4e4, cov: 0.02}}}}\n\
         data: {{file: frf.csv, kind: mobility, responses: [{names}], references: [{names}], frequencies: [{{from: 1, to: 30, step: 0.1}}]}}\n\
         model: {{type: lumped, masses: {{{masses}}}, springs: [{springs}], loss_factor: 0.05}}\n\
         budget: 8\nposterior: {{sampler: laplace}}\n"
        ),
    );
    sandbox.write("frf.csv", sandbox.ok(&["simulate", "pipeline.yaml", "--noise"]));
    sandbox.run("out", &[]);
    let page = sandbox.read("out/report.html");
    assert!(page.len() < 2_000_000, "{} bytes", page.len());
    assert!(page.contains("&lt;script&gt;&amp;0") && page.contains("Of 36 channels"));
    assert!(["<script", "src=", "href=", "url(", "NaN"].iter().all(|text| !page.contains(text)));
    assert_eq!(
        fs::read_dir(sandbox.path("out/plots")).unwrap().count(),
        page.matches("<svg").count()
    );
}

#[test]
fn it_is_rebuilt_from_the_run_folder_alone() {
    let sandbox = Sandbox::two_dof();
    sandbox.run("out", &DEFAULT_METHOD);
    let page = sandbox.read("out/report.html");
    let sections = [
        "The estimate converged",
        "90 % interval",
        "FRAC after",
        "Correlations",
        "Convergence",
        "SHA-256",
        "type: two_dof",
    ];
    assert!(sections.map(|text| page.find(text).expect(text)).is_sorted());
    ["out/report.html", "pipeline.yaml", "frf.csv"]
        .iter()
        .for_each(|file| fs::remove_file(sandbox.path(file)).unwrap());
    sandbox.ok(&["report", "out"]);
    assert_eq!(sandbox.read("out/report.html"), page);
    sandbox.fails(2, &["report", "elsewhere"], &["elsewhere", "result.json"]);
    sandbox.edit("out/report.json", "\"format\":1", "\"format\":99");
    sandbox.fails(2, &["report", "out"], &["report.json", "newer frfit"]);
}

#[test]
fn a_run_that_goes_on_has_a_report_with_its_failures() {
    let sandbox = scripted(
        "if len(calls) == 2: sys.exit('<mesh> broke')\nwhile len(calls) == 5 and not (home / \
         'go').exists(): time.sleep(0.01)",
    );
    let mut run = sandbox.start(&["run", "pipeline.yaml", "--out", "out"]);
    wait_until(|| {
        sandbox.path("out/result.json").exists() && sandbox.result("out").evaluations == 4
    });
    assert_eq!(sandbox.result("out").modes_note, None, "modes are sought only at the end");
    sandbox.ok(&["report", "out"]);
    let page = sandbox.read("out/report.html");
    sandbox.write("go", "");
    run.wait().unwrap();
    assert!(page.contains("has not finished") && page.contains("&lt;mesh&gt; broke"));
}

#[test]
fn the_stored_format_1_gives_a_report() {
    let sandbox = Sandbox::new();
    for file in ["result.json", "report.json"] {
        sandbox.write(file, fs::read(repository("tests/fixtures/format1").join(file)).unwrap());
    }
    sandbox.ok(&["report", "."]);
    assert!(sandbox.read("report.html").contains("Correlations"));
}
