//! The answering point during one call: its modem, its timers (EN 16062) and its operator.

use std::sync::Arc;

use eracall_inband::{
    AlAck, AnsweringCommand, AnsweringEvent, AnsweringPoint, FRAME_SAMPLES, Frame, Tables,
};

use super::tone;
use crate::observation::{Seen, Via};
use crate::stack::setup::Behaviour;

/// What the operator says, without a pause.
pub const OPERATOR_HZ: u32 = 1150;
pub const FRAMES_PER_SECOND: u32 = 50;
/// T4: with no invitation by then, the call goes to the operator.
const INVITATION_WAIT: u32 = 5 * FRAMES_PER_SECOND;
/// T8: the longest wait for an MSD that was asked for.
const MSD_WAIT: u32 = 20 * FRAMES_PER_SECOND;
/// From the request. The unit is sending by then, and no MSD can be complete.
const MID_TRANSFER: u32 = 3 * FRAMES_PER_SECOND / 2;
/// Between the modem's last signal and the operator's first word.
const PAUSE: u32 = FRAMES_PER_SECOND / 5;

/// What a frame led to.
pub enum Outcome {
    Seen(Seen),
    /// The network is to lose the call now.
    Drop,
}

pub struct Desk {
    behaviour: Behaviour,
    modem: Box<AnsweringPoint<Arc<Tables>>>,
    /// Frames since the request that is still open.
    transfer: Option<u32>,
    acknowledgement: AlAck,
    frames_until_speech: u32,
    speech: Frame,
    pub outcomes: Vec<Outcome>,
}

impl Desk {
    pub fn new(behaviour: Behaviour, is_call_back: bool, tables: Arc<Tables>) -> Self {
        let expects_invitation = !is_call_back && behaviour != Behaviour::Silent;
        Self {
            behaviour,
            modem: Box::new(AnsweringPoint::new(tables)),
            transfer: None,
            acknowledgement: AlAck::POSITIVE,
            frames_until_speech: if expects_invitation {
                INVITATION_WAIT
            } else {
                PAUSE
            },
            speech: tone::hum(OPERATOR_HZ),
            outcomes: Vec::new(),
        }
    }

    /// Asks for an MSD. The acknowledgement is also the only way to tell a unit to clear down.
    pub fn request(&mut self, clear_down: bool) {
        self.modem.command(AnsweringCommand::Request);
        self.transfer = Some(0);
        self.acknowledgement = if clear_down {
            AlAck::CLEAR_DOWN
        } else {
            AlAck::POSITIVE
        };
        self.report("request");
    }

    /// Takes a frame of the uplink and gives one of the downlink.
    pub fn process(&mut self, uplink: &Frame) -> Frame {
        let output = self.modem.process(uplink);
        match output.event {
            Some(AnsweringEvent::Invited) if self.behaviour != Behaviour::Silent => {
                self.report("invitation");
                self.request(self.behaviour == Behaviour::ClearsDown);
            }
            Some(AnsweringEvent::Received(msd)) if self.behaviour != Behaviour::Drops => {
                self.outcomes
                    .push(Outcome::Seen(Seen::msd(Via::Inband, msd.as_bytes())));
                self.modem
                    .command(AnsweringCommand::Acknowledge(self.acknowledgement));
                self.report(if self.acknowledgement.clear_down() {
                    "clear_down"
                } else {
                    "al_ack"
                });
                self.transfer = None;
            }
            _ => {}
        }
        self.transfer = self.transfer.map(|frames| frames + 1);
        match self.transfer {
            Some(MID_TRANSFER) if self.behaviour == Behaviour::Drops => {
                self.outcomes.push(Outcome::Drop)
            }
            Some(MSD_WAIT) => {
                self.modem.command(AnsweringCommand::Reset);
                self.transfer = None;
                self.report("timeout");
            }
            _ => {}
        }
        if output.transmitting || self.transfer.is_some() {
            self.frames_until_speech = PAUSE;
            return output.downlink;
        }
        self.frames_until_speech = self.frames_until_speech.saturating_sub(1);
        if self.frames_until_speech == 0 {
            self.speech
        } else {
            [0; FRAME_SAMPLES]
        }
    }

    fn report(&mut self, message: &str) {
        self.outcomes.push(Outcome::Seen(Seen::Inband {
            message: message.into(),
        }));
    }
}
