//! The flags that choose a tRPC server to test, and the target that they make.

use std::ffi::OsStr;
use std::time::{Duration, Instant};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use trpc_conformance_server::{Server, Settings};

use super::Fatal;
use super::reach::ReachArgs;
use super::settings::{SettingsArgs, duration, flag_words, name_of};
use super::starting::start_observer;
use crate::drive::Address;
use crate::engine::detect::{self, Choices};
use crate::engine::preflight::PreflightError;
use crate::engine::{HealthCheck, Launcher, Subject, Target, preflight};
use crate::report::Redactor;
use crate::suite::conditions::Feature;
use crate::suite::ledger::Profile;

#[derive(Debug, thiserror::Error)]
pub enum TargetError {
    #[error("`{}` is in both --require and --without", .0.name())]
    Contradiction(Feature),
    #[error("the embedded server speaks release 11; give --profile v10 a --url or --start")]
    EmbeddedRelease10,
    #[error("cannot start the embedded server: {0}")]
    Embedded(std::io::Error),
    #[error("{cause}\nThe output of --start ends:\n{output}")]
    Started { cause: PreflightError, output: String },
}

#[derive(Clone, Debug, clap::Args)]
pub struct FeatureArgs {
    /// Test these features whether or not they are detected. `all` is all but `extras`
    #[arg(long, value_name = "all|FEATURE,…", value_delimiter = ',', value_parser = FeatureNames(&["all"]))]
    require: Vec<String>,
    /// Take these features to be absent, and do not look for them
    #[arg(long, value_name = "FEATURE,…", value_delimiter = ',', value_parser = FeatureNames(&[]))]
    without: Vec<String>,
}

/// The features and these further names, with or without spaces around their commas.
#[derive(Clone)]
struct FeatureNames(&'static [&'static str]);

impl FeatureNames {
    fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.0.iter().copied().chain(Feature::ALL.map(Feature::name))
    }
}

impl TypedValueParser for FeatureNames {
    type Value = String;

    fn parse_ref(
        &self,
        command: &clap::Command,
        arg: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<String, clap::Error> {
        PossibleValuesParser::new(self.names()).parse_ref(
            command,
            arg,
            value.to_string_lossy().trim().as_ref(),
        )
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.names().map(PossibleValue::new)))
    }
}

impl FeatureArgs {
    /// A required feature brings its finer ones, and a socket's URL requires that socket, unless
    /// `--without` names them.
    pub fn choices(&self, reach: &ReachArgs) -> Result<Choices, TargetError> {
        let named = |names: &[String]| -> Vec<_> {
            Feature::ALL.into_iter().filter(|it| names.iter().any(|name| name == it.name())).collect()
        };
        let (mut required, without) = (named(&self.require), named(&self.without));
        if let Some(&both) = required.iter().find(|feature| without.contains(feature)) {
            return Err(TargetError::Contradiction(both));
        }
        if self.require.iter().any(|name| name == "all") {
            required.extend(Feature::ALL.into_iter().filter(|&feature| feature != Feature::Extras));
        }
        let parts: Vec<_> = required.iter().flat_map(|feature| feature.parts()).copied().collect();
        required.extend(parts.into_iter().chain(reach.ws_url.as_ref().map(|_| Feature::Ws)));
        required.retain(|feature| !without.contains(feature));
        Ok(Choices { required, without, ..Choices::default() })
    }

    pub fn flags(&self) -> [(&'static str, Option<String>); 2] {
        [("--require", &self.require), ("--without", &self.without)]
            .map(|(flag, names)| (flag, (!names.is_empty()).then(|| names.join(","))))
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
    pub features: FeatureArgs,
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
    pub async fn prepare(&self, redactor: &Redactor) -> Result<Prepared, Fatal> {
        let (choices, started) = (self.features.choices(&self.reach)?, Instant::now());
        let (mut target, embedded) = self.open(self.launch(redactor)).await?;
        let examined = self.examine(&mut target, &choices).await;
        let notes = with_output(examined, &mut target, started).await?;
        Ok(Prepared { target, embedded, notes })
    }

    /// Fills in the target's conditions, and gives notes for the report.
    async fn examine(&self, target: &mut Target, choices: &Choices) -> Result<Vec<String>, PreflightError> {
        let conditions = &mut target.conditions;
        (conditions.profile, conditions.declared, conditions.has_router) =
            (self.profile, self.settings.declared(), true);
        if self.no_first_check {
            target.health = HealthCheck::Unchecked;
        } else {
            preflight::server(target).await?;
        }
        target.conditions.transformer = match self.settings.transformer {
            Some(transformer) => transformer,
            None => detect::transformer(target).await?,
        };
        detect::features(target, choices).await?;
        let is_release_10 = self.profile == Profile::V11
            && !self.no_first_check
            && detect::release(target, choices).await? == Profile::V10;
        let note = "the target answers as release 10 does; --profile v10 judges it by that release";
        Ok(Vec::from_iter(is_release_10.then(|| note.into())))
    }

    pub fn launch(&self, redactor: &Redactor) -> Option<Launcher> {
        self.start.clone().map(|command| Launcher::new(command, self.start_timeout, start_observer(redactor)))
    }

    pub fn is_embedded(&self) -> bool {
        self.start.is_none() && self.reach.url.is_none()
    }

    pub async fn open(&self, launch: Option<Launcher>) -> Result<(Target, Option<Server>), Fatal> {
        let reach = &self.reach;
        let (address, socket_address, options) =
            (reach.address()?, reach.socket_address()?, reach.options()?);
        if let Some(mut launch) = launch {
            launch.address = address;
            return Ok((Target::start(launch, socket_address, options, reach.timeout).await?, None));
        }
        if let Some(address) = address {
            return Ok((Target::at(address, socket_address, options, reach.timeout)?, None));
        }
        if self.profile == Profile::V10 {
            return Err(TargetError::EmbeddedRelease10.into());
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
        ];
        flag_words(values.into_iter().chain(self.features.flags()))
            .chain(self.reach.words())
            .chain(self.settings.words())
            .collect()
    }
}

/// After a preflight that failed: stops a target from `--start`, whose output may say why.
pub async fn with_output<T>(
    examined: Result<T, PreflightError>,
    target: &mut Target,
    started: Instant,
) -> Result<T, Fatal> {
    let cause = match examined {
        Ok(found) => return Ok(found),
        Err(cause) => cause,
    };
    let output = target.output_since(started);
    target.stop().await;
    Err(match output {
        Some(output) => TargetError::Started { cause, output }.into(),
        None => cause.into(),
    })
}

pub async fn embedded_server(settings: Settings) -> Result<Server, Fatal> {
    let server = Server::bind(([127, 0, 0, 1], 0).into(), settings).await;
    server.map_err(|error| TargetError::Embedded(error).into())
}
