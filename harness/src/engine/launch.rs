//! Starts the command of `--start`, and waits until it serves.

use std::time::Duration;

use tokio::time::{Instant, timeout_at};

use super::process::Process;
use super::target::LEAST_PATIENCE;
use crate::drive::{Address, Client, Options};

/// Nothing announces that a port has opened.
const LISTEN_POLL: Duration = Duration::from_millis(20);

pub type LaunchError = Box<dyn std::error::Error + Send + Sync>;

#[derive(Clone, Debug)]
pub struct Launch {
    pub command: String,
    /// Where the server will listen, if not at the first URL that it prints.
    pub address: Option<Address>,
    pub patience: Duration,
}

impl Launch {
    pub async fn check_port_is_free(&self, options: &Options, limit: Duration) -> Result<(), LaunchError> {
        if let Some(address) = &self.address
            && Client::new(address.clone(), None, options.clone())?.is_listening(limit).await
        {
            let place = address.authority();
            return Err(format!("something already listens at {place}; stop it, or leave out --start").into());
        }
        Ok(())
    }

    pub async fn start(&self, options: &Options) -> Result<(Process, Address), LaunchError> {
        let mut process = Process::start(&self.command)?;
        let deadline = Instant::now() + self.patience;
        let patience = humantime::format_duration(self.patience);
        let address = match &self.address {
            Some(address) => Ok(address.clone()),
            None => match timeout_at(deadline, process.printed_url()).await {
                Ok(url) => url.ok_or_else(|| "the command ended without printing a URL".to_owned()),
                Err(_) => Err(format!(
                    "the command printed no URL within {patience}; pass --url or --start-timeout"
                )),
            },
        };
        let ready = async {
            let address = address?;
            // Any link in a banner may come first, and the suite is not for strangers' servers.
            if self.address.is_none() && !address.is_loopback() {
                return Err(format!(
                    "the first URL that the command printed, {address}, is not on this machine; pass --url"
                ));
            }
            let client = Client::new(address.clone(), None, options.clone()).map_err(|it| it.to_string())?;
            while !client.is_listening(LEAST_PATIENCE).await {
                if process.has_failed() {
                    return Err("the command ended before it listened".into());
                } else if Instant::now() > deadline {
                    return Err(format!("nothing listened at {} within {patience}", address.authority()));
                }
                tokio::time::sleep(LISTEN_POLL).await;
            }
            Ok(address)
        };
        match ready.await {
            Ok(address) => Ok((process, address)),
            Err(cause) => {
                Err(format!("--start: {cause}. Its output ends:\n{}", process.final_output().await).into())
            }
        }
    }
}
