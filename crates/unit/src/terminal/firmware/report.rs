//! Tells the platform how an update ended, as `MODULE_DATA` of the main module.

use std::time::Duration;

use eracall_egts::session::{Session, Status};
use eracall_egts::wire::{ModuleData, Priority, Record, ResultCode, Service, Subrecord};

use crate::context::Context;
use crate::parameters::UNIT_SW_VERSION;
use crate::ports::store::terminal::Outcome;
use crate::ports::update::Version;
use crate::terminal::connection::{main_module, version};
use crate::timer::TerminalTimer;

/// How long after each start an otherwise silent unit tries to deliver it.
const REPORT_TIMEOUT: Duration = Duration::from_mins(10);

#[derive(Clone, Default)]
pub struct Report {
    is_due: bool,
    is_queued: bool,
}

impl Report {
    /// The session's token for it. No entry of the outbox has it.
    pub const TOKEN: u64 = u64::MAX - 1;

    pub(super) fn advance(
        &mut self,
        outcome: Option<(Version, Outcome)>,
        session: &mut Session,
        context: &mut Context,
    ) {
        let Some((version, outcome)) = outcome else {
            return;
        };
        if !std::mem::replace(&mut self.is_due, true) {
            context.start(TerminalTimer::UpdateReport, REPORT_TIMEOUT);
        }
        if !self.is_queued && session.status() == Status::Online {
            let record = record(version, outcome, context);
            self.is_queued = record
                .is_some_and(|record| session.send(Self::TOKEN, Priority::Medium, record).is_ok());
        }
    }
}

fn record(update: Version, outcome: Outcome, context: &Context) -> Option<Record<'static>> {
    let module = main_module(&context.parameters);
    let running = version(&context.parameters.get(UNIT_SW_VERSION));
    let (software_version, state) = match outcome {
        Outcome::Running if update.0 != 0 => (update.0, module.state),
        Outcome::Running => (running, module.state),
        Outcome::NotStarted => (running, ResultCode::MODULE_SW_FLT.0),
        Outcome::FailedSelfTest => (running, ResultCode::TEST_FAILED.0),
    };
    let description = format!("update to {update}");
    let report = ModuleData {
        module_type: module.module_type,
        vendor_id: module.vendor_id,
        firmware_version: module.firmware_version,
        software_version,
        modification: module.modification,
        state,
        serial_number: module.serial_number.as_bytes(),
        description: description.as_bytes(),
    };
    Record::from_device(Service::AUTH)
        .with(&Subrecord::ModuleData(report))
        .ok()
}
