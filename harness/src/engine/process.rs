//! The server that `--start` runs: its process group, its URL and the end of its output.

use std::collections::VecDeque;
use std::process::Stdio;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader};
use tokio::process::Command;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::timeout;

use crate::drive::Address;

const KEPT_LINES: usize = 20;
const MAX_LINE_BYTES: u64 = 4096;
/// How long a server may take to stop by itself before it is killed.
const STOP_GRACE: Duration = Duration::from_secs(1);

pub struct Process {
    id: u32,
    exit: watch::Receiver<Option<String>>,
    printed_url: watch::Receiver<Option<Address>>,
    output: Arc<Mutex<VecDeque<String>>>,
    readers: JoinSet<()>,
    is_killed: bool,
}

impl Process {
    pub fn start(command: &str) -> Result<Self, String> {
        let mut child = shell(command)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .map_err(|error| format!("--start: cannot run a shell: {error}"))?;
        let id = child.id().ok_or("--start: the command ended at once")?;
        let (url_sender, printed_url) = watch::channel(None);
        let (exit_sender, exit) = watch::channel(None);
        let (output, mut readers) = (Arc::default(), JoinSet::new());
        if let (Some(stdout), Some(stderr)) = (child.stdout.take(), child.stderr.take()) {
            readers.spawn(read_output(stdout, Arc::clone(&output), url_sender.clone()));
            readers.spawn(read_output(stderr, Arc::clone(&output), url_sender));
        }
        tokio::spawn(async move {
            let status = child.wait().await;
            exit_sender
                .send_replace(Some(status.map_or_else(|error| error.to_string(), |it| it.to_string())));
        });
        Ok(Self { id, exit, printed_url, output, readers, is_killed: false })
    }

    /// `None` once nothing can print any more.
    pub async fn printed_url(&mut self) -> Option<Address> {
        self.printed_url.wait_for(Option::is_some).await.ok()?.clone()
    }

    /// Whether the command has ended in a way that no launcher of a background server would.
    pub fn has_failed(&self) -> bool {
        self.exit.borrow().as_ref().is_some_and(|status| !status.ends_with(": 0"))
    }

    pub fn exit(&self) -> watch::Receiver<Option<String>> {
        self.exit.clone()
    }

    /// Waits a moment for the whole group to end. Its pipes close when its last process is gone.
    async fn let_it_end(&mut self) {
        let ended = async {
            while self.readers.join_next().await.is_some() {}
            self.exit.wait_for(Option::is_some).await.ok();
        };
        timeout(STOP_GRACE, ended).await.ok();
    }

    /// As `stop`, for a server that has failed. It may close its port before it has printed why.
    pub async fn final_output(mut self) -> String {
        self.let_it_end().await;
        self.stop().await
    }

    /// Ends the whole group, and gives the last lines that it printed.
    pub async fn stop(mut self) -> String {
        let status = self.exit.borrow().clone();
        signal_group(self.id, false);
        self.let_it_end().await;
        signal_group(self.id, true);
        self.is_killed = true;
        self.let_it_end().await;
        let output = self.output.lock().unwrap_or_else(PoisonError::into_inner);
        output
            .iter()
            .cloned()
            .chain(status.map(|status| format!("({status})")))
            .collect::<Vec<_>>()
            .join("\n")
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if !self.is_killed {
            signal_group(self.id, true);
        }
    }
}

async fn read_output(
    pipe: impl AsyncRead + Unpin,
    output: Arc<Mutex<VecDeque<String>>>,
    url: watch::Sender<Option<Address>>,
) {
    let (mut reader, mut bytes) = (BufReader::new(pipe), Vec::new());
    while matches!((&mut reader).take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).await, Ok(1..)) {
        let line = anstream::adapter::strip_str(String::from_utf8_lossy(&bytes).trim_end()).to_string();
        bytes.clear();
        if url.borrow().is_none()
            && let Some(address) = first_url(&line)
        {
            url.send_replace(Some(address));
        }
        let mut output = output.lock().unwrap_or_else(PoisonError::into_inner);
        output.push_back(line);
        if output.len() > KEPT_LINES {
            output.pop_front();
        }
    }
}

fn first_url(line: &str) -> Option<Address> {
    let start = ["http://", "https://"].iter().filter_map(|scheme| line.find(scheme)).min()?;
    let url = line[start..].split(|char: char| char.is_whitespace() || "\"'`<>()".contains(char)).next()?;
    Address::parse(url.trim_end_matches(['.', ',', ';', ':', '!'])).ok()
}

#[cfg(unix)]
fn shell(command: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", command]).process_group(0);
    shell
}

#[cfg(unix)]
fn signal_group(leader: u32, is_final: bool) {
    use rustix::process::{Pid, Signal, kill_process_group};
    let group = i32::try_from(leader).ok().and_then(Pid::from_raw);
    group.map(|group| kill_process_group(group, if is_final { Signal::KILL } else { Signal::TERM }));
}

#[cfg(windows)]
fn shell(command: &str) -> Command {
    let mut shell = Command::new("cmd");
    shell.arg("/C").raw_arg(command);
    shell
}

#[cfg(windows)]
fn signal_group(leader: u32, _is_final: bool) {
    std::process::Command::new("taskkill").args(["/T", "/F", "/PID", &leader.to_string()]).output().ok();
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_is_found_among_other_words() {
        for line in [
            "listening on http://127.0.0.1:3000/trpc.",
            r#"{"msg":"at http://127.0.0.1:3000/trpc","level":30}"#,
            "ready (http://0.0.0.0:3000/trpc) and https://other.example",
        ] {
            assert_eq!(first_url(line).unwrap().to_string(), "http://127.0.0.1:3000/trpc");
        }
        assert_eq!(first_url("compiling"), None);
    }
}
