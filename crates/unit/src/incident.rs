//! What happened, and the MSDs that tell of it (C25 to C28, D1 to D10).

use std::collections::BTreeMap;

use eracall_msd::{
    CrashKind, CrashSeverity, Diagnostic, Direction, EraData, Flags, LocationDelta, Msd,
    Propulsion, Vin,
};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::navigation::Location;
use crate::parameters::{VEHICLE_PROPULSION_STORAGE_TYPE, VEHICLE_TYPE, VEHICLE_VIN};
use crate::ports::gnss::Fix;
use crate::ports::modem::Activation;
use crate::ports::motion::{Crash, Criterion, Side};
use crate::settings::North;
use crate::{Uptime, policy};

const FIRST_IDENTIFIER: u8 = 1;
/// More crash events than this in one call add nothing that an MSD can say.
const MOST_CRASHES: usize = 8;

/// One emergency or one test, over all the calls that it takes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Incident {
    pub(crate) activation: Activation,
    time: Option<Timestamp>,
    /// Dates the incident afterwards, if the time was not known when it happened.
    #[serde(skip)]
    began: Option<Uptime>,
    location: Location,
    /// For after a restart, which forgets what the head unit said.
    passengers: Option<u8>,
    crashes: Vec<Crash>,
    /// The vehicle's own crash signal came.
    signalled: bool,
    /// The first MSD is offered as soon as a call is answered.
    pushing: bool,
    /// The first MSD was acknowledged, or handed to the SMS queue.
    first_is_settled: bool,
    last_identifier: u8,
    /// By identifier.
    sent: BTreeMap<u8, Vec<u8>>,
    /// What the dialogue of a test found. A test is never saved.
    #[serde(skip)]
    test: Option<Flags<Diagnostic>>,
}

impl Incident {
    pub(crate) fn new(context: &Context, activation: Activation) -> Self {
        Self {
            activation,
            time: context.utc(),
            began: Some(context.now.uptime),
            location: context.navigation.location(context.now.uptime),
            passengers: context.passengers,
            crashes: Vec::new(),
            signalled: false,
            pushing: true,
            first_is_settled: false,
            last_identifier: 0,
            sent: BTreeMap::new(),
            test: None,
        }
    }

    pub(crate) fn test(context: &Context, findings: Flags<Diagnostic>) -> Self {
        Self {
            test: Some(findings),
            ..Self::new(context, Activation::Manual)
        }
    }

    pub(crate) fn note_crash(&mut self, crash: Crash) {
        self.crashes.truncate(MOST_CRASHES - 1);
        self.crashes.push(crash);
    }

    /// The latest crash once more, in an incident that may have begun after its first impact.
    pub(crate) fn note_crash_again(&mut self, crash: Crash) {
        self.crashes.pop();
        self.crashes.push(crash);
    }

    pub(crate) fn note_crash_grew(&mut self, crash: &Crash) {
        if let Some(last) = self.crashes.last_mut() {
            last.clone_from(crash);
        }
    }

    pub(crate) fn note_signal(&mut self) {
        self.signalled = true;
    }

    /// Until when the figures of the crash are likely to grow.
    pub(crate) fn impact_ends(&self) -> Option<Uptime> {
        let began = self
            .began
            .filter(|_| self.activation == Activation::Automatic);
        began.map(|began| began + policy::IMPACT_TIME)
    }

    pub(crate) fn needs_push(&self) -> bool {
        self.pushing
    }

    pub(crate) fn stop_pushing(&mut self) {
        self.pushing = false;
    }

    pub(crate) fn first_is_settled(&self) -> bool {
        self.first_is_settled
    }

    /// What an in-band request would get now.
    pub(crate) fn next_msd(&self, context: &Context) -> Vec<u8> {
        if self.pushing {
            self.first_msd(context)
        } else {
            self.later_msd(context)
        }
    }

    /// Only once, and not after an AL-ACK.
    pub(crate) fn first_msd_for_sms(&mut self, context: &Context) -> Option<Vec<u8>> {
        if std::mem::replace(&mut self.first_is_settled, true) {
            return None;
        }
        let msd = self.first_msd(context);
        self.note_sent(&msd);
        Some(msd)
    }

    /// C24: an earlier MSD as it was, or a new one.
    pub(crate) fn requested_msd(
        &mut self,
        context: &Context,
        which: Option<u8>,
    ) -> Option<Vec<u8>> {
        if let Some(identifier) = which {
            return self.sent.get(&identifier).cloned();
        }
        let msd = self.later_msd(context);
        self.note_sent(&msd);
        Some(msd)
    }

    /// Returns the MSD's identifier.
    pub(crate) fn note_sent(&mut self, msd: &[u8]) -> u8 {
        let identifier = Msd::decode(msd).map_or(FIRST_IDENTIFIER, |msd| msd.message_identifier);
        self.last_identifier = if self.pushing {
            self.last_identifier.max(identifier)
        } else {
            identifier
        };
        self.sent.insert(identifier, msd.to_vec());
        identifier
    }

    /// A later MSD does not stand in for the first, which alone tells where it happened.
    pub(crate) fn note_acknowledged(&mut self) {
        self.first_is_settled |= self.pushing;
    }

    pub(crate) fn sent_msds(&self) -> impl Iterator<Item = &[u8]> {
        self.sent.values().map(Vec::as_slice)
    }

    /// It tells where the incident happened, unless the unit has only since found out where it is.
    fn first_msd(&self, context: &Context) -> Vec<u8> {
        let present = context.navigation.location(context.now.uptime);
        let is_better = present.trusted || self.location.position.is_none();
        let location = if !self.location.trusted && is_better {
            &present
        } else {
            &self.location
        };
        self.msd(context, FIRST_IDENTIFIER, location)
    }

    fn later_msd(&self, context: &Context) -> Vec<u8> {
        let last = self.last_identifier.max(FIRST_IDENTIFIER);
        let identifier = last.checked_add(1).unwrap_or(FIRST_IDENTIFIER);
        let present = context.navigation.location(context.now.uptime);
        let location = match present.position {
            Some(_) => &present,
            None => &self.location,
        };
        self.msd(context, identifier, location)
    }

    fn msd(&self, context: &Context, message_identifier: u8, location: &Location) -> Vec<u8> {
        let parameters = &context.parameters;
        let version = context.settings.msd_version.0;
        let here = location.position.as_ref().map(place).unwrap_or_default();
        let recent = |index: usize| location.recent.get(index).map(place).unwrap_or_default();
        let recent_location_n1 = LocationDelta::between(here, recent(0));
        let course = |fix: &Fix| match context.settings.north {
            North::Magnetic => fix.magnetic_course.or(fix.course),
            North::True => fix.course,
        };
        let course = location.heading.as_ref().and_then(course);
        let seconds = self.time(context).map(Timestamp::as_second);
        let msd = Msd {
            version,
            message_identifier,
            automatic_activation: self.activation == Activation::Automatic,
            test_call: self.test.is_some(),
            position_can_be_trusted: location.trusted && here.is_known(),
            vehicle_type: Some(parameters.get(VEHICLE_TYPE).try_into().unwrap_or_default()),
            vin: parameters.get(VEHICLE_VIN).unwrap_or(Vin::UNKNOWN),
            propulsion: Propulsion::from_bits_truncate(
                parameters.get(VEHICLE_PROPULSION_STORAGE_TYPE),
            ),
            timestamp: seconds.and_then(|s| s.try_into().ok()).unwrap_or(0),
            location: here,
            direction: course.map_or(Direction::UNKNOWN, |c| Direction::from_degrees(c.into())),
            recent_location_n1,
            recent_location_n2: recent_location_n1
                .and_then(|_| LocationDelta::between(recent(0), recent(1))),
            number_of_passengers: context.passengers.or(self.passengers),
            additional_data: Some(self.era_data(context).to_additional_data(version)),
        };
        msd.encode_best_effort().to_vec()
    }

    fn time(&self, context: &Context) -> Option<Timestamp> {
        let age = || Some(context.now.uptime.since(self.began?));
        self.time
            .or_else(|| context.utc()?.checked_sub(age()?).ok())
    }

    fn era_data(&self, context: &Context) -> EraData {
        let peak = self
            .crashes
            .iter()
            .map(|crash| crash.asi15)
            .reduce(f32::max);
        let unmeasured = self.signalled.then_some(policy::UNMEASURED_SEVERITY);
        EraData {
            crash_severity: peak.map(CrashSeverity::from_asi15).or(unmeasured),
            diagnostics: context.diagnostics.flags(self.test.unwrap_or_default()),
            crash: self.crash_kinds(),
            ..EraData::default()
        }
    }

    /// While the mounting is unknown, so is the side that was struck, and those flags are left out.
    fn crash_kinds(&self) -> Flags<CrashKind> {
        let mut kinds = Flags::default();
        if self.crashes.is_empty() {
            return kinds;
        }
        let rolled = |crash: &Crash| crash.criteria.contains(&Criterion::Rollover);
        let rolled = self.crashes.iter().any(rolled);
        kinds.set(CrashKind::Rollover, rolled);
        let sides: Vec<_> = self.crashes.iter().flat_map(|c| &c.sides).collect();
        if sides.is_empty() {
            kinds.set(CrashKind::AnotherType, !rolled);
            return kinds;
        }
        let [front, left, right, rear] =
            [Side::Front, Side::Left, Side::Right, Side::Rear].map(|side| sides.contains(&&side));
        kinds.set(CrashKind::Front, front);
        kinds.set(CrashKind::Left, left);
        kinds.set(CrashKind::Right, right);
        kinds.set(CrashKind::Rear, rear);
        kinds.set(CrashKind::Side, left || right);
        kinds
    }
}

fn place(fix: &Fix) -> eracall_msd::Location {
    eracall_msd::Location::from_degrees(fix.latitude, fix.longitude)
}
