//! The commands: GOST 33465 tables 32 and 46, order 285 table 19, and two of the 2011 edition.

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Open,
    /// Open, and only asks for data.
    Question,
    /// Needs the authorisation code once one is set.
    Guarded,
}

macro_rules! commands {
    ($($name:ident = $code:literal, $kind:ident;)+) => {
        $(pub const $name: u16 = $code;)+
        const TABLE: &[(u16, &str, Kind)] = &[$(($code, stringify!($name), Kind::$kind),)+];
    };
}

commands! {
    RAW_DATA = 0x0000, Open;
    TEST_MODE = 0x0001, Guarded;
    SELF_TEST_RESULT = 0x0002, Question;
    TEST_MODE_START_TEST = 0x0003, Guarded;
    CONFIG_RESET = 0x0006, Guarded;
    SET_AUTH_CODE = 0x0007, Guarded;
    RESTART = 0x0008, Guarded;
    FLEET_DOUT_ON = 0x0009, Open;
    FLEET_DOUT_OFF = 0x000A, Open;
    FLEET_GET_DOUT_DATA = 0x000B, Question;
    FLEET_GET_POS_DATA = 0x000C, Question;
    FLEET_GET_SENSORS_DATA = 0x000D, Question;
    FLEET_GET_LIN_DATA = 0x000E, Question;
    FLEET_GET_CIN_DATA = 0x000F, Question;
    FLEET_GET_STATE = 0x0010, Question;
    FLEET_ODOM_CLEAR = 0x0011, Guarded;
    ECALL_REQ = 0x0112, Open;
    ECALL_MSD_REQ = 0x0113, Question;
    ACCEL_DATA = 0x0114, Question;
    TRACK_DATA = 0x0115, Question;
    ECALL_DEREGISTRATION = 0x0116, Guarded;
}

pub fn name(code: u16) -> Option<&'static str> {
    TABLE.iter().find(|row| row.0 == code).map(|row| row.1)
}

pub fn kind(code: u16) -> Option<Kind> {
    TABLE.iter().find(|row| row.0 == code).map(|row| row.2)
}
