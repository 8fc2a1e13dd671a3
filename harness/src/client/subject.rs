//! A driver as the runner and the crash tracer see it.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, try_join_all};
use tokio::time::timeout;

use super::driver::{self, DriverError, Lines, Written, locked};
use super::hopeless::Hopeless;
use super::load::ClientSuite;
use super::protocol::Hello;
use super::run::{Outcome, Trial, run};
use super::script::{ErrorShape, Script, Step};
use crate::engine::process::Process;
use crate::engine::{Finished, Liveness, Stop, Subject, fresh_key};
use crate::judge::Verdict;
use crate::judge::client::CallType;
use crate::suite::Case;
use crate::suite::codes::ERROR_CODES;
use crate::suite::format::Transport;
use crate::suite::skip::Skip;
use crate::suite::unfit::{Ability, Unfit};
use crate::trace::Trace;

/// How long a driver may take to exit at the end of its input.
const EXIT_GRACE: Duration = Duration::from_secs(3);
/// One link may be broken. If a second one does nothing either, the driver is at fault.
const LINKS_TRIED_FIRST: usize = 2;

/// Something odd about a driver that does not stop the run.
#[derive(Debug, thiserror::Error)]
pub enum Note {
    #[error(
        "the driver's hello has the name {0:?}, which this release does not know, so it had no effect; \
         docs/client.md lists the names"
    )]
    UnknownName(String),
    #[error(
        "the driver's standard output is for the protocol alone, but had {count} other lines, which were \
         ignored; send logs to standard error. The first: {first}"
    )]
    Strays { count: usize, first: String },
    #[error(
        "the driver did not exit within {} of the end of its input, so it was stopped",
        humantime::format_duration(*.0)
    )]
    DidNotExit(Duration),
}

#[derive(Clone)]
pub struct Options {
    pub command: String,
    pub timeout: Duration,
    pub start_timeout: Duration,
}

pub struct Driver {
    options: Options,
    process: Option<Process>,
    session: Session,
    written: Arc<Mutex<Written>>,
}

/// What a case needs of one life of the driver.
#[derive(Clone)]
struct Session {
    suite: Arc<ClientSuite>,
    lines: Arc<Lines>,
    hello: Arc<Hello>,
    timeout: Duration,
    /// A link on which the driver is known to react.
    working_link: Transport,
    /// How many cases this life has begun.
    cases: Arc<AtomicUsize>,
    hopeless: Arc<Mutex<Hopeless>>,
}

impl Driver {
    /// Starts the driver, and makes sure that it acts on what it is told.
    pub async fn start(options: Options, suite: Arc<ClientSuite>) -> Result<Self, DriverError> {
        let written = Arc::default();
        let (process, hello, lines) =
            driver::start(&options.command, options.start_timeout, Arc::clone(&written)).await?;
        let (links, timeout) = (hello.links.clone(), options.timeout);
        let session = Session {
            suite,
            lines,
            hello: hello.into(),
            timeout,
            working_link: links[0],
            cases: Arc::default(),
            hopeless: Arc::default(),
        };
        let mut driver = Self { options, process: Some(process), session, written };
        for link in links.into_iter().take(LINKS_TRIED_FIRST) {
            if driver.session.lines.has_ended() {
                driver.start_again().await?;
            }
            driver.session.working_link = link;
            // The first call may have a whole runtime to load.
            if driver.session.reacts_within(timeout * 2).await? {
                return driver.check_reports().await.map(|()| driver);
            }
        }
        let has_ended = driver.session.lines.has_ended();
        let output = driver.final_output().await.unwrap_or_default();
        Err(if has_ended {
            DriverError::EndedAtFirstCall { output }
        } else {
            DriverError::Idle { waited: timeout * 2, output }
        })
    }

    /// Without this, every case would wait in vain for a driver that does not flush.
    async fn check_reports(&mut self) -> Result<(), DriverError> {
        let (session, waited) = (&self.session, self.options.timeout);
        let has_reported = || locked(&self.written).reports > 0;
        let outcome = async |link, error| {
            let mut script = Script::one_call(session.simplest_type(link), error);
            script.steps.push(Step::Wait);
            session.try_out(&script, link, waited).await
        };
        outcome(session.working_link, None).await?;
        if !has_reported() {
            // The client may be at fault, if only results are lost, or only on one link.
            let error = || Some(ErrorShape::of(&ERROR_CODES[0]));
            let links = session.hello.links.iter();
            try_join_all(links.flat_map(|&link| [outcome(link, None), outcome(link, error())])).await?;
        }
        if session.lines.has_ended() {
            return self.start_again().await;
        }
        if has_reported() {
            return Ok(());
        }
        let stray = locked(&self.written).first_stray.clone();
        let output = stray.into_iter().chain(self.final_output().await).collect::<Vec<_>>().join("\n");
        Err(DriverError::NoReports { waited, output })
    }

    async fn start_again(&mut self) -> Result<(), DriverError> {
        if let Some(process) = self.process.take() {
            process.stop().await;
        }
        let Options { command, start_timeout, .. } = &self.options;
        let (process, _, lines) = driver::start(command, *start_timeout, self.written.clone()).await?;
        (self.process, self.session.lines, self.session.cases) = (Some(process), lines, Arc::default());
        Ok(())
    }

    pub fn hello(&self) -> &Hello {
        &self.session.hello
    }

    /// From now on, skips what builds on those of these basic cases that hung or crashed.
    pub fn learn_from(&self, basics: &[Finished]) {
        let Session { suite, hopeless, .. } = &self.session;
        let is_costly = |it: &&Finished| it.violation().is_some_and(|it| it.is_timeout() || it.is_crash());
        for case in basics.iter().filter(is_costly).map(|it| &it.case).filter(|case| suite.is_basic(case)) {
            if let ((link, transformer), Ok((_, needs))) = (suite.kind_of(case), suite.script(case, "key")) {
                locked(hopeless).add_basic(link, transformer, needs.uses);
            }
        }
    }

    /// Ends the driver's input and then the driver, and says what was odd about it.
    pub async fn stop(mut self) -> Vec<Note> {
        let mut notes = Vec::from_iter(self.hello().unknown.iter().cloned().map(Note::UnknownName));
        if let Some(process) = self.process.take() {
            self.session.lines.end_input();
            if timeout(EXIT_GRACE, process.exit().wait_for(Option::is_some)).await.is_err() {
                notes.push(Note::DidNotExit(EXIT_GRACE));
            }
            process.stop().await;
        }
        let written = locked(&self.written);
        notes.extend(written.first_stray.clone().map(|first| Note::Strays { count: written.strays, first }));
        notes
    }
}

impl Session {
    /// Whether the driver makes a simple call, or reports on it, rightly or wrongly.
    async fn reacts_within(&self, timeout: Duration) -> std::io::Result<bool> {
        let script = Script::one_call(self.simplest_type(self.working_link), None);
        Ok(self.try_out(&script, self.working_link, timeout).await?.has_reacted && !self.lines.has_ended())
    }

    fn simplest_type(&self, link: Transport) -> CallType {
        let only_subscribes =
            link == Transport::Sse || link == Transport::Ws && !self.hello.has(Ability::WsCalls);
        if only_subscribes { CallType::Subscription } else { CallType::Query }
    }

    /// Runs a script that is no case.
    async fn try_out(&self, script: &Script, link: Transport, timeout: Duration) -> std::io::Result<Outcome> {
        let (transformer, key) = (self.hello.transformers[0], &fresh_key());
        let trial = Trial { script, link, transformer, key, timeout, has_last_call: false };
        run(&trial, &self.lines, &self.hello).await
    }

    async fn liveness(&self) -> Liveness {
        match !self.lines.has_ended() && self.reacts_within(self.timeout).await.unwrap_or(true) {
            true => Liveness::Alive,
            false if self.lines.has_ended() => Liveness::Down,
            false => Liveness::Unresponsive,
        }
    }

    async fn judge(&self, case: &Case) -> Result<(Verdict, Trace), Unfit> {
        let key = &fresh_key();
        let (link, transformer) = self.suite.kind_of(case);
        self.hello.unfit(link, transformer).map_or(Ok(()), Err)?;
        // It was built when it was loaded, with a shorter key.
        let (script, needs) = self.suite.script(case, key).map_err(|_| Unfit::TooLarge)?;
        if let Some(&lacked) = needs.abilities.intersection(&self.hello.lacks).next() {
            return Err(Unfit::Ability(lacked));
        }
        locked(&self.hopeless).reason(case, link, transformer, &needs.uses).map_or(Ok(()), Err)?;
        self.cases.fetch_add(1, Relaxed);
        let trial =
            Trial { script: &script, link, transformer, key, timeout: self.timeout, has_last_call: true };
        let outcome = run(&trial, &self.lines, &self.hello).await;
        self.lines.forget_finished_cases();
        if self.lines.has_ended() && self.cases.load(Relaxed) == 1 {
            locked(&self.hopeless).add_crash(case, link);
        }
        let Outcome { verdict, trace, .. } = outcome.map_err(|error| Unfit::NoPort(error.kind()))?;
        Ok((verdict, trace))
    }
}

impl Subject for Driver {
    fn run_case(&self, case: Arc<Case>) -> BoxFuture<'static, (Finished, Liveness)> {
        let session = self.session.clone();
        async move {
            let started = Instant::now();
            let (verdict, trace) = session
                .judge(&case)
                .await
                .unwrap_or_else(|unfit| (Verdict::Skip(Skip::Client(unfit)), Trace::default()));
            let finished = Finished { trace, duration: started.elapsed(), ..Finished::new(case, verdict) };
            let liveness = if finished.has_failed() { session.liveness().await } else { Liveness::Alive };
            (finished, liveness)
        }
        .boxed()
    }

    fn timeout(&self) -> Duration {
        self.options.timeout
    }

    async fn outlives(&self, grace: Duration) -> bool {
        timeout(grace, self.session.lines.ended()).await.is_err()
            && self.session.liveness().await == Liveness::Alive
    }

    fn can_restart(&self) -> bool {
        true
    }

    async fn restart(&mut self) -> Result<(), Stop> {
        self.start_again().await.map_err(|error| Stop::RestartFailed(error.into()))
    }

    async fn final_output(&mut self) -> Option<String> {
        Some(self.process.take()?.final_output().await)
    }
}
