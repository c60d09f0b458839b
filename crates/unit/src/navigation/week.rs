//! GPS counts weeks in ten bits, so a receiver or gpsd may give a date that is 1024 weeks off.

use jiff::{SignedDuration, Timestamp};

const DAY: i64 = 24;
const ROLLOVER: SignedDuration = SignedDuration::from_hours(1024 * 7 * DAY);
/// The start of 2026. No unit with this software ran earlier.
const EARLIEST_DATE: Timestamp = Timestamp::constant(1_767_225_600, 0);
/// How wrong a clock may be, and still tell the right date from one 1024 weeks away.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_hours(30 * DAY);
/// How long a unit may have lain in a box, or in a vehicle that is not used.
const MAX_IDLE_TIME: SignedDuration = SignedDuration::from_hours(3 * 365 * DAY);

/// Moves `time` by 1024 weeks if it then fits the system's clock, the last fix or the release.
///
/// A date that fits none of them either way stays, so that a replayed recording keeps its own.
pub fn correct(time: Timestamp, wall: Option<Timestamp>, last_fix: Option<Timestamp>) -> Timestamp {
    let fitting = |rollovers: &[i32], reference: Option<Timestamp>, max_lead: SignedDuration| {
        let fits = |date: &Timestamp| {
            let lead = reference.map(|reference| date.duration_since(reference));
            lead.is_some_and(|lead| (-CLOCK_TOLERANCE..=max_lead).contains(&lead))
        };
        (rollovers.iter())
            .filter_map(|&count| time.checked_add(ROLLOVER * count).ok())
            .find(fits)
    };
    let last_fix = last_fix.filter(|last| *last >= EARLIEST_DATE);
    let either_way = [0, 1, 2, -1];
    fitting(&either_way, wall, CLOCK_TOLERANCE)
        .or_else(|| fitting(&either_way, last_fix, MAX_IDLE_TIME))
        .or_else(|| fitting(&[1, 2], Some(EARLIEST_DATE), MAX_IDLE_TIME))
        .unwrap_or(time)
}

/// For the clock of a receiver without a fix, which after a cold start shows some default.
pub fn is_credible(time: Timestamp, last_fix: Option<Timestamp>) -> bool {
    let earliest = last_fix.map_or(EARLIEST_DATE, |last| last.max(EARLIEST_DATE));
    (SignedDuration::ZERO..=MAX_IDLE_TIME).contains(&time.duration_since(earliest))
}
