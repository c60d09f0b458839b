//! The commands that only the unit can carry out.

use super::request::Request;
use crate::ports::modem::Activation;

/// What the unit is to do.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Order {
    /// `ECALL_REQ`.
    Call(Activation),
    /// `ECALL_MSD_REQ`. SMS suits every `TRANSPORT` that the request may name.
    SendMsd {
        /// Of an earlier MSD, or `None` for a new one.
        identifier: Option<u8>,
    },
    /// `ACCEL_DATA`.
    SendProfile,
    /// `TRACK_DATA`.
    SendTrack,
    /// `ECALL_DEREGISTRATION`. Never given in an emergency call.
    Deregister,
    /// `TEST_MODE` 1.
    StartTest,
    /// `TEST_MODE` 0.
    StopTest,
    /// Only asks for permission, since the confirmation has to leave first. Never given in an
    /// emergency call.
    Restart,
}

/// An order with the command that gave it. The unit hands it back with the result.
#[derive(Clone)]
#[must_use]
pub(crate) struct PendingOrder {
    pub order: Order,
    pub(super) request: Request,
}

impl PendingOrder {
    pub fn object_id(&self) -> Option<u32> {
        self.request.object_id
    }
}
