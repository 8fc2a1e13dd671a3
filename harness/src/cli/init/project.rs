//! What `init` finds in the working folder.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::InitError;
use super::package_manager::PackageManager;
use crate::text_file;

/// Version ranges by package.
type Dependencies = Option<BTreeMap<String, String>>;

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", expecting = "an object")]
struct Manifest {
    version: Option<String>,
    package_manager: Option<String>,
    dependencies: Dependencies,
    dev_dependencies: Dependencies,
}

impl Manifest {
    fn read(path: &Path) -> Result<Self, InitError> {
        let text = text_file::read(path)?;
        serde_json::from_str(&text).map_err(|cause| InitError::BadManifest { path: path.into(), cause })
    }
}

pub struct Project {
    folder: PathBuf,
    manifest: Manifest,
}

impl Project {
    pub(super) fn read(folder: PathBuf) -> Result<Self, InitError> {
        let path = folder.join("package.json");
        let manifest = if path.exists() { Manifest::read(&path)? } else { Manifest::default() };
        Ok(Self { folder, manifest })
    }

    pub fn has_path(&self, path: &str) -> bool {
        self.folder.join(path).exists()
    }

    /// Whether `package.json` lists the package.
    pub fn declares(&self, package: &str) -> bool {
        self.range(package).is_some()
    }

    /// Whether the project's code can import the package now.
    pub fn can_import(&self, package: &str) -> bool {
        // Yarn's Plug'n'Play has no node_modules.
        let is_plug_and_play = || self.folder.ancestors().any(|folder| folder.join(".pnp.cjs").exists());
        self.installed(package).is_some() || (self.declares(package) && is_plug_and_play())
    }

    /// Of the installed package, or else of the range in `package.json`.
    pub fn major_version(&self, package: &str) -> Option<u32> {
        let installed = self.installed(package).and_then(|path| Manifest::read(&path).ok()?.version);
        let version = installed.as_deref().or_else(|| self.range(package))?;
        version.trim_start_matches(['^', '~', '=']).split('.').next()?.parse().ok()
    }

    pub fn package_manager(&self) -> PackageManager {
        let declared = self.manifest.package_manager.as_deref().and_then(|it| it.split('@').next());
        declared
            .and_then(PackageManager::named)
            .or_else(|| PackageManager::of_folder(&self.folder))
            .or_else(PackageManager::of_this_process)
            .unwrap_or(PackageManager::Npm)
    }

    fn range(&self, package: &str) -> Option<&str> {
        let lists = [&self.manifest.dependencies, &self.manifest.dev_dependencies];
        lists.into_iter().find_map(|list| Some(list.as_ref()?.get(package)?.as_str()))
    }

    /// The package's manifest, where Node would find it.
    fn installed(&self, package: &str) -> Option<PathBuf> {
        let manifest = |folder: &Path| folder.join("node_modules").join(package).join("package.json");
        self.folder.ancestors().map(manifest).find(|path| path.exists())
    }
}
