//! The module's SMS store and the service centre behind it.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::time::{Duration, Instant};

use super::dialogue::Reply;
use super::pdu::{self, Submit};
use super::state::{Side, State};
use crate::observation::Seen;

const SLOTS: u8 = 20;
/// A network takes its time over each part.
const USUAL_GAP: Duration = Duration::from_millis(300);

struct Stored {
    pdu: Vec<u8>,
    read: bool,
}

#[derive(Default)]
pub(super) struct Messages {
    /// In the service centre.
    pub waiting: VecDeque<Vec<u8>>,
    pub gap: Option<Duration>,
    /// No part is delivered before this.
    pub busy_until: Option<Instant>,
    pub floods: bool,
    latest: Option<Vec<u8>>,
    pub refuses: bool,
    pub is_barred: bool,
    stalls: bool,
    /// The port that waits for the outcome of this message.
    stalled: Option<(Side, String)>,
    store: BTreeMap<u8, Stored>,
    /// Parts from the unit by recipient and reference, then by their place.
    parts: HashMap<(String, u16), BTreeMap<u8, Vec<u8>>>,
    delivered: u8,
    submitted: u8,
}

impl Messages {
    pub fn enqueue(&mut self, sender: &str, data: &[u8]) {
        self.delivered = self.delivered.wrapping_add(1);
        self.latest = Some(data.into());
        let now = jiff::Timestamp::now();
        self.waiting
            .extend(pdu::deliver(sender, data, self.delivered, now));
    }

    fn next_part(&mut self) -> Option<Vec<u8>> {
        if let Some(data) = (self.latest).take_if(|_| self.floods && self.waiting.is_empty()) {
            // Country code 999 is not assigned.
            self.enqueue(&format!("+99900001{:03}", self.delivered), &data);
        }
        self.waiting.pop_front()
    }

    /// The three stores of `+CPMS`, each after `name`.
    pub fn usage(&self, name: &str) -> Reply {
        let store = format!("{name}{},{SLOTS}", self.store.len());
        Reply::Text(format!("+CPMS: {store},{store},{store}"))
    }

    pub fn list(&mut self, only_unread: bool) -> Reply {
        let entries = self.store.iter_mut();
        let entries: Vec<_> = entries
            .filter(|(_, stored)| !(only_unread && stored.read))
            .map(|(slot, stored)| format!("+CMGL: {slot},{}", stored.read_out()))
            .collect();
        Reply::lines(entries)
    }

    pub fn read(&mut self, slot: &str) -> Reply {
        match slot.parse().ok().and_then(|slot| self.store.get_mut(&slot)) {
            Some(stored) => Reply::Text(format!("+CMGR: {}", stored.read_out())),
            None => Reply::INVALID_INDEX,
        }
    }

    /// The whole message, once this was its last part.
    fn join(&mut self, submit: Submit) -> Option<Seen> {
        let Submit { number, part, data } = submit;
        let Some(part) = part else {
            return Some(Seen::Sms {
                number,
                hex: hex::encode(data),
            });
        };
        let key = (number, part.reference);
        let parts = self.parts.entry(key.clone()).or_default();
        parts.insert(part.place, data);
        if parts.len() < part.total.into() {
            return None;
        }
        let data: Vec<_> = self.parts.remove(&key)?.into_values().flatten().collect();
        Some(Seen::Sms {
            number: key.0,
            hex: hex::encode(data),
        })
    }
}

impl Stored {
    fn read_out(&mut self) -> String {
        let status = u8::from(std::mem::replace(&mut self.read, true));
        let hex = hex::encode_upper(&self.pdu);
        format!("{status},,{}\r\n00{hex}", self.pdu.len())
    }
}

impl State {
    pub fn deliver_messages(&mut self) {
        let now = Instant::now();
        self.messages.busy_until.take_if(|end| *end <= now);
        while self.is_registered()
            && self.messages.busy_until.is_none()
            && let Some(slot) = (1..=SLOTS).find(|slot| !self.messages.store.contains_key(slot))
            && let Some(pdu) = self.messages.next_part()
        {
            let stored = Stored { pdu, read: false };
            self.messages.store.insert(slot, stored);
            let gap = self.messages.gap.unwrap_or(USUAL_GAP);
            self.messages.busy_until = (!gap.is_zero()).then(|| now + gap);
            self.indicate(Side::Manager, &format!("+CMTI: \"ME\",{slot}"));
        }
    }

    /// `AT+CMGD=<slot>`, or with the flag 1 every message that has been read.
    pub fn delete_messages(&mut self, arguments: &str) -> Reply {
        let store = &mut self.messages.store;
        let before = store.len();
        match (arguments.parse(), arguments.split_once(',')) {
            (Ok(slot), _) => drop(store.remove(&slot)),
            (_, Some((_, "1"))) => store.retain(|_, stored| !stored.read),
            _ => return Reply::INVALID_INDEX,
        }
        for _ in store.len()..before {
            self.observe(Seen::SmsDeleted);
        }
        Reply::Ok
    }

    pub fn submit_message(&mut self, side: Side, text: &str) -> Reply {
        if self.messages.stalls {
            self.messages.stalled = Some((side, text.into()));
            return Reply::Raw("");
        }
        let Some(submit) = hex::decode(text).ok().and_then(|pdu| Submit::parse(&pdu)) else {
            return Reply::INVALID_PDU;
        };
        if self.messages.refuses || !self.is_registered() {
            return Reply::MESSAGE_NO_NETWORK;
        }
        if self.messages.is_barred {
            return Reply::MESSAGE_BARRED;
        }
        if let Some(whole) = self.messages.join(submit) {
            self.observe(whole);
        }
        self.messages.submitted = self.messages.submitted.wrapping_add(1);
        Reply::Text(format!("+CMGS: {}", self.messages.submitted))
    }

    pub fn stall_messages(&mut self, stalls: bool) {
        self.messages.stalls = stalls;
        if let Some((side, text)) = self.messages.stalled.take() {
            let reply = self.submit_message(side, &text);
            self.reply(side, reply);
        }
    }
}
