//! For each framework: the module that mounts the router, and how to start it.

use super::project::Project;

const SERVER_FILE: &str = "conformance.mjs";
/// Next.js prints no URL for a route, so its port is fixed. It is not 3000, where the app may be running.
const NEXT_PORT: u16 = 3917;
const HTTP_FEATURES: &[&str] = &["batch", "jsonl", "sse", "uploads", "state"];

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Framework {
    Next,
    Express,
    Fastify,
    Hono,
    Plain,
}

impl Framework {
    /// Next.js comes first, since an app that has it beside a server framework is a Next.js app.
    pub fn of(project: &Project) -> Self {
        [("next", Self::Next), ("fastify", Self::Fastify), ("hono", Self::Hono), ("express", Self::Express)]
            .into_iter()
            .find_map(|(package, framework)| project.declares(package).then_some(framework))
            .unwrap_or(Self::Plain)
    }
}

pub struct Recipe {
    pub title: &'static str,
    /// From the project's folder, with `/` between its parts.
    pub path: String,
    pub module: String,
    /// What the module needs, besides the router.
    pub packages: &'static [&'static str],
    pub start: String,
    pub url: Option<String>,
    pub features: &'static [&'static str],
}

impl Recipe {
    pub fn new(framework: Framework, project: &Project) -> Self {
        let server = |title, module: &str, packages, features| Self {
            title,
            path: SERVER_FILE.into(),
            module: module.into(),
            packages,
            start: format!("node {SERVER_FILE}"),
            url: None,
            features,
        };
        match framework {
            Framework::Next => Self::next(project),
            Framework::Express => server(
                "Express",
                include_str!("templates/express.mjs"),
                &["@trpc/server", "express"],
                HTTP_FEATURES,
            ),
            Framework::Fastify => server(
                "Fastify",
                include_str!("templates/fastify.mjs"),
                &["@trpc/server", "fastify"],
                HTTP_FEATURES,
            ),
            Framework::Hono => server(
                "Hono",
                include_str!("templates/hono.mjs"),
                &["@trpc/server", "hono", "@hono/node-server", "@hono/trpc-server"],
                HTTP_FEATURES,
            ),
            Framework::Plain => server(
                "tRPC's standalone server",
                include_str!("templates/plain.mjs"),
                &["@trpc/server", "ws"],
                &["all"],
            ),
        }
    }

    fn next(project: &Project) -> Self {
        // Next.js ignores `src` if it has routes at the root.
        let folders = ["app", "pages", "src/app", "src/pages"];
        let folder = folders.into_iter().find(|folder| project.has_path(folder)).unwrap_or("app");
        let (title, file, module) = if folder.ends_with("app") {
            ("Next.js with the App Router", "[trpc]/route", include_str!("templates/next-app.mjs"))
        } else {
            ("Next.js with the Pages Router", "[trpc]", include_str!("templates/next-pages.mjs"))
        };
        let (extension, module) = if project.has_path("tsconfig.json") {
            ("ts", with_typescript_parameters(module))
        } else {
            ("js", module.into())
        };
        let exec = project.package_manager().exec();
        Self {
            title,
            path: format!("{folder}/api/conformance/{file}.{extension}"),
            module,
            packages: &["@trpc/server", "next", "react", "react-dom"],
            start: format!("{exec} next dev -H 127.0.0.1 -p {NEXT_PORT}"),
            url: Some(format!("http://127.0.0.1:{NEXT_PORT}/api/conformance")),
            features: HTTP_FEATURES,
        }
    }
}

/// Turns each `/** @type {T} */ name` into `name: T`.
fn with_typescript_parameters(module: &str) -> String {
    let mut parts = module.split("/** @type {");
    let mut typed = parts.next().unwrap_or_default().to_owned();
    for (kind, rest) in parts.filter_map(|part| part.split_once("} */ ")) {
        let (name, rest) = rest.split_at(rest.find([',', ')']).unwrap_or(0));
        typed += &format!("{name}: {kind}{rest}");
    }
    typed
}
