//! Carries out one script: orders the driver, plays the server, and waits for what must follow.

use std::collections::HashMap;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use super::driver::Lines;
use super::judge::{Expected, Judged, Setup};
use super::protocol::{Hello, Order, OrderedCall, ReportLine};
use super::script::{Call, Ending, Script, Step};
use super::server::PlayedServer;
use super::server::network::{Network, Output};
use crate::decode::Transformer;
use crate::judge::Verdict;
use crate::judge::client::{Awaited, CallType, Fault};
use crate::suite::format::Transport;
use crate::suite::unfit::Ability;
use crate::trace::{Record, Trace};

pub const PREFIX_START: &str = "/case-";
const QUEUED_REPORTS: usize = 64;
/// A client may pause for seconds before it connects again.
const TIMEOUTS_TO_RECONNECT: u32 = 2;
const PAUSE_BETWEEN_LAST_CALLS: Duration = Duration::from_millis(100);
/// How long the server outlives its case, so that the client is closed before it misses the server.
const LINGER: Duration = Duration::from_millis(200);

/// One script, on one kind of client.
pub struct Trial<'a> {
    pub script: &'a Script,
    pub link: Transport,
    pub transformer: Transformer,
    /// Unique in the run. It names the client, and is in its URL and in the ids of its calls.
    pub key: &'a str,
    pub timeout: Duration,
    /// Without it, the run ends with the last step, whatever is still due.
    pub has_last_call: bool,
}

pub struct Outcome {
    pub verdict: Verdict,
    pub trace: Trace,
    /// The client made a request, or the driver a report.
    pub has_reacted: bool,
}

struct Run<'a> {
    trial: &'a Trial<'a>,
    hello: &'a Hello,
    driver: &'a Lines,
    network: Network,
    server: PlayedServer<'a>,
    url: String,
    reports: (mpsc::Sender<ReportLine>, mpsc::Receiver<ReportLine>),
    /// How often each subscription has been seen to start again.
    resumes: HashMap<&'a str, usize>,
    is_open: bool,
    was_disconnected: bool,
    has_reacted: bool,
}

/// Fails only where this machine has no port to listen on.
pub async fn run(trial: &Trial<'_>, driver: &Lines, hello: &Hello) -> std::io::Result<Outcome> {
    let Trial { script, link, transformer, key, .. } = *trial;
    let network = Network::listen(script.split.map_or(usize::MAX, |size| size.0.get())).await?;
    let (prefix, scheme) =
        (format!("{PREFIX_START}{key}/trpc"), if link == Transport::Ws { "ws" } else { "http" });
    let mut run = Run {
        url: format!("{scheme}://{}{prefix}{}", network.address, script.url_suffix),
        server: PlayedServer::new(Setup { link, transformer, prefix: &prefix, script }, hello),
        reports: mpsc::channel(QUEUED_REPORTS),
        resumes: HashMap::new(),
        is_open: false,
        was_disconnected: false,
        has_reacted: false,
        trial,
        hello,
        driver,
        network,
    };
    let verdict = run.all_steps().await;
    let trace = std::mem::take(&mut run.server.trace);
    run.dispose();
    let Run { has_reacted, network, .. } = run;
    tokio::spawn(async move {
        tokio::time::sleep(LINGER).await;
        drop(network);
    });
    Ok(Outcome { verdict, trace, has_reacted })
}

/// Whether the steps that follow still apply.
enum Flow {
    Next,
    Finish,
}

impl<'a> Run<'a> {
    async fn all_steps(&mut self) -> Verdict {
        for (at, step) in self.trial.script.steps.iter().enumerate() {
            match self.step(step).await {
                Ok(Flow::Next) => {}
                Ok(Flow::Finish) => break,
                Err(violation) => return Verdict::failed(at + 1, violation),
            }
        }
        let finished = if self.trial.has_last_call { self.finish().await } else { Ok(()) };
        finished.map_or_else(|violation| Verdict::failed(0, violation), |()| Verdict::Pass)
    }

    async fn step(&mut self, step: &'a Step) -> Judged<Flow> {
        use Step::*;
        if matches!(
            step,
            Call(_) | Start(_) | Begin(_) | Abort(_) | Stop(_) | Close | Notice(_) | Drop(Ending::Cut) | Wait
        ) {
            self.wait_for_reports().await?;
        }
        self.was_disconnected |= matches!(step, Drop(_) | CloseWith(_) | Notice(_) | Refuse { .. });
        match step {
            Call(calls) | Start(calls) | Begin(calls) => {
                let names =
                    self.start(super::script::Call::list(calls, self.trial.link), matches!(step, Call(_)));
                if !matches!(step, Begin(_)) {
                    self.wait_for_calls(&names).await?;
                }
            }
            Arrived(names) => self.wait_for_calls(&names.0).await?,
            Abort(names) => names.0.iter().for_each(|name| self.cancel(name, |id| Order::Abort { id })),
            Stop(name) => self.cancel(name, |id| Order::Stop { id }),
            Close => {
                self.close();
                self.wait(Awaited::Disconnect, |server| !server.has_connections()).await?;
            }
            Answer(names) => names.0.iter().for_each(|name| self.server.answer(name)),
            Event { to, data, tracked, times } => {
                for _ in 0..times.map_or(1, |times| times.0) {
                    let data =
                        data.as_ref().map_or_else(|| Some(self.server.next_event()), |data| data.0.clone());
                    self.server.emit(to, data, tracked.as_deref());
                }
            }
            End(name) => self.server.end(name, None),
            Fail { to, error } => self.server.end(to, Some(&error.0)),
            Reject { error, list } => self.server.reject(&error.0, *list),
            Notice(name) => self.server.send_notice(name),
            Ping(name) => {
                let before = self.server.pongs;
                self.server.write(name, "PING");
                // A client may close a socket that it does not need.
                self.wait(Awaited::Pong, |server| server.pongs > before || !server.has_connections()).await?;
            }
            Write { to, text } => self.server.write(to, text),
            Envelope(text) => self.server.reply_with_envelope(text),
            Reply { status, media_type, body } => self.server.reply(status.0, media_type, body),
            WrongList(wrong) => self.server.reply_with_wrong_list(*wrong),
            Drop(Ending::Cut) => self.server.drop_connections(Output::Cut),
            Drop(Ending::Close) => self.server.drop_connections(Output::Close),
            CloseWith(code) => self.server.drop_connections(Output::CloseWith(code.0)),
            CloseOlder(name) => self.server.close_older_sockets(name),
            Refuse { how, times } => self.server.refuse(*how, *times),
            Expect { of, outcome } => self.server.reports.expect_failure(of.as_deref(), *outcome),
            Reports { of, value } => self.server.reports.expect(of, Expected::Value(value.0.clone())),
            Resumed(name) | ResumedOrFailed(name) => {
                return self.wait_for_resume(name, matches!(step, ResumedOrFailed(_))).await;
            }
            Released(name) => self.wait(Awaited::Release, |server| server.is_released(name)).await?,
            Wait => {}
            Watch(milliseconds) => self.watch(Duration::from_millis((*milliseconds).into())).await?,
        }
        Ok(Flow::Next)
    }

    /// Makes one more call. It shows that the client still works, and that nothing else was on its way.
    async fn finish(&mut self) -> Judged {
        self.wait_for_reports().await?;
        let needs_new_socket = self.was_disconnected && self.trial.link == Transport::Ws;
        let cannot_connect =
            self.server.refuses_for_good() || needs_new_socket && !self.hello.has(Ability::Reconnect);
        if self.server.is_closed || cannot_connect {
            return Ok(());
        }
        self.server.answer_on_arrival();
        let kind = self
            .server
            .first_type()
            .filter(|kind| *kind == CallType::Subscription)
            .unwrap_or(CallType::Query);
        let started = Instant::now();
        for attempt in 1.. {
            let name = format!("last-call-{attempt}");
            // A client that is still connecting may turn a call down, where the official one queues it.
            let may_fail = needs_new_socket && started.elapsed() < self.trial.timeout;
            self.start(vec![Call { may_fail, ..Call::typed(&name, kind) }], kind == CallType::Query);
            self.wait_for_calls(std::slice::from_ref(&name)).await?;
            if kind == CallType::Subscription {
                self.last_event(&name).await?;
            }
            self.wait_for_reports().await?;
            if !self.server.reports.has_failed(&name) {
                break;
            }
            self.watch(PAUSE_BETWEEN_LAST_CALLS).await?;
        }
        Ok(())
    }

    /// How a subscription ends has its own cases, so a fault there need not fail all others.
    async fn last_event(&mut self, name: &str) -> Judged {
        if self.server.arrivals(name) > 0 {
            let event = self.server.next_event();
            self.server.emit(name, Some(event), None);
            self.wait_for_reports().await?;
            self.server.cancel(name);
            self.server.end(name, None);
        }
        Ok(())
    }

    fn id(&self, name: &str) -> String {
        format!("{}-{name}", self.trial.key)
    }

    fn order(&mut self, order: &Order) {
        let text = self.driver.send(order);
        self.server.trace.add("to the driver", Record::Text { direction: '-', text });
    }

    fn start(&mut self, calls: Vec<Call>, is_automatic: bool) -> Vec<String> {
        let Trial { script, link, transformer, key: client, .. } = *self.trial;
        if !std::mem::replace(&mut self.is_open, true) {
            let (url, headers, connection_params) =
                (&self.url.clone(), &script.headers, script.connection_params.as_ref());
            let transformer = Some(transformer).filter(|it| *it != Transformer::None);
            self.order(&Order::Open { client, url, link, transformer, headers, connection_params });
        }
        let mut ordered = Vec::new();
        for call in &calls {
            let id = self.id(&call.name);
            self.driver.route(id.clone(), self.reports.0.clone());
            self.server.expect_call(&id, call.clone(), is_automatic);
            ordered.push(OrderedCall { id, kind: call.kind, path: &call.path, input: call.input.as_ref() });
        }
        self.order(&Order::Start { client, calls: ordered, pause_ms: script.pause_ms });
        calls.into_iter().map(|call| call.name).collect()
    }

    fn cancel(&mut self, name: &str, order: impl Fn(&str) -> Order) {
        self.server.cancel(name);
        self.order(&order(&self.id(name)));
    }

    fn close(&mut self) {
        self.server.reports.cancel_all();
        self.server.is_closed = true;
        self.order(&Order::Close { client: self.trial.key });
    }

    /// Closing a client need not end its subscriptions, which would then reconnect for the rest of the run.
    fn dispose(&mut self) {
        if self.is_open && !self.server.is_closed {
            self.server
                .live_subscriptions()
                .iter()
                .for_each(|name| self.cancel(name, |id| Order::Stop { id }));
            self.close();
        }
    }

    async fn wait_for_calls(&mut self, names: &[String]) -> Judged {
        let have_come = |server: &PlayedServer| {
            server.refused > 0 && server.refuses_for_good()
                || names.iter().all(|name| server.has_left_the_client(name))
        };
        self.wait(Awaited::Call, have_come).await
    }

    async fn wait_for_resume(&mut self, name: &'a str, may_fail: bool) -> Judged<Flow> {
        let arrivals = 1 + *self.resumes.entry(name).and_modify(|count| *count += 1).or_insert(1);
        self.was_disconnected = true;
        self.server.allow_resume(name, arrivals);
        if may_fail {
            self.server.reports.allow_failure(name);
        }
        let is_over =
            |server: &PlayedServer| server.arrivals(name) >= arrivals || server.reports.is_done(name);
        self.wait(Awaited::Resubscription, is_over).await?;
        Ok(if self.server.reports.is_done(name) { Flow::Finish } else { Flow::Next })
    }

    async fn wait_for_reports(&mut self) -> Judged {
        let waited = self.trial.timeout;
        // Each report has the whole timeout, since a slow reader may have hundreds to make.
        while let Some(kind) = self.server.reports.missing() {
            let before = self.server.reports.due_count();
            let has_moved = |server: &PlayedServer| server.reports.due_count() < before;
            self.judge_until(waited, has_moved).await?;
            if !has_moved(&self.server) {
                return Err(Fault::Timeout { awaited: Awaited::Report(kind), waited }.into());
            }
        }
        Ok(())
    }

    async fn wait(&mut self, awaited: Awaited, is_met: impl Fn(&PlayedServer) -> bool) -> Judged {
        let may_reconnect =
            self.was_disconnected && matches!(awaited, Awaited::Call | Awaited::Resubscription);
        let waited = self.trial.timeout * if may_reconnect { TIMEOUTS_TO_RECONNECT } else { 1 };
        self.judge_until(waited, &is_met).await?;
        if is_met(&self.server) { Ok(()) } else { Err(Fault::Timeout { awaited, waited }.into()) }
    }

    /// Nothing announces that a client will not do something, so only time can show it.
    async fn watch(&mut self, time: Duration) -> Judged {
        self.judge_until(time, |_| false).await
    }

    /// Judges all that comes, until the condition is met or the time is up.
    async fn judge_until(&mut self, time: Duration, is_met: impl Fn(&PlayedServer) -> bool) -> Judged {
        if self.server.refuses_for_good() {
            // A client may give up on a server that keeps turning it away.
            self.server.reports.cancel_all();
        }
        let deadline = Instant::now() + time;
        while !is_met(&self.server) && Instant::now() < deadline {
            tokio::select! {
                // What is on the wire comes first, as it caused the reports.
                biased;
                Some((number, input)) = self.network.inputs.recv() => {
                    self.has_reacted = true;
                    self.server.take(number, input)?;
                }
                Some(line) = self.reports.1.recv() => {
                    self.has_reacted = true;
                    self.server.trace.add("from the driver", Record::Text { direction: '-', text: line.line.to_string() });
                    line.reports().into_iter().try_for_each(|report| self.server.reports.take(&line.id, report))?;
                }
                () = self.driver.ended() => return Err(Fault::DriverEnded.into()),
                () = sleep_until(deadline) => {}
            }
        }
        Ok(())
    }
}
