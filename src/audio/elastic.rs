//! Carries voice from one clock to another.

use std::collections::VecDeque;

use super::frame::{FRAME_SAMPLES, Frame, SILENCE, frames_in};

/// The reserve is judged by its lowest point over this many pulls, so that jitter is not drift.
const WINDOW: usize = frames_in(1000);
/// The reserve is kept between these. Drift moves it by a whole frame at a time, so it has to
/// hold one, and the limits are more than one apart.
const LEAST_RESERVE: usize = FRAME_SAMPLES;
const MOST_RESERVE: usize = 5 * FRAME_SAMPLES / 2;
/// A standing reserve above this is left by a stall, not by drift, and is cut at once.
const STALE_RESERVE: usize = 5 * FRAME_SAMPLES;
/// Pulling begins when this much has gathered.
const START: usize = 2 * FRAME_SAMPLES;
/// With nobody pulling, older samples are forgotten.
const CAPACITY: usize = frames_in(500) * FRAME_SAMPLES;

/// A queue that keeps its length by dropping or repeating a sample a frame: up to 0.6 % of drift.
#[derive(Debug, Default)]
pub struct Elastic {
    samples: VecDeque<i16>,
    flowing: bool,
    pulls: usize,
    lowest_reserve: Option<usize>,
    slip: Slip,
}

#[derive(Debug, Clone, Copy, Default)]
enum Slip {
    #[default]
    None,
    Drop,
    Repeat,
}

impl Elastic {
    pub fn push(&mut self, frame: &Frame) {
        self.samples.extend(frame);
        self.keep_newest(CAPACITY);
    }

    /// Silence if too little has been pushed.
    pub fn pull(&mut self) -> Frame {
        let needed = if self.flowing { FRAME_SAMPLES } else { START };
        self.flowing = self.samples.len() >= needed;
        if !self.flowing {
            return SILENCE;
        }
        self.slip();
        let mut frame = SILENCE;
        for (slot, sample) in frame.iter_mut().zip(self.samples.drain(..FRAME_SAMPLES)) {
            *slot = sample;
        }
        self.watch_reserve();
        frame
    }

    /// Slips where the waveform is flattest, which is where it is heard least.
    fn slip(&mut self) {
        let samples = &mut self.samples;
        let flattest = |samples: &VecDeque<i16>| {
            (1..FRAME_SAMPLES)
                .min_by_key(|&index| samples[index].abs_diff(samples[index - 1]))
                .unwrap_or(0)
        };
        match self.slip {
            Slip::Drop if samples.len() > FRAME_SAMPLES => {
                samples.remove(flattest(samples));
            }
            Slip::Repeat => {
                let index = flattest(samples);
                samples.insert(index, samples[index]);
            }
            Slip::Drop | Slip::None => {}
        }
    }

    fn watch_reserve(&mut self) {
        let reserve = self.samples.len();
        let lowest = reserve.min(self.lowest_reserve.take().unwrap_or(reserve));
        self.pulls = (self.pulls + 1) % WINDOW;
        if self.pulls > 0 {
            self.lowest_reserve = Some(lowest);
            return;
        }
        self.slip = match lowest {
            ..LEAST_RESERVE => Slip::Repeat,
            LEAST_RESERVE..MOST_RESERVE => Slip::None,
            MOST_RESERVE..STALE_RESERVE => Slip::Drop,
            STALE_RESERVE.. => {
                self.keep_newest(reserve - lowest + MOST_RESERVE);
                Slip::None
            }
        };
    }

    fn keep_newest(&mut self, count: usize) {
        self.samples
            .drain(..self.samples.len().saturating_sub(count));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A ramp modulo this has no zero, so silence stands out.
    const RAMP: i64 = 30_000;

    /// Pushes a ramp on a clock that is off by `ppm` and up to 15 ms late, for ten minutes.
    /// Returns the widest step in what was pulled, and the longest queue.
    fn carry(ppm: i64) -> (i64, usize) {
        let mut random = fastrand::Rng::with_seed(1);
        let mut elastic = Elastic::default();
        let mut ramp = (0..).map(|index| (index % RAMP + 1) as i16);
        let (mut pushed, mut due) = (0, 0);
        let (mut last, mut widest, mut longest) = (0, 0, 0);
        for pull in 0..frames_in(600_000) as i64 {
            while due <= pull * 20_000_000 {
                elastic.push(&std::array::from_fn(|_| ramp.next().unwrap()));
                pushed += 1;
                due = pushed * (20_000_000 - 20 * ppm) + random.i64(0..15_000_000);
            }
            let frame = elastic.pull();
            if pull > frames_in(5000) as i64 {
                let span = i64::from(frame[FRAME_SAMPLES - 1]) - last;
                widest = widest.max((span.rem_euclid(RAMP) - FRAME_SAMPLES as i64).abs());
                longest = longest.max(elastic.samples.len());
            }
            last = i64::from(frame[FRAME_SAMPLES - 1]);
        }
        (widest, longest)
    }

    #[test]
    fn drift_costs_single_samples_and_no_delay() {
        for ppm in [-2000, -100, 100, 2000] {
            let (widest_slip, longest_queue) = carry(ppm);
            assert_eq!(widest_slip, 1, "{ppm} ppm");
            assert!(longest_queue <= 5 * FRAME_SAMPLES, "{ppm}: {longest_queue}");
        }
    }

    #[test]
    fn equal_clocks_lose_nothing() {
        assert_eq!(carry(0).0, 0);
    }

    #[test]
    fn the_delay_left_by_a_stall_is_cut() {
        let mut elastic = Elastic::default();
        for _ in 0..100 {
            elastic.push(&SILENCE);
        }
        for _ in 0..WINDOW {
            elastic.push(&SILENCE);
            elastic.pull();
        }
        assert_eq!(elastic.samples.len(), MOST_RESERVE);
    }
}
