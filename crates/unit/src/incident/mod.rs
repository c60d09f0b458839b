//! One cause for a call, and what has become of the MSDs that tell of it (C25 to C28).

mod facts;

use std::collections::BTreeMap;

use eracall_msd::{Diagnostic, Flags, Msd};

use crate::context::Context;
use crate::policy;
use crate::ports::modem::Activation;
use crate::ports::motion::Crash;
use crate::ports::store::{self, Delivery, Measurement};
use crate::timer::Timer;
use facts::Facts;

const FIRST_IDENTIFIER: u8 = 1;
/// The modem may start with an MSD that has since been replaced, so this many are remembered.
const MAX_OFFERS: usize = 64;

/// What calls for an emergency call.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Trigger {
    Sos,
    /// The operator's `ECALL_REQ`.
    Order(Activation),
    /// The vehicle's own crash signal.
    Signal,
    /// The sensor's first report of an accident.
    Impact(Crash),
    /// Its figures are those of the whole accident so far.
    FurtherImpact(Crash),
}

impl Trigger {
    pub fn activation(&self) -> Activation {
        match self {
            Self::Sos => Activation::Manual,
            Self::Order(activation) => *activation,
            _ => Activation::Automatic,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Incident {
    facts: Facts,
    /// Of the first MSD, which alone tells where it happened.
    delivery: Delivery,
    /// The first MSD as it was handed to the SMS queue.
    queued: Option<Vec<u8>>,
    /// The first MSD is offered in-band as soon as a call is answered.
    is_pushed: bool,
    last_identifier: u8,
    /// By identifier.
    sent: BTreeMap<u8, Vec<u8>>,
    /// What the in-band modem has been given, oldest first.
    offers: Vec<Offer>,
    /// The one that it is sending.
    in_transfer: Option<Offer>,
    /// Later MSDs that are to go by SMS.
    for_sms: Vec<Vec<u8>>,
}

#[derive(Debug, Clone)]
struct Offer {
    msd: Vec<u8>,
    is_first: bool,
}

impl Incident {
    pub fn new(context: &mut Context, trigger: &Trigger) -> Self {
        Self::of(Facts::new(context, trigger.activation())).measure(context, trigger)
    }

    pub fn test(context: &Context, findings: Flags<Diagnostic>) -> Self {
        Self::of(Facts::test(context, findings))
    }

    /// Behind a call that was found up. Better to report a crash than to deny one.
    pub fn unrecorded(context: &Context) -> Self {
        Self::of(Facts::unrecorded(context))
    }

    fn of(facts: Facts) -> Self {
        Self {
            facts,
            delivery: Delivery::Owed,
            queued: None,
            is_pushed: true,
            last_identifier: 0,
            sent: BTreeMap::new(),
            offers: Vec::new(),
            in_transfer: None,
            for_sms: Vec::new(),
        }
    }

    pub fn record(&self) -> store::Incident {
        let facts = self.facts.clone();
        store::Incident {
            activation: facts.activation,
            time: facts.time,
            location: facts.location,
            passengers: facts.passengers,
            crashes: facts.crashes,
            measurement: facts.measurement,
            delivery: self.delivery,
            queued: self.queued.clone(),
            is_pushed: self.is_pushed,
            last_identifier: self.last_identifier,
            sent: self.sent.clone(),
        }
    }

    pub fn restore(record: &store::Incident) -> Self {
        let record = record.clone();
        let facts = Facts {
            activation: record.activation,
            time: record.time,
            location: record.location,
            passengers: record.passengers,
            crashes: record.crashes,
            measurement: record.measurement,
            test: None,
        };
        Self {
            delivery: record.delivery,
            queued: record.queued,
            is_pushed: record.is_pushed,
            last_identifier: record.last_identifier,
            sent: record.sent,
            ..Self::of(facts)
        }
    }

    /// Takes a trigger that comes during the call. Returns a new incident for another crash.
    pub fn add(&mut self, context: &mut Context, trigger: &Trigger) -> Option<Self> {
        let measurement = self.facts.measurement;
        let is_recent =
            (context.age(&self.facts.time)).is_some_and(|age| age <= policy::SAME_CRASH);
        let is_same = match trigger {
            Trigger::Sos | Trigger::Order(Activation::Manual) => true,
            Trigger::Order(Activation::Automatic) => self.activation() == Activation::Automatic,
            Trigger::Signal => measurement != Measurement::NoCrash && is_recent,
            Trigger::Impact(_) => measurement == Measurement::Unmeasured && is_recent,
            Trigger::FurtherImpact(_) => self.facts.has_impact() && self.sent.is_empty(),
        };
        let mut crashes = self.facts.crashes.clone();
        if matches!(trigger, Trigger::FurtherImpact(_)) && self.facts.has_impact() {
            crashes.pop();
        }
        if !is_same {
            // The occupants have been through all the impacts of this call.
            let facts = Facts {
                crashes,
                ..Facts::new(context, trigger.activation())
            };
            return Some(Self::of(facts).measure(context, trigger));
        }
        if let Trigger::Impact(_) | Trigger::FurtherImpact(_) = trigger {
            self.facts.crashes = crashes;
            *self = self.clone().measure(context, trigger);
        }
        None
    }

    fn measure(mut self, context: &mut Context, trigger: &Trigger) -> Self {
        match trigger {
            Trigger::Sos | Trigger::Order(_) => return self,
            Trigger::Signal => self.facts.measurement = Measurement::Unmeasured,
            Trigger::Impact(crash) | Trigger::FurtherImpact(crash) => {
                self.facts.begin_impact(crash)
            }
        }
        context.start(Timer::Impact, policy::IMPACT_TIME);
        self
    }

    pub fn note_crash_grew(&mut self, crash: &Crash) {
        self.facts.end_impact(crash);
    }

    pub fn activation(&self) -> Activation {
        self.facts.activation
    }

    pub fn is_pushed(&self) -> bool {
        self.is_pushed
    }

    pub fn stop_pushing(&mut self) {
        self.is_pushed = false;
    }

    /// For a round of dialling that is made for the first MSD's sake.
    pub fn push_again(&mut self) {
        self.is_pushed |= !self.is_delivered();
    }

    pub fn delivery(&self) -> Delivery {
        self.delivery
    }

    pub fn is_delivered(&self) -> bool {
        self.delivery == Delivery::Delivered
    }

    /// What an in-band request would get now.
    pub fn offer(&mut self, context: &Context) -> Vec<u8> {
        let msd = match self.is_pushed {
            true => self.facts.first_msd(context, FIRST_IDENTIFIER),
            false => self.later_msd(context),
        };
        self.offers.retain(|offer| offer.msd != msd);
        // A first MSD stays longest: some modules take no other once they have dialled.
        if self.offers.len() == MAX_OFFERS {
            let later = self.offers.iter().position(|offer| !offer.is_first);
            self.offers.remove(later.unwrap_or(0));
        }
        self.offers.push(Offer {
            msd: msd.clone(),
            is_first: self.is_pushed,
        });
        msd
    }

    /// Returns the MSD's identifier. One that this incident never offered is of the one before.
    pub fn note_started(&mut self, msd: &[u8]) -> u8 {
        let identifier = Msd::decode(msd).map_or(FIRST_IDENTIFIER, |msd| msd.message_identifier);
        self.in_transfer = self.offers.iter().find(|offer| offer.msd == msd).cloned();
        if self.in_transfer.is_some() {
            self.note_sent(identifier, msd, self.is_sending_first());
        }
        identifier
    }

    pub fn is_sending_first(&self) -> bool {
        self.in_transfer
            .as_ref()
            .is_some_and(|offer| offer.is_first)
    }

    pub fn note_acknowledged(&mut self) {
        // A later MSD tells of the incident too, provided that the first follows from the queue.
        let counts = |offer: Offer| offer.is_first || self.delivery == Delivery::Queued;
        if self.in_transfer.take().is_some_and(counts) {
            (self.delivery, self.is_pushed) = (Delivery::Delivered, false);
        }
    }

    /// A later MSD goes by SMS when its transfer ends without an AL-ACK.
    pub fn note_interrupted(&mut self) {
        let later = self.in_transfer.take().filter(|offer| !offer.is_first);
        self.for_sms.extend(later.map(|offer| offer.msd));
    }

    pub fn note_sent_by_sms(&mut self, msd: &[u8]) {
        if self.delivery == Delivery::Queued && self.queued.as_deref() == Some(msd) {
            self.delivery = Delivery::Delivered;
        }
    }

    /// The first MSD goes by SMS only once, and not after an AL-ACK (C22).
    pub fn fall_back_to_sms(&mut self) {
        if self.delivery == Delivery::Owed {
            self.delivery = Delivery::DueBySms;
        }
    }

    /// A manual call's MSD would only contradict that of the crash which follows it.
    pub fn yield_to_crash(&mut self, context: &mut Context) {
        if self.activation() == Activation::Manual && self.delivery == Delivery::Owed {
            self.delivery = Delivery::Withdrawn;
            context.log(
                "msd_given_up",
                "a crash's MSD takes the place of the manual one",
            );
        }
    }

    /// The call is cancelled. Returns the MSDs that may be waiting in the queue.
    pub fn withdraw(&mut self) -> Vec<Vec<u8>> {
        self.delivery = Delivery::Withdrawn;
        self.sent.values().cloned().collect()
    }

    /// The operator asks for an earlier MSD as it was, or for a new one (C24).
    pub fn request_by_sms(&mut self, context: &Context, identifier: Option<u8>) -> Option<Vec<u8>> {
        let msd = match identifier {
            Some(identifier) => self.sent.get(&identifier).cloned(),
            None => {
                let msd = self.later_msd(context);
                self.note_sent(self.next_identifier(), &msd, false);
                Some(msd)
            }
        };
        self.for_sms.extend(msd.clone());
        msd
    }

    /// Returns the MSDs that are to be queued now. Unless `is_closing`, the first waits a moment
    /// for the figures of an impact that is under way.
    pub fn update(&mut self, context: &Context, is_closing: bool) -> Vec<Vec<u8>> {
        context.date(&mut self.facts.time);
        let awaits_figures = context.timers.is_running(Timer::Impact)
            && self.facts.measurement != Measurement::Complete;
        let mut msds = Vec::new();
        if self.delivery == Delivery::DueBySms && (is_closing || !awaits_figures) {
            let msd = self.facts.first_msd(context, FIRST_IDENTIFIER);
            self.note_sent(FIRST_IDENTIFIER, &msd, true);
            (self.delivery, self.queued) = (Delivery::Queued, Some(msd.clone()));
            msds.push(msd);
        }
        msds.append(&mut self.for_sms);
        msds
    }

    /// Nothing more will be done for it. Returns the MSDs that are still to be queued.
    pub fn close(&mut self, context: &Context) -> Vec<Vec<u8>> {
        self.fall_back_to_sms();
        self.update(context, true)
    }

    fn note_sent(&mut self, identifier: u8, msd: &[u8], is_first: bool) {
        self.last_identifier = match is_first {
            true => self.last_identifier.max(identifier),
            false => identifier,
        };
        self.sent.insert(identifier, msd.to_vec());
    }

    fn next_identifier(&self) -> u8 {
        let last = self.last_identifier.max(FIRST_IDENTIFIER);
        last.checked_add(1).unwrap_or(FIRST_IDENTIFIER)
    }

    fn later_msd(&self, context: &Context) -> Vec<u8> {
        self.facts.later_msd(context, self.next_identifier())
    }
}
