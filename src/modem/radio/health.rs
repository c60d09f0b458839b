//! What `eracallctl doctor` says of ModemManager and its modem.

use eracall_unit::ports::health::Health;

use crate::modem::manager::{Absence, Error, Modem, State};

pub fn of_modem(modem: &Modem, switched: &Result<(), Error>, stays_on: bool) -> Health {
    let see_log = "see journalctl -u ModemManager";
    match switched {
        Err(error) if error.is("Core.Unauthorized") => Health::fault(
            error,
            "grant the daemon's user ModemManager's Device.Control, Voice and Messaging in polkit",
        ),
        Err(error) => Health::fault(format!("the radio cannot be switched: {error}"), see_log),
        _ if modem.state == State::Failed => {
            Health::fault("ModemManager could not set the modem up", see_log)
        }
        _ if !modem.has_voice && matches!(modem.state, State::Enabled | State::Disabled) => {
            Health::fault(
                "ModemManager cannot make calls with this modem",
                "check that the module and its firmware support voice",
            )
        }
        _ if stays_on => Health::warning(
            "ModemManager cannot switch this radio off, so the module stays registered",
            "give the daemon a working modem.at_port; drive a Telit module by QMI",
        ),
        _ => Health::Sound,
    }
}

pub fn of_absence(absence: Absence) -> Option<Health> {
    let advice = match absence {
        Absence::Unknown => return None,
        Absence::NoBus(_) => "start D-Bus: systemctl start dbus",
        Absence::NotRunning => "start it: systemctl enable --now ModemManager",
        Absence::Unreadable(_) => "restart it: systemctl restart ModemManager",
        Absence::NoModem => "check the module's power and cable, then mmcli --list-modems",
    };
    Some(Health::fault(absence, advice))
}
