//! The commands that a platform knows. They are not taken from the unit, which they are to test.

/// The commands of tables 32 and 46 and of order 285: name, code, and the bytes of each argument.
pub const COMMANDS: &[(&str, u16, &[usize])] = &[
    ("RAW_DATA", 0x0000, &[]),
    ("TEST_MODE", 0x0001, &[1]),
    ("SELF_TEST_RESULT", 0x0002, &[]),
    ("TEST_MODE_START_TEST", 0x0003, &[1]),
    ("CONFIG_RESET", 0x0006, &[]),
    ("SET_AUTH_CODE", 0x0007, &[]),
    ("RESTART", 0x0008, &[]),
    ("FLEET_DOUT_ON", 0x0009, &[2]),
    ("FLEET_DOUT_OFF", 0x000a, &[2]),
    ("FLEET_GET_DOUT_DATA", 0x000b, &[]),
    ("FLEET_GET_POS_DATA", 0x000c, &[]),
    ("FLEET_GET_SENSORS_DATA", 0x000d, &[]),
    ("FLEET_GET_LIN_DATA", 0x000e, &[]),
    ("FLEET_GET_CIN_DATA", 0x000f, &[]),
    ("FLEET_GET_STATE", 0x0010, &[]),
    ("FLEET_ODOM_CLEAR", 0x0011, &[]),
    ("ECALL_REQ", 0x0112, &[1]),
    ("ECALL_MSD_REQ", 0x0113, &[4, 1]),
    ("ACCEL_DATA", 0x0114, &[]),
    ("TRACK_DATA", 0x0115, &[]),
    ("ECALL_DEREGISTRATION", 0x0116, &[]),
];

/// The name of the command with this code.
pub fn command_name(code: u16) -> Option<&'static str> {
    COMMANDS
        .iter()
        .find(|command| command.1 == code)
        .map(|command| command.0)
}
