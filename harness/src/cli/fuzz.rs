//! `fuzz`: generated traffic against a server that has the conformance router.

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
use crate::drive::Address;
use crate::engine::Target;
use crate::fuzz::{Finding, Grammar, Haul, Hunt};
use crate::report::text::printable;
use crate::report::{Progress, Recorder, Traffic};
use crate::suite::Suite;
use crate::suite::ledger::{Level, Rule};
use crate::text_file;

const USUAL_TIME: Duration = Duration::from_secs(30);

#[derive(Clone, Debug, clap::Args)]
pub struct Args {
    /// The same seed gives the same traffic [default: a random one, which is printed]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// How long to generate [default: 30s, unless --count is given]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    time: Option<Duration>,
    /// How many conversations to generate
    #[arg(long, value_name = "N", value_parser = positive)]
    count: Option<usize>,
    /// Stop after this many findings
    #[arg(long, value_name = "N", default_value = "10", value_parser = positive)]
    max_findings: usize,
    /// Send the same traffic to this server too, and compare the answers
    #[arg(long, value_name = "URL")]
    against: Option<String>,
    /// Where findings are saved as case files
    #[arg(long, value_name = "FOLDER", default_value = "fuzz-findings")]
    findings: PathBuf,
    /// Generate nothing that rests on a rule whose id matches
    #[arg(long, value_name = "GLOB")]
    ignore: Vec<Glob>,
    /// Generate nothing that rests on a SHOULD rule
    #[arg(long)]
    only_must: bool,
    /// How many conversations run side by side
    #[arg(long, short, value_name = "N", default_value = "16", value_parser = positive)]
    jobs: usize,
    /// Allow a host that is not loopback. The fuzzer may crash it
    #[arg(long)]
    i_own_the_target: bool,
    #[command(flatten)]
    app: super::app::AppArgs,
    #[command(flatten)]
    target: TargetArgs,
    #[command(flatten)]
    verdict: VerdictArgs,
}

pub async fn fuzz(args: Args, invocation: Invocation) -> Result<u8, Fatal> {
    let mut job = Job::new(invocation, &args.verdict, args.target.reach.redactor()?);
    // Any finding fails the run.
    job.report.strict = true;
    let mut choices = vec![args.target.clone()];
    if let Some(url) = &args.against {
        job.redactor.add_address(&Address::parse(url).map_err(|cause| format!("--against: {cause}"))?);
        let mut other = TargetArgs { start: None, ..args.target.clone() };
        (other.reach.url, other.reach.ws_url) = (Some(url.clone()), None);
        choices.push(other);
    }
    choices.iter().try_for_each(|choice| check_ownership(choice, args.i_own_the_target))?;
    let (mut sides, mut embedded) = (Vec::new(), Vec::new());
    for choice in &choices {
        let Prepared { target, embedded: server, notes } = job.set_up(choice.prepare()).await?;
        job.report.notes.extend(notes);
        embedded.extend(server);
        sides.push(target);
    }
    let seed = args.seed.unwrap_or_else(|| fastrand::u32(..).into());
    let haul = hunt(&args, &job, &mut sides, seed).await?;
    job.report.fuzz = Some(Traffic { seed, conversations: haul.conversations, exchanges: haul.exchanges });
    for side in &sides {
        let recorder =
            Recorder { target: side, redactor: &job.redactor, again: &[], goldens: Default::default() };
        job.report.targets.push(recorder.target_info());
    }
    for finding in &haul.findings {
        record(&mut job, &args, finding, &sides[finding.side], &choices[finding.side]);
    }
    job.report.notes.extend((haul.unconfirmed > 0).then(|| {
        format!(
            "{} failures did not come again and are not reported; a busy server may need a longer --timeout",
            haul.unconfirmed
        )
    }));
    let is_idle = haul.conversations == 0 && haul.findings.is_empty() && !job.interrupt.is_cancelled();
    let idle = is_idle.then(|| "no conversation was sent; check --ignore and --time".into());
    job.blocked = haul.blocked.map(|cause| job.redactor.apply(&cause)).or(idle);
    sides[0].stop().await;
    job.conclude()
}

/// Goes by spelling alone, so that a refusal opens no connection and looks up no name.
fn check_ownership(target: &TargetArgs, is_owned: bool) -> Result<(), Fatal> {
    let addresses = [target.reach.address()?, target.reach.socket_address()?];
    match addresses.iter().flatten().find(|address| !address.is_loopback() && !is_owned) {
        Some(address) => Err(format!(
            "{} is not on loopback, and the fuzzer may crash it. If it is yours and may go down, pass \
             --i-own-the-target. For a server in use, there is `trpc-conformance probe`.",
            address.host()
        )
        .into()),
        None => Ok(()),
    }
}

async fn hunt(args: &Args, job: &Job, sides: &mut [Target], seed: u64) -> Result<Haul, Fatal> {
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
    let progress = |haul: &Haul| {
        for Finding { finished, .. } in &haul.findings[announced.swap(haul.findings.len(), Relaxed)..] {
            let what = if finished.crash.is_some() { "a crash" } else { "a failure" };
            bar.announce(&format!(
                "{what} after {:.1} s: {}",
                started.elapsed().as_secs_f64(),
                finished.case.id
            ));
        }
        let done = if time.is_some() { started.elapsed().as_secs() } else { haul.conversations };
        bar.show(done as usize, format!("{} exchanges, {} found", haul.exchanges, haul.findings.len()));
    };
    let hunt = Hunt {
        sides,
        grammar,
        seed,
        deadline: time.map(|time| started + time),
        count: args.count.map(|count| count as u64),
        jobs: args.jobs,
        max_findings: args.max_findings,
        interrupt: job.interrupt.clone(),
        progress: &progress,
    };
    Ok(hunt.run().await)
}

fn record(job: &mut Job, args: &Args, finding: &Finding, target: &Target, choice: &TargetArgs) {
    let path = args.findings.join(finding.file_name());
    let flags =
        [choice.words(), vec!["--strict".into(), "--cases".into(), path.display().to_string()]].concat();
    let again = job.command_line("run", flags);
    let recorder = Recorder { target, redactor: &job.redactor, again: &again, goldens: Default::default() };
    let mut result = recorder.result(&finding.finished);
    if let Some(failure) = result.failure.as_mut() {
        failure.message.extend((finding.side > 0).then_some("\nthis is the server of --against"));
        failure.message.extend(
            (finding.times > 1).then(|| format!("\n{} conversations failed like this", finding.times)),
        );
    }
    job.report.cases.push(result);
    // The report still shows a finding whose file cannot be written.
    job.report.notes.extend(
        finding
            .case_file()
            .and_then(|text| text_file::write(&path, &text).map_err(|error| error.to_string()))
            .err(),
    );
}
