//! Progress on standard error: a bar on a terminal, and now and then a plain line elsewhere.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const PLAIN_INTERVAL: Duration = Duration::from_secs(5);

pub struct Progress {
    bar: ProgressBar,
    unit: &'static str,
    last_line: Mutex<Instant>,
}

impl Progress {
    pub fn new(total: usize, unit: &'static str) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {prefix}  {wide_msg}");
        let bar = ProgressBar::new(total as u64)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
            .with_prefix(unit)
            .with_finish(ProgressFinish::AndClear);
        Self { bar, unit, last_line: Mutex::new(Instant::now()) }
    }

    /// A line that stays.
    pub fn announce(&self, line: &str) {
        self.bar.suspend(|| anstream::eprintln!("{line}"));
    }

    pub fn show(&self, done: usize, status: String) {
        let total = self.bar.length().unwrap_or_default();
        let done = total.min(done as u64);
        let mut last_line = self.last_line.lock().unwrap_or_else(PoisonError::into_inner);
        if self.bar.is_hidden() && last_line.elapsed() >= PLAIN_INTERVAL {
            *last_line = Instant::now();
            anstream::eprintln!("{done}/{total} {}, {status}", self.unit);
        }
        self.bar.set_position(done);
        self.bar.set_message(status);
    }
}
