//! MSDs on their way by SMS, oldest first, with their retries (Q1 to Q5).

use std::collections::VecDeque;
use std::time::Duration;

use eracall_msd::Msd;

use crate::context::Context;
use crate::parameters::{INT_MEM_TRANSMIT_ATTEMPTS, INT_MEM_TRANSMIT_INTERVAL};
use crate::policy;
use crate::ports::modem::SmsError;
use crate::ports::store::{Document, QueuedMsd};
use crate::timer::Timer;

#[derive(Debug, Clone)]
struct Entry {
    msd: Vec<u8>,
    refusals: u32,
    /// It waits for `INT_MEM_TRANSMIT_INTERVAL`. After a restart every entry is due.
    is_refused: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct MsdQueue {
    entries: VecDeque<Entry>,
    /// The SMS whose outcome is awaited, and the MSD in it.
    in_flight: Option<(u64, Vec<u8>)>,
    last_sms: u64,
    /// After the last transient error; zero if there was none.
    pause: Duration,
}

impl MsdQueue {
    pub fn restore(context: &mut Context, records: Vec<QueuedMsd>) -> Self {
        let entry = |record: QueuedMsd| Entry {
            msd: record.msd,
            refusals: record.failures,
            is_refused: false,
        };
        let mut queue = Self {
            entries: records.into_iter().map(entry).collect(),
            ..Self::default()
        };
        queue.search(context);
        queue
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn wants_network(&self, context: &Context) -> bool {
        self.due().is_some() && context.timers.is_running(Timer::MsdSearch)
    }

    pub fn push(&mut self, context: &mut Context, msd: Vec<u8>) {
        self.entries.retain(|entry| entry.msd != msd);
        if self.entries.len() >= policy::MSD_QUEUE_LENGTH {
            // Anybody can ask for MSDs, and must not push out that of a crash.
            let spare = self.entries.iter().position(|it| !tells_of_crash(&it.msd));
            self.entries.remove(spare.unwrap_or(0));
            context.diagnostics.msd_queue_overflowed = true;
            context.log("msd_given_up", "the queue is full: the oldest was dropped");
        }
        context.log("msd_queued", "to go by SMS");
        context.log_msd(&msd);
        self.entries.push_back(Entry {
            msd,
            refusals: 0,
            is_refused: false,
        });
        self.search(context);
        self.save(context);
    }

    /// Takes back the MSD of a call that was cancelled, unless it has left already.
    pub fn withdraw(&mut self, context: &mut Context, msd: &[u8]) {
        if self.remove(context, msd) {
            context.log("msd_given_up", "the call was cancelled");
        }
    }

    /// The next MSD to send, with the number under which to report its outcome.
    pub fn poll(&mut self, context: &mut Context) -> Option<(u64, Vec<u8>)> {
        let may_send = self.in_flight.is_none()
            && context.network.is_registered()
            && !context.timers.is_running(Timer::MsdPause);
        let msd = self.due().filter(|_| may_send)?.msd.clone();
        self.last_sms += 1;
        self.in_flight = Some((self.last_sms, msd));
        context.start(Timer::MsdSending, policy::SMS_TIMEOUT);
        self.in_flight.clone()
    }

    /// Returns the MSD, if the network has taken it.
    pub fn sent(
        &mut self,
        context: &mut Context,
        sms: u64,
        result: Result<(), SmsError>,
    ) -> Option<Vec<u8>> {
        let (_, msd) = self.in_flight.take_if(|(awaited, _)| *awaited == sms)?;
        context.timers.stop(Timer::MsdSending);
        let Err(error) = result else {
            self.pause = Duration::ZERO;
            self.remove(context, &msd);
            context.log("msd_sent", "by SMS");
            return Some(msd);
        };
        context.log("msd_failed", format!("SMS: {error}"));
        if error.is_transient() {
            self.pause = (self.pause * 2).clamp(policy::FIRST_SMS_PAUSE, policy::MAX_SMS_PAUSE);
            context.start(Timer::MsdPause, self.pause);
        } else {
            self.note_refusal(context, &msd);
        }
        None
    }

    pub fn sending_overdue(&mut self, context: &mut Context) {
        self.sent(context, self.last_sms, Err(SmsError::Timeout));
    }

    /// Cuts short the pause after a transient error, as each new registration does.
    pub fn hurry(&mut self, context: &mut Context) {
        self.pause = Duration::ZERO;
        context.timers.stop(Timer::MsdPause);
    }

    /// Keeps the radio on for what is due. A wreck with no coverage must not do that for ever.
    pub fn search(&mut self, context: &mut Context) {
        if self.due().is_some() {
            self.hurry(context);
            context.start(Timer::MsdSearch, policy::MSD_SEARCH_TIME);
        }
    }

    /// `INT_MEM_TRANSMIT_INTERVAL` is over.
    pub fn retry_refused(&mut self, context: &mut Context) {
        for entry in &mut self.entries {
            entry.is_refused = false;
        }
        self.search(context);
    }

    fn due(&self) -> Option<&Entry> {
        self.entries.iter().find(|entry| !entry.is_refused)
    }

    fn note_refusal(&mut self, context: &mut Context, msd: &[u8]) {
        let Some(entry) = self.entries.iter_mut().find(|entry| entry.msd == msd) else {
            return;
        };
        (entry.refusals, entry.is_refused) = (entry.refusals.saturating_add(1), true);
        if entry.refusals > context.parameters.get(INT_MEM_TRANSMIT_ATTEMPTS) {
            context.log("msd_given_up", "INT_MEM_TRANSMIT_ATTEMPTS are spent");
            self.remove(context, msd);
            return;
        }
        if !context.timers.is_running(Timer::MsdRetry) {
            let interval = context.parameters.get(INT_MEM_TRANSMIT_INTERVAL);
            context.start(Timer::MsdRetry, interval);
        }
        self.save(context);
    }

    fn remove(&mut self, context: &mut Context, msd: &[u8]) -> bool {
        let index = self.entries.iter().position(|entry| entry.msd == msd);
        let removed = index.and_then(|index| self.entries.remove(index)).is_some();
        if removed {
            self.save(context);
        }
        if self.entries.is_empty() {
            for timer in [Timer::MsdSearch, Timer::MsdPause, Timer::MsdRetry] {
                context.timers.stop(timer);
            }
        }
        removed
    }

    fn save(&self, context: &mut Context) {
        let record = |entry: &Entry| QueuedMsd {
            msd: entry.msd.clone(),
            failures: entry.refusals,
        };
        context.save(Document::MsdQueue(
            self.entries.iter().map(record).collect(),
        ));
    }
}

/// The first MSD of an automatic call.
fn tells_of_crash(msd: &[u8]) -> bool {
    Msd::decode(msd).is_ok_and(|msd| msd.automatic_activation && msd.message_identifier == 1)
}
