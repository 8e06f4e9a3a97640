//! Jobs on a Slurm cluster that shares the run folder.
//!
//! A job's fate is read from its own exit file and from `squeue`, as `sacct` needs an accounting
//! database and `sbatch --wait` reports a job that was cancelled in the queue as a success.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use frfit_core::{
    ConfigError, Executor, ExecutorConfig, Fault, Job, SolveContext, SolveError, register,
};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{SUPERVISOR, exit_code, interrupted, overdue};
use crate::process;

const SCRIPT: &str = "frfit.sbatch";
/// `sbatch` writes this itself, so that the number is kept even if frfit is killed meanwhile.
const JOB_ID: &str = "slurm.id";
const ENDED: [&str; 9] = [
    "COMPLETED",
    "FAILED",
    "CANCELLED",
    "TIMEOUT",
    "OUT_OF_MEMORY",
    "NODE_FAIL",
    "BOOT_FAIL",
    "DEADLINE",
    "PREEMPTED",
];
/// Parts of the reasons for which a job stays in the queue for ever.
const HOPELESS: [&str; 9] = [
    "PartitionConfig",
    "PartitionNodeLimit",
    "PartitionTimeLimit",
    "BadConstraints",
    "DependencyNeverSatisfied",
    "InvalidAccount",
    "InvalidQOS",
    "NotAllowed",
    "PerJob",
];
const FIRST_POLL: Duration = Duration::from_millis(250);

/// Sends the solves of outside solvers to a Slurm cluster. The run folder must be on a shared
/// drive.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Slurm {
    /// The partition. Left out, the cluster's default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub partition: Option<String>,
    /// The time limit in Slurm's notation and in quotes, such as "90" (minutes) or "2-12:00:00".
    #[serde(skip_serializing_if = "Option::is_none")]
    pub time: Option<String>,
    /// The cores per solve.
    pub cores: usize,
    /// Further arguments of `sbatch`, such as `--mem=16G`.
    pub options: Vec<String>,
    /// The longest time between two looks at the queue, in seconds.
    pub poll_s: f64,
}

impl Default for Slurm {
    fn default() -> Self {
        Self { partition: None, time: None, cores: 1, options: Vec::new(), poll_s: 15.0 }
    }
}

register!(
    Executor,
    Slurm,
    "slurm",
    r#"{type: slurm, partition: short, time: "2:00:00", cores: 8, options: [--mem=16G]}"#
);

#[typetag::serde(name = "slurm")]
impl ExecutorConfig for Slurm {
    fn build(&self) -> Result<Box<dyn Executor>, ConfigError> {
        ConfigError::require_count("cores", self.cores, 1, 1 << 20)?;
        ConfigError::require(
            (0.1..=3600.0).contains(&self.poll_s),
            "poll_s",
            "from 0.1 to 3600",
            self.poll_s,
        )?;
        if let Some(position) =
            self.options.iter().position(|option| !option.starts_with('-') || option.contains(" -"))
        {
            return Err(ConfigError::new(
                "each option is one item, with its value after `=`, as in --mem=16G",
            )
            .at(position)
            .at("options"));
        }
        for program in ["sbatch", "squeue", "scancel"] {
            process::find_program(Path::new(program), Path::new(""))
                .map_err(|error| error.help("run frfit on a node from which jobs are submitted"))?;
        }
        Ok(Box::new(self.clone()))
    }
}

/// A word that `sh` takes as it is.
fn quoted(word: &std::ffi::OsStr) -> String {
    format!("'{}'", word.to_string_lossy().replace('\'', r"'\''"))
}

/// Differs between folders, and so between solves and between runs.
fn name(folder: &Path) -> String {
    let mut hasher = DefaultHasher::new();
    folder.hash(&mut hasher);
    format!("frfit-{:08x}", hasher.finish() as u32)
}

/// The output of `squeue`; `None` if the controller does not answer.
fn queue(arguments: &[&str]) -> Option<String> {
    let output = Command::new("squeue")
        .arg("--noheader")
        .args(arguments)
        .stdin(Stdio::null())
        .output()
        .ok()?;
    let forgotten = String::from_utf8_lossy(&output.stderr).contains("Invalid job id");
    (output.status.success() || forgotten)
        .then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

fn stored_id(folder: &Path) -> Option<u64> {
    // The cluster's name may follow.
    process::read(folder, JOB_ID).lines().last()?.split(';').next()?.trim().parse().ok()
}

fn cancel(id: u64, why: SolveError) -> SolveError {
    Command::new("scancel").arg(id.to_string()).stdin(Stdio::null()).output().ok();
    why
}

impl Slurm {
    fn submit(&self, job: &Job<'_>) -> Result<u64, SolveError> {
        let words: Vec<String> = std::iter::once(job.program.as_os_str())
            .chain(job.arguments.iter().map(AsRef::as_ref))
            .map(quoted)
            .collect();
        let script = format!(
            "#!/bin/sh\ncd {} || exit\nexec > {} 2>&1\nset -- {}\n{SUPERVISOR}\n",
            quoted(job.folder.as_os_str()),
            Job::LOG,
            words.join(" ")
        );
        process::write(job.folder, SCRIPT, script)?;
        let mut sbatch = Command::new("sbatch");
        sbatch.args([
            "--parsable",
            "--output=slurm.log",
            &format!("--job-name={}", name(job.folder)),
            &format!("--cpus-per-task={}", self.cores),
        ]);
        sbatch
            .args(self.partition.iter().map(|partition| format!("--partition={partition}")))
            .args(self.time.iter().map(|time| format!("--time={time}")));
        sbatch.args(&self.options).arg(SCRIPT).current_dir(job.folder).stdin(Stdio::null());
        let output = File::create(job.folder.join(JOB_ID))
            .and_then(|id| sbatch.stdout(id).stderr(Stdio::piped()).output());
        let complaint = output
            .map_err(|error| process::io_failure("submit a job from", job.folder, &error))?
            .stderr;
        stored_id(job.folder).ok_or_else(|| {
            SolveError::new(format!(
                "Slurm refused the job: {}",
                String::from_utf8_lossy(&complaint).trim()
            ))
            .of(Fault::Fatal)
        })
    }

    fn watch(&self, id: u64, job: &Job<'_>, context: &SolveContext<'_>) -> Result<i32, SolveError> {
        let mut pause = FIRST_POLL;
        let mut running_since = None;
        let mut ended = None::<String>;
        loop {
            if exit_code(job.folder) == Some(0) {
                return Ok(0);
            }
            // One more pause has passed since it ended, in which a shared drive can show its files.
            if let Some(state) = ended {
                let failure = |fault| {
                    Err(process::with_last_words(
                        &format!("Slurm job {id} ended as {state}"),
                        job.folder,
                    )
                    .of(fault))
                };
                return match (state.as_str(), exit_code(job.folder)) {
                    ("TIMEOUT" | "OUT_OF_MEMORY", _) => failure(Fault::Lasting),
                    ("COMPLETED" | "FAILED" | "vanished", Some(code)) => Ok(code),
                    ("COMPLETED" | "FAILED", None) => failure(Fault::Unknown),
                    _ => failure(Fault::Passing),
                };
            }
            match queue(&["--states=all", "--format=%T|%r", &format!("--jobs={id}")])
                .as_deref()
                .map(|line| line.split_once('|'))
            {
                Some(None) => ended = Some("vanished".to_owned()),
                Some(Some((state, _))) if ENDED.contains(&state) => ended = Some(state.to_owned()),
                Some(Some(("PENDING", reason)))
                    if HOPELESS.iter().any(|part| reason.contains(part)) =>
                {
                    return Err(cancel(
                        id,
                        SolveError::new(format!(
                            "Slurm job {id} can never start ({reason}); check `executor`"
                        ))
                        .of(Fault::Fatal),
                    ));
                }
                Some(Some(("RUNNING", _))) => {
                    running_since = running_since.or(Some(Instant::now()))
                }
                _ => {}
            }
            if let Some(error) = running_since
                .filter(|_| ended.is_none())
                .and_then(|since| overdue(job, since.elapsed()))
            {
                return Err(cancel(id, error));
            }
            // The exit file costs the controller nothing, so it is looked for more often.
            let until = Instant::now() + pause;
            while Instant::now() < until && exit_code(job.folder) != Some(0) {
                if !context.wait(FIRST_POLL) {
                    return Err(cancel(id, interrupted()));
                }
            }
            pause = (2 * pause).min(Duration::from_secs_f64(self.poll_s));
        }
    }
}

impl Executor for Slurm {
    fn start(&self, job: &Job<'_>, context: &SolveContext<'_>) -> Result<i32, SolveError> {
        self.watch(self.submit(job)?, job, context)
    }

    fn attach(&self, job: &Job<'_>, context: &SolveContext<'_>) -> Option<Result<i32, SolveError>> {
        // `sbatch` may have been killed between submitting the job and writing its number.
        let by_name = || {
            queue(&["--format=%A", &format!("--name={}", name(job.folder))])?
                .lines()
                .next()?
                .parse()
                .ok()
        };
        match job.folder.join(JOB_ID).exists().then(|| stored_id(job.folder).or_else(by_name))? {
            Some(id) => Some(self.watch(id, job, context)),
            None => exit_code(job.folder).map(Ok),
        }
    }
}
