//! What every part of the unit may know, and the one way in which they all act.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use jiff::Timestamp;

use crate::diagnostics::Diagnostics;
use crate::navigation::Navigation;
use crate::parameters::{Change, Parameters, Setting};
use crate::ports::audio::AudioCommand;
use crate::ports::modem::{CallId, ModemCommand, Network};
use crate::ports::store::{Commissioning, Document, StoreCommand, WriteId};
use crate::ports::transfer::TransferCommand;
use crate::ports::{Action, LogEntry};
use crate::timer::{Timer, Timers};
use crate::{BootId, Mode, Now, Settings};

#[derive(Clone)]
pub(crate) struct Context {
    pub now: Now,
    pub boot: BootId,
    pub settings: Settings,
    pub parameters: Parameters,
    pub navigation: Navigation,
    pub diagnostics: Diagnostics,
    pub network: Network,
    pub passengers: Option<u8>,
    pub timers: Timers,
    pub actions: VecDeque<Action>,
    /// This and the next two follow from the unit's state, and are set before each turn of the
    /// terminal. The rest of the unit asks their sources.
    pub mode: Mode,
    /// True where no line is wired.
    pub ignition: bool,
    pub may_reboot: bool,
    last_call: CallId,
    last_write: u64,
    /// Changes of parameters that are on their way to disk.
    pending_changes: BTreeMap<WriteId, Change>,
}

impl Context {
    pub fn new(now: Now, boot: BootId, settings: Settings, parameters: Parameters) -> Self {
        Self {
            now,
            boot,
            settings,
            parameters,
            navigation: Navigation::default(),
            diagnostics: Diagnostics::default(),
            network: Network::default(),
            passengers: None,
            timers: Timers::default(),
            actions: VecDeque::new(),
            mode: Mode::Passive,
            ignition: true,
            may_reboot: false,
            last_call: CallId::default(),
            last_write: 0,
            pending_changes: BTreeMap::new(),
        }
    }

    /// The satellites' time if it has been heard since start, else the system's if that can be trusted,
    /// else the receiver's own.
    pub fn utc(&self) -> Option<Timestamp> {
        (self.navigation.utc(self.now.uptime).or(self.now.wall))
            .or_else(|| self.navigation.unconfirmed_utc(self.now.uptime))
    }

    /// Starts the timer, or starts it afresh.
    pub fn start(&mut self, timer: impl Into<Timer>, duration: Duration) {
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

    /// The store tries once, and reports the result under the identifier that this returns.
    pub fn save_awaited(&mut self, document: Document) -> WriteId {
        let write = self.next_write();
        self.act(Action::Store(StoreCommand::Save(document, Some(write))));
        write
    }

    /// The change comes into force once it is on disk, even if nobody waits for it any more.
    pub fn change_parameters(&mut self, change: Change) -> WriteId {
        let write = self.next_write();
        self.pending_changes.insert(write, change.clone());
        self.act(Action::Store(StoreCommand::ChangeParameters(change, write)));
        write
    }

    /// As [`Self::change_parameters`], in one transaction with all that is provisioned.
    pub fn provision(&mut self, settings: Vec<Setting>, values: Commissioning) -> WriteId {
        let write = self.next_write();
        (self.pending_changes).insert(write, Change::SetAll(settings.clone()));
        let command = StoreCommand::Provision(settings, Box::new(values), write);
        self.act(Action::Store(command));
        write
    }

    /// Returns the change of parameters that the end of this write has put in force, if any.
    pub fn conclude_write(&mut self, write: WriteId, is_stored: bool) -> Option<Change> {
        let change = self.pending_changes.remove(&write).filter(|_| is_stored)?;
        self.parameters.apply(&change);
        Some(change)
    }

    pub fn next_call(&mut self) -> CallId {
        self.last_call = CallId(self.last_call.0.wrapping_add(1));
        self.last_call
    }

    fn next_write(&mut self) -> WriteId {
        self.last_write += 1;
        WriteId(self.last_write)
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
