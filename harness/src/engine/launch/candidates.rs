//! The addresses at which a starting server may be, when to ask each, and when to stop asking.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::readiness::Answer;
use super::{Lack, POLL, StartError, client_for};
use crate::drive::{Address, Client, Options};

const MAX_URLS: usize = 16;
/// Each URL is first asked this much later than the one before, so that the first of two servers wins.
const HEAD_START: Duration = Duration::from_millis(50);
/// Between requests to an address that has answered, whose log would otherwise fill.
const ANSWERED_PAUSE: Duration = Duration::from_millis(500);
/// A request with no reply stays open, and another is sent after this time, which then doubles.
const FIRST_REPEAT: Duration = Duration::from_secs(2);
/// How long a wrong answer must last to be final, if it is from a tRPC server or a guard.
const PLAIN_ANSWER_WAIT: Duration = Duration::from_secs(3);
/// The same for any other, since a command may start a web page long before its API.
const OTHER_ANSWER_WAIT: Duration = Duration::from_secs(10);
/// How long a guessed prefix may stay silent. It may be a route that is being compiled.
const SILENT_GUESS_WAIT: Duration = Duration::from_secs(30);

#[derive(Clone, Debug)]
pub struct Found {
    pub address: Address,
    answer: Answer,
}

struct Candidate {
    client: Arc<Client>,
    /// `None` before the first try has ended.
    answer: Option<Answer>,
    due: Instant,
    repeat: Duration,
    /// Whether the usual prefixes are still to be added for it.
    needs_prefixes: bool,
    /// Whether only its prefix is a guess. Such an address may never answer.
    is_guess: bool,
}

pub struct Candidates<'a> {
    all: Vec<Candidate>,
    prefixes: &'static [&'static str],
    options: &'a Options,
    /// On a restart, what the first start found.
    first: Option<&'a Found>,
    foreign_authority: Option<String>,
    last_change: Instant,
}

impl<'a> Candidates<'a> {
    pub fn new(prefixes: &'static [&'static str], options: &'a Options, first: Option<&'a Found>) -> Self {
        Self {
            all: Vec::new(),
            prefixes,
            options,
            first,
            foreign_authority: None,
            last_change: Instant::now(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Other prefixes are asked too: a router under one shows that the server is up.
    pub fn add_given(&mut self, address: &Address) -> Result<(), StartError> {
        let address = self.first.map_or(address, |first| &first.address);
        self.add(address.clone(), Duration::ZERO, false)
    }

    /// Any link may stand in a banner, and the suite is not for strangers' servers.
    pub fn add_printed(&mut self, address: &Address) -> Result<(), StartError> {
        let count = self.all.iter().filter(|it| !it.is_guess).count();
        if !address.is_loopback() {
            self.foreign_authority.get_or_insert_with(|| address.authority().into());
        } else if count < MAX_URLS && address.to_string().starts_with("http") {
            let prefix = self.first.map_or(address, |first| &first.address).prefix();
            let address =
                if prefix == address.prefix() { address.clone() } else { address.with_prefix(prefix) };
            self.add(address, HEAD_START * count as u32, false)?;
        }
        Ok(())
    }

    fn add(&mut self, address: Address, delay: Duration, is_guess: bool) -> Result<(), StartError> {
        let place = |address: &Address| address.http_origin() + &address.path_to("");
        if self.all.iter().all(|it| place(&it.client.address) != place(&address)) {
            self.last_change = Instant::now();
            self.all.push(Candidate {
                client: client_for(&address, self.options)?,
                answer: None,
                due: self.last_change + delay,
                repeat: FIRST_REPEAT,
                needs_prefixes: !is_guess && self.first.is_none(),
                is_guess,
            });
        }
        Ok(())
    }

    /// Those to ask now, each with its index for `record`.
    pub fn take_due(&mut self) -> Result<Vec<(usize, Arc<Client>)>, StartError> {
        let (now, mut due, mut guesses) = (Instant::now(), Vec::new(), Vec::new());
        for (index, candidate) in self.all.iter_mut().enumerate() {
            if candidate.due <= now {
                if candidate.repeat > FIRST_REPEAT {
                    candidate.answer = candidate.answer.max(Some(Answer::Silent));
                }
                candidate.due = now + candidate.repeat;
                candidate.repeat *= 2;
                due.push((index, candidate.client.clone()));
            }
            let address = &candidate.client.address;
            // A server may never answer at its root. Any other path has the first turn, however slow it is.
            let least = if address.prefix().is_empty() { Answer::Silent } else { Answer::Other };
            if candidate.answer >= Some(least) && std::mem::take(&mut candidate.needs_prefixes) {
                for base in [address.prefix(), ""] {
                    guesses.extend(
                        self.prefixes.iter().map(|prefix| address.with_prefix(&format!("{base}{prefix}"))),
                    );
                }
            }
        }
        for (place, address) in (1..).zip(guesses) {
            self.add(address, HEAD_START * place, true)?;
        }
        Ok(due)
    }

    pub fn record(&mut self, index: usize, answer: Answer) {
        let candidate = &mut self.all[index];
        if Some(answer) > candidate.answer {
            self.last_change = Instant::now();
        }
        let is_quiet = answer <= Answer::Silent && !candidate.is_guess;
        candidate.due = Instant::now() + if is_quiet { POLL } else { ANSWERED_PAUSE };
        (candidate.answer, candidate.repeat) = (Some(answer), FIRST_REPEAT);
    }

    /// The address to go on with, if waiting would bring no better one.
    pub fn found(&self, is_late: bool) -> Option<Found> {
        let best = self.all.iter().rev().max_by_key(|it| it.answer)?;
        let answer = best.answer.filter(|answer| *answer >= Answer::Other)?;
        let wait = if answer == Answer::Other { OTHER_ANSWER_WAIT } else { PLAIN_ANSWER_WAIT };
        let is_final = self.awaited().is_none() && self.last_change.elapsed() >= wait;
        let is_enough = answer >= self.first.map_or(Answer::Ready, |first| first.answer);
        (is_enough || is_final || is_late).then(|| Found { address: best.client.address.clone(), answer })
    }

    /// One that may still turn out to be the server.
    fn awaited(&self) -> Option<&Candidate> {
        let is_awaited = |it: &&Candidate| {
            it.answer < Some(Answer::Other)
                && (!it.is_guess || self.last_change.elapsed() < SILENT_GUESS_WAIT)
        };
        self.all.iter().find(is_awaited)
    }

    pub fn lack(&self) -> Lack {
        let Some(candidate) = self.awaited().or(self.all.first()) else {
            return self
                .foreign_authority
                .clone()
                .map_or(Lack::NoUrl, |authority| Lack::NoLocalUrl { authority });
        };
        let authority = candidate.client.address.authority().into();
        match candidate.answer {
            None | Some(Answer::NoListener) => Lack::NoListener { authority },
            Some(Answer::Unavailable(status)) => Lack::Unavailable { authority, status },
            Some(Answer::Silent) => Lack::NoAnswer { authority },
            Some(_) => Lack::NoRouter { authority },
        }
    }
}
