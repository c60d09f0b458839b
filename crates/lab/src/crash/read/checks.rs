//! What the start of a recording shows of its units and axes.
//!
//! Milliseconds taken for seconds, or g for m/s², would turn a crash into nothing or nothing into a
//! crash. So a unit that is not given is taken only where gravity and the rate bear it out.

use std::time::Duration;

use anyhow::{Result, bail, ensure};
use eracall_crash::GRAVITY;
use glam::{Quat, Vec3};

use super::{Axes, Origin};
use crate::crash::Sample;
use crate::crash::recording::GAP;

const SHORTEST_PERIOD: Duration = Duration::from_micros(1);
/// A pulse passes between samples that are further apart.
const SLOW: Duration = Duration::from_millis(25);
/// A recording that is shorter than this is a pulse, with rest only at its start.
const PULSE: Duration = Duration::from_secs(2);
const START: Duration = Duration::from_millis(400);
const ONE_G: std::ops::Range<f32> = 0.7..1.3;
const NO_GRAVITY: f32 = 0.3 * GRAVITY;
/// No hill and no braking tilts the reading so far. A phone is never in the vehicle's axes.
const TILTED_DEGREES: f32 = 50.0;
const PHONE_TILTED_DEGREES: f32 = 15.0;

/// What brings a sample into the vehicle's axes, with gravity.
#[derive(Clone, Copy)]
pub struct Levelling {
    pub turn: Quat,
    pub gravity: Vec3,
    pub axes: Axes,
}

impl Levelling {
    pub const NONE: Self = Self {
        turn: Quat::IDENTITY,
        gravity: Vec3::ZERO,
        axes: Axes::Vehicle,
    };
}

fn means(samples: &[Sample], length: Duration) -> impl Iterator<Item = Vec3> {
    let part = move |sample: &Sample| sample.time.as_nanos() / length.as_nanos().max(1);
    let mean = |part: &[Sample]| {
        let readings = part.iter().map(|sample| Vec3::from(sample.acceleration));
        readings.sum::<Vec3>() / part.len() as f32
    };
    samples
        .chunk_by(move |one, other| part(one) == part(other))
        .map(mean)
}

/// The mean reading at the start, and the usual size of the reading.
fn at_rest(head: &[Sample]) -> (Vec3, f32) {
    let length = head.last().map_or(Duration::ZERO, |last| last.time);
    let start = means(head, START.min(length / 20))
        .next()
        .unwrap_or_default();
    let mut sizes = Vec::from_iter(means(head, START).map(Vec3::length));
    sizes.sort_by(f32::total_cmp);
    let usual = sizes.get(sizes.len() / 2).filter(|_| length >= PULSE);
    // A sensor that fails, or a long crash, may fill most of a short recording.
    let is_gravity = ONE_G.contains(&(start.length() / GRAVITY));
    (
        start,
        usual
            .copied()
            .filter(|_| !is_gravity)
            .unwrap_or(start.length()),
    )
}

pub fn check_rate(
    head: &[Sample],
    period: Duration,
    is_unit_given: bool,
    notes: &mut Vec<String>,
) -> Result<()> {
    const ADVICE: &str = "if t is in another unit, pass --time-unit ms, us or ns, or give it in the header, as in \"t (ms)\"";
    let seconds = period.as_secs_f64();
    ensure!(period >= SHORTEST_PERIOD, "t does not advance");
    ensure!(
        period <= GAP,
        "the samples are {seconds} s apart, too far to show a crash; {ADVICE}"
    );
    // Laboratories sample at up to 100 kHz, which in milliseconds looks like 100 Hz.
    if !is_unit_given && seconds > 0.009 {
        let (rest, _) = at_rest(head);
        let pushes = Vec::from_iter(means(head, Duration::from_secs(1)).map(|mean| mean - rest));
        // A railed axis is as strong, but does not rise and fall.
        let lasts = |run: &[Vec3]| {
            run.iter().all(|push| push.length() > 2.2 * GRAVITY)
                && run
                    .windows(2)
                    .all(|pair| pair[0].distance(pair[1]) > 0.03 * GRAVITY)
        };
        ensure!(
            !pushes.windows(4).any(lasts),
            "with t in seconds, a push of over 2 g lasts for seconds, as in no vehicle; {ADVICE}"
        );
    }
    let steps = head.windows(2).map(|pair| pair[1].time - pair[0].time);
    let gaps: Duration = steps.filter(|&step| step > 4 * period && step <= GAP).sum();
    if head.last().is_some_and(|last| gaps > last.time / 20) {
        notes.push(
            "the times are very uneven; gaps are cut out, so the figures may be too low".into(),
        );
    }
    if period > SLOW {
        notes.push(format!(
            "the samples are {seconds} s apart, so a crash may be missed or its figures wrong"
        ));
    }
    Ok(())
}

/// For values with no unit, which have been taken for m/s².
pub fn check_default_unit(head: &[Sample], origin: Origin) -> Result<()> {
    let (_, rest) = at_rest(head);
    let advice = match rest {
        _ if ONE_G.contains(&(rest / GRAVITY)) && origin != Origin::LoneCurve => return Ok(()),
        _ if ONE_G.contains(&rest) => "if the values are in g, pass --acceleration-unit g".into(),
        // Its one table that is not in m/s² has gravity.
        ..NO_GRAVITY if origin == Origin::SensorLogger => return Ok(()),
        ..NO_GRAVITY => {
            "without gravity nothing shows the unit; pass --acceleration-unit g or m/s2".into()
        }
        900.0..1100.0 => {
            "if the values are in mg, pass --acceleration-unit mg, or 1024/g for such counts".into()
        }
        _ => format!(
            "if the values are counts, pass those of one g, as in --acceleration-unit {rest:.0}/g; \
             if the sensor has an offset, pass its unit"
        ),
    };
    bail!("no unit is given, and the reading at rest is {rest:.2}, not 9.81 m/s^2; {advice}")
}

/// For a unit in the header.
pub fn check_given_unit(head: &[Sample]) -> Result<()> {
    let g = at_rest(head).1 / GRAVITY;
    ensure!(
        g < 8.0,
        "in the header's unit the reading at rest is {g:.1} g; pass the true one as --acceleration-unit"
    );
    Ok(())
}

pub fn level(head: &[Sample], origin: Origin, notes: &mut Vec<String>) -> Levelling {
    let (start, rest) = at_rest(head);
    let is_phone = matches!(origin, Origin::Phone | Origin::SensorLogger);
    let mut levelling = Levelling::NONE;
    if matches!(origin, Origin::Laboratory | Origin::LoneCurve) || rest < NO_GRAVITY {
        levelling.gravity = Vec3::Z * GRAVITY;
        if is_phone {
            levelling.axes = Axes::Unknown;
            notes.push("there is no gravity to show which way is up, so all directions count and no rollover is seen".into());
        } else if origin == Origin::LoneCurve {
            levelling.axes = Axes::Level;
            notes.push("the one curve is taken as level, in an unknown direction".into());
        } else if origin == Origin::Logger {
            notes.push(format!(
                "the reading at rest is {:.2} g, so gravity is taken as left out, and z as up",
                rest / GRAVITY
            ));
        }
        return levelling;
    }
    if !ONE_G.contains(&(rest / GRAVITY)) {
        notes.push(format!(
            "the reading at rest is {:.2} g; is the unit right?",
            rest / GRAVITY
        ));
        return levelling;
    }
    let degrees = start.angle_between(Vec3::Z).to_degrees();
    let limit = if is_phone {
        PHONE_TILTED_DEGREES
    } else {
        TILTED_DEGREES
    };
    let is_tilted = degrees > limit && ONE_G.contains(&(start.length() / GRAVITY));
    if is_tilted {
        levelling.turn = Quat::from_rotation_arc(start.normalize(), Vec3::Z);
        notes.push(format!(
            "gravity is {degrees:.0}° from z at the start, so the axes are levelled"
        ));
    }
    if is_tilted || is_phone {
        levelling.axes = Axes::Level;
    }
    levelling
}
