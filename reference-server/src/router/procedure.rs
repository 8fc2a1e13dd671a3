//! The path and type of each procedure.

use crate::wire::Kind;

macro_rules! procedures {
    ($($name:ident $kind:ident $path:literal,)*) => {
        #[derive(Clone, Copy, Debug)]
        pub enum Procedure {
            $($name,)*
        }

        impl Procedure {
            pub fn at(path: &str) -> Option<Self> {
                match path {
                    $($path => Some(Self::$name),)*
                    _ => None,
                }
            }

            pub fn path(self) -> &'static str {
                match self {
                    $(Self::$name => $path,)*
                }
            }

            pub fn kind(self) -> Kind {
                match self {
                    $(Self::$name => Kind::$kind,)*
                }
            }
        }
    };
}

procedures! {
    Echo Query "echo",
    NestedEcho Query "nested.deep.echo",
    Add Query "add",
    Fail Query "fail",
    Crash Query "crash",
    BadOutput Query "badOutput",
    Whoami Query "whoami",
    MutateEcho Mutation "mutate.echo",
    MutateFail Mutation "mutate.fail",
    CounterAdd Mutation "counter.add",
    CounterGet Query "counter.get",
    GateWait Query "gate.wait",
    GateOpen Mutation "gate.open",
    StreamCount Query "stream.count",
    StreamDeferred Query "stream.deferred",
    UploadForm Mutation "upload.form",
    UploadBytes Mutation "upload.bytes",
    SubEcho Subscription "sub.echo",
    SubCount Subscription "sub.count",
    SubTracked Subscription "sub.tracked",
    SubMixed Subscription "sub.mixed",
    SubBadOutput Subscription "sub.badOutput",
    SubHold Subscription "sub.hold",
    SubActive Query "sub.active",
    Reconnect Mutation "control.reconnect",
    ReplyHeaders Query "reply.headers",
    MutateWait Mutation "mutate.wait",
    Panic Query "panic",
    LazyEcho Query "lazy.echo",
    SubTrackedAs Subscription "sub.trackedAs",
    SubBadCleanup Subscription "sub.badCleanup",
    SubTicks Subscription "sub.ticks",
}
