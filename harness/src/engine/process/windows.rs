//! On Windows a command runs in `cmd`, inside a job object that holds all that it starts.

use std::io;
use std::process::ExitStatus;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use process_wrap::tokio::{ChildWrapper, CommandWrap, CommandWrapper, JobObject, KillOnDrop};
use tokio::process::{Child, Command};
use tokio::sync::watch;

/// The command must not start a process before it is in the job.
const CREATE_SUSPENDED: u32 = 0x4;
/// Keeps the console's Ctrl-C from the command, whose end would look like a crash.
const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
/// Waiting on the job would lock it against `kill`.
const EXIT_POLL: Duration = Duration::from_millis(10);

type Job = Mutex<Box<dyn ChildWrapper>>;

pub fn shell(command: &str) -> Command {
    let mut shell = Command::new("cmd");
    // With /S, cmd takes off the outer quotes and leaves the command's own as they are.
    shell.args(["/D", "/S", "/C"]).raw_arg(format!("\"{command}\""));
    shell.creation_flags(CREATE_SUSPENDED | CREATE_NEW_PROCESS_GROUP).kill_on_drop(true);
    shell
}

pub struct Group {
    job: Arc<Job>,
}

impl Group {
    pub fn new(leader: Child, exit: watch::Sender<Option<ExitStatus>>) -> io::Result<Self> {
        // `CommandWrap::spawn` hides its wrappers from each other, so its job would outlive a killed harness.
        let mut settings = CommandWrap::with_new("cmd", |_| {});
        let job = JobObject.wrap_child(Box::new(leader), settings.wrap(KillOnDrop))?;
        let job = Arc::new(Mutex::new(job));
        let watched = Arc::downgrade(&job);
        tokio::spawn(async move {
            while let Some(Ok(status)) = watched.upgrade().map(|job| lock(&job).try_wait()) {
                if status.is_some() {
                    exit.send_replace(status);
                    break;
                }
                tokio::time::sleep(EXIT_POLL).await;
            }
        });
        Ok(Self { job })
    }

    /// Windows has no signal that asks a process to end.
    pub fn terminate(&self) {
        lock(&self.job).start_kill().ok();
    }

    pub fn kill(&mut self) {
        self.terminate();
    }

    pub fn is_running(&self) -> bool {
        matches!(lock(&self.job).try_wait(), Ok(None))
    }
}

fn lock(job: &Job) -> MutexGuard<'_, Box<dyn ChildWrapper>> {
    job.lock().unwrap_or_else(PoisonError::into_inner)
}
