//! Sound cards for the tests: the null sinks of a private PulseAudio, reached through alsa-lib.

use std::collections::VecDeque;
use std::ffi::OsStr;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::{env, fs, thread};

use alsa::pcm::{Access, Format, HwParams, PCM};
use alsa::{Direction, ValueOr};

use super::frame::{Frame, RATE, SILENCE};
use super::testing::amplitude;
use crate::testing::eventually;
use crate::threads::lock;

/// What the `microphone` hears, without a pause.
pub const OCCUPANT_HZ: f32 = 650.0;
const INSIDE: &str = "ERACALL_TEST_HAS_SOUND";

/// Runs `test` where ALSA knows only the PCMs `speaker`, `speaker_tap`, `microphone` and
/// `speaker_48k`, which is the speaker as a card that runs at no other rate.
///
/// alsa-lib takes its configuration from the environment, so the test runs again as a child.
pub fn with_sound_server(test: impl FnOnce()) {
    if env::var_os(INSIDE).is_some() {
        return test();
    }
    let directory = tempfile::tempdir().unwrap();
    let socket = directory.path().join("socket");
    let pulse = |name, device| {
        let socket = socket.display();
        format!("pcm.{name} {{ type pulse; server \"unix:{socket}\"; device \"{device}\" }}\n")
    };
    let pcms = [
        pulse("speaker", "speaker"),
        pulse("speaker_tap", "speaker.monitor"),
        pulse("microphone", "microphone.monitor"),
        "pcm.speaker_48k { type plug; slave { pcm speaker; rate 48000 } }".into(),
    ];
    let configuration = directory.path().join("asound.conf");
    fs::write(&configuration, pcms.concat()).unwrap();
    let private = |program: &OsStr| {
        let mut command = Command::new(program);
        command
            .env("HOME", directory.path())
            .env("XDG_RUNTIME_DIR", directory.path());
        let no_bus = format!("unix:path={}/no-bus", directory.path().display());
        command
            .env("DBUS_SESSION_BUS_ADDRESS", &no_bus)
            .env("DBUS_SYSTEM_BUS_ADDRESS", no_bus);
        command.env_remove("DISPLAY");
        command
    };

    let mut server = private("pulseaudio".as_ref());
    server.args([
        "-n",
        "--daemonize=no",
        "--exit-idle-time=60",
        "--use-pid-file=no",
    ]);
    server.args(["--disable-shm", "--realtime=no", "--high-priority=no"]);
    let format = "rate=8000 channels=1 norewinds=1";
    let modules = [
        format!("null-sink sink_name=speaker {format}"),
        format!("null-sink sink_name=microphone {format}"),
        format!("sine sink=microphone frequency={OCCUPANT_HZ}"),
        format!(
            "native-protocol-unix socket={} auth-anonymous=1",
            socket.display()
        ),
    ];
    server.args(modules.map(|module| format!("--load=module-{module}")));
    let mut server = server
        .stderr(Stdio::null())
        .spawn()
        .expect("pulseaudio is not installed");
    eventually(|| socket.exists().then_some(()));

    let mut child = private(env::current_exe().unwrap().as_ref());
    child.args(["--exact", thread::current().name().unwrap()]);
    let output = child
        .env(INSIDE, &socket)
        .env("ALSA_CONFIG_PATH", configuration)
        .output();
    server.kill().unwrap();
    server.wait().unwrap();
    let report = String::from_utf8(output.unwrap().stdout).unwrap();
    assert!(report.contains(" 1 passed"), "{report}");
}

/// Stops or restarts the clock of `speaker` or `microphone`, whose PCMs can still be opened.
pub fn stall(card: &str, is_stalled: bool) {
    let server = format!("--server=unix:{}", env::var(INSIDE).unwrap());
    let state = if is_stalled { "1" } else { "0" };
    let mut command = Command::new("pactl");
    command.args([&server, "suspend-sink", card, state]);
    assert!(command.status().unwrap().success());
}

/// Hears what the speaker plays, through none of the code under test.
pub struct Listener(Arc<Mutex<VecDeque<Frame>>>);

impl Listener {
    pub fn new() -> Self {
        let pcm = PCM::new("speaker_tap", Direction::Capture, false).unwrap();
        {
            let hardware = HwParams::any(&pcm).unwrap();
            hardware.set_access(Access::RWInterleaved).unwrap();
            hardware.set_format(Format::s16()).unwrap();
            hardware.set_channels(1).unwrap();
            hardware.set_rate(RATE, ValueOr::Nearest).unwrap();
            hardware.set_period_size(160, ValueOr::Nearest).unwrap();
            pcm.hw_params(&hardware).unwrap();
        }
        let heard = Arc::<Mutex<VecDeque<_>>>::default();
        let frames = heard.clone();
        thread::spawn(move || {
            let mut frame = SILENCE;
            while pcm.io_i16().unwrap().readi(&mut frame).is_ok() {
                lock(&frames).push_back(frame);
            }
        });
        Self(heard)
    }

    /// Forgets what came before it.
    pub fn has_heard(&self, hertz: f32) -> bool {
        let mut frames = lock(&self.0);
        std::iter::from_fn(|| frames.pop_front())
            .any(|frame| amplitude(&frame, hertz, RATE) > 4000.0)
    }
}
