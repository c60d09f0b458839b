//! The parameters in force, as far as the rules depend on them.

use std::sync::Arc;

use eracall_unit::parameters::{self as key, Change};
use eracall_unit::ports::store::{StoreCommand, StoreEvent, WriteId};

use super::*;

#[derive(Clone, Copy, Default, Hash)]
pub struct Limits {
    pub calls: bool,
    pub calls_for_sensor: bool,
    pub calls_for_airbag: bool,
    pub sos_button_time: Duration,
    pub follow_up_time: Duration,
    pub automatic_attempts: u32,
    pub manual_attempts: u32,
    pub dial_duration: Duration,
    pub max_call: Duration,
    /// The wait for the request, the transfer and the wait for the AL-ACK.
    pub max_transfer: Duration,
    pub mute_delay: Duration,
    pub registration: Duration,
    pub sms_interval: Duration,
    pub sms_retries: u32,
}

impl Limits {
    fn of(parameters: &Parameters) -> Self {
        let calls = parameters.get(key::ECALL_ON);
        let is_automatic = calls && !parameters.get(key::ECALL_NO_AUTOMATIC_TRIGGERING);
        Self {
            calls,
            calls_for_sensor: is_automatic && parameters.get(key::ECALL_CRASH_SIGNAL_INTERNAL),
            calls_for_airbag: is_automatic && parameters.get(key::ECALL_CRASH_SIGNAL_EXTERNAL),
            sos_button_time: parameters.get(key::ECALL_SOS_BUTTON_TIME),
            follow_up_time: parameters.get(key::IGNITION_OFF_FOLLOW_UP_TIME2),
            automatic_attempts: parameters.get(key::ECALL_AUTO_DIAL_ATTEMPTS),
            manual_attempts: parameters.get(key::ECALL_MANUAL_DIAL_ATTEMPTS),
            dial_duration: parameters.get(key::ECALL_DIAL_DURATION),
            max_call: parameters.get(key::ECALL_CCFT),
            max_transfer: parameters.get(key::ECALL_SEND_MSG_PERIOD)
                + parameters.get(key::ECALL_MSD_MAX_TRANSMISSION_TIME)
                + parameters.get(key::ECALL_AL_ACK_PERIOD),
            mute_delay: parameters.get(key::RADIO_MUTE_DELAY),
            registration: parameters.get(key::ECALL_NAD_DEREGISTRATION_TIMER),
            sms_interval: parameters.get(key::INT_MEM_TRANSMIT_INTERVAL),
            sms_retries: parameters.get(key::INT_MEM_TRANSMIT_ATTEMPTS),
        }
    }
}

/// A change is in force once the disk has confirmed it.
#[derive(Clone, Default)]
pub struct ParameterWatch {
    in_force: Arc<Parameters>,
    pending: Vec<(WriteId, Change)>,
}

impl ParameterWatch {
    /// Returns the limits if they may have changed.
    pub fn observe(&mut self, seen: Seen) -> Option<Limits> {
        match seen {
            Seen::Start { parameters, .. } => {
                self.in_force = Arc::new(parameters.clone());
                self.pending.clear();
            }
            Seen::Action(Action::Store(StoreCommand::ChangeParameters(change, id))) => {
                self.pending.push((*id, change.clone()));
                return None;
            }
            Seen::Event(Event::Store(StoreEvent::Written(written, Ok(())))) => {
                let (_, change) = self.pending.iter().find(|(id, _)| id == written)?;
                Arc::make_mut(&mut self.in_force).apply(change);
            }
            _ => return None,
        }
        Some(Limits::of(&self.in_force))
    }
}
