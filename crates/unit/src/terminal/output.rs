//! What the terminal asks of the unit.

use std::collections::VecDeque;
use std::time::Duration;

use super::State;
use super::allowance::{Allowance, Limit};
use crate::parameters::Change;
use crate::ports::modem::Activation;
use crate::{Action, Uptime};

/// A stranger can cause refusals at will, and must neither flush the event log nor run up a bill.
const REFUSALS: Limit = Limit(30, Duration::from_secs(600));

/// Pairs an [`Output::Save`] or an [`Output::Order`] with its result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Ticket(pub u64);

/// Something that the terminal wants done, or has to tell.
#[derive(Debug, Clone, PartialEq)]
pub enum Output {
    /// For an adapter.
    Action(Action),
    /// For the event log.
    Log {
        /// `platform`, `command`, `command_refused`, `parameter`, `message`, `outbox` or `update`.
        kind: &'static str,
        /// Holds no secret.
        text: String,
    },
    /// To be settled once it is on disk.
    Save(Ticket, State),
    /// To be settled; only then is the platform's command confirmed.
    Order(Ticket, Order),
    /// The platform has confirmed every record of the upload with this tag.
    Uploaded(u64),
    /// The end of a first configuration.
    Configured(Result<(), String>),
    /// [`Order::Restart`] was granted and its confirmation has left.
    Restart,
}

/// A command that only the unit can carry out.
#[derive(Debug, Clone, PartialEq)]
pub enum Order {
    /// To be settled once it is on disk and in force.
    Change(Change),
    /// `ECALL_REQ`.
    Call(Activation),
    /// `ECALL_MSD_REQ`. SMS suits every `TRANSPORT` that the request may name.
    SendMsd {
        /// Of an earlier MSD, or `None` for a new one.
        identifier: Option<u8>,
    },
    /// `ACCEL_DATA`.
    SendProfile,
    /// `TRACK_DATA`.
    SendTrack,
    /// `ECALL_DEREGISTRATION`.
    Deregister,
    /// `TEST_MODE` 1.
    StartTest,
    /// `TEST_MODE` 0.
    StopTest,
    /// Only asks for leave; [`Output::Restart`] follows.
    Restart,
}

/// The queue that every part of the terminal writes to.
#[derive(Default)]
pub(super) struct Outputs {
    queue: VecDeque<Output>,
    tickets: u64,
    refusals: Allowance,
}

impl Outputs {
    pub fn push(&mut self, output: Output) {
        self.queue.push_back(output);
    }

    pub fn pop(&mut self) -> Option<Output> {
        self.queue.pop_front()
    }

    pub fn act(&mut self, action: Action) {
        self.push(Output::Action(action));
    }

    pub fn log(&mut self, kind: &'static str, text: impl Into<String>) {
        let text = text.into();
        self.push(Output::Log { kind, text });
    }

    /// Logs a refusal and returns true, unless there has been a flood of them.
    pub fn log_refusal(&mut self, now: Uptime, mut text: String) -> bool {
        let Some(left) = self.refusals.take(REFUSALS, now) else {
            return false;
        };
        if left == 0 {
            let seconds = self.refusals.renewed_at.since(now).as_secs();
            text += &format!("; further refusals are not logged for {seconds} s");
        }
        self.log("command_refused", text);
        true
    }

    pub fn save(&mut self, state: &State) -> Ticket {
        self.with_ticket(|ticket| Output::Save(ticket, state.clone()))
    }

    pub fn order(&mut self, order: Order) -> Ticket {
        self.with_ticket(|ticket| Output::Order(ticket, order))
    }

    fn with_ticket(&mut self, output: impl FnOnce(Ticket) -> Output) -> Ticket {
        self.tickets += 1;
        let ticket = Ticket(self.tickets);
        self.push(output(ticket));
        ticket
    }
}
