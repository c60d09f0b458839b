//! The answering point's side of the protocol (the PSAP of TS 26.267).

use core::array::from_fn;
use core::borrow::Borrow;

use crate::receive::UplinkReceiver;
use crate::waveform::{Control, MESSAGE_SAMPLES, SYNC_SAMPLES};
use crate::{AlAck, FRAME_SAMPLES, Frame, Msd, Tables};

/// Push messages in step that count as an invitation.
const PUSHES_TO_LOCK: u8 = 2;
/// A request is given up after this many STARTs.
const MAX_STARTS: u16 = 500;
/// How often each kind of ACK is sent.
const ACK_REPEATS: u8 = 5;

/// What the answering side is to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnsweringCommand {
    /// Ask for an MSD, invited or not. Ignored while a request is under way.
    Request,
    /// Send this after the link-layer ACKs. Ignored unless the last request has brought an MSD.
    Acknowledge(AlAck),
    /// Fall silent, and forget all that was heard.
    Reset,
}

/// What the answering side has heard.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum AnsweringEvent {
    /// The vehicle asks to be asked. Comes once for a run of push messages, outside a request.
    Invited,
    /// An MSD with a good CRC. Comes once for a request.
    Received(Msd),
}

/// What the answering side makes of a frame.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct AnsweringOutput {
    /// Silence unless `transmitting`.
    pub downlink: Frame,
    /// What this frame has completed.
    pub event: Option<AnsweringEvent>,
    /// The modem needs the line: send `downlink` in place of the operator's voice.
    pub transmitting: bool,
}

/// The answering point's modem. It owns or borrows its [`Tables`].
#[derive(Debug, Clone)]
pub struct AnsweringPoint<T> {
    tables: T,
    state: State,
}

impl<T: Borrow<Tables>> AnsweringPoint<T> {
    /// A modem that listens, and sends nothing until it is told to.
    pub fn new(tables: T) -> Self {
        let state = State::new(ACK_REPEATS);
        Self { tables, state }
    }

    /// Sends so many link-layer ACKs for an MSD instead of 5. The standard allows none.
    #[must_use]
    pub fn with_link_acks(mut self, count: u8) -> Self {
        self.state.link_acks = count;
        self
    }

    /// Takes effect with the next frame, or when the message on the line has ended.
    pub fn command(&mut self, command: AnsweringCommand) {
        self.state.command(command);
    }

    /// Takes the next frame of the uplink.
    pub fn process(&mut self, uplink: &Frame) -> AnsweringOutput {
        self.state.process(uplink, self.tables.borrow())
    }
}

/// All that does not depend on how the tables are held, and so is compiled only once.
#[derive(Debug, Clone)]
struct State {
    receiver: UplinkReceiver,
    link_acks: u8,
    phase: Phase,
    /// The message on the line, and its next sample.
    sending: Option<(Control, usize)>,
}

/// Each count is of the messages still to be sent.
#[derive(Debug, Clone, Copy)]
enum Phase {
    Idle,
    Requesting {
        starts: u16,
    },
    Received {
        link_acks: u8,
        al_acks: Option<(AlAck, u8)>,
    },
}

impl State {
    fn new(link_acks: u8) -> Self {
        Self {
            receiver: UplinkReceiver::new(|message| message != Control::Push),
            link_acks,
            phase: Phase::Idle,
            sending: None,
        }
    }

    fn command(&mut self, command: AnsweringCommand) {
        match (command, &mut self.phase) {
            (AnsweringCommand::Request, Phase::Idle | Phase::Received { .. }) => {
                self.receiver.start_over();
                self.phase = Phase::Requesting { starts: MAX_STARTS };
            }
            (AnsweringCommand::Acknowledge(ack), Phase::Received { al_acks, .. }) => {
                *al_acks = Some((ack, ACK_REPEATS));
            }
            (AnsweringCommand::Reset, _) => *self = Self::new(self.link_acks),
            (AnsweringCommand::Request | AnsweringCommand::Acknowledge(_), _) => {}
        }
    }

    fn process(&mut self, uplink: &Frame, tables: &Tables) -> AnsweringOutput {
        let event = self.receive(uplink, tables);
        let downlink = self.transmit();
        AnsweringOutput {
            downlink: downlink.unwrap_or([0; FRAME_SAMPLES]),
            event,
            transmitting: downlink.is_some(),
        }
    }

    fn receive(&mut self, uplink: &Frame, tables: &Tables) -> Option<AnsweringEvent> {
        let progress = self.receiver.process(uplink);
        if !matches!(self.phase, Phase::Requesting { .. }) {
            let invited = progress.control?.repeats == PUSHES_TO_LOCK;
            return invited.then_some(AnsweringEvent::Invited);
        }
        let msd = (progress.worth_decoding).then(|| self.receiver.decode(tables))??;
        self.receiver.start_over();
        self.phase = Phase::Received {
            link_acks: self.link_acks,
            al_acks: None,
        };
        Some(AnsweringEvent::Received(msd))
    }

    fn transmit(&mut self) -> Option<Frame> {
        let (mut message, next) = (self.sending).or_else(|| Some((self.due()?, 0)))?;
        // Link-layer messages share their sync frame, so the choice among them can wait till here.
        if next == SYNC_SAMPLES {
            let is_link_layer = |message: &Control| !matches!(message, Control::AlAck(_));
            if is_link_layer(&message) {
                message = self.due().filter(is_link_layer).unwrap_or(message);
            }
            self.count(message);
        }
        let following = next + FRAME_SAMPLES;
        self.sending = (following < MESSAGE_SAMPLES).then_some((message, following));
        Some(from_fn(|index| message.sample(next + index)))
    }

    fn due(&self) -> Option<Control> {
        match self.phase {
            Phase::Idle => None,
            Phase::Requesting { .. } if self.receiver.is_receiving() => Some(Control::Nack),
            Phase::Requesting { .. } => Some(Control::Start),
            Phase::Received { link_acks: 1.., .. } => Some(Control::Ack),
            Phase::Received { al_acks, .. } => {
                al_acks.and_then(|(ack, left)| (left > 0).then_some(Control::AlAck(ack)))
            }
        }
    }

    fn count(&mut self, message: Control) {
        match (message, &mut self.phase) {
            (Control::Start, Phase::Requesting { starts: 1 }) => self.phase = Phase::Idle,
            (Control::Start, Phase::Requesting { starts }) => *starts -= 1,
            (Control::Ack, Phase::Received { link_acks, .. }) => {
                *link_acks = link_acks.saturating_sub(1);
            }
            (Control::AlAck(_), Phase::Received { al_acks, .. }) => {
                *al_acks = al_acks.map(|(ack, left)| (ack, left.saturating_sub(1)));
            }
            _ => {}
        }
    }
}
