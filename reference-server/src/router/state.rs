//! What the server remembers between calls: counters, gates and held subscriptions.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use sha2::{Digest, Sha256};
use tokio_util::sync::CancellationToken;

use crate::limits;

/// A digest of the caller's key, so that a long key costs no more than a short one.
type Key = [u8; 32];

fn digest(key: &str) -> Key {
    Sha256::digest(key).into()
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

trait Entry: Default {
    fn in_use(&self) -> bool;
}

/// A map in two generations. Use makes an entry young; one that stays old for a whole generation
/// is forgotten.
#[derive(Default)]
struct Expiring<V> {
    young: HashMap<Key, V>,
    old: HashMap<Key, V>,
    /// When this generation began, and how many keys have joined it since.
    generation: Option<(Instant, usize)>,
}

impl<V: Entry> Expiring<V> {
    fn entry(&mut self, key: Key, now: Instant) -> &mut V {
        let (began, joined) = self.generation.get_or_insert((now, 0));
        if *joined >= limits::KEYS || now.duration_since(*began) >= limits::KEY_LIFETIME {
            (*began, *joined) = (now, 0);
            // `retain` would leave tombstones, which make the table double a few generations later.
            let in_use: Vec<_> = self.old.drain().filter(|(_, entry)| entry.in_use()).collect();
            self.old.extend(in_use);
            std::mem::swap(&mut self.young, &mut self.old);
        }
        self.young.entry(key).or_insert_with(|| {
            *joined += 1;
            self.old.remove(&key).unwrap_or_default()
        })
    }
}

impl Entry for f64 {
    fn in_use(&self) -> bool {
        false
    }
}

#[derive(Default)]
pub struct Counters(Mutex<Expiring<f64>>);

impl Counters {
    pub fn add(&self, key: &str) -> f64 {
        self.raise(digest(key), 1.0)
    }

    pub fn get(&self, key: &str) -> f64 {
        self.raise(digest(key), 0.0)
    }

    fn raise(&self, key: Key, by: f64) -> f64 {
        let mut counters = lock(&self.0);
        let count = counters.entry(key, Instant::now());
        *count += by;
        *count
    }
}

/// Cancelled means open. Each waiter holds a reference.
type Gate = Arc<CancellationToken>;

impl Entry for Gate {
    fn in_use(&self) -> bool {
        Arc::strong_count(self) > 1
    }
}

#[derive(Default)]
pub struct Gates(Mutex<Expiring<Gate>>);

impl Gates {
    fn gate(&self, key: Key) -> Gate {
        lock(&self.0).entry(key, Instant::now()).clone()
    }

    pub fn open(&self, key: &str) {
        self.gate(digest(key)).cancel();
    }

    pub fn wait(&self, key: &str) -> impl Future<Output = ()> + use<> {
        let gate = self.gate(digest(key));
        async move { gate.cancelled().await }
    }
}

/// Needs no expiry: a key is here only while a subscription holds it.
#[derive(Clone, Default)]
pub struct Holds(Arc<Mutex<HashMap<Key, u32>>>);

/// Counts as active until dropped.
pub struct Hold(Holds, Key);

impl Holds {
    pub fn start(&self, key: &str) -> Hold {
        let key = digest(key);
        *lock(&self.0).entry(key).or_default() += 1;
        Hold(self.clone(), key)
    }

    pub fn count(&self, key: &str) -> f64 {
        let key = digest(key);
        lock(&self.0).get(&key).map_or(0.0, |count| (*count).into())
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let mut holds = lock(&self.0.0);
        match holds.get_mut(&self.1) {
            Some(count) if *count > 1 => *count -= 1,
            _ => drop(holds.remove(&self.1)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn key(n: usize) -> Key {
        let mut key = Key::default();
        key[..8].copy_from_slice(&(n as u64).to_le_bytes());
        key
    }

    #[test]
    fn a_key_outlives_its_share_of_newer_keys_and_the_map_stays_capped() {
        let (mut map, now) = (Expiring::<f64>::default(), Instant::now());
        for n in 0..=2 * limits::KEYS {
            *map.entry(key(n), now) += 1.0;
            assert!(map.young.len() + map.old.len() <= 2 * limits::KEYS);
        }
        assert_eq!(*map.entry(key(limits::KEYS), now), 1.0);
        assert_eq!(*map.entry(key(0), now), 0.0);
    }

    #[test]
    fn the_tables_stop_growing_after_their_first_generation() {
        let (mut map, now) = (Expiring::<f64>::default(), Instant::now());
        for n in 0..8 * limits::KEYS {
            map.entry(key(n), now);
        }
        let full = HashMap::<Key, f64>::with_capacity(limits::KEYS).capacity();
        assert_eq!((map.young.capacity(), map.old.capacity()), (full, full));
    }

    #[test]
    fn a_gate_expires_unless_someone_waits_at_it() {
        let (mut map, start) = (Expiring::<Gate>::default(), Instant::now());
        map.entry(key(1), start).cancel();
        let awaited = map.entry(key(2), start).clone();
        map.entry(key(3), start + limits::KEY_LIFETIME);
        let later = start + 2 * limits::KEY_LIFETIME;
        assert!(!map.entry(key(1), later).is_cancelled());
        assert!(Arc::ptr_eq(map.entry(key(2), later), &awaited));
    }
}
