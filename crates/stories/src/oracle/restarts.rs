//! O5: a call that outlives the daemon is taken over unnoticed.

use eracall_unit::ports::audio::{AudioCommand, Prompt};
use eracall_unit::ports::modem::ModemCommand;
use eracall_unit::ports::transfer::TransferEvent;

use super::*;

/// How long a conversation that was taken over is watched.
const WATCH_TIME: Duration = Duration::from_secs(10);

#[derive(Clone, Default, Hash)]
pub struct Restarts {
    owes_take_over: bool,
    owes_voice: bool,
    /// Until then nothing but the restart could make the unit end the call.
    undisturbed_until: Option<Duration>,
}

impl Restarts {
    pub fn note(&mut self, at: &Situation, fact: Fact, may_dial: bool, is_owed: bool) -> Verdict {
        let is_watched = self.undisturbed_until.is_some_and(|until| at.now <= until);
        match fact {
            Fact::Start(start) => {
                let call = at.line.call.filter(|_| !start.has_lost_state);
                let connected = call.and_then(|call| call.connected);
                let is_settled = !(is_owed || (may_dial && at.line.has_caller()));
                let is_lasting = |since| at.now + WATCH_TIME < since + at.limits.max_call;
                let is_quiet = is_settled
                    && call.is_some_and(|call| call.is_to_112() && call.is_readable)
                    && connected.is_some_and(is_lasting);
                self.owes_take_over = true;
                self.owes_voice = start.had_voice && connected.is_some() && is_settled;
                self.undisturbed_until = call.map(|_| at.now + WATCH_TIME * is_quiet.into());
            }
            Fact::Action(Action::Modem(ModemCommand::TakeOver(_))) => self.owes_take_over = false,
            Fact::Ended(_, None) if is_watched => {
                return Err("O5: a restart neither hangs up a live call nor dials over it");
            }
            Fact::Action(Action::Audio(AudioCommand::Play(Prompt::Dialling))) if is_watched => {
                return Err("O5: a restart in a live call plays no dialling prompt");
            }
            Fact::Trigger(_)
            | Fact::CancelAsked
            | Fact::Ended(..)
            | Fact::Event(Event::Transfer(_, TransferEvent::Acknowledged { .. })) => {
                (self.undisturbed_until, self.owes_voice) = (None, false);
            }
            _ => {}
        }
        Ok(())
    }

    pub fn check(&mut self, at: &Situation) -> Verdict {
        require(!self.owes_take_over, "O5: each start looks for a live call")?;
        self.owes_voice &= !at.has_voice;
        let is_cut_off = self.owes_voice && at.now >= at.started + at.limits.mute_delay;
        require(!is_cut_off, "O5: the voice comes back after a restart")
    }
}
