//! Signals for the tests, a measure of them, and an answering point.

use std::f64::consts::TAU;

use eracall_inband::{
    AlAck, AnsweringCommand, AnsweringEvent, AnsweringPoint, FRAME_SAMPLES, Frame, Msd,
    SAMPLE_RATE, Tables,
};

/// Of amplitude 10000.
pub fn sine(hertz: f32, rate: u32, length: usize) -> Vec<i16> {
    let step = TAU * f64::from(hertz) / f64::from(rate);
    let sample = |index| (10_000.0 * (step * index as f64).sin()) as i16;
    (0..length).map(sample).collect()
}

/// A frame that joins up with itself if `hertz` is a multiple of 50.
pub fn note(hertz: f32) -> Frame {
    let samples = sine(hertz, SAMPLE_RATE, FRAME_SAMPLES);
    std::array::from_fn(|index| samples[index])
}

/// Of the sine of this frequency in `samples`.
pub fn amplitude(samples: &[i16], hertz: f32, rate: u32) -> f64 {
    let step = TAU * f64::from(hertz) / f64::from(rate);
    let part = |wave: fn(f64) -> f64| -> f64 {
        let product = |(index, &sample)| f64::from(sample) * wave(step * index as f64);
        samples.iter().enumerate().map(product).sum()
    };
    2.0 * part(f64::sin).hypot(part(f64::cos)) / samples.len() as f64
}

/// An answering point that takes up each invitation and acknowledges each MSD.
pub struct Operator {
    modem: AnsweringPoint<Tables>,
    pub received: Vec<Msd>,
}

impl Operator {
    pub fn new() -> Self {
        Self {
            modem: AnsweringPoint::new(Tables::stand_in()),
            received: Vec::new(),
        }
    }

    pub fn request(&mut self) {
        self.modem.command(AnsweringCommand::Request);
    }

    /// What its modem sends, while it transmits.
    pub fn process(&mut self, uplink: &Frame) -> Option<Frame> {
        let output = self.modem.process(uplink);
        match output.event {
            Some(AnsweringEvent::Invited) => self.request(),
            Some(AnsweringEvent::Received(msd)) => {
                self.received.push(msd);
                self.modem
                    .command(AnsweringCommand::Acknowledge(AlAck::POSITIVE));
            }
            _ => {}
        }
        output.transmitting.then_some(output.downlink)
    }
}
