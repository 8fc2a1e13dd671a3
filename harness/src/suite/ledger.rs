//! The rules that cases cite.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Must,
    Should,
}

impl std::fmt::Display for Level {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.pad(match self {
            Self::Must => "MUST",
            Self::Should => "SHOULD",
        })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Protocol {
    #[default]
    Trpc,
    Utcp,
}

/// The release family whose rules apply.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Profile {
    #[default]
    V11,
    V10,
}

/// What it costs when a rule is broken, most urgent first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stake {
    /// The official client gets another outcome than from a correct server.
    BreaksClient,
    /// Other callers, or the server itself, can come to harm.
    Unsafe,
    Deviates,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Rule {
    pub id: String,
    pub level: Level,
    pub text: String,
    #[serde(default)]
    pub source: String,
    /// The first release of `@trpc/server` that keeps the rule.
    pub since: Option<String>,
    /// The first release that no longer does.
    pub until: Option<String>,
    pub documents_say: Option<String>,
    pub stake: Option<Stake>,
    /// One sentence on what to change in a server that breaks the rule.
    pub fix: Option<String>,
}

impl Rule {
    /// A rule with no optional key.
    pub fn new(id: impl Into<String>, level: Level, text: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            level,
            text: text.into(),
            source: String::new(),
            since: None,
            until: None,
            documents_say: None,
            stake: None,
            fix: None,
        }
    }

    pub fn applies_to(&self, profile: Profile) -> bool {
        let major = |release: &Option<String>| release.as_ref()?.split('.').next()?.parse::<u32>().ok();
        let family = match profile {
            Profile::V11 => 11,
            Profile::V10 => 10,
        };
        major(&self.since).is_none_or(|since| since <= family)
            && major(&self.until).is_none_or(|until| family < until)
    }
}

/// A statement of the documents that nothing on the wire can show.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Untestable {
    pub text: String,
    pub source: String,
    pub reason: String,
}

/// One file of the ledger: a section of the protocol page.
#[derive(Clone, Debug)]
pub struct Topic {
    pub title: String,
    pub intro: String,
    pub order: i64,
    pub rules: Vec<std::sync::Arc<Rule>>,
    pub untestable: Vec<Untestable>,
}
