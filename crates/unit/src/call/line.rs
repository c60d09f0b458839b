//! Which call the module is working on, and the MSD that the in-band modem holds for it.

use std::time::Duration;

use super::End;
use crate::context::Context;
use crate::incident::Incident;
use crate::ports::modem::{CallId, ModemCommand};
use crate::ports::transfer::TransferCommand;
use crate::timer::Timer;

/// The modem answers a request at once, so it is handed a fresh MSD this often beforehand.
const MSD_REFRESH_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Debug, Clone, Default)]
pub(crate) struct Line {
    call: CallId,
    loaded: Option<Vec<u8>>,
}

impl Line {
    pub fn of(call: CallId) -> Self {
        Self { call, loaded: None }
    }

    pub fn call(&self) -> CallId {
        self.call
    }

    /// From here on, news of the call before is ignored.
    pub fn begin_call(&mut self, context: &mut Context) {
        self.unload(context);
        self.call = context.next_call();
    }

    /// Hands the in-band modem the MSD that a request would get now.
    pub fn load(&mut self, context: &mut Context, incident: &mut Incident) {
        let msd = incident.offer(context);
        if self.loaded.as_ref() != Some(&msd) {
            self.loaded = Some(msd.clone());
            context.transfer(TransferCommand::Load(self.call, msd));
        }
        if !context.timers.is_running(Timer::MsdRefresh) {
            context.start(Timer::MsdRefresh, MSD_REFRESH_INTERVAL);
        }
    }

    pub fn unload(&mut self, context: &mut Context) {
        if self.loaded.take().is_some() {
            context.timers.stop(Timer::MsdRefresh);
            context.transfer(TransferCommand::Reset);
        }
    }

    pub fn hang_up(&mut self, context: &mut Context) {
        context.modem(ModemCommand::HangUp(self.call));
        self.unload(context);
    }

    pub fn release(&mut self, context: &mut Context, end: End) {
        match end {
            End::ByUnit => self.hang_up(context),
            End::HungUp | End::Lost => self.unload(context),
        }
    }
}
