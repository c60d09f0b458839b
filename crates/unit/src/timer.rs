//! The unit's timers. The terminal keeps its own.

use strum::{EnumCount, VariantArray};

use crate::Uptime;

/// Timers that run out at the same moment fire in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, EnumCount, VariantArray)]
pub(crate) enum Timer {
    /// The SOS button has been held for `ECALL_SOS_BUTTON_TIME`.
    SosHold,
    /// `ECALL_DIAL_DURATION`.
    DialDuration,
    /// An attempt has gone unanswered for too long.
    Attempt,
    /// The next attempt is due.
    Redial,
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
    /// `CALL_AUTO_ANSWER_TIME` or T10 has run out, or their progress is due to be saved.
    CallBack,
    /// The MSD queue has waited long enough for the network, or for the fate of an SMS.
    MsdSending,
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
}

#[derive(Debug, Default)]
pub(crate) struct Timers([Option<Uptime>; Timer::COUNT]);

impl Timers {
    pub fn set(&mut self, timer: Timer, deadline: Uptime) {
        self.0[timer as usize] = Some(deadline);
    }

    pub fn stop(&mut self, timer: Timer) {
        self.0[timer as usize] = None;
    }

    pub fn is_running(&self, timer: Timer) -> bool {
        self.0[timer as usize].is_some()
    }

    pub fn next(&self) -> Option<(Uptime, Timer)> {
        (Timer::VARIANTS.iter().zip(self.0))
            .filter_map(|(timer, deadline)| Some((deadline?, *timer)))
            .min_by_key(|(deadline, _)| *deadline)
    }

    /// Stops and returns the timer that ran out first, if one has.
    pub fn take_expired(&mut self, now: Uptime) -> Option<Timer> {
        let (_, timer) = self.next().filter(|(deadline, _)| *deadline <= now)?;
        self.stop(timer);
        Some(timer)
    }
}
