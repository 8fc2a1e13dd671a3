//! `describe`, and `fuzz --router`: the user's own app.

mod describe;
mod record;

use std::sync::Arc;
use std::time::{Duration, Instant};

use globset::Glob;

use super::conclude::Job;
use super::fuzz::{Args, check_ownership};
use super::settings::duration;
use super::target::{Prepared, TargetArgs, with_output};
use super::verdict::BaselineArgs;
use super::{Fatal, print};
use crate::app::{
    self, App, Class, Description, Kind, Limits, LoadError, Rules, Search, Setup, Status, Stopped,
};
use crate::engine::launch::Expected;
use crate::engine::{Target, preflight};
use crate::report::text::printable;
use crate::report::{Progress, Redactor, words};
use crate::suite::Suite;
use crate::suite::conditions::Feature;
use crate::suite::ledger::Profile;
use crate::text_file;
pub use describe::{DescribeArgs, describe};

const USUAL_TIME: Duration = Duration::from_secs(60);
/// Node runs one call at a time, so more only lengthens its queue and the list of a crash's suspects.
const USUAL_JOBS: usize = 4;
/// A development server may compile the app for its first request.
const FIRST_REPLY_TIME: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
pub enum AppError {
    #[error("--router {file}: {cause}")]
    Load { file: String, cause: Box<LoadError> },
    #[error("--router needs the app's server: --start COMMAND, such as --start 'npm run dev', or --url URL")]
    NoServer,
    #[error("--mutations {glob} matches no mutation. {}", listing(known))]
    NoSuchMutation { glob: String, known: Vec<String> },
    #[error(
        "there is nothing to call: {0} mutations need --mutations GLOB, and --ignore takes any other procedure"
    )]
    NothingToCall(usize),
    #[error(
        "the server has none of the procedures of --router. Name the module with the router that it serves, and check the URL"
    )]
    OtherRouter,
    #[error(
        "no call got past validation, so nothing was judged. The table says what each procedure answered; for a login, pass --header"
    )]
    NothingReached,
}

fn listing(mutations: &[String]) -> String {
    match mutations {
        [] => "The app has none".into(),
        _ => format!("The app has {}", record::some_of(mutations)),
    }
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Your own app")]
pub struct AppArgs {
    /// Test this router's procedures: a module that exports it, an OpenAPI document, or what `describe` wrote
    #[arg(long, value_name = "FILE", conflicts_with = "against")]
    pub(super) router: Option<String>,
    /// The mutations that may be called, such as 'post.*' or '*' [default: none]
    #[arg(long, value_name = "GLOB", value_parser = globs)]
    mutations: Vec<Glob>,
    #[command(flatten)]
    loading: LoadArgs,
    #[command(flatten)]
    baseline: BaselineArgs,
}

/// The flags that have no effect without `--router`.
pub const APP_FLAGS: [&str; 4] = ["mutations", "load-timeout", "baseline", "write-baseline"];

#[derive(Clone, Debug, clap::Args)]
struct LoadArgs {
    /// How long one of the app's modules may take to load
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = duration)]
    load_timeout: Duration,
}

impl LoadArgs {
    async fn load(&self, source: &str, start: Option<&str>) -> Result<Description, AppError> {
        let loaded = app::load(source, start, self.load_timeout).await;
        loaded.map_err(|cause| AppError::Load { file: source.into(), cause: cause.into() })
    }
}

/// No path has a comma, so one separates globs.
fn globs(text: &str) -> Result<Glob, globset::Error> {
    match text.contains(',') && !text.contains('{') {
        true => Glob::new(&format!("{{{}}}", text.replace(' ', ""))),
        false => Glob::new(text),
    }
}

/// A server that has no conformance router.
struct AppServer {
    target: Target,
    has_stack_field: bool,
    start_time: Duration,
}

/// `needs_socket`: looking for one takes seconds on a host that leaves the handshake unanswered.
async fn open(args: &TargetArgs, redactor: &Redactor, needs_socket: bool) -> Result<AppServer, Fatal> {
    let (mut choices, started) = (args.features.choices(&args.reach)?, Instant::now());
    let skips_socket = !needs_socket && !choices.required.contains(&Feature::Ws);
    choices.without.extend(skips_socket.then_some(Feature::Ws));
    let mut launcher = args.launch(redactor);
    launcher.iter_mut().for_each(|launcher| launcher.expected = Expected::App);
    let (mut target, _) = args.open(launcher).await?;
    let start_time = started.elapsed();
    preflight::warm_up(&target, FIRST_REPLY_TIME).await;
    let profile = Some(args.profile).filter(|profile| *profile != Profile::default());
    let examined = preflight::app(&mut target, profile, &choices).await;
    let has_stack_field = with_output(examined, &mut target, started).await?.leaks_stack_traces;
    target.conditions.absent.retain(|feature, _| *feature != Feature::Ws || !skips_socket);
    Ok(AppServer { target, has_stack_field, start_time })
}

/// For `run`, on cases that call an app's own procedures.
pub async fn prepare(args: &TargetArgs, redactor: &Redactor) -> Result<Prepared, Fatal> {
    let AppServer { mut target, .. } = open(args, redactor, false).await?;
    target.conditions.declared = args.settings.declared();
    Ok(Prepared { target, embedded: None, notes: Vec::new() })
}

pub async fn fuzz(args: &Args, source: &str, job: &mut Job) -> Result<(), Fatal> {
    job.redactor = args.target.reach.redactor()?;
    if args.target.is_embedded() {
        // A mistake in the file is the more useful one to hear of.
        job.set_up(args.app.loading.load(source, None)).await?;
        return Err(AppError::NoServer.into());
    }
    check_ownership(&args.target, args.i_own_the_target)?;
    text_file::check_folder_writable(&args.findings)?;
    job.known = args.app.baseline.read()?;
    let description = job.set_up(args.app.loading.load(source, args.target.start.as_deref())).await?;
    job.case_ids = app::possible_ids(&description);
    let left_out = left_out(&description, args)?;
    let mut procedures = description.procedures.iter().zip(&left_out);
    let subscribes = procedures.any(|(it, left_out)| it.kind == Kind::Subscription && left_out.is_none());
    let AppServer { mut target, has_stack_field, start_time } =
        job.set_up(open(&args.target, &job.redactor, subscribes)).await?;
    let seed = args.seed.unwrap_or_else(|| fastrand::u32(..).into());
    let (count, url) = (left_out.iter().filter(|it| it.is_none()).count(), job.redactor.apply(&target.url()));
    print(&format!(
        "Fuzzing {count} of {} procedures at {} with --seed {seed}\n\n",
        left_out.len(),
        printable(&url)
    ));
    let prefers_socket = args.target.reach.ws_url.is_some();
    let setup = Setup { conditions: &target.conditions, left_out, has_stack_field, prefers_socket };
    let app = Arc::new(App::new(description, setup));
    let outcome = search(args, job, &app, &mut target, seed, start_time).await?;
    let recorded =
        record::Record { args, app: &app, target: &target, seed, has_stack_field }.write(job, outcome);
    target.stop().await;
    Ok(recorded?)
}

fn left_out(description: &Description, args: &Args) -> Result<Vec<Option<Stopped>>, AppError> {
    let mutations = description.procedures.iter().filter(|it| it.kind == Kind::Mutation);
    let known: Vec<String> = mutations.map(|it| it.path.clone()).collect();
    let matchers = |globs: &[Glob]| globs.iter().map(Glob::compile_matcher).collect::<Vec<_>>();
    let (named, ignored) = (matchers(&args.app.mutations), matchers(&args.ignore));
    let is_idle =
        |it: &&globset::GlobMatcher| it.glob().glob() != "*" && !known.iter().any(|path| it.is_match(path));
    if let Some(idle) = named.iter().find(is_idle) {
        return Err(AppError::NoSuchMutation { glob: idle.glob().to_string(), known });
    }
    let reason = |it: &app::Procedure| match it.kind {
        _ if ignored.iter().any(|glob| glob.is_match(&it.path)) => Some(Stopped::Ignored),
        Kind::Mutation if !named.iter().any(|glob| glob.is_match(&it.path)) => Some(Stopped::Mutation),
        _ => None,
    };
    let left_out: Vec<_> = description.procedures.iter().map(reason).collect();
    match left_out.iter().all(Option::is_some) {
        true => {
            Err(AppError::NothingToCall(left_out.iter().filter(|it| **it == Some(Stopped::Mutation)).count()))
        }
        false => Ok(left_out),
    }
}

async fn search(
    args: &Args,
    job: &Job,
    app: &Arc<App>,
    target: &mut Target,
    seed: u64,
    start_time: Duration,
) -> Result<app::Outcome, Fatal> {
    let (time, started) = (args.time.or(args.count.is_none().then_some(USUAL_TIME)), Instant::now());
    let bar = match time {
        Some(time) => Progress::new(time.as_secs_f64().ceil() as usize, "seconds"),
        None => Progress::new(args.count.unwrap_or_default(), "calls"),
    };
    let progress = |Status { calls, findings, new }: Status| {
        if let Some(finding) = new {
            let title =
                job.redactor.apply(&words::app::title(finding, &app.procedure(finding.procedure).path));
            bar.announce(&format!("after {:.1} s: {}", started.elapsed().as_secs_f64(), printable(&title)));
        }
        let done = if time.is_some() { started.elapsed().as_secs() } else { calls };
        bar.show(done as usize, format!("{calls} calls, {findings} found"));
    };
    let is_ignored =
        |class: &Class| args.ignore.iter().any(|glob| glob.compile_matcher().is_match(class.rule()));
    // A server that cannot be restarted gives one chance to see which call ended it.
    let jobs = args.jobs.unwrap_or(if args.target.start.is_some() { USUAL_JOBS } else { 1 });
    let (count, max_findings) =
        (args.count.map(|count| count as u64), args.max_findings.unwrap_or(usize::MAX));
    let search = Search {
        app: app.clone(),
        target,
        rules: Rules::new(&Suite::ledger()?),
        ignored: Class::ALL.into_iter().filter(is_ignored).collect(),
        seed,
        limits: Limits { time, count, max_findings, jobs },
        start_time,
        interrupt: job.interrupt.clone(),
        progress: &progress,
    };
    Ok(search.run().await)
}
