//! One request for an MSD between two modems, over a line, in virtual time.

use std::time::Duration;

use anyhow::Result;
use eracall_inband::pipe::Message;
use eracall_inband::{
    AlAck, AnsweringCommand, AnsweringEvent, FRAME_SAMPLES, Frame, Msd, SAMPLE_RATE,
    VehicleCommand, VehicleEvent,
};

use super::modem::Modem;
use crate::line::{self, Codec, FRAME_TIME, Line};

/// Half the round trip.
pub const ONE_WAY: Duration = Duration::from_millis(100);
/// By then the answering point has sent its five link-layer and five higher-layer ACKs.
const ACKNOWLEDGING_TIME: Duration = Duration::from_secs(5);

/// How a request ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// Nothing was decoded in time.
    Lost,
    /// An MSD was accepted that was not sent.
    Wrong,
    Delivered {
        /// From the first sample of the first START.
        after: Duration,
        /// The vehicle read the AL-ACK with the bits that were sent.
        acknowledged: bool,
    },
}

/// An MSD that fills the field.
pub fn random_msd(random: &mut fastrand::Rng) -> Msd {
    Msd::from(std::array::from_fn(|_| random.u8(..)))
}

/// Requests a random MSD and acknowledges it. Both directions have the same `line`.
pub fn request(
    vehicle: &mut dyn Modem,
    point: &mut dyn Modem,
    line: &line::Settings,
    limit: Duration,
    random: &mut fastrand::Rng,
) -> Result<Outcome> {
    let (msd, ack) = (random_msd(random), AlAck::from_bits(random.u8(..)));
    let (mut up, mut down) = (Direction::new(line, random), Direction::new(line, random));
    vehicle.command(Message::VehicleCommand(VehicleCommand::Load(msd)))?;
    point.command(Message::AnsweringCommand(AnsweringCommand::Request))?;

    let (mut uplink, mut downlink) = ([0; FRAME_SAMPLES], [0; FRAME_SAMPLES]);
    let (mut now, mut delivered, mut acknowledged) = (Duration::ZERO, None, false);
    while !acknowledged && now <= delivered.map_or(limit, |after| after + ACKNOWLEDGING_TIME) {
        let (from_vehicle, from_point) = (vehicle.process(&downlink)?, point.process(&uplink)?);
        for event in from_vehicle.events.iter().chain(&from_point.events) {
            match *event {
                Message::AnsweringEvent(AnsweringEvent::Received(received)) if received != msd => {
                    return Ok(Outcome::Wrong);
                }
                Message::AnsweringEvent(AnsweringEvent::Received(_)) => {
                    delivered.get_or_insert(now);
                    let acknowledge = AnsweringCommand::Acknowledge(ack);
                    point.command(Message::AnsweringCommand(acknowledge))?;
                }
                Message::VehicleEvent(VehicleEvent::AlAck(read)) => acknowledged = read == ack,
                _ => {}
            }
        }
        (uplink, downlink) = (
            up.carry(&from_vehicle.frame, &downlink),
            down.carry(&from_point.frame, &uplink),
        );
        now += FRAME_TIME;
    }
    Ok(delivered.map_or(Outcome::Lost, |after| Outcome::Delivered {
        after,
        acknowledged,
    }))
}

/// A line whose codec's frames begin at a random sample of the modem's.
struct Direction {
    before_codec: Line,
    rest: Line,
}

impl Direction {
    fn new(settings: &line::Settings, random: &mut fastrand::Rng) -> Self {
        let offset = Duration::from_secs(random.u64(..FRAME_SAMPLES as u64)) / SAMPLE_RATE;
        let before_codec = line::Settings {
            codec: Codec::Clean,
            delay: offset,
            ..line::Settings::default()
        };
        let rest = line::Settings {
            delay: ONE_WAY - offset,
            ..settings.clone()
        };
        Self {
            before_codec: Line::new(&before_codec, 0),
            rest: Line::new(&rest, random.u64(..)),
        }
    }

    fn carry(&mut self, frame: &Frame, heard: &Frame) -> Frame {
        (self.rest).carry_with_echo(&self.before_codec.carry(frame), heard)
    }
}
