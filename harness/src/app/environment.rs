//! The environment variables that an app has when it is started in the usual way.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::text_file;

/// Those that Next.js and Vite read in development. An earlier one wins.
const FILES: [&str; 4] = [".env.development.local", ".env.local", ".env.development", ".env"];

/// The nearest folder above this file that has a `package.json`.
pub fn project_folder(module: &Path) -> &Path {
    let mut folders = module.ancestors().skip(1);
    folders.find(|folder| folder.join("package.json").is_file()).or(module.parent()).unwrap_or(module)
}

/// What to add to the harness's own environment.
pub fn variables(module: &Path, start: Option<&str>) -> BTreeMap<String, String> {
    let project = project_folder(module);
    let words = start.map(|command| command_words(command, project)).unwrap_or_default();
    let named = words.iter().enumerate().filter_map(|(at, word)| match word.split_once('=') {
        Some(("--env-file" | "--env-file-if-exists", file)) => Some(project.join(file)),
        // `dotenv -e FILE` and `dotenvx run -f FILE` too.
        _ => {
            let names_file = |file: &&String| {
                word == "--env-file" || ["-e", "-f"].contains(&&**word) && file.contains("env")
            };
            words.get(at + 1).filter(names_file).map(|file| project.join(file))
        }
    });
    // The app may be started from another package than the one that holds its router.
    let current = std::env::current_dir().ok();
    let folders = env_folders(project).chain(current.as_deref());
    let files: Vec<PathBuf> =
        named.chain(folders.flat_map(|folder| FILES.map(|name| folder.join(name)))).collect();
    // Frameworks set the first, and T3's check of the variables honours the second.
    let usual = [("NODE_ENV", "development"), ("SKIP_ENV_VALIDATION", "1")];
    let mut variables = BTreeMap::from(usual.map(|(name, value)| (name.to_owned(), value.to_owned())));
    for text in files.iter().rev().filter_map(|file| text_file::read(file).ok()) {
        variables.extend(parse(&text));
    }
    variables.retain(|name, _| std::env::var_os(name).is_none());
    variables.extend(words.iter().filter_map(|word| assignment(word)));
    // The start command's own preloads would run the app.
    variables.remove("NODE_OPTIONS");
    variables
}

/// As Node's `dotenv` reads a file: a line that it does not understand is passed over.
fn parse(text: &str) -> Vec<(String, String)> {
    let (mut variables, mut rest) = (Vec::new(), text);
    while !rest.is_empty() {
        let (line, next) = rest.split_once('\n').unwrap_or((rest, ""));
        let (name, value) = line.split_once('=').unwrap_or_default();
        let from_value = rest[line.len() - value.len()..].trim_start_matches([' ', '\t']);
        let name = name.trim().trim_start_matches("export ").trim();
        rest = next;
        if name.is_empty() || !name.chars().all(|it| it.is_ascii_alphanumeric() || it == '_') {
            continue;
        }
        let quoted =
            ['"', '\'', '`'].into_iter().find_map(|quote| from_value.strip_prefix(quote)?.split_once(quote));
        let value = match quoted {
            Some((inside, after)) => {
                rest = after.split_once('\n').unwrap_or_default().1;
                if from_value.starts_with('"') { inside.replace("\\n", "\n") } else { inside.into() }
            }
            None => value.split('#').next().unwrap_or_default().trim().into(),
        };
        let expand =
            |value: String, (name, known): &(String, String)| value.replace(&format!("${{{name}}}"), known);
        let value = variables.iter().fold(value, expand);
        variables.push((name.to_owned(), value.replace('\0', "")));
    }
    variables
}

/// The project, and above it the root of its workspace, which often holds the only `.env`.
fn env_folders(project: &Path) -> impl Iterator<Item = &Path> {
    let above = project.ancestors().skip(1).filter(|folder| {
        folder.join("pnpm-workspace.yaml").is_file() || !manifest(folder)["workspaces"].is_null()
    });
    std::iter::once(project).chain(above.take(1))
}

fn manifest(folder: &Path) -> Value {
    let text = text_file::read(&folder.join("package.json")).unwrap_or_default();
    serde_json::from_str(&text).unwrap_or_default()
}

/// The command's words, and those of the package's script that it runs.
fn command_words(command: &str, project: &Path) -> Vec<String> {
    let mut words = shlex::split(command).unwrap_or_default();
    let manifest = manifest(project);
    let runner = words.iter().position(|word| ["npm", "pnpm", "yarn", "bun"].contains(&word.as_str()));
    let script = runner.and_then(|at| words[at..].iter().find_map(|word| manifest["scripts"][word].as_str()));
    words.extend(script.and_then(shlex::split).unwrap_or_default());
    words
}

fn assignment(word: &str) -> Option<(String, String)> {
    let (name, value) = word.split_once('=')?;
    let is_name = !name.is_empty()
        && name.chars().all(|it| it.is_ascii_uppercase() || it.is_ascii_digit() || it == '_');
    (is_name && !value.contains('$')).then(|| (name.into(), value.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_command_wins_over_the_files_and_the_project_over_its_workspace() {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [
            ("package.json", r#"{"workspaces": ["api"]}"#),
            (".env", "T_A=root\nT_B=root"),
            ("api/package.json", r#"{"scripts": {"dev": "T_D='a script' tsx main.ts"}}"#),
            ("api/.env", "\u{feff}T_B=\"api\"\r\nnot a line\r\nT_C=api\r\nT_D=api\r\n"),
            ("api/.env.local", "export T_X='lo'\nT_C=${T_X}cal # a comment"),
        ] {
            text_file::write(&root.path().join(name), text).unwrap();
        }
        let found = variables(&root.path().join("api/src/root.ts"), Some("T_E=typed npm run dev"));
        let values = ["T_A", "T_B", "T_C", "T_D", "T_E"].map(|name| found[name].as_str());
        assert_eq!(values, ["root", "api", "local", "a script", "typed"]);
    }
}
