//! Starts the command of `--start`, and waits until it serves.

mod candidates;
mod readiness;
mod urls;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use tokio::sync::mpsc;

use super::process::{LineListener, Process, SpawnError};
use crate::drive::{Address, Client, Options, TrustError};
use candidates::{Candidates, Found};
pub use readiness::Expected;

/// Nothing announces that a port has opened.
const POLL: Duration = Duration::from_millis(10);
/// After this long, the user is told what is being waited for.
const NOTICE_DELAY: Duration = Duration::from_secs(15);
const MAX_UNREAD_URLS: usize = 256;

pub type LaunchError = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("--start: {0}")]
    Spawn(#[from] SpawnError),
    #[error("something already listens at {authority}; stop it, or leave out --start")]
    PortInUse { authority: String },
    #[error(transparent)]
    Trust(#[from] TrustError),
    #[error("--start: the command ended before it served: {lack}. {}", ending(output))]
    Ended { lack: Lack, output: String },
    #[error(
        "--start: after {} (--start-timeout), {lack}. {}{}",
        humantime::format_duration(*patience),
        lack.advice(),
        ending(output)
    )]
    TimedOut { patience: Duration, lack: Lack, output: String },
}

fn ending(output: &str) -> String {
    if output.is_empty() { "It printed nothing.".into() } else { format!("Its output ends:\n{output}") }
}

/// What a command that does not serve yet is waited for.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Lack {
    #[error("it has printed no URL")]
    NoUrl,
    #[error("it has printed only URLs that are not on this machine, such as one at {authority}")]
    NoLocalUrl { authority: String },
    #[error("nothing listens at {authority}")]
    NoListener { authority: String },
    #[error("{authority} accepts connections, but gives no answer")]
    NoAnswer { authority: String },
    #[error("{authority} answers {status}")]
    Unavailable { authority: String, status: u16 },
    #[error("no router answers at {authority}")]
    NoRouter { authority: String },
}

impl Lack {
    /// Whole sentences, each with a space after it.
    pub fn advice(&self) -> &'static str {
        match self {
            Self::NoUrl => {
                "Pass --url, or print the URL and flush the output: many programs hold back what they \
                 print to a pipe. "
            }
            Self::NoLocalUrl { .. } => "Pass --url. ",
            _ => "",
        }
    }
}

pub enum StartEvent<'a> {
    /// A loopback URL, whose query may hold a secret.
    PrintedUrl(&'a Address),
    StillWaiting(&'a Lack),
}

pub type StartObserver = Arc<dyn Fn(StartEvent) + Send + Sync>;

#[derive(Clone)]
pub struct Launcher {
    /// Where the server will listen, if not at a URL that it prints.
    pub address: Option<Address>,
    pub expected: Expected,
    command: String,
    patience: Duration,
    observer: StartObserver,
    /// What the first start ended with. A restart waits for nothing better.
    first: OnceLock<Box<Found>>,
}

impl Launcher {
    pub fn new(command: String, patience: Duration, observer: StartObserver) -> Self {
        Self {
            address: None,
            expected: Expected::Router,
            command,
            patience,
            observer,
            first: OnceLock::new(),
        }
    }

    pub async fn check_port_is_free(&self, options: &Options, limit: Duration) -> Result<(), StartError> {
        match &self.address {
            Some(address) if client_for(address, options)?.is_listening(limit).await => {
                Err(StartError::PortInUse { authority: address.authority().into() })
            }
            _ => Ok(()),
        }
    }

    /// If the server answers but is not what is expected, this succeeds too: the preflight says what is wrong.
    pub async fn start(&self, options: &Options) -> Result<(Process, Address), StartError> {
        let (sender, mut printed) = mpsc::channel(MAX_UNREAD_URLS);
        let mut process = Process::start(&self.command, self.listener(sender))?;
        let mut candidates =
            Candidates::new(self.expected.usual_prefixes(), options, self.first.get().map(Box::as_ref));
        if let Some(address) = &self.address {
            candidates.add_given(address)?;
        }
        let (started, mut tries) = (Instant::now(), FuturesUnordered::new());
        let mut is_notice_due = self.first.get().is_none();
        let has_ended = loop {
            // Asked first, so that all that it printed has been read when this is true.
            let is_silent = process.has_closed_output();
            while let Ok(address) = printed.try_recv() {
                if self.address.is_none() {
                    candidates.add_printed(&address)?;
                }
            }
            let is_late = started.elapsed() >= self.patience;
            if process.has_failed() || is_silent && candidates.is_empty() {
                break true;
            } else if let Some(found) = candidates.found(is_late) {
                let address = self.address.clone().unwrap_or_else(|| found.address.clone());
                self.first.get_or_init(|| found.into());
                return Ok((process, address));
            } else if is_late {
                break false;
            } else if started.elapsed() >= NOTICE_DELAY && std::mem::take(&mut is_notice_due) {
                (self.observer)(StartEvent::StillWaiting(&candidates.lack()));
            }
            for (index, client) in candidates.take_due()? {
                tries.push(async move { (index, self.expected.ask(&client, self.patience).await) });
            }
            tokio::select! {
                Some((index, answer)) = tries.next() => candidates.record(index, answer),
                () = tokio::time::sleep(POLL) => {}
            }
        };
        drop(tries);
        let output = if has_ended { process.final_output().await } else { process.stop().await };
        let lack = candidates.lack();
        Err(match has_ended {
            true => StartError::Ended { lack, output },
            false => StartError::TimedOut { patience: self.patience, lack, output },
        })
    }

    /// Stops looking once the server is up. Later URLs in a log are those of the cases.
    fn listener(&self, sender: mpsc::Sender<Address>) -> LineListener {
        let observer = self.observer.clone();
        Arc::new(move |line| {
            if sender.is_closed() {
                return;
            }
            for address in urls::in_line(line).iter().map(readiness::without_call) {
                if address.is_loopback() {
                    observer(StartEvent::PrintedUrl(&address));
                }
                sender.try_send(address).ok();
            }
        })
    }
}

fn client_for(address: &Address, options: &Options) -> Result<Arc<Client>, StartError> {
    Ok(Client::new(address.clone(), None, options.clone())?)
}
