//! SMS as a bearer (GOST 33465 5.7): each message is acted on at most once, then deleted.

use std::collections::VecDeque;
use std::time::Duration;

use eracall_egts::sms;
use eracall_egts::wire::{self, RawMsd, Record, Service, Subrecord};
use sha2::{Digest, Sha256};

use super::rate_limiter::{Limit, RateLimiter};
use super::refusals::RefusalLog;
use super::{Settings, save};
use crate::context::Context;
use crate::ports::modem::{CallProgress, ModemCommand, ModemEvent, Sms, SmsId};
use crate::ports::store::WriteId;
use crate::ports::store::terminal::State;
use crate::timer::TerminalTimer;
use crate::{Action, Mode, PhoneNumber, Uptime};

/// More than a SIM can store, so that a message that cannot be deleted is not forgotten.
const MARKS_KEPT: usize = 256;
/// A disk that hangs must not hold back a request for a call.
const MARK_TIMEOUT: Duration = Duration::from_secs(1);
/// Further marks stay in memory, so that a flood can neither wear the disk nor queue up for it.
const MARKS_SAVED: Limit = Limit(400, Duration::from_hours(1));
const MAX_WAITING_REPLIES: usize = 128;
/// Eight parts. A longer reply could keep the module from an MSD for minutes.
const MAX_REPLY: usize = 8 * 134;
/// What one message holds (5.7.2.1).
const SINGLE_MESSAGE: usize = 140;

/// A message whose mark is on its way to disk.
#[derive(Clone)]
struct Arrival {
    write: Option<WriteId>,
    due: Uptime,
    message: Message,
}

#[derive(Clone)]
pub(super) struct Message {
    pub sender: String,
    pub records: Vec<Record<'static>>,
    handle: u64,
}

#[derive(Clone, Default)]
pub(super) struct Messages {
    arrivals: VecDeque<Arrival>,
    saves: RateLimiter,
    to_delete: Vec<u64>,
    replies: VecDeque<(PhoneNumber, Vec<u8>)>,
    sending: bool,
    sent: u64,
    packet_number: u16,
    call_is_placed: bool,
    /// The MSD that was last asked for, and the `OID` that it has to repeat (6.6.2.2).
    pub requested_msd: Option<(Vec<u8>, u32)>,
}

impl Messages {
    pub fn new(seed: u64) -> Self {
        Self {
            // So that a platform does not take the first packet after each restart for a repeat.
            packet_number: seed as u16,
            ..Self::default()
        }
    }

    pub fn handle_event(&mut self, event: &ModemEvent, context: &mut Context) {
        match event {
            ModemEvent::SmsSent(SmsId::Terminal(_), result) => {
                self.sending = false;
                if let Err(why) = result {
                    context.log("platform", format!("a reply by SMS was not sent: {why}"));
                }
            }
            ModemEvent::Call(_, progress) => {
                self.call_is_placed = !matches!(progress, CallProgress::Ended(_));
            }
            _ => {}
        }
    }

    pub fn receive(
        &mut self,
        sms: &Sms,
        settings: &Settings,
        state: &mut State,
        refusals: &mut RefusalLog,
        context: &mut Context,
    ) {
        let now = context.now.uptime;
        let mark = fingerprint(sms);
        let records = if state.handled_sms.contains(&mark) {
            Err("it has been handled before".into())
        } else if !is_operator(&sms.sender, &settings.operator_numbers) {
            Err("the sender is not in operator_numbers".into())
        } else {
            sms::decode(&sms.data).map_err(|error| format!("it is not EGTS: {error}"))
        };
        // The sender is text that a stranger chose.
        let sender: String = sms.sender.escape_default().take(32).collect();
        let records = match records {
            Ok(records) => records.into_iter().map(Record::into_owned).collect(),
            Err(why) => {
                refusals.log(format!("SMS from {sender} ignored: {why}"), context);
                return self.to_delete.push(sms.handle);
            }
        };
        state.handled_sms.push_back(mark);
        if state.handled_sms.len() > MARKS_KEPT {
            state.handled_sms.pop_front();
        }
        let handle = sms.handle;
        let write = (self.saves.take(MARKS_SAVED, now)).map(|_| save(state, context));
        self.arrivals.push_back(Arrival {
            write,
            due: write.map_or(now, |_| now + MARK_TIMEOUT),
            message: Message {
                sender,
                records,
                handle,
            },
        });
    }

    /// A mark that could not be saved does not stop the command: deleting the message must do.
    pub fn handle_written(&mut self, write: WriteId, now: Uptime) {
        if let Some(arrival) = self.arrivals.iter_mut().find(|a| a.write == Some(write)) {
            arrival.due = now;
        }
    }

    /// The next message to act on.
    pub fn take(&mut self, now: Uptime) -> Option<Message> {
        let message = self.arrivals.pop_front_if(|a| a.due <= now)?.message;
        self.to_delete.push(message.handle);
        Some(message)
    }

    /// The unit's identifier is left out where it would cost a second message, which may be lost.
    pub fn encode_msd(&mut self, msd: &[u8], unit_id: u32) -> Result<Vec<u8>, wire::Error> {
        let format = RawMsd::GOST_33464;
        let mut record = Record::from_device(Service::ECALL);
        record.push(&Subrecord::RawMsd(RawMsd { format, msd }))?;
        record.object_id = match &self.requested_msd {
            Some((requested, object_id)) if requested == msd => Some(*object_id),
            _ => Some(unit_id).filter(|id| *id != 0),
        };
        if sms::encode(0, &record)?.len() > SINGLE_MESSAGE {
            record.object_id = None;
        }
        self.encode(&record)
    }

    fn encode(&mut self, record: &Record) -> Result<Vec<u8>, wire::Error> {
        self.packet_number = self.packet_number.wrapping_add(1);
        sms::encode(self.packet_number, record)
    }

    /// Returns false if the record is too long for SMS.
    pub fn reply(&mut self, to: &str, record: &Record) -> bool {
        let Some(bytes) = self
            .encode(record)
            .ok()
            .filter(|bytes| bytes.len() <= MAX_REPLY)
        else {
            return false;
        };
        // A sender with a name for a number cannot be answered.
        if let Ok(number) = to.parse()
            && self.replies.len() < MAX_WAITING_REPLIES
        {
            self.replies.push_back((number, bytes));
        }
        true
    }

    /// Hands the modem its work, unless that could get in the way of a dial command.
    pub fn flush(&mut self, context: &mut Context) {
        let due = self.arrivals.front().map(|arrival| arrival.due);
        context.timers.set_or_stop(TerminalTimer::SmsMark, due);
        if context.mode == Mode::EmergencyCall && !self.call_is_placed {
            return;
        }
        for handle in self.to_delete.drain(..) {
            context.act(Action::Modem(ModemCommand::DeleteSms(handle)));
        }
        // One at a time, so that an MSD never queues behind many.
        if let Some((number, bytes)) = self.replies.pop_front_if(|_| !self.sending) {
            (self.sending, self.sent) = (true, self.sent + 1);
            let id = SmsId::Terminal(self.sent);
            context.act(Action::Modem(ModemCommand::SendSms(id, number, bytes)));
        }
    }

    pub fn is_busy(&self) -> bool {
        self.sending || !self.replies.is_empty() || !self.arrivals.is_empty()
    }
}

/// The same command sent anew has another time stamp, and is a new message.
fn fingerprint(sms: &Sms) -> u64 {
    let mut hash = Sha256::new();
    for part in [sms.sender.as_bytes(), sms.timestamp.as_bytes(), &sms.data] {
        hash.update((part.len() as u64).to_le_bytes());
        hash.update(part);
    }
    let first_bytes = hash.finalize().into_iter().take(8);
    first_bytes.fold(0, |mark, byte| mark << 8 | u64::from(byte))
}

fn is_operator(sender: &str, operators: &[PhoneNumber]) -> bool {
    let same = |operator: &PhoneNumber| international(operator.as_str()) == international(sender);
    operators.is_empty() || operators.iter().any(same)
}

/// Networks give +7 900 123 45 67 with or without the plus, and people write it as 8 900….
fn international(number: &str) -> String {
    match number.strip_prefix('8') {
        Some(national) if national.len() == 10 => format!("7{national}"),
        _ => number.strip_prefix('+').unwrap_or(number).into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_msd_fits_in_one_message_as_raw_msd_data() {
        let (mut messages, msd) = (Messages::new(0), [0xA5; 116]);
        for unit_id in [0, 7] {
            let bytes = messages.encode_msd(&msd, unit_id).unwrap();
            assert!(bytes.len() <= 140, "{} bytes", bytes.len());
            let records = sms::decode(&bytes).unwrap();
            let expected = Subrecord::RawMsd(RawMsd {
                format: 1,
                msd: &msd,
            });
            assert_eq!(records[0].subrecords().next(), Some(Ok(expected)));
            assert_eq!(records[0].recipient_service, Service::ECALL);

            let usual = messages.encode_msd(&msd[..60], unit_id).unwrap();
            let object_id = sms::decode(&usual).unwrap()[0].object_id;
            assert_eq!(object_id, Some(unit_id).filter(|id| *id != 0));
        }
    }
}
