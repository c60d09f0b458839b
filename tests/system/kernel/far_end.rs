//! The other ends of snd-aloop's cables, and just enough of a module to take an eCall.

use std::fs::File;
use std::io::{BufRead as _, BufReader, Write as _};
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use alsa::pcm::{Access, Format, HwParams, PCM};
use alsa::{Direction, ValueOr};
use eracall_inband::{FRAME_SAMPLES, Frame, SAMPLE_RATE};
use eracall_msd::Msd;

use crate::eventually;
use crate::signals::{Operator, amplitude, note};

const OCCUPANT_HZ: f32 = 650.0;
const OPERATOR_HZ: f32 = 1500.0;
/// A voice is heard once this many frames in a row have it: more than any buffer holds.
const HEARD_FRAMES: usize = 50;
/// How far our playback runs ahead.
const LEAD_FRAMES: usize = 10;

#[derive(Default)]
struct State {
    dialled: Option<String>,
    msd: Option<Msd>,
    occupant_frames: usize,
    operator_frames: usize,
    is_over: bool,
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<State>>);

pub struct FarEnd {
    pub at_port: PathBuf,
    _near_end: OwnedFd,
    state: Shared,
    sound_threads: Vec<JoinHandle<()>>,
}

impl FarEnd {
    pub fn start() -> Self {
        let state = Shared::default();
        let pty = nix::pty::openpty(None, None).expect("no pty");
        let module = state.clone();
        thread::spawn(move || module.play_module(&pty.master.into()));
        let line = Cable::open(0, 1, Format::s16());
        // As many a codec, the cabin's card takes only 32-bit stereo.
        let cabin = Cable::open(1, 2, Format::s32());
        let (point, occupant) = (state.clone(), state.clone());
        Self {
            at_port: nix::unistd::ttyname(&pty.slave).expect("no pty"),
            _near_end: pty.slave,
            state,
            sound_threads: vec![
                thread::spawn(move || point.play_answering_point(&line)),
                thread::spawn(move || occupant.play_occupant(&cabin)),
            ],
        }
    }

    pub fn dialled(&self) -> Option<String> {
        self.state.lock().dialled.clone()
    }

    #[track_caller]
    pub fn await_dial(&self) -> String {
        eventually(|| self.dialled().is_some());
        self.dialled().unwrap_or_default()
    }

    #[track_caller]
    pub fn await_msd(&self) -> Msd {
        eventually(|| self.state.lock().msd.is_some());
        self.state.lock().msd.take().expect("it was there")
    }

    /// Waits until each end has heard the other for a second from now on.
    #[track_caller]
    pub fn await_voices(&self) {
        self.state.lock().occupant_frames = 0;
        self.state.lock().operator_frames = 0;
        eventually(|| self.state.lock().occupant_frames >= HEARD_FRAMES);
        eventually(|| self.state.lock().operator_frames >= HEARD_FRAMES);
    }
}

impl Drop for FarEnd {
    fn drop(&mut self) {
        self.state.lock().is_over = true;
        self.sound_threads
            .drain(..)
            .for_each(|thread| drop(thread.join()));
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Every eCall is answered at once.
    fn play_module(&self, mut port: &File) {
        for command in BufReader::new(port).split(b'\r').map_while(Result::ok) {
            let command = String::from_utf8_lossy(&command).trim().to_owned();
            let mut state = self.lock();
            if command == "AT+CECALL=?" {
                let _ = write!(port, "\r\n+CECALL: (0-3)\r\n");
            } else if command.starts_with("AT+CECALL=") {
                state.dialled = Some(command);
            } else if command == "AT+CMEE?" {
                let _ = write!(port, "\r\n+CMEE: 1\r\n");
            } else if command == "AT+CLCC" && state.dialled.is_some() {
                let _ = write!(port, "\r\n+CLCC: 1,0,0,0,0,\"112\",129\r\n");
            }
            let _ = write!(port, "\r\nOK\r\n");
        }
    }

    fn play_answering_point(&self, line: &Cable) {
        let (mut operator, voice) = (Operator::new(), note(OPERATOR_HZ));
        while !self.lock().is_over {
            let uplink = line.read();
            line.write(&operator.process(&uplink).unwrap_or(voice));
            let mut state = self.lock();
            count(&mut state.occupant_frames, &uplink, OCCUPANT_HZ);
            if let Some(msd) = operator.received.pop() {
                state.msd = Some(Msd::decode_prefix(msd.as_bytes()).expect("not an MSD").0);
            }
        }
    }

    fn play_occupant(&self, cabin: &Cable) {
        let voice = note(OCCUPANT_HZ);
        while !self.lock().is_over {
            let speaker = cabin.read();
            cabin.write(&voice);
            count(&mut self.lock().operator_frames, &speaker, OPERATOR_HZ);
        }
    }
}

/// Counts the frames in a row that hold a voice at about the level at which it was sent.
fn count(frames: &mut usize, frame: &Frame, hertz: f32) {
    let is_silent = *frame == [0; FRAME_SAMPLES];
    let heard = !is_silent && (7000.0..11_000.0).contains(&amplitude(frame, hertz, SAMPLE_RATE));
    *frames = if heard { *frames + 1 } else { 0 };
}

/// Both directions of a loopback cable. Its first end to run sets the format for the other.
struct Cable {
    capture: PCM,
    playback: PCM,
    /// The 16-bit words of one sample of every channel. The last is a most significant one.
    words: usize,
}

impl Cable {
    fn open(number: u8, channels: u32, format: Format) -> Self {
        let open = |direction| -> alsa::Result<PCM> {
            let pcm = PCM::new(&format!("hw:Loopback,1,{number}"), direction, false)?;
            {
                let hardware = HwParams::any(&pcm)?;
                hardware.set_access(Access::RWInterleaved)?;
                hardware.set_format(format)?;
                hardware.set_channels(channels)?;
                hardware.set_rate(SAMPLE_RATE, ValueOr::Nearest)?;
                hardware.set_period_size(FRAME_SAMPLES as _, ValueOr::Nearest)?;
                hardware.set_buffer_size((5 * LEAD_FRAMES * FRAME_SAMPLES) as _)?;
                pcm.hw_params(&hardware)?;
                let software = pcm.sw_params_current()?;
                let lead = if direction == Direction::Playback {
                    LEAD_FRAMES * FRAME_SAMPLES
                } else {
                    1
                };
                software.set_start_threshold(lead as _)?;
                pcm.sw_params(&software)?;
            }
            Ok(pcm)
        };
        Self {
            capture: open(Direction::Capture).expect("no snd-aloop"),
            playback: open(Direction::Playback).expect("no snd-aloop"),
            words: channels as usize * if format == Format::s32() { 2 } else { 1 },
        }
    }

    fn read(&self) -> Frame {
        let mut bytes = vec![0; 2 * self.words * FRAME_SAMPLES];
        while let Err(error) = self.capture.io_bytes().readi(&mut bytes) {
            self.capture
                .try_recover(error, true)
                .expect("capture has failed");
        }
        let (words, _) = bytes.as_chunks();
        std::array::from_fn(|index| i16::from_le_bytes(words[(index + 1) * self.words - 1]))
    }

    /// Repeating the word fills each channel, and the low bits with noise.
    fn write(&self, frame: &Frame) {
        let mut bytes = vec![0; 2 * self.words * FRAME_SAMPLES];
        for (words, sample) in bytes.as_chunks_mut().0.chunks_mut(self.words).zip(frame) {
            words.fill(sample.to_le_bytes());
        }
        while let Err(error) = self.playback.io_bytes().writei(&bytes) {
            self.playback
                .try_recover(error, true)
                .expect("playback has failed");
        }
    }
}
