//! The microphone is on the line in a call and never otherwise, and nothing stays muted.

use eracall_unit::ports::vehicle::{OutputLine, VehicleCommand};

use super::line::Kind;
use super::*;

/// A prompt that never ends, with the car radio's return.
const MAX_PROMPT: Duration = Duration::from_secs(30 + 1);

#[derive(Clone, Default, Hash)]
pub struct Cabin {
    /// When the in-band modem last had a reason to take the line.
    last_transfer: Duration,
    is_radio_muted: bool,
    /// When the car radio last had a reason to be muted.
    last_sound: Duration,
}

impl Cabin {
    pub fn note(&mut self, at: &Situation, fact: Fact) {
        match fact {
            Fact::Start(_) => (self.last_transfer, self.is_radio_muted) = (at.now, false),
            Fact::Connected(_) | Fact::Trigger(Trigger::Crash { .. }) | Fact::TransferStarted => {
                self.last_transfer = at.now;
            }
            Fact::Action(Action::Vehicle(VehicleCommand::Output(OutputLine::RadioMute, on))) => {
                (self.is_radio_muted, self.last_sound) = (*on, at.now);
            }
            Fact::Action(Action::Audio(_)) | Fact::Ended(..) => self.last_sound = at.now,
            _ => {}
        }
    }

    pub fn check(&mut self, at: &Situation, may_dial: bool) -> Verdict {
        let call = at.line.call;
        let is_talk = call.is_some_and(|call| call.kind != Kind::Test);
        let rule = "O7: the microphone is on the line only in an emergency call or a call-back";
        require(is_talk || may_dial || !at.has_voice, rule)?;
        require(
            call.is_none() || at.has_radio,
            "O2: a call keeps the radio on",
        )?;

        let is_connected = is_talk && call.is_some_and(|call| call.connected.is_some());
        let is_overdue = at.now > self.last_transfer + at.limits.max_transfer + SECOND;
        let rule = "O2: the occupants are not kept off the line";
        require(!(is_connected && is_overdue) || at.has_voice, rule)?;

        if call.is_some() || may_dial || at.has_audio {
            self.last_sound = at.now;
        }
        let is_overdue = at.now > self.last_sound + MAX_PROMPT;
        require(
            !(self.is_radio_muted && is_overdue),
            "the car radio does not stay muted",
        )
    }
}
