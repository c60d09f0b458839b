//! The in-band modem, whether it runs on the line's audio or inside the module.

/// What the in-band modem is to do. It listens for a request as long as it holds an MSD.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TransferCommand {
    /// The MSD for the next request. Sent before dialling, and again whenever it changes.
    ///
    /// A transfer under way keeps the MSD that it began with, also when it restarts.
    Load(Vec<u8>),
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
    /// Nothing can be sent in-band on this call, and why: no engine, or one that has failed.
    Unavailable(String),
}
