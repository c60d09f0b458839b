//! Every timer of the unit and its terminal.

use std::collections::BTreeMap;

use crate::Uptime;
use crate::ports::outbox::Class;

/// Timers that run out at the same moment fire in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    /// The SOS button has been held for `ECALL_SOS_BUTTON_TIME`.
    SosHold,
    /// A second of the countdown to a manual call has passed.
    Countdown,
    /// `ECALL_DIAL_DURATION`.
    DialDuration,
    /// An attempt has gone unanswered for too long.
    Attempt,
    /// The next attempt is due, or the next dial of this one.
    Redial,
    /// A caller has not proved to be an answering point, or the module has not answered him.
    Caller,
    /// No sound has come from a line whose state cannot be read.
    LineProbe,
    /// After a restart, the module or the satellites have had their time to tell.
    Resume,
    /// An impact has had its time to be measured.
    Impact,
    /// There is still no connection, so the MSD goes by SMS meanwhile.
    EarlySms,
    /// T3, `ECALL_INVITATION_SIGNAL_DURATION`.
    Invitation,
    /// The present stage of a transfer is overdue: T5, T7 or T6.
    Transfer,
    /// T2, `ECALL_CCFT`.
    ClearDown,
    /// The MSD in the in-band modem is due for a fresh position.
    MsdRefresh,
    /// T10, `ECALL_NAD_DEREGISTRATION_TIMER`, has run out, or its progress is due to be saved.
    CallBack,
    /// The module has not told the outcome of an MSD's SMS.
    MsdSending,
    /// The pause after a transient error of that SMS.
    MsdPause,
    /// The radio is no longer kept on for a queued MSD.
    MsdSearch,
    /// `INT_MEM_TRANSMIT_INTERVAL`.
    MsdRetry,
    /// `RADIO_MUTE_DELAY` or `RADIO_UNMUTE_DELAY`.
    RadioMute,
    /// The audio never reported the end of a prompt.
    Prompt,
    /// `TRACK_RECORD_TIME`.
    Track,
    /// A question of the test dialogue went unanswered.
    TestStep,
    /// `TEST_MODE_WATCHDOG`.
    TestWatchdog,
    /// `POST_TEST_REGISTRATION_TIME`.
    PostTest,
    /// `SELFTEST_INTERVAL`.
    SelfTest,
    /// The indicator has shown a passing notice for long enough.
    Notice,
    /// `GNSS_POWER_OFF_TIME`.
    GnssPower,
    /// The next step in bringing a hung module back is due.
    ModuleReset,
    /// The ignition has been off for so long that a source of automatic calls stops counting.
    Disarming,
    /// One of the terminal's.
    Terminal(TerminalTimer),
}

/// These have no handlers. The terminal has a turn after every timeout, and sees what has run out.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TerminalTimer {
    /// An SMS has waited long enough for the write that marks it as handled.
    SmsMark,
    /// A command has waited too long for the disk or a peripheral.
    Command,
    /// The connection has been kept as it is long enough for confirmations.
    Replies,
    /// A restart has waited long enough for its confirmation to leave.
    Restart,
    /// A first configuration has failed.
    Configuration,
    /// The first connection has waited long enough for the module's IMEI.
    Imei,
    /// The data connection that was dropped may be made again.
    DataPause,
    /// The EGTS session's next timeout.
    Session,
    /// The pause after a failed read of the outbox.
    OutboxRead(Class),
    /// `INT_MEM_TRANSMIT_INTERVAL`, before records that were not confirmed are offered again.
    SecondPass(Class),
    /// An attempt to deliver crash data is over, or the pause after it.
    UploadRetry,
    /// The next part of a download is no longer expected.
    NextPart,
    /// A block of parameters has waited too long for the disk.
    BlockWrite,
    /// The pause before a reboot, or before the installer is asked again.
    SlotPause,
    /// The running slot is due to be judged, or a reboot to be considered again.
    SlotCheck,
    /// The unit no longer connects only to report how an update ended.
    UpdateReport,
    /// The receiver has said all that it will of the latest epoch.
    Epoch,
    /// A point is due even though no fix has come.
    Point,
    /// `emergency_tracking_minutes`.
    EmergencyTracking,
}

impl From<TerminalTimer> for Timer {
    fn from(timer: TerminalTimer) -> Self {
        Self::Terminal(timer)
    }
}

/// The deadlines of the timers that are running.
#[derive(Debug, Clone, Default)]
pub(crate) struct Timers(BTreeMap<Timer, Uptime>);

impl Timers {
    pub fn set(&mut self, timer: impl Into<Timer>, deadline: Uptime) {
        self.0.insert(timer.into(), deadline);
    }

    pub fn stop(&mut self, timer: impl Into<Timer>) {
        self.0.remove(&timer.into());
    }

    pub fn set_or_stop(&mut self, timer: impl Into<Timer>, deadline: Option<Uptime>) {
        match deadline {
            Some(deadline) => self.set(timer, deadline),
            None => self.stop(timer),
        }
    }

    pub fn is_running(&self, timer: impl Into<Timer>) -> bool {
        self.0.contains_key(&timer.into())
    }

    pub fn next(&self) -> Option<(Uptime, Timer)> {
        self.0
            .iter()
            .map(|(timer, deadline)| (*deadline, *timer))
            .min()
    }

    /// Stops and returns the timer that ran out first, if one has.
    pub fn take_expired(&mut self, now: Uptime) -> Option<Timer> {
        let (_, timer) = self.next().filter(|(deadline, _)| *deadline <= now)?;
        self.stop(timer);
        Some(timer)
    }
}
