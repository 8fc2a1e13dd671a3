//! Shows that ten times the work costs about ten times as much, in the harness and the embedded server together.

use std::path::Path;

use crate::process::measure;
use crate::{Result, median};

/// Quadratic work would show as 100.
const WORST_GROWTH: f64 = 25.0;
/// Each size is run this often in one process, so that starting up is not what gets measured.
const REPEATS: usize = 20;

/// A name, the usual size, the transports, and a step in which `{{size}}` varies.
const WORK: [(&str, usize, &str, &str); 3] = [
    (
        "Calls in a batch",
        500,
        "['batch', 'jsonl', 'ws']",
        "mutation = 'mutate.echo', times = '{{size}}', input = '{{n}}', data = '{{n}}'",
    ),
    (
        "Bytes in a body",
        1_000_000,
        "['http', 'ws']",
        r#"mutation = 'mutate.echo', input = '"{{repeat size "x"}}"', data = '"{{repeat size "x"}}"'"#,
    ),
    (
        "Events in a stream",
        10_000,
        "['sse', 'ws']",
        r#"subscribe = 'sub.count', input = '{"to": {{size}} }', yields = [{ repeat = '{{n}}', to = '{{size}}' }]"#,
    ),
];

pub fn print(harness: &str) -> Result<()> {
    println!("| Work | Sizes | Time | Peak memory |\n|---|---|---|---|");
    let mut worst = 0f64;
    for (name, usual, transports, step) in WORK {
        let write = |folder: &Path, size: usize| {
            let rows: Vec<_> =
                (0..REPEATS).map(|row| format!("{{ name = '{row}', size = {size} }}")).collect();
            let case = format!(
                "[[case]]\nid = 'growth'\nrule = 'value.large'\nover = {transports}\neach = [{}]\nstep = [{{ {step} }}]",
                rows.join(", ")
            );
            Ok(std::fs::write(folder.join("growth.toml"), case)?)
        };
        worst = worst.max(compare(harness, name, usual, write)?);
    }
    worst = worst.max(compare(harness, "Copies of the suite", 1, |folder, copies| {
        copy_suite(Path::new("fixtures/cases"), folder, copies)
    })?);
    if worst > WORST_GROWTH {
        Err(format!("ten times the work cost {worst:.0} times as much").into())
    } else {
        Ok(())
    }
}

/// Prints one row, and gives the larger of its two growths.
fn compare(
    harness: &str,
    name: &str,
    usual: usize,
    write: impl Fn(&Path, usize) -> Result<()>,
) -> Result<f64> {
    let cost = |size: usize| -> Result<(f64, f64)> {
        let folder = tempfile::tempdir()?;
        write(folder.path(), size)?;
        let arguments = ["run", "--strict", "--jobs=1", "--cases", &folder.path().to_string_lossy()];
        let runs = (0..3).map(|_| measure(harness, &arguments)).collect::<Result<Vec<_>>>()?;
        let (times, peaks) = runs.iter().map(|run| (run.seconds, run.peak_megabytes)).unzip();
        Ok((median(times), median(peaks)))
    };
    let ((time, memory), (more_time, more_memory)) = (cost(usual)?, cost(usual * 10)?);
    println!(
        "| {name} | {usual} and {} | {time:.2} s and {more_time:.2} s | {memory:.0} MB and {more_memory:.0} MB |",
        usual * 10
    );
    Ok((more_time / time).max(more_memory / memory))
}

/// Each copy of a case gets an id of its own.
fn copy_suite(from: &Path, into: &Path, copies: usize) -> Result<()> {
    for entry in std::fs::read_dir(from)? {
        let entry = entry?;
        let (source, target) = (entry.path(), into.join(entry.file_name()));
        if source.is_dir() {
            std::fs::create_dir(&target)?;
            copy_suite(&source, &target, copies)?;
            continue;
        }
        let mut document: toml::Table = std::fs::read_to_string(&source)?.parse()?;
        if let Some(toml::Value::Array(cases)) = document.get_mut("case") {
            let originals = std::mem::take(cases);
            for (copy, original) in
                (0..copies).flat_map(|copy| originals.iter().map(move |case| (copy, case)))
            {
                let mut case = original.clone();
                case["id"] = format!("{}/copy-{copy}", original["id"].as_str().unwrap_or_default()).into();
                cases.push(case);
            }
        }
        std::fs::write(target, document.to_string())?;
    }
    Ok(())
}
