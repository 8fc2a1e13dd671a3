//! On Linux and macOS a command runs in `sh`, as the leader of a new process group.

use std::io::{self, Write};
use std::os::fd::OwnedFd;
use std::process::{ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};
use tokio::process::{Child, Command};
use tokio::sync::watch;

/// Ends the group if its input closes before a line comes, which means that the harness was killed.
const GUARD_SCRIPT: &str =
    r#"read -r line || { kill -s TERM -- "-$1" && sleep 3 && kill -s KILL -- "-$1"; }"#;

pub fn shell(command: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", command]).process_group(0);
    shell
}

pub struct Group {
    id: Pid,
    guard_input: Option<io::PipeWriter>,
}

impl Group {
    pub fn new(mut leader: Child, exit: watch::Sender<Option<ExitStatus>>) -> io::Result<Self> {
        let id = leader.id().and_then(|id| Pid::from_raw(id.try_into().ok()?));
        let id = id.ok_or(io::Error::from(io::ErrorKind::NotFound))?;
        tokio::spawn(async move { exit.send_replace(leader.wait().await.ok()) });
        Ok(Self { id, guard_input: start_guard(id).ok() })
    }

    pub fn terminate(&self) {
        kill_process_group(self.id, Signal::TERM).ok();
        // A process that has been stopped handles no signal until it continues.
        kill_process_group(self.id, Signal::CONT).ok();
    }

    pub fn kill(&mut self) {
        kill_process_group(self.id, Signal::KILL).ok();
        self.guard_input.take().map(|mut input| input.write_all(b"\n"));
    }

    pub fn is_running(&self) -> bool {
        test_kill_process_group(self.id).is_ok() && !has_only_zombies(self.id)
    }
}

fn start_guard(group: Pid) -> io::Result<io::PipeWriter> {
    let (reader, writer) = io::pipe()?;
    let mut guard = shell(GUARD_SCRIPT);
    guard.args(["sh", &group.as_raw_nonzero().to_string()]);
    guard.stdin(OwnedFd::from(reader)).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    Ok(writer)
}

/// In a container with no init process, nothing collects an orphan that has ended.
fn has_only_zombies(group: Pid) -> bool {
    // Counted from the field that follows the name in /proc/PID/stat.
    const STATE: usize = 0;
    const GROUP: usize = 2;
    const THREADS: usize = 17;
    let group = group.as_raw_nonzero().to_string();
    let is_zombie = |entry: std::fs::DirEntry| {
        let stat = std::fs::read_to_string(entry.path().join("stat")).ok()?;
        let fields: Vec<&str> = stat.rsplit_once(") ")?.1.split(' ').collect();
        (*fields.get(GROUP)? == group).then(|| fields[STATE] == "Z" && fields.get(THREADS) == Some(&"1"))
    };
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    let mut members = entries.filter_map(is_zombie).peekable();
    members.peek().is_some() && members.all(|is_zombie| is_zombie)
}
