//! What the command line does while the command of `--start` comes up.

use std::io::Write;
use std::sync::Arc;

use crate::engine::launch::{StartEvent, StartObserver};
use crate::report::Redactor;
use crate::report::text::printable;

/// Learns the secrets in printed URLs, and tells the user what a slow start is waiting for.
pub fn start_observer(redactor: &Redactor) -> StartObserver {
    let redactor = redactor.clone();
    Arc::new(move |event| match event {
        StartEvent::PrintedUrl(address) => redactor.add_address(address),
        StartEvent::StillWaiting(lack) => {
            let line = format!("Still waiting for --start: {lack}. {}", lack.advice());
            writeln!(anstream::stderr(), "{}", printable(line.trim_end())).ok();
        }
    })
}
