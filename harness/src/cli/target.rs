//! The flags that say which server to test, and how to reach it.

use std::path::PathBuf;
use std::time::Duration;

use hyper::header::{HeaderName, HeaderValue};
use trpc_conformance_server::Server;

use super::settings::{SettingsArgs, duration, flag_words, name_of};
use crate::drive::{Address, Options};
use crate::engine::{self, Health, Launch, Target};
use crate::report::{REDACTED, Redactor};
use crate::suite::conditions::Feature;
use crate::suite::ledger::Profile;

const USUAL_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Reaching the target")]
pub struct ReachArgs {
    /// Where the router is mounted, such as http://localhost:3000/trpc
    #[arg(long)]
    pub url: Option<String>,
    /// The WebSocket endpoint, if it is not at --url
    #[arg(long, value_name = "URL")]
    pub ws_url: Option<String>,
    /// A header for every request and handshake; one per line in the variable
    #[arg(long, short = 'H', value_name = "NAME: VALUE", env = "TRPC_CONFORMANCE_HEADER")]
    #[arg(hide_env_values = true, value_delimiter = '\n')]
    pub header: Vec<String>,
    /// A connection param for sockets and SSE; one per line in the variable
    #[arg(long, value_name = "NAME=VALUE", env = "TRPC_CONFORMANCE_CONNECTION_PARAM")]
    #[arg(hide_env_values = true, value_delimiter = '\n')]
    pub connection_param: Vec<String>,
    /// Trust the certificates in this PEM file, besides the system's
    #[arg(long, value_name = "FILE")]
    pub ca_cert: Option<PathBuf>,
    /// Accept any certificate
    #[arg(long)]
    pub insecure: bool,
    /// Send requests over HTTP/2
    #[arg(long)]
    pub http2: bool,
    /// How long to wait for each reply or event
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = duration)]
    pub timeout: Duration,
}

impl ReachArgs {
    /// These are parsed here and not by clap, whose errors would repeat a secret.
    pub fn options(&self) -> Result<Options, String> {
        let header = |line: &str| {
            let (name, value) = line.split_once(':').map(|(name, value)| (name.trim(), value.trim()))?;
            HeaderValue::from_bytes(value.as_bytes()).ok()?;
            Some((name.parse::<HeaderName>().ok()?.to_string(), value.to_owned()))
        };
        let param =
            |line: &str| line.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned()));
        let headers = filled_lines(&self.header).map(header).collect::<Option<_>>();
        let params = filled_lines(&self.connection_param).map(param).collect::<Option<_>>();
        Ok(Options {
            headers: headers.ok_or("--header: expected 'NAME: VALUE'")?,
            connection_params: params.ok_or("--connection-param: expected NAME=VALUE")?,
            ca_cert: self.ca_cert.clone(),
            is_insecure: self.insecure,
            http2: self.http2,
            pause: None,
        })
    }

    pub fn address(&self) -> Result<Option<Address>, String> {
        self.url.as_deref().map(Address::parse).transpose().map_err(|cause| format!("--url: {cause}"))
    }

    pub fn socket_address(&self) -> Result<Option<Address>, String> {
        self.ws_url.as_deref().map(Address::parse).transpose().map_err(|cause| format!("--ws-url: {cause}"))
    }

    pub fn redactor(&self) -> Result<Redactor, String> {
        let mut redactor = Redactor::default();
        redactor.add_options(&self.options()?);
        self.address()?
            .iter()
            .chain(&self.socket_address()?)
            .for_each(|address| redactor.add_address(address));
        Ok(redactor)
    }

    /// These flags again, with no secret.
    pub fn words(&self) -> Vec<String> {
        let Options { headers, connection_params, .. } = self.options().unwrap_or_default();
        let timeout =
            (self.timeout != USUAL_TIMEOUT).then(|| humantime::format_duration(self.timeout).to_string());
        let values = [
            ("--url", self.url.clone()),
            ("--ws-url", self.ws_url.clone()),
            ("--ca-cert", self.ca_cert.as_ref().map(|path| path.display().to_string())),
            ("--timeout", timeout),
        ];
        let headers = headers.iter().map(|(name, _)| ("--header", Some(format!("{name}: {REDACTED}"))));
        let params =
            connection_params.keys().map(|name| ("--connection-param", Some(format!("{name}={REDACTED}"))));
        let switches = [("--insecure", self.insecure), ("--http2", self.http2)];
        let switches = switches.into_iter().filter(|(_, is_on)| *is_on).map(|(flag, _)| flag.into());
        flag_words(values.into_iter().chain(headers).chain(params)).chain(switches).collect()
    }
}

fn filled_lines(lines: &[String]) -> impl Iterator<Item = &str> {
    lines.iter().map(|line| line.trim_end_matches('\r')).filter(|line| !line.trim().is_empty())
}

/// A server with the conformance router, as `run` and `fuzz` choose it.
#[derive(Clone, Debug, clap::Args)]
pub struct TargetArgs {
    /// Start the server with this shell command, restart it after a crash, and stop it at the end
    #[arg(long, value_name = "COMMAND")]
    pub start: Option<String>,
    /// How long --start may take to listen
    #[arg(long, value_name = "TIME", default_value = "2m", value_parser = duration)]
    pub start_timeout: Duration,
    /// The release family whose rules apply
    #[arg(long, default_value = "v11")]
    pub profile: Profile,
    /// Test these features whether or not they are detected
    #[arg(long, value_name = "all|FEATURE,…", value_delimiter = ',')]
    #[arg(value_parser = ["all", "batch", "jsonl", "sse", "ws", "uploads", "state"])]
    pub require: Vec<String>,
    /// Run the cases on whatever is there. This is how the suite is shown to pass no impostor
    #[arg(long, hide = true)]
    pub no_first_check: bool,
    #[command(flatten)]
    pub reach: ReachArgs,
    #[command(flatten)]
    pub settings: SettingsArgs,
}

/// A target that is ready for cases.
pub struct Prepared {
    pub target: Target,
    /// The embedded server, which runs for as long as this is kept.
    pub embedded: Option<Server>,
    pub notes: Vec<String>,
}

impl TargetArgs {
    pub async fn prepare(&self) -> Result<Prepared, String> {
        let (mut target, embedded) = self.open().await?;
        let conditions = &mut target.conditions;
        (conditions.profile, conditions.declared, conditions.has_router) =
            (self.profile, self.settings.declared(), true);
        if self.no_first_check {
            target.health = Health::Unchecked;
        } else {
            engine::first_check(&mut target).await?;
        }
        target.conditions.transformer = match self.settings.transformer {
            Some(transformer) => transformer,
            None => engine::detect_transformer(&target).await,
        };
        let is_required =
            |feature: &Feature| self.require.iter().any(|name| name == "all" || name == feature.name());
        let mut required: Vec<Feature> = Feature::ALL.into_iter().filter(is_required).collect();
        required.extend(self.reach.ws_url.as_ref().map(|_| Feature::Ws));
        engine::detect_features(&mut target, &required).await;
        let mut notes = Vec::new();
        if self.profile == Profile::V11 && !self.no_first_check && engine::is_release_10(&target).await {
            notes.push(
                "the target streams batches as release 10 does; --profile v10 judges it by that release"
                    .into(),
            );
        }
        Ok(Prepared { target, embedded, notes })
    }

    async fn open(&self) -> Result<(Target, Option<Server>), String> {
        let reach = &self.reach;
        let (address, socket_address, options) =
            (reach.address()?, reach.socket_address()?, reach.options()?);
        if let Some(command) = self.start.clone() {
            let launch = Launch { command, address, patience: self.start_timeout };
            return Ok((Target::start(launch, socket_address, options, reach.timeout).await?, None));
        }
        if let Some(address) = address {
            return Ok((Target::at(address, socket_address, options, reach.timeout)?, None));
        }
        if self.profile == Profile::V10 {
            return Err("the embedded server speaks release 11; give --profile v10 a --url or --start".into());
        }
        let server = Server::bind(([127, 0, 0, 1], 0).into(), self.settings.for_reference_server()).await;
        let server = server.map_err(|error| format!("cannot start the embedded server: {error}"))?;
        Ok((
            Target::at(Address::parse(&server.trpc_url())?, socket_address, options, reach.timeout)?,
            Some(server),
        ))
    }

    /// These flags again, with no secret.
    pub fn words(&self) -> Vec<String> {
        let values = [
            ("--start", self.start.clone()),
            ("--profile", (self.profile != Profile::default()).then(|| name_of(&self.profile))),
            ("--require", (!self.require.is_empty()).then(|| self.require.join(","))),
        ];
        flag_words(values).chain(self.reach.words()).chain(self.settings.words()).collect()
    }
}
