//! The whole adapter, with its threads, on a pty and on alsa-lib.

use std::fs::File;
use std::io::{Read as _, Write as _};
use std::thread;

use eracall_unit::Event;
use eracall_unit::ports::audio::{AudioEvent, Prompt, Route};
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::modem::CallId;
use eracall_unit::ports::transfer::TransferEvent;

use super::frame::{FRAME_SAMPLES, Frame, RATE, SILENCE, frames_in};
use super::sound_server::{Listener, OCCUPANT_HZ, stall, with_sound_server};
use super::testing::{Operator, amplitude, note};
use super::*;
use crate::events::{self, Inbox};
use crate::testing::{eventually, pending, pty, wait_for};

fn start(settings: &str) -> (Handle, Inbox) {
    let (events, inbox) = events::channel();
    let settings = format!("realtime_priority = 0\nprompts = '/nonexistent'\n{settings}");
    let inband = toml::from_str("allow_stand_in_tables = true").unwrap();
    (
        spawn(toml::from_str(&settings).unwrap(), inband, events),
        inbox,
    )
}

fn health(inbox: &mut Inbox, wanted: Component) -> Health {
    wait_for(inbox, |event| match event {
        Event::Health(component, health) if component == wanted => Some(health),
        _ => None,
    })
}

fn audio_event(inbox: &mut Inbox) -> AudioEvent {
    wait_for(inbox, |event| match event {
        Event::Audio(event) => Some(event),
        _ => None,
    })
}

/// A module's end of the tty. Its clock is the daemon's: a frame goes in for each that comes out.
struct Module {
    tty: File,
    /// How many of the tty's samples make one of ours.
    oversampling: usize,
}

impl Module {
    fn exchange(&mut self, downlink: &Frame) -> Frame {
        let mut bytes = vec![0; 2 * FRAME_SAMPLES * self.oversampling];
        self.tty.read_exact(&mut bytes).unwrap();
        let held = downlink
            .iter()
            .flat_map(|sample| sample.to_le_bytes().repeat(self.oversampling));
        self.tty.write_all(&held.collect::<Vec<_>>()).unwrap();
        std::array::from_fn(|index| {
            i16::from_le_bytes(bytes.as_chunks().0[index * self.oversampling])
        })
    }

    /// Trades frames until `is_done` says so of one from the daemon.
    fn carry(&mut self, operator: &mut Operator, mut is_done: impl FnMut(&Frame) -> bool) {
        let mut downlink = SILENCE;
        for _ in 0..frames_in(60_000) {
            let uplink = self.exchange(&downlink);
            downlink = operator.process(&uplink).unwrap_or(note(1500.0));
            if is_done(&uplink) {
                return;
            }
        }
        panic!("it never happened");
    }
}

fn call_on_a_tty(rate: u32, cabin: &str) -> (Handle, Module, Operator) {
    let directory = tempfile::tempdir().unwrap();
    let link = directory.path().join("pcm");
    let line = format!("line_tty = {link:?}\nline_rate = {rate}\nline_only_in_call = true");
    let (audio, mut inbox) = start(&format!("{line}\n{cabin}"));
    audio.transfer(TransferCommand::Load(CallId(1), b"help".into()));
    audio.command(AudioCommand::Route(Route::Data));
    audio.transfer(TransferCommand::Invite);

    let (tty, _near_end) = pty(&link);
    let oversampling = (rate / RATE) as usize;
    let (mut module, mut operator) = (Module { tty, oversampling }, Operator::new());
    let mut told = Vec::new();
    module.carry(&mut operator, |_| {
        told.extend(
            pending(&mut inbox)
                .into_iter()
                .filter_map(|event| match event {
                    Event::Transfer(CallId(1), event) => Some(event),
                    _ => None,
                }),
        );
        told.len() == 3
    });
    let acknowledged = TransferEvent::Acknowledged { clear_down: false };
    assert_eq!(
        told,
        [
            TransferEvent::Started(b"help".into()),
            TransferEvent::Received,
            acknowledged
        ]
    );
    assert!(operator.received[0].as_bytes().starts_with(b"help"));
    (audio, module, operator)
}

#[test]
fn a_tty_at_either_rate_carries_the_msd_and_then_both_voices() {
    with_sound_server(|| {
        let narrow = thread::spawn(|| drop(call_on_a_tty(8000, "")));
        let listener = Listener::new();
        let cabin = "microphone = 'microphone'\nspeaker = 'speaker'";
        let (audio, mut module, mut operator) = call_on_a_tty(16000, cabin);
        assert!(!listener.has_heard(1500.0));

        audio.command(AudioCommand::Route(Route::Voice));
        module.carry(&mut operator, |uplink| {
            amplitude(uplink, OCCUPANT_HZ, RATE) > 4000.0
        });
        module.carry(&mut operator, |_| listener.has_heard(1500.0));
        narrow.join().unwrap();
    });
}

#[test]
fn a_probe_is_answered_once_and_only_by_sound_that_follows_it() {
    let directory = tempfile::tempdir().unwrap();
    let link = directory.path().join("pcm");
    let (tty, _near_end) = pty(&link);
    let (audio, mut inbox) = start(&format!("line_tty = {link:?}\nline_only_in_call = true"));
    let oversampling = 1;
    let mut module = Module { tty, oversampling };
    let mut answers_to = |downlink: &Frame| {
        (0..frames_in(1000)).for_each(|_| _ = module.exchange(downlink));
        let is_answer = |event: &Event| *event == Event::Audio(AudioEvent::FarEndHeard);
        pending(&mut inbox).into_iter().filter(is_answer).count()
    };
    audio.command(AudioCommand::Route(Route::Voice));
    assert_eq!(answers_to(&note(1500.0)), 0);
    audio.command(AudioCommand::ProbeLine);
    assert_eq!(answers_to(&SILENCE), 0);
    assert_eq!(answers_to(&note(1500.0)), 1);

    audio.command(AudioCommand::ProbeLine);
    audio.command(AudioCommand::Route(Route::Closed));
    audio.command(AudioCommand::Route(Route::Voice));
    assert_eq!(answers_to(&note(1500.0)), 0);
}

#[test]
fn a_card_of_another_rate_plays_tones_and_replays_the_microphone() {
    with_sound_server(|| {
        let listener = Listener::new();
        let (audio, mut inbox) = start("microphone = 'microphone'\nspeaker = 'speaker_48k'");
        assert_eq!(health(&mut inbox, Component::Speaker), Health::Sound);

        audio.command(AudioCommand::Play(Prompt::Dialling));
        assert_eq!(
            audio_event(&mut inbox),
            AudioEvent::Played(Prompt::Dialling)
        );
        eventually(|| listener.has_heard(990.0).then_some(()));

        audio.command(AudioCommand::RecordAndReplay);
        eventually(|| listener.has_heard(OCCUPANT_HZ).then_some(()));
    });
}

#[test]
fn a_missing_device_is_named_and_holds_nothing_up() {
    with_sound_server(|| {
        for (settings, component) in [
            ("microphone = 'absent'", Component::Microphone),
            (
                "line_capture = 'absent'\nline_playback = 'speaker'",
                Component::LineAudio,
            ),
            ("speaker = 'absent'", Component::Speaker),
        ] {
            let (audio, mut inbox) = start(settings);
            let Health::Fault(finding) = health(&mut inbox, component) else {
                panic!("{settings} is not at fault");
            };
            assert!(finding.cause.contains("ALSA PCM absent"), "{finding:?}");
            audio.command(AudioCommand::Play(Prompt::Connected));
            assert_eq!(
                audio_event(&mut inbox),
                AudioEvent::Played(Prompt::Connected)
            );
            audio.command(AudioCommand::RecordAndReplay);
            assert_eq!(
                audio_event(&mut inbox),
                AudioEvent::Replayed { heard: false }
            );
        }
    });
}

/// One card stalls in mid-call, while the other goes on.
fn one_way_audio_is_a_fault(settings: &str, card: &str, component: Component) {
    with_sound_server(|| {
        let (audio, mut inbox) = start(settings);
        audio.command(AudioCommand::Route(Route::Voice));
        assert_eq!(health(&mut inbox, component), Health::Sound);
        stall(card, true);
        let Health::Fault(finding) = health(&mut inbox, component) else {
            panic!("no fault");
        };
        assert!(finding.cause.contains(card), "{finding:?}");

        // Long enough for the device to be opened again, and to fill its buffer.
        thread::sleep(std::time::Duration::from_secs(4));
        let recovered = Event::Health(component, Health::Sound);
        assert!(!pending(&mut inbox).contains(&recovered));
        stall(card, false);
        while health(&mut inbox, component) != Health::Sound {}
    });
}

const ALSA_LINE: &str = "line_playback = 'speaker'\nline_capture = 'microphone'\nbuffer_ms = 300";
const CABIN: &str = "speaker = 'speaker'\nmicrophone = 'microphone'\nbuffer_ms = 300";

#[test]
fn a_line_that_stalls_towards_the_far_end_is_a_fault() {
    one_way_audio_is_a_fault(ALSA_LINE, "speaker", Component::LineAudio);
}

#[test]
fn a_line_that_stalls_from_the_far_end_is_a_fault() {
    one_way_audio_is_a_fault(ALSA_LINE, "microphone", Component::LineAudio);
}

#[test]
fn a_speaker_that_stalls_is_a_fault() {
    one_way_audio_is_a_fault(CABIN, "speaker", Component::Speaker);
}

#[test]
fn a_microphone_that_stalls_is_a_fault() {
    one_way_audio_is_a_fault(CABIN, "microphone", Component::Microphone);
}

#[test]
fn a_tty_that_stalls_in_either_direction_is_a_fault() {
    let stalled = |takes: bool| {
        let directory = tempfile::tempdir().unwrap();
        let link = directory.path().join("pcm");
        let (mut tty, _near_end) = pty(&link);
        let line = format!("line_tty = {link:?}\nline_rate = 16000\nline_only_in_call = true");
        let (audio, mut inbox) = start(&line);
        audio.command(AudioCommand::Route(Route::Voice));
        thread::spawn(move || {
            let mut bytes = [0; 4 * FRAME_SAMPLES];
            let mut step = || match takes {
                true => tty.read_exact(&mut bytes),
                false => tty.write_all(&bytes),
            };
            while step().is_ok() {}
        });
        wait_for(&mut inbox, |event| match event {
            Event::Health(Component::LineAudio, Health::Fault(finding)) => {
                finding.cause.contains("no samples").then_some(())
            }
            _ => None,
        });
    };
    thread::scope(|scope| {
        scope.spawn(|| stalled(true));
        stalled(false);
    });
}
