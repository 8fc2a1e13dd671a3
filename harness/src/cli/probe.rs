//! `probe`: read-only checks on a server that has no conformance router or tools.

use std::time::Duration;

use super::Fatal;
use super::Invocation;
use super::conclude::{Batch, Job};
use super::reach::ReachArgs;
use super::settings::{flag_words, name_of, positive};
use super::target::FeatureArgs;
use super::utcp::{Access, ProviderArgs};
use super::verdict::{BaselineArgs, VerdictArgs};
use crate::decode::{Transformer, json};
use crate::engine::detect::{Choices, Procedure};
use crate::engine::preflight::{self, Deployment, ToolCall};
use crate::engine::{self, Target};
use crate::report::words;
use crate::suite::conditions::Feature;
use crate::suite::ledger::{Profile, Protocol};
use crate::suite::probing::Tables;
use crate::suite::{Selection, of_protocol, probing};

const USUAL_RATE: usize = 10;

#[derive(Clone, Debug, clap::Args)]
pub struct Args {
    /// A query that is safe to call, with its input
    #[arg(long, value_name = "PATH[=JSON]", conflicts_with = "provider")]
    query: Vec<String>,
    /// A subscription that is safe to start, with its input
    #[arg(long, value_name = "PATH[=JSON]", conflicts_with = "provider")]
    subscription: Vec<String>,
    /// With --provider: a tool that is safe to call, with its params
    #[arg(long, value_name = "NAME[=JSON]", conflicts_with = "url")]
    tool: Vec<String>,
    /// A site whose pages call this server from another origin, such as https://app.example.com
    #[arg(long, value_name = "URL", conflicts_with = "provider", value_parser = origin)]
    origin: Vec<String>,
    /// The most requests and handshakes in a second
    #[arg(long, value_name = "N", default_value_t = USUAL_RATE, value_parser = positive)]
    rate: usize,
    /// How many cases run side by side
    #[arg(long, short, value_name = "N", default_value = "4", value_parser = positive)]
    jobs: usize,
    /// Run only the cases whose id or rule matches, or that lie under it
    #[arg(long, value_name = "GLOB")]
    filter: Vec<String>,
    /// The release family whose rules apply, if not the one that is detected
    #[arg(long)]
    profile: Option<Profile>,
    #[command(flatten)]
    features: FeatureArgs,
    #[command(flatten)]
    reach: ReachArgs,
    #[command(flatten)]
    utcp: ProviderArgs,
    #[command(flatten)]
    verdict: VerdictArgs,
    #[command(flatten)]
    baseline: BaselineArgs,
}

pub async fn probe(args: Args, invocation: Invocation) -> Result<u8, Fatal> {
    Job::carry_out(invocation, &args.verdict, async |job| run_probe(&args, job).await).await
}

async fn run_probe(args: &Args, job: &mut Job) -> Result<(), Fatal> {
    job.redactor = args.reach.redactor()?;
    let queries = procedures("--query", &args.query)?;
    let subscriptions = procedures("--subscription", &args.subscription)?;
    let tools = procedures("--tool", &args.tool)?;
    let rows = |named: &[Procedure]| named.iter().map(|it| (it.path.clone(), it.input.clone())).collect();
    let mut tables = Tables {
        queries: rows(&queries),
        private: rows(&queries),
        subscriptions: rows(&subscriptions),
        tools: rows(&tools),
        origins: args.origin.clone(),
    };
    // A run without credentials must not make a baseline's entries for private replies stale.
    (job.known, job.case_ids) = (args.baseline.read()?, probing::suite(tables.clone())?.ids());
    let mut deployment = Deployment::default();
    let pause = Duration::from_secs(1).div_f64(args.rate as f64);
    let (mut target, leaks_stack_traces) = match (args.utcp.read()?, args.reach.address()?) {
        (Some(configured), _) => {
            configured.hide_secrets(&job.redactor);
            let call =
                |it: Procedure| ToolCall { tool: it.path, params: it.input.unwrap_or(serde_json::json!({})) };
            let tools: Vec<_> = tools.into_iter().map(call).collect();
            (job.set_up(configured.prepare(&args.reach, Access::Only { tools: &tools, pause })).await?, None)
        }
        (None, Some(address)) => {
            let options = crate::drive::Options { pause: Some(pause), ..args.reach.options()? };
            let mut target = Target::at(address, args.reach.socket_address()?, options, args.reach.timeout)?;
            let choices =
                Choices { queries: queries.clone(), subscriptions, ..args.features.choices(&args.reach)? };
            let facts = job.set_up(preflight::app(&mut target, args.profile, &choices)).await?;
            deployment = job.set_up(preflight::deployment(&target, &queries, &facts.replies)).await?;
            job.report.notes.extend(findings(&target, &queries, &choices, facts.leaks_stack_traces));
            let notes = words::deployment::notes(&deployment);
            job.report.notes.extend(notes.iter().map(|note| job.redactor.apply(note)));
            (target, Some(facts.leaks_stack_traces))
        }
        (None, None) => return Err("`probe` needs --url URL, or --provider FILE".into()),
    };
    let protocol = target.conditions.protocol();
    if protocol == Protocol::Utcp && args.tool.is_empty() {
        job.report.notes.push("no tool was called; --tool NAME[=JSON] checks calls and results too".into());
    }
    let variables =
        probing::variables(engine::UNKNOWN_PATH, target.client.address.host(), &deployment.credentials);
    target.conditions.variables.extend(variables);
    tables.private = rows(&deployment.private);
    tables.origins.extend(deployment.allowed_origin.filter(|_| args.origin.is_empty()));
    let suite = probing::suite(tables)?;
    job.case_ids.extend(suite.ids());
    let cases = Selection::new(target.conditions.profile, &args.filter)?.choose(&suite.cases)?;
    let cases = of_protocol(cases, protocol)?;
    job.run(
        &mut target,
        Batch { cases: &cases, jobs: args.jobs, compares_goldens: false, flags: args.words() },
    )
    .await;
    job.report.targets.iter_mut().for_each(|info| info.leaks_stack_traces = leaks_stack_traces);
    let is_whole = args.filter.is_empty() && job.stop.is_none() && !job.interrupt.is_cancelled();
    if is_whole && protocol == Protocol::Trpc && target.conditions.has(Feature::Batch) {
        let is_unlimited = job.set_up(preflight::takes_large_batch(&target)).await?;
        job.report.notes.extend(is_unlimited.then(words::deployment::large_batch));
    }
    Ok(())
}

#[derive(Debug, thiserror::Error)]
#[error("expected a site's address, such as https://app.example.com")]
struct BadOrigin;

/// As a browser writes it.
fn origin(text: &str) -> Result<String, BadOrigin> {
    let origin = url::Url::parse(text).ok().map(|url| url.origin()).filter(url::Origin::is_tuple);
    origin.map(|origin| origin.ascii_serialization()).ok_or(BadOrigin)
}

fn procedures(flag: &str, written: &[String]) -> Result<Vec<Procedure>, Fatal> {
    let procedure = |text: &String| {
        let (path, input) = text.split_once('=').map_or((&**text, None), |(path, input)| (path, Some(input)));
        // A comma or an escape in the path could make a batch, with calls that nobody named.
        if path.is_empty() || path.contains([',', '%', '?', '#']) || path.contains(char::is_control) {
            return Err(format!("{flag}: expected one name, such as post.byId, before any `=`").into());
        }
        let input = input.map(|input| json::parse(input.as_bytes())).transpose();
        let input = input.map_err(|cause| {
            format!("{flag} {path}: the input is {cause}. A string needs its double quotes.")
        })?;
        Ok(Procedure { path: path.into(), input })
    };
    written.iter().map(procedure).collect()
}

fn findings(
    target: &Target,
    queries: &[Procedure],
    choices: &Choices,
    leaks_stack_traces: bool,
) -> Vec<String> {
    let conditions = &target.conditions;
    let release = if conditions.profile == Profile::V10 { 10 } else { 11 };
    let transformer = if conditions.transformer == Transformer::None {
        "no transformer"
    } else {
        conditions.transformer.name()
    };
    let seen = [Feature::Batch, Feature::Jsonl, Feature::Ws]
        .into_iter()
        .chain(choices.subscriptions.first().map(|_| Feature::Sse));
    let transports: Vec<_> = seen.filter(|&it| conditions.lacks(it).is_none()).map(Feature::name).collect();
    let mut notes = vec![format!(
        "release {release}, {transformer}; transports: {}",
        [&["http"], &transports[..]].concat().join(", ")
    )];
    notes.push(match leaks_stack_traces {
        true => {
            "errors leak stack traces to clients; in Node, set NODE_ENV=production or `isDev: false`".into()
        }
        false => "errors hold no stack traces".into(),
    });
    notes.extend(
        queries.is_empty().then(|| "--query PATH[=JSON] checks results and mixed batches too".into()),
    );
    notes.extend(
        choices
            .subscriptions
            .is_empty()
            .then(|| "--subscription PATH[=JSON] checks SSE, buffering and stopping too".into()),
    );
    notes
}

impl Args {
    /// These flags again, with no secret.
    fn words(&self) -> Vec<String> {
        let named = [
            ("--query", &self.query),
            ("--subscription", &self.subscription),
            ("--tool", &self.tool),
            ("--origin", &self.origin),
        ];
        let named =
            named.into_iter().flat_map(|(flag, all)| all.iter().map(move |one| (flag, Some(one.clone()))));
        let others = [
            ("--rate", (self.rate != USUAL_RATE).then(|| self.rate.to_string())),
            ("--profile", self.profile.as_ref().map(name_of)),
        ];
        self.reach
            .words()
            .into_iter()
            .chain(self.utcp.words())
            .chain(flag_words(named.chain(others).chain(self.features.flags())))
            .collect()
    }
}
