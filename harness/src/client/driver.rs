//! A running driver: its hello, and the lines to and from it.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::process::{ChildStdin, ChildStdout};
use tokio::sync::mpsc;
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::protocol::{Hello, HelloError, Order, ReportLine};
use super::values::in_ascii;
use crate::decode::json::{parse, shorten, without_byte_order_mark};
use crate::engine::process::{Process, SpawnError};
use crate::limits::MAX_REPLY_BYTES;

const MAX_LINE_BYTES: usize = MAX_REPLY_BYTES;
const MAX_UNCLAIMED_BYTES: usize = 1 << 20;

#[derive(Debug, thiserror::Error)]
pub enum DriverError {
    #[error(transparent)]
    Spawn(#[from] SpawnError),
    #[error(
        "the driver wrote no line within {}. Its first line must be a hello, on standard output, and flushed. \
         If it is only slow to start, raise --start-timeout\n{output}",
        humantime::format_duration(*.waited)
    )]
    NoHello { waited: Duration, output: String },
    #[error("the driver ended before it wrote its hello\n{output}")]
    EndedBeforeHello { output: String },
    #[error("the driver cannot be used: {cause}\n{line}")]
    BadHello { cause: HelloError, line: String },
    #[error("the driver ended at its first call\n{output}")]
    EndedAtFirstCall { output: String },
    #[error(
        "the driver wrote its hello, and then neither made a call nor reported one within {}. It must act on \
         each line of standard input as it comes\n{output}",
        humantime::format_duration(*.waited)
    )]
    Idle { waited: Duration, output: String },
    #[error(
        "the driver makes its calls, but reported no result and no error within {}. It must write each \
         report as one line of JSON with the call's `id`, and flush standard output\n{output}",
        humantime::format_duration(*.waited)
    )]
    NoReports { waited: Duration, output: String },
    #[error("cannot listen on 127.0.0.1: {0}")]
    NoPort(#[from] std::io::Error),
}

/// What all lives of a driver have written on standard output.
#[derive(Debug, Default)]
pub struct Written {
    pub reports: usize,
    /// Lines that are no reports.
    pub strays: usize,
    pub first_stray: Option<String>,
}

#[derive(Default)]
struct Routes {
    by_id: HashMap<String, mpsc::Sender<ReportLine>>,
    /// A promise may report before the value that names it does. With the size of each line.
    unclaimed: VecDeque<(ReportLine, usize)>,
    unclaimed_bytes: usize,
}

/// Shared by the cases that run side by side.
pub struct Lines {
    /// `None` ends the driver's input.
    orders: mpsc::UnboundedSender<Option<String>>,
    routes: Mutex<Routes>,
    ended: CancellationToken,
}

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub async fn start(
    command: &str,
    waited: Duration,
    written: Arc<Mutex<Written>>,
) -> Result<(Process, Hello, Arc<Lines>), DriverError> {
    let (process, stdin, stdout) = Process::start_piped(command)?;
    let mut stdout = BufReader::new(stdout);
    let line = match timeout(waited, next_line(&mut stdout)).await {
        Ok(Some(line)) => line,
        Ok(None) => return Err(DriverError::EndedBeforeHello { output: process.final_output().await }),
        Err(_) => return Err(DriverError::NoHello { waited, output: process.stop().await }),
    };
    let hello = Hello::parse(&parse(without_byte_order_mark(&line)).unwrap_or_default())
        .map_err(|cause| DriverError::BadHello { cause, line: sample(&line) })?;
    let (orders, queued) = mpsc::unbounded_channel();
    let lines = Arc::new(Lines { orders, routes: Mutex::default(), ended: CancellationToken::new() });
    tokio::spawn(write_orders(stdin, queued));
    tokio::spawn(lines.clone().read_reports(stdout, written));
    Ok((process, hello, lines))
}

impl Lines {
    /// Gives the line that is sent.
    pub fn send(&self, order: &Order) -> String {
        let line = serde_json::json!(order).to_string();
        // A driver's input may have another encoding, and some readers end a line at U+2028.
        self.orders.send(Some(in_ascii(&line) + "\n")).ok();
        line
    }

    pub fn end_input(&self) {
        self.orders.send(None).ok();
    }

    /// Sends the reports with this id, and those of its promises and iterables, to this case.
    pub fn route(&self, id: String, case: mpsc::Sender<ReportLine>) {
        locked(&self.routes).by_id.insert(id, case);
    }

    pub fn forget_finished_cases(&self) {
        locked(&self.routes).by_id.retain(|_, case| !case.is_closed());
    }

    pub async fn ended(&self) {
        self.ended.cancelled().await;
    }

    pub fn has_ended(&self) -> bool {
        self.ended.is_cancelled()
    }

    async fn read_reports(self: Arc<Self>, mut stdout: BufReader<ChildStdout>, written: Arc<Mutex<Written>>) {
        while let Some(line) = next_line(&mut stdout).await {
            let Some(report) = parse(&line).ok().and_then(ReportLine::new) else {
                let mut written = locked(&written);
                written.strays += 1;
                written.first_stray.get_or_insert_with(|| sample(&line));
                continue;
            };
            locked(&written).reports += 1;
            let routed = locked(&self.routes).deliver(report, line.len());
            for (case, report) in routed {
                case.send(report).await.ok();
            }
        }
        self.ended.cancel();
    }
}

impl Routes {
    /// This report with its case, followed by the earlier ones that it gives a case.
    fn deliver(&mut self, report: ReportLine, bytes: usize) -> Vec<(mpsc::Sender<ReportLine>, ReportLine)> {
        let Some(case) = self.by_id.get(&report.id).cloned() else {
            self.unclaimed.push_back((report, bytes));
            self.unclaimed_bytes += bytes;
            while self.unclaimed_bytes > MAX_UNCLAIMED_BYTES {
                self.unclaimed_bytes -= self.unclaimed.pop_front().map_or(0, |(_, bytes)| bytes);
            }
            return Vec::new();
        };
        let (mut ready, mut routed) = (VecDeque::from([report]), Vec::new());
        while let Some(report) = ready.pop_front() {
            for child in report.children() {
                let (early, others): (VecDeque<_>, _) =
                    self.unclaimed.drain(..).partition(|(it, _)| it.id == child);
                self.unclaimed = others;
                self.unclaimed_bytes -= early.iter().map(|(_, bytes)| bytes).sum::<usize>();
                ready.extend(early.into_iter().map(|(report, _)| report));
                self.by_id.insert(child, case.clone());
            }
            routed.push((case.clone(), report));
        }
        routed
    }
}

async fn write_orders(mut stdin: ChildStdin, mut orders: mpsc::UnboundedReceiver<Option<String>>) {
    while let Some(Some(line)) = orders.recv().await {
        if stdin.write_all(line.as_bytes()).await.and(stdin.flush().await).is_err() {
            break;
        }
    }
}

/// The next line that is not blank. One that is too long comes in pieces, none of which is a report.
async fn next_line(stdout: &mut BufReader<ChildStdout>) -> Option<Vec<u8>> {
    let mut line = Vec::new();
    while line.trim_ascii().is_empty() {
        line.clear();
        stdout
            .take(MAX_LINE_BYTES as u64)
            .read_until(b'\n', &mut line)
            .await
            .ok()
            .filter(|&read| read > 0)?;
    }
    Some(line)
}

fn sample(line: &[u8]) -> String {
    shorten(String::from_utf8_lossy(line).trim())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_promise_that_reports_before_its_parent_is_delivered_after_it() {
        let mut routes = Routes::default();
        routes.by_id.insert("call".into(), mpsc::channel(1).0);
        let mut deliver = |line| -> Vec<String> {
            routes.deliver(ReportLine::new(line).unwrap(), 1).into_iter().map(|(_, it)| it.id).collect()
        };
        assert!(deliver(json!({"id": "inner", "value": 1})).is_empty());
        assert!(deliver(json!({"id": "outer", "value": {"$async": "inner"}})).is_empty());
        assert!(deliver(json!({"id": "other", "end": true})).is_empty());
        assert_eq!(
            deliver(json!({"id": "call", "value": {"a": {"$async": "outer"}}})),
            ["call", "outer", "inner"]
        );
        assert_eq!(deliver(json!({"id": "inner", "end": true})), ["inner"]);
    }
}
