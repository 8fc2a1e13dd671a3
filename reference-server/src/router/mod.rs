//! The conformance procedures. They know no transport.

pub mod arguments;
mod context;
mod events;
mod procedure;
mod reconnects;
mod state;
mod uploads;

use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use futures_util::future::BoxFuture;

pub use self::context::Context;
pub use self::events::{Events, PAUSE, Step};
pub use self::procedure::Procedure;
pub use self::reconnects::ReconnectListener;
pub use self::state::Gates;

use self::arguments::Arguments;
use self::reconnects::Reconnects;
use self::state::{Counters, Holds};
use crate::wire::error::{Code, Error};
use crate::wire::input::Input;
use crate::wire::json::Json;
use crate::wire::value::Value;

const NULL: Value<'static> = Value::literal("null");
const OPEN: Value<'static> = Value::literal(r#""open""#);

/// A value that is not ready yet.
pub type Promise = BoxFuture<'static, Result<Value<'static>, Error>>;

/// What a procedure returns.
pub enum Output<'a> {
    Value(Value<'a>),
    Promise(Promise),
    /// `{now: "now", later}`, with the promise of `later`.
    Deferred(Promise),
    /// A subscription, or a query's async iterable.
    Events(Events),
}

/// The JSON of a deferred result, with `later` standing where its promise is.
pub fn deferred_json(later: &str) -> String {
    format!(r#"{{"now":"now","later":{later}}}"#)
}

pub struct Router {
    counters: Counters,
    gates: Gates,
    holds: Holds,
    reconnects: Reconnects,
    gate_timeout: Duration,
}

impl Router {
    pub fn new(gate_timeout: Duration) -> Self {
        Self {
            counters: Counters::default(),
            gates: Gates::default(),
            holds: Holds::default(),
            reconnects: Reconnects::default(),
            gate_timeout,
        }
    }

    pub fn listen_for_reconnects(&self) -> ReconnectListener {
        self.reconnects.listen()
    }

    /// An input that could not be read fails only a procedure that takes one. A panic fails only its
    /// own call.
    pub fn call<'a>(
        &self,
        procedure: Procedure,
        input: Result<Input<'a>, Error>,
        context: &Context,
    ) -> Result<Output<'a>, Error> {
        let run = AssertUnwindSafe(|| self.run(procedure, input, context));
        panic::catch_unwind(run).unwrap_or_else(|_| Err(panicked()))
    }

    fn run<'a>(
        &self,
        procedure: Procedure,
        input: Result<Input<'a>, Error>,
        context: &Context,
    ) -> Result<Output<'a>, Error> {
        use Procedure as P;
        let value = match procedure {
            // In JavaScript the echo of an octet stream is itself a stream.
            P::Echo | P::NestedEcho | P::LazyEcho | P::MutateEcho
                if matches!(input, Ok(Input::Octets(_))) =>
            {
                return Ok(Events::count(0, None).into());
            }
            P::Echo | P::NestedEcho | P::LazyEcho | P::MutateEcho => value_of(input)?,
            P::Add => {
                let arguments = arguments_of(input)?;
                Value::Number(arguments.number("a")? + arguments.number("b")?)
            }
            P::Fail | P::MutateFail => return Err(requested_failure(&arguments_of(input)?)?),
            P::Crash => return Err(Code::INTERNAL_SERVER_ERROR.because("crashed on purpose")),
            // Unlike `panic!`, this prints nothing in the program that embeds the server.
            P::Panic if cfg!(panic = "unwind") => panic::resume_unwind(Box::new("panicked on purpose")),
            P::Panic => return Err(panicked()),
            P::ReplyHeaders => {
                context.set_headers();
                NULL
            }
            P::BadOutput => return Err(invalid_output()),
            P::Whoami => context.describe(),
            P::CounterAdd => Value::Number(self.counters.add(arguments_of(input)?.string("key")?)),
            P::CounterGet => Value::Number(self.counters.get(arguments_of(input)?.string("key")?)),
            P::GateWait | P::MutateWait => return Ok(Output::Promise(self.wait(&arguments_of(input)?)?)),
            P::StreamDeferred => return Ok(Output::Deferred(self.wait(&arguments_of(input)?)?)),
            P::GateOpen => {
                self.gates.open(arguments_of(input)?.string("key")?);
                NULL
            }
            P::UploadForm => uploads::describe_form(input?)?,
            P::UploadBytes => uploads::describe_octets(input?)?,
            P::SubActive => Value::Number(self.holds.count(arguments_of(input)?.string("key")?)),
            P::Reconnect => {
                self.reconnects.announce();
                NULL
            }
            P::StreamCount | P::SubCount => {
                let arguments = arguments_of(input)?;
                let failure = arguments.code("failWith")?.map(failed_on_purpose);
                return Ok(Events::count(arguments.to(0)?, failure).into());
            }
            P::SubTracked => {
                let arguments = arguments_of(input)?;
                return Ok(Events::tracked(arguments.last_event_id()?, arguments.to(0)?).into());
            }
            P::SubEcho => {
                return Ok(Events::once(match value_of(input)? {
                    Value::Undefined => NULL,
                    value => value.into_owned(),
                })
                .into());
            }
            P::SubMixed => return Ok(Events::mixed().into()),
            P::SubBadOutput => return Ok(Events::count(1, Some(invalid_output())).into()),
            P::SubHold => {
                let hold = self.holds.start(arguments_of(input)?.string("key")?);
                return Ok(Events::ready_then_idle(Some(hold)).into());
            }
            // tRPC reports a failed clean-up only to the server's own log, and this server has none.
            P::SubBadCleanup => return Ok(Events::ready_then_idle(None).into()),
            P::SubTicks => {
                let hold = self.holds.start(arguments_of(input)?.string("key")?);
                return Ok(Events::ticks(hold).into());
            }
            P::SubTrackedAs => {
                return Ok(Events::tracked_as(arguments_of(input)?.filled_string("id")?).into());
            }
        };
        Ok(Output::Value(value))
    }

    fn wait(&self, arguments: &Arguments<'_>) -> Result<Promise, Error> {
        let opened = self.gates.wait(arguments.string("key")?);
        let opened = tokio::time::timeout(self.gate_timeout, opened);
        Ok(Box::pin(async {
            let late = |_| Code::TIMEOUT.because("the gate was not opened in time");
            opened.await.map(|()| OPEN).map_err(late)
        }))
    }
}

impl From<Events> for Output<'_> {
    fn from(events: Events) -> Self {
        Self::Events(events)
    }
}

fn value_of(input: Result<Input<'_>, Error>) -> Result<Value<'_>, Error> {
    Ok(match input? {
        Input::Value(value) => value,
        // In JavaScript an upload is an object with no keys of its own.
        Input::Form(_) | Input::Octets(_) => Value::literal("{}"),
    })
}

fn arguments_of(input: Result<Input<'_>, Error>) -> Result<Arguments<'_>, Error> {
    value_of(input).map(Arguments)
}

fn requested_failure(arguments: &Arguments<'_>) -> Result<Error, Error> {
    let code = arguments.code("code")?;
    let code = code.ok_or_else(|| Code::BAD_REQUEST.because("`code` is required"))?;
    let string = |json| Some(json).filter(|json: &Json<'_>| json.is_string());
    let message = arguments.optional("message", "a string", string)?;
    Ok(message.map_or_else(|| failed_on_purpose(code), |message| code.quoting(message)))
}

pub fn failed_on_purpose(code: Code) -> Error {
    code.because("failed on purpose")
}

fn panicked() -> Error {
    Code::INTERNAL_SERVER_ERROR.because("the procedure panicked")
}

fn invalid_output() -> Error {
    Code::INTERNAL_SERVER_ERROR.because("the output failed validation")
}
