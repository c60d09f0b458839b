//! EGTS, the protocol between an ERA-GLONASS unit and its telematic platform.
//!
//! - [`wire`] parses and builds packets. It borrows from its input and never panics on it.
//! - [`session`] is the unit's side of a connection, with no socket and no clock.
//! - [`sms`] carries records in binary short messages.
//!
//! Clause and table numbers are those of GOST 33465-2015 unless they name Ministry of Transport
//! order 285, which defines the teledata service.
//!
//! ```
//! use eracall_egts::wire::{Coordinates, Header, Packet, Position, Record, Service, Subrecord};
//!
//! let position = Position {
//!     coordinates: Coordinates::from_degrees(55.7558, 37.6173),
//!     valid: true,
//!     ..Position::default()
//! };
//! let record = Record::from_device(Service::TELEDATA).with(&Subrecord::Position(position))?;
//! let bytes = Header::app_data(1).encode([&record])?;
//!
//! let packet = Packet::parse(&bytes)?;
//! let received = packet.records().next().unwrap();
//! assert_eq!(received.subrecords().next(), Some(Ok(Subrecord::Position(position))));
//! # Ok::<(), eracall_egts::wire::Error>(())
//! ```

pub mod session;
pub mod sms;
pub mod wire;
