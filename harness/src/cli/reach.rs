//! The flags that say where a server is, and how to reach it.

use std::path::PathBuf;
use std::time::Duration;

use hyper::header::{HeaderName, HeaderValue};

use super::settings::{duration, flag_words};
use crate::drive::{Address, AddressError, Options};
use crate::report::{REDACTED, Redactor, shown_header};

const USUAL_TIMEOUT: Duration = Duration::from_secs(5);

/// None repeats a value, which may be a secret.
#[derive(Debug, thiserror::Error)]
pub enum ReachError {
    #[error("--header: expected 'NAME: VALUE'")]
    Header,
    #[error("--connection-param: expected NAME=VALUE")]
    ConnectionParam,
    #[error("--url: {0}")]
    Url(AddressError),
    #[error("--ws-url: {0}")]
    SocketUrl(AddressError),
}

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
    pub fn options(&self) -> Result<Options, ReachError> {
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
            headers: headers.ok_or(ReachError::Header)?,
            connection_params: params.ok_or(ReachError::ConnectionParam)?,
            ca_cert: self.ca_cert.clone(),
            is_insecure: self.insecure,
            http2: self.http2,
            pause: None,
        })
    }

    pub fn address(&self) -> Result<Option<Address>, ReachError> {
        self.url.as_deref().map(Address::parse).transpose().map_err(ReachError::Url)
    }

    pub fn socket_address(&self) -> Result<Option<Address>, ReachError> {
        self.ws_url.as_deref().map(Address::parse).transpose().map_err(ReachError::SocketUrl)
    }

    pub fn redactor(&self) -> Result<Redactor, ReachError> {
        let redactor = Redactor::default();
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
        let headers = headers.iter().map(|(name, value)| ("--header", Some(shown_header(name, value))));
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
