//! A call that ModemManager makes and knows of.

use std::collections::HashMap;
use std::time::Duration;

use eracall_unit::PhoneNumber;
use tokio::sync::oneshot;

use crate::modem::manager::proxies::{CallProxy, VoiceProxy};
use crate::modem::manager::{Error, Modem, Object, QUICK};

/// A little over ModemManager's own limit for `ATD`.
const START_LIMIT: Duration = Duration::from_secs(100);
/// For what an emergency call may be waiting for.
const URGENT_LIMIT: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct ManagedCall {
    pub modem: Object,
    pub object: Object,
}

impl ManagedCall {
    pub fn new(modem: &Modem, object: &Object) -> Self {
        Self {
            modem: modem.object.clone(),
            object: object.clone(),
        }
    }

    /// A request to ModemManager cannot be taken back, so one that is given up is seen through
    /// and then ended.
    pub async fn dial(modem: &Modem, number: &PhoneNumber) -> Result<Self, Error> {
        let (modem, number) = (modem.object.clone(), number.clone());
        let (outcome, dialled) = oneshot::channel();
        tokio::spawn(async move {
            let properties = HashMap::from([("number", number.as_str().into())]);
            let create = async |voice: VoiceProxy<'static>| voice.create_call(properties).await;
            let object = match modem.call(URGENT_LIMIT, create).await {
                Ok(path) => modem.at(path),
                Err(error) => return drop(outcome.send(Err(error))),
            };
            let call = Self { modem, object };
            if !outcome.is_closed() {
                let start = async |call: CallProxy<'static>| call.start().await;
                let started = call.object.call(START_LIMIT, start).await;
                match (
                    started.is_ok(),
                    outcome.send(started.map(|()| call.clone())),
                ) {
                    (true, Ok(())) => return,
                    (true, Err(_)) => {
                        let hang_up = async |call: CallProxy<'static>| call.hangup().await;
                        let _ = call.object.call(QUICK, hang_up).await;
                    }
                    (false, _) => {}
                }
            }
            call.delete();
        });
        dialled.await.unwrap_or(Err(Error::Timeout))
    }

    pub async fn accept(&self) -> Result<(), Error> {
        let accept = async |call: CallProxy<'static>| call.accept().await;
        self.object.call(QUICK, accept).await
    }

    /// ModemManager lists a call until it is deleted, and as active if it missed the end.
    pub fn delete(self) {
        tokio::spawn(async move {
            let path = &self.object.path;
            let delete = async |voice: VoiceProxy<'static>| voice.delete_call(path).await;
            if let Err(error) = self.modem.call(QUICK, delete).await {
                tracing::debug!("{path} was not deleted: {error}");
            }
        });
    }
}

/// Also ends calls that ModemManager does not know of.
pub async fn hang_up_all(modem: &Modem) {
    let hang_up = async |voice: VoiceProxy<'static>| voice.hangup_all().await;
    if let Err(error) = modem.object.call(URGENT_LIMIT, hang_up).await {
        tracing::warn!("ModemManager did not hang up: {error}");
    }
}
