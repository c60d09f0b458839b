//! The authorisation code (`AC`, GOST 33465 6.7.3.1).

use std::time::Duration;

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::{Settings, save};
use crate::Uptime;
use crate::context::Context;
use crate::ports::store::terminal::{State, StoredCode};

const FREE_GUESSES: u32 = 5;
const FIRST_PAUSE: Duration = Duration::from_secs(60);
const MAX_PAUSE: Duration = Duration::from_secs(3600);

#[derive(Clone)]
pub(super) struct Guard {
    factory: Option<Vec<u8>>,
    pub provisioned: Option<StoredCode>,
    /// The factory code of a configuration that no longer gives one.
    pub remembered: Option<StoredCode>,
    salts: fastrand::Rng,
    paused_until: Option<Uptime>,
}

impl Guard {
    pub fn new(settings: &Settings, seed: u64) -> Self {
        let factory = settings.authorisation_code.as_ref();
        Self {
            factory: factory.map(|code| code.0.clone().into()),
            provisioned: None,
            remembered: None,
            salts: fastrand::Rng::with_seed(seed),
            paused_until: None,
        }
    }

    /// A restart does not buy a guess.
    pub fn start(&mut self, state: &State, now: Uptime) {
        self.paused_until = pause(state.wrong_codes).map(|pause| now + pause);
    }

    pub fn has_code(&self, state: &State) -> bool {
        self.code_in_force(state).is_some()
    }

    /// What to store for a new code.
    pub fn seal(&mut self, code: &[u8]) -> StoredCode {
        let salt = self.salts.u64(..);
        self.adopt(salt, digest(salt, code))
    }

    /// What to store for a code of which only the digest is known.
    pub fn adopt(&self, salt: u64, digest: [u8; 32]) -> StoredCode {
        StoredCode {
            salt,
            digest,
            replaces: self.factory_digest(salt),
        }
    }

    /// What to remember of the factory code. It is what was remembered, unless that has changed.
    pub fn factory_code_to_remember(&mut self) -> Option<StoredCode> {
        let is_current = |it: &StoredCode| self.factory_digest(it.salt) == Some(it.digest);
        match self.factory.clone() {
            Some(code) if !self.remembered.as_ref().is_some_and(is_current) => {
                Some(self.seal(&code))
            }
            _ => self.remembered.clone(),
        }
    }

    /// Lets a command pass, or says why not. A code that is given must be right, needed or not.
    pub fn check(
        &mut self,
        given: Option<&[u8]>,
        needed: bool,
        state: &mut State,
        context: &mut Context,
    ) -> Result<(), String> {
        let now = context.now.uptime;
        let Some((salt, expected)) = self.code_in_force(state) else {
            return Ok(());
        };
        let Some(given) = given.filter(|given| !given.is_empty()) else {
            return match needed {
                true => Err("it needs the authorisation code".into()),
                false => Ok(()),
            };
        };
        if let Some(until) = self.paused_until.filter(|until| now < *until) {
            let seconds = until.since(now).as_secs() + 1;
            return Err(format!(
                "after too many wrong codes, none is checked for {seconds} s"
            ));
        }
        let right = bool::from(digest(salt, given).ct_eq(&expected));
        let wrong_codes = if right {
            0
        } else {
            state.wrong_codes.saturating_add(1)
        };
        if state.wrong_codes != wrong_codes {
            state.wrong_codes = wrong_codes;
            save(state, context);
        }
        self.start(state, now);
        right
            .then_some(())
            .ok_or_else(|| "the authorisation code is wrong".into())
    }

    /// Its salt and its digest.
    pub fn code_in_force(&self, state: &State) -> Option<(u64, [u8; 32])> {
        let stands = |stored: &&StoredCode| {
            self.factory.is_none() || self.factory_digest(stored.salt) == stored.replaces
        };
        let parts = |stored: &StoredCode| (stored.salt, stored.digest);
        let mut stored = state.commanded.code.iter().chain(&self.provisioned);
        (stored.find(stands).map(parts))
            .or_else(|| self.factory_digest(0).map(|digest| (0, digest)))
            .or_else(|| self.remembered.as_ref().map(parts))
    }

    fn factory_digest(&self, salt: u64) -> Option<[u8; 32]> {
        self.factory.as_ref().map(|code| digest(salt, code))
    }
}

fn digest(salt: u64, code: &[u8]) -> [u8; 32] {
    let salted = Sha256::new().chain_update(salt.to_le_bytes());
    salted.chain_update(code).finalize().into()
}

fn pause(wrong_codes: u32) -> Option<Duration> {
    let doublings = wrong_codes.checked_sub(FREE_GUESSES)?;
    Some((FIRST_PAUSE * (1 << doublings.min(8))).min(MAX_PAUSE))
}
