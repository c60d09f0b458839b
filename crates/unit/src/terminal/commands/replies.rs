//! Confirmations that go by TCP.

use std::collections::VecDeque;
use std::time::Duration;

use eracall_egts::session::Session;
use eracall_egts::wire::{Priority, Record, Service};

use crate::Uptime;

/// How long the connection is kept as it is for a confirmation, as that of a new server address.
const PATIENCE: Duration = Duration::from_secs(5);
const MOST_WAITING: usize = 256;

#[derive(Default)]
pub struct Replies {
    waiting: VecDeque<Record<'static>>,
    in_flight: usize,
    until: Option<Uptime>,
}

impl Replies {
    /// The session's token for every confirmation. No entry of the outbox has it.
    pub const TOKEN: u64 = u64::MAX;

    pub fn push(&mut self, record: Record<'static>, now: Uptime) {
        if self.waiting.len() < MOST_WAITING {
            self.waiting.push_back(record);
            self.until = Some(now + PATIENCE);
        }
    }

    /// The platform has answered one, for good or ill.
    pub fn handle_answer(&mut self) {
        self.in_flight = self.in_flight.saturating_sub(1);
    }

    pub fn advance(&mut self, session: &mut Session, now: Uptime) {
        while session.room(Service::COMMANDS, Priority::High) > 0
            && let Some(record) = self.waiting.pop_front()
        {
            self.in_flight +=
                usize::from(session.send(Self::TOKEN, Priority::High, record).is_ok());
        }
        self.until
            .take_if(|until| *until <= now || self.in_flight == 0);
    }

    /// While there is one, the connection must stay as it is.
    pub fn deadline(&self) -> Option<Uptime> {
        self.until
    }
}
