//! The flags that choose a tRPC server to test, and the target that they make.

use std::time::Duration;

use trpc_conformance_server::{Server, Settings};

use super::Fatal;
use super::reach::ReachArgs;
use super::settings::{SettingsArgs, duration, flag_words, name_of};
use crate::drive::Address;
use crate::engine::{self, Health, Launch, Target};
use crate::suite::conditions::Feature;
use crate::suite::ledger::Profile;

#[derive(Clone, Debug, clap::Args)]
pub struct RequireArgs {
    /// Test these features whether or not they are detected
    #[arg(long, value_name = "all|FEATURE,…", value_delimiter = ',')]
    #[arg(value_parser = ["all", "batch", "jsonl", "sse", "ws", "uploads", "state"])]
    require: Vec<String>,
}

impl RequireArgs {
    /// Naming a socket's URL requires that socket.
    pub fn features(&self, reach: &ReachArgs) -> Vec<Feature> {
        let is_named =
            |feature: &Feature| self.require.iter().any(|name| name == "all" || name == feature.name());
        Feature::ALL.into_iter().filter(is_named).chain(reach.ws_url.as_ref().map(|_| Feature::Ws)).collect()
    }

    pub fn flag(&self) -> (&'static str, Option<String>) {
        ("--require", (!self.require.is_empty()).then(|| self.require.join(",")))
    }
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
    #[command(flatten)]
    pub require: RequireArgs,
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
    pub async fn prepare(&self) -> Result<Prepared, Fatal> {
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
        engine::detect_features(&mut target, &self.require.features(&self.reach)).await;
        let mut notes = Vec::new();
        if self.profile == Profile::V11 && !self.no_first_check && engine::is_release_10(&target).await {
            notes.push(
                "the target streams batches as release 10 does; --profile v10 judges it by that release"
                    .into(),
            );
        }
        Ok(Prepared { target, embedded, notes })
    }

    pub fn launch(&self) -> Option<Launch> {
        self.start.clone().map(|command| Launch { command, address: None, patience: self.start_timeout })
    }

    pub fn is_embedded(&self) -> bool {
        self.start.is_none() && self.reach.url.is_none()
    }

    async fn open(&self) -> Result<(Target, Option<Server>), Fatal> {
        let reach = &self.reach;
        let (address, socket_address, options) =
            (reach.address()?, reach.socket_address()?, reach.options()?);
        if let Some(launch) = self.launch() {
            let launch = Launch { address, ..launch };
            return Ok((Target::start(launch, socket_address, options, reach.timeout).await?, None));
        }
        if let Some(address) = address {
            return Ok((Target::at(address, socket_address, options, reach.timeout)?, None));
        }
        if self.profile == Profile::V10 {
            return Err("the embedded server speaks release 11; give --profile v10 a --url or --start".into());
        }
        let server = embedded_server(self.settings.for_reference_server()).await?;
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
            self.require.flag(),
        ];
        flag_words(values).chain(self.reach.words()).chain(self.settings.words()).collect()
    }
}

pub async fn embedded_server(settings: Settings) -> Result<Server, Fatal> {
    let server = Server::bind(([127, 0, 0, 1], 0).into(), settings).await;
    server.map_err(|error| format!("cannot start the embedded server: {error}").into())
}
