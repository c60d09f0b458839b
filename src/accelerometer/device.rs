//! Finds the sensors in a libiio context and sets them up.

use std::time::Duration;

use eracall_crash::GRAVITY;
use industrial_io::{Context, Device};

use super::Settings;
use super::axes::{Axes, Quantity};
use super::condition::Failure;
use super::gyroscope::{self, Gyroscope};
use super::matrix::MountMatrix;
use super::stream::{Request, Stream, stop_abandoned_buffer};

/// A sensor that is silent for this long is dead.
const TIMEOUT: Duration = Duration::from_secs(1);

/// An accelerometer that is streaming.
pub struct Accelerometer {
    pub name: String,
    pub stream: Stream,
    pub driver_matrix: Option<MountMatrix>,
    /// One that is a device of its own.
    pub gyroscope: Option<Gyroscope>,
}

impl Accelerometer {
    pub fn open(settings: &Settings) -> Result<Self, Failure> {
        let context = connect(&settings.uri)?;
        let axes = find_accelerometer(&context, settings.device.as_deref())?;
        let device = axes.device.clone();
        stop_abandoned_buffer(&device);
        let driver_matrix = axes.driver_matrix();
        let trigger = settings.trigger.as_deref().map(|name| {
            let trigger = context.find_device(name).filter(Device::is_trigger);
            trigger.ok_or_else(|| Failure::NoTrigger(name.into()))
        });
        let request = Request {
            range: settings.range_g * f64::from(GRAVITY),
            scale: settings.scale,
            rate_hz: settings.rate_hz,
            batch: Duration::from_secs_f64(settings.batch_ms / 1000.0),
            trigger: trigger.transpose()?,
        };
        let (rotation, elsewhere) = find_gyroscope(&context, &device, settings);
        let stream = Stream::open(axes, rotation, &request)?;
        Ok(Self {
            name: name_of(&device),
            stream,
            driver_matrix,
            gyroscope: elsewhere.map(|id| Gyroscope::start(&settings.uri, id, driver_matrix)),
        })
    }
}

pub fn connect(uri: &str) -> Result<Context, Failure> {
    let context = Context::from_uri(uri).and_then(|context| {
        context.set_timeout(TIMEOUT)?;
        Ok(context)
    });
    context.map_err(|error| Failure::NoContext(uri.into(), error))
}

fn name_of(device: &Device) -> String {
    device.name().or_else(|| device.id()).unwrap_or_default()
}

fn find_accelerometer(context: &Context, name: Option<&str>) -> Result<Axes, Failure> {
    let axes = |device: Device| Axes::of(&device, Quantity::Acceleration);
    let found = match name {
        Some(name) => context.find_device(name).and_then(axes),
        // A board often has a 16 g sensor for navigation beside the one for crashes.
        None => context
            .devices()
            .filter_map(axes)
            .max_by_key(|axes| axes.widest_range() as u32),
    };
    found.ok_or_else(|| {
        let sensors = context.devices().filter(|device| !device.is_trigger());
        Failure::NoDevice {
            wanted: name.map(Into::into),
            present: sensors.map(|device| name_of(&device)).collect(),
        }
    })
}

/// The channels of a gyroscope in the accelerometer's own buffer, or else another device's name.
fn find_gyroscope(
    context: &Context,
    accelerometer: &Device,
    settings: &Settings,
) -> (Option<Axes>, Option<String>) {
    if !settings.use_gyroscope {
        return (None, None);
    }
    let axes = |device: &Device| Axes::of(device, Quantity::Rotation);
    let named = settings.gyroscope.as_ref();
    let is_own = named.is_none_or(|name| context.find_device(name).as_ref() == Some(accelerometer));
    if let Some(mut own) = axes(accelerometer).filter(|_| is_own) {
        return (own.set_range(gyroscope::RANGE, None).map(|_| own), None);
    }
    let first = || {
        context
            .devices()
            .find(|device| axes(device).is_some())?
            .id()
    };
    (None, named.cloned().or_else(first))
}
