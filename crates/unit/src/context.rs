//! What every part of the unit may know, and the one way in which they all act.

use std::collections::VecDeque;
use std::time::Duration;

use jiff::Timestamp;

use crate::diagnostics::Diagnostics;
use crate::navigation::Navigation;
use crate::parameters::Parameters;
use crate::ports::audio::AudioCommand;
use crate::ports::modem::{ModemCommand, Network};
use crate::ports::store::{Document, StoreCommand};
use crate::ports::transfer::TransferCommand;
use crate::ports::{Action, LogEntry};
use crate::timer::{Timer, Timers};
use crate::{BootId, Now, Settings};

pub(crate) struct Context {
    pub now: Now,
    pub boot: Option<BootId>,
    pub settings: Settings,
    pub parameters: Parameters,
    pub navigation: Navigation,
    pub diagnostics: Diagnostics,
    pub network: Network,
    pub passengers: Option<u8>,
    pub timers: Timers,
    pub actions: VecDeque<Action>,
}

impl Context {
    /// The satellites' time if it has been heard since start, else the system's.
    pub fn utc(&self) -> Option<Timestamp> {
        self.navigation.utc(self.now.uptime).or(self.now.wall)
    }

    /// Starts the timer, or starts it afresh.
    pub fn start(&mut self, timer: Timer, duration: Duration) {
        self.timers.set(timer, self.now.uptime + duration);
    }

    pub fn act(&mut self, action: Action) {
        self.actions.push_back(action);
    }

    pub fn modem(&mut self, command: ModemCommand) {
        self.act(Action::Modem(command));
    }

    pub fn transfer(&mut self, command: TransferCommand) {
        self.act(Action::Transfer(command));
    }

    pub fn audio(&mut self, command: AudioCommand) {
        self.act(Action::Audio(command));
    }

    /// Does not wait for the disk.
    pub fn save(&mut self, document: Document) {
        self.act(Action::Store(StoreCommand::Save(document, None)));
    }

    /// Follows the entry that says how this MSD goes.
    pub fn log_msd(&mut self, msd: &[u8]) {
        self.log("msd", hex::encode(msd));
    }

    /// Adds to the event log.
    pub fn log(&mut self, kind: &'static str, detail: impl ToString) {
        debug_assert!(LogEntry::KINDS.contains(&kind), "{kind} is not listed");
        self.act(Action::Log(LogEntry {
            time: self.utc(),
            kind: kind.into(),
            detail: detail.to_string(),
        }));
    }
}
