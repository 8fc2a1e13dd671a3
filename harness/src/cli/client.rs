//! `client`: the suite for clients.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::conclude::Job;
use super::settings::{duration, flag_words, positive};
use super::verdict::{BaselineArgs, VerdictArgs};
use super::{Fatal, Invocation, print};
use crate::client::{ClientSuite, Driver, Options};
use crate::report::text::printable;
use crate::suite::ledger::Profile;
use crate::suite::{Selection, Shard};

const DEFAULT_TIMEOUT: &str = "5s";
const DEFAULT_START_TIMEOUT: &str = "20s";

#[derive(Clone, Debug, clap::Args)]
pub struct Args {
    /// The shell command that starts the driver of the client
    #[arg(long, value_name = "COMMAND")]
    driver: String,
    /// Run only the cases whose id or rule matches, or that lie under it
    #[arg(long, value_name = "GLOB")]
    filter: Vec<String>,
    /// Run the cases in this file or folder, and not the built-in ones
    #[arg(long, value_name = "PATH")]
    cases: Vec<PathBuf>,
    /// Run only this share of the selected cases
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,
    /// How many cases run side by side
    #[arg(long, short, value_name = "N", default_value = "16", value_parser = positive)]
    jobs: usize,
    /// How long to wait for a request or a report. A reconnection gets twice as long
    #[arg(long, value_name = "TIME", default_value = DEFAULT_TIMEOUT, value_parser = duration)]
    timeout: Duration,
    /// How long to wait for the driver's first line
    #[arg(long, value_name = "TIME", default_value = DEFAULT_START_TIMEOUT, value_parser = duration)]
    start_timeout: Duration,
    #[command(flatten)]
    verdict: VerdictArgs,
    #[command(flatten)]
    baseline: BaselineArgs,
}

impl Args {
    /// The flags that choose this driver and these cases again.
    fn words(&self) -> Vec<String> {
        let time = |time: Duration, default: &str| {
            Some(humantime::format_duration(time).to_string()).filter(|text| text != default)
        };
        let flags = [
            ("--driver", Some(self.driver.clone())),
            ("--timeout", time(self.timeout, DEFAULT_TIMEOUT)),
            ("--start-timeout", time(self.start_timeout, DEFAULT_START_TIMEOUT)),
        ];
        let files = self.cases.iter().map(|path| ("--cases", Some(path.display().to_string())));
        flag_words(flags.into_iter().chain(files)).collect()
    }
}

pub async fn client(args: Args, invocation: Invocation) -> Result<u8, Fatal> {
    Job::carry_out(invocation, &args.verdict, async |job| judge_client(&args, job).await).await
}

async fn judge_client(args: &Args, job: &mut Job) -> Result<(), Fatal> {
    let loaded = Arc::new(ClientSuite::load(&args.cases)?);
    let cases = Selection::new(Profile::default(), &args.filter)?.choose(&loaded.suite.cases)?;
    let cases = args.shard.unwrap_or_default().take(cases)?;
    (job.known, job.case_ids) = (args.baseline.read()?, loaded.suite.ids());
    let options =
        Options { command: args.driver.clone(), timeout: args.timeout, start_timeout: args.start_timeout };
    let mut driver = job.set_up(Driver::start(options, loaded.clone())).await?;
    let links: Vec<_> = driver.hello().links.iter().map(|link| link.name()).collect();
    let command = printable(&job.redactor.apply(&args.driver));
    print(&format!("Running {} cases on the client of `{command}` ({})\n\n", cases.len(), links.join(", ")));
    let (basics, others): (Vec<_>, Vec<_>) = cases.into_iter().partition(|case| loaded.is_basic(case));
    let mut finished = job.run_cases(&mut driver, &basics, args.jobs).await;
    driver.learn_from(&finished);
    finished.extend(job.run_cases(&mut driver, &others, args.jobs).await);
    job.record(&finished, None, args.words());
    job.report.notes.extend(driver.stop().await.iter().map(ToString::to_string));
    Ok(())
}
