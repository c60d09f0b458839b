//! The commands of single vendors, as ModemManager's plugins and a public unit's firmware use them.

use super::Vendor;
use super::dialogue::Reply;
use super::state::{Side, State};

const RESTARTS: [&str; 3] = ["+CFUN=1,1", "#REBOOT", "+CRESET"];

pub(super) fn is_restart(command: &str) -> bool {
    RESTARTS.contains(&command)
}

impl State {
    /// `None` for a command that is not this vendor's own.
    pub fn execute_for_vendor(&mut self, side: Side, command: &str) -> Option<Reply> {
        let name = command.split_once('=').map_or(command, |(name, _)| name);
        Some(match (self.vendor, name) {
            (Vendor::Telit, "#QSS?") => Reply::Text(format!("#QSS: 1,{}", self.has_sim_power())),
            (Vendor::Telit, "#QSS") => {
                self.port(side).reports_sim = command == "#QSS=1";
                Reply::Ok
            }
            // Whichever vendor it presents, its own in-band modem is Telit's.
            (_, "#ECALLURC") => {
                self.calls.reports_msd = command != "#ECALLURC=0";
                Reply::Ok
            }
            (_, "#DIALMODE" | "#ECALLTMR" | "#ECALLNWTMR")
            | (Vendor::Quectel, "+QPCMV")
            | (Vendor::Simtech, "+CPCMFRM" | "+CPCMREG" | "+CECM")
                if !command.ends_with('?') =>
            {
                Reply::Ok
            }
            _ => return None,
        })
    }

    /// Telit modules switch the SIM off and on with the radio, and report that as a swap.
    pub fn report_sim_power(&mut self) {
        if self.vendor != Vendor::Telit {
            return;
        }
        for side in [Side::Manager, Side::Daemon] {
            if self.port(side).reports_sim {
                self.indicate(side, &format!("#QSS: {}", self.has_sim_power()));
            }
        }
    }

    fn has_sim_power(&self) -> u8 {
        self.sim_status().is_some().into()
    }
}
