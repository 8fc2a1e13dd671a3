//! A shell command with all that it starts: its output, its exit status, and how it is ended.

mod output;
#[cfg_attr(unix, path = "process/unix.rs")]
#[cfg_attr(windows, path = "process/windows.rs")]
mod platform;

use std::process::{ExitStatus, Stdio};
use std::time::{Duration, Instant};

use tokio::process::{ChildStdin, ChildStdout};
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use output::Output;
pub use output::{LineListener, OutputLine};
use platform::Group;

const FINAL_LINES: usize = 20;
/// How long a command may take to end when it is asked to, before it is killed.
const STOP_GRACE: Duration = Duration::from_secs(3);
/// The same for one that has failed. It is shorter, since tracing a crash takes many restarts.
const FAILURE_GRACE: Duration = Duration::from_secs(1);
/// Nothing announces that the last process of a group has ended.
const END_POLL: Duration = Duration::from_millis(5);

#[derive(Debug, thiserror::Error)]
#[error("cannot run a shell: {0}")]
pub struct SpawnError(#[from] std::io::Error);

/// Dropping it ends the command too.
pub struct Process {
    group: Group,
    exit: watch::Receiver<Option<ExitStatus>>,
    output: Output,
    readers: JoinSet<()>,
    /// Stays open, since some development servers end with their input.
    _input: Option<ChildStdin>,
    is_stopped: bool,
}

impl Process {
    /// Starts a server. The listener is given each line of its output.
    pub fn start(command: &str, listener: LineListener) -> Result<Self, SpawnError> {
        let (mut process, stdin, stdout) = Self::spawn(command, Output::new(Some(listener)))?;
        process.readers.spawn(process.output.clone().read(stdout));
        process._input = Some(stdin);
        Ok(process)
    }

    /// Starts a program to talk to. Only its standard error is kept as its output.
    pub fn start_piped(command: &str) -> Result<(Self, ChildStdin, ChildStdout), SpawnError> {
        Self::spawn(command, Output::new(None))
    }

    fn spawn(command: &str, output: Output) -> Result<(Self, ChildStdin, ChildStdout), SpawnError> {
        let mut shell = platform::shell(command);
        // Python holds back what it prints to a pipe.
        if std::env::var_os("PYTHONUNBUFFERED").is_none() {
            shell.env("PYTHONUNBUFFERED", "1");
        }
        let mut child = shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let pipes = child.stdin.take().zip(child.stdout.take()).zip(child.stderr.take());
        let ((stdin, stdout), stderr) = pipes.ok_or(std::io::Error::from(std::io::ErrorKind::BrokenPipe))?;
        let (exit_sender, exit) = watch::channel(None);
        let group = Group::new(child, exit_sender)?;
        let mut readers = JoinSet::new();
        readers.spawn(output.clone().read(stderr));
        Ok((Self { group, exit, output, readers, _input: None, is_stopped: false }, stdin, stdout))
    }

    /// Whether the command has ended in a way that no launcher of a background server would.
    pub fn has_failed(&self) -> bool {
        self.exit.borrow().is_some_and(|status| !status.success())
    }

    /// Whether no process is left that could print.
    pub fn has_closed_output(&mut self) -> bool {
        while self.readers.try_join_next().is_some() {}
        self.readers.is_empty()
    }

    pub fn exit(&self) -> watch::Receiver<Option<ExitStatus>> {
        self.exit.clone()
    }

    /// The lines that were read at or after this time. Only the most recent ones are kept.
    pub fn output_since(&self, since: Instant) -> Vec<OutputLine> {
        self.output.since(since)
    }

    /// As `stop`, for a command that has failed. A server may close its port before it has printed why.
    pub async fn final_output(mut self) -> String {
        self.wait_for_end(FAILURE_GRACE).await;
        self.stop_within(FAILURE_GRACE).await
    }

    /// Ends the whole group. Gives its last lines, and its exit status if it had ended by itself.
    pub async fn stop(self) -> String {
        self.stop_within(STOP_GRACE).await
    }

    async fn stop_within(mut self, grace: Duration) -> String {
        let status = self.exit.borrow().map(|status| format!("({status})"));
        self.group.terminate();
        self.wait_for_end(grace).await;
        self.group.kill();
        self.is_stopped = true;
        self.wait_for_end(FAILURE_GRACE).await;
        self.output.last(FINAL_LINES).into_iter().chain(status).collect::<Vec<_>>().join("\n")
    }

    async fn wait_for_end(&mut self, limit: Duration) {
        let ended = async {
            while self.readers.join_next().await.is_some() {}
            self.exit.wait_for(Option::is_some).await.ok();
            while self.group.is_running() {
                sleep(END_POLL).await;
            }
        };
        timeout(limit, ended).await.ok();
    }
}

/// For an error, an interruption or a panic. It blocks, since the program may exit right afterwards.
impl Drop for Process {
    fn drop(&mut self) {
        if self.is_stopped {
            return;
        }
        self.group.terminate();
        let deadline = Instant::now() + STOP_GRACE;
        while self.group.is_running() && Instant::now() < deadline {
            std::thread::sleep(END_POLL);
        }
        self.group.kill();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
    use tokio::sync::mpsc;

    use super::*;

    fn start(command: &str) -> (Process, impl AsyncFnMut() -> String + use<>) {
        let (sender, mut lines) = mpsc::unbounded_channel();
        let process =
            Process::start(command, Arc::new(move |line| _ = sender.send(line.to_owned()))).unwrap();
        (process, async move || timeout(Duration::from_secs(60), lines.recv()).await.unwrap().unwrap())
    }

    #[tokio::test]
    async fn a_failed_command_gives_its_output_and_status() {
        let (process, _) = start("echo it broke&& exit 7");
        process.exit().wait_for(Option::is_some).await.unwrap();
        assert!(process.has_failed());
        let output = process.final_output().await;
        assert!(output.starts_with("it broke\n(exit ") && output.ends_with(": 7)"), "{output}");
    }

    #[tokio::test]
    async fn a_piped_command_is_talked_to() {
        let (process, mut input, output) = Process::start_piped("sort").unwrap();
        input.write_all(b"b\r\na\r\n").await.unwrap();
        drop(input);
        assert_eq!(BufReader::new(output).lines().next_line().await.unwrap().unwrap(), "a");
        assert!(process.final_output().await.ends_with(": 0)"));
    }

    #[tokio::test]
    async fn output_is_known_by_its_time() {
        let before = Instant::now();
        let (process, mut next_line) = start("echo first&& sort");
        assert_eq!(next_line().await, "first");
        let lines = process.output_since(before);
        assert_eq!(lines.iter().map(|line| &line.text).collect::<Vec<_>>(), ["first"]);
        assert!(process.output_since(lines[0].at + Duration::from_nanos(1000)).is_empty());
    }

    #[cfg(unix)]
    #[tokio::test(flavor = "multi_thread")]
    async fn a_panic_lets_the_command_clean_up() {
        let folder = tempfile::tempdir().unwrap();
        let mark = folder.path().join("mark");
        let clean_up = format!("echo stopping; touch {}; exit", mark.display());
        let (process, mut next_line) = start(&format!("trap '{clean_up}' TERM; echo ready; read -r line"));
        next_line().await;
        let panicked = std::panic::catch_unwind(std::panic::AssertUnwindSafe(move || {
            let _owned = process;
            panic!("on purpose");
        }));
        assert!(panicked.is_err() && mark.exists());
    }
}
