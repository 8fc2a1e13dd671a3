//! The longest duration of an event stream.

use crate::catalog::prelude::*;

pub(super) fn specimens() -> Vec<Specimen> {
    vec![
        fault("max-duration-is-ignored", "Lets an event stream outlast its longest duration.")
            .declaring(max_duration)
            .actually(|settings| settings.max_duration = None),
        fault("max-duration-sends-return", "Ends a stream at its longest duration as if it were complete.")
            .declaring(max_duration)
            .on_event(|event| {
                if event.index == 0 && event.request.procedure() == "sub.hold" {
                    event.held.push(Event::new("return", ""));
                }
            }),
        fault("max-duration-ends-calls", "Holds every request to the longest duration.")
            .declaring(max_duration)
            .on_reply(SINGLE, |request, reply| {
                if request.procedure() == "gate.wait" {
                    *reply = Reply::error_at("INTERNAL_SERVER_ERROR", request);
                }
            }),
    ]
}
