//! The two threads that the sound server paces: one carries the call, one sits in the cabin.

use std::fs::File;
use std::io::{self, BufWriter};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result};
use eracall_inband::{FRAME_SAMPLES, Frame, ModemDetector, SAMPLE_RATE, Tables};

use super::desk::{Desk, FRAMES_PER_SECOND, OPERATOR_HZ, Outcome};
use super::module_modem::ModuleModem;
use super::tone::Ear;
use crate::line::{self, Line};
use crate::module::{Control, Module};
use crate::observation::{Lane, Listener, Seen, Timeline};
use crate::stack::evidence::Collector;
use crate::stack::priority;
use crate::stack::process::{POLL_INTERVAL, Sandbox};
use crate::stack::setup::Behaviour;
use crate::stack::sound::{self, Downlink, Tap};

pub const WAV_FORMAT: hound::WavSpec = hound::WavSpec {
    channels: 1,
    sample_rate: SAMPLE_RATE,
    bits_per_sample: 16,
    sample_format: hound::SampleFormat::Int,
};
const SILENCE: Frame = [0; FRAME_SAMPLES];
/// 3GPP TS 24.008, 10.5.4.11.
const TEMPORARY_FAILURE: u8 = 41;

pub enum Order {
    Connect {
        behaviour: Behaviour,
        is_call_back: bool,
    },
    Disconnect,
    Request {
        clear_down: bool,
    },
    LoadModule(Vec<u8>),
    PushModule,
}

#[derive(Default)]
struct Flags {
    cabin_hears: AtomicBool,
    stopping: AtomicBool,
}

pub struct Threads {
    flags: Arc<Flags>,
    handles: [JoinHandle<()>; 2],
}

impl Threads {
    pub fn start(
        sandbox: &Arc<Sandbox>,
        settings: line::Settings,
        seed: u64,
        module: Module,
        collector: &Collector,
    ) -> Result<(Self, mpsc::Sender<Order>)> {
        let (sender, orders) = mpsc::channel();
        let flags = Arc::<Flags>::default();
        let tables = Arc::new(Tables::stand_in());
        let mut exchange = Exchange {
            orders,
            settings,
            random: fastrand::Rng::with_seed(seed),
            module_modem: ModuleModem::new(module.clone(), tables.clone()),
            module,
            tables,
            call: None,
            collector: collector.clone(),
            recorders: [
                Recorder::new(sandbox, sound::UPLINK)?,
                Recorder::new(sandbox, sound::DOWNLINK)?,
            ],
            flags: flags.clone(),
        };
        let mut cabin = Cabin {
            recorder: Recorder::new(sandbox, sound::SPEAKER)?,
            flags: flags.clone(),
            timeline: collector.timeline.clone(),
        };
        let handles = [
            persist(sandbox, &flags, move |sandbox| exchange.run(sandbox)),
            persist(sandbox, &flags, move |sandbox| cabin.run(sandbox)),
        ];
        Ok((Self { flags, handles }, sender))
    }

    /// Completes the recordings. The sound server must have been stopped.
    pub async fn finish(self) {
        self.flags.stopping.store(true, Ordering::Relaxed);
        // Not `join`: a server that was only half started is killed by a task of this runtime.
        while !self.handles.iter().all(JoinHandle::is_finished) {
            tokio::time::sleep(POLL_INTERVAL / 5).await;
        }
    }
}

/// Runs `session` again whenever it loses the sound server, which a scenario may stop and start.
fn persist(
    sandbox: &Arc<Sandbox>,
    flags: &Arc<Flags>,
    mut session: impl FnMut(&Sandbox) -> io::Result<()> + Send + 'static,
) -> JoinHandle<()> {
    let (sandbox, flags) = (sandbox.clone(), flags.clone());
    thread::spawn(move || {
        priority::raise_this_thread();
        while !flags.stopping.load(Ordering::Relaxed) {
            let _ = session(&sandbox);
            flags.cabin_hears.store(false, Ordering::Relaxed);
            thread::sleep(POLL_INTERVAL);
        }
    })
}

/// The network's part: it joins the module's audio to the answering point's, through the codec.
struct Exchange {
    orders: mpsc::Receiver<Order>,
    settings: line::Settings,
    random: fastrand::Rng,
    module: Module,
    module_modem: ModuleModem,
    tables: Arc<Tables>,
    call: Option<Call>,
    /// What the answering point hears, and what the unit hears.
    recorders: [Recorder; 2],
    collector: Collector,
    flags: Arc<Flags>,
}

struct Call {
    desk: Desk,
    uplink: Line,
    downlink: Line,
    last_downlink: Frame,
    ear: Ear,
    voice: bool,
}

impl Exchange {
    fn run(&mut self, sandbox: &Sandbox) -> io::Result<()> {
        let mut uplink = Tap::open(sandbox, sound::UPLINK)?;
        let mut downlink = Downlink::open(sandbox)?;
        let mut frames_to_flush = 0;
        loop {
            let from_unit = uplink.read()?;
            while let Ok(order) = self.orders.try_recv() {
                self.obey(order);
            }
            let frames = self.carry(&from_unit);
            // The downlink runs dry between calls, and so sheds any delay that it has gathered.
            frames_to_flush = if frames.is_some() {
                FRAMES_PER_SECOND / 4
            } else {
                frames_to_flush.max(1) - 1
            };
            let frames = frames.unwrap_or([SILENCE; 2]);
            if frames_to_flush > 0 {
                downlink.write(&frames[1])?;
            }
            for (recorder, frame) in self.recorders.iter_mut().zip(&frames) {
                recorder.write(frame);
            }
        }
    }

    fn obey(&mut self, order: Order) {
        match order {
            Order::Connect {
                behaviour,
                is_call_back,
            } => {
                self.collector.call_begins();
                self.call = Some(Call {
                    desk: Desk::new(behaviour, is_call_back, self.tables.clone()),
                    uplink: Line::new(&self.settings, self.random.u64(..)),
                    downlink: Line::new(&self.settings, self.random.u64(..)),
                    last_downlink: SILENCE,
                    ear: Ear::new(sound::OCCUPANT_HZ),
                    voice: false,
                });
            }
            Order::Disconnect => {
                self.call = None;
                self.module_modem.end_call();
            }
            Order::Request { clear_down } => {
                if let Some(call) = &mut self.call {
                    call.desk.request(clear_down);
                }
            }
            Order::LoadModule(msd) => self.module_modem.load(&msd),
            Order::PushModule => self.module_modem.invite(),
        }
    }

    /// During a call: the frames that the answering point and the unit hear.
    fn carry(&mut self, from_unit: &Frame) -> Option<[Frame; 2]> {
        let call = self.call.as_mut()?;
        let sent = self
            .module_modem
            .process(&call.last_downlink)
            .unwrap_or(*from_unit);
        let heard = call.uplink.carry(&sent);
        call.last_downlink = call.downlink.carry(&call.desk.process(&heard));

        let record = |seen| self.collector.timeline.record(Lane::AnsweringPoint, seen);
        for outcome in call.desk.outcomes.drain(..) {
            match outcome {
                Outcome::Seen(seen) => record(seen),
                Outcome::Drop => self.module.control(Control::Drop(TEMPORARY_FAILURE)),
            }
        }
        if call.ear.listen(&heard) {
            record(Seen::Heard {
                at: Listener::AnsweringPoint,
            });
        }
        let voice = call.ear.hears && self.flags.cabin_hears.load(Ordering::Relaxed);
        if voice && !call.voice {
            record(Seen::Voice);
        }
        call.voice = voice;
        let frames = [heard, call.last_downlink];
        self.collector.frames(&frames);
        Some(frames)
    }
}

struct Cabin {
    recorder: Recorder,
    flags: Arc<Flags>,
    timeline: Timeline,
}

impl Cabin {
    fn run(&mut self, sandbox: &Sandbox) -> io::Result<()> {
        let mut speaker = Tap::open(sandbox, sound::SPEAKER)?;
        let mut ear = Ear::new(OPERATOR_HZ);
        let (mut detector, mut heard_modem) = (ModemDetector::new(), false);
        loop {
            let frame = speaker.read()?;
            if ear.listen(&frame) {
                self.timeline.record(
                    Lane::Vehicle,
                    Seen::Heard {
                        at: Listener::Cabin,
                    },
                );
            }
            self.flags.cabin_hears.store(ear.hears, Ordering::Relaxed);
            let hears_modem = detector.process(&frame);
            if hears_modem && !heard_modem {
                self.timeline.record(Lane::Vehicle, Seen::ModemTones);
            }
            heard_modem = hears_modem;
            self.recorder.write(&frame);
        }
    }
}

/// `NAME.wav` in the `--out` folder, if there is one.
struct Recorder(Option<hound::WavWriter<BufWriter<File>>>);

impl Recorder {
    fn new(sandbox: &Sandbox, name: &str) -> Result<Self> {
        let Some(out) = &sandbox.out else {
            return Ok(Self(None));
        };
        let path = out.join(format!("{name}.wav"));
        let writer = hound::WavWriter::create(&path, WAV_FORMAT);
        Ok(Self(Some(writer.with_context(|| {
            format!("cannot write {}", path.display())
        })?)))
    }

    /// A recording that is full, or has filled the disk, ends; the call goes on.
    fn write(&mut self, frame: &Frame) {
        const MOST_SAMPLES: u32 = 24 * 3600 * SAMPLE_RATE;
        self.0.take_if(|writer| {
            writer.len() >= MOST_SAMPLES
                || frame
                    .iter()
                    .any(|sample| writer.write_sample(*sample).is_err())
        });
    }
}
