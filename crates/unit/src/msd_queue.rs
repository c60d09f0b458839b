//! MSDs on their way by SMS, oldest first, with their retries (Q1 to Q5).

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::parameters::{INT_MEM_TRANSMIT_ATTEMPTS, INT_MEM_TRANSMIT_INTERVAL};
use crate::policy;
use crate::ports::store::Document;
use crate::timer::Timer;

/// An MSD that the network has not taken yet.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct QueuedMsd {
    msd: Vec<u8>,
    failures: u32,
    /// It waits for the next retry. After a restart every entry is due.
    #[serde(skip)]
    resting: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct MsdQueue {
    entries: VecDeque<QueuedMsd>,
    /// The SMS whose fate is awaited, and the MSD in it.
    in_flight: Option<(u64, Vec<u8>)>,
    last_sms: u64,
    missed_network: bool,
}

impl MsdQueue {
    pub fn restored(entries: Vec<QueuedMsd>) -> Self {
        Self {
            entries: entries.into(),
            ..Self::default()
        }
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn wants_network(&self) -> bool {
        self.entries.iter().any(|entry| !entry.resting)
    }

    pub fn push(&mut self, context: &mut Context, msd: Vec<u8>) {
        self.entries.retain(|entry| entry.msd != msd);
        if self.entries.len() >= policy::MSD_QUEUE_LENGTH {
            self.entries.pop_front();
            context.diagnostics.msd_queue_overflowed = true;
            context.log("msd_given_up", "the queue is full: the oldest was dropped");
        }
        context.log("msd_queued", "to go by SMS");
        context.log_msd(&msd);
        self.entries.push_back(QueuedMsd {
            msd,
            failures: 0,
            resting: false,
        });
        self.save(context);
    }

    /// Takes back the MSD of a call that was cancelled, unless it has left already.
    pub fn withdraw(&mut self, context: &mut Context, msd: &[u8]) {
        if self.remove(context, msd) {
            context.log("msd_given_up", "the call was cancelled");
        }
    }

    /// The next MSD to send, with the number under which to report its fate.
    pub fn poll(&mut self, context: &mut Context) -> Option<(u64, Vec<u8>)> {
        if self.in_flight.is_some() {
            return None;
        }
        let Some(entry) = self.entries.iter().find(|entry| !entry.resting) else {
            context.timers.stop(Timer::MsdSending);
            return None;
        };
        if context.network.is_registered() {
            self.last_sms += 1;
            self.in_flight = Some((self.last_sms, entry.msd.clone()));
        }
        if self.in_flight.is_some() || !context.timers.is_running(Timer::MsdSending) {
            context.start(Timer::MsdSending, policy::MSD_SENDING_TIME);
        }
        self.in_flight.clone()
    }

    pub fn sent(&mut self, context: &mut Context, sms: u64, result: &Result<(), String>) {
        let Some((_, msd)) = self.in_flight.take_if(|(awaited, _)| *awaited == sms) else {
            return;
        };
        context.timers.stop(Timer::MsdSending);
        match result {
            Ok(()) => {
                self.remove(context, &msd);
                context.log("msd_sent", "by SMS");
            }
            Err(cause) => self.fail(context, cause, |entry| entry.msd == msd),
        }
    }

    pub fn sending_overdue(&mut self, context: &mut Context) {
        match self.in_flight {
            Some((sms, _)) => self.sent(context, sms, &Err("no answer from the module".into())),
            None => {
                self.missed_network = true;
                self.fail(context, "no network", |entry| !entry.resting);
            }
        }
    }

    /// What failed only for want of a network need not wait out the interval.
    pub fn network_found(&mut self) {
        if std::mem::take(&mut self.missed_network) {
            self.retry();
        }
    }

    /// Makes every entry due.
    pub fn retry(&mut self) {
        for entry in &mut self.entries {
            entry.resting = false;
        }
    }

    fn fail(&mut self, context: &mut Context, cause: &str, failed: impl Fn(&QueuedMsd) -> bool) {
        let retries: u32 = context.parameters.get(INT_MEM_TRANSMIT_ATTEMPTS);
        context.log("msd_failed", format!("SMS: {cause}"));
        self.entries.retain_mut(|entry| {
            if failed(entry) {
                entry.failures = entry.failures.saturating_add(1);
                entry.resting = true;
                if entry.failures > retries {
                    context.log("msd_given_up", "INT_MEM_TRANSMIT_ATTEMPTS are spent");
                    return false;
                }
            }
            true
        });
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
        removed
    }

    fn save(&self, context: &mut Context) {
        context.save(Document::MsdQueue(self.entries.iter().cloned().collect()));
    }
}
