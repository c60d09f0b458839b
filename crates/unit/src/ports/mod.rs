//! Everything that passes between the unit and the outside: one module for each outside thing.

pub mod audio;
pub mod gnss;
pub mod health;
pub mod link;
mod log;
pub mod modem;
pub mod motion;
pub mod outbox;
mod request;
pub mod store;
pub mod transfer;
pub mod update;
pub mod vehicle;

pub use log::LogEntry;
pub use request::{Code, Provision, Refusal, Request, RequestId};

/// Something that happened outside.
#[derive(Debug, Clone, PartialEq)]
pub enum Event {
    /// From the receiver.
    Gnss(gnss::GnssEvent),
    /// From the accelerometer's thread.
    Motion(motion::MotionEvent),
    /// From the vehicle's lines and sensors.
    Vehicle(vehicle::VehicleEvent),
    /// From the cellular module.
    Modem(modem::ModemEvent),
    /// From the cabin's audio.
    Audio(audio::AudioEvent),
    /// From the in-band modem, whichever engine runs it, about this call.
    Transfer(modem::CallId, transfer::TransferEvent),
    /// From the connection to the platform.
    Link(link::LinkEvent),
    /// From the outbox on disk.
    Outbox(outbox::OutboxEvent),
    /// From the downloads on disk and the installers.
    Update(update::UpdateEvent),
    /// From the rest of the database.
    Store(store::StoreEvent),
    /// A part of the unit was checked.
    Health(health::Component, health::Health),
}

/// Something that the unit wants done. Carrying one out never blocks.
#[derive(Debug, Clone, PartialEq)]
pub enum Action {
    /// For the accelerometer's thread.
    Motion(motion::MotionCommand),
    /// For the vehicle's lines and peripherals.
    Vehicle(vehicle::VehicleCommand),
    /// For the cellular module.
    Modem(modem::ModemCommand),
    /// For the cabin's and the line's audio.
    Audio(audio::AudioCommand),
    /// For the in-band modem, whichever engine runs it.
    Transfer(transfer::TransferCommand),
    /// For the connection to the platform.
    Link(link::LinkCommand),
    /// For the outbox on disk.
    Outbox(outbox::OutboxCommand),
    /// For the downloads on disk and the installers.
    Update(update::UpdateCommand),
    /// For the rest of the database.
    Store(store::StoreCommand),
    /// For the event log.
    Log(LogEntry),
    /// The one answer to a local request.
    Answer(RequestId, Result<(), Refusal>),
    /// Start the daemon afresh. Never during a call or while a call-back is awaited.
    Restart,
}
