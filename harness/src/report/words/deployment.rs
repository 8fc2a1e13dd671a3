//! The notes of `probe` on a deployment: what may be meant, and is worth a look.

use crate::decode::json::shorten;
use crate::engine::preflight::{Deployment, LARGE_BATCH};

pub fn notes(found: &Deployment) -> Vec<String> {
    let open = found.open.iter().map(|path| {
        format!("{path} also answers without the credentials that were given; if it is not public, it lacks a login check")
    });
    let shared = found.shared.iter().map(|(path, header)| match (path, shorten(header)) {
        (Some(path), header) => {
            format!("shared caches may keep the reply of {path} (`{header}`); that is safe only if it is the same for everyone")
        }
        (None, header) => {
            format!("shared caches may keep even errors (`{header}`), so probably every reply, private ones too")
        }
    });
    let collected = "a streamed batch comes with a `content-length`: something buffers the stream, so its slowest \
                     call holds back the others";
    open.chain(shared).chain(found.collects_streams.then(|| collected.into())).collect()
}

pub fn large_batch() -> String {
    format!(
        "a batch of {LARGE_BATCH} calls is accepted, so one request can go past any limit on the rate; \
         set `maxBatchSize` in the adapter"
    )
}
