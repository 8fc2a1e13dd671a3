//! `run`: the suite.

use std::path::PathBuf;

use super::Invocation;
use super::conclude::{Batch, Job};
use super::settings::{flag_words, positive};
use super::target::{Prepared, TargetArgs};
use super::verdict::{BaselineArgs, VerdictArgs};
use crate::suite::{Selection, Shard, Suite};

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
    verdict: VerdictArgs,
    #[command(flatten)]
    baseline: BaselineArgs,
}

pub async fn run(args: Args, invocation: Invocation) -> Result<u8, String> {
    let mut job = Job::new(invocation, &args.verdict, args.target.reach.redactor()?);
    let suite = Suite::load(&args.cases)?;
    let cases = Selection::new(args.target.profile, &args.filter)?.choose(&suite.cases)?;
    let cases = args.shard.unwrap_or_default().take(cases)?;
    (job.known, job.case_ids) = (args.baseline.read()?, suite.ids());
    let Prepared { mut target, embedded: _embedded, notes } = job.set_up(args.target.prepare()).await?;
    job.report.notes.extend(notes);
    let mut flags = args.target.words();
    flags.extend(flag_words(args.cases.iter().map(|path| ("--cases", Some(path.display().to_string())))));
    flags.extend(args.golden.then(|| "--golden".into()));
    let batch = Batch { cases: &cases, jobs: args.jobs, compares_goldens: args.golden, flags };
    job.run(&mut target, batch).await;
    target.stop().await;
    job.conclude()
}
