//! Records on their way to the platform (5.4, 6.6.4).
//!
//! Each service and priority has a lane with at most one packet in flight. So a resent packet
//! cannot overtake or fall behind another, and the data of an accident never waits for tracking.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use super::split::split;
use super::{Reason, Settings};
use crate::wire::{Header, Priority, Record, RecordResponse, ResultCode, Service};

/// How many records of one service and priority a session holds.
pub const WINDOW: usize = 128;

/// Records share a packet while they fit in one TCP segment; a larger one goes alone.
const PACKET_FILL: usize = 1300;
/// The header and the checksum of the data.
const PACKET_OVERHEAD: usize = 11 + 2;

/// Whom the fate of a record concerns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Owner {
    Caller(u64),
    /// The identity or the login.
    Identity,
    /// The vehicle and the modules. Authorisation goes on without them.
    Details,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Confirmed,
    /// The packet was acknowledged, but the record was not.
    ConfirmedByPacket,
    Refused(ResultCode),
    Unanswered,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Outgoing {
    lanes: BTreeMap<(Priority, Service), Lane>,
    next_packet_id: u16,
    next_record_number: u16,
    habits: Habits,
    settled: VecDeque<(Owner, Fate)>,
}

/// What this connection has shown of the server.
#[derive(Debug, Clone, Default)]
struct Habits {
    /// It acknowledges packets but not records, so there is no use in waiting for more. It gets
    /// one record a packet, since one such server reads no further and acknowledges them all.
    packets_only: bool,
    /// It sent `RESULT_CODE` in a malformed response, as a server does that ignores what it cannot read.
    mistypes_packets: bool,
    answered_services: BTreeSet<Service>,
}

#[derive(Debug, Clone, Default)]
struct Lane {
    /// Those in flight come first.
    entries: VecDeque<Entry>,
    flight: Option<Flight>,
}

#[derive(Debug, Clone)]
struct Entry {
    owner: Owner,
    record: Record<'static>,
    /// What did not fit in the packet. It takes the place of `record` once that is confirmed.
    rest: Option<Record<'static>>,
    /// A packet that it shared was rejected, perhaps for another record's sake.
    goes_alone: bool,
    in_flight: bool,
    /// What the platform said of the record since it was last sent.
    answer: Option<ResultCode>,
    /// It has cost a connection already.
    timed_out_before: bool,
}

#[derive(Debug, Clone)]
struct Flight {
    packet_id: u16,
    /// `None` when the packet is to be sent again now.
    deadline: Option<Duration>,
    resends: u8,
    /// What the platform said of the packet since it was last sent.
    acknowledgement: Option<ResultCode>,
    /// The platform has answered some of its records, so a resend is a new packet.
    answered: bool,
}

impl Outgoing {
    pub fn room(&self, service: Service, priority: Priority) -> usize {
        let lane = self.lanes.get(&(priority, service));
        WINDOW.saturating_sub(lane.map_or(0, |lane| lane.entries.len()))
    }

    pub fn push(&mut self, owner: Owner, priority: Priority, record: Record<'static>) {
        let lane = self
            .lanes
            .entry((priority, record.recipient_service))
            .or_default();
        let entry = Entry {
            owner,
            record,
            rest: None,
            goes_alone: false,
            in_flight: false,
            answer: None,
            timed_out_before: false,
        };
        lane.entries.push_back(entry);
    }

    pub fn retain(&mut self, keep: impl Fn(Owner) -> bool) {
        for lane in self.lanes.values_mut() {
            lane.retain(|entry| keep(entry.owner));
        }
    }

    /// The connection is gone: all goes out anew on the next.
    pub fn take_back(&mut self) {
        self.habits = Habits::default();
        for lane in self.lanes.values_mut() {
            lane.flight = None;
            for entry in &mut lane.entries {
                entry.in_flight = false;
                entry.record.mark_from_memory();
            }
        }
    }

    pub fn note_mistyped_packet(&mut self) {
        self.habits.mistypes_packets = true;
    }

    pub fn poll_settled(&mut self) -> Option<(Owner, Fate)> {
        self.settled.pop_front()
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.flights().filter_map(|flight| flight.deadline).min()
    }

    /// The next `PID`. It wraps, and passes over any that is still in flight.
    pub fn new_packet_id(&mut self) -> u16 {
        let in_use = Vec::from_iter(self.flights().map(|flight| flight.packet_id));
        next_free(&mut self.next_packet_id, &in_use)
    }

    /// The next `RN`s, likewise.
    pub fn new_record_numbers(&mut self, count: usize) -> Vec<u16> {
        let in_flight = self.lanes.values().flat_map(Lane::in_flight);
        let in_use = Vec::from_iter(in_flight.map(|entry| entry.record.number));
        (0..count)
            .map(|_| next_free(&mut self.next_record_number, &in_use))
            .collect()
    }

    /// The most urgent packet that is due, among the services that are `allowed`.
    pub fn poll_packet(
        &mut self,
        now: Duration,
        settings: &Settings,
        allowed: impl Fn(Service) -> bool,
    ) -> Option<Vec<u8>> {
        let (&key, lane) =
            self.lanes
                .iter_mut()
                .find(|((_, service), lane)| match &lane.flight {
                    Some(flight) => flight.deadline.is_none(),
                    None => !lane.entries.is_empty() && allowed(*service),
                })?;
        let (priority, service) = key;
        let (same_id, resends, fresh) = match &lane.flight {
            Some(flight) => (
                (!flight.answered).then_some(flight.packet_id),
                flight.resends,
                0,
            ),
            None => {
                // Some servers refuse a whole packet for one eCall or authorisation subrecord they lack.
                let goes_alone = matches!(service, Service::AUTH | Service::ECALL)
                    || (self.habits.packets_only && !settings.strict);
                let max_records = goes_alone.then_some(1).or(settings.max_packet_records);
                (None, 0, lane.batch(max_records, settings.max_packet_bytes))
            }
        };
        let packet_id = same_id.unwrap_or_else(|| self.new_packet_id());
        let numbers = self.new_record_numbers(fresh);

        let lane = self.lanes.get_mut(&key)?;
        for (entry, number) in lane.entries.iter_mut().zip(numbers) {
            (entry.in_flight, entry.record.number) = (true, number);
        }
        lane.entries
            .iter_mut()
            .for_each(|entry| entry.answer = None);
        lane.flight = Some(Flight {
            packet_id,
            deadline: Some(now + settings.response_timeout),
            resends,
            acknowledgement: None,
            answered: false,
        });
        let header = Header {
            priority,
            ..Header::app_data(packet_id)
        };
        header
            .encode(lane.in_flight().map(|entry| &entry.record))
            .ok()
    }

    /// Takes a `RECORD_RESPONSE`, whatever packet it came in.
    pub fn handle_record_response(&mut self, response: RecordResponse) {
        self.habits.packets_only = false;
        for (&(_, service), lane) in &mut self.lanes {
            let mut entries = lane.entries.iter_mut().take_while(|entry| entry.in_flight);
            if let Some(flight) = &mut lane.flight
                && let Some(entry) =
                    entries.find(|entry| entry.record.number == response.record_number)
            {
                entry.answer = Some(response.result);
                flight.answered = true;
                self.habits.answered_services.insert(service);
            }
        }
    }

    /// Takes the `RPID` and `PR` of a response.
    pub fn handle_packet_response(&mut self, id: u16, result: ResultCode, settings: &Settings) {
        let mut flights = self
            .lanes
            .values_mut()
            .filter_map(|lane| lane.flight.as_mut());
        let Some(flight) = flights.find(|flight| flight.packet_id == id) else {
            return;
        };
        flight.acknowledgement = Some(result);
        if is_damage(result)
            && flight.deadline.is_some()
            && flight.resends < settings.resend_attempts
        {
            flight.resends += 1;
            flight.deadline = None;
        }
    }

    /// Settles the records whose fate the answers so far have decided.
    pub fn settle(&mut self, settings: &Settings) {
        let trust_packet = self.habits.packets_only && !settings.strict;
        for lane in self.lanes.values_mut() {
            let Some(flight) = &lane.flight else {
                continue;
            };
            let acknowledgement = flight.acknowledgement;
            // TCP damages nothing that often: the server cannot read the packet.
            let is_last_try = flight.deadline.is_some();
            let rejection = acknowledgement.filter(|&result| {
                matches!(verdict(result), Some(Fate::Refused(_)))
                    || (is_damage(result) && is_last_try)
            });
            if rejection.is_some() && !flight.answered && lane.in_flight().count() > 1 {
                lane.send_singly();
                continue;
            }
            lane.settle(&mut self.settled, |entry| {
                match (entry.answer, acknowledgement) {
                    (_, None) if settings.strict => None,
                    (Some(answer), _) => verdict(answer),
                    (None, Some(ResultCode::OK)) => trust_packet.then_some(Fate::ConfirmedByPacket),
                    (None, result) => rejection.map(Fate::Refused).or(verdict(result?)),
                }
            });
        }
    }

    /// Resends what is overdue, and fails once the attempts are used up (5.4.2).
    pub fn handle_timeout(&mut self, now: Duration, settings: &Settings) -> Result<(), Reason> {
        let tolerant = !settings.strict;
        for (&(_, service), lane) in &mut self.lanes {
            let overdue = |flight: &&mut Flight| flight.deadline.is_some_and(|time| now >= time);
            let Some(flight) = lane.flight.as_mut().filter(overdue) else {
                continue;
            };
            let acknowledgement = flight.acknowledgement;
            let is_optional = match lane.entries.front().map(|entry| entry.owner) {
                Some(Owner::Caller(_)) => {
                    service != Service::TELEDATA
                        && !self.habits.answered_services.contains(&service)
                }
                owner => owner == Some(Owner::Details),
            };
            let ignored = is_optional && self.habits.mistypes_packets && acknowledgement.is_none();

            if tolerant && flight.acknowledgement == Some(ResultCode::OK) && !flight.answered {
                self.habits.packets_only = true;
                lane.settle(&mut self.settled, |_| Some(Fate::ConfirmedByPacket));
            } else if tolerant && ignored {
                lane.settle(&mut self.settled, |_| Some(Fate::Unanswered));
            } else if flight.resends < settings.resend_attempts {
                flight.resends += 1;
                flight.deadline = None;
            } else {
                // One connection may have died; if a second goes the same way, it is the record.
                lane.settle(&mut self.settled, |entry| {
                    // A platform that says no is there, and a new connection would not sway it.
                    if let Some(error) = entry.answer.or(acknowledgement).filter(is_error) {
                        return Some(Fate::Refused(error));
                    }
                    let hopeless = match entry.owner {
                        Owner::Caller(_) => entry.timed_out_before && service != Service::TELEDATA,
                        Owner::Identity => false,
                        Owner::Details => true,
                    };
                    entry.timed_out_before = true;
                    (tolerant && hopeless).then_some(Fate::Unanswered)
                });
                if lane.flight.is_some() {
                    return Err(Reason::NoAnswer);
                }
            }
        }
        Ok(())
    }

    fn flights(&self) -> impl Iterator<Item = &Flight> {
        self.lanes.values().filter_map(|lane| lane.flight.as_ref())
    }
}

impl Lane {
    fn in_flight(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().take_while(|entry| entry.in_flight)
    }

    /// How many records go in the next packet. Splits the first if it is too long.
    fn batch(&mut self, max_records: Option<usize>, max_bytes: Option<usize>) -> usize {
        let limit = max_bytes.map(|bytes| bytes.saturating_sub(PACKET_OVERHEAD));
        if let Some((entry, limit)) = self.entries.front_mut().zip(limit)
            && entry.rest.is_none()
            && let Some([first, rest]) = split(&entry.record, limit)
        {
            (entry.record, entry.rest) = (first, Some(rest));
        }
        let mut length = 0;
        let fitting = self.entries.iter().take_while(|entry| {
            length += entry.record.encoded_length();
            length <= limit.unwrap_or(PACKET_FILL) && !entry.goes_alone && entry.rest.is_none()
        });
        fitting.take(max_records.unwrap_or(WINDOW)).count().max(1)
    }

    /// Finds out which records of a rejected packet the platform does take.
    fn send_singly(&mut self) {
        self.flight = None;
        for entry in self.entries.iter_mut().take_while(|entry| entry.in_flight) {
            (entry.in_flight, entry.goes_alone) = (false, true);
        }
    }

    /// Takes out the records in flight to which `fate` gives one.
    fn settle(
        &mut self,
        settled: &mut VecDeque<(Owner, Fate)>,
        mut fate: impl FnMut(&mut Entry) -> Option<Fate>,
    ) {
        self.retain(|entry| {
            let fate = if entry.in_flight { fate(entry) } else { None };
            if matches!(fate, Some(Fate::Confirmed | Fate::ConfirmedByPacket))
                && let Some(rest) = entry.rest.take()
            {
                (entry.record, entry.in_flight) = (rest, false);
                return true;
            }
            settled.extend(fate.map(|fate| (entry.owner, fate)));
            fate.is_none()
        });
    }

    fn retain(&mut self, keep: impl FnMut(&mut Entry) -> bool) {
        self.entries.retain_mut(keep);
        if self.in_flight().next().is_none() {
            self.flight = None;
        }
    }
}

/// What a result code means for a record; `None` if sending it again may yet succeed.
fn verdict(result: ResultCode) -> Option<Fate> {
    let module_faults = ResultCode::MODULE_FAULT..=ResultCode::MODULE_MEM_FLT;
    match result {
        ResultCode::OK | ResultCode::DBL_PROC => Some(Fate::Confirmed),
        ResultCode::IN_PROGRESS
        | ResultCode::HEADERCRC_ERROR
        | ResultCode::DATACRC_ERROR
        | ResultCode::ROUTE_CLOSED
        | ResultCode::NO_ACK
        | ResultCode::IO_ERROR
        | ResultCode::NO_RES_AVAIL => None,
        _ if module_faults.contains(&result) => None,
        _ => Some(Fate::Refused(result)),
    }
}

fn is_damage(result: ResultCode) -> bool {
    matches!(
        result,
        ResultCode::HEADERCRC_ERROR | ResultCode::DATACRC_ERROR
    )
}

fn is_error(result: &ResultCode) -> bool {
    !matches!(
        *result,
        ResultCode::OK | ResultCode::IN_PROGRESS | ResultCode::DBL_PROC
    )
}

fn next_free(counter: &mut u16, in_use: &[u16]) -> u16 {
    loop {
        let number = std::mem::replace(counter, counter.wrapping_add(1));
        if !in_use.contains(&number) {
            return number;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_counter_wraps_and_passes_over_what_is_in_flight() {
        let mut counter = 65534;
        let numbers = [(); 3].map(|()| next_free(&mut counter, &[65535, 1]));
        assert_eq!(numbers, [65534, 0, 2]);
    }
}
