//! What kind of vehicle it is and what it runs on.

use crate::OutOfRange;

macro_rules! vehicle_types {
    ($($(#[$mark:meta])? $variant:ident = $number:literal, $name:literal, $doc:literal;)*) => {
        /// The vehicle's category. Those from [`Self::O`] on need format version 3.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum VehicleType {
            $(#[doc = $doc] $(#[$mark])? $variant = $number,)*
        }

        impl VehicleType {
            /// In the order of their numbers.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The category as it is written, such as `M1` or `L3e`.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

vehicle_types! {
    #[default]
    M1 = 1, "M1", "Passenger car.";
    M2 = 2, "M2", "Light bus.";
    M3 = 3, "M3", "Heavy bus.";
    N1 = 4, "N1", "Light commercial vehicle.";
    N2 = 5, "N2", "Medium lorry.";
    N3 = 6, "N3", "Heavy lorry.";
    L1e = 7, "L1e", "Two-wheel moped.";
    L2e = 8, "L2e", "Three-wheel moped.";
    L3e = 9, "L3e", "Motorcycle.";
    L4e = 10, "L4e", "Motorcycle with sidecar.";
    L5e = 11, "L5e", "Tricycle.";
    L6e = 12, "L6e", "Light quadricycle.";
    L7e = 13, "L7e", "Heavy quadricycle.";
    O = 14, "O", "Trailer.";
    R = 15, "R", "Agricultural trailer.";
    S = 16, "S", "Towed agricultural machinery.";
    T = 17, "T", "Agricultural tractor.";
    G = 18, "G", "Off-road vehicle.";
    Sa = 19, "SA", "Motor caravan.";
    Sb = 20, "SB", "Armoured vehicle.";
    Sc = 21, "SC", "Ambulance.";
    Sd = 22, "SD", "Hearse.";
    Other = 23, "other", "None of the others.";
}

impl VehicleType {
    /// 1 to 23, as the standard and the parameter `VEHICLE_TYPE` count.
    pub fn number(self) -> u8 {
        self as u8
    }
}

impl TryFrom<u8> for VehicleType {
    type Error = OutOfRange;

    fn try_from(number: u8) -> Result<Self, OutOfRange> {
        let known = Self::ALL.iter().find(|known| known.number() == number);
        let allowed = 1..=Self::ALL.len() as i64;
        known
            .copied()
            .ok_or(OutOfRange::new("the vehicle type", number.into(), allowed))
    }
}

bitflags::bitflags! {
    /// The energy stores on board; none where they are unknown.
    ///
    /// Bit 0 is the first in the message, as in the parameter `VEHICLE_PROPULSION_STORAGE_TYPE`.
    #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
    pub struct Propulsion: u8 {
        /// A petrol tank.
        const GASOLINE = 1;
        /// A diesel tank.
        const DIESEL = 1 << 1;
        /// CNG.
        const COMPRESSED_NATURAL_GAS = 1 << 2;
        /// LPG.
        const LIQUID_PROPANE_GAS = 1 << 3;
        /// A traction battery.
        const ELECTRIC = 1 << 4;
        /// A hydrogen tank.
        const HYDROGEN = 1 << 5;
        /// Anything else; not in format version 1.
        const OTHER = 1 << 6;
    }
}
