//! Binary SMS through ModemManager, which cuts a long message into parts and joins them again.

mod error;
mod incoming;
mod storage;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use eracall_unit::PhoneNumber;
use eracall_unit::ports::modem::{ModemEvent, SmsError, SmsId};
use tokio::sync::mpsc;

use super::Module;
use super::manager::proxies::{MessagingProxy, SmsProxy};
use super::manager::{Error, Modem, Object, QUICK, SLOW};

/// Of each kind.
const MAX_WAITING: usize = 64;
const PART_LENGTH: usize = 134;
/// 3GPP TS 23.040, 9.2.3.24.1.
const MAX_PARTS: usize = 255;
const REGISTRATION_TIMEOUT: Duration = Duration::from_secs(10);
const PART_TIMEOUT: Duration = Duration::from_secs(60);

struct Outgoing {
    id: SmsId,
    number: PhoneNumber,
    data: Vec<u8>,
}

pub struct Queues {
    msds: mpsc::Sender<Outgoing>,
    others: mpsc::Sender<Outgoing>,
    handled: mpsc::UnboundedSender<u64>,
}

pub fn spawn(module: Arc<Module>) -> Queues {
    let (msds, mut msd_queue) = mpsc::channel::<Outgoing>(MAX_WAITING);
    let (others, mut other_queue) = mpsc::channel(MAX_WAITING);
    let (handled, handled_queue) = mpsc::unbounded_channel();
    tokio::spawn(incoming::receive(module.clone(), handled_queue));
    tokio::spawn(async move {
        loop {
            let message = tokio::select! {
                biased;
                Some(message) = msd_queue.recv() => message,
                Some(message) = other_queue.recv() => message,
                else => return,
            };
            let outcome = deliver(&module, &message).await;
            module.report(ModemEvent::SmsSent(message.id, outcome));
        }
    });
    Queues {
        msds,
        others,
        handled,
    }
}

impl Queues {
    /// An MSD goes before whatever else is waiting.
    pub fn send(&self, id: SmsId, number: PhoneNumber, data: Vec<u8>) -> Result<(), SmsError> {
        let (length, longest) = (data.len(), MAX_PARTS * PART_LENGTH);
        if !(1..=longest).contains(&length) {
            tracing::warn!("an SMS holds 1 to {longest} bytes, not {length}");
            return Err(SmsError::Invalid);
        }
        let queue = match id {
            SmsId::Msd(_) => &self.msds,
            SmsId::Terminal(_) => &self.others,
        };
        let queued = queue.try_send(Outgoing { id, number, data });
        queued.map_err(|_| SmsError::NotReady)
    }

    pub fn delete(&self, handle: u64) {
        // The task ends only with the runtime.
        let _ = self.handled.send(handle);
    }
}

/// Once: the unit decides whether and when to try again.
async fn deliver(module: &Module, message: &Outgoing) -> Result<(), SmsError> {
    match module
        .manager
        .await_registration(REGISTRATION_TIMEOUT)
        .await
    {
        Err(absence) => {
            tracing::warn!("an SMS was not sent: {absence}");
            Err(SmsError::NotReady)
        }
        Ok(modem) if !modem.network.is_registered() => Err(SmsError::NoNetwork),
        Ok(modem) => submit(module, &modem, message).await.map_err(|error| {
            tracing::warn!("an SMS was not sent: {error}");
            error::classify(&error)
        }),
    }
}

async fn submit(module: &Module, modem: &Modem, message: &Outgoing) -> Result<(), Error> {
    let _occupied = module.manager.occupy();
    let properties = HashMap::from([
        ("number", message.number.as_str().into()),
        ("data", message.data.as_slice().into()),
    ]);
    let create = async |messaging: MessagingProxy<'static>| messaging.create(properties).await;
    let sms = modem.object.at(modem.object.call(QUICK, create).await?);
    let limit = PART_TIMEOUT * message.data.len().div_ceil(PART_LENGTH) as u32;
    let send = async |sms: SmsProxy<'static>| sms.send().await;
    let mut sent = sms.call(limit, send).await;
    if matches!(&sent, Err(error) if error.is_for_want_of_port()) {
        modem.end_data().await;
        sent = sms.call(limit, send).await;
    }
    // Sent or not, ModemManager keeps it until it is deleted.
    if let Err(error) = delete(&modem.object, &sms).await {
        tracing::debug!("a sent SMS was not deleted: {error}");
    }
    sent
}

async fn delete(modem: &Object, sms: &Object) -> Result<(), Error> {
    let delete = async |messaging: MessagingProxy<'static>| messaging.delete(&sms.path).await;
    modem.call(SLOW, delete).await
}
