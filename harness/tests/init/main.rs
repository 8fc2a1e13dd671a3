//! What `init` writes and prints. `ci/interop npm` runs those files on the real frameworks.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

struct Project(TempDir);

struct Ended {
    status: i32,
    output: String,
}

impl Ended {
    /// The last line, which is the command to run next.
    #[track_caller]
    fn next(&self) -> &str {
        assert_eq!(self.status, 0, "{}", self.output);
        self.output.lines().last().unwrap().trim()
    }
}

impl Project {
    /// A project that declares these packages and has installed them.
    fn with(packages: &[&str]) -> Self {
        let project = Self(tempfile::tempdir().unwrap());
        let ranges: serde_json::Map<_, _> = packages.iter().map(|&it| (it.into(), "*".into())).collect();
        project.write("package.json", serde_json::json!({ "dependencies": ranges }).to_string());
        for package in packages {
            project.write(&format!("node_modules/{package}/package.json"), r#"{"version": "11.0.0"}"#);
        }
        project
    }

    fn path(&self, path: &str) -> PathBuf {
        self.0.path().join(path)
    }

    fn write(&self, path: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), content).unwrap();
    }

    #[track_caller]
    fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap()
    }

    fn init(&self) -> Ended {
        run_in(self.0.path(), &["init"])
    }
}

fn run_in(folder: &Path, arguments: &[&str]) -> Ended {
    let mut command = Command::new(env!("CARGO_BIN_EXE_trpc-conformance"));
    let ended =
        command.args(arguments).current_dir(folder).env_remove("TRPC_CONFORMANCE_PACKAGE").output().unwrap();
    let output = String::from_utf8([ended.stdout, ended.stderr].concat()).unwrap();
    Ended { status: ended.status.code().unwrap(), output }
}

#[track_caller]
fn assert_holds(text: &str, part: &str) {
    assert!(text.contains(part), "expected `{part}` in:\n{text}");
}

#[test]
fn each_framework_gets_its_adapter_and_the_packages_that_it_lacks() {
    for (package, adapter, missing) in [
        ("express", "adapters/express", "@trpc/server"),
        ("fastify", "adapters/fastify", "@trpc/server"),
        ("hono", "@hono/trpc-server", "@trpc/server @hono/node-server @hono/trpc-server"),
        ("left-pad", "adapters/standalone", "@trpc/server ws"),
    ] {
        let project = Project::with(&[package, "trpc-conformance"]);
        let expected = format!("npm install --save-dev {missing} && npx trpc-conformance run");
        assert_eq!(project.init().next(), expected);
        assert_holds(&project.read("conformance.mjs"), adapter);
        assert_holds(&project.read("conformance.mjs"), "from 'trpc-conformance/router'");
    }
}

#[test]
fn the_flag_wins_over_package_json() {
    let project = Project::with(&["next", "express"]);
    assert_eq!(run_in(project.0.path(), &["init", "--framework", "express"]).status, 0);
    assert_holds(&project.read("conformance.mjs"), "adapters/express");
}

#[test]
fn run_accepts_the_config() {
    for package in ["next", "express", "ws"] {
        let project = Project::with(&[package]);
        project.init();
        // A fault in the config would be reported first.
        assert_holds(&run_in(project.0.path(), &["run", "--cases", "absent.toml"]).output, "absent.toml");
    }
}

#[test]
fn next_gets_a_route_where_it_looks_for_routes_in_the_projects_language() {
    for (files, route, parameter) in [
        (&["app/page.js"][..], "app/api/conformance/[trpc]/route.js", "(/** @type {Request} */ req)"),
        (&["src/app/x", "tsconfig.json"], "src/app/api/conformance/[trpc]/route.ts", "(req: Request)"),
        (&["src/app/x", "pages/x"], "pages/api/conformance/[trpc].js", "NextApiResponse} */ res,"),
        (&["src/pages/x", "tsconfig.json"], "src/pages/api/conformance/[trpc].ts", "res: import('next')."),
    ] {
        let project = Project::with(&["next", "react", "react-dom", "@trpc/server", "trpc-conformance"]);
        files.iter().for_each(|file| project.write(file, ""));
        assert_eq!(project.init().next(), "npx trpc-conformance run");
        assert_holds(&project.read(route), parameter);
        assert_holds(
            &project.read("trpc-conformance.toml"),
            "url = \"http://127.0.0.1:3917/api/conformance\"",
        );
    }
}

#[test]
fn without_the_npm_package_the_router_is_copied() {
    let project = Project::with(&["next", "react", "react-dom", "@trpc/server"]);
    project.write("src/app/page.js", "");
    assert_eq!(project.init().next(), "trpc-conformance run");
    let folder = "src/app/api/conformance/[trpc]";
    let route = project.read(&format!("{folder}/route.js"));
    let import = route.split("createConformanceRouter } from '").nth(1).unwrap().split('\'').next().unwrap();
    assert_eq!(project.read(&format!("{folder}/{import}")), trpc_conformance_fixtures::ROUTER_MODULE);
}

#[test]
fn an_empty_folder_gets_the_standalone_server() {
    let project = Project(tempfile::tempdir().unwrap());
    assert_eq!(project.init().next(), "npm install --save-dev @trpc/server ws && trpc-conformance run");
    assert_holds(&project.read("conformance.mjs"), "from './conformance-router.mjs'");
}

#[test]
fn the_command_is_that_of_the_monorepos_package_manager() {
    for (lock_file, expected) in [
        ("pnpm-lock.yaml", "pnpm add --save-dev ws && pnpm exec trpc-conformance run"),
        ("yarn.lock", "yarn add --dev ws && yarn trpc-conformance run"),
        ("bun.lock", "bun add --dev ws && bunx trpc-conformance run"),
    ] {
        let project = Project::with(&["@trpc/server", "trpc-conformance"]);
        project.write(lock_file, "");
        project.write("apps/api/package.json", "{}");
        assert_eq!(run_in(&project.path("apps/api"), &["init"]).next(), expected);
    }
}

#[test]
fn declared_packages_are_installed_at_their_own_versions() {
    let project = Project::with(&["express", "@trpc/server", "trpc-conformance"]);
    fs::remove_dir_all(project.path("node_modules")).unwrap();
    assert_eq!(project.init().next(), "npm install && npx trpc-conformance run");
}

#[test]
fn nothing_is_overwritten() {
    let project = Project::with(&["express", "@trpc/server", "trpc-conformance"]);
    project.init();
    assert_eq!(project.init().next(), "npx trpc-conformance run");

    let files = ["conformance.mjs", "trpc-conformance.toml"];
    files.iter().for_each(|file| project.write(file, "mine"));
    let ended = project.init();
    assert_eq!(ended.next(), "npx trpc-conformance run --no-config --start \"node conformance.mjs\"");
    for file in files {
        assert_eq!(project.read(file), "mine");
        assert_holds(&ended.output, &format!("kept  {file}, which differs"));
    }
}

#[cfg(unix)]
#[test]
fn a_link_is_not_written_through() {
    let project = Project::with(&["express"]);
    std::os::unix::fs::symlink("elsewhere", project.path("conformance.mjs")).unwrap();
    assert_holds(&project.init().output, "kept  conformance.mjs");
    assert!(!project.path("elsewhere").exists());
}

#[test]
fn package_json_is_read_however_it_was_saved() {
    let text = "\u{feff}{\r\n\"dependencies\": null,\r\n\"devDependencies\": {\"fastify\": \"5\"}}\r\n";
    for bytes in [text.into(), text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>()] {
        let project = Project::with(&[]);
        project.write("package.json", bytes);
        assert_holds(&project.init().output, "Fastify");
    }
}

#[test]
fn a_project_that_cannot_be_set_up_is_left_as_it_was() {
    for (manifest, cause) in [
        ("{\n\"dependencies\": {,}}", "at line 2"),
        ("\"text\"", "expected an object"),
        (r#"{"dependencies": {"@trpc/server": "^10.45.2"}}"#, "@trpc/server 10"),
    ] {
        let project = Project::with(&[]);
        project.write("package.json", manifest);
        let ended = project.init();
        assert_eq!(ended.status, 2);
        assert_holds(&ended.output, cause);
        assert_eq!(fs::read_dir(project.0.path()).unwrap().count(), 1);
    }
}
