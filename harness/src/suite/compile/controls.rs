//! The calls that the harness adds at the end of a case.

use super::Compiler;
use crate::suite::conditions::Feature;
use crate::suite::ledger::Protocol;
use crate::suite::mistake::Built;
use crate::suite::step::{
    Call, CallRoute, Calls, HttpRoute, Outcome, ProviderOptions, SocketOptions, Subscription,
    SubscriptionEnd, SubscriptionRoute, ToolAnswer, ToolCalls, Yield,
};

const VALUE: &str = r#""control""#;
const TOOL_VALUE: &str = r#"{"text":"control"}"#;

impl Compiler<'_> {
    /// One more call on each socket shows that nothing else came on it. A case that expects no result
    /// anywhere gets a call too, so that a server which refuses everything cannot pass it.
    pub(super) fn add_controls(&mut self) -> Built<()> {
        self.step += 1;
        let sockets = self.open.iter().filter(|(_, open)| open.needs_last_call && self.provider.keeps_alive);
        for name in sockets.map(|(name, _)| name.clone()).collect::<Vec<_>>() {
            self.add_control(Some(&name))?;
        }
        if !self.expects_result {
            self.add_control(None)?;
        }
        Ok(())
    }

    /// A call that must succeed: on this socket, or else on a connection of its own.
    fn add_control(&mut self, name: Option<&str>) -> Built<()> {
        if self.protocol == Protocol::Utcp {
            let answer = ToolAnswer::Result { partial: None, data: Some(TOOL_VALUE), is_open: false };
            let socket = ProviderOptions { name: name.or(Some("control")), ..ProviderOptions::default() };
            let params = Some(TOOL_VALUE);
            return self.add_tool_calls(&ToolCalls {
                tool: "echo",
                params,
                id: None,
                times: None,
                answer,
                socket,
            });
        }
        let socket = SocketOptions { name, ..SocketOptions::default() };
        let route = match name {
            None => CallRoute::OneByOne(HttpRoute::default()),
            Some(_) if self.conditions.has(Feature::WsCalls) => CallRoute::Socket(socket),
            Some(_) => {
                return self.add_subscription(&Subscription {
                    path: "sub.echo",
                    input: Some(VALUE),
                    last_event_id: None,
                    yields: vec![Yield { data: VALUE, tracked: None, counter: None }],
                    end: SubscriptionEnd::Returns,
                    route: SubscriptionRoute::Socket(socket),
                });
            }
        };
        let call =
            Call { is_mutation: false, path: "echo", input: Some(VALUE), outcome: Outcome::Data(VALUE) };
        self.add_calls(&Calls { calls: vec![call], times: None, route, answer: None, keep: None }, false)
    }
}
