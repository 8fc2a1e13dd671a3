//! `fuzz`: generated traffic against a server that has the conformance router. `app` takes over for `--router`.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

use globset::Glob;

use super::Fatal;
use super::conclude::Job;
use super::settings::{duration, positive};
use super::target::{Prepared, TargetArgs};
use super::verdict::VerdictArgs;
use super::{Invocation, print};
use crate::drive::{Address, AddressError};
use crate::engine::Target;
use crate::fuzz::{Finding, Findings, Grammar, Search};
use crate::report::text::printable;
use crate::report::{Progress, Traffic, target_info};
use crate::suite::Suite;
use crate::suite::ledger::{Level, Rule};
use crate::text_file;

const USUAL_JOBS: usize = 16;
const USUAL_TIME: Duration = Duration::from_secs(30);
const USUAL_MAX_FINDINGS: usize = 10;

#[derive(Debug, thiserror::Error)]
pub enum FuzzError {
    #[error("--against: {0}")]
    Against(AddressError),
    #[error(
        "{0} is not on loopback, and the fuzzer may crash it. If it is yours and may go down, pass \
         --i-own-the-target. For a server in use, there is `trpc-conformance probe`."
    )]
    NotOwned(String),
    #[error("no conversation was sent; check --ignore and --time")]
    Idle,
    #[error("--{0} needs --router")]
    NeedsRouter(&'static str),
}

#[derive(Clone, Debug, clap::Args)]
pub struct Args {
    /// The same seed gives the same traffic [default: a random one, which is printed]
    #[arg(long, value_name = "N")]
    pub(super) seed: Option<u64>,
    /// How long to generate [default: 30s, or 60s with --router, unless --count is given]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub(super) time: Option<Duration>,
    /// How many conversations to generate; with --router, how many calls
    #[arg(long, value_name = "N", value_parser = positive)]
    pub(super) count: Option<usize>,
    /// Stop after this many findings [default: 10, but no limit with --router]
    #[arg(long, value_name = "N", value_parser = positive)]
    pub(super) max_findings: Option<usize>,
    /// Send the same traffic to this server too, and compare the answers
    #[arg(long, value_name = "URL")]
    pub(super) against: Option<String>,
    /// Where findings are saved as case files
    #[arg(long, value_name = "FOLDER", default_value = "fuzz-findings")]
    pub(super) findings: PathBuf,
    /// Do not test the rules whose ids match; with --router, nor the procedures
    #[arg(long, value_name = "GLOB")]
    pub(super) ignore: Vec<Glob>,
    /// Do not test SHOULD rules
    #[arg(long)]
    pub(super) only_must: bool,
    /// How many conversations run side by side [default: 16; with --router 4, or 1 without --start]
    #[arg(long, short, value_name = "N", value_parser = positive)]
    pub(super) jobs: Option<usize>,
    /// Allow a host that is not loopback. The fuzzer may crash it
    #[arg(long)]
    pub(super) i_own_the_target: bool,
    #[command(flatten)]
    pub(super) app: super::app::AppArgs,
    #[command(flatten)]
    pub(super) target: TargetArgs,
    #[command(flatten)]
    pub(super) verdict: VerdictArgs,
}

pub async fn fuzz(args: Args, invocation: Invocation) -> Result<u8, Fatal> {
    let app_flag = super::app::APP_FLAGS.into_iter().find(|flag| invocation.typed.contains(*flag));
    let work = async |job: &mut Job| {
        // Any finding fails the run.
        job.report.strict = true;
        match (&args.app.router, app_flag) {
            (Some(source), _) => super::app::fuzz(&args, source, job).await,
            (None, Some(flag)) => Err(FuzzError::NeedsRouter(flag).into()),
            (None, None) => fuzz_server(&args, job).await,
        }
    };
    Job::carry_out(invocation, &args.verdict, work).await
}

async fn fuzz_server(args: &Args, job: &mut Job) -> Result<(), Fatal> {
    job.redactor = args.target.reach.redactor()?;
    let mut choices = vec![args.target.clone()];
    if let Some(url) = &args.against {
        job.redactor.add_address(&Address::parse(url).map_err(FuzzError::Against)?);
        let mut other = TargetArgs { start: None, ..args.target.clone() };
        (other.reach.url, other.reach.ws_url) = (Some(url.clone()), None);
        choices.push(other);
    }
    choices.iter().try_for_each(|choice| check_ownership(choice, args.i_own_the_target))?;
    text_file::check_folder_writable(&args.findings)?;
    let (mut sides, mut embedded) = (Vec::new(), Vec::new());
    for choice in &choices {
        let Prepared { target, embedded: server, notes } = job.set_up(choice.prepare(&job.redactor)).await?;
        job.report.notes.extend(notes);
        embedded.extend(server);
        sides.push(target);
    }
    let seed = args.seed.unwrap_or_else(|| fastrand::u32(..).into());
    let found = search(args, job, &mut sides, seed).await?;
    job.report.fuzz = Some(Traffic { seed, conversations: found.conversations, exchanges: found.exchanges });
    job.report.targets.extend(sides.iter().map(|side| target_info(side, &job.redactor)));
    for finding in &found.list {
        record(job, args, finding, &sides[finding.side], &choices[finding.side]);
    }
    job.report.notes.extend(unconfirmed_note(found.unconfirmed));
    let is_idle = found.conversations == 0 && found.list.is_empty() && !job.interrupt.is_cancelled();
    let is_at_limit = found.list.len() >= args.max_findings.unwrap_or(USUAL_MAX_FINDINGS);
    job.report.notes.extend(is_at_limit.then(|| limit_note(found.list.len())));
    let is_stopped = found.stop.is_some();
    job.stop = found.stop;
    sides[0].stop().await;
    if is_idle && !is_stopped { Err(FuzzError::Idle.into()) } else { Ok(()) }
}

pub(super) fn unconfirmed_note(count: u64) -> Option<String> {
    let advice = "a busy server may need a longer --timeout";
    (count > 0).then(|| format!("{count} failures did not come again and are not reported; {advice}"))
}

pub(super) fn limit_note(count: usize) -> String {
    format!("the run ended early, at its limit of findings ({count}); raise --max-findings to go on")
}

/// Goes by spelling alone, so that a refusal opens no connection and looks up no name.
pub(super) fn check_ownership(target: &TargetArgs, is_owned: bool) -> Result<(), Fatal> {
    let addresses = [target.reach.address()?, target.reach.socket_address()?];
    match addresses.iter().flatten().find(|address| !address.is_loopback() && !is_owned) {
        Some(address) => Err(FuzzError::NotOwned(address.host().into()).into()),
        None => Ok(()),
    }
}

async fn search(args: &Args, job: &Job, sides: &mut [Target], seed: u64) -> Result<Findings, Fatal> {
    let ignored: Vec<_> = args.ignore.iter().map(Glob::compile_matcher).collect();
    let is_wanted = |rule: &Rule| {
        (rule.level == Level::Must || !args.only_must) && !ignored.iter().any(|glob| glob.is_match(&rule.id))
    };
    let mut conditions = sides[0].conditions.clone();
    conditions.absent.extend(sides.iter().flat_map(|side| side.conditions.absent.clone()));
    let grammar = Arc::new(Grammar::new(&Suite::ledger()?, conditions, is_wanted));
    let urls: Vec<_> = sides.iter().map(|side| printable(&job.redactor.apply(&side.url()))).collect();
    print(&format!("Fuzzing {} with --seed {seed}\n\n", urls.join(" against ")));

    let (time, started) = (args.time.or(args.count.is_none().then_some(USUAL_TIME)), Instant::now());
    let bar = match time {
        Some(time) => Progress::new(time.as_secs_f64().ceil() as usize, "seconds"),
        None => Progress::new(args.count.unwrap_or_default(), "conversations"),
    };
    let announced = AtomicUsize::new(0);
    let progress = |found: &Findings| {
        for Finding { finished, .. } in &found.list[announced.swap(found.list.len(), Relaxed)..] {
            let what = if finished.is_crash() { "a crash" } else { "a failure" };
            bar.announce(&format!(
                "{what} after {:.1} s: {}",
                started.elapsed().as_secs_f64(),
                finished.case.id
            ));
        }
        let done = if time.is_some() { started.elapsed().as_secs() } else { found.conversations };
        bar.show(done as usize, format!("{} exchanges, {} found", found.exchanges, found.list.len()));
    };
    let search = Search {
        sides,
        grammar,
        seed,
        deadline: time.map(|time| started + time),
        count: args.count.map(|count| count as u64),
        jobs: args.jobs.unwrap_or(USUAL_JOBS),
        max_findings: args.max_findings.unwrap_or(USUAL_MAX_FINDINGS),
        interrupt: job.interrupt.clone(),
        progress: &progress,
    };
    Ok(search.run().await)
}

fn record(job: &mut Job, args: &Args, finding: &Finding, target: &Target, choice: &TargetArgs) {
    let path = args.findings.join(finding.file_name());
    let flags =
        [choice.words(), vec!["--strict".into(), "--cases".into(), path.display().to_string()]].concat();
    let result = job.record_finding(&finding.finished, target, flags, String::new());
    if let Some(failure) = result.failure.as_mut() {
        failure.message.extend((finding.side > 0).then_some("\nthis is the server of --against"));
        failure.message.extend(
            (finding.times > 1).then(|| format!("\n{} conversations failed like this", finding.times)),
        );
    }
    // The report still shows a finding whose file cannot be written.
    let written = || -> Result<(), Fatal> { Ok(text_file::write(&path, &finding.case_file()?)?) };
    job.report.notes.extend(written().err().map(|error| error.to_string()));
}
