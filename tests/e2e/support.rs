//! A scratch folder in which to run the binary.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use frfit::RunResult;
use tempfile::TempDir;

/// The two masses, with a quick variant of the paper's method.
pub const TWO_DOF: &str = "\
parameters:
  k: {type: lognormal, mean: 4e6, cov: 0.2}
  m: {type: lognormal, mean: 300, cov: 0.2}
  c: {type: lognormal, mean: 2e3, cov: 0.2}
data:
  file: frf.csv
  kind: accelerance
model:
  type: two_dof
error_model: {type: iid, precision: 100}
budget: 24
surrogate:
  basis: physical
  type: rpce_sbl
acquisition: {type: ei_softplus, samples: 20}
optimizer: {type: pso, particles: 30}
stop: budget
design: lhs
";

/// The changes that leave [`TWO_DOF`] with the default method.
pub const DEFAULT_METHOD: [&str; 5] =
    ["design=null", "surrogate=null", "acquisition=null", "optimizer=null", "stop=null"];

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Sandbox {
    _root: TempDir,
    folder: PathBuf,
}

impl Sandbox {
    /// An empty folder, with a space and an umlaut in its name.
    pub fn new() -> Self {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("Prüfstand 1");
        fs::create_dir(&folder).unwrap();
        Self { _root: root, folder }
    }

    /// With [`TWO_DOF`] as `pipeline.yaml`, and its data.
    pub fn two_dof() -> Self {
        let sandbox = Self::new();
        sandbox.write("pipeline.yaml", TWO_DOF);
        fs::copy(repository("examples/two_dof/three_parameters.csv"), sandbox.path("frf.csv"))
            .unwrap();
        sandbox
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Replaces the first `old` in a file.
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "{name} has no `{old}`");
        self.write(name, text.replacen(old, new, 1));
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_frfit"));
        command.args(arguments).current_dir(&self.folder).env("TMPDIR", &self.folder);
        command
    }

    /// Starts a command that prints nothing.
    pub fn start(&self, arguments: &[&str]) -> std::process::Child {
        self.command(arguments)
            .stdout(std::process::Stdio::null())
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap()
    }

    /// How often a [`scripted`] solver was started.
    pub fn calls(&self) -> usize {
        fs::read_to_string(self.path("calls.log")).unwrap_or_default().lines().count()
    }

    /// The stdout of a command that must succeed.
    pub fn ok(&self, arguments: &[&str]) -> String {
        let output = self.command(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{arguments:?}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    /// Checks that a command ends with `status`, and that its stderr has each of `expected`.
    pub fn fails(&self, status: i32, arguments: &[&str], expected: &[&str]) {
        let output = self.command(arguments).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{arguments:?}: {stderr}");
        for text in expected {
            assert!(stderr.contains(text), "no `{text}` in:\n{stderr}");
        }
    }

    /// Runs `pipeline.yaml` with `changes` in the run folder `out`.
    pub fn run(&self, out: &str, changes: &[&str]) -> RunResult {
        self.run_file(Path::new("pipeline.yaml"), out, changes)
    }

    pub fn run_file(&self, pipeline: &Path, out: &str, changes: &[&str]) -> RunResult {
        let mut arguments = vec!["run", pipeline.to_str().unwrap(), "--quiet", "--out", out];
        arguments.extend(changes.iter().flat_map(|change| ["--set", change]));
        self.ok(&arguments);
        self.result(out)
    }

    pub fn result(&self, out: &str) -> RunResult {
        serde_json::from_str(&self.read(&format!("{out}/result.json"))).unwrap()
    }
}

/// Checks that each value of the MAP is within the relative `tolerance` of `expected`.
#[track_caller]
pub fn assert_map(result: &RunResult, expected: &[f64], tolerance: f64) {
    assert_eq!(
        result.map.len(),
        expected.len(),
        "a value is expected for each of {:?}",
        result.map
    );
    let close = result
        .map
        .values()
        .zip(expected)
        .all(|(found, expected)| (found / expected - 1.0).abs() <= tolerance);
    assert!(
        close,
        "found {:?} after {} solves, expected {expected:?}",
        result.map, result.evaluations
    );
}

/// [`Sandbox::two_dof`] with the default method and the example's Python solver. The solver logs
/// each start in `calls.log`; `before` is Python that runs next, with `home`, `calls`, `k`, `m` and
/// `c` set.
pub fn scripted(before: &str) -> Sandbox {
    let sandbox = Sandbox::two_dof();
    let model = r#"type: command
  run: [python3, -S, "{dir}/solver.py", "{input}", "{output}"]
  kind: receptance"#;
    sandbox.write(
        "pipeline.yaml",
        TWO_DOF
            .split("surrogate:")
            .next()
            .unwrap()
            .replace("type: two_dof", model)
            .replace("budget: 24", "budget: 60"),
    );
    let hook = format!(
        "import os, time\nhome = Path(__file__).parent\nk, m, c = request['parameters'].values()\n\
         with open(home / 'calls.log', 'a') as log: print(k, m, c, file=log)\n\
         calls = (home / 'calls.log').read_text().splitlines()\n{before}\nwith open(sys.argv[2]"
    );
    sandbox.write(
        "solver.py",
        fs::read_to_string(repository("examples/python_solver/solver.py"))
            .unwrap()
            .replace("with open(sys.argv[2]", &hook),
    );
    sandbox
}

/// The values of tidy CSV.
pub fn values(table: &str) -> Vec<frfit::Complex64> {
    let parts = table
        .lines()
        .skip(1)
        .map(|row| row.rsplit(',').take(2).map(|cell| cell.parse().unwrap()).collect::<Vec<f64>>());
    parts.map(|parts| frfit::Complex64::new(parts[1], parts[0])).collect()
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    0.5 * (values[(values.len() - 1) / 2] + values[values.len() / 2])
}

/// The MAP of [`TWO_DOF`], from SciPy's least squares on an independent model.
pub const TWO_DOF_MAP: [f64; 3] = [2890938.499120903, 452.36697354856307, 2494.906182453567];

/// Gives up after a time that only a fault can take.
#[track_caller]
pub fn wait_until(mut done: impl FnMut() -> bool) {
    let started = std::time::Instant::now();
    while !done() {
        assert!(started.elapsed().as_secs() < 120, "it never happened");
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
}

#[cfg(target_os = "linux")]
pub fn has_ended(pid: &str) -> bool {
    fs::read_to_string(format!("/proc/{}/stat", pid.trim()))
        .ok()
        .is_none_or(|state| state.contains(") Z "))
}
