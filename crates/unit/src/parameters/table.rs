//! The one table: GOST 33465-2015 tables 34 and 47, order 285 table 21, and the codes of
//! GOST R 54619-2011 that no later edition gave another meaning.
//!
//! Where the standards give no range, the range is ours, and narrow enough that no value in it
//! keeps a call from being made.

use std::marker::PhantomData;
use std::time::Duration;

use super::Access::{Guarded, Open, ReadOnly, Secret};
use super::kind::Kind::{self, *};
use super::kind::Unit::*;
use super::{Key, Parameter, ServerAddress};
use crate::PhoneNumber;

/// A row is `NAME: type that it is read as = code, kind, default, access;` under its description.
macro_rules! table {
    ($($group:literal {$(
        $(#[doc = $description:literal])+
        $name:ident: $type:ty = $code:literal, $kind:expr, $default:expr, $access:expr;
    )+})+) => {
        #[expect(non_camel_case_types, reason = "the variants only number the rows")]
        enum Row {
            $($($name,)+)+
        }

        $($(
            $(#[doc = $description])+
            pub const $name: Key<$type> = Key(Row::$name as usize, PhantomData);
        )+)+

        pub(super) static TABLE: &[Parameter] = &[$($(Parameter {
            index: Row::$name as usize,
            name: stringify!($name),
            code: $code,
            kind: $kind,
            default: $default,
            access: $access,
            group: $group,
            description: concat!($($description),+),
        },)+)+];

        /// The type that each row is read as.
        #[cfg(test)]
        pub(super) static TYPES: &[&str] = &[$($(stringify!($type),)+)+];
    };
}

const ANY_INTEGER: Kind = Integer(0, u32::MAX, Plain);
const BAUD_RATES: &[u32] = &[1200, 2400, 4800, 9600, 19200, 38400, 57600, 115_200];

table! {
    "Emergency call" {
        /// Emergency calls are possible.
        ECALL_ON: bool = 0x0210, Boolean, "true", Guarded;
        /// The built-in accelerometer starts automatic calls.
        ECALL_CRASH_SIGNAL_INTERNAL: bool = 0x0211, Boolean, "true", Guarded;
        /// The vehicle's own crash signal starts automatic calls.
        ECALL_CRASH_SIGNAL_EXTERNAL: bool = 0x0212, Boolean, "true", Guarded;
        /// How long the SOS button must be held.
        ECALL_SOS_BUTTON_TIME: Duration = 0x0213, Integer(0, 5000, Milliseconds), "200", Guarded;
        /// No crash starts a call.
        ECALL_NO_AUTOMATIC_TRIGGERING: bool = 0x0214, Boolean, "false", Guarded;
        /// The severity index at which the accelerometer starts a call.
        ASI15_TRESHOLD: f32 = 0x0215, Float(0.5, 4.0), "1.8", Guarded;
        /// The output that is active during an emergency call.
        ECALL_MODE_PIN: Option<u8> = 0x0216, Line, "0", Open;
        /// The longest call; the unit then hangs up.
        ECALL_CCFT: Duration = 0x0217, Integer(1, 720, Minutes), "60", Guarded;
        /// How long the unit invites the answering point to ask for the MSD.
        ECALL_INVITATION_SIGNAL_DURATION: Duration =
            0x0218, Integer(200, 10_000, Milliseconds), "2000", Guarded;
        /// How long the unit waits to be asked for the MSD.
        ECALL_SEND_MSG_PERIOD: Duration =
            0x0219, Integer(200, 30_000, Milliseconds), "5000", Guarded;
        /// How long the unit waits for the AL-ACK.
        ECALL_AL_ACK_PERIOD: Duration = 0x021A, Integer(200, 30_000, Milliseconds), "5000", Guarded;
        /// The longest in-band transfer of an MSD.
        ECALL_MSD_MAX_TRANSMISSION_TIME: Duration = 0x021B, Integer(1, 60, Seconds), "20", Guarded;
        /// How long the unit stays registered after a call.
        ECALL_NAD_DEREGISTRATION_TIMER: Duration = 0x021D, Integer(1, 12, Hours), "8", Guarded;
        /// How long the unit goes on dialling.
        ECALL_DIAL_DURATION: Duration = 0x021E, Integer(1, 120, Minutes), "5", Guarded;
        /// How often an automatic call is dialled.
        ECALL_AUTO_DIAL_ATTEMPTS: u32 = 0x021F, Integer(1, 255, Plain), "10", Guarded;
        /// How often a manual call is dialled.
        ECALL_MANUAL_DIAL_ATTEMPTS: u32 = 0x0220, Integer(1, 255, Plain), "10", Guarded;
        /// An occupant can cancel a manual call.
        ECALL_MANUAL_CAN_CANCEL: bool = 0x0222, Boolean, "true", Guarded;
        /// Where an MSD goes by SMS.
        ECALL_SMS_FALLBACK_NUMBER: PhoneNumber = 0x0223, Number, "112", Guarded;
        /// How long after ignition-off a crash profile is still recorded.
        IGNITION_OFF_FOLLOW_UP_TIME1: Duration = 0x0224, Integer(0, 43_200, Minutes), "120", Guarded;
        /// How long after ignition-off a crash is still detected.
        IGNITION_OFF_FOLLOW_UP_TIME2: Duration = 0x0225, Integer(0, 43_200, Minutes), "240", Guarded;
        /// The time between attempts to send a stored MSD.
        INT_MEM_TRANSMIT_INTERVAL: Duration = 0x0206, Integer(1, 1440, Minutes), "60", Guarded;
        /// How often a stored MSD is tried again.
        INT_MEM_TRANSMIT_ATTEMPTS: u32 = 0x0207, Integer(0, 255, Plain), "10", Guarded;
    }
    "Sound" {
        /// From muting the car radio to the first sound.
        RADIO_MUTE_DELAY: Duration = 0x0201, Integer(0, 5000, Milliseconds), "0", Guarded;
        /// From the last sound to releasing the car radio.
        RADIO_UNMUTE_DELAY: Duration = 0x0202, Integer(0, 60_000, Milliseconds), "0", Open;
        /// The sensitivity of the microphone.
        UNIT_MIC_LEVEL: u8 = 0x0417, Integer(0, 10, Plain), "8", Guarded;
        /// The volume of the speaker.
        UNIT_SPK_LEVEL: u8 = 0x0418, Integer(0, 10, Plain), "6", Guarded;
    }
    "Vehicle" {
        /// The vehicle identification number, for the MSD.
        VEHICLE_VIN: Option<super::Vin> = 0x0311, Vin, "", Guarded;
        /// 1 to 3: M1 to M3; 4 to 6: N1 to N3; 7 to 13: L1e to L7e; 0: not given.
        VEHICLE_TYPE: u8 = 0x0312, Integer(0, 13, Plain), "0", Guarded;
        /// The sum of 1 petrol, 2 diesel, 4 natural gas, 8 propane, 16 electricity, 32 hydrogen.
        VEHICLE_PROPULSION_STORAGE_TYPE: u8 = 0x0313, Integer(0, 63, Plain), "0", Guarded;
    }
    "Crash records" {
        /// The length of the acceleration profile from the impact on.
        CRASH_RECORD_TIME: Duration = 0x0251, Integer(0, 250, Milliseconds), "250", Open;
        /// The time between its samples.
        CRASH_RECORD_RESOLUTION: Duration = 0x0252, Integer(1, 5, Milliseconds), "1", Open;
        /// The length of the acceleration profile before the impact.
        CRASH_PRE_RECORD_TIME: Duration = 0x0253, Integer(0, 20_000, Milliseconds), "20000", Open;
        /// The time between its samples.
        CRASH_PRE_RECORD_RESOLUTION: Duration = 0x0254, Integer(5, 100, Milliseconds), "5", Open;
        /// The length of the track after the impact.
        TRACK_RECORD_TIME: Duration = 0x025A, Integer(0, 180, Seconds), "10", Open;
        /// The length of the track before the impact.
        TRACK_PRE_RECORD_TIME: Duration = 0x025B, Integer(0, 600, Seconds), "20", Open;
        /// The time between the points of the track.
        TRACK_RECORD_RESOLUTION: Duration = 0x025C, Integer(1, 30, Deciseconds), "10", Open;
    }
    "Test and Service Station modes" {
        /// Where a test call goes.
        ECALL_TEST_NUMBER: Option<PhoneNumber> = 0x020D, TestNumber, "", Guarded;
        /// The least time between two registrations by the button; 0 for no limit.
        TEST_REGISTRATION_PERIOD: Duration = 0x0242, Integer(0, 1440, Minutes), "5", Open;
        /// How far the vehicle may move before Test mode ends.
        TEST_MODE_END_DISTANCE: u32 = 0x020A, Integer(0, 10_000, Other("m")), "300", Guarded;
        /// The longest stay in Test mode. From the 2011 edition.
        TEST_MODE_WATCHDOG: Duration = 0x020E, Integer(1, 60, Minutes), "10", Guarded;
        /// How long the unit stays registered after a test. From the 2011 edition.
        POST_TEST_REGISTRATION_TIME: Duration = 0x0209, Integer(0, 43_200, Seconds), "120", Open;
        /// The time between self-tests; 0 for none but that at ignition-on. From the 2011 edition.
        SELFTEST_INTERVAL: Duration = 0x0208, Integer(0, 8760, Hours), "0", Open;
        /// The input that selects Service Station mode.
        GARAGE_MODE_PIN: Option<u8> = 0x020C, Line, "0", Guarded;
        /// How far the vehicle may move before Service Station mode ends.
        GARAGE_MODE_END_DISTANCE: u32 = 0x020B, Integer(0, 10_000, Other("m")), "300", Guarded;
    }
    "Network and platform" {
        /// The access point of the data connection.
        GPRS_APN: Option<String> = 0x0203, Apn, "", Guarded;
        /// Where the platform is.
        SERVER_ADDRESS: Option<ServerAddress> = 0x0204, Address, "", Guarded;
        /// The PIN of the SIM.
        SIM_PIN: Option<String> = 0x0205, SimPin, "0", Secret;
        /// The terminal identifier (TID) that the operator assigned; 0 before that.
        UNIT_ID: u32 = 0x0404, ANY_INTEGER, "0", Guarded;
        /// The platform that holds the unit's account; 0 for none.
        UNIT_HOME_DISPATCHER_ID: u32 = 0x0411, Integer(0, 65_535, Plain), "0", Guarded;
        /// 1: every service may be used; 0: only those that the platform grants on request.
        SERVICE_AUTH_METHOD: u8 = 0x0412, Integer(0, 1, Plain), "1", Guarded;
        /// The time between attempts to connect.
        SERVER_CHECK_IN_PERIOD: Duration = 0x0413, Integer(1, 3600, Seconds), "30", Open;
        /// How many attempts to connect may fail before the data connection is made anew.
        SERVER_CHECK_IN_ATTEMPTS: u32 = 0x0414, Integer(1, 255, Plain), "5", Open;
        /// How long the unit waits for a packet to be confirmed.
        SERVER_PACKET_TOUT: Duration = 0x0415, Integer(1, 255, Seconds), "5", Open;
        /// How often a packet is sent again before the unit connects anew.
        SERVER_PACKET_RETRANSMIT_ATTEMPTS: u8 = 0x0416, Integer(0, 255, Plain), "3", Open;
        /// Stored for platforms of the 2011 edition; it has no effect.
        USE_GPRS_WHITE_LIST: bool = 0x0230, Boolean, "false", Open;
        /// Stored for platforms of the 2011 edition; it has no effect.
        GPRS_WHITE_LIST: String = 0x0231, Networks, "", Open;
    }
    "Device" {
        /// From ignition-off to switching the satellite receiver off.
        GNSS_POWER_OFF_TIME: Duration = 0x0301, Integer(0, 86_400_000, Milliseconds), "500", Open;
        /// The rate that the receiver was set up for. It is only reported.
        GNSS_DATA_RATE: u8 = 0x0302, OneOf(&[1, 2, 5, 10], Other("Hz")), "1", ReadOnly;
        /// The elevation mask that the receiver was set up for. It is only reported.
        GNSS_MIN_ELEVATION: u8 = 0x0303, Integer(5, 15, Other("degrees")), "15", ReadOnly;
        /// The speed of the RS-485 port.
        UNIT_RS485_BAUD_RATE: u32 = 0x0406, OneOf(BAUD_RATES, Other("bit/s")), "19200", Open;
        /// Its stop bits.
        UNIT_RS485_STOP_BITS: u8 = 0x0407, Integer(1, 2, Plain), "1", Open;
        /// Its parity: 0 none, 1 odd, 2 even.
        UNIT_RS485_PARITY: u8 = 0x0408, Integer(0, 2, Plain), "0", Open;
        /// The IMEI; the module's own unless one is configured.
        UNIT_IMEI: Option<String> = 0x0405, Imei, "", ReadOnly;
        /// The unit's serial number. From the 2011 edition.
        UNIT_SERIAL_NUMBER: String = 0x0400, Text, "", ReadOnly;
        /// The version of the hardware. From the 2011 edition.
        UNIT_HW_VERSION: String = 0x0401, Text, "", ReadOnly;
        /// The version of the software. From the 2011 edition.
        UNIT_SW_VERSION: String = 0x0402, Text, env!("CARGO_PKG_VERSION"), ReadOnly;
        /// The maker's code. From the 2011 edition.
        UNIT_VENDOR_ID: u32 = 0x0403, ANY_INTEGER, "0", ReadOnly;
        /// Stored for platforms of the 2011 edition; the configuration file chooses the language.
        UNIT_LANGUAGE_ID: u32 = 0x0410, Integer(0, 255, Plain), "0", Open;
    }
    "Tracking" {
        /// The unit stays connected and reports its position. Order 285 has it on by default.
        FLEET_ON: bool = 0x0261, Boolean, "false", Open;
        /// The time between points with the ignition on.
        FLEET_IN_PERIOD: Duration = 0x0262, Integer(1, 86_400, Seconds), "60", Open;
        /// The time between points with the ignition off.
        FLEET_IN_OFF_PERIOD: Duration = 0x0263, Integer(1, 86_400, Seconds), "300", Open;
        /// The distance that gives a point; 0 for none.
        FLEET_DIST_THRESHOLD: u32 = 0x0264, Integer(0, 10_000, Other("100 m")), "10", Open;
        /// The change of course that gives a point; 0 for none.
        FLEET_COURSE_THRESHOLD: u32 = 0x0265, Integer(0, 180, Other("degrees")), "20", Open;
        /// Rising above one of these speeds gives a point. Zeros do not count.
        FLEET_MAX_SPEED_THRESHOLD: [u32; 4] = 0x0266, Speeds, "60,0,0,0", Open;
        /// Falling below one of these speeds gives a point. Zeros do not count.
        FLEET_MIN_SPEED_THRESHOLDS: [u32; 4] = 0x0267, Speeds, "0,0,0,0", Open;
        /// The backup battery falling to this voltage gives a point.
        FLEET_MIN_BATTERY_VOLTAGE: u32 = 0x0268, Integer(0, 600, Other("0.1 V")), "110", Open;
        /// Gaining speed this fast from one fix to the next gives a point; 0 for none.
        FLEET_POS_ACCEL_THRESHOLD: u32 = 0x0269, Integer(0, 1000, Other("0.1 m/s²")), "100", Open;
        /// Losing speed this fast from one fix to the next gives a point; 0 for none.
        FLEET_NEG_ACCEL_THRESHOLD: u32 = 0x026A, Integer(0, 1000, Other("0.1 m/s²")), "100", Open;
        /// The time between points in emergency tracking.
        FLEET_EMER_MON_PERIOD: Duration = 0x026B, Integer(1, 3600, Seconds), "10", Open;
        /// Losing the fix this often gives a point; 0 for none.
        FLEET_NAVI_TRB_THRESHOLD: u32 = 0x026C, Integer(0, 3600, Other("an hour")), "6", Open;
        /// Losing the connection this often gives a point; 0 for none.
        FLEET_CONN_TRB_THRESHOLD: u32 = 0x026D, Integer(0, 3600, Other("an hour")), "30", Open;
        /// Registering this often gives a point; 0 for none.
        FLEET_GSM_REG_TRB_THRESHOLD: u32 = 0x026E, Integer(0, 3600, Other("an hour")), "3", Open;
        /// Points carry the altitude.
        FLEET_POS_USE_ALT: bool = 0x026F, Boolean, "true", Open;
        /// The fields of `EXT_POS_DATA`, as its flags: 2 HDOP, 8 satellites.
        FLEET_EXT_POS_DATA_FLAGS: u8 = 0x0270, Integer(0, 255, Plain), "255", Open;
        /// What goes with each point: 1 `EXT_POS_DATA`, 2 digital and analogue inputs, 4 counters,
        /// 16 state, 32 loop inputs. 8, acceleration, has no effect.
        FLEET_SR_MASK: u8 = 0x0271, Integer(0, 255, Plain), "255", Open;
        /// The digital inputs that are reported: a bit for each eight, from 1 to 8 on.
        FLEET_DIN_MASK: u32 = 0x0272, ANY_INTEGER, "1", Open;
        /// The analogue inputs that are reported: a bit for each.
        FLEET_AIN_MASK: u32 = 0x0273, ANY_INTEGER, "15", Open;
        /// The counters that are reported: a bit for each.
        FLEET_CIN_MASK: u32 = 0x0274, ANY_INTEGER, "0", Open;
        /// The loop inputs that are reported: a bit for each.
        FLEET_LIN_MASK: u32 = 0x0275, ANY_INTEGER, "0", Open;
        /// What goes as one subrecord an input: 1 digital, 2 analogue, 4 counters, 8 loop inputs.
        FLEET_USE_ABS_SENS_DATA: u8 = 0x0276, Integer(0, 15, Plain), "0", Open;
    }
}

/// Names that the standards also print, or that people expect, each with the name in the table.
pub(super) const OTHER_SPELLINGS: &[(&str, &str)] = &[
    ("ASI15_THRESHOLD", "ASI15_TRESHOLD"),
    ("ECALL_SIGNAL_INTERNAL", "ECALL_CRASH_SIGNAL_INTERNAL"),
    ("ECALL_SIGNAL_EXTERNAL", "ECALL_CRASH_SIGNAL_EXTERNAL"),
    ("NAD_DEREGISTRATION_TIME", "ECALL_NAD_DEREGISTRATION_TIMER"),
    ("FLEET_IGN_ON_PERIOD", "FLEET_IN_PERIOD"),
    ("FLEET_IGN_OFF_PERIOD", "FLEET_IN_OFF_PERIOD"),
    ("FLEET_MAX_SPEED_THRESHOLDS", "FLEET_MAX_SPEED_THRESHOLD"),
    ("FLEET_MIN_SPEED_THRESHOLD", "FLEET_MIN_SPEED_THRESHOLDS"),
    ("FLEET_MIN_SPEED_THRESHOLD_S", "FLEET_MIN_SPEED_THRESHOLDS"),
];
