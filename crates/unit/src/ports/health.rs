//! What the adapters find when they check their devices.

/// A part of the unit that can fail by itself.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, strum::Display, strum::IntoStaticStr,
)]
#[strum(serialize_all = "snake_case")]
pub enum Component {
    /// The configuration file.
    Configuration,
    /// The database.
    Store,
    /// ModemManager and the modem that it exports.
    Modem,
    /// Our own AT port on the module.
    AtPort,
    /// The SIM and its PIN.
    Sim,
    /// gpsd and the receiver behind it.
    Gnss,
    /// The crash sensor.
    Accelerometer,
    /// The in-band engine and its tables.
    Inband,
    /// The audio path to and from the module.
    LineAudio,
    /// The cabin's capture device.
    Microphone,
    /// The cabin's playback device.
    Speaker,
    /// The voice prompts.
    Prompts,
    /// The lines of the SOS and service buttons.
    Buttons,
    /// The ignition line.
    Ignition,
    /// The indicator's lines.
    Indicator,
    /// The other GPIO lines.
    Gpio,
    /// The backup battery.
    Battery,
    /// The vehicle's supply.
    Supply,
    /// The analogue inputs.
    Analogue,
    /// The RS-485 port and the peripherals on it.
    Rs485,
    /// The installer of software updates.
    Installer,
    /// Whether the unit would call at all. This and the rest are the unit's own findings.
    Arming,
    /// Whether a crash would make it call.
    AutomaticCalls,
    /// `VEHICLE_VIN`.
    Vin,
    /// Whether there has ever been a fix.
    Position,
    /// Who may command the unit by SMS.
    RemoteCommands,
    /// A restart that has to wait.
    Reload,
    /// Whether the configuration still says what the unit was commissioned with.
    Commissioning,
}

/// The result of a check. A component that is not configured reports none.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Health {
    /// Checked and working.
    Sound,
    /// Working, but not as a unit in service should.
    Warning(Finding),
    /// Not working.
    Fault(Finding),
}

/// What is wrong and how to mend it, as `eracallctl doctor` prints them.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Finding {
    /// What was seen.
    pub cause: String,
    /// What the integrator can do about it.
    pub advice: String,
}

impl Health {
    /// A [`Health::Fault`].
    pub fn fault(cause: impl ToString, advice: impl ToString) -> Self {
        Self::Fault(Finding::new(cause, advice))
    }

    /// A [`Health::Warning`].
    pub fn warning(cause: impl ToString, advice: impl ToString) -> Self {
        Self::Warning(Finding::new(cause, advice))
    }
}

impl Finding {
    fn new(cause: impl ToString, advice: impl ToString) -> Self {
        Self {
            cause: cause.to_string(),
            advice: advice.to_string(),
        }
    }
}
