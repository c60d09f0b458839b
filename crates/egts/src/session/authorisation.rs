//! The authorisation procedure (6.7.2.9), and which services it opens (6.7.2.2).

use std::collections::BTreeMap;
use std::time::Duration;

use super::connection::Shared;
use super::outgoing::{Fate, Owner};
use super::{Output, Reason};
use crate::wire::{
    AuthParams, Priority, Record, ResultCode, Service, ServiceState, Subrecord, TermIdentity,
};

/// How long a unit with no identifier keeps the connection open for one to be assigned.
const CONFIGURATION_TIME: Duration = Duration::from_secs(60);

#[derive(Debug, Clone)]
pub(super) struct Authorisation {
    stage: Stage,
    presented: TermIdentity,
    /// What the platform has said of its services.
    services: BTreeMap<Service, ServiceState>,
    /// The platform has sent a command, and so expects a confirmation even before authorisation.
    commanded: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The identity or the login is not acknowledged yet.
    Presenting,
    AwaitingResult {
        until: Duration,
    },
    /// The platform does not know terminal 0, and is expected to assign a number.
    AwaitingId {
        until: Duration,
    },
    Online,
}

impl Authorisation {
    /// Presents the unit's identity.
    pub fn begin(shared: &mut Shared) -> Self {
        let presented = shared.identity.term_identity();
        let identity = Record::from_device(Service::AUTH).with(&Subrecord::TermIdentity(presented));
        shared
            .outgoing
            .retain(|owner| matches!(owner, Owner::Caller(_)));
        queue(shared, Owner::Identity, Priority::Highest, identity.ok());
        // In a packet of their own, so that a server which chokes on them still has the identity.
        queue(
            shared,
            Owner::Details,
            Priority::Highest,
            shared.identity.details(),
        );
        Self {
            stage: Stage::Presenting,
            presented,
            services: BTreeMap::new(),
            commanded: false,
        }
    }

    fn begin_again(&mut self, shared: &mut Shared) {
        *self = Self {
            commanded: self.commanded,
            ..Self::begin(shared)
        };
    }

    /// The identifier is assigned by a command that comes before authorisation (figure 9).
    pub fn note_command(&mut self) {
        self.commanded = true;
    }

    pub fn is_online(&self) -> bool {
        self.stage == Stage::Online
    }

    /// Whether records of this service may be sent now.
    pub fn allows(&self, service: Service, strict: bool) -> bool {
        if service == Service::AUTH || (service == Service::COMMANDS && self.commanded) {
            return true;
        }
        let (simple, nothing_listed) = (self.presented.simple_services, self.services.is_empty());
        self.is_online()
            && match self.services.get(&service) {
                Some(&state) => state == ServiceState::IN_SERVICE,
                None if strict => simple && nothing_listed,
                None => simple || nothing_listed,
            }
    }

    pub fn deadline(&self) -> Option<Duration> {
        match self.stage {
            Stage::AwaitingResult { until } | Stage::AwaitingId { until } => Some(until),
            Stage::Presenting | Stage::Online => None,
        }
    }

    pub fn handle_timeout(&mut self, now: Duration, shared: &mut Shared) -> Result<(), Reason> {
        match self.stage {
            Stage::AwaitingResult { until } if now >= until => {
                if shared.settings.strict {
                    return Err(Reason::NoAuthorisation);
                }
                self.handle_result(now, ResultCode::OK, shared)
            }
            Stage::AwaitingId { until } if now >= until => {
                Err(Reason::Refused(ResultCode::ID_NFOUND))
            }
            _ => Ok(()),
        }
    }

    /// While a result is due, it is awaited first: it belongs to the old identity.
    pub fn handle_new_identity(&mut self, shared: &mut Shared) {
        if matches!(self.stage, Stage::AwaitingId { .. } | Stage::Online) && self.is_stale(shared) {
            self.begin_again(shared);
        }
    }

    /// The platform has answered the identity or the login.
    pub fn handle_answer(
        &mut self,
        now: Duration,
        fate: Fate,
        shared: &mut Shared,
    ) -> Result<(), Reason> {
        let until = match fate {
            _ if self.stage != Stage::Presenting => return Ok(()),
            Fate::Refused(result) if result != ResultCode::ID_NFOUND => {
                return Err(Reason::Refused(result));
            }
            Fate::Refused(result) => return self.handle_result(now, result, shared),
            // The wait for a RECORD_RESPONSE that never came was long enough for a result too.
            Fate::ConfirmedByPacket | Fate::Unanswered => now,
            Fate::Confirmed => now + shared.settings.authorisation_timeout,
        };
        self.stage = Stage::AwaitingResult { until };
        Ok(())
    }

    /// Acts on a record of the authorisation service.
    pub fn handle_record(
        &mut self,
        now: Duration,
        record: &Record<'_>,
        shared: &mut Shared,
    ) -> Result<(), Reason> {
        for subrecord in record.subrecords().flatten() {
            match subrecord {
                Subrecord::AuthParams(parameters) => self.log_in(&parameters, shared)?,
                Subrecord::ServiceInfo(info) if !info.requested => {
                    self.services.insert(info.service, info.state);
                }
                Subrecord::ResultCode(result) => self.handle_result(now, result, shared)?,
                other => {
                    if let Some(result) = other.mistyped_result_code()
                        && !shared.settings.strict
                    {
                        self.handle_result(now, result, shared)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn log_in(&mut self, parameters: &AuthParams<'_>, shared: &mut Shared) -> Result<(), Reason> {
        if parameters.encryption != 0 {
            return Err(Reason::EncryptionRequired);
        }
        shared.outgoing.retain(|owner| owner != Owner::Identity);
        // In another lane than the details, which may be in flight and unanswered.
        let login = shared.identity.login(parameters.server_sequence);
        queue(shared, Owner::Identity, Priority::High, login);
        if !self.is_online() {
            self.stage = Stage::Presenting;
        }
        Ok(())
    }

    fn handle_result(
        &mut self,
        now: Duration,
        result: ResultCode,
        shared: &mut Shared,
    ) -> Result<(), Reason> {
        match result {
            ResultCode::IN_PROGRESS => return Ok(()),
            ResultCode::OK | ResultCode::ID_NFOUND if self.is_stale(shared) => {
                self.begin_again(shared);
                return Ok(());
            }
            ResultCode::OK if self.is_online() => {}
            ResultCode::OK => {
                self.stage = Stage::Online;
                shared.outputs.push_back(Output::Online);
            }
            ResultCode::ID_NFOUND if self.presented.terminal_id == 0 => {
                self.stage = Stage::AwaitingId {
                    until: now + CONFIGURATION_TIME,
                };
            }
            refusal => return Err(Reason::Refused(refusal)),
        }
        if !shared.settings.strict {
            // A result shows that the identity arrived, acknowledged or not.
            shared.outgoing.retain(|owner| owner != Owner::Identity);
        }
        Ok(())
    }

    fn is_stale(&self, shared: &Shared) -> bool {
        let current = shared.identity.term_identity();
        (current.terminal_id, current.imei) != (self.presented.terminal_id, self.presented.imei)
    }
}

fn queue(shared: &mut Shared, owner: Owner, priority: Priority, record: Option<Record<'static>>) {
    if let Some(record) = record {
        shared.outgoing.push(owner, priority, record);
    }
}
