//! The built-in modem's code tables, and how far they can be trusted.

use std::path::Path;
use std::sync::mpsc::{self, Receiver};

use eracall_inband::{Provenance, Tables};
use eracall_unit::ports::health::{Component, Health};

use crate::audio::InbandSettings;
use crate::audio::priority::Background;
use crate::events::Events;

const IMPORT: &str = "import the tables of 3GPP TS 26.268 with `eracall-lab inband import` and \
                      name the file in inband.tables, or choose another inband.engine";

/// The tables if they may be used, and the engine's health either way.
pub type Loaded = (Option<Box<Tables>>, Health);

/// On another thread, since a stalled disk must not keep the voice from the line.
pub fn start_loading(
    settings: InbandSettings,
    background: &Background,
    events: Events,
) -> Receiver<Loaded> {
    let (sender, loading) = mpsc::channel();
    background.run("inband-tables", move || {
        let loaded = load_tables(&settings);
        // Tables that come late are taken up only by the next call, but their fault ends now.
        events.health(Component::Inband, loaded.1.clone());
        let _ = sender.send(loaded);
    });
    loading
}

fn load_tables(settings: &InbandSettings) -> Loaded {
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
