//! Jobs on this machine, each in a process group of its own, so that ending one ends its children.
//!
//! The log is locked, and the job's processes inherit it as their output. The lock is therefore
//! held for exactly as long as any of them lives, whatever becomes of frfit.

use std::fs::{self, File};
use std::io;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use frfit_core::{
    ConfigError, Executor, ExecutorConfig, Fault, Job, SolveContext, SolveError, register,
};
use process_wrap::std::CommandWrap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{EXIT_CODE, SUPERVISOR, exit_code, interrupted, overdue};
use crate::process;

const GROUP: &str = "frfit.pid";
const LONGEST_POLL: Duration = Duration::from_millis(50);

/// Runs outside solvers on this machine.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Local {}

register!(Executor, Local, "local", "{type: local}");

#[typetag::serde(name = "local")]
impl ExecutorConfig for Local {
    fn build(&self) -> Result<Box<dyn Executor>, ConfigError> {
        Ok(Box::new(self.clone()))
    }
}

/// Waits until `ended`; an error says why the job is to be killed instead.
fn watch(
    job: &Job<'_>,
    context: &SolveContext<'_>,
    mut ended: impl FnMut() -> bool,
) -> Result<(), SolveError> {
    let started = Instant::now();
    while !ended() {
        if let Some(error) = overdue(job, started.elapsed()) {
            return Err(error);
        }
        if !context.wait((started.elapsed() / 50 + Duration::from_micros(200)).min(LONGEST_POLL)) {
            return Err(interrupted());
        }
    }
    Ok(())
}

fn command(job: &Job<'_>) -> io::Result<CommandWrap> {
    let log = File::create(job.folder.join(Job::LOG))?;
    let mut command = Command::new(if cfg!(unix) { "/bin/sh".as_ref() } else { job.program });
    if cfg!(unix) {
        // Without locks, as on some network drives, a running job is only not taken over.
        log.try_lock().ok();
        command.args(["-c", &format!("echo $$ > {GROUP}; {SUPERVISOR}"), "frfit"]).arg(job.program);
    }
    command
        .args(job.arguments)
        .current_dir(job.folder)
        .stdin(Stdio::null())
        .stderr(log.try_clone()?)
        .stdout(log);
    let mut command = CommandWrap::from(command);
    #[cfg(unix)]
    command.wrap(process_wrap::std::ProcessGroup::leader());
    #[cfg(windows)]
    command.wrap(process_wrap::std::JobObject);
    Ok(command)
}

impl Executor for Local {
    fn start(&self, job: &Job<'_>, context: &SolveContext<'_>) -> Result<i32, SolveError> {
        let mut child = command(job)
            .and_then(|mut command| command.spawn())
            .map_err(|error| process::io_failure("run", job.program, &error))?;
        let mut status = None;
        let watched = watch(job, context, || {
            child
                .try_wait()
                .map_or(true, |ended| ended.map(|ended| status = ended.code()).is_some())
        });
        if watched.is_err() || status.is_none() {
            child.kill().ok();
        }
        watched?;
        if let (Some(code), false) = (status, cfg!(unix)) {
            fs::write(job.folder.join(EXIT_CODE), format!("{code}\n")).ok();
        }
        exit_code(job.folder).ok_or_else(|| match status {
            None => {
                process::with_last_words("the solver was killed", job.folder).of(Fault::Passing)
            }
            Some(_) => SolveError::new(format!(
                "cannot write to {}; the disk may be full",
                job.folder.display()
            ))
            .of(Fault::Fatal),
        })
    }

    fn attach(&self, job: &Job<'_>, context: &SolveContext<'_>) -> Option<Result<i32, SolveError>> {
        let log = File::options().append(true).open(job.folder.join(Job::LOG)).ok()?;
        let running = || matches!(log.try_lock(), Err(fs::TryLockError::WouldBlock));
        let watched = watch(job, context, || exit_code(job.folder).is_some() || !running());
        // While the lock is held, the number cannot have passed to another process.
        if let (Err(_), Ok(group @ 2..), true) =
            (&watched, process::read(job.folder, GROUP).trim().parse::<u32>(), running())
        {
            Command::new("/bin/sh")
                .args(["-c", &format!("kill -s KILL -- -{group}")])
                .stderr(Stdio::null())
                .status()
                .ok();
        }
        // A job that went down with frfit has said nothing about its parameters.
        watched
            .map(|()| exit_code(job.folder).filter(|code| !process::was_ended_from_outside(*code)))
            .transpose()
    }
}
