//! The programs under measurement.

use std::net::SocketAddr;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};

use crate::Result;

/// Without its last flag this server waits on purpose before each request.
pub const OFFICIAL: [&str; 5] =
    ["node", "fixtures/official/server.mjs", "--listen", "127.0.0.1:0", "--instant-context"];
/// Servers get one core, and `ci/bench` gives the load generator the other.
pub const SERVER_CORE: &str = "0";
const BOTH_CORES: &str = "0,1";

pub struct Server {
    pub address: SocketAddr,
    child: tokio::process::Child,
}

impl Server {
    pub async fn reference(harness: &str) -> Result<Self> {
        Self::start(&[harness, "serve", "--listen", "127.0.0.1:0"]).await
    }

    /// One of the servers in this program.
    pub async fn own(arguments: &[&str]) -> Result<Self> {
        Self::start(&[&[&*std::env::current_exe()?.to_string_lossy()], arguments].concat()).await
    }

    pub async fn start(command: &[&str]) -> Result<Self> {
        let mut pinned = tokio::process::Command::new("taskset");
        pinned.args(["-c", SERVER_CORE]).args(command).env("NODE_ENV", "production");
        let mut child = pinned.stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
        let mut output = BufReader::new(child.stdout.as_mut().ok_or("no output")?.take(4096));
        let mut line = String::new();
        tokio::time::timeout(Duration::from_secs(60), output.read_line(&mut line)).await??;
        let address: SocketAddr = line.split('/').nth(2).ok_or("the server printed no URL")?.parse()?;
        if !address.ip().is_loopback() {
            return Err("load goes to loopback only".into());
        }
        Ok(Self { address, child })
    }

    fn proc_path(&self, name: &str) -> Result<String> {
        Ok(format!("/proc/{}/{name}", self.child.id().ok_or("the server has ended")?))
    }

    pub fn resident_megabytes(&self) -> Result<f64> {
        let status = std::fs::read_to_string(self.proc_path("status")?)?;
        let size =
            status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("the server has ended")?;
        Ok(megabytes(size.trim_end_matches("kB").trim().parse()?))
    }

    /// How long its threads have run, in its own code and in the kernel.
    pub fn processor_time(&self) -> Result<Duration> {
        let of_thread = |thread: std::io::Result<std::fs::DirEntry>| {
            let figures = std::fs::read_to_string(thread?.path().join("schedstat"))?;
            Ok(Duration::from_nanos(figures.split(' ').next().unwrap_or_default().parse()?))
        };
        std::fs::read_dir(self.proc_path("task")?)?.map(of_thread).sum()
    }

    pub fn open_files(&self) -> Result<usize> {
        Ok(std::fs::read_dir(self.proc_path("fd")?)?.count())
    }
}

fn megabytes(kibibytes: f64) -> f64 {
    kibibytes * 1024.0 / 1e6
}

/// One whole run of the harness, from its start to its exit.
pub struct Measured {
    pub seconds: f64,
    pub peak_megabytes: f64,
    pub report: serde_json::Value,
}

pub fn measure(harness: &str, arguments: &[&str]) -> Result<Measured> {
    let folder = tempfile::tempdir()?;
    let (peak, report) = (folder.path().join("peak"), folder.path().join("report"));
    let mut command = Command::new("taskset");
    command.args(["-c", BOTH_CORES, "time", "-f", "%M", "-o"]).arg(&peak).arg(harness).args(arguments);
    let started = Instant::now();
    let output = command.arg(format!("--report=json={}", report.display())).output()?;
    let seconds = started.elapsed().as_secs_f64();
    if !output.status.success() {
        let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        return Err(format!("{arguments:?} failed: {printed}").into());
    }
    let peak_megabytes = megabytes(std::fs::read_to_string(peak)?.trim().parse()?);
    Ok(Measured { seconds, peak_megabytes, report: serde_json::from_slice(&std::fs::read(report)?)? })
}
