//! A private PulseAudio, whose null sinks stand in for the line's sound card and the cabin's.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::process::{Child, Stdio};

use anyhow::Result;
use eracall_inband::{FRAME_SAMPLES, Frame, SAMPLE_RATE};

use super::priority;
use super::process::{Process, Sandbox};

/// Each is the name of a sink, and of the ALSA device by which the daemon reaches it.
pub const UPLINK: &str = "uplink";
pub const DOWNLINK: &str = "downlink";
pub const MICROPHONE: &str = "microphone";
pub const SPEAKER: &str = "speaker";
/// What the occupant says, without a pause. Clear of the modem's tones at 500 and 800 Hz.
pub const OCCUPANT_HZ: u32 = 650;
/// How late the lab may be with the downlink before the daemon hears a gap.
const DOWNLINK_BUFFER_MS: u32 = 140;

fn server(sandbox: &Sandbox) -> PathBuf {
    sandbox.directory.join("sound")
}

/// Written even when the server is not started, so that ALSA never falls back on the host's cards.
pub fn write_alsa_configuration(sandbox: &Sandbox) -> io::Result<()> {
    let server = server(sandbox);
    let devices = [
        (UPLINK, ""),
        (SPEAKER, ""),
        (DOWNLINK, ".monitor"),
        (MICROPHONE, ".monitor"),
    ];
    let devices = devices.map(|(name, side)| {
        format!(
            "pcm.{name} {{ type pulse; server \"unix:{}\"; device \"{name}{side}\" }}\n",
            server.display()
        )
    });
    std::fs::write(sandbox.directory.join("asound.conf"), devices.concat())
}

pub async fn start(sandbox: &Sandbox) -> Result<Process> {
    let format = format!("rate={SAMPLE_RATE} channels=1 format=s16le");
    let mut modules = Vec::new();
    for sink in [UPLINK, DOWNLINK, MICROPHONE, SPEAKER] {
        modules.push(format!("null-sink sink_name={sink} {format} norewinds=1"));
    }
    modules.push(format!("sine sink={MICROPHONE} frequency={OCCUPANT_HZ}"));
    modules.push(format!(
        "native-protocol-unix socket={} auth-anonymous=1",
        server(sandbox).display()
    ));
    for sink in [UPLINK, SPEAKER] {
        let socket = sandbox.directory.join(sink);
        modules.push(format!(
            "simple-protocol-unix socket={} source={sink}.monitor record=1 playback=0 {format}",
            socket.display()
        ));
    }

    let mut command = sandbox.command(&sandbox.programs.pulseaudio);
    // `-n`: none of the host's modules, so none of its cards and no network.
    command.args([
        "-n",
        "--daemonize=no",
        "--exit-idle-time=-1",
        "--use-pid-file=no",
    ]);
    command.args(["--disable-shm", "--realtime=no", "--log-target=stderr"]);
    command.args(
        modules
            .iter()
            .map(|module| format!("--load=module-{module}")),
    );
    let process = sandbox.spawn("pulseaudio", command)?;
    process
        .when_ready(async || Tap::open(sandbox, SPEAKER))
        .await?;
    priority::raise_process(sandbox, &process);
    Ok(process)
}

/// What is played into a sink, at the pace of the server's clock.
pub struct Tap(UnixStream);

impl Tap {
    pub fn open(sandbox: &Sandbox, sink: &str) -> io::Result<Self> {
        UnixStream::connect(sandbox.directory.join(sink)).map(Self)
    }

    pub fn read(&mut self) -> io::Result<Frame> {
        let mut bytes = [0; 2 * FRAME_SAMPLES];
        self.0.read_exact(&mut bytes)?;
        Ok(std::array::from_fn(|index| {
            i16::from_le_bytes([bytes[2 * index], bytes[2 * index + 1]])
        }))
    }
}

/// Plays into the downlink. It must stay on the thread that opened it, which holds its tether.
pub struct Downlink(Child);

impl Downlink {
    pub fn open(sandbox: &Sandbox) -> io::Result<Self> {
        let mut command = sandbox.command(&sandbox.programs.pacat);
        command.args([
            "--playback",
            "--raw",
            "--channels=1",
            "--format=s16le",
            "--process-time-msec=20",
        ]);
        command.args([
            format!("--server=unix:{}", server(sandbox).display()),
            format!("--device={DOWNLINK}"),
            format!("--rate={SAMPLE_RATE}"),
            format!("--latency-msec={DOWNLINK_BUFFER_MS}"),
        ]);
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .map(Self)
    }

    pub fn write(&mut self, frame: &Frame) -> io::Result<()> {
        let input = self.0.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        input.write_all(frame.map(i16::to_le_bytes).as_flattened())
    }
}

impl Drop for Downlink {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
