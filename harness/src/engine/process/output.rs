//! The most recent lines that a command has printed, without colour codes.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use tokio::io::{AsyncBufReadExt, AsyncRead, BufReader};
use tokio::time::timeout;

const KEPT_LINES: usize = 2000;
const MAX_LINE_BYTES: usize = 4096;
/// After this long, the listener is also given a line that has no end yet.
const UNFINISHED_LINE_DELAY: Duration = Duration::from_millis(500);

pub type LineListener = Arc<dyn Fn(&str) + Send + Sync>;

#[derive(Clone, Debug, PartialEq)]
pub struct OutputLine {
    /// When it was read.
    pub at: Instant,
    pub text: String,
}

#[derive(Clone)]
pub struct Output {
    lines: Arc<Mutex<VecDeque<OutputLine>>>,
    listener: Option<LineListener>,
}

impl Output {
    pub fn new(listener: Option<LineListener>) -> Self {
        Self { lines: Arc::default(), listener }
    }

    pub fn since(&self, since: Instant) -> Vec<OutputLine> {
        self.lines().iter().filter(|line| line.at >= since).cloned().collect()
    }

    pub fn last(&self, count: usize) -> Vec<String> {
        let lines = self.lines();
        lines.iter().skip(lines.len().saturating_sub(count)).map(|line| line.text.clone()).collect()
    }

    /// Reads the pipe until it closes.
    pub async fn read(self, pipe: impl AsyncRead + Unpin) {
        let (mut reader, mut line) = (BufReader::new(pipe), Vec::new());
        loop {
            if !line.is_empty() && timeout(UNFINISHED_LINE_DELAY, reader.fill_buf()).await.is_err() {
                self.tell(&plain_text(&line));
            }
            let Ok(bytes @ [_, ..]) = reader.fill_buf().await else { break };
            for part in bytes.split_inclusive(|&byte| byte == b'\n') {
                line.extend(part.iter().take((MAX_LINE_BYTES + 1).saturating_sub(line.len())));
                if part.ends_with(b"\n") {
                    self.keep(&std::mem::take(&mut line));
                }
            }
            let length = bytes.len();
            reader.consume(length);
        }
        if !line.is_empty() {
            self.keep(&line);
        }
    }

    fn keep(&self, line: &[u8]) {
        let text = plain_text(line);
        let mut lines = self.lines();
        if lines.len() == KEPT_LINES {
            lines.pop_front();
        }
        // Under the lock, so that a secret in the line is known before anyone can show the line.
        self.tell(&text);
        lines.push_back(OutputLine { at: Instant::now(), text });
    }

    fn tell(&self, text: &str) {
        if let Some(listener) = &self.listener {
            listener(text);
        }
    }

    fn lines(&self) -> MutexGuard<'_, VecDeque<OutputLine>> {
        self.lines.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn plain_text(line: &[u8]) -> String {
    let text = String::from_utf8_lossy(&line[..line.len().min(MAX_LINE_BYTES)]);
    let mark = if line.len() > MAX_LINE_BYTES { "…" } else { "" };
    anstream::adapter::strip_str(&text).to_string().trim_end().to_owned() + mark
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn lines_are_plain_and_bounded() {
        let output = Output::new(None);
        let printed =
            format!("{}\x1b[32mgreen\x1b[0m\r\n{}\nno end", "old\n".repeat(5000), "x".repeat(50_000));
        output.clone().read(printed.as_bytes()).await;
        assert_eq!(output.last(3), ["green".into(), "x".repeat(MAX_LINE_BYTES) + "…", "no end".into()]);
        assert_eq!(output.last(usize::MAX).len(), KEPT_LINES);
    }
}
