//! `run`: the suite.

use std::path::PathBuf;

use super::Fatal;
use super::Invocation;
use super::conclude::{Batch, Job};
use super::settings::{flag_words, positive};
use super::target::{Prepared, TargetArgs};
use super::utcp::{Access, ProviderArgs, embedded_provider};
use super::verdict::{BaselineArgs, VerdictArgs};
use crate::suite::ledger::Protocol;
use crate::suite::{Selection, Shard, Suite, of_protocol};

#[derive(Clone, Debug, clap::Args)]
pub struct Args {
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
    /// Also compare exchanges with the official server's. A difference fails as a SHOULD
    #[arg(long)]
    golden: bool,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    utcp: ProviderArgs,
    #[command(flatten)]
    verdict: VerdictArgs,
    #[command(flatten)]
    baseline: BaselineArgs,
}

pub async fn run(args: Args, invocation: Invocation) -> Result<u8, Fatal> {
    Job::carry_out(invocation, &args.verdict, async |job| run_suite(&args, job).await).await
}

async fn run_suite(args: &Args, job: &mut Job) -> Result<(), Fatal> {
    job.redactor = args.target.reach.redactor()?;
    let (suite, configured) = (Suite::load(&args.cases)?, args.utcp.read()?);
    let mut cases = Selection::new(args.target.profile, &args.filter)?.choose(&suite.cases)?;
    if configured.is_some() {
        cases = of_protocol(cases, Protocol::Utcp)?;
    } else if !args.target.is_embedded() {
        cases = of_protocol(cases, Protocol::Trpc)?;
    }
    let cases = args.shard.unwrap_or_default().take(cases)?;
    let (trpc, utcp): (Vec<_>, Vec<_>) = cases.into_iter().partition(|case| case.protocol == Protocol::Trpc);
    (job.known, job.case_ids) = (args.baseline.read()?, suite.ids());
    let mut flags = args.target.words();
    flags.extend(args.utcp.words());
    flags.extend(flag_words(args.cases.iter().map(|path| ("--cases", Some(path.display().to_string())))));
    flags.extend(args.golden.then(|| "--golden".into()));
    let batch = |cases| Batch { cases, jobs: args.jobs, compares_goldens: args.golden, flags: flags.clone() };
    if !trpc.is_empty() {
        let is_app = !args.target.is_embedded() && !trpc.iter().any(|case| case.needs_router());
        let Prepared { mut target, embedded: _embedded, notes } = match is_app {
            true => job.set_up(super::app::prepare(&args.target, &job.redactor)).await?,
            false => job.set_up(args.target.prepare(&job.redactor)).await?,
        };
        job.report.notes.extend(notes);
        job.run(&mut target, batch(&trpc)).await;
        target.stop().await;
    }
    if !utcp.is_empty() && !job.interrupt.is_cancelled() {
        let (configured, _embedded) = match configured {
            Some(configured) => (configured, None),
            None => embedded_provider().await.map(|(configured, server)| (configured, Some(server)))?,
        };
        configured.hide_secrets(&job.redactor);
        let access = Access::Whole(args.target.launch(&job.redactor));
        let mut target = job.set_up(configured.prepare(&args.target.reach, access)).await?;
        job.run(&mut target, batch(&utcp)).await;
        target.stop().await;
    }
    Ok(())
}
