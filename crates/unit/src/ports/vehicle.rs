//! The vehicle's lines, power and peripherals.

/// What the vehicle did. Each input and reading is reported at start and then on change.
#[derive(Debug, Clone, PartialEq)]
pub enum VehicleEvent {
    /// A line has settled at a new level.
    Input(InputLine, bool),
    /// The state of the supply and the backup battery.
    Power(Power),
    /// A sensor's value, under its number in the teledata service.
    Reading(Sensor, u32),
    /// A sensor has failed, so its last reading no longer holds.
    Unreadable(Sensor),
    /// Bytes from an RS-485 peripheral, in answer to [`VehicleCommand::RawData`].
    RawData {
        /// The module address that was asked (`ADR`).
        address: u16,
        /// The answer, empty if none came, or why the bytes could not be sent.
        answer: Result<Vec<u8>, String>,
    },
}

/// What the vehicle's lines and peripherals are to do.
#[derive(Debug, Clone, PartialEq)]
pub enum VehicleCommand {
    /// Drive a line. One that is not wired is ignored.
    Output(OutputLine, bool),
    /// Show this until told otherwise.
    Indicate(Indication),
    /// Sent at start and whenever one of its parameters changes.
    ConfigureRs485(Rs485Format),
    /// `EGTS_RAW_DATA`: pass bytes on as they are. Always answered by [`VehicleEvent::RawData`].
    RawData {
        /// The module address (`ADR`).
        address: u16,
        /// For the peripheral.
        data: Vec<u8>,
    },
}

/// A line that the vehicle or an occupant drives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum InputLine {
    /// The emergency call button.
    Sos,
    /// The Additional Functions button.
    Service,
    /// Terminal 15.
    Ignition,
    /// The vehicle's own crash signal.
    Airbag,
    /// General input 1 to 8: a teledata input, and what `GARAGE_MODE_PIN` names.
    Pin(u8),
}

/// A line that the unit drives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum OutputLine {
    /// Silences the car radio.
    RadioMute,
    /// Powers the satellite receiver.
    GnssPower,
    /// Holds the cellular module in reset.
    ModemReset,
    /// Powers the cellular module.
    ModemPower,
    /// General output 1 to 8: a teledata output, and what `ECALL_MODE_PIN` names.
    Pin(u8),
}

/// What the indicator tells the occupants (S6).
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumIter)]
#[strum(serialize_all = "snake_case")]
pub enum Indication {
    /// The ignition is off.
    Off,
    /// Everything lit, to show at ignition-on that it can be (S5).
    LampCheck,
    /// Armed, with no fault.
    Ready,
    /// The unit would not call, the self-test found a fault, or a first configuration failed.
    Fault,
    /// Registering and dialling.
    Dialling,
    /// The MSD is on its way.
    SendingData,
    /// The occupants can speak.
    Voice,
    /// Dialling was given up.
    CallImpossible,
    /// Test mode, or a first configuration under way.
    Test,
    /// Service Station mode.
    ServiceStation,
}

/// A field is `None` where the board cannot measure it.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize)]
pub struct Power {
    /// The vehicle's supply is present.
    pub external: Option<bool>,
    /// The voltage of the vehicle's supply.
    pub supply_volts: Option<f32>,
    /// The voltage of the backup battery.
    pub battery_volts: Option<f32>,
    /// The backup battery is under its configured limit.
    pub battery_low: Option<bool>,
}

/// A teledata sensor and its number.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sensor {
    /// An analogue input.
    Analogue(u8),
    /// A counter input.
    Counter(u8),
    /// An additional digital input: 0 or 1.
    Digital(u16),
    /// A loop input's state.
    Loop(u16),
    /// A liquid level sensor, 0 to 7.
    LiquidLevel(u8, LevelUnit),
}

/// The unit of a liquid level (`LLSVU`).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum LevelUnit {
    /// Whatever the sensor gives.
    Uncalibrated,
    /// Of a full tank.
    Percent,
    /// Tenths of a litre.
    Decilitres,
}

/// The character format of the RS-485 port.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Rs485Format {
    /// `UNIT_RS485_BAUD_RATE`.
    pub baud_rate: u32,
    /// `UNIT_RS485_STOP_BITS`.
    pub stop_bits: u8,
    /// `UNIT_RS485_PARITY`.
    pub parity: Parity,
}

/// The parity bit of a character.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Parity {
    None,
    Odd,
    Even,
}
