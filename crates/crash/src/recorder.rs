//! Keeps the last seconds of readings, and cuts a profile out of them.

use alloc::vec;
use alloc::vec::Vec;
use core::time::Duration;

use glam::{Mat3A, Vec3A};

use crate::{Millis, Profile, ProfileTimes};

/// How long after its start an impact can still be recorded in full.
const HINDSIGHT: Millis = 2000;
const COUNTS_PER_UNIT: f32 = 10.0;

/// In whole milliseconds.
#[derive(Clone, Copy)]
struct Part {
    length: Millis,
    step: Millis,
}

impl Part {
    fn new(length: Duration, step: Duration, longest: Millis) -> Self {
        let ticks = |time: Duration| time.as_millis().min(longest.into()) as Millis;
        Self {
            length: ticks(length),
            step: ticks(step).max(1),
        }
    }
}

pub(crate) struct Recorder {
    before: Part,
    during: Part,
    /// A ring of one reading a tick, in the sensor's axes.
    readings: Vec<[i16; 3]>,
    next: usize,
    /// The first tick that the ring has seen.
    first: Millis,
    /// The first tick of the `during` part that is being recorded.
    onset: Option<Millis>,
}

impl Recorder {
    pub fn new(times: &ProfileTimes, now: Millis) -> Self {
        let before = Part::new(times.time_before, times.step_before, 20_000);
        Self {
            before,
            during: Part::new(times.time_during, times.step_during, 1000),
            readings: vec![[0; 3]; (before.length + HINDSIGHT) as usize],
            next: 0,
            first: now,
            onset: None,
        }
    }

    /// Keeps as much of the past as there is room for, and any recording under way.
    pub fn set_times(&mut self, times: &ProfileTimes, now: Millis) {
        let mut resized = Self::new(times, now);
        resized.first = self.oldest(now).max(resized.horizon(now));
        resized.onset = self.onset;
        for tick in resized.first..now {
            resized.store(self.stored(tick, now));
        }
        *self = resized;
    }

    #[inline]
    pub fn push(&mut self, reading: Vec3A) {
        self.store(counts(reading * COUNTS_PER_UNIT));
    }

    fn store(&mut self, counts: [i16; 3]) {
        if self.next == self.readings.len() {
            self.next = 0;
        }
        self.readings[self.next] = counts;
        self.next += 1;
    }

    /// One accident gives one profile, so a recording under way is not restarted.
    pub fn start(&mut self, onset: Millis) {
        self.onset.get_or_insert(onset);
    }

    pub fn is_complete(&self, now: Millis) -> bool {
        self.onset
            .is_some_and(|onset| now >= onset + self.during.length)
    }

    /// The recording under way, as far as it has come. `now` is the number of ticks pushed.
    pub fn take(&mut self, to_vehicle: &Mat3A, now: Millis) -> Option<Profile> {
        let onset = self.onset.take()?.max(self.oldest(now));
        let means = |start: Millis, count: Millis, step: Millis| {
            let mean = |index| {
                let ticks = start + index * step..start + (index + 1) * step;
                let readings = ticks.map(|tick| Vec3A::from(self.stored(tick, now).map(f32::from)));
                counts(*to_vehicle * readings.sum::<Vec3A>() / step as f32)
            };
            (0..count).map(mean).collect()
        };
        let (before, during) = (self.before, self.during);
        let count_before = before.length.min(onset - self.oldest(now)) / before.step;
        let count_during = during.length.min(now - onset) / during.step;
        Some(Profile {
            age: Duration::from_millis(now - onset),
            step_before: Duration::from_millis(before.step),
            before: means(
                onset - count_before * before.step,
                count_before,
                before.step,
            ),
            step_during: Duration::from_millis(during.step),
            during: means(onset, count_during, during.step),
        })
    }

    fn horizon(&self, now: Millis) -> Millis {
        now.saturating_sub(self.readings.len() as Millis)
    }

    fn oldest(&self, now: Millis) -> Millis {
        self.first.max(self.horizon(now))
    }

    fn stored(&self, tick: Millis, now: Millis) -> [i16; 3] {
        let length = self.readings.len();
        self.readings[(self.next + length - (now - tick) as usize) % length]
    }
}

/// Rounds and saturates, at a third of the cost of `round` and `as`: next to 1.5 × 2²³ the floats
/// are whole numbers, so the low bits of the sum are the rounded value.
#[inline]
fn counts(value: Vec3A) -> [i16; 3] {
    let limit = Vec3A::splat(i16::MAX.into());
    let shifted = value.max(-limit).min(limit) + 12_582_912.0;
    shifted.to_array().map(|axis| axis.to_bits() as i16)
}
