//! Crash profiles and tracks as records of the eCall service (GOST 33465 7.3).

use std::time::Duration;

use eracall_egts::wire::{
    self, Acceleration, AccelerationSample, Coordinates, Record, Service, Subrecord, Track,
    TrackNode, TrackPoint,
};
use jiff::Timestamp;

use super::Terminal;
use super::delivery::Delivery;
use super::retry::UploadRetry;
use crate::Action;
use crate::context::Context;
use crate::ports::gnss::Fix;
use crate::ports::motion::Profile;
use crate::ports::outbox::{Batch, OutboxCommand};
use crate::ports::store;

/// A profile and a track for each of ten crashes; P7 asks for five.
const UPLOADS_KEPT: u32 = 20;
/// `SA` is one byte.
const MAX_STRUCTURES: usize = 255;
/// `RTM` of a track point has five bits.
const MAX_TRACK_STEP: i64 = 31;
/// Where time starts when it is not known: just after 0, so that what came before fits too.
const UNKNOWN_TIME_MS: i64 = (1_262_304_000 + 60) * 1000;

/// The `OID` of the latest request for each, which the records have to repeat (6.6.2.2).
#[derive(Clone, Default)]
pub(super) struct RequestedFor {
    pub profile: Option<u32>,
    pub track: Option<u32>,
}

impl Terminal {
    /// Queues a profile, whose `during` began at `impact`.
    pub fn upload_profile(
        &mut self,
        tag: u64,
        crash: u32,
        impact: Option<Timestamp>,
        profile: &Profile,
        context: &mut Context,
    ) {
        let envelope = envelope(self.requested_for.profile, crash);
        self.upload(
            tag,
            &envelope,
            &profile_subrecords(impact, profile),
            context,
        );
    }

    /// Queues evenly spaced points, `None` where there was no good fix.
    pub fn upload_track(
        &mut self,
        tag: u64,
        crash: u32,
        track: &store::Track,
        context: &mut Context,
    ) {
        let subrecords = track_subrecords(track.start, track.step, &track.points);
        self.upload(
            tag,
            &envelope(self.requested_for.track, crash),
            &subrecords,
            context,
        );
    }

    /// The tags of the uploads that the platform has confirmed in full since the last call.
    pub fn take_confirmed_uploads(&mut self) -> Vec<u64> {
        std::mem::take(&mut self.delivery.confirmed_uploads)
    }

    fn upload(
        &mut self,
        tag: u64,
        envelope: &Record<'static>,
        subrecords: &[Subrecord],
        context: &mut Context,
    ) {
        match records(envelope, subrecords) {
            Ok(records) if records.is_empty() => self.delivery.confirmed_uploads.push(tag),
            Ok(records) => context.act(Action::Outbox(OutboxCommand::Push(Batch {
                upload: Some(tag),
                records,
                bound: UPLOADS_KEPT,
            }))),
            Err(error) => context.log("outbox", format!("crash data cannot be sent: {error}")),
        }
        self.upload_retry = UploadRetry::default();
        Delivery::retry_emergency_data(context);
    }
}

fn profile_subrecords(impact: Option<Timestamp>, profile: &Profile) -> Vec<Subrecord<'static>> {
    let impact = impact.map_or(UNKNOWN_TIME_MS, Timestamp::as_millisecond);
    let (step_before, step_during) = (millis(profile.step_before), millis(profile.step_during));
    let first = impact - step_before * profile.before.len() as i64;
    let before = (0..).map(|index| first + index * step_before);
    let during = (0..).map(|index| impact + index * step_during);
    let samples: Vec<_> = (before.zip(&profile.before))
        .chain(during.zip(&profile.during))
        .collect();
    let subrecord = |chunk: &[(i64, &[i16; 3])]| {
        let second = chunk[0].0.div_euclid(1000);
        let mut previous = second * 1000;
        let samples = chunk.iter().map(|&(time, &[x, y, z])| {
            let after_ms = (time - std::mem::replace(&mut previous, time)) as u16;
            AccelerationSample { after_ms, x, y, z }
        });
        Subrecord::Acceleration(Acceleration {
            time: wire::Timestamp::from_unix(second),
            samples: samples.collect(),
        })
    };
    samples.chunks(MAX_STRUCTURES).map(subrecord).collect()
}

fn track_subrecords(
    start: Option<Timestamp>,
    step: Duration,
    fixes: &[Option<Fix>],
) -> Vec<Subrecord<'static>> {
    let start = start.map_or(UNKNOWN_TIME_MS, Timestamp::as_millisecond);
    let tenths = (0..).map(|index| (start + index * millis(step)).div_euclid(100));
    let timed: Vec<_> = tenths.zip(fixes).collect();
    let subrecord = |chunk: &[(i64, &Option<Fix>)]| {
        let second = chunk[0].0.div_euclid(10);
        let mut previous = second * 10;
        let points = chunk.iter().map(|&(time, fix)| TrackPoint {
            after_tenths: (time - std::mem::replace(&mut previous, time)).min(MAX_TRACK_STEP) as u8,
            node: fix.as_ref().map(node),
        });
        Subrecord::Track(Track {
            time: wire::Timestamp::from_unix(second),
            points: points.collect(),
        })
    };
    timed.chunks(MAX_STRUCTURES).map(subrecord).collect()
}

/// The number of the crash as `EVID` binds its profile and its track together.
fn envelope(object_id: Option<u32>, crash: u32) -> Record<'static> {
    Record {
        object_id,
        event_id: Some(crash),
        ..Record::from_device(Service::ECALL)
    }
}

/// A record for each subrecord, so that a poor link has little to repeat.
fn records(
    envelope: &Record<'static>,
    subrecords: &[Subrecord],
) -> Result<Vec<Vec<u8>>, wire::Error> {
    let record = |subrecord| envelope.clone().with(subrecord)?.to_bytes();
    subrecords.iter().map(record).collect()
}

fn node(fix: &Fix) -> TrackNode {
    TrackNode {
        coordinates: Coordinates::from_degrees(fix.latitude, fix.longitude),
        speed: ((fix.speed.unwrap_or(0.0) * 360.0).round() as u16).min(TrackNode::MAX_SPEED),
        direction: direction(fix),
    }
}

/// Whole degrees, 0 to 359.
pub(super) fn direction(fix: &Fix) -> u16 {
    fix.course.unwrap_or(0.0).rem_euclid(360.0).round() as u16 % 360
}

fn millis(duration: Duration) -> i64 {
    duration.as_millis() as i64
}
