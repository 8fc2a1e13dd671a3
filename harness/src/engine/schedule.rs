//! The scheduler of every command: it runs jobs side by side, as they are handed out.

use std::collections::HashMap;
use std::time::Duration;

use futures_util::future::BoxFuture;
use tokio::task::JoinSet;
use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;

/// A source of jobs, which hears of each one's end before it is asked for the next.
pub trait Workload {
    type Output: Send + 'static;

    /// The next job, if one may start beside so many others. With none running, `None` ends the work.
    fn next(&mut self, running: usize) -> Option<BoxFuture<'static, Self::Output>>;

    fn finish(&mut self, output: Self::Output);
}

/// How many jobs run at once.
#[derive(Clone, Copy, Debug)]
pub struct Width {
    pub jobs: usize,
    /// A job that has run this long is taken to be waiting, and leaves its place to another.
    pub idle_after: Option<Duration>,
    /// Waiting ones included.
    pub at_most: usize,
}

impl Width {
    pub fn of(jobs: usize) -> Self {
        Self { jobs, idle_after: None, at_most: jobs }
    }
}

/// An interruption drops the jobs that are running.
pub async fn side_by_side(work: &mut impl Workload, width: Width, interrupt: &CancellationToken) {
    let (mut running, mut idle_at) = (JoinSet::new(), HashMap::new());
    while !interrupt.is_cancelled() {
        let now = Instant::now();
        idle_at.retain(|_, at: &mut Option<Instant>| at.is_none_or(|at| at > now));
        while idle_at.len() < width.jobs && running.len() < width.at_most {
            let Some(job) = work.next(running.len()) else { break };
            idle_at.insert(running.spawn(job).id(), width.idle_after.map(|after| now + after));
        }
        let next_idle = idle_at.values().flatten().min().copied();
        tokio::select! {
            joined = running.join_next_with_id() => match joined {
                Some(Ok((id, output))) => {
                    idle_at.remove(&id);
                    work.finish(output);
                }
                Some(Err(error)) => std::panic::resume_unwind(error.into_panic()),
                None => return,
            },
            () = sleep_until(next_idle.unwrap_or(now)), if next_idle.is_some() => {}
            () = interrupt.cancelled() => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use futures_util::FutureExt;
    use tokio::sync::Barrier;

    use super::*;

    /// Jobs that end only when `meeting` of them run at once.
    struct Meetings {
        left: usize,
        meeting: Arc<Barrier>,
        most_running: usize,
    }

    impl Workload for Meetings {
        type Output = ();

        fn next(&mut self, running: usize) -> Option<BoxFuture<'static, ()>> {
            self.left = self.left.checked_sub(1)?;
            self.most_running = self.most_running.max(running + 1);
            let meeting = self.meeting.clone();
            Some(async move { _ = meeting.wait().await }.boxed())
        }

        fn finish(&mut self, (): ()) {}
    }

    #[tokio::test]
    async fn jobs_keep_to_the_width_and_waiting_ones_make_room() {
        let widening = Width { jobs: 1, idle_after: Some(Duration::from_millis(1)), at_most: 3 };
        for width in [Width::of(3), widening] {
            let mut work = Meetings { left: 9, meeting: Arc::new(Barrier::new(3)), most_running: 0 };
            side_by_side(&mut work, width, &CancellationToken::new()).await;
            assert_eq!((work.left, work.most_running), (0, 3));
        }
    }
}
