//! The server under test: where it is now, what is known of it, and whether it is alive.

use std::sync::Arc;
use std::time::Duration;

use super::first_check::{UNKNOWN_PATH, check_gateway};
use super::launch::Launch;
use super::process::Process;
use crate::decode::envelope;
use crate::drive::{Address, Client, Options};
use crate::suite::conditions::Conditions;
use crate::suite::plan::Request;

/// A slow server is not a dead one, whatever `--timeout` says.
pub const LEAST_PATIENCE: Duration = Duration::from_secs(5);

/// How to tell that the target is still there.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Health {
    /// A GET of this path is answered, and not by a gateway that has lost its server.
    Answers(&'static str),
    /// A connection is accepted.
    Listens,
    Unchecked,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Pulse {
    Alive,
    Dead,
    /// Something in front of the target has begun to turn requests away.
    Blocked(String),
}

impl Health {
    pub async fn pulse(self, client: &Arc<Client>, limit: Duration) -> Pulse {
        let limit = limit.max(LEAST_PATIENCE);
        let path = match self {
            Self::Answers(path) => path,
            Self::Listens if !client.is_listening(limit).await => return Pulse::Dead,
            Self::Listens | Self::Unchecked => return Pulse::Alive,
        };
        for _try in 0..2 {
            match client.fetch(&Request::get(path), limit).await {
                Ok(reply) if envelope::is_recognisable(&reply.json()) => return Pulse::Alive,
                Ok(reply) if !matches!(reply.head.status, 502..=504) => {
                    return check_gateway(&reply).map_or_else(Pulse::Blocked, |()| Pulse::Alive);
                }
                _ => {}
            }
        }
        Pulse::Dead
    }

    pub async fn holds_for(self, client: &Arc<Client>, limit: Duration) -> bool {
        self.pulse(client, limit).await != Pulse::Dead
    }
}

pub struct Target {
    pub client: Arc<Client>,
    pub conditions: Conditions,
    pub timeout: Duration,
    pub health: Health,
    /// Why the last run had to stop, if a gateway stopped it.
    pub blocked: Option<String>,
    socket_address: Option<Address>,
    launch: Option<Launch>,
    process: Option<Process>,
}

impl Target {
    /// A server that is already running.
    pub fn at(
        address: Address,
        socket_address: Option<Address>,
        options: Options,
        timeout: Duration,
    ) -> Result<Self, super::launch::LaunchError> {
        let client = Client::new(address, socket_address.clone(), options)?;
        let conditions = Conditions::default();
        let mut target = Self {
            client,
            conditions,
            timeout,
            health: Health::Answers(UNKNOWN_PATH),
            blocked: None,
            socket_address,
            launch: None,
            process: None,
        };
        target.describe_client();
        Ok(target)
    }

    pub async fn start(
        launch: Launch,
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

    pub fn can_restart(&self) -> bool {
        self.launch.is_some()
    }

    pub async fn restart(&mut self) -> Result<(), String> {
        self.stop().await;
        let launch = self.launch.as_ref().ok_or("only a target from --start can be restarted")?;
        let (process, address) = launch.start(&self.client.options).await.map_err(|it| it.to_string())?;
        self.process = Some(process);
        self.client = Client::new(address, self.socket_address.clone(), self.client.options.clone())
            .map_err(|it| it.to_string())?;
        self.describe_client();
        Ok(())
    }

    pub async fn stop(&mut self) {
        if let Some(process) = self.process.take() {
            process.stop().await;
        }
    }

    /// Stops a target from `--start` that has died, and gives the end of its output.
    pub async fn final_output(&mut self) -> Option<String> {
        Some(self.process.take()?.final_output().await)
    }

    pub async fn is_alive(&self) -> bool {
        self.health.holds_for(&self.client, self.timeout).await
    }

    /// Whether the target is still alive after this long: a server may answer first, and die afterwards.
    pub async fn outlives(&self, grace: Duration) -> bool {
        if !self.is_alive().await {
            return false;
        }
        let Some(mut exit) = self.process.as_ref().map(Process::exit) else { return true };
        exit.mark_unchanged();
        tokio::time::timeout(grace, exit.changed()).await.ok();
        self.is_alive().await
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
