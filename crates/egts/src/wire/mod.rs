//! The wire format: a [`Packet`] holds [`Record`]s, and a record holds [`Subrecord`]s.
//!
//! Values keep the units of the wire, so what was parsed encodes to the same bytes. Only reserved
//! bits that no device is known to set become zero. Text stays bytes until [`Charset::decode`] is asked. The `Debug`
//! output of a subrecord shows all of it, passwords and authorisation codes included.

#[macro_use]
mod codes;

mod auth;
mod bytes;
mod charset;
mod checksum;
mod command;
mod ecall;
mod error;
mod firmware;
mod framer;
mod packet;
mod position;
mod record;
mod sensors;
mod subrecord;
mod units;

pub use auth::{
    AuthInfo, AuthParams, DispatcherIdentity, ModuleData, Network, ServiceInfo, ServiceState,
    TermIdentity, VehicleData,
};
pub use charset::Charset;
pub use checksum::{Checksum, checksum, header_checksum};
pub use codes::{Priority, ResultCode, Service};
pub use command::{Action, Command, CommandBody, CommandData, CommandType, Confirmation, Reply};
pub use ecall::{Acceleration, AccelerationSample, Msd, RawMsd, Track, TrackNode, TrackPoint};
pub use error::Error;
pub use firmware::{ModuleType, Object, ObjectHeader, ObjectPart, ObjectType};
pub use framer::{Frame, Framer};
pub use packet::{Header, Packet, PacketKind, Route};
pub use position::{ExtendedPosition, Mode, Position, Source, State, StateCode};
pub use record::{RawSubrecord, Record};
pub use sensors::{
    AnalogueSensor, Counter, Counters, DigitalSensor, LevelReading, LevelUnit, LiquidLevel,
    LoopInput, LoopInputs, PassengerCounters, Sensors,
};
pub use subrecord::{RecordResponse, Subrecord};
pub use units::{Coordinates, Timestamp};
