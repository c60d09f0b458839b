//! O8: the unit reboots by its own choice only when the vehicle stands and nothing is owed.

use eracall_unit::ports::gnss::GnssEvent;
use eracall_unit::ports::update::UpdateCommand;

use super::msds::Msds;
use super::situation::FIX_LIFETIME;
use super::*;

/// Metres a second.
const STANDSTILL_SPEED: f32 = 1.5;
const STANDSTILL_TIME: Duration = Duration::from_mins(1);

#[derive(Clone, Default, Hash)]
pub struct Reboots {
    last_fix: Option<Duration>,
    is_moving: bool,
    /// The first of an unbroken row of fixes at a standstill.
    stands_since: Option<Duration>,
}

impl Reboots {
    pub fn note(
        &mut self,
        at: &Situation,
        fact: Fact,
        awaits_call_back: bool,
        must_dial: bool,
        msds: &Msds,
    ) -> Verdict {
        if self.last_fix.is_some_and(|fix| at.now > fix + FIX_LIFETIME) {
            *self = Self::default();
        }
        let is_in_emergency = at.line.call.is_some() || must_dial || awaits_call_back;
        match fact {
            Fact::Start(_) | Fact::Event(Event::Gnss(GnssEvent::NoFix)) => *self = Self::default(),
            Fact::Event(Event::Gnss(GnssEvent::Fix(fix))) => {
                let stands = fix.speed.is_some_and(|speed| speed < STANDSTILL_SPEED);
                self.last_fix = Some(at.now);
                self.is_moving = fix.speed.is_some() && !stands;
                self.stands_since = stands.then(|| self.stands_since.unwrap_or(at.now));
            }
            Fact::Action(Action::Restart) => {
                let rule = "O8: no restart in a call or while a call-back is awaited";
                require(!is_in_emergency, rule)?;
            }
            Fact::Action(Action::Update(UpdateCommand::Reboot)) => {
                let is_parked = at.ignition_off.is_some()
                    && !(self.is_moving && at.current_location().is_some());
                let has_stood = (self.stands_since).is_some_and(|t| at.now >= t + STANDSTILL_TIME);
                let rule = "O8: no reboot unless the vehicle is known to stand";
                require(is_parked || has_stood, rule)?;
                let rule = "O8: no reboot in a call or while a call-back is awaited";
                require(!is_in_emergency, rule)?;
                let rule = "O8: no reboot while an MSD is queued";
                require(msds.known(at).next().is_none(), rule)?;
            }
            _ => {}
        }
        Ok(())
    }
}
