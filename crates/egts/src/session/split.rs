//! Cuts a series of samples in two, so that its first part fits in a packet (7.3).

use crate::wire::{Acceleration, Record, Subrecord, Timestamp, Track};

/// The header of a subrecord, then `SA` and `ATM`.
const SERIES_HEADER: usize = 3 + 5;
const SAMPLE_BYTES: usize = 8;
/// With a position; an empty point is shorter.
const TRACK_POINT_BYTES: usize = 12;

/// A first part of at most `limit` bytes, and the rest. Each sample keeps its time.
///
/// `None` if the record fits, or is anything but one `ACCEL_DATA` or `TRACK_DATA`.
pub(super) fn split(record: &Record<'_>, limit: usize) -> Option<[Record<'static>; 2]> {
    if record.encoded_length() <= limit {
        return None;
    }
    let envelope = Record {
        data: Default::default(),
        ..record.clone().into_owned()
    };
    let room = limit.saturating_sub(envelope.encoded_length() + SERIES_HEADER);
    let mut subrecords = record.subrecords();
    let parts = match (subrecords.next()?.ok()?, subrecords.next()) {
        (Subrecord::Acceleration(series), None) => {
            split_profile(&series, room / SAMPLE_BYTES)?.map(Subrecord::Acceleration)
        }
        (Subrecord::Track(series), None) => {
            split_track(&series, room / TRACK_POINT_BYTES)?.map(Subrecord::Track)
        }
        _ => return None,
    };
    let [first, rest] = parts.map(|part| envelope.clone().with(&part).ok());
    Some([first?, rest?])
}

fn split_profile(series: &Acceleration, count: usize) -> Option<[Acceleration; 2]> {
    let (first, rest) = series.samples.split_at_checked(count.max(1))?;
    let up_to_rest = series.samples.get(..=first.len())?;
    let start: u32 = up_to_rest.iter().map(|it| u32::from(it.after_ms)).sum();
    let mut rest = rest.to_vec();
    rest.first_mut()?.after_ms = (start % 1000) as u16;
    let later = Timestamp(series.time.0.checked_add(start / 1000)?);
    let parts = [(series.time, first.to_vec()), (later, rest)];
    Some(parts.map(|(time, samples)| Acceleration { time, samples }))
}

fn split_track(series: &Track, count: usize) -> Option<[Track; 2]> {
    let (first, rest) = series.points.split_at_checked(count.max(1))?;
    let up_to_rest = series.points.get(..=first.len())?;
    let start: u32 = up_to_rest.iter().map(|it| u32::from(it.after_tenths)).sum();
    let mut rest = rest.to_vec();
    rest.first_mut()?.after_tenths = (start % 10) as u8;
    let later = Timestamp(series.time.0.checked_add(start / 10)?);
    let parts = [(series.time, first.to_vec()), (later, rest)];
    Some(parts.map(|(time, points)| Track { time, points }))
}
