//! The in-band modem inside a module that sends the MSD itself.

use std::sync::Arc;

use eracall_inband::{Frame, Msd, Tables, Vehicle, VehicleCommand, VehicleEvent};

use super::desk::FRAMES_PER_SECOND;
use crate::module::{Control, Module, MsdProgress};

/// T3 of EN 16062.
const INVITATION_FRAMES: u32 = 2 * FRAMES_PER_SECOND;

pub struct ModuleModem {
    module: Module,
    modem: Vehicle<Arc<Tables>>,
    /// It outlasts a call, as in a real module.
    msd: Option<Msd>,
    invitation_left: u32,
}

impl ModuleModem {
    pub fn new(module: Module, tables: Arc<Tables>) -> Self {
        Self {
            module,
            modem: Vehicle::new(tables),
            msd: None,
            invitation_left: 0,
        }
    }

    pub fn load(&mut self, msd: &[u8]) {
        self.msd = Msd::new(msd).ok();
        self.reload();
    }

    pub fn invite(&mut self) {
        self.modem.command(VehicleCommand::Invite);
        self.invitation_left = INVITATION_FRAMES;
    }

    pub fn end_call(&mut self) {
        self.modem.command(VehicleCommand::Reset);
        self.reload();
    }

    /// The module's own signal, while it has one to send in place of the daemon's audio.
    pub fn process(&mut self, downlink: &Frame) -> Option<Frame> {
        self.msd?;
        if self.invitation_left == 1 {
            self.modem.command(VehicleCommand::StopInviting);
        }
        self.invitation_left = self.invitation_left.saturating_sub(1);
        let output = self.modem.process(downlink);
        let progress = match output.event {
            Some(VehicleEvent::Started(_)) => Some(MsdProgress::Started),
            Some(VehicleEvent::LinkAck) => Some(MsdProgress::Received),
            Some(VehicleEvent::AlAck(ack)) if ack.clear_down() => Some(MsdProgress::ClearDown),
            Some(VehicleEvent::AlAck(_)) => Some(MsdProgress::Acknowledged),
            _ => None,
        };
        if let Some(progress) = progress {
            self.module.control(Control::Msd(progress));
        }
        output.transmitting.then_some(output.uplink)
    }

    fn reload(&mut self) {
        if let Some(msd) = self.msd {
            self.modem.command(VehicleCommand::Load(msd));
        }
    }
}
