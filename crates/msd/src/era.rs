//! The ERA-GLONASS additional data: crash severity, self-test results and the kind of crash.

use crate::uper::{Reader, Writer};
use crate::{AdditionalData, CrashKind, DecodeError, Diagnostic, Flags, Version};

/// GOST R 54620.
const FIRST_OID: [u8; 3] = [1, 4, 1];
/// GOST 33464-2015, which adds the coordinate system.
const SECOND_OID: [u8; 3] = [1, 4, 2];
const SEVERITY_BITS: u32 = 11;

/// ASI15 in hundredths, from 0 to 2047.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CrashSeverity(u16);

impl CrashSeverity {
    /// The lowest value, believed to stand for a slight crash whose ASI15 was not measured.
    pub const SLIGHT: Self = Self(0);
    /// The highest value, believed to stand for a severe crash whose ASI15 was not measured.
    pub const SEVERE: Self = Self((1 << SEVERITY_BITS) - 1);

    /// `None` above 2047.
    pub fn new(hundredths: u16) -> Option<Self> {
        Some(Self(hundredths)).filter(|&severity| severity <= Self::SEVERE)
    }

    /// The nearest value that there is.
    pub fn from_asi15(asi15: f32) -> Self {
        Self(libm::roundf(asi15 * 100.0) as u16).min(Self::SEVERE)
    }

    /// As it is sent.
    pub fn hundredths(self) -> u16 {
        self.0
    }
}

/// The datum of the message's location.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CoordinateSystem {
    /// The default, which is sent by leaving the field out.
    #[default]
    Wgs84,
    /// Only under OID 1.4.2. The width of its field is not confirmed, so prefer WGS-84.
    Pz90,
}

/// `ERAAdditionalData`. A group with no flag present is left out of the message.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct EraData {
    /// How hard the crash was.
    pub crash_severity: Option<CrashSeverity>,
    /// What the self-test found.
    pub diagnostics: Flags<Diagnostic>,
    /// What kind of crash it was.
    pub crash: Flags<CrashKind>,
    /// What the location refers to.
    pub coordinate_system: CoordinateSystem,
}

impl EraData {
    /// Encoded under OID 1.4.1 for version 1, and under 1.4.2 for later ones or for PZ-90.
    pub fn to_additional_data(&self, version: Version) -> AdditionalData {
        let pz90 = self.coordinate_system == CoordinateSystem::Pz90;
        let oid = if version == Version::V1 && !pz90 {
            FIRST_OID
        } else {
            SECOND_OID
        };
        let mut writer = Writer::default();
        writer.bit(false); // No extension.
        writer.bit(self.crash_severity.is_some());
        writer.bit(!self.diagnostics.is_empty());
        writer.bit(!self.crash.is_empty());
        if oid == SECOND_OID {
            writer.bit(pz90);
        }
        if let Some(severity) = self.crash_severity {
            writer.unsigned(SEVERITY_BITS, severity.0);
        }
        if !self.diagnostics.is_empty() {
            self.diagnostics.write(&mut writer);
        }
        if !self.crash.is_empty() {
            self.crash.write(&mut writer);
        }
        if pz90 {
            writer.bit(true);
        }
        // Ten bytes at most, so there is always room.
        AdditionalData::with_short_arcs(oid, writer.finish().unwrap_or_default())
    }

    /// Extensions would come last, so they need no skipping.
    fn read(reader: &mut Reader, has_coordinate_field: bool) -> Result<Self, DecodeError> {
        const HEADER: &str = "header of the ERA data";
        let _extended = reader.bit(HEADER)?;
        let has_severity = reader.bit(HEADER)?;
        let has_diagnostics = reader.bit(HEADER)?;
        let has_crash = reader.bit(HEADER)?;
        let has_coordinate_system = has_coordinate_field && reader.bit(HEADER)?;
        let mut era = Self::default();
        if has_severity {
            let hundredths = reader.unsigned(SEVERITY_BITS, "crash severity")?;
            era.crash_severity = Some(CrashSeverity(hundredths as u16));
        }
        if has_diagnostics {
            era.diagnostics = Flags::read(reader, "diagnostic result")?;
        }
        if has_crash {
            era.crash = Flags::read(reader, "crash information")?;
        }
        // Some encoders send two bits, 01 or 10; the first of them means the same.
        if has_coordinate_system && reader.bit("coordinate system")? {
            era.coordinate_system = CoordinateSystem::Pz90;
        }
        Ok(era)
    }
}

impl AdditionalData {
    /// The ERA-GLONASS data, or `None` under an OID other than 1.4.1 and 1.4.2.
    pub fn era(&self) -> Option<Result<EraData, DecodeError>> {
        let is_ours = |oid: &[u8; 3]| self.oid().arcs().eq(oid.map(u32::from));
        let oid = [FIRST_OID, SECOND_OID].into_iter().find(is_ours)?;
        let mut reader = Reader::new(self.data());
        Some(EraData::read(&mut reader, oid == SECOND_OID))
    }
}
