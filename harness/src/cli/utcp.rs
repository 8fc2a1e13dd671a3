//! The flags that choose a UTCP provider, and the target that they make.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;
use trpc_conformance_server::{Server, Settings};

use super::Fatal;
use super::provider::{self, Configured, Sources};
use super::reach::ReachArgs;
use super::settings::flag_words;
use super::target::embedded_server;
use crate::engine::launch::Expected;
use crate::engine::preflight::{self, ToolCall};
use crate::engine::{Launcher, Target};
use crate::report::Redactor;

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "UTCP")]
pub struct ProviderArgs {
    /// Test the UTCP WebSocket provider that this JSON file describes
    #[arg(long, value_name = "FILE", conflicts_with_all = ["url", "ws_url", "connection_param"])]
    pub provider: Option<PathBuf>,
    /// The first message that makes the provider send its manual, if it is not a usual one
    #[arg(long, value_name = "TEXT")]
    discovery_message: Option<String>,
}

impl ProviderArgs {
    pub fn read(&self) -> Result<Option<Configured>, Fatal> {
        let Some(path) = &self.provider else { return Ok(None) };
        let mut configured = provider::read(path)?;
        if let Some(message) = &self.discovery_message {
            configured.provider.discovery_message = Ok(message.clone());
        }
        Ok(Some(configured))
    }

    pub fn words(&self) -> impl Iterator<Item = String> {
        let path = self.provider.as_ref().map(|path| path.display().to_string());
        flag_words([("--provider", path), ("--discovery-message", self.discovery_message.clone())])
    }
}

/// The reference provider with a token and a subprotocol, so that no case is skipped.
pub async fn embedded_provider() -> Result<(Configured, Server), Fatal> {
    let (token, mut settings) = (format!("token-{:032x}", fastrand::u128(..)), Settings::default());
    settings.utcp_token = Some(token.clone());
    let server = embedded_server(settings).await?;
    let config = json!({
        "name": "embedded",
        "provider_type": "websocket",
        "url": format!("ws://{}/utcp/ws", server.local_addr()),
        "discovery_url": format!("http://{}/utcp", server.local_addr()),
        "protocol": "utcp",
        "auth": {"auth_type": "api_key", "api_key": token, "var_name": "token"},
    });
    Ok((provider::parse(&config.to_string(), Sources::NONE)?, server))
}

/// What a command may do with a provider.
pub enum Access<'a> {
    /// It has the conformance tools, and may have to be started.
    Whole(Option<Launcher>),
    Only {
        tools: &'a [ToolCall],
        pause: Duration,
    },
}

impl Configured {
    pub fn hide_secrets(&self, redactor: &Redactor) {
        self.secrets.iter().for_each(|secret| redactor.add(secret));
        redactor.add_headers(&self.headers);
        [&self.socket, &self.origin].into_iter().for_each(|address| redactor.add_address(address));
    }

    pub async fn prepare(self, reach: &ReachArgs, access: Access<'_>) -> Result<Target, Fatal> {
        let Self { socket, origin, headers, mut provider, .. } = self;
        let mut options = reach.options()?;
        provider.has_other_credentials |= !options.headers.is_empty();
        let unset =
            headers.into_iter().filter(|(name, _)| options.headers.iter().all(|(flag, _)| flag != name));
        options.headers.extend(unset.collect::<Vec<_>>());
        options.connection_params.clear();
        let has_tools = matches!(access, Access::Whole(_));
        let (launch, named) = match access {
            Access::Whole(launch) => (launch, &[][..]),
            Access::Only { tools, pause } => {
                options.pause = Some(pause);
                (None, tools)
            }
        };
        let mut target = match launch {
            Some(mut launch) => {
                launch.address = Some(origin);
                launch.expected = Expected::provider(&socket, &provider);
                Target::start(launch, Some(socket), options, reach.timeout).await?
            }
            None => Target::at(origin, Some(socket), options, reach.timeout)?,
        };
        target.conditions.has_router = has_tools;
        preflight::provider(&mut target, provider, named).await?;
        Ok(target)
    }
}
