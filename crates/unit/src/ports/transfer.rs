//! The in-band modem, whether it runs on the line's audio or inside the module.

use super::modem::CallId;

/// What the in-band modem is to do. It listens for a request as long as it holds an MSD.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TransferCommand {
    /// The MSD for the next request in this call. Sent before the call is dialled or answered,
    /// and again whenever it changes. A [`Self::Reset`] comes between two calls.
    ///
    /// A transfer under way keeps the MSD that it began with, also when it restarts.
    Load(CallId, Vec<u8>),
    /// Invite the answering point to ask for the MSD (C13).
    Invite,
    /// Stop inviting, and go on listening.
    StopInviting,
    /// Give up the transfer under way, and listen for a new request.
    Abort,
    /// The call is over: forget the MSD and all that was heard.
    Reset,
}

/// What the in-band modem did.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TransferEvent {
    /// The answering point asked, and this MSD is going out. Not repeated for a restart.
    Started(Vec<u8>),
    /// The link layer confirmed the MSD.
    Received,
    /// The AL-ACK (C16), once for each transfer.
    Acknowledged {
        /// The answering point wants the call ended.
        clear_down: bool,
    },
    /// The MSD cannot be sent in-band now.
    Failed(TransferError),
}

/// Why the in-band modem cannot send. The adapter's health or its log has the details.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it all")]
pub enum TransferError {
    #[error("no in-band engine is working")]
    NoEngine,
    #[error("the in-band engine did not take the MSD")]
    NotLoaded,
    #[error("the module has given the transfer up")]
    ModuleGaveUp,
}
