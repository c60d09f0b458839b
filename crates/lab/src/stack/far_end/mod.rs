//! All that lies beyond the module: the network, the answering point and the platform.

mod audio;
mod desk;
mod module_modem;
mod tone;

use std::cell::Cell;
use std::collections::VecDeque;
use std::path::Path;
use std::rc::Rc;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use anyhow::Result;
use serde::Deserialize;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::{Instant, sleep_until};

use super::evidence::Collector;
use super::observation::{Lane, Seen, Via};
use super::process::Sandbox;
use super::setup::Setup;
use crate::capture::Recorder;
use crate::module::{self, Control, Module};
use crate::platform::{self, Platform};
use audio::Order;
pub use audio::{Threads, WAV_FORMAT};

/// Whom call-backs and the platform's SMS come from. Country code 999 is not assigned.
pub const OPERATOR_NUMBER: &str = "+99900000112";
const TIME_TO_RING: Duration = Duration::from_millis(300);
const TIME_TO_ANSWER: Duration = Duration::from_millis(800);

/// What the answering point does with a call.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
pub enum Behaviour {
    /// Takes the MSD, acknowledges it and talks
    #[default]
    Answers,
    /// Answers and talks, but has no in-band modem
    Silent,
    /// Is always busy
    Busy,
    /// Loses the first call in mid-transfer, and answers the next
    Drops,
    /// Never answers
    Rings,
    /// Takes the MSD, and tells the unit to hang up
    ClearsDown,
}

#[derive(Clone)]
pub struct FarEnd {
    pub module: Module,
    pub platform: Platform,
    behaviour: Rc<Cell<Behaviour>>,
    audio: mpsc::Sender<Order>,
    collector: Collector,
}

impl FarEnd {
    pub async fn start(
        sandbox: &Arc<Sandbox>,
        setup: &Setup,
        collector: &Collector,
        capture: Option<&Path>,
    ) -> Result<(Self, Threads)> {
        let (module, observations) = Module::start(&sandbox.directory)?;
        for control in &setup.module {
            module.control(control.clone());
        }
        let options = platform::Options {
            behaviour: setup.platform.clone(),
            recorder: capture.map(Recorder::create).transpose()?,
            ..Default::default()
        };
        let (platform, events) = Platform::start(options).await?;
        let (threads, audio) = Threads::start(
            sandbox,
            setup.line.clone(),
            setup.seed,
            module.clone(),
            collector,
        )?;
        let behaviour = Rc::new(Cell::new(setup.psap));
        let far_end = Self {
            module,
            platform,
            behaviour,
            audio,
            collector: collector.clone(),
        };
        tokio::task::spawn_local(far_end.clone().follow_module(observations));
        tokio::task::spawn_local(far_end.clone().follow_platform(events));
        Ok((far_end, threads))
    }

    /// For the calls to come.
    pub fn set_behaviour(&self, behaviour: Behaviour) {
        self.behaviour.set(behaviour);
    }

    pub fn request_msd(&self, clear_down: bool) {
        self.order(Order::Request { clear_down });
    }

    pub fn hang_up(&self) {
        self.collector
            .timeline
            .note(Lane::AnsweringPoint, "hangs up");
        self.module.control(Control::HangUp);
    }

    pub fn call_back(&self) {
        self.collector
            .timeline
            .note(Lane::AnsweringPoint, "calls back");
        self.module.control(Control::Ring(OPERATOR_NUMBER.into()));
    }

    /// Returns the command's identifier, which its confirmation will carry.
    pub fn command_by_sms(&self, order: &platform::Order) -> Result<u32> {
        let (identifier, data) = self.platform.sms(order)?;
        self.collector.sms_to_unit(&data);
        self.module.control(Control::DeliverSms {
            sender: OPERATOR_NUMBER.into(),
            data,
        });
        Ok(identifier)
    }

    fn order(&self, order: Order) {
        let _ = self.audio.send(order);
    }

    async fn follow_module(self, mut observations: UnboundedReceiver<module::Observation>) {
        let mut call = Call::default();
        loop {
            let next_reply = call.replies.front().map(|(at, _)| *at);
            tokio::select! {
                // A call that has ended must not be answered.
                biased;
                observation = observations.recv() => {
                    let Some(module::Observation { at, seen }) = observation else { return };
                    if let Some(seen) = self.react(seen, &mut call) {
                        self.collector.timeline.record_at(at, Lane::Module, seen);
                    }
                }
                () = sleep_until(next_reply.unwrap_or_else(Instant::now)), if next_reply.is_some() => {
                    if let Some((_, reply)) = call.replies.pop_front() {
                        self.module.control(reply);
                    }
                }
            }
        }
    }

    /// Plays the network's part, and returns what belongs in the timeline.
    fn react(&self, seen: module::Seen, call: &mut Call) -> Option<Seen> {
        Some(match seen {
            module::Seen::Dial { number, category } => {
                let after = |delay, reply| (Instant::now() + delay, reply);
                call.replies = match self.behaviour.get() {
                    Behaviour::Busy => [after(TIME_TO_RING, Control::Busy)].into(),
                    Behaviour::Rings => [after(TIME_TO_RING, Control::Alert)].into(),
                    _ => [
                        after(TIME_TO_RING, Control::Alert),
                        after(TIME_TO_ANSWER, Control::Answer),
                    ]
                    .into(),
                };
                Seen::Dial { number, category }
            }
            module::Seen::DialRefused { number, category } => {
                Seen::DialRefused { number, category }
            }
            module::Seen::Answered => {
                call.incoming = true;
                return None;
            }
            module::Seen::Connected => {
                let behaviour = self.behaviour.get();
                if behaviour == Behaviour::Drops {
                    self.behaviour.set(Behaviour::Answers);
                }
                self.order(Order::Connect {
                    behaviour,
                    is_call_back: call.incoming,
                });
                Seen::Connected {
                    incoming: call.incoming,
                }
            }
            module::Seen::Ended { by_unit } => {
                *call = Call::default();
                self.order(Order::Disconnect);
                Seen::Ended { by_unit }
            }
            module::Seen::Sms { number, data } => {
                // What it holds, or why it cannot be read, comes on the platform's stream.
                let _ = self.platform.handle_sms(&data);
                Seen::Sms {
                    number,
                    hex: hex::encode(data),
                }
            }
            module::Seen::MsdLoaded(msd) => {
                self.order(Order::LoadModule(msd));
                return None;
            }
            module::Seen::MsdPushed => {
                self.order(Order::PushModule);
                return None;
            }
            module::Seen::Dtmf(digit) => Seen::Dtmf {
                digit: digit.into(),
            },
            module::Seen::SmsDeleted => Seen::SmsDeleted,
            module::Seen::Radio(on) => Seen::Radio { on },
            module::Seen::Registered(on) => Seen::Registered { on },
            module::Seen::Data(apn) => Seen::Data { apn },
            module::Seen::Pin { accepted } => Seen::Pin { accepted },
        })
    }

    async fn follow_platform(self, mut events: UnboundedReceiver<platform::Event>) {
        while let Some(event) = events.recv().await {
            if let platform::Event::Msd { via, msd } = &event {
                let via = if matches!(via, platform::Via::Sms) {
                    Via::Sms
                } else {
                    Via::Tcp
                };
                self.collector
                    .timeline
                    .record(Lane::AnsweringPoint, Seen::msd(via, msd));
                continue;
            }
            let detail = event.to_json();
            let text = |value: &serde_json::Value| value.as_str().unwrap_or_default().to_owned();
            let subrecords = detail["subrecords"].as_array().into_iter().flatten();
            let subrecords = subrecords
                .map(|subrecord| text(&subrecord["name"]))
                .collect();
            let seen = Seen::Platform {
                event: text(&detail["event"]),
                subrecords,
                detail,
            };
            self.collector.timeline.record(Lane::Platform, seen);
        }
    }
}

/// The call that the module is in.
#[derive(Default)]
struct Call {
    incoming: bool,
    /// What the network is still to do about it, and when.
    replies: VecDeque<(Instant, Control)>,
}
