//! The modes of GOST R 54620, section 7.

/// What the unit is doing (M1). Off is the absence of the process.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::Display)]
#[strum(serialize_all = "snake_case")]
pub enum Mode {
    /// In transport or being fitted: no detection and no call.
    Passive,
    /// At rest, watching the sensor, the inputs and the position.
    Era,
    /// From a trigger until the call is cleared, cancelled or given up.
    EmergencyCall,
    /// The guided check and its test call.
    Test,
    /// In a workshop: no automatic calls.
    ServiceStation,
    /// Receiving firmware or a configuration block.
    SoftwareDownload,
}
