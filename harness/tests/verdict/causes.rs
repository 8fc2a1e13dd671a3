//! One fault is told as one cause, and different faults stay apart.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Mutex;

use serde_json::Value;
use trpc_conformance_faults::{Specimen, faults, find};

use crate::support::{RUNTIME, harness_with_report, specimen_command};
use crate::trial::{PATIENT, check_each};

/// Many faults leave a case waiting. One that is merely slow passes on its second try.
const SHORT: &str = "--timeout=4s";

/// A case, and the start of its message.
type Sign = (String, String);

struct Told {
    causes: Vec<Value>,
    /// Of each failed case, by its id.
    signs: BTreeMap<String, Sign>,
}

impl Told {
    fn of(specimen: &Specimen, arguments: &[&str]) -> Self {
        let server = RUNTIME.block_on(specimen.start()).unwrap();
        let (url, start, flags) = (server.url(), specimen_command(specimen.name()), specimen.flags());
        let target = if specimen.crashes() { ["--start", &start] } else { ["--url", &url] };
        let flags: Vec<&str> = flags.iter().map(String::as_str).collect();
        let (_, report) =
            harness_with_report(&[&["run", "--strict"], &target[..], &flags, arguments].concat());
        let failed = report["cases"].as_array().unwrap().iter().filter(|case| case["outcome"] == "fail");
        let signs = failed.map(|case| {
            let (id, message) = (case["id"].as_str().unwrap(), case["failure"]["message"].as_str().unwrap());
            (id.to_owned(), (id.to_owned(), message.chars().take(40).collect()))
        });
        let told = Self { causes: report["causes"].as_array().unwrap().clone(), signs: signs.collect() };
        let mut listed: Vec<_> = told.causes.iter().flat_map(|it| it["cases"].as_array().unwrap()).collect();
        listed.sort_by_key(|id| id.as_str());
        assert_eq!(listed, told.signs.keys().collect::<Vec<_>>(), "each failed case is in one cause");
        told
    }

    /// Whether some cause is shown by a case that fails as it does with that fault alone.
    fn shows(&self, alone: &Self) -> bool {
        let mut examples = self.causes.iter().map(|cause| cause["cases"][0].as_str().unwrap());
        examples.any(|id| alone.signs.get(id) == self.signs.get(id))
    }

    /// A case stops at its first failure, so one fault can hide another.
    fn hides(&self, alone: &Self) -> bool {
        alone.signs.iter().all(|(id, sign)| self.signs.get(id) != Some(sign))
    }

    fn titles(&self) -> String {
        let line = |it: &Value| {
            format!("\n    {} {} {}", it["cases"].as_array().unwrap().len(), it["rule"], it["title"])
        };
        self.causes.iter().map(line).collect()
    }
}

#[test]
fn a_fault_that_fails_many_cases_is_one_cause_under_the_rule_that_it_breaks() {
    let rules = BTreeMap::from([
        ("ws/id-becomes-a-string", "ws.id"),
        ("http/result-has-no-wrapper", "http.success-envelope"),
        ("error/status-is-200", "error.codes"),
        ("jsonl/last-line-has-no-newline", "jsonl.stream"),
    ]);
    check_each(rules.keys().map(|name| find(name).unwrap()).collect(), 2, |fault| {
        let told = Told::of(fault, &[SHORT]);
        match &told.causes[..] {
            [cause] if cause["rule"] == rules[fault.name()] && told.signs.len() > 50 => Ok(()),
            _ => Err(told.titles()),
        }
    });
}

#[test]
fn faults_whose_messages_read_alike_stay_apart() {
    let names = ["http/malformed-is-no-input", "batch/mixed-types-run", "input/strings-become-numbers"];
    let filters = ["--filter=http", "--filter=batch", "--filter=input", PATIENT];
    let all = Told::of(&find(&names.join("+")).unwrap(), &filters);
    for name in names {
        let alone = Told::of(&find(name).unwrap(), &filters);
        assert!(
            alone.signs.values().any(|(_, message)| message == "status: expected 400, got 200"),
            "{name}"
        );
        assert!(all.shows(&alone), "{name} is not among{}", all.titles());
    }
}

#[cfg(unix)]
#[test]
fn two_crashes_are_two_causes() {
    let both = find("process/dies-on-an-asterisk+process/dies-on-an-unknown-stop").unwrap();
    let told = Told::of(
        &both,
        &["--filter=process/is-4xx/asterisk", "--filter=subscription/stop/unknown-id", PATIENT],
    );
    let topics: BTreeSet<_> = told.causes.iter().map(|it| &it["cases"][0].as_str().unwrap()[..7]).collect();
    assert!(told.causes.len() == 2 && topics.len() == 2, "{}", told.titles());
}

#[test]
fn a_misplaced_error_is_told_as_a_wrong_order() {
    let told = Told::of(&find("batch/reversed").unwrap(), &["--filter=batch/", PATIENT]);
    assert!(told.causes.len() == 1 && told.titles().contains("wrong order"), "{}", told.titles());
}

#[test]
fn a_wrong_count_is_named_by_what_it_means() {
    let fault = find("http/unlabelled-body-mutates").unwrap();
    let told = Told::of(&fault, &["--filter=http.no-forged-mutation", PATIENT]);
    assert!(told.titles().contains("A mutation runs that should not"), "{}", told.titles());
}

#[test]
fn a_known_cause_names_its_fix() {
    let fixes = BTreeMap::from([
        ("sse/buffered", ("sse.unbuffered", "`proxy_buffering off`")),
        ("batch/long-path-is-414", ("batch", "`maxParamLength`")),
        ("superjson/dots-in-keys-are-not-escaped", ("superjson.types", "Update superjson")),
        ("path/bad-escape-is-500", ("http/path/bad-escape", "keeps this rule from 11.")),
    ]);
    check_each(fixes.keys().map(|name| find(name).unwrap()).collect(), 4, |fault| {
        let (filter, fix) = fixes[fault.name()];
        let timeout = if fault.name() == "sse/buffered" { "--timeout=2s" } else { PATIENT };
        let told = Told::of(fault, &["--filter", filter, timeout]);
        match told.causes.first().and_then(|cause| cause["fix"].as_str()) {
            Some(text) if text.contains(fix) => Ok(()),
            other => Err(format!("{other:?}{}", told.titles())),
        }
    });
}

/// `FAULTS=N` and `MIXES=N` take a seeded sample.
#[test]
#[ignore = "a measurement for docs/verdict.md"]
fn most_faults_are_one_cause_alone_and_are_told_beside_others() {
    let number = |name: &str, default| std::env::var(name).map_or(default, |it| it.parse().unwrap());
    let (mut sample, mut random) = (faults(), fastrand::Rng::with_seed(1));
    random.shuffle(&mut sample);
    sample.truncate(number("FAULTS", usize::MAX));
    let tell = |specimens: Vec<Specimen>| {
        let told = Mutex::new(BTreeMap::new());
        check_each(specimens, 8, |specimen| {
            let it = Told::of(specimen, &[SHORT]);
            println!("{}: {} causes{}", specimen.name(), it.causes.len(), it.titles());
            told.lock().unwrap().insert(specimen.name().to_owned(), it);
            Ok(())
        });
        told.into_inner().unwrap()
    };
    let alone = tell(sample.clone());
    let with = |causes: usize| alone.values().filter(|it| (1..=causes).contains(&it.causes.len())).count();
    println!("of {} faults, {} are one cause and {} at most three", alone.len(), with(1), with(3));

    let mixes = std::iter::repeat_with(|| {
        let four = random.choose_multiple(&sample, 4);
        four[1..].iter().try_fold(four[0].clone(), |mix, other| mix.and(other))
    });
    let mixes = tell(mixes.take(100_000).flatten().take(number("MIXES", 100)).collect());
    let (mut hidden, mut untold) = (0, BTreeSet::new());
    for (name, mix) in &mixes {
        for fault in name.split('+').filter(|&fault| !mix.shows(&alone[fault])) {
            match mix.hides(&alone[fault]) {
                true => hidden += 1,
                false => _ = untold.insert((fault, name)),
            }
        }
    }
    let few = mixes.values().filter(|it| it.causes.len() <= 8).count();
    println!("of {} servers with four faults, {few} have at most eight causes", mixes.len());
    println!("{hidden} faults are hidden by another, and {} are no cause: {untold:#?}", untold.len());
    assert!(with(1) * 100 >= alone.len() * 80 && with(3) * 100 >= alone.len() * 97);
    assert!(few * 100 >= mixes.len() * 95 && untold.len() * 100 <= mixes.len() * 4 * 5);
}
