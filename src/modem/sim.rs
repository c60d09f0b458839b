//! The SIM's PIN, entered so that the SIM is never blocked.

use eracall_unit::ports::health::Health;

use super::Module;
use super::at::reply;
use super::manager::proxies::SimProxy;
use super::manager::{Modem, Object, SLOW, State};

const ONLY_112: &str = "only 112 can be called, and no SMS sent";

#[derive(Default)]
pub struct Sim {
    failed: Vec<Failed>,
    /// ModemManager goes on calling it locked for a moment.
    opened: Option<Object>,
}

/// A try that did not open the SIM.
struct Failed {
    pin: String,
    cause: String,
    sim: Object,
    /// Those that were left before it, if the PIN may have been right. When the module has come
    /// back with as many, the try cost nothing and is made again.
    attempts: Option<u32>,
}

impl Sim {
    /// Unlocks the SIM if need be. `None` while there is nothing to say of it.
    pub async fn tend(
        &mut self,
        modem: &Modem,
        pin: Option<&str>,
        module: &Module,
    ) -> Option<Health> {
        let (cause, advice) = match modem.state {
            State::Changing | State::Failed => return None,
            State::Disabled | State::Enabled => {
                self.opened = None;
                return Some(Health::Sound);
            }
            State::SimMissing => (
                "there is no SIM".into(),
                "insert it, and restart the module",
            ),
            State::SimBroken => ("the SIM does not work".into(), "reseat or replace it"),
            State::Blocked => (
                "the SIM is blocked".into(),
                "enter its PUK with mmcli --sim any --puk PUK --pin PIN",
            ),
            State::NeedsPin(attempts) => (
                self.unlock(modem, attempts, pin, module).await.err()?,
                "set SIM_PIN to the SIM's PIN, or unlock it with mmcli --sim any --pin PIN",
            ),
        };
        Some(Health::fault(format!("{cause}: {ONLY_112}"), advice))
    }

    async fn unlock(
        &mut self,
        modem: &Modem,
        attempts: Option<u32>,
        pin: Option<&str>,
        module: &Module,
    ) -> Result<(), String> {
        let Some(sim) = modem.sim.as_ref().filter(|_| modem.sim != self.opened) else {
            return Ok(());
        };
        let pin = pin.ok_or("the SIM needs a PIN")?;
        if !(4..=8).contains(&pin.len()) || !pin.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err("SIM_PIN is not 4 to 8 digits".into());
        }
        let failed = self.failed.iter().rfind(|failed| failed.pin == pin);
        if let Some(failed) = failed.filter(|it| it.attempts.is_none() || it.sim == *sim) {
            return Err(failed.cause.clone());
        }
        if module.is_in_call() {
            // ModemManager probes a module again once it is unlocked, and hangs up.
            return Err("the SIM stays locked until the call is over".into());
        }
        // A restart forgets what was tried, so the SIM's own count has the last word.
        let counted = module
            .port
            .ask(r#"AT+CPINR="SIM PIN""#, reply::pin_attempts);
        let counted = counted.await.unwrap_or_default().pop().or(attempts);
        if let Some(failed) = failed.filter(|failed| counted < failed.attempts) {
            return Err(failed.cause.clone());
        }
        if counted.is_some_and(|left| left <= 1) {
            return Err("the SIM has one PIN attempt left, which is kept for a person".into());
        }
        let send = async |sim: SimProxy<'static>| sim.send_pin(pin).await;
        match sim.call(SLOW, send).await {
            Ok(()) => {
                self.opened = Some(sim.clone());
                Ok(())
            }
            Err(error) => {
                let cause = format!("the SIM did not take SIM_PIN: {error}");
                self.failed.push(Failed {
                    pin: pin.into(),
                    cause: cause.clone(),
                    sim: sim.clone(),
                    attempts: counted.filter(|_| !error.is("MobileEquipment.IncorrectPassword")),
                });
                Err(cause)
            }
        }
    }
}
