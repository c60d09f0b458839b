//! Hands whole binary messages to the unit, and keeps the module's small store from filling up.

use std::sync::Arc;
use std::time::Duration;

use eracall_unit::Event;
use eracall_unit::ports::modem::{ModemEvent, Sms};
use tokio::sync::{Notify, mpsc};
use tokio::time::{Instant, sleep_until};

use crate::modem::manager::{Absence, Modem, Object};
use crate::modem::{Module, printable};

/// How long the parts of a message may wait for the rest.
const PATIENCE: Duration = Duration::from_secs(600);
const RETRY_PAUSE: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// Not read yet, or not whole. It is given up at this time.
    Arriving(Instant),
    /// The unit has it, by this handle.
    Delivered(u64),
    /// To be deleted at this time.
    Done(Instant),
    /// One that is being sent.
    Outgoing,
}

struct Inbox {
    module: Arc<Module>,
    messages: Vec<(Object, Stage)>,
    handles: u64,
    activity: Arc<Notify>,
}

pub async fn receive(module: Arc<Module>, mut handled: mpsc::UnboundedReceiver<u64>) {
    let mut changes = module.manager.changes();
    let activity = Arc::new(Notify::new());
    tokio::spawn(super::storage::tend(module.clone(), activity.clone()));
    let mut inbox = Inbox {
        module,
        messages: Vec::new(),
        handles: 0,
        activity,
    };
    loop {
        let mut deadline = None;
        match inbox.module.manager.modem() {
            Ok(modem) => {
                inbox.review(&modem).await;
                deadline = inbox.deadline();
            }
            Err(Absence::Unreadable(_)) => {}
            Err(_) => inbox.messages.clear(),
        }
        tokio::select! {
            Some(handle) = handled.recv() => inbox.handled(handle),
            _ = changes.changed() => {}
            () = sleep_until(deadline.unwrap_or_else(Instant::now)), if deadline.is_some() => {}
        }
    }
}

impl Inbox {
    fn handled(&mut self, handle: u64) {
        for (_, stage) in &mut self.messages {
            if *stage == Stage::Delivered(handle) {
                *stage = Stage::Done(Instant::now());
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        let deadlines = self.messages.iter().filter_map(|(_, stage)| match stage {
            Stage::Arriving(at) | Stage::Done(at) => Some(*at),
            Stage::Delivered(_) | Stage::Outgoing => None,
        });
        deadlines.min()
    }

    async fn review(&mut self, modem: &Modem) {
        let known = std::mem::take(&mut self.messages);
        // ModemManager lists the newest first, and commands are to be obeyed in their order.
        let mut listed: Vec<_> = modem.messages.iter().collect();
        listed.sort_by_key(|&sms| (sms.path.len(), sms.path.as_str()));
        for sms in listed {
            let stage = known.iter().find(|(known, _)| known == sms);
            let mut stage = stage.map_or(Stage::Arriving(Instant::now() + PATIENCE), |it| it.1);
            if let Stage::Arriving(end) = stage {
                stage = self.read(sms, end).await;
            }
            if matches!(stage, Stage::Done(at) if at <= Instant::now()) {
                // Deleting waits for ModemManager's port, and what has come is read meanwhile.
                let (modem, sms) = (modem.object.clone(), sms.clone());
                tokio::spawn(async move {
                    if let Err(error) = super::delete(&modem, &sms).await {
                        tracing::debug!("a received SMS was not deleted: {error}");
                    }
                });
                stage = Stage::Done(Instant::now() + RETRY_PAUSE);
            }
            self.messages.push((sms.clone(), stage));
        }
        let is_arriving = |(_, stage): &(_, Stage)| matches!(stage, Stage::Arriving(_));
        if self.messages != known || self.messages.iter().any(is_arriving) {
            self.activity.notify_one();
        }
    }

    async fn read(&mut self, object: &Object, end: Instant) -> Stage {
        const RECEIVED: u32 = 3;
        const SUBMIT: u32 = 2;
        let mut sms = object.properties("Sms").await.unwrap_or_default();
        if sms.take::<u32>("PduType") == SUBMIT {
            return Stage::Outgoing;
        }
        if sms.take::<u32>("State") != RECEIVED {
            if Instant::now() < end {
                return Stage::Arriving(end);
            }
            tracing::warn!("an SMS is deleted because some of its parts never came");
            return Stage::Done(end);
        }
        let (sender, data): (String, Vec<u8>) = (sms.take("Number"), sms.take("Data"));
        if data.is_empty() {
            let sender = printable(&sender);
            tracing::info!("an SMS from {sender} is deleted because it is not binary");
            return Stage::Done(Instant::now());
        }
        self.handles += 1;
        let sms = Sms {
            handle: self.handles,
            timestamp: sms.take("Timestamp"),
            sender,
            data,
        };
        let event = Event::Modem(ModemEvent::SmsReceived(sms));
        self.module.events.send_paced(event).await;
        Stage::Delivered(self.handles)
    }
}
