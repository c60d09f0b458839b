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
    readings: Vec<Vec3A>,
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
            readings: vec![Vec3A::ZERO; (before.length + HINDSIGHT) as usize],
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
            resized.push(self.stored(tick, now));
        }
        *self = resized;
    }

    #[inline]
    pub fn push(&mut self, reading: Vec3A) {
        if self.next >= self.readings.len() {
            self.next = 0;
        }
        self.readings[self.next] = reading;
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
                let sum: Vec3A = ticks.map(|tick| self.stored(tick, now)).sum();
                let counts = *to_vehicle * sum * (COUNTS_PER_UNIT / step as f32);
                counts.round().to_array().map(|axis| axis as i16)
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

    fn stored(&self, tick: Millis, now: Millis) -> Vec3A {
        let length = self.readings.len();
        self.readings[(self.next + length - (now - tick) as usize) % length]
    }
}
