//! Ctrl-C, and the signals with which CI systems and closing terminals end a job.

use tokio_util::sync::CancellationToken;

/// Cancels the token at the first signal of a listener. The listeners' types share no trait.
macro_rules! cancel_on {
    ($token:expr, $listener:expr) => {
        if let Ok(mut listener) = $listener {
            let token = $token.clone();
            tokio::spawn(async move {
                // On Windows, the default action comes back when the listener is dropped.
                while listener.recv().await.is_some() {
                    token.cancel();
                }
            });
        }
    };
}

/// Listens from now on, so that no signal is missed.
#[cfg(unix)]
pub fn watch() -> CancellationToken {
    use tokio::signal::unix::{SignalKind, signal};
    let token = CancellationToken::new();
    cancel_on!(token, signal(SignalKind::interrupt()));
    cancel_on!(token, signal(SignalKind::terminate()));
    if !is_hangup_ignored() {
        cancel_on!(token, signal(SignalKind::hangup()));
    }
    token
}

/// As under `nohup`. Asking the system takes unsafe code, but a child inherits the setting and shows it.
#[cfg(unix)]
fn is_hangup_ignored() -> bool {
    let child = std::process::Command::new("sh").args(["-c", "kill -s HUP $$"]).output();
    child.is_ok_and(|child| child.status.success())
}

/// Listens from now on, so that no signal is missed.
#[cfg(windows)]
pub fn watch() -> CancellationToken {
    use tokio::signal::windows::{ctrl_break, ctrl_c, ctrl_close, ctrl_shutdown};
    let token = CancellationToken::new();
    cancel_on!(token, ctrl_c());
    cancel_on!(token, ctrl_break());
    cancel_on!(token, ctrl_close());
    cancel_on!(token, ctrl_shutdown());
    token
}
