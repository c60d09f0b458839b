//! The frame pipe, by which a host drives a modem that is another program.
//!
//! The program first writes [`Message::Hello`]. The host writes any commands and then one
//! [`Message::Input`]; the program answers with any events and then one [`Message::Output`].
//!
//! On the wire a message is a kind (1 byte), a length (2 bytes) and so many bytes. Numbers are
//! little-endian. `docs/inband.md` lists the kinds.

use crate::{
    AlAck, AnsweringCommand, AnsweringEvent, FRAME_SAMPLES, Frame, Msd, VehicleCommand,
    VehicleEvent,
};

/// The kind and the length.
pub const HEADER_BYTES: usize = 3;
/// The longest message, header included.
pub const MAX_MESSAGE_BYTES: usize = HEADER_BYTES + FRAME_BYTES + 1;
const FRAME_BYTES: usize = 2 * FRAME_SAMPLES;
const PROTOCOL_VERSION: u8 = 1;

mod kind {
    pub const HELLO: u8 = 0x01;
    pub const INPUT: u8 = 0x02;
    pub const OUTPUT: u8 = 0x03;
    pub const LOAD: u8 = 0x10;
    pub const INVITE: u8 = 0x11;
    pub const STOP_INVITING: u8 = 0x12;
    pub const ABORT: u8 = 0x13;
    pub const RESET_VEHICLE: u8 = 0x14;
    pub const STARTED: u8 = 0x20;
    pub const LINK_ACK: u8 = 0x21;
    pub const AL_ACK: u8 = 0x22;
    pub const REQUEST: u8 = 0x30;
    pub const ACKNOWLEDGE: u8 = 0x31;
    pub const RESET_ANSWERING: u8 = 0x32;
    pub const INVITED: u8 = 0x40;
    pub const RECEIVED: u8 = 0x41;
}

/// Which end of the call a program plays.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// It sends the MSD.
    Vehicle,
    /// It asks for the MSD.
    Answering,
}

/// What goes through the pipe.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// From the program, once, when it is ready.
    Hello(Side),
    /// From the host: the next frame from the line.
    Input(Frame),
    /// From the program: its answer to an [`Input`](Self::Input).
    Output {
        /// The next frame for the line.
        frame: Frame,
        /// The frame is to be sent in place of speech.
        transmitting: bool,
    },
    /// From the host.
    VehicleCommand(VehicleCommand),
    /// From the program.
    VehicleEvent(VehicleEvent),
    /// From the host.
    AnsweringCommand(AnsweringCommand),
    /// From the program.
    AnsweringEvent(AnsweringEvent),
}

/// The other end does not speak the frame pipe. Nothing after this can be trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PipeError {
    /// The kind is unknown, or the rest does not fit it.
    #[error("not a frame pipe message: kind {kind:#04x} with {length} bytes")]
    Malformed {
        /// The first byte.
        kind: u8,
        /// The length that the header gives.
        length: usize,
    },
    /// The hello names another version.
    #[error("the program speaks frame pipe version {0}, and this one speaks {PROTOCOL_VERSION}")]
    Version(u8),
}

impl Message {
    /// The bytes of the message, at the start of `buffer`.
    pub fn encode<'a>(&self, buffer: &'a mut [u8; MAX_MESSAGE_BYTES]) -> &'a [u8] {
        let (kind, frame, rest): (u8, &[i16], &[u8]) = match self {
            Self::Hello(side) => (kind::HELLO, &[], &[PROTOCOL_VERSION, *side as u8]),
            Self::Input(frame) => (kind::INPUT, frame, &[]),
            Self::Output {
                frame,
                transmitting,
            } => (kind::OUTPUT, frame, &[u8::from(*transmitting)]),
            Self::VehicleCommand(command) => match command {
                VehicleCommand::Load(msd) => (kind::LOAD, &[], msd.as_bytes()),
                VehicleCommand::Invite => (kind::INVITE, &[], &[]),
                VehicleCommand::StopInviting => (kind::STOP_INVITING, &[], &[]),
                VehicleCommand::Abort => (kind::ABORT, &[], &[]),
                VehicleCommand::Reset => (kind::RESET_VEHICLE, &[], &[]),
            },
            Self::VehicleEvent(event) => match event {
                VehicleEvent::Started(msd) => (kind::STARTED, &[], msd.as_bytes()),
                VehicleEvent::LinkAck => (kind::LINK_ACK, &[], &[]),
                VehicleEvent::AlAck(ack) => (kind::AL_ACK, &[], &[ack.bits()]),
            },
            Self::AnsweringCommand(command) => match command {
                AnsweringCommand::Request => (kind::REQUEST, &[], &[]),
                AnsweringCommand::Acknowledge(ack) => (kind::ACKNOWLEDGE, &[], &[ack.bits()]),
                AnsweringCommand::Reset => (kind::RESET_ANSWERING, &[], &[]),
            },
            Self::AnsweringEvent(event) => match event {
                AnsweringEvent::Invited => (kind::INVITED, &[], &[]),
                AnsweringEvent::Received(msd) => (kind::RECEIVED, &[], msd.as_bytes()),
            },
        };
        let length = 2 * frame.len() + rest.len();
        let bytes = (core::iter::once(kind).chain((length as u16).to_le_bytes()))
            .chain(frame.iter().flat_map(|sample| sample.to_le_bytes()))
            .chain(rest.iter().copied());
        for (place, byte) in buffer.iter_mut().zip(bytes) {
            *place = byte;
        }
        &buffer[..HEADER_BYTES + length]
    }

    /// The first message in `bytes` and how many it took, or `None` if more are needed.
    pub fn decode(bytes: &[u8]) -> Result<Option<(Self, usize)>, PipeError> {
        let Some((header, rest)) = bytes.split_first_chunk() else {
            return Ok(None);
        };
        let Some(body) = rest.get(..body_length(*header)?) else {
            return Ok(None);
        };
        let message = Self::from_body(header[0], body)?;
        Ok(Some((message, HEADER_BYTES + body.len())))
    }

    /// Reads one message with a function such as `|buffer| stdin.read_exact(buffer)`.
    pub fn read<E>(
        mut read_exact: impl FnMut(&mut [u8]) -> Result<(), E>,
    ) -> Result<Result<Self, PipeError>, E> {
        let mut header = [0; HEADER_BYTES];
        read_exact(&mut header)?;
        let mut body = [0; MAX_MESSAGE_BYTES - HEADER_BYTES];
        let body = match body_length(header) {
            Ok(length) => &mut body[..length],
            Err(error) => return Ok(Err(error)),
        };
        read_exact(body)?;
        Ok(Self::from_body(header[0], body))
    }

    fn from_body(kind: u8, body: &[u8]) -> Result<Self, PipeError> {
        let length = body.len();
        let malformed = PipeError::Malformed { kind, length };
        let msd = || Msd::new(body).map_err(|_| malformed);
        let frame = || core::array::from_fn(|index| i16::from_le_bytes(body.as_chunks().0[index]));
        Ok(match (kind, body) {
            (kind::HELLO, [PROTOCOL_VERSION, 0]) => Self::Hello(Side::Vehicle),
            (kind::HELLO, [PROTOCOL_VERSION, 1]) => Self::Hello(Side::Answering),
            (kind::HELLO, &[version, ..]) if version != PROTOCOL_VERSION => {
                return Err(PipeError::Version(version));
            }
            (kind::INPUT, _) if length == FRAME_BYTES => Self::Input(frame()),
            (kind::OUTPUT, &[.., flags]) if length == FRAME_BYTES + 1 => Self::Output {
                frame: frame(),
                transmitting: flags & 1 == 1,
            },
            (kind::LOAD, _) => Self::VehicleCommand(VehicleCommand::Load(msd()?)),
            (kind::INVITE, []) => Self::VehicleCommand(VehicleCommand::Invite),
            (kind::STOP_INVITING, []) => Self::VehicleCommand(VehicleCommand::StopInviting),
            (kind::ABORT, []) => Self::VehicleCommand(VehicleCommand::Abort),
            (kind::RESET_VEHICLE, []) => Self::VehicleCommand(VehicleCommand::Reset),
            (kind::STARTED, _) => Self::VehicleEvent(VehicleEvent::Started(msd()?)),
            (kind::LINK_ACK, []) => Self::VehicleEvent(VehicleEvent::LinkAck),
            (kind::AL_ACK, &[bits @ 0..16]) => {
                Self::VehicleEvent(VehicleEvent::AlAck(AlAck::from_bits(bits)))
            }
            (kind::REQUEST, []) => Self::AnsweringCommand(AnsweringCommand::Request),
            (kind::ACKNOWLEDGE, &[bits @ 0..16]) => {
                Self::AnsweringCommand(AnsweringCommand::Acknowledge(AlAck::from_bits(bits)))
            }
            (kind::RESET_ANSWERING, []) => Self::AnsweringCommand(AnsweringCommand::Reset),
            (kind::INVITED, []) => Self::AnsweringEvent(AnsweringEvent::Invited),
            (kind::RECEIVED, _) => Self::AnsweringEvent(AnsweringEvent::Received(msd()?)),
            _ => return Err(malformed),
        })
    }
}

/// Refuses an impossible length at once, so that stray text is not waited on for ever.
fn body_length([kind, low, high]: [u8; HEADER_BYTES]) -> Result<usize, PipeError> {
    let length = usize::from(u16::from_le_bytes([low, high]));
    let fits = HEADER_BYTES + length <= MAX_MESSAGE_BYTES;
    (fits.then_some(length)).ok_or(PipeError::Malformed { kind, length })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_message_has_its_documented_bytes() {
        let msd = Msd::new(&[7, 8]).unwrap();
        let ack = AlAck::CLEAR_DOWN;
        let frame = [-2; FRAME_SAMPLES];
        let samples = [0xfe, 0xff].repeat(FRAME_SAMPLES);
        let output = Message::Output {
            frame,
            transmitting: true,
        };
        let (tell_vehicle, from_vehicle) = (Message::VehicleCommand, Message::VehicleEvent);
        let (tell_point, from_point) = (Message::AnsweringCommand, Message::AnsweringEvent);
        let cases: [(Message, &[u8]); _] = [
            (Message::Hello(Side::Vehicle), &[1, 2, 0, 1, 0]),
            (Message::Hello(Side::Answering), &[1, 2, 0, 1, 1]),
            (Message::Input(frame), &[&[2, 64, 1], &*samples].concat()),
            (output, &[&[3, 65, 1], &*samples, &[1]].concat()),
            (tell_vehicle(VehicleCommand::Load(msd)), &[0x10, 2, 0, 7, 8]),
            (tell_vehicle(VehicleCommand::Invite), &[0x11, 0, 0]),
            (tell_vehicle(VehicleCommand::StopInviting), &[0x12, 0, 0]),
            (tell_vehicle(VehicleCommand::Abort), &[0x13, 0, 0]),
            (tell_vehicle(VehicleCommand::Reset), &[0x14, 0, 0]),
            (
                from_vehicle(VehicleEvent::Started(msd)),
                &[0x20, 2, 0, 7, 8],
            ),
            (from_vehicle(VehicleEvent::LinkAck), &[0x21, 0, 0]),
            (from_vehicle(VehicleEvent::AlAck(ack)), &[0x22, 1, 0, 2]),
            (tell_point(AnsweringCommand::Request), &[0x30, 0, 0]),
            (
                tell_point(AnsweringCommand::Acknowledge(ack)),
                &[0x31, 1, 0, 2],
            ),
            (tell_point(AnsweringCommand::Reset), &[0x32, 0, 0]),
            (from_point(AnsweringEvent::Invited), &[0x40, 0, 0]),
            (
                from_point(AnsweringEvent::Received(msd)),
                &[0x41, 2, 0, 7, 8],
            ),
        ];
        for (message, bytes) in cases {
            assert_eq!(message.encode(&mut [0; _]), bytes);
            assert_eq!(Message::decode(&bytes[..bytes.len() - 1]), Ok(None));
            assert_eq!(Message::decode(bytes), Ok(Some((message, bytes.len()))));
        }
    }

    #[test]
    fn anything_else_is_an_error() {
        assert_eq!(
            Message::decode(&[1, 2, 0, 9, 0]),
            Err(PipeError::Version(9))
        );
        assert!(Message::decode(b"usage: modem").is_err());
        let mut accepted = 0;
        for (kind, length) in (0..=255).flat_map(|kind| (0..330_u16).map(move |n| (kind, n))) {
            let bytes = [&[kind][..], &length.to_le_bytes(), &[1; 330]].concat();
            accepted += usize::from(Message::decode(&bytes).is_ok());
        }
        // Three kinds carry an MSD of 0 to 140 bytes, and the other 13 have one length each.
        assert_eq!(accepted, 3 * 141 + 13);
    }
}
