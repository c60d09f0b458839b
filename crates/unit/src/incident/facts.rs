//! What an MSD says of an incident (D1 to D10).

use eracall_msd::{
    CrashKind, CrashSeverity, Diagnostic, Direction, EraData, Flags, LocationDelta, Msd,
    Propulsion, Vin,
};
use jiff::Timestamp;

use crate::context::Context;
use crate::parameters::{VEHICLE_PROPULSION_STORAGE_TYPE, VEHICLE_TYPE, VEHICLE_VIN};
use crate::policy;
use crate::ports::gnss::Fix;
use crate::ports::modem::Activation;
use crate::ports::motion::{Crash, Criterion, Side};
use crate::ports::store::{Location, Measurement, Moment};
use crate::settings::North;

/// More accidents than this in one call add nothing that an MSD can say.
const MAX_CRASHES: usize = 8;

#[derive(Debug, Clone)]
pub(super) struct Facts {
    pub activation: Activation,
    pub time: Moment,
    pub location: Location,
    /// For after a restart, which forgets what the head unit said.
    pub passengers: Option<u8>,
    /// Those of the whole call, oldest first.
    pub crashes: Vec<Crash>,
    pub measurement: Measurement,
    /// What the dialogue of a test found.
    pub test: Option<Flags<Diagnostic>>,
}

impl Facts {
    pub fn new(context: &Context, activation: Activation) -> Self {
        Self {
            activation,
            time: context.moment(),
            location: context.navigation.location(context.now.uptime),
            passengers: context.passengers,
            crashes: Vec::new(),
            measurement: Measurement::NoCrash,
            test: None,
        }
    }

    pub fn test(context: &Context, findings: Flags<Diagnostic>) -> Self {
        Self {
            test: Some(findings),
            ..Self::new(context, Activation::Manual)
        }
    }

    pub fn unrecorded(context: &Context) -> Self {
        Self {
            time: Moment::default(),
            ..Self::new(context, Activation::Automatic)
        }
    }

    /// The last of `crashes` is this incident's own.
    pub fn has_impact(&self) -> bool {
        matches!(
            self.measurement,
            Measurement::Partial | Measurement::Complete
        )
    }

    pub fn begin_impact(&mut self, crash: &Crash) {
        self.crashes.truncate(MAX_CRASHES - 1);
        self.crashes.push(crash.clone());
        self.measurement = Measurement::Partial;
    }

    pub fn end_impact(&mut self, crash: &Crash) {
        if self.has_impact() {
            self.crashes.pop();
            self.crashes.push(crash.clone());
            self.measurement = Measurement::Complete;
        }
    }

    /// It tells where the incident happened, unless the unit has only since found out where it is.
    pub fn first_msd(&self, context: &Context, identifier: u8) -> Vec<u8> {
        let present = context.navigation.location(context.now.uptime);
        let is_better = present.trusted || self.location.position.is_none();
        let location = if !self.location.trusted && is_better {
            &present
        } else {
            &self.location
        };
        self.msd(context, identifier, location)
    }

    pub fn later_msd(&self, context: &Context, identifier: u8) -> Vec<u8> {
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
        let seconds = self.time.utc.map(Timestamp::as_second);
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

    fn era_data(&self, context: &Context) -> EraData {
        let peak = (self.crashes.iter().map(|crash| crash.asi15)).reduce(f32::max);
        EraData {
            crash_severity: match self.measurement {
                // The figures of an impact that has only begun say nothing of its peak.
                Measurement::Unmeasured | Measurement::Partial => Some(policy::UNMEASURED_SEVERITY),
                Measurement::NoCrash | Measurement::Complete => peak.map(CrashSeverity::from_asi15),
            },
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
