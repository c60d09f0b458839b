//! A device's buffer, as samples in SI units with the times between them.

use std::time::{Duration, Instant};

use glam::Vec3;
use industrial_io::{Buffer, Channel, Device};

use super::axes::{Axes, buffered_channel, device_attribute, positive, read_counts};
use super::condition::Failure;
use super::pace::Pace;

/// The kernel keeps this much for a thread that is kept from running.
const BACKLOG: Duration = Duration::from_secs(2);
/// How long samples are counted when a driver does not tell its rate.
const COUNTING: Duration = Duration::from_millis(500);
const LARGEST_BATCH: f64 = 1024.0;

/// What is asked of a sensor. It may give less.
pub struct Request {
    pub range: f64,
    /// In place of the driver's.
    pub scale: Option<f64>,
    pub rate_hz: f64,
    pub batch: Duration,
    pub trigger: Option<Device>,
}

pub struct Stream {
    /// The most that an axis can read.
    pub range: f32,
    buffer: Buffer,
    axes: Axes,
    rotation: Option<Axes>,
    clock: Option<Channel>,
    stamps: Vec<i64>,
    samples: Vec<Sample>,
    pace: Pace,
    opened: Instant,
    /// Held back while the last samples are passed on.
    end: Option<industrial_io::Error>,
}

/// A value, after the time since the one before it.
type Sample = (Duration, [f32; 3]);

/// A batch, and what it adds up to.
pub struct Batch<'a> {
    pub samples: &'a [Sample],
    pub length: Duration,
    pub mean: Vec3,
    /// The largest size of a value on any axis.
    pub peak: f32,
    /// The mean of the gyroscope that shares the buffer.
    pub rotation: Option<Vec3>,
}

impl Stream {
    pub fn open(
        mut axes: Axes,
        mut rotation: Option<Axes>,
        request: &Request,
    ) -> Result<Self, Failure> {
        let device = axes.device.clone();
        let range = axes
            .set_range(request.range, request.scale)
            .ok_or(Failure::NoScale)?;
        let mut rate_hz = axes.set_rate(request.rate_hz);
        if let Some(trigger) = &request.trigger {
            match device.set_trigger(trigger) {
                Ok(()) => {
                    rate_hz = set_timer(trigger, rate_hz.unwrap_or(request.rate_hz)).or(rate_hz);
                }
                // Some drivers take no trigger but their own, which may well work.
                Err(error) => tracing::debug!(%error, "the sensor refuses accelerometer.trigger"),
            }
        }
        let clock = buffered_channel(&device, "timestamp");
        // The default is the wall clock, which steps. A step that gets through counts as a gap.
        if device.has_attr("current_timestamp_clock") {
            let _ = device.attr_write_str("current_timestamp_clock", "monotonic");
        }
        axes.enable();
        clock.iter().for_each(Channel::enable);
        let rate_hz = rate_hz.map_or_else(|| count_rate(&device), Ok)?;

        let samples = (rate_hz * request.batch.as_secs_f64())
            .round()
            .clamp(1.0, LARGEST_BATCH);
        let _ =
            device.set_num_kernel_buffers(BACKLOG.div_duration_f64(request.batch).ceil() as u32);
        rotation.iter().for_each(Axes::enable);
        let buffer = create_buffer(&device, samples as usize).or_else(|failure| {
            rotation.take().ok_or(failure)?.disable();
            create_buffer(&device, samples as usize)
        })?;
        Ok(Self {
            range,
            buffer,
            axes,
            rotation,
            clock,
            stamps: Vec::new(),
            samples: Vec::new(),
            pace: Pace::new(rate_hz),
            opened: Instant::now(),
            end: None,
        })
    }

    /// As the driver says at first, and then as it is measured.
    pub fn period(&self) -> Duration {
        self.pace.period()
    }

    /// Waits for a batch.
    pub fn read(&mut self) -> Result<Batch<'_>, Failure> {
        self.refill().map_err(Failure::Silent)?;
        if let Some(clock) = &self.clock {
            read_counts(clock, &self.buffer, &mut self.stamps);
        }
        self.samples.clear();
        let (mut length, mut sum, mut peak) = (Duration::ZERO, Vec3::ZERO, Vec3::ZERO);
        for (index, value) in self.axes.values(&self.buffer).enumerate() {
            let interval = self.pace.interval(self.stamps.get(index).copied());
            self.samples.push((interval, value.into()));
            length += interval.min(4 * self.pace.period());
            sum += value;
            peak = peak.max(value.abs());
        }
        let count = self.samples.len();
        if count == 0 {
            return Err(Failure::Silent(industrial_io::Error::BadReturnSize));
        }
        self.pace.end_batch(self.opened.elapsed());
        let mean = |axes: &mut Axes| axes.values(&self.buffer).sum::<Vec3>() / count as f32;
        Ok(Batch {
            samples: &self.samples,
            length,
            mean: sum / count as f32,
            peak: peak.max_element(),
            rotation: self.rotation.as_mut().map(mean),
        })
    }

    /// The crash that silences a sensor may be in the batch that it never finishes. The kernel gives
    /// that up to a read which does not wait, and only libiio's local backend has such a read.
    fn refill(&mut self) -> industrial_io::Result<()> {
        if let Some(end) = self.end.take() {
            return Err(end);
        }
        if let Err(end) = self.buffer.refill() {
            if self.buffer.set_blocking_mode(false).is_err() || self.buffer.refill().is_err() {
                return Err(end);
            }
            self.end = Some(end);
        }
        Ok(())
    }
}

/// The kernel leaves a buffer on when its reader dies, and refuses a trigger, a clock and on some
/// chips a scale until it is off. libiio has no call for that; its server sees to it by itself.
pub fn stop_abandoned_buffer(device: &Device) {
    let Some(id) = device.id().filter(|_| device.context().name() == "local") else {
        return;
    };
    if let Err(error) = std::fs::write(format!("/sys/bus/iio/devices/{id}/buffer/enable"), "0") {
        tracing::debug!(%error, "cannot stop the buffer of {id}");
    }
}

/// A timer has a rate of its own, which is then the stream's.
fn set_timer(trigger: &Device, rate_hz: f64) -> Option<f64> {
    device_attribute(trigger, "sampling_frequency")?;
    let _ = trigger.attr_write_str("sampling_frequency", &rate_hz.round().to_string());
    positive(&device_attribute(trigger, "sampling_frequency")?)
}

/// Some drivers offer a data-ready trigger and leave it to the user to select it.
fn create_buffer(device: &Device, samples: usize) -> Result<Buffer, Failure> {
    let with_own_trigger = || {
        let (name, id) = (device.name()?, device.id()?);
        let number = id.trim_start_matches("iio:device");
        let names = [format!("{name}-dev{number}"), format!("{name}-trigger")];
        let trigger = names
            .iter()
            .find_map(|name| device.context().find_device(name))?;
        device.set_trigger(&trigger).ok()?;
        device.create_buffer(samples, false).ok()
    };
    let buffer = device.create_buffer(samples, false);
    buffer.or_else(|error| with_own_trigger().ok_or(Failure::NoBuffer(error)))
}

fn count_rate(device: &Device) -> Result<f64, Failure> {
    let mut buffer = create_buffer(device, 8)?;
    buffer.refill().map_err(Failure::Silent)?;
    let (start, mut samples) = (Instant::now(), 0);
    while start.elapsed() < COUNTING {
        buffer.refill().map_err(Failure::Silent)?;
        samples += buffer.capacity();
    }
    Ok(samples as f64 / start.elapsed().as_secs_f64())
}
