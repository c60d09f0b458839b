//! How the platform treats a unit.

use serde::Deserialize;

/// By default the platform follows the standard and accepts every unit.
#[derive(Debug, Clone, Default, PartialEq, Deserialize, clap::Args)]
#[serde(default, deny_unknown_fields)]
pub struct Behaviour {
    /// Answer with the faults of this server.
    #[arg(long, value_name = "SERVER")]
    pub imitate: Option<Server>,
    /// Give a unit that comes with TID 0 this UNIT_ID, and have it authorise again.
    #[arg(long, value_name = "ID", value_parser = clap::value_parser!(u32).range(1..))]
    pub assign_unit_id: Option<u32>,
    /// Refuse authorisation with this result code, such as 151 (AUTH_DENIED).
    #[arg(long, value_name = "CODE", value_parser = clap::value_parser!(u8).range(128..))]
    pub refuse: Option<u8>,
    /// Answer all data with this result code, such as 156 (NO_RES_AVAIL).
    #[arg(long, value_name = "CODE")]
    pub refuse_records: Option<u8>,
    /// Ask for this login, with AUTH_PARAMS.
    #[arg(long, value_name = "USER:PASSWORD", value_parser = login)]
    pub login: Option<String>,
    /// Send an authorised unit commands and faulty packets without end, and log no confirmation.
    #[arg(long)]
    pub flood: bool,
}

/// The open-source servers whose faults are known.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Server {
    /// Swaps the bytes of RPID, and sends RESULT_CODE as type 7.
    Traccar,
    /// Sends RESULT_CODE in a malformed response, and refuses a packet with ACCEL_DATA.
    Kuznetsovin,
    /// The same RESULT_CODE, stray bytes after other answers, and no answer to what it cannot read.
    GoEgts,
    /// Acknowledges only packets, reads only their first record, and fails on a long one.
    Salara,
}

fn login(text: &str) -> Result<String, &'static str> {
    text.contains(':')
        .then(|| text.into())
        .ok_or("a colon must part the user from the password")
}
