//! The choices that made a conversation. Shrinking edits these and generates again, so the model's
//! expectations always fit what is left. A choice of 0, which is also what a missing one reads as, is
//! the simplest.

use std::collections::VecDeque;

/// Nested, so that taking out one part leaves the others' choices in their places.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tape {
    picks: VecDeque<usize>,
    parts: VecDeque<Tape>,
}

impl Tape {
    /// How many parts and choices there are, and how large the choices.
    pub fn weight(&self) -> (usize, usize) {
        let own = (1 + self.picks.iter().filter(|&&pick| pick > 0).count(), self.picks.iter().sum());
        self.parts.iter().map(Self::weight).fold(own, |sum, part| (sum.0 + part.0, sum.1 + part.1))
    }

    pub fn depth(&self) -> usize {
        1 + self.parts.iter().map(Self::depth).max().unwrap_or(0)
    }

    /// Every tape that is one edit simpler, at this depth.
    pub fn simpler(&self, depth: usize) -> Vec<Self> {
        let edited = |edit: &dyn Fn(&mut Self)| {
            let mut copy = self.clone();
            edit(&mut copy);
            copy
        };
        let mut found = Vec::new();
        if let Some(below) = depth.checked_sub(1) {
            for (at, part) in self.parts.iter().enumerate() {
                found.extend(
                    part.simpler(below).into_iter().map(|new| edited(&|it| it.parts[at] = new.clone())),
                );
            }
            return found;
        }
        found.push(Self::default());
        found.push(edited(&|it| it.parts.truncate(self.parts.len() / 2)));
        for at in 0..self.parts.len() {
            found.push(edited(&|it| it.parts = [self.parts[at].clone()].into()));
            found.push(edited(&|it| _ = it.parts.remove(at)));
            // An item of a list may stand in for what holds the list.
            found.extend(self.parts[at].parts.iter().cloned());
        }
        for (at, &pick) in self.picks.iter().enumerate().filter(|(_, pick)| **pick > 0) {
            found.extend([0, pick / 2, pick - 1].map(|less| edited(&|it| it.picks[at] = less)));
        }
        found
    }
}

/// Makes choices, at random or from a tape, and records them.
pub struct Dice {
    random: Option<fastrand::Rng>,
    given: Tape,
    made: Tape,
    outer: Vec<(Tape, Tape)>,
}

impl Dice {
    pub fn seeded(seed: u64, conversation: u64) -> Self {
        let mixed = fastrand::Rng::with_seed(seed).u64(..) ^ fastrand::Rng::with_seed(!conversation).u64(..);
        Self { random: Some(fastrand::Rng::with_seed(mixed)), ..Self::replaying(Tape::default()) }
    }

    pub fn replaying(given: Tape) -> Self {
        Self { random: None, given, made: Tape::default(), outer: Vec::new() }
    }

    pub fn into_tape(self) -> Tape {
        self.made
    }

    fn record(&mut self, bound: usize, roll: impl FnOnce(&mut fastrand::Rng) -> usize) -> usize {
        let pick = match &mut self.random {
            Some(random) => roll(random),
            None => self.given.picks.pop_front().unwrap_or(0).min(bound - 1),
        };
        self.made.picks.push_back(pick);
        pick
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.record(bound, |random| random.usize(..bound))
    }

    pub fn one_in(&mut self, times: usize) -> bool {
        self.record(2, |random| usize::from(random.usize(..times) == 0)) == 1
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    pub fn weighted<T: Copy>(&mut self, choices: &[(usize, T)]) -> T {
        let at = self.record(choices.len(), |random| {
            let mut roll = random.usize(..choices.iter().map(|(weight, _)| weight).sum::<usize>());
            let is_hit =
                |(weight, _): &(usize, T)| roll.checked_sub(*weight).inspect(|&rest| roll = rest).is_none();
            choices.iter().position(is_hit).unwrap_or(0)
        });
        choices[at].1
    }

    /// How many parts the present one has. Short lists are the likelier.
    pub fn length(&mut self, least: usize, most: usize) -> usize {
        match &mut self.random {
            Some(random) => random.usize(least..=most).min(random.usize(least..=most)),
            None => self.given.parts.len().clamp(least, most),
        }
    }

    pub fn enter(&mut self) {
        let part = self.given.parts.pop_front().unwrap_or_default();
        self.outer.push((std::mem::replace(&mut self.given, part), std::mem::take(&mut self.made)));
    }

    pub fn leave(&mut self) {
        let (given, made) = self.outer.pop().unwrap_or_default();
        let part = std::mem::replace(&mut self.made, made);
        self.given = given;
        self.made.parts.push_back(part);
    }
}
