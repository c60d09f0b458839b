//! The built-in modem's code tables, and how far they can be trusted.

use std::path::Path;

use eracall_inband::{Provenance, Tables};
use eracall_unit::ports::health::Health;

use crate::audio::InbandSettings;

const IMPORT: &str = "import the tables of 3GPP TS 26.268 with `eracall-lab inband import` and \
                      name the file in inband.tables, or choose another inband.engine";

/// The tables if they may be used, and the engine's health either way.
pub fn load_tables(settings: &InbandSettings) -> (Option<Box<Tables>>, Health) {
    let tables = match settings.tables.as_deref().map(read) {
        None => Box::new(Tables::stand_in()),
        Some(Ok(tables)) => tables,
        Some(Err(cause)) => return (None, Health::fault(cause, IMPORT)),
    };
    // Unverified tables are no safer than stand-ins: with the wrong bit order the far end would
    // acknowledge a garbled MSD, and none would follow by SMS.
    let (doubt, advice) = match tables.provenance() {
        Provenance::Verified => return (Some(tables), Health::Sound),
        Provenance::StandIn => (
            "the in-band modem has stand-in tables: no real answering point can decode its MSD",
            IMPORT,
        ),
        _ => (
            "the in-band modem has unverified tables: a real answering point may misread its MSD",
            "verify them with `eracall-lab inband crosscheck`",
        ),
    };
    if settings.allow_stand_in_tables {
        return (Some(tables), Health::warning(doubt, advice));
    }
    let cause = format!("{doubt}; without inband.allow_stand_in_tables the MSD goes by SMS");
    (None, Health::fault(cause, advice))
}

fn read(path: &Path) -> Result<Box<Tables>, String> {
    let parse = || -> anyhow::Result<_> {
        let text = crate::files::read_text(path)?;
        Tables::parse(&text).map_err(|error| anyhow::anyhow!("{error}"))
    };
    parse()
        .map(Box::new)
        .map_err(|error| format!("the in-band tables {}: {error}", path.display()))
}
