//! Ctrl-C, and the signals with which CI systems and closing terminals end a job.

use tokio_util::sync::CancellationToken;

/// Listens from now on, so that no signal is missed.
#[cfg(unix)]
pub fn watch() -> CancellationToken {
    use tokio::signal::unix::{SignalKind, signal};
    let token = CancellationToken::new();
    let kinds = [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::hangup()];
    for mut signals in kinds.into_iter().filter_map(|kind| signal(kind).ok()) {
        let token = token.clone();
        tokio::spawn(async move { signals.recv().await.inspect(|()| token.cancel()) });
    }
    token
}

#[cfg(not(unix))]
pub fn watch() -> CancellationToken {
    let token = CancellationToken::new();
    let cancelled = token.clone();
    tokio::spawn(async move { tokio::signal::ctrl_c().await.inspect(|()| cancelled.cancel()) });
    token
}
