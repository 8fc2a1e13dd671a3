//! The server under test: where it is now, what is known of it, and whether it is alive.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;

use super::ask::{Asker, UNKNOWN_PATH};
use super::detect::Extras;
pub use super::health::LEAST_PATIENCE;
use super::launch::Launcher;
use super::process::Process;
use super::{Attempt, Finished, Gateway, HealthCheck, Liveness, Stop, Subject, attempt, golden};
use crate::drive::{Address, Client, Options, TrustError};
use crate::judge::Verdict;
use crate::suite::Case;
use crate::suite::conditions::Conditions;
use crate::suite::skip::Skip;

/// Of the output of a target that lives.
const SHOWN_LINES: usize = 20;

pub struct Target {
    pub client: Arc<Client>,
    pub conditions: Conditions,
    pub timeout: Duration,
    pub health: HealthCheck,
    /// How long each try of the health check may take.
    pub patience: Duration,
    /// Whether a golden case that passes gives its exchange.
    pub keeps_goldens: bool,
    /// Whether each case gives what its stages saw.
    pub keeps_replies: bool,
    pub(super) extras: Extras,
    socket_address: Option<Address>,
    launch: Option<Launcher>,
    process: Option<Process>,
}

impl Target {
    /// A server that is already running.
    pub fn at(
        address: Address,
        socket_address: Option<Address>,
        options: Options,
        timeout: Duration,
    ) -> Result<Self, TrustError> {
        let client = Client::new(address, socket_address.clone(), options)?;
        let conditions = Conditions::default();
        let mut target = Self {
            client,
            conditions,
            timeout,
            health: HealthCheck::Answers(UNKNOWN_PATH),
            patience: timeout.max(LEAST_PATIENCE),
            keeps_goldens: false,
            keeps_replies: false,
            extras: Extras::default(),
            socket_address,
            launch: None,
            process: None,
        };
        target.describe_client();
        Ok(target)
    }

    pub async fn start(
        launch: Launcher,
        socket_address: Option<Address>,
        options: Options,
        timeout: Duration,
    ) -> Result<Self, super::launch::LaunchError> {
        launch.check_port_is_free(&options, timeout).await?;
        let (process, address) = launch.start(&options).await?;
        let target = Self::at(address, socket_address, options, timeout)?;
        Ok(Self { launch: Some(launch), process: Some(process), ..target })
    }

    /// The URL by which the user knows it.
    pub fn url(&self) -> String {
        let client = &self.client;
        if self.conditions.provider.is_some() { &client.socket_address } else { &client.address }.to_string()
    }

    pub async fn stop(&mut self) {
        if let Some(process) = self.process.take() {
            process.stop().await;
        }
    }

    pub async fn liveness(&self) -> Liveness {
        self.health.liveness(&self.client, self.patience).await
    }

    pub async fn is_alive(&self) -> bool {
        !self.liveness().await.is_dead()
    }

    pub(super) fn asker(&self) -> Asker {
        Asker { client: self.client.clone(), transformer: self.conditions.transformer, timeout: self.timeout }
    }

    fn describe_client(&mut self) {
        let (address, options) = (&self.client.address, &self.client.options);
        let headers = options.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let variables =
            [("host", address.authority().into()), ("prefix", address.prefix().into()), ("headers", headers)];
        self.conditions.variables.extend(variables.map(|(name, value)| (name.to_owned(), value)));
        self.conditions.sends_authorization = options.headers.iter().any(|(name, _)| name == "authorization");
        self.conditions.sends_connection_params = !options.connection_params.is_empty();
    }
}

impl Subject for Target {
    fn run_case(&self, case: Arc<Case>) -> BoxFuture<'static, (Finished, Liveness)> {
        let (asker, conditions, extras) = (self.asker(), self.conditions.clone(), self.extras.clone());
        let (health, patience, keeps_replies) = (self.health.clone(), self.patience, self.keeps_replies);
        let is_golden = self.keeps_goldens && case.is_golden;
        async move {
            let (started, key) = (Instant::now(), fresh_key());
            let plan = case.plan(&conditions, &key);
            let plan = match plan
                .and_then(|plan| extras.skip(&conditions, &plan.demands.extras).map_or(Ok(plan), Err))
            {
                Ok(plan) => plan,
                Err(skip) => return (Finished::new(case, Verdict::Skip(skip)), Liveness::Alive),
            };
            let Attempt { verdict, trace, observations } =
                attempt(&asker.client, &conditions, &plan, asker.timeout, is_golden || keeps_replies).await;
            let mut finished = Finished {
                trace,
                features: plan.demands.features.iter().copied().collect(),
                duration: started.elapsed(),
                golden: (is_golden && verdict == Verdict::Pass)
                    .then(|| golden::render(&case, &conditions, &key, &observations)),
                observations: if keeps_replies { observations } else { Vec::new() },
                ..Finished::new(case, verdict)
            };
            let liveness = match finished.verdict {
                Verdict::Fail(_) => health.liveness(&asker.client, patience).await,
                Verdict::Skip(Skip::RateLimited) => Liveness::Blocked(Gateway::RateLimit),
                _ => Liveness::Alive,
            };
            extras.look_for(&asker, &conditions, &plan.demands.extras, &finished.verdict).await;
            if let Some(skip) = extras.skip(&conditions, &plan.demands.extras) {
                (finished.verdict, finished.golden) = (Verdict::Skip(skip), None);
            }
            (finished, liveness)
        }
        .boxed()
    }

    fn timeout(&self) -> Duration {
        self.timeout
    }

    async fn outlives(&self, grace: Duration) -> bool {
        if !self.is_alive().await {
            return false;
        }
        let Some(mut exit) = self.process.as_ref().map(Process::exit).filter(|_| !grace.is_zero()) else {
            return true;
        };
        exit.mark_unchanged();
        tokio::time::timeout(grace, exit.changed()).await.ok();
        self.is_alive().await
    }

    fn can_restart(&self) -> bool {
        self.launch.is_some()
    }

    async fn restart(&mut self) -> Result<(), Stop> {
        self.stop().await;
        let (launch, options) = (self.launch.as_ref().ok_or(Stop::Down)?, self.client.options.clone());
        let (process, address) =
            launch.start(&options).await.map_err(|error| Stop::RestartFailed(error.into()))?;
        self.process = Some(process);
        let client = Client::new(address, self.socket_address.clone(), options)
            .map_err(|error| Stop::RestartFailed(error.into()))?;
        client.omits_origin.store(self.client.omits_origin.load(Relaxed), Relaxed);
        self.client = client;
        self.describe_client();
        Ok(())
    }

    async fn final_output(&mut self) -> Option<String> {
        Some(self.process.take()?.final_output().await)
    }

    fn output_since(&self, since: Instant) -> Option<String> {
        let lines = self.process.as_ref()?.output_since(since);
        let shown: Vec<_> =
            lines[lines.len().saturating_sub(SHOWN_LINES)..].iter().map(|line| &*line.text).collect();
        (!shown.is_empty()).then(|| shown.join("\n"))
    }
}

/// A word that no other run of a case has.
pub fn fresh_key() -> String {
    format!("k{:016x}", fastrand::u64(..))
}
