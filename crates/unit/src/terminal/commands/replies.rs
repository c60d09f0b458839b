//! Confirmations that go by TCP.

use std::collections::VecDeque;
use std::time::Duration;

use eracall_egts::session::Session;
use eracall_egts::wire::{Priority, Record, Service};

use crate::context::Context;
use crate::timer::TerminalTimer;

/// How long the connection is kept as it is for a confirmation, as that of a new server address.
const REPLY_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_WAITING: usize = 256;

#[derive(Clone, Default)]
pub struct Replies {
    waiting: VecDeque<Record<'static>>,
    in_flight: usize,
}

impl Replies {
    /// The session's token for every confirmation. No entry of the outbox has it.
    pub const TOKEN: u64 = u64::MAX;

    pub fn push(&mut self, record: Record<'static>, context: &mut Context) {
        if self.waiting.len() < MAX_WAITING {
            self.waiting.push_back(record);
            context.start(TerminalTimer::Replies, REPLY_TIMEOUT);
        }
    }

    /// The platform has answered one, for good or ill.
    pub fn handle_answer(&mut self) {
        self.in_flight = self.in_flight.saturating_sub(1);
    }

    pub fn advance(&mut self, session: &mut Session, context: &mut Context) {
        while session.room(Service::COMMANDS, Priority::High) > 0
            && let Some(record) = self.waiting.pop_front()
        {
            self.in_flight +=
                usize::from(session.send(Self::TOKEN, Priority::High, record).is_ok());
        }
        if self.in_flight == 0 {
            context.timers.stop(TerminalTimer::Replies);
        }
    }

    /// While they are, the connection must stay as it is.
    pub fn are_under_way(context: &Context) -> bool {
        context.timers.is_running(TerminalTimer::Replies)
    }
}
