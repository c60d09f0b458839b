//! The flags of the ERA-GLONASS data. Each is true, false or absent.

use core::fmt;
use core::marker::PhantomData;

use crate::DecodeError;
use crate::uper::{Reader, Writer};

mod sealed {
    pub trait Masked {
        fn mask(self) -> u32;
    }
}

/// A [`Diagnostic`] or a [`CrashKind`].
pub trait Flag: Copy + fmt::Debug + sealed::Masked + 'static {
    /// In the order in which they are sent.
    const ALL: &[Self];

    /// The standard's name, in snake case.
    fn name(self) -> &'static str;
}

macro_rules! flags {
    ($(#[$doc:meta])* $flag:ident { $($variant:ident $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum $flag {
            $(#[doc = concat!("`", $name, "`")] $variant,)*
        }

        impl sealed::Masked for $flag {
            fn mask(self) -> u32 {
                1 << self as u32
            }
        }

        impl Flag for $flag {
            const ALL: &[Self] = &[$(Self::$variant),*];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

flags! {
    /// A result of the self-test; true means that the fault is there.
    Diagnostic {
        MicConnectionFailure "mic_connection_failure",
        MicFailure "mic_failure",
        RightSpeakerFailure "right_speaker_failure",
        LeftSpeakerFailure "left_speaker_failure",
        SpeakersFailure "speakers_failure",
        IgnitionLineFailure "ignition_line_failure",
        UimFailure "uim_failure",
        StatusIndicatorFailure "status_indicator_failure",
        BatteryFailure "battery_failure",
        BatteryVoltageLow "battery_voltage_low",
        CrashSensorFailure "crash_sensor_failure",
        FirmwareImageCorruption "firmware_image_corruption",
        CommModuleInterfaceFailure "comm_module_interface_failure",
        GnssReceiverFailure "gnss_receiver_failure",
        RaimProblem "raim_problem",
        GnssAntennaFailure "gnss_antenna_failure",
        CommModuleFailure "comm_module_failure",
        EventsMemoryOverflow "events_memory_overflow",
        CrashProfileMemoryOverflow "crash_profile_memory_overflow",
        OtherCriticalFailures "other_critical_failures",
        OtherNotCriticalFailures "other_not_critical_failures",
    }
}

flags! {
    /// What happened to the vehicle; several may be true.
    CrashKind {
        Front "crash_front",
        Left "crash_left",
        Right "crash_right",
        Rear "crash_rear",
        Rollover "crash_rollover",
        Side "crash_side",
        FrontOrSide "crash_front_or_side",
        AnotherType "crash_another_type",
    }
}

/// A value for some of the flags. An absent flag was not checked, which is not the same as false.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Flags<F> {
    present: u32,
    values: u32,
    kind: PhantomData<F>,
}

impl<F: Flag> Flags<F> {
    /// Makes the flag present, with this value.
    pub fn set(&mut self, flag: F, value: bool) {
        self.present |= flag.mask();
        self.values &= !flag.mask();
        self.values |= flag.mask() * u32::from(value);
    }

    /// The flag's value, if it is present.
    pub fn get(&self, flag: F) -> Option<bool> {
        (self.present & flag.mask() != 0).then_some(self.values & flag.mask() != 0)
    }

    /// The flags that are present, in order.
    pub fn iter(&self) -> impl Iterator<Item = (F, bool)> {
        F::ALL
            .iter()
            .filter_map(|&flag| Some((flag, self.get(flag)?)))
    }

    /// Whether all are absent.
    pub fn is_empty(&self) -> bool {
        self.present == 0
    }

    /// All presence bits come first, then the values.
    pub(crate) fn write(&self, writer: &mut Writer) {
        for &flag in F::ALL {
            writer.bit(self.get(flag).is_some());
        }
        self.iter().for_each(|(_, value)| writer.bit(value));
    }

    pub(crate) fn read(reader: &mut Reader, field: &'static str) -> Result<Self, DecodeError> {
        let mut present = Self::default();
        for &flag in F::ALL {
            if reader.bit(field)? {
                present.set(flag, false);
            }
        }
        let value = |(flag, _)| Ok((flag, reader.bit(field)?));
        present.iter().map(value).collect()
    }
}

impl<F> Default for Flags<F> {
    fn default() -> Self {
        Self {
            present: 0,
            values: 0,
            kind: PhantomData,
        }
    }
}

impl<F: Flag> FromIterator<(F, bool)> for Flags<F> {
    fn from_iter<I: IntoIterator<Item = (F, bool)>>(pairs: I) -> Self {
        let mut flags = Self::default();
        for (flag, value) in pairs {
            flags.set(flag, value);
        }
        flags
    }
}

impl<F: Flag> fmt::Debug for Flags<F> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_map().entries(self.iter()).finish()
    }
}
