//! The commands: GOST 33465 tables 32 and 46, order 285 table 19, and two of the 2011 edition.

/// A row is the name, the code, and whether it needs the authorisation code once one is set.
macro_rules! commands {
    ($($name:ident = $code:literal, $guarded:literal;)+) => {
        $(pub const $name: u16 = $code;)+
        const TABLE: &[(u16, &str, bool)] = &[$(($code, stringify!($name), $guarded),)+];
    };
}

commands! {
    RAW_DATA = 0x0000, false;
    TEST_MODE = 0x0001, true;
    SELF_TEST_RESULT = 0x0002, false;
    TEST_MODE_START_TEST = 0x0003, true;
    CONFIG_RESET = 0x0006, true;
    SET_AUTH_CODE = 0x0007, true;
    RESTART = 0x0008, true;
    FLEET_DOUT_ON = 0x0009, false;
    FLEET_DOUT_OFF = 0x000A, false;
    FLEET_GET_DOUT_DATA = 0x000B, false;
    FLEET_GET_POS_DATA = 0x000C, false;
    FLEET_GET_SENSORS_DATA = 0x000D, false;
    FLEET_GET_LIN_DATA = 0x000E, false;
    FLEET_GET_CIN_DATA = 0x000F, false;
    FLEET_GET_STATE = 0x0010, false;
    FLEET_ODOM_CLEAR = 0x0011, true;
    ECALL_REQ = 0x0112, false;
    ECALL_MSD_REQ = 0x0113, false;
    ACCEL_DATA = 0x0114, false;
    TRACK_DATA = 0x0115, false;
    ECALL_DEREGISTRATION = 0x0116, true;
}

pub fn name(code: u16) -> Option<&'static str> {
    TABLE.iter().find(|row| row.0 == code).map(|row| row.1)
}

pub fn is_guarded(code: u16) -> bool {
    TABLE.iter().any(|row| row.0 == code && row.2)
}
