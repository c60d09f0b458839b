//! A sensor in a vehicle, and the shapes of what it feels.

use std::f32::consts::{PI, TAU};
use std::time::Duration;

use eracall_crash::{Crash, Detector, Event, GRAVITY, Mounting, Sensor, Settings};
use fastrand::Rng;
use glam::{Quat, Vec3};

pub const UP: Vec3 = Vec3::new(0.0, 0.0, GRAVITY);
pub const RATES: [f32; 6] = [100.0, 200.0, 400.0, 1000.0, 1600.0, 3200.0];
pub const RANGES_G: [f32; 3] = [16.0, 24.0, 200.0];

#[derive(Debug, Clone, Copy)]
pub struct Setup {
    pub rate_hz: f32,
    pub range_g: f32,
    /// How far a sample may be from its time, in periods.
    pub jitter: f32,
    /// The most that noise adds to an axis, in m/s².
    pub noise: f32,
    pub offset: Vec3,
    /// From the vehicle's axes to the sensor's.
    pub turn: Quat,
    /// Whether the detector is told of `turn`.
    pub is_known: bool,
    pub has_gyroscope: bool,
    pub seed: u64,
}

impl Setup {
    pub const ALIGNED: Self = Self {
        rate_hz: 1000.0,
        range_g: 200.0,
        jitter: 0.0,
        noise: 0.2,
        offset: Vec3::ZERO,
        turn: Quat::IDENTITY,
        is_known: true,
        has_gyroscope: false,
        seed: 0,
    };

    /// At an angle drawn evenly from all.
    pub fn turned(self, seed: u64, is_known: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        let share = random.f32();
        let [(x, y), (z, w)] = [share, 1.0 - share].map(|square| {
            let (sine, cosine) = (TAU * random.f32()).sin_cos();
            (square.sqrt() * sine, square.sqrt() * cosine)
        });
        let turn = Quat::from_xyzw(x, y, z, w);
        Self {
            turn,
            is_known,
            seed,
            ..self
        }
    }

    /// Each rate and range: aligned, turned with jitter, and turned without the detector knowing.
    pub fn all() -> impl Iterator<Item = Self> {
        let sensors = RATES.into_iter().flat_map(|rate_hz| {
            RANGES_G.map(|range_g| Self {
                rate_hz,
                range_g,
                ..Self::ALIGNED
            })
        });
        sensors.zip(1..).flat_map(|(sensor, seed)| {
            let jittery = Self {
                jitter: 0.3,
                ..sensor
            };
            [
                sensor,
                jittery.turned(seed, true),
                sensor.turned(100 + seed, false),
            ]
        })
    }

    pub fn mounting(&self) -> Mounting {
        Mounting {
            up: Some((self.turn * Vec3::Z).into()),
            forward: Some((self.turn * Vec3::X).into()),
        }
    }

    pub fn start(self) -> Rig {
        self.start_with(|_| {})
    }

    pub fn start_with(self, change: impl FnOnce(&mut Settings)) -> Rig {
        let mut settings = Settings::default();
        settings.learn_mounting = !self.is_known;
        change(&mut settings);
        let mounting = if self.is_known {
            self.mounting()
        } else {
            Mounting::default()
        };
        let mut detector = Detector::new(settings, mounting);
        let period = Duration::from_secs_f32(1.0 / self.rate_hz);
        detector.connect(Sensor::new(period).with_range(self.range_g * GRAVITY));
        Rig {
            setup: self,
            detector,
            events: Vec::new(),
            speed: None,
            now: 0.0,
            random: Rng::with_seed(self.seed),
            attitude: Quat::IDENTITY,
        }
    }

    /// A sensor slower than 400 Hz needs its own filter, or vibration aliases into any figure.
    /// Faster ones are tested without, which is the worse case.
    pub fn filtered(&self, time: f32, signal: impl Fn(f32) -> Vec3) -> Vec3 {
        let parts = if self.rate_hz < 400.0 { 10 } else { 1 };
        let part = |index| signal(time - index as f32 / parts as f32 / self.rate_hz);
        (0..parts).map(part).sum::<Vec3>() / parts as f32
    }

    /// A second of rest, a second of `acceleration` on top of gravity, and what was made of it.
    pub fn feel(self, acceleration: impl Fn(f32) -> Vec3) -> Option<Crash> {
        let mut rig = self.start();
        rig.rest(1.0).drive(1.0, acceleration);
        rig.crash()
    }
}

pub struct Rig {
    pub setup: Setup,
    pub detector: Detector,
    /// With the time of each.
    pub events: Vec<(f64, Event)>,
    /// What the receiver says, once a second.
    pub speed: Option<f32>,
    pub now: f64,
    pub random: Rng,
    /// From the vehicle's axes to the road's.
    attitude: Quat,
}

impl Rig {
    /// One sample in the sensor's own axes, which only its range limits.
    pub fn sample(&mut self, interval: f64, reading: Vec3) {
        if (self.now + interval).floor() > self.now.floor() {
            self.detector.set_speed(self.speed);
        }
        self.now += interval;
        let range = self.setup.range_g * GRAVITY;
        let clipped = reading.to_array().map(|axis| axis.clamp(-range, range));
        self.detector
            .push(Duration::from_secs_f64(interval), clipped);
        self.collect();
    }

    pub fn collect(&mut self) {
        while let Some(event) = self.detector.poll_event() {
            self.events.push((self.now, event));
        }
    }

    /// `motion` gives, for a time from now, the acceleration in the road's axes and the rotation in
    /// the vehicle's. `spoil` may change what the sensor then reads.
    pub fn run(
        &mut self,
        seconds: f32,
        motion: impl Fn(f32) -> (Vec3, Vec3),
        mut spoil: impl FnMut(Vec3) -> Vec3,
    ) -> &mut Self {
        let Setup {
            rate_hz,
            jitter,
            noise,
            offset,
            turn,
            ..
        } = self.setup;
        let mut last = 0.0;
        for index in 1..=(seconds * rate_hz).round() as u32 {
            let mut spread = || 2.0 * self.random.f32() - 1.0;
            let time = (f64::from(index) + f64::from(jitter * spread())) / f64::from(rate_hz);
            let error = Vec3::new(spread(), spread(), spread()) * noise + offset;
            let interval = time - std::mem::replace(&mut last, time);
            let (acceleration, rotation) = motion(time as f32);
            if rotation != Vec3::ZERO {
                self.attitude = (self.attitude
                    * Quat::from_scaled_axis(rotation * interval as f32))
                .normalize();
            }
            if self.setup.has_gyroscope {
                let drifting = turn * rotation + Vec3::new(0.02, -0.03, 0.01);
                self.detector
                    .push_rotation(Duration::from_secs_f64(interval), drifting.into());
            }
            let felt = self.attitude.inverse() * (acceleration + UP);
            self.sample(interval, spoil(turn * felt + error));
        }
        self
    }

    pub fn drive(&mut self, seconds: f32, acceleration: impl Fn(f32) -> Vec3) -> &mut Self {
        self.run(
            seconds,
            |time| (acceleration(time), Vec3::ZERO),
            |reading| reading,
        )
    }

    pub fn rest(&mut self, seconds: f32) -> &mut Self {
        self.drive(seconds, |_| Vec3::ZERO)
    }

    /// At rest, with a sensor that is out of order.
    pub fn spoil(&mut self, seconds: f32, spoil: impl FnMut(Vec3) -> Vec3) -> &mut Self {
        self.run(seconds, |_| (Vec3::ZERO, Vec3::ZERO), spoil)
    }

    pub fn turn(&mut self, seconds: f32, axis: Vec3, degrees: f32) -> &mut Self {
        let rotation = axis * degrees.to_radians() / seconds;
        self.run(seconds, |_| (Vec3::ZERO, rotation), |reading| reading)
    }

    pub fn at_speed(&mut self, speed: Option<f32>) -> &mut Self {
        self.speed = speed;
        self
    }

    /// When each call was made.
    pub fn calls(&self) -> Vec<f64> {
        let calls = self
            .events
            .iter()
            .filter(|(_, event)| matches!(event, Event::Crash(_)));
        calls.map(|&(time, _)| time).collect()
    }

    /// When a crash gave a further reason to call, and what was known of it then.
    pub fn further_calls(&self) -> Vec<(f64, &Crash)> {
        let further = self.events.iter().filter_map(|(time, event)| match event {
            Event::CrashAgain(crash) => Some((*time, crash)),
            _ => None,
        });
        further.collect()
    }

    /// The last that was said of a crash.
    pub fn crash(&self) -> Option<Crash> {
        self.events.iter().rev().find_map(|(_, event)| match event {
            Event::Crash(crash) | Event::CrashGrew(crash) => Some(crash.clone()),
            _ => None,
        })
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Shape {
    HalfSine,
    Haversine,
    /// Soft at first and hard at the end, as when the crumple zone runs out.
    Ramp,
    /// A sled's pulse, with edges of a tenth of its length.
    Trapezium,
    /// The bumper and then the engine.
    TwoPeaks,
    /// With a vibration of so many hertz on top, as large as the pulse.
    Ringing(f32),
}

impl Shape {
    pub const ALL: [Self; 7] = [
        Self::HalfSine,
        Self::Haversine,
        Self::Ramp,
        Self::Trapezium,
        Self::TwoPeaks,
        Self::Ringing(40.0),
        Self::Ringing(170.0),
    ];

    /// A pulse from time 0 that changes the velocity by `kmh`.
    pub fn pulse(self, time: f32, seconds: f32, kmh: f32) -> f32 {
        let phase = time / seconds;
        if !(0.0..1.0).contains(&phase) {
            return 0.0;
        }
        let half_sine = PI / 2.0 * (PI * phase).sin();
        let of_mean = match self {
            Self::HalfSine => half_sine,
            Self::Haversine => 1.0 - (TAU * phase).cos(),
            Self::Ramp => 2.0 * (phase / 0.8).min((1.0 - phase) / 0.2),
            Self::Trapezium => (10.0 * phase.min(1.0 - phase)).min(1.0) / 0.9,
            Self::TwoPeaks => 1.0 - (2.0 * TAU * phase).cos(),
            Self::Ringing(hertz) => half_sine * (1.0 + (TAU * hertz * time).sin()),
        };
        of_mean * kmh / 3.6 / seconds
    }
}

/// A half-sine from time 0.
pub fn shock(time: f32, seconds: f32, peak_g: f32) -> f32 {
    let kmh = peak_g * GRAVITY * seconds * 2.0 / PI * 3.6;
    Shape::HalfSine.pulse(time, seconds, kmh)
}

/// A vibration from time 0 that dies away.
pub fn ring(time: f32, hertz: f32, peak_g: f32, decay_seconds: f32) -> f32 {
    let time = time.max(0.0);
    peak_g * GRAVITY * (TAU * hertz * time).sin() * (-time / decay_seconds).exp()
}

/// Runs `passes` on every setup, and names each one on which it does not.
#[track_caller]
pub fn on_all(
    case: &str,
    setups: impl Iterator<Item = Setup>,
    mut passes: impl FnMut(Setup) -> bool,
) {
    let failed = setups.filter(|&setup| !passes(setup)).map(|setup| {
        format!(
            "{} Hz, {} g, seed {}",
            setup.rate_hz, setup.range_g, setup.seed
        )
    });
    let failed: Vec<_> = failed.collect();
    assert!(failed.is_empty(), "{case}: {failed:#?}");
}
