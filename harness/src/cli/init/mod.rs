//! `init`: writes a config file and a module that mounts the conformance router.

mod package_manager;
mod project;
mod recipe;

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use package_manager::PackageManager;
use project::Project;
use recipe::{Framework, Recipe};

use crate::text_file;

const PACKAGE: &str = "trpc-conformance";
const CONFIG_FILE: &str = "trpc-conformance.toml";
const ROUTER_IMPORT: &str = "trpc-conformance/router";
const ROUTER_COPY: &str = "conformance-router.mjs";

#[derive(Clone, Debug, clap::Args)]
pub struct Args {
    /// The framework to mount the router on, if not the one in package.json
    #[arg(long, value_name = "NAME")]
    framework: Option<Framework>,
}

#[derive(Debug, thiserror::Error)]
enum InitError {
    #[error("cannot find the working folder: {0}")]
    NoFolder(io::Error),
    #[error(transparent)]
    Unreadable(#[from] text_file::FileError),
    #[error("{} is not a valid package.json: {cause}", path.display())]
    BadManifest { path: PathBuf, cause: serde_json::Error },
    #[error(
        "this project has @trpc/server {0}, and the ready-made router needs 11. \
         docs/router.md has a router for release 10; `probe` needs none"
    )]
    OldRelease(u32),
    #[error("cannot write {path}: {cause}")]
    Unwritable { path: String, cause: io::Error },
}

/// The words that run this command again. A package manager's packages are not on the user's PATH.
pub fn command_words() -> Vec<String> {
    let exec = PackageManager::of_this_process().map_or("", PackageManager::exec);
    exec.split_whitespace().chain([PACKAGE]).map(String::from).collect()
}

pub fn init(args: Args) -> Result<u8, super::Fatal> {
    let project = Project::read(std::env::current_dir().map_err(InitError::NoFolder)?)?;
    if let Some(release @ ..=10) = project.major_version("@trpc/server") {
        return Err(InitError::OldRelease(release).into());
    }
    let mut recipe = Recipe::new(args.framework.unwrap_or_else(|| Framework::of(&project)), &project);
    say(&format!("Setting up a test of {}.", recipe.title));

    let has_package = project.declares(PACKAGE) || project.can_import(PACKAGE);
    // A module that is already there imports what it likes.
    if !has_package && !project.has_path(&recipe.path) {
        // At the root, since Next.js takes every module under `pages` for a page.
        let up = "../".repeat(recipe.path.matches('/').count());
        let import = format!("{}{ROUTER_COPY}", if up.is_empty() { "./" } else { &up });
        recipe.module = recipe.module.replace(ROUTER_IMPORT, &import);
        create(ROUTER_COPY, trpc_conformance_fixtures::ROUTER_MODULE)?;
    }
    create(&recipe.path, &recipe.module)?;
    let has_our_config = create(CONFIG_FILE, &config(&recipe))?;

    if !project.has_path("package.json") {
        say("\nThere is no package.json here. For a server in another language, see docs/router.md.");
    }
    say(&format!("\nNext, run:\n\n  {}", next_command(&project, &recipe, has_package, has_our_config)));
    Ok(0)
}

fn config(recipe: &Recipe) -> String {
    let url = recipe.url.as_ref().map(|url| format!("url = \"{url}\"\n")).unwrap_or_default();
    format!(
        "# Each key is a flag: see `trpc-conformance run --help`.\n\
         [run]\n\
         start = \"{}\"\n\
         {url}\
         # Without this, a feature that breaks is skipped.\n\
         require = {:?}\n",
        recipe.start, recipe.features
    )
}

/// One line, which first installs what is missing.
fn next_command(project: &Project, recipe: &Recipe, has_package: bool, has_our_config: bool) -> String {
    let manager = project.package_manager();
    let needed = recipe.packages.iter().copied().chain(has_package.then_some(PACKAGE));
    let missing = needed.filter(|package| !project.can_import(package));
    let (declared, new): (Vec<_>, Vec<_>) = missing.partition(|package| project.declares(package));
    let install = match (new.is_empty(), declared.is_empty()) {
        // Adding a package installs the declared ones too, and naming those would change their versions.
        (false, _) => format!("{} {} && ", manager.add(), new.join(" ")),
        (true, false) => format!("{} install && ", manager.name()),
        (true, true) => String::new(),
    };
    let command =
        if has_package { format!("{} {PACKAGE}", manager.exec()) } else { command_words().join(" ") };
    if has_our_config {
        return format!("{install}{command} run");
    }
    let url = recipe.url.as_ref().map(|url| format!(" --url {url}")).unwrap_or_default();
    // Double quotes work in the shells of Windows too.
    format!("{install}{command} run --no-config --start \"{}\"{url}", recipe.start)
}

/// Writes a file unless the name is taken. Returns whether the file now holds this text.
fn create(path: &str, text: &str) -> Result<bool, InitError> {
    let unwritable = |cause| InitError::Unwritable { path: path.into(), cause };
    let file = Path::new(path);
    std::fs::create_dir_all(file.parent().unwrap_or(Path::new(""))).map_err(unwritable)?;
    match File::create_new(file) {
        Ok(mut created) => {
            let written = created.write_all(text.as_bytes());
            // The next `init` would keep half a file.
            written.inspect_err(|_| drop(std::fs::remove_file(file))).map_err(unwritable)?;
            say(&format!("  wrote {path}"));
            Ok(true)
        }
        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
            let is_same = file.is_file() && text_file::read(file).is_ok_and(|found| found == text);
            let note = if is_same { "" } else { ", which differs from what `init` writes" };
            say(&format!("  kept  {path}{note}"));
            Ok(is_same)
        }
        Err(cause) => Err(unwritable(cause)),
    }
}

fn say(line: &str) {
    super::print(&format!("{line}\n"));
}
