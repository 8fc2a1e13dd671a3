//! The server settings that `serve` applies and `run` is told of, under the same flags.

use std::time::Duration;

use trpc_conformance_server as server;

use crate::decode::Transformer;
use crate::suite::conditions::Declared;

const LONGEST_DURATION: Duration = Duration::from_secs(30 * 24 * 3600);

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Server settings")]
pub struct SettingsArgs {
    /// The data transformer. Except by `serve`, it is detected
    #[arg(long, value_name = "NAME")]
    pub transformer: Option<Transformer>,
    /// A query may be sent as a POST
    #[arg(long)]
    pub method_override: bool,
    /// The server pings idle sockets and SSE streams this often
    #[arg(long, value_name = "INTERVAL", value_parser = duration)]
    pub keepalive: Option<Duration>,
    /// The server ends an SSE stream after this long
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub max_duration: Option<Duration>,
    /// The server refuses a batch of more calls than this
    #[arg(long, value_name = "N", value_parser = positive)]
    pub max_batch: Option<usize>,
    /// The server refuses a body of more bytes than this
    #[arg(long, value_name = "BYTES", value_parser = positive)]
    pub max_body: Option<usize>,
}

impl SettingsArgs {
    pub fn declared(&self) -> Declared {
        let Self { method_override, keepalive, max_batch, max_body, .. } = *self;
        Declared { method_override, keepalive, max_batch, max_body, max_duration: self.max_duration }
    }

    pub fn for_reference_server(&self) -> server::Settings {
        let mut settings = server::Settings::default();
        if self.transformer == Some(Transformer::Superjson) {
            settings.transformer = server::Transformer::Superjson;
        }
        settings.devalue = self.transformer == Some(Transformer::Devalue);
        settings.method_override = self.method_override;
        settings.keepalive = self.keepalive;
        settings.max_duration = self.max_duration;
        settings.max_batch = self.max_batch;
        settings.max_body = self.max_body;
        settings
    }

    /// These settings as flags again.
    pub fn words(&self) -> Vec<String> {
        let time = |time| humantime::format_duration(time).to_string();
        let values = [
            ("--transformer", self.transformer.map(|transformer| name_of(&transformer))),
            ("--keepalive", self.keepalive.map(time)),
            ("--max-duration", self.max_duration.map(time)),
            ("--max-batch", self.max_batch.map(|calls| calls.to_string())),
            ("--max-body", self.max_body.map(|bytes| bytes.to_string())),
        ];
        flag_words(values).chain(self.method_override.then(|| "--method-override".into())).collect()
    }
}

/// Each flag that has a value, followed by that value.
pub fn flag_words(
    flags: impl IntoIterator<Item = (&'static str, Option<String>)>,
) -> impl Iterator<Item = String> {
    flags.into_iter().filter_map(|(flag, value)| Some([flag.to_owned(), value?])).flatten()
}

pub fn name_of(value: &impl clap::ValueEnum) -> String {
    value.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
}

pub fn duration(text: &str) -> Result<Duration, String> {
    let duration = humantime::parse_duration(text).ok().filter(|it| !it.is_zero() && *it <= LONGEST_DURATION);
    duration
        .ok_or_else(|| "expected a time above zero and up to 30 days, with its unit: 500ms, 5s, 2m".into())
}

pub fn positive(text: &str) -> Result<usize, String> {
    text.parse().ok().filter(|&number| number > 0).ok_or_else(|| "expected a whole number above zero".into())
}
