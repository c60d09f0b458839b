//! The vehicle's side of the protocol (the IVS of TS 26.267).

use core::array::from_fn;
use core::borrow::Borrow;

use crate::coding::{Codeword, VERSIONS};
use crate::receive::{Heard, Reading};
use crate::waveform::{Control, MESSAGE_SAMPLES, Mode, SYNC_SAMPLES};
use crate::{AlAck, FRAME_SAMPLES, Frame, ModemDetector, Msd, Tables};

/// Messages in step that lock the receiver on the downlink.
const MESSAGES_TO_LOCK: u8 = 3;
/// Doubtful STARTs that are passed over before one is taken.
const DOUBTFUL_STARTS: u8 = 6;
/// Reliable STARTs in a row that make a transfer begin again.
const STARTS_TO_RESTART: u8 = 3;
/// STARTs heard this soon after the sync frame began were on their way before it arrived.
const IN_FLIGHT_SAMPLES: usize = 50 * FRAME_SAMPLES;
/// From this many NACKs on, a restart uses the robust modulator.
const NACKS_FOR_ROBUST: u8 = 10;
/// Each restart moves the signal by this many samples against the speech codec's frames.
const RESTART_SHIFT: usize = 87;
/// After the last version, a transfer ends when the answering point has been silent for this long.
const PATIENCE_FRAMES: u16 = 250;

/// What the vehicle side is to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum VehicleCommand {
    /// The MSD for the next request. A transfer under way keeps its own, also when it restarts.
    Load(Msd),
    /// Send push messages until a transfer starts. Ignored while an MSD is going out.
    Invite,
    /// Stop the push messages.
    StopInviting,
    /// Give up the invitation or transfer, and listen for a new request.
    Abort,
    /// Forget the MSD and all that was heard.
    Reset,
}

/// What the vehicle side has learnt. Each comes at most once in a transfer.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum VehicleEvent {
    /// The answering point asked, and this MSD is going out.
    Started(Msd),
    /// The link layer confirmed the MSD. An answering point may leave this out.
    LinkAck,
    /// The higher layer confirmed the MSD, and the transfer is over.
    AlAck(AlAck),
}

/// What the vehicle side makes of a frame.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct VehicleOutput {
    /// Silence unless `transmitting`.
    pub uplink: Frame,
    /// What this frame has completed.
    pub event: Option<VehicleEvent>,
    /// The modem needs the line: send `uplink` in place of the microphone.
    pub transmitting: bool,
    /// Modem signals are on the downlink; see [`MUTE_LOOKAHEAD_FRAMES`](crate::MUTE_LOOKAHEAD_FRAMES).
    pub modem_heard: bool,
}

/// The vehicle's modem. It owns or borrows its [`Tables`].
#[derive(Debug, Clone)]
pub struct Vehicle<T> {
    tables: T,
    state: State,
}

impl<T: Borrow<Tables>> Vehicle<T> {
    /// A modem that listens, and answers once it has an MSD.
    pub fn new(tables: T) -> Self {
        let state = State::new();
        Self { tables, state }
    }

    /// Takes effect with the next frame.
    pub fn command(&mut self, command: VehicleCommand) {
        self.state.command(command);
    }

    /// Takes the next frame of the downlink.
    pub fn process(&mut self, downlink: &Frame) -> VehicleOutput {
        self.state.process(downlink, self.tables.borrow())
    }
}

/// All that does not depend on how the tables are held, and so is compiled only once.
#[derive(Debug, Clone)]
struct State {
    detector: ModemDetector,
    next_msd: Option<Msd>,
    /// While inviting, the next sample of the push message.
    push: Option<usize>,
    transfer: Option<Transfer>,
}

#[derive(Debug, Clone)]
struct Transfer {
    codeword: Codeword,
    phase: Phase,
    mode: Mode,
    /// Silence before the sync frame.
    shift: usize,
    nacks: u8,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// So many samples have gone out, and so many STARTs in a row ask to begin again.
    Sending { sent: usize, starts: u8 },
    /// All versions are out, and the downlink has been silent for so many frames.
    Exhausted { silent: u16 },
    /// The link layer has confirmed. The AL-ACK may follow.
    Confirmed,
}

impl Phase {
    const BEGINNING: Self = Self::Sending { sent: 0, starts: 0 };
}

impl State {
    fn new() -> Self {
        Self {
            detector: ModemDetector::new(),
            next_msd: None,
            push: None,
            transfer: None,
        }
    }

    fn command(&mut self, command: VehicleCommand) {
        match command {
            VehicleCommand::Load(msd) => self.next_msd = Some(msd),
            VehicleCommand::Invite => {
                let phase = self.transfer.as_ref().map(|transfer| transfer.phase);
                if !matches!(phase, Some(Phase::Sending { .. })) {
                    self.transfer = None;
                    self.push.get_or_insert(0);
                }
            }
            VehicleCommand::StopInviting => self.push = None,
            VehicleCommand::Abort => {
                (self.push, self.transfer) = (None, None);
                self.detector.restart_run();
            }
            VehicleCommand::Reset => *self = Self::new(),
        }
    }

    // In a caller that is optimised for size it would be so too.
    #[inline(never)]
    fn process(&mut self, downlink: &Frame, tables: &Tables) -> VehicleOutput {
        let heard = self.detector.listen(downlink);
        let event = heard.and_then(|heard| self.react(&heard, tables));
        let uplink = self.transmit(tables);
        VehicleOutput {
            uplink: uplink.unwrap_or([0; FRAME_SAMPLES]),
            event,
            transmitting: uplink.is_some(),
            modem_heard: self.detector.modem_heard(),
        }
    }

    fn react(&mut self, heard: &Heard, tables: &Tables) -> Option<VehicleEvent> {
        let reading = heard.reading.filter(|_| heard.in_step > 0)?;
        let Some(transfer) = &mut self.transfer else {
            return is_request(heard, reading).then(|| self.start(tables))?;
        };
        match (reading.message, transfer.phase) {
            (Control::AlAck(ack), _) if heard.repeats >= 3 || heard.reliable_repeats >= 2 => {
                self.transfer = None;
                Some(VehicleEvent::AlAck(ack))
            }
            (_, Phase::Confirmed) => is_request(heard, reading).then(|| self.start(tables))?,
            (Control::Ack, _) if heard.repeats >= 3 || (heard.repeats == 2 && reading.reliable) => {
                transfer.phase = Phase::Confirmed;
                Some(VehicleEvent::LinkAck)
            }
            _ => {
                transfer.follow(reading);
                None
            }
        }
    }

    fn start(&mut self, tables: &Tables) -> Option<VehicleEvent> {
        let msd = self.next_msd?;
        self.push = None;
        self.transfer = Some(Transfer {
            codeword: Codeword::new(&msd, tables),
            phase: Phase::BEGINNING,
            mode: Mode::Fast,
            shift: 0,
            nacks: 0,
        });
        Some(VehicleEvent::Started(msd))
    }

    fn transmit(&mut self, tables: &Tables) -> Option<Frame> {
        if let Some(next) = &mut self.push {
            let frame = from_fn(|index| Control::Push.sample(*next + index));
            *next = (*next + FRAME_SAMPLES) % MESSAGE_SAMPLES;
            return Some(frame);
        }
        let given_up = Phase::Exhausted {
            silent: PATIENCE_FRAMES,
        };
        self.transfer.take_if(|transfer| transfer.phase == given_up);
        self.transfer.as_mut()?.transmit(tables)
    }
}

fn is_request(heard: &Heard, reading: Reading) -> bool {
    let repeats_needed = if reading.reliable {
        2
    } else {
        DOUBTFUL_STARTS + 1
    };
    reading.message == Control::Start
        && heard.in_step >= MESSAGES_TO_LOCK
        && heard.repeats >= repeats_needed
}

impl Transfer {
    /// Takes a message that does not end the transfer.
    fn follow(&mut self, reading: Reading) {
        let is_start = reading.message == Control::Start;
        if reading.message == Control::Nack {
            self.nacks = self.nacks.saturating_add(1);
        }
        let restart = match &mut self.phase {
            Phase::Sending { sent, starts } => {
                if reading.reliable {
                    let counts = is_start && *sent >= IN_FLIGHT_SAMPLES;
                    *starts = if counts { *starts + 1 } else { 0 };
                }
                *starts >= STARTS_TO_RESTART
            }
            Phase::Exhausted { silent } => {
                *silent = 0;
                is_start && reading.reliable
            }
            Phase::Confirmed => false,
        };
        if restart {
            self.phase = Phase::BEGINNING;
            self.shift = (self.shift + RESTART_SHIFT) % FRAME_SAMPLES;
            if self.nacks >= NACKS_FOR_ROBUST {
                self.mode = Mode::Robust;
            }
        }
    }

    fn transmit(&mut self, tables: &Tables) -> Option<Frame> {
        let sent = match &mut self.phase {
            Phase::Sending { sent, .. } => sent,
            Phase::Exhausted { silent } => {
                *silent += 1;
                return None;
            }
            Phase::Confirmed => return None,
        };
        let symbol = |version, number| self.codeword.symbol(tables, version, number);
        let frame = from_fn(|index| {
            let index = (*sent + index).checked_sub(self.shift);
            index.map_or(0, |index| self.mode.uplink_sample(index, symbol))
        });
        *sent += FRAME_SAMPLES;
        // A version ends in more silence than any shift.
        if *sent >= SYNC_SAMPLES + VERSIONS * self.mode.version_samples() {
            self.phase = Phase::Exhausted { silent: 0 };
        }
        Some(frame)
    }
}
