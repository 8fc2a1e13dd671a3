//! The words for skips and for absent features.

use std::fmt::{Display, Formatter, Result};

use crate::suite::conditions::{Absence, Feature, Need};
use crate::suite::skip::{Halt, ProviderSkip, Skip};

impl Display for Skip {
    fn fmt(&self, out: &mut Formatter) -> Result {
        out.write_str(match self {
            Self::Lacks(feature) => return write!(out, "the target has no `{}`", feature.name()),
            Self::LacksExtra(extra) => {
                return write!(out, "the optional procedure `{}` answers NOT_FOUND", extra.path);
            }
            Self::CannotBeBuilt(mistake) => {
                return write!(out, "the case cannot be built for this target: {mistake}");
            }
            Self::Provider(skip) => return skip.fmt(out),
            Self::Client(unfit) => return unfit.fmt(out),
            Self::Unmet(need) => unmet(*need),
            Self::OverMaxBatch => "the case is larger than --max-batch",
            Self::OverMaxBody => "the case is larger than --max-body",
            Self::OverMaxDuration => "the case takes longer than --max-duration",
            Self::LongMaxDuration(longest) => {
                return write!(
                    out,
                    "--max-duration is over {}, too long to wait",
                    humantime::format_duration(*longest)
                );
            }
            Self::NoHttp1 => "the target does not speak HTTP/1.1",
            Self::OwnAuthorization => "the run sends its own authorization header",
            Self::OwnConnectionParams => "the run sends its own connection params",
            Self::UndeclaredLimit => {
                "the server refuses this much; --max-batch and --max-body declare its limits"
            }
            Self::RateLimited => "the target limits the rate of requests (429)",
            Self::NotRun(Halt::Interrupted) => "not run: the run was interrupted",
            Self::NotRun(Halt::Blocked) => {
                "not run: something in front of the target began to turn requests away"
            }
            Self::NotRun(Halt::TargetDown) => "not run: the target stopped answering",
        })
    }
}

fn unmet(need: Need) -> &'static str {
    match need {
        Need::Superjson => "the target does not use superjson",
        Need::NoDevalue => "the target uses devalue",
        Need::Devalue => "the target does not use devalue",
        Need::Transformer => "the target uses no transformer",
        Need::NoTransformer => "the target uses a transformer",
        Need::MethodOverride => "--method-override is not declared",
        Need::NoMethodOverride => "--method-override is declared",
        Need::Keepalive => "--keepalive is not declared",
        Need::MaxBatch => "--max-batch is not declared",
        Need::MaxBody => "--max-body is not declared",
        Need::MaxDuration => "--max-duration is not declared",
        Need::NoMaxDuration => "--max-duration is declared",
        Need::Direct => "a proxy may stand in front of the target",
        Need::Batch
        | Need::Jsonl
        | Need::Sse
        | Need::Ws
        | Need::Uploads
        | Need::State
        | Need::Iterables
        | Need::WsCalls
        | Need::Subscriptions => "the target lacks a feature",
    }
}

impl Display for ProviderSkip {
    fn fmt(&self, out: &mut Formatter) -> Result {
        out.write_str(match self {
            Self::NoKeyBy(way) => return write!(out, "the provider takes no key by {}", way.name()),
            Self::ManualGuarded(status) => {
                return write!(
                    out,
                    "`discovery_url` gives a redirect, a login or a gateway's answer ({status})"
                );
            }
            Self::NoDiscoveryUrl => "the provider has no `discovery_url`",
            Self::NoDiscoveryMessage => {
                "no discovery message is known to the provider; see --discovery-message"
            }
            Self::NoSubprotocol => "the provider has no `protocol`",
            Self::NoAuth => "the provider has no `auth`",
            Self::OtherCredentials => "the URL or `headers` hold credentials too",
            Self::BasicAuth => "basic auth has no token to alter",
            Self::NoKeepAlive => "the provider has `keep_alive: false`",
            Self::NoOutputSchema => "no manual gives a usable output schema for the tool",
            Self::SilentWithoutKey => "the provider says nothing to a caller without the right key",
        })
    }
}

/// How the feature was told to be absent.
pub fn absence(feature: Feature, absence: &Absence) -> String {
    let request = match feature {
        Feature::Batch => "a batch",
        Feature::Jsonl => "a request for a stream",
        Feature::Sse => "a subscription over HTTP",
        Feature::Ws => "the handshake",
        Feature::Uploads => "an upload",
        Feature::State => "`counter.add`",
        Feature::WsCalls => "a query on the socket",
        Feature::Iterables
        | Feature::Subscriptions
        | Feature::Reconnect
        | Feature::ConnectionParams
        | Feature::Extras => "a call",
    };
    let no_socket = "there is no socket at this URL (see --ws-url), or something in front of the server drops the Upgrade header";
    match absence {
        Absence::Declared => "--without names it".into(),
        Absence::NotInRelease10 => "release 10 does not have it".into(),
        Absence::Refused(status) if feature == Feature::Ws => {
            format!("{request} is answered with {status}: {no_socket}")
        }
        Absence::Refused(status) => format!("{request} is answered with {status}"),
        Absence::Redirected { status, place } => format!(
            "{request} is redirected ({status}) to `{place}`, which browsers do not follow; if the socket is there, pass it as --ws-url"
        ),
        Absence::Error { key, .. } if feature == Feature::WsCalls => {
            format!("{request} is answered with {key}")
        }
        Absence::Error { path, key } => format!("`{path}` answers {key}"),
        Absence::PlainBatch => format!("{request} is answered with a plain batch"),
        Absence::Forgets => "`counter.get` does not see what `counter.add` did".into(),
        Absence::HandshakeUnanswered(waited) => format!(
            "the handshake is not answered within {}, though requests are: {no_socket}",
            humantime::format_duration(*waited)
        ),
        Absence::HandshakeFailed(cause) => cause.clone(),
        Absence::NeedsCredentials => {
            "the socket refuses this client; pass --header or --connection-param".into()
        }
        Absence::QueryUnanswered => format!("{request} gets no answer, though a subscription does"),
    }
}
