//! The audio's main thread: obeys the unit, and passes frames between the devices and the mixer.
//!
//! Each frame from the line makes exactly one for it, so the modem runs on the line's own clock.
//! While the line gives none, the system's clock stands in.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, SyncSender};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use eracall_unit::Event;
use eracall_unit::ports::audio::{AudioCommand, AudioEvent, Prompt, Route};
use eracall_unit::ports::health::Component;
use eracall_unit::ports::transfer::TransferCommand;

use super::cabin::Cabin;
use super::device::{Address, Condition, Device, Role};
use super::elastic::Elastic;
use super::engine::Inband;
use super::frame::{FRAME_TIME, Frame, Outgoing, SILENCE, frames_in};
use super::mixer::{Inputs, Mixer};
use super::priority::Background;
use super::probe::LineProbe;
use super::prompts::{Library, tones};
use super::settings::{InbandSettings, Settings};
use super::watch::{Need, Watch};
use crate::events::Events;
use crate::threads::lock;

/// A line that is late by this much more than the playback's lead has stopped.
const LINE_STALL: Duration = Duration::from_millis(120);
/// Failed devices are tried again this often while nothing else happens.
const RETEST: Duration = Duration::from_secs(30);
/// The most that a sound waits between the mixer and the speaker's buffer.
const SPEAKER_QUEUE_MS: u32 = 120;

#[expect(clippy::large_enum_variant, reason = "nearly all are frames")]
pub enum Message {
    Audio(AudioCommand),
    Transfer(TransferCommand),
    Downlink(Frame),
    Loaded(Prompt, Vec<i16>),
    Exit,
}

pub struct Switchboard {
    settings: Settings,
    events: Events,
    messages: Sender<Message>,
    background: Background,
    mixer: Mixer,
    cabin: Cabin,
    inband: Inband,
    probe: Option<LineProbe>,
    line: Watch,
    microphone: Watch,
    speaker: Watch,
    to_line: SyncSender<Outgoing>,
    from_microphone: Arc<Mutex<Elastic>>,
    to_speaker: Arc<Mutex<Elastic>>,
    /// The call is known to be up, so the line ought to work.
    connected: bool,
    /// When to go on without the line.
    next_tick: Instant,
}

impl Switchboard {
    pub fn new(
        settings: Settings,
        inband: InbandSettings,
        events: Events,
        messages: Sender<Message>,
    ) -> Self {
        let background = Background::new();
        let (to_line, uplink) = mpsc::sync_channel(frames_in(500));
        let (from_microphone, to_speaker) = (Arc::default(), Arc::default());
        let downlink = messages.clone();
        let deliver = Box::new(move |frame| drop(downlink.send(Message::Downlink(frame))));

        let pcm = |name: &Option<String>| name.clone().map(Address::Alsa);
        let tty = || settings.line_tty.clone().map(Address::Tty);
        let watch = |component, devices: Vec<(Option<Address>, Role)>| {
            let spawn =
                |(address, role): (Option<_>, _)| Some(Device::spawn(address?, role, &settings));
            let devices = devices.into_iter().filter_map(spawn).collect();
            Watch::new(component, devices, events.clone())
        };
        let line = vec![
            (
                tty().or(pcm(&settings.line_capture)),
                Role::LineCapture(deliver),
            ),
            (
                tty().or(pcm(&settings.line_playback)),
                Role::LinePlayback(uplink),
            ),
        ];
        let microphone = Role::Microphone(Arc::clone(&from_microphone));
        let speaker = Role::Speaker(Arc::clone(&to_speaker));
        Self {
            line: watch(Component::LineAudio, line),
            microphone: watch(
                Component::Microphone,
                vec![(pcm(&settings.microphone), microphone)],
            ),
            speaker: watch(Component::Speaker, vec![(pcm(&settings.speaker), speaker)]),
            mixer: Mixer::new(),
            cabin: Cabin::new(frames_in(settings.buffer_ms + SPEAKER_QUEUE_MS)),
            inband: Inband::new(inband, &settings, background.clone(), events.clone()),
            probe: None,
            connected: false,
            next_tick: Instant::now(),
            settings,
            events,
            messages,
            background,
            to_line,
            from_microphone,
            to_speaker,
        }
    }

    pub fn run(mut self, inbox: &Receiver<Message>) {
        self.self_test();
        loop {
            self.update_devices();
            let busy = self.is_busy();
            let wait = if busy {
                self.next_tick.saturating_duration_since(Instant::now())
            } else if self.testable().any(|watch| watch.has_fault()) {
                RETEST
            } else {
                Duration::MAX
            };
            let message = inbox.recv_timeout(wait);
            if !busy {
                self.next_tick = Instant::now();
                *lock(&self.from_microphone) = Elastic::default();
            }
            match message {
                Ok(Message::Audio(command)) => self.obey(command),
                Ok(Message::Transfer(command)) => {
                    self.connected |= command == TransferCommand::Invite;
                    self.inband.command(command);
                }
                Ok(Message::Downlink(frame)) => self.line_tick(&frame),
                Ok(Message::Loaded(prompt, sound)) => self.cabin.loaded(prompt, sound),
                Ok(Message::Exit) | Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) if busy => self.clock_tick(),
                Err(RecvTimeoutError::Timeout) => self
                    .testable()
                    .filter(|watch| watch.has_fault())
                    .for_each(Watch::test),
            }
        }
    }

    fn obey(&mut self, command: AudioCommand) {
        match command {
            AudioCommand::Route(route) => {
                self.mixer.set_route(route);
                match route {
                    Route::Closed => {
                        (self.connected, self.probe) = (false, None);
                        self.next_tick = Instant::now();
                    }
                    Route::Data => {}
                    Route::Voice => self.connected = true,
                }
            }
            AudioCommand::Play(prompt) => self.play(prompt),
            AudioCommand::Levels {
                microphone,
                speaker,
            } => self.mixer.set_levels(microphone, speaker),
            AudioCommand::RecordAndReplay => self.cabin.record_and_replay(),
            AudioCommand::SelfTest => self.self_test(),
            AudioCommand::ProbeLine => {
                self.probe = Some(LineProbe::new(frames_in(self.settings.buffer_ms)));
            }
        }
    }

    fn play(&mut self, prompt: Prompt) {
        self.cabin.play(prompt);
        let Some(library) = self.library() else {
            return self.cabin.loaded(prompt, Vec::new());
        };
        let messages = self.messages.clone();
        self.background.run("prompt", move || {
            let sound = library.read(prompt).unwrap_or_else(|error| {
                tracing::debug!("playing tones in place of {error}");
                tones(prompt)
            });
            let _ = messages.send(Message::Loaded(prompt, sound));
        });
    }

    fn self_test(&mut self) {
        if self.in_call() {
            return;
        }
        self.testable().for_each(Watch::test);
        self.inband.check();
        if let Some(library) = self.library() {
            let events = self.events.clone();
            self.background.run("prompt-check", move || {
                events.health(Component::Prompts, library.check());
            });
        }
    }

    fn line_tick(&mut self, downlink: &Frame) {
        if self.in_call() {
            if self.probe.take_if(|probe| probe.hears(downlink)).is_some() {
                self.events.send(Event::Audio(AudioEvent::FarEndHeard));
            }
            let lead = Duration::from_millis(self.settings.buffer_ms.into());
            let uplink_open = matches!(self.line.condition(), Condition::Open(1..));
            let modem = self.inband.process(downlink, uplink_open);
            self.mix(downlink, modem);
            self.next_tick = Instant::now() + lead + LINE_STALL;
        }
    }

    fn clock_tick(&mut self) {
        let now = Instant::now();
        // Short delays are made up for, so that the pace holds; a suspend is not.
        if now > self.next_tick + LINE_STALL {
            self.next_tick = now;
        }
        self.next_tick += FRAME_TIME;
        self.mix(&SILENCE, None);
    }

    fn mix(&mut self, downlink: &Frame, modem: Option<Frame>) {
        let microphone = &lock(&self.from_microphone).pull();
        let conditions = (self.microphone.condition(), self.speaker.condition());
        let (prompt, event) = self.cabin.tick(microphone, &conditions.0, &conditions.1);
        if let Some(event) = event {
            self.events.send(Event::Audio(event));
        }
        let outputs = self.mixer.mix(Inputs {
            downlink,
            microphone,
            prompt: &prompt,
            modem,
        });
        lock(&self.to_speaker).push(&outputs.speaker);
        // The queue is full only while the line's playback is closed or stuck.
        let _ = self.to_line.try_send(outputs.uplink);
    }

    fn update_devices(&mut self) {
        let in_call = self.in_call();
        // The cabin's devices open with the line, so that the voice is there the moment it may be.
        let need = |wanted| {
            if in_call || wanted {
                Need::Now
            } else {
                Need::Nothing
            }
        };
        self.microphone.update(need(self.cabin.wants_microphone()));
        self.speaker.update(need(self.cabin.wants_speaker()));
        self.line.update(if in_call && !self.connected {
            Need::Soon
        } else {
            need(false)
        });
    }

    /// The components that can be tested outside a call.
    fn testable(&mut self) -> impl Iterator<Item = &mut Watch> {
        let line = (!self.settings.line_only_in_call).then_some(&mut self.line);
        [&mut self.microphone, &mut self.speaker]
            .into_iter()
            .chain(line)
    }

    /// `None` if there is no speaker to play prompts on.
    fn library(&self) -> Option<Library> {
        let directory = self.settings.prompts.join(&self.settings.language);
        self.settings.speaker.as_ref().map(|_| Library(directory))
    }

    fn in_call(&self) -> bool {
        self.mixer.route() != Route::Closed
    }

    fn is_busy(&mut self) -> bool {
        self.in_call()
            || self.cabin.wants_speaker()
            || self.testable().any(|watch| watch.is_testing())
    }
}
