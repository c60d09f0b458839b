//! O2: when 112 is dialled as a plain call, without the eCall category.

use eracall_unit::ports::modem::DialError;

use super::line::Kind;
use super::*;

#[derive(Clone, Default, Hash)]
pub struct Fallback {
    /// The module has refused an eCall in this attempt, or its port could not be reached.
    is_ecall_refused: bool,
    /// eCalls in a row that the network took and that never rang.
    silent_ecalls: u32,
    /// Some eCall has failed since one last rang.
    has_reason: bool,
}

impl Fallback {
    pub fn note(&mut self, fact: Fact) -> Verdict {
        match fact {
            Fact::Dialled(call) if call.kind == Kind::Plain => {
                (self.is_ecall_refused, self.silent_ecalls) = (false, 0);
                let rule = "O2: 112 is dialled as an eCall unless eCalls fail";
                return require(self.has_reason, rule);
            }
            Fact::Dialled(call) if call.is_to_112() => {
                let rule = "O2: an eCall that is refused is repeated as a plain call";
                require(!(call.is_repeat && self.is_ecall_refused), rule)?;
                let rule = "O2: a plain call follows two eCalls that never rang";
                return require(self.silent_ecalls < 2, rule);
            }
            Fact::Ended(call, release) if matches!(call.kind, Kind::Automatic | Kind::Manual) => {
                self.has_reason = !call.has_rung && release != Some(Release::Busy);
                self.is_ecall_refused = matches!(
                    release,
                    Some(Release::NotDialled(
                        DialError::Refused | DialError::Unreachable
                    ))
                );
                // The module does not say whether a call that was taken over had rung.
                let is_silent = !call.has_rung && !call.is_taken_over;
                self.silent_ecalls = match release {
                    Some(
                        Release::Lost(_) | Release::Normal | Release::Unknown | Release::Unreported,
                    ) if is_silent => self.silent_ecalls + 1,
                    _ => 0,
                };
            }
            // Each trigger may try the category anew.
            Fact::Trigger(_) | Fact::Start(_) => {
                (self.is_ecall_refused, self.silent_ecalls) = (false, 0);
            }
            _ => {}
        }
        Ok(())
    }
}
