//! Makes fuzz inputs from the built-in cases: what they send, and what the reference server answers.

mod files;
mod utcp;

use std::collections::{BTreeMap, BTreeSet};

use percent_encoding::percent_decode_str;
use serde_json::Value;
use trpc_conformance_server::fuzzing;

use super::conversation::script::{IN_ARRAY, OPERATIONS, Operation};
use super::input::{SUPERJSON, VARIANT};
use super::server;
use crate::decode::{Transformer, json};
use crate::suite::Suite;
use crate::suite::conditions::Conditions;
use crate::suite::ledger::Protocol;
use crate::suite::plan::{Action, Framing, Outgoing, Request};

const LONGEST: usize = 700;
const MOST_PER_TARGET: usize = 16;

/// Inputs by the case that they came from.
type Corpus = BTreeMap<String, Vec<u8>>;

/// The corpus of each target.
#[derive(Default)]
pub struct Seeds(pub BTreeMap<&'static str, Corpus>);

impl Seeds {
    pub fn from_cases() -> Self {
        let mut seeds = Self::default();
        let suite = Suite::load(&[]).unwrap();
        for (transformer, options) in [(Transformer::None, 0), (Transformer::Superjson, SUPERJSON)] {
            let conditions = Conditions { transformer, ..Conditions::default() };
            for case in suite.cases.iter().filter(|case| case.protocol == Protocol::Trpc) {
                let Ok(plan) = case.plan(&conditions, "k") else { continue };
                let mut maker = Maker { seeds: &mut seeds, case: &case.id, transformer, options };
                let mut messages = Vec::new();
                for action in plan.stages.iter().flat_map(|stage| &stage.actions) {
                    match action {
                        Action::Request(request) if !request.is_raw => maker.add_request(request),
                        Action::Send(Outgoing::Text(text)) => messages.push(text.as_str()),
                        _ => {}
                    }
                }
                maker.add_messages(&messages);
            }
        }
        seeds.0.values_mut().for_each(|corpus| keep_the_most_varied(corpus, MOST_PER_TARGET));
        seeds.0.insert("files", files::all(&suite));
        seeds.0.insert("utcp", utcp::all(&suite));
        seeds
    }
}

/// The file name and the bytes of one input.
fn seed(origin: &str, options: u8, payload: impl AsRef<[u8]>) -> (String, Vec<u8>) {
    let digit = b'0' | options;
    (format!("{}-{}", origin.replace('/', "-"), char::from(digit)), [&[digit], payload.as_ref()].concat())
}

struct Maker<'a> {
    seeds: &'a mut Seeds,
    case: &'a str,
    transformer: Transformer,
    options: u8,
}

impl Maker<'_> {
    fn add(&mut self, target: &'static str, options: u8, payload: &[u8]) {
        if (1..=LONGEST).contains(&payload.len()) {
            let (name, bytes) = seed(self.case, self.options | options, payload);
            self.seeds.0.entry(target).or_default().entry(name).or_insert(bytes);
        }
    }

    fn add_request(&mut self, request: &Request) {
        let readable = ["%22", "%7B", "%7D", "%5B", "%5D", "%3A", "%2C", "%5C"]
            .iter()
            .fold(request.target.clone(), |target, escape| {
                target.replace(escape, &percent_decode_str(escape).decode_utf8_lossy())
            });
        let lines: String =
            request.headers.iter().map(|(name, value)| format!("{name}: {value}\n")).collect();
        let head = format!("{} {}\n{lines}\n", request.method, readable.trim_start_matches('/'));
        self.add("http_request", 0, &[head.as_bytes(), &request.body].concat());

        let headers: Vec<_> = request.headers.iter().map(|(name, value)| (&**name, &**value)).collect();
        let target = format!("/trpc/{}", request.target.trim_start_matches('/'));
        let settings = server::settings(self.transformer);
        let Some(reply) = fuzzing::http(&settings, &request.method, &target, &headers, &request.body) else {
            return;
        };
        match request.framing {
            Framing::Sse => self.add("sse", 0, &reply.body),
            Framing::Jsonl => self.add("jsonl", 0, &reply.body),
            _ => self.add("envelope", 0, &reply.body),
        }
        match json::parse(&reply.body) {
            Ok(Value::Array(envelopes)) => {
                let lines =
                    envelopes.iter().enumerate().map(|(call, envelope)| format!("\"{call}\":{envelope}\n"));
                self.add("jsonl", VARIANT, format!("{{{}}}", lines.collect::<Vec<_>>().join(",")).as_bytes());
            }
            Ok(envelope) if envelope["result"]["data"]["meta"].is_object() => {
                self.add("superjson", 0, envelope["result"]["data"].to_string().as_bytes());
            }
            _ => {}
        }
    }

    fn add_messages(&mut self, messages: &[&str]) {
        let mut script = Vec::new();
        for text in messages {
            let message = json::parse(text.as_bytes()).unwrap_or_default();
            let options = if message["method"] == "connectionParams" { VARIANT } else { 0 };
            self.add("socket_message", options, text.as_bytes());
            match message.as_array() {
                Some(requests) => script.extend(requests.iter().flat_map(|request| step(request, IN_ARRAY))),
                None => script.extend(step(&message, 0)),
            }
            script.extend([position(Operation::Read), 0, 2]);
        }
        self.add("conversation", 0, &script);
    }
}

fn position(operation: Operation) -> u8 {
    OPERATIONS.iter().position(|known| *known == operation).unwrap() as u8
}

/// The step of a conversation that is nearest to this request.
fn step(request: &Value, flags: u8) -> [u8; 3] {
    let is_alike = |operation: &Operation| match operation {
        Operation::Query(path) | Operation::Mutation(path) | Operation::Subscription(path) => {
            request["params"]["path"] == *path
        }
        Operation::Stop => request["method"] == "subscription.stop",
        _ => false,
    };
    let operation = OPERATIONS.into_iter().find(is_alike).unwrap_or(Operation::Malformed);
    [position(operation), flags | (request["id"].as_u64().unwrap_or(0) % 4) as u8, 3]
}

/// Keeps the seeds that add the most new runs of three bytes for their length.
fn keep_the_most_varied(seeds: &mut Corpus, most: usize) {
    let runs = |seed: &[u8]| seed.windows(3).map(|run| [run[0], run[1], run[2]]).collect::<BTreeSet<_>>();
    let mut left: Vec<_> =
        std::mem::take(seeds).into_iter().map(|(name, seed)| (runs(&seed), name, seed)).collect();
    while seeds.len() < most
        && let Some(best) =
            (0..left.len()).max_by_key(|&at| left[at].0.len().pow(2) / left[at].2.len().isqrt())
    {
        let (seen, name, seed) = left.swap_remove(best);
        left.iter_mut().for_each(|(runs, ..)| runs.retain(|run| !seen.contains(run)));
        left.retain(|(runs, ..)| !runs.is_empty());
        seeds.insert(name, seed);
    }
}
