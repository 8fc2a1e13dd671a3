//! Reads what `--router` names: a module, an OpenAPI document or a stored description.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::Value;

use super::description::{Description, VERSION};
use super::{environment, openapi};
use crate::text_file;

macro_rules! embed {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("loader/", $name)))),*] };
}

const LOADER: [(&str, &str); 15] = embed!(
    "compile.mjs",
    "empty.cjs",
    "hooks.mjs",
    "literals.mjs",
    "main.mjs",
    "others.mjs",
    "parser.mjs",
    "parts.mjs",
    "progress.mjs",
    "resolve.mjs",
    "router.mjs",
    "schema.mjs",
    "valibot.mjs",
    "zod3.mjs",
    "zod4.mjs"
);
const MODULE_EXTENSIONS: [&str; 8] = ["ts", "tsx", "mts", "cts", "js", "jsx", "mjs", "cjs"];
/// The loader's log is a file, and nothing announces that a file has grown.
const PROGRESS_POLL: Duration = Duration::from_millis(250);
/// A loader that keeps making progress still ends after this many times its patience.
const MAX_PATIENCES: u32 = 20;
const KEPT_OUTPUT_LINES: usize = 8;

#[derive(Debug, thiserror::Error)]
pub enum LoadError {
    #[error(
        "there is no such file. Name the module that exports your router, such as src/server/api/root.ts"
    )]
    Missing,
    #[error("this is a folder. Name the module in it that exports your router")]
    Folder,
    #[error("{0}")]
    Unreadable(String),
    #[error("this is neither a module (.ts, .js), an OpenAPI 3 document nor what `describe` wrote{}", after(": ", .0))]
    UnknownFormat(String),
    #[error(
        "the description has version {0}, and this release reads version {VERSION}. Run `describe` again"
    )]
    Version(Value),
    #[error("the description is not valid: {0}")]
    Invalid(serde_json::Error),
    #[error("it has no procedures")]
    Empty,
    #[error("`{0}` cannot be the path of a procedure")]
    BadPath(String),
    #[error(
        "loading a module needs Node, and `node` is not on the PATH. Install it, or run `describe` where it is and pass that file"
    )]
    NoNode,
    #[error("cannot run the loader: {0}")]
    Io(#[from] std::io::Error),
    #[error(
        "loading made no progress for {}{}. A module may wait for a service, or loop. Start what it needs, or raise --load-timeout",
        humantime::format_duration(*patience), after(", in ", place)
    )]
    Stalled { patience: Duration, place: String },
    #[error("the loader ended with no result ({status}){}", after(". Its output ends:\n", output))]
    Ended { status: std::process::ExitStatus, output: String },
    #[error("{failure}{}", after("\nIts output ends:\n", output))]
    Module { failure: Box<Failure>, output: String },
}

/// As the loader reports it.
#[derive(Debug, Deserialize, thiserror::Error)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Failure {
    #[error(
        "importing it failed{}: {message}\n{}",
        after(" at ", place),
        advice_on_variables(unset_variables)
    )]
    Threw {
        message: String,
        #[serde(default)]
        place: String,
        unset_variables: Vec<String>,
    },
    #[error(
        "{parent} imports `{specifier}`, which was not found. Install the app's packages and generate its code \
         (npm install, prisma generate); an alias belongs under `paths` in tsconfig.json"
    )]
    MissingImport { specifier: String, parent: String },
    #[error("the app has nothing that compiles TypeScript for Node. Install one: npm install --save-dev tsx")]
    NoCompiler,
    #[error("it does not compile: {message}")]
    InvalidSource { message: String },
    #[error("Node {version} is too old to load a router; it takes 20.6 or later")]
    OldNode { version: String },
    #[error(
        "importing it never finishes: a top-level `await`{} waits for something that cannot come",
        after(" in ", place)
    )]
    NeverFinished {
        #[serde(default)]
        place: String,
    },
    #[error(
        "it exports no tRPC router{}{}. Name the module with `export const appRouter = router({{…}})`",
        after(" named ", wanted), after("; it exports ", &exports.join(", "))
    )]
    NoRouter {
        #[serde(default)]
        wanted: String,
        exports: Vec<String>,
    },
    #[error(
        "it exports several routers: {}. Add the name of the one that is served, as in FILE#{}",
        names.join(", "), names.first().map_or("NAME", String::as_str)
    )]
    SeveralRouters { names: Vec<String> },
}

fn after(words: &str, text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("{words}{text}") }
}

fn advice_on_variables(unset: &[String]) -> String {
    let named = after(" It read these, which are not set: ", &unset.join(", "));
    format!(
        "The module must load outside its server. Variables come from the environment and from .env.{named}"
    )
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Loaded {
    Description(Description),
    Failure(Box<Failure>),
}

/// `source` is a file, and for a module optionally `#EXPORT`. `start` is the command that starts the app.
pub async fn load(source: &str, start: Option<&str>, patience: Duration) -> Result<Description, LoadError> {
    let (file, export) = match source.rsplit_once('#') {
        Some((file, export)) if !Path::new(source).exists() => (Path::new(file), Some(export)),
        _ => (Path::new(source), None),
    };
    let extension = file.extension().and_then(|it| it.to_str()).unwrap_or_default();
    let description = match () {
        () if !file.exists() => return Err(LoadError::Missing),
        () if file.is_dir() => return Err(LoadError::Folder),
        () if MODULE_EXTENSIONS.contains(&extension) => {
            let file = real_path(file)?;
            Loader { file: &file, export, start, patience }.run().await?
        }
        () => parse(&text_file::read(file).map_err(|error| LoadError::Unreadable(error.to_string()))?)?,
    };
    // A comma would make a batch, which could hold a mutation that nobody named.
    let is_bad = |path: &str| path.is_empty() || path.contains(',') || path.contains(char::is_control);
    match description.procedures.iter().find(|procedure| is_bad(&procedure.path)) {
        Some(procedure) => Err(LoadError::BadPath(procedure.path.clone())),
        None if description.procedures.is_empty() => Err(LoadError::Empty),
        None => Ok(description),
    }
}

/// As Node names the file. Windows' canonical form is one that Node does not take.
fn real_path(file: &Path) -> std::io::Result<PathBuf> {
    if cfg!(windows) { std::path::absolute(file) } else { file.canonicalize() }
}

pub fn parse(text: &str) -> Result<Description, LoadError> {
    let document: Value = match text.trim_start().starts_with(['{', '[']) {
        true => serde_json::from_str(text).map_err(|error| LoadError::UnknownFormat(error.to_string()))?,
        false => serde_norway::from_str(text).map_err(|error| LoadError::UnknownFormat(error.to_string()))?,
    };
    match (document.get("openapi"), document.get("procedures")) {
        (Some(_), _) => Ok(openapi::describe(&document)),
        (None, None) => Err(LoadError::UnknownFormat(String::new())),
        _ if document["version"] != VERSION => Err(LoadError::Version(document["version"].clone())),
        _ => serde_json::from_value(document).map_err(LoadError::Invalid),
    }
}

struct Loader<'a> {
    file: &'a Path,
    export: Option<&'a str>,
    start: Option<&'a str>,
    patience: Duration,
}

impl Loader<'_> {
    async fn run(&self) -> Result<Description, LoadError> {
        let node = std::env::var_os("TRPC_CONFORMANCE_NODE").unwrap_or("node".into());
        let outcome = self.run_with(Path::new(&node), &["--enable-source-maps", "--no-warnings"]).await;
        let needs_bun = match &outcome {
            Err(LoadError::Module { failure, .. }) => matches!(**failure, Failure::NoCompiler),
            other => matches!(other, Err(LoadError::NoNode)),
        };
        if !needs_bun {
            return outcome;
        }
        match self.run_with(Path::new("bun"), &["--no-install"]).await {
            Err(LoadError::NoNode) => outcome,
            with_bun => with_bun,
        }
    }

    async fn run_with(&self, runtime: &Path, flags: &[&str]) -> Result<Description, LoadError> {
        let folder = tempfile::Builder::new().prefix("trpc-conformance-").tempdir()?;
        let inside = |name: &str| folder.path().join(name);
        LOADER.iter().try_for_each(|(name, text)| std::fs::write(inside(name), text))?;
        let output = std::fs::File::create(inside("output"))?;
        let mut child = tokio::process::Command::new(runtime)
            .args(flags)
            .arg(inside("main.mjs"))
            .arg(self.file)
            .args(self.export)
            .current_dir(environment::project_folder(self.file))
            .envs(environment::variables(self.file, self.start))
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(output)
            .kill_on_drop(true)
            .spawn()
            .map_err(
                |error| if error.kind() == ErrorKind::NotFound { LoadError::NoNode } else { error.into() },
            )?;
        let (started, mut progress) = (Instant::now(), (0, Instant::now()));
        let status = loop {
            if let Ok(status) = tokio::time::timeout(PROGRESS_POLL, child.wait()).await {
                break status?;
            }
            let size = inside("progress.log").metadata().map_or(0, |it| it.len());
            if size != progress.0 {
                progress = (size, Instant::now());
            }
            if progress.1.elapsed() > self.patience || started.elapsed() / MAX_PATIENCES > self.patience {
                child.kill().await?;
                let log = std::fs::read_to_string(inside("progress.log")).unwrap_or_default();
                return Err(LoadError::Stalled { patience: self.patience, place: unfinished(&log).into() });
            }
        };
        let printed = text_file::read(&inside("output")).unwrap_or_default();
        let lines: Vec<&str> = printed.lines().filter(|line| !line.trim().is_empty()).collect();
        let output = lines[lines.len().saturating_sub(KEPT_OUTPUT_LINES)..].join("\n");
        let Ok(result) = std::fs::read(inside("result.json")) else {
            return Err(LoadError::Ended { status, output });
        };
        match serde_json::from_slice(&result).map_err(LoadError::Invalid)? {
            Loaded::Description(description) => Ok(description),
            Loaded::Failure(failure) => Err(LoadError::Module { failure, output }),
        }
    }
}

/// The last thing in the loader's log that began and did not end.
fn unfinished(log: &str) -> &str {
    let mut open = Vec::new();
    for line in log.lines() {
        match line.split_once(' ') {
            Some(("begin", name)) => open.push(name),
            Some(("end", name)) => open.retain(|other| *other != name),
            _ => {}
        }
    }
    open.pop().unwrap_or_default()
}
