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
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::time::{Instant, sleep_until};

use super::bus;
use super::evidence::Collector;
use super::process::Sandbox;
use super::setup::{Behaviour, Setup};
use crate::capture::Recorder;
use crate::module::{Control, Module, News};
use crate::observation::{Lane, Seen, Via};
use crate::platform::{self, Platform};
use audio::Order;
pub use audio::{Threads, WAV_FORMAT};

/// Whom call-backs and the platform's SMS come from. Country code 999 is not assigned.
pub const OPERATOR_NUMBER: &str = "+99900000112";
const TIME_TO_RING: Duration = Duration::from_millis(300);
const TIME_TO_ANSWER: Duration = Duration::from_millis(800);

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
        let (module, news) = Module::start(&sandbox.directory)?;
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
        tokio::task::spawn_local(far_end.clone().follow_module(sandbox.clone(), news));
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

    async fn follow_module(self, sandbox: Arc<Sandbox>, mut news: UnboundedReceiver<News>) {
        let mut replies = Replies::new();
        loop {
            let next_reply = replies.front().map(|(at, _)| *at);
            tokio::select! {
                // A call that has ended must not be answered.
                biased;
                news = news.recv() => match news {
                    None => return,
                    Some(News::MsdLoaded(msd)) => self.order(Order::LoadModule(msd)),
                    Some(News::MsdPushed) => self.order(Order::PushModule),
                    // It fails for a module that has gone, after ModemManager has let go of it.
                    Some(News::Replugged) => _ = bus::announce_module(&sandbox, &self.module).await,
                    Some(News::Seen(at, seen)) => {
                        self.react(&seen, &mut replies);
                        self.collector.timeline.record_at(at, Lane::Module, seen);
                    }
                },
                () = sleep_until(next_reply.unwrap_or_else(Instant::now)), if next_reply.is_some() => {
                    if let Some((_, reply)) = replies.pop_front() {
                        self.module.control(reply);
                    }
                }
            }
        }
    }

    /// Plays the network's part.
    fn react(&self, seen: &Seen, replies: &mut Replies) {
        match seen {
            Seen::Dial { .. } => {
                let after = |delay, reply| (Instant::now() + delay, reply);
                *replies = match self.behaviour.get() {
                    Behaviour::Busy => [after(TIME_TO_RING, Control::Busy)].into(),
                    Behaviour::Rings => [after(TIME_TO_RING, Control::Alert)].into(),
                    _ => [
                        after(TIME_TO_RING, Control::Alert),
                        after(TIME_TO_ANSWER, Control::Answer),
                    ]
                    .into(),
                };
            }
            Seen::Connected { incoming } => {
                let behaviour = self.behaviour.get();
                if behaviour == Behaviour::Drops {
                    self.behaviour.set(Behaviour::Answers);
                }
                self.order(Order::Connect {
                    behaviour,
                    is_call_back: *incoming,
                });
            }
            Seen::Ended { .. } => {
                replies.clear();
                self.order(Order::Disconnect);
            }
            Seen::Sms { hex, .. } => {
                // What it holds, or why it cannot be read, comes on the platform's stream.
                let _ = (self.platform).handle_sms(&hex::decode(hex).unwrap_or_default());
            }
            _ => {}
        }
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

/// What the network is still to do about the call, and when.
type Replies = VecDeque<(Instant, Control)>;
