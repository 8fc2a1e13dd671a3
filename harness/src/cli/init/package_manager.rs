//! The package managers of Node, and how each installs a package and runs its command.

use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PackageManager {
    Npm,
    Pnpm,
    Yarn,
    Bun,
}

const LOCK_FILES: [(&str, PackageManager); 5] = [
    ("pnpm-lock.yaml", PackageManager::Pnpm),
    ("yarn.lock", PackageManager::Yarn),
    ("bun.lock", PackageManager::Bun),
    ("bun.lockb", PackageManager::Bun),
    ("package-lock.json", PackageManager::Npm),
];

impl PackageManager {
    /// The one whose lock file is nearest. In a monorepo that is in a folder above.
    pub fn of_folder(folder: &Path) -> Option<Self> {
        let in_folder = |folder: &Path| LOCK_FILES.into_iter().find(|(file, _)| folder.join(file).exists());
        folder.ancestors().find_map(in_folder).map(|(_, manager)| manager)
    }

    /// The one that started this process through the npm package's launcher.
    pub fn of_this_process() -> Option<Self> {
        std::env::var_os("TRPC_CONFORMANCE_PACKAGE")?;
        Self::named(std::env::var("npm_config_user_agent").ok()?.split('/').next()?)
    }

    pub fn named(name: &str) -> Option<Self> {
        [Self::Npm, Self::Pnpm, Self::Yarn, Self::Bun].into_iter().find(|manager| manager.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Npm => "npm",
            Self::Pnpm => "pnpm",
            Self::Yarn => "yarn",
            Self::Bun => "bun",
        }
    }

    /// Adds the development dependencies that follow.
    pub fn add(self) -> &'static str {
        match self {
            Self::Npm => "npm install --save-dev",
            Self::Pnpm => "pnpm add --save-dev",
            Self::Yarn => "yarn add --dev",
            Self::Bun => "bun add --dev",
        }
    }

    /// Runs the command of an installed package.
    pub fn exec(self) -> &'static str {
        match self {
            Self::Npm => "npx",
            Self::Pnpm => "pnpm exec",
            Self::Yarn => "yarn",
            Self::Bun => "bunx",
        }
    }
}
