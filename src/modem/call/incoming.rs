//! Tells the unit that somebody is calling, whichever port hears it.

use std::sync::Arc;
use std::time::Duration;

use eracall_unit::ports::modem::ModemEvent;
use tokio::time::{Instant, sleep_until};

use super::managed::ManagedCall;
use crate::modem::Module;
use crate::modem::at::reply;
use crate::modem::manager::CallState;

const REPEAT: Duration = Duration::from_secs(2);

pub async fn announce(module: Arc<Module>) {
    let (mut changes, mut lines) = (module.manager.changes(), module.port.listen());
    let mut desired = module.desired.subscribe();
    let mut quiet_until = Instant::now();
    loop {
        let modem = module.manager.modem().ok();
        let rings = modem.is_some_and(|modem| modem.call_in(CallState::Ringing).is_some());
        let heard = tokio::select! {
            biased;
            _ = changes.changed() => {
                delete_ended_calls(&module);
                false
            }
            () = sleep_until(quiet_until), if rings => true,
            line = lines.next() => reply::is_ring(&line) && quiet_until <= Instant::now(),
        };
        if heard {
            // A take-over that finds nothing must not cost the caller a ring.
            let _ = desired.wait_for(|desired| desired.take_overs == 0).await;
            quiet_until = Instant::now() + REPEAT;
            if !module.is_in_call() {
                module.report(ModemEvent::Ringing);
            }
        }
    }
}

/// Those that nobody answered would pile up. A call of ours is deleted when its end has been read.
fn delete_ended_calls(module: &Module) {
    let Some(modem) = module.manager.modem().ok().filter(|_| !module.is_in_call()) else {
        return;
    };
    for call in &modem.calls {
        if matches!(call.state, CallState::Terminated(_)) {
            ManagedCall::new(&modem, &call.object).delete();
        }
    }
}
