//! When the terminal is online, and which service gets what the session hands up.

use eracall_egts::{session, wire};

use super::Terminal;
use super::commands::{Replies, Via};
use super::firmware::Report;
use super::tracking::Trouble;
use crate::context::Context;
use crate::parameters::SERVER_ADDRESS;

impl Terminal {
    pub(super) fn wants_connection(&self, context: &Context) -> bool {
        self.tracker.is_on()
            || self.upload_retry.is_trying()
            || self.is_configuring
            || self.firmware.wants_connection(context)
    }

    /// Connects, moves or disconnects, as the services need it.
    pub(super) fn steer(&mut self, context: &mut Context) {
        let has_data =
            self.delivery.has_emergency_data() && context.parameters.get(SERVER_ADDRESS).is_some();
        if self.upload_retry.advance(has_data, context) {
            self.connection.session.hurry(context.now.uptime.0);
        }
        // A change is confirmed under the identity, and on the connection, that it came by.
        if self.commands.is_changing() || self.firmware.is_changing() {
            return;
        }
        let wanted = self.wants_connection(context);
        if wanted {
            self.connection
                .describe(self.is_configuring, &self.settings, context);
        }
        if !Replies::are_under_way(context) {
            self.connection.steer(wanted, &self.settings, context);
        }
    }

    /// Returns whether the session had anything to tell.
    pub(super) fn drain_session(&mut self, context: &mut Context) -> bool {
        use session::Output::*;
        let mut has_told = false;
        while let Some(output) = self.connection.poll(context) {
            has_told = true;
            if let Refused { token, result } = output
                && [Replies::TOKEN, Report::TOKEN].contains(&token)
            {
                let text = format!("the platform refused the unit's answer with {result}");
                self.refusals.log(text, context);
            }
            match output {
                Online => self.was_online = true,
                Offline(_) => {
                    self.delivery.handle_offline();
                    if std::mem::take(&mut self.was_online) {
                        self.tracker.note_trouble(Trouble::ConnectionLost, context);
                    }
                }
                Confirmed { token } | Refused { token, .. } | Unanswered { token }
                    if token == Replies::TOKEN =>
                {
                    self.replies.handle_answer();
                }
                Confirmed { token } | Refused { token, .. } | Unanswered { token }
                    if token == Report::TOKEN =>
                {
                    self.conclude_report(context);
                }
                Confirmed { token } => self.delivery.handle_confirmed(token),
                Refused { token, result } => {
                    let why = format!("refused with {result}");
                    self.delivery.handle_unconfirmed(token, &why, context);
                }
                Unanswered { token } => {
                    self.delivery
                        .handle_unconfirmed(token, "not answered", context)
                }
                Received { receipt, record }
                    if record.recipient_service == wire::Service::FIRMWARE =>
                {
                    self.accept_objects(receipt, &record, context);
                }
                Received { receipt, record } => {
                    let result = self.accept(Via::Tcp, &record, context);
                    self.connection.session.respond(receipt, result);
                }
                Connect { .. } | Write(_) | Close => {}
            }
        }
        has_told
    }
}
