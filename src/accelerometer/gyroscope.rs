//! A gyroscope that is a device of its own. It has its own thread, so that it cannot hold up the
//! accelerometer.

use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};
use std::thread;
use std::time::Duration;

use glam::{Mat3, Vec3};

use super::axes::{Axes, Quantity};
use super::condition::Failure;
use super::device::connect;
use super::matrix::MountMatrix;
use super::stream::{Request, Stream, stop_abandoned_buffer};

/// In rad/s: about 1000 degrees a second, which no rolling vehicle reaches.
pub const RANGE: f64 = 17.0;
const RATE_HZ: f64 = 100.0;
const BATCH: Duration = Duration::from_millis(50);
const RETRY: Duration = Duration::from_secs(5);
const BACKLOG: usize = 32;

/// The mean rate about the accelerometer's axes over a time, or why there is none.
type Report = Result<(Duration, Vec3), String>;

/// The thread ends when this is dropped.
pub struct Gyroscope {
    reports: Receiver<Report>,
    /// Why it is not working.
    pub failure: Option<String>,
}

impl Gyroscope {
    /// Both drivers' matrices lead to the board's axes, which relates the two sensors.
    pub fn start(uri: &str, name: String, accelerometer: Option<MountMatrix>) -> Self {
        let (sender, reports) = mpsc::sync_channel(BACKLOG);
        let (uri, from_board) = (uri.to_owned(), rotation(accelerometer).transpose());
        let thread = thread::Builder::new()
            .name("gyroscope".into())
            .spawn(move || {
                while let Err(failure) = follow(&uri, &name, from_board, &sender)
                    && send(&sender, Err(format!("{name}: {failure}")))
                {
                    thread::sleep(RETRY);
                }
            });
        let failure = thread.err().map(|error| error.to_string());
        Self { reports, failure }
    }

    /// Hands over the turns since the last call.
    pub fn drain(&mut self, mut take: impl FnMut(Duration, Vec3)) {
        for report in self.reports.try_iter() {
            self.failure = report.map(|(length, rate)| take(length, rate)).err();
        }
    }
}

fn rotation(matrix: Option<MountMatrix>) -> Mat3 {
    matrix.map_or(Mat3::IDENTITY, |matrix| matrix.rotation())
}

/// Returns whether anybody still listens.
fn send(reports: &SyncSender<Report>, report: Report) -> bool {
    !matches!(reports.try_send(report), Err(TrySendError::Disconnected(_)))
}

fn follow(
    uri: &str,
    name: &str,
    from_board: Mat3,
    reports: &SyncSender<Report>,
) -> Result<(), Failure> {
    let device = connect(uri)?.find_device(name);
    let axes = device.and_then(|device| Axes::of(&device, Quantity::Rotation));
    let axes = axes.ok_or(Failure::NoGyroscope)?;
    stop_abandoned_buffer(&axes.device);
    let to_accelerometer = from_board * rotation(axes.driver_matrix());
    let request = Request {
        range: RANGE,
        scale: None,
        rate_hz: RATE_HZ,
        batch: BATCH,
        trigger: None,
    };
    let mut stream = Stream::open(axes, None, &request)?;
    loop {
        let batch = stream.read()?;
        if !send(reports, Ok((batch.length, to_accelerometer * batch.mean))) {
            return Ok(());
        }
    }
}
