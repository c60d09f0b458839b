//! What else is heard in a call must neither start a transfer nor mute anyone.

use std::f32::consts::TAU;
use std::process::Command;

use clap::ValueEnum;
use eracall_inband::*;
use fastrand::Rng;

use super::{call, wav};
use crate::line::{self, Codec, Line, gaussian};

const RATE: f32 = SAMPLE_RATE as f32;
const CLIP_SAMPLES: usize = 15 * SAMPLE_RATE as usize;

/// Gives the next piece of a generated sound, with peaks of about 1.
type Sound = fn(&mut Rng) -> Vec<f32>;
const SOUNDS: [(&str, Sound); 4] = [
    ("speech", speech),
    ("music", note),
    ("DTMF", key_press),
    ("noise", noise),
];

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn speech(random: &mut Rng) -> Vec<f32> {
    let (language, words) = pick(
        random,
        &[
            (
                "en",
                "emergency services, can you hear me? is anyone hurt? stay calm, help is on the way. \
                two cars, a lorry, smoke, the door will not open. oh no! who? yes. please hurry",
            ),
            (
                "ru",
                "экстренная служба, вы меня слышите? есть пострадавшие? помощь уже в пути. \
                две машины, грузовик, дым, дверь не открывается. ой! алло? да. скорее пожалуйста",
            ),
        ],
    );
    let words = Vec::from_iter(words.split(' '));
    let text = Vec::from_iter((0..30).map(|_| pick(random, &words))).join(" ");
    let voice = pick(
        random,
        &["m1", "m3", "m7", "f1", "f2", "f4", "f5", "croak", "whisper"],
    );
    let output = Command::new("espeak-ng")
        .args(["--stdout", "-v", &format!("{language}+{voice}")])
        .args(["-p", &random.u8(..100).to_string()])
        .args(["-s", &random.u8(110..230).to_string(), &text])
        .output()
        .expect("espeak-ng is installed");
    let track = wav::tracks(&output.stdout).unwrap().remove(0);
    Vec::from_iter(track.iter().map(|&sample| f32::from(sample) / 32768.0))
}

/// A chord of partials, each a frequency and a level, and then a pause.
fn chord(random: &mut Rng, partials: &[(f32, f32)], samples: usize, fading: f32) -> Vec<f32> {
    let whole: f32 = partials.iter().map(|(_, level)| level).sum();
    let sounding = (0..samples).map(|index| {
        let time = index as f32 / RATE;
        let waves = (partials.iter()).map(|(hertz, level)| level * (TAU * hertz * time).sin());
        waves.sum::<f32>() / whole * (-fading * time).exp()
    });
    let pause = random.usize(..800) * usize::from(random.bool());
    sounding.chain(vec![0.0; pause]).collect()
}

/// Every other note is at one of the modem's own tones or at its chip rate, or at a ringing tone.
fn note(random: &mut Rng) -> Vec<f32> {
    let mut partials = Vec::new();
    for _ in 0..pick(random, &[1, 1, 2, 3]) {
        let on_scale = 110.0 * (f32::from(random.u8(..48)) / 12.0).exp2();
        let special = pick(random, &[500.0, 500.0, 800.0, RATE / 22.0, 425.0]);
        let pitch = pick(random, &[on_scale, special]);
        let dullness = pick(random, &[0.0, 1.0, 2.0, 8.0]);
        let harmonics = (1..=12_u8).map(f32::from);
        let audible = harmonics.filter(|harmonic| harmonic * pitch < RATE / 2.0);
        partials.extend(audible.map(|harmonic| (harmonic * pitch, harmonic.powf(-dullness))));
    }
    let (samples, fading) = (random.usize(400..4000), pick(random, &[0.0, 3.0, 20.0]));
    chord(random, &partials, samples, fading)
}

fn key_press(random: &mut Rng) -> Vec<f32> {
    let row = pick(random, &[697.0, 770.0, 852.0, 941.0]);
    let column = pick(random, &[1209.0, 1336.0, 1477.0, 1633.0]);
    let samples = random.usize(320..2000);
    chord(random, &[(row, 0.8), (column, 1.0)], samples, 0.0)
}

/// Hiss, rumble or crackle.
fn noise(random: &mut Rng) -> Vec<f32> {
    let (memory, density) = (
        pick(random, &[0.0, 0.7, 0.98]),
        pick(random, &[1.0, 1.0, 0.05, 0.005]),
    );
    let (level, mut value) = (0.3 * random.f32(), 0.0);
    let samples = (0..random.usize(400..16_000)).map(|_| {
        let shock = if random.f32() < density {
            gaussian(random)
        } else {
            0.0
        };
        value = memory * value + (1.0_f32 - memory * memory).sqrt() * level * shock;
        value
    });
    samples.collect()
}

/// Plays each sound for a quarter of the time to both sides, and lists where either reacted.
fn alarms(minutes: u64) -> Vec<String> {
    let tables = Tables::stand_in();
    let (mut vehicle, mut point) = (Vehicle::new(&tables), AnsweringPoint::new(&tables));
    vehicle.command(VehicleCommand::Load(call::random_msd(&mut Rng::with_seed(
        0,
    ))));
    let mut alarms = Vec::new();
    for (seed, (name, sound)) in (0..4 * minutes).zip(SOUNDS.iter().cycle()) {
        let random = &mut Rng::with_seed(seed);
        let settings = line::Settings {
            codec: pick(random, Codec::value_variants()),
            dtx: random.bool(),
            erasures: pick(random, &[0.0, 0.03]),
            gain_db: pick(random, &[-24.0, -12.0, 0.0, 6.0]),
            ..line::Settings::default()
        };
        let mut line = Line::new(&settings, seed);
        let clip = std::iter::repeat_with(|| sound(random)).flatten();
        let clip = Vec::from_iter(
            clip.take(CLIP_SAMPLES)
                .map(|value| (32768.0 * value) as i16),
        );
        assert!(clip.iter().any(|&sample| sample > 1000), "{name} is silent");
        for (number, frame) in clip.as_chunks().0.iter().enumerate() {
            let frame = line.carry(frame);
            let (vehicle, point) = (vehicle.process(&frame), point.process(&frame));
            let reacted = vehicle.event.is_some() || point.event.is_some();
            if reacted || vehicle.modem_heard || vehicle.transmitting || point.transmitting {
                alarms.push(format!(
                    "{name}, seed {seed}, {}, frame {number}",
                    settings.codec
                ));
            }
        }
    }
    alarms
}

#[test]
fn a_minute_of_other_sounds_raises_no_alarm() {
    assert_eq!(alarms(1), [""; 0]);
}

#[test]
#[ignore = "takes half a minute"]
fn an_hour_of_other_sounds_raises_no_alarm() {
    assert_eq!(alarms(60), [""; 0]);
}
