//! The `[accelerometer]` and `[crash]` tables.

use std::time::Duration;

use eracall_crash::{HarshDriving, RolloverCriterion};
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use super::matrix::MountMatrix;

/// `[accelerometer]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// False in a unit that relies on the vehicle's crash signal alone.
    pub enabled: bool,
    /// The libiio context.
    #[serde(deserialize_with = "uri")]
    pub uri: String,
    /// A name, label or id; otherwise the accelerometer with the widest range.
    pub device: Option<String>,
    /// The name of an IIO trigger; otherwise the device's own.
    pub trigger: Option<String>,
    /// The lowest rate on offer that reaches this is chosen, or else the highest.
    #[serde(deserialize_with = "hundredths::<_, 10000, 640000>")]
    pub rate_hz: f64,
    /// The narrowest range on offer that reaches this is chosen, or else the widest.
    #[serde(deserialize_with = "hundredths::<_, 200, 100000>")]
    pub range_g: f64,
    /// Metres a second squared for each count, in place of what the driver says.
    #[serde(deserialize_with = "scale")]
    pub scale: Option<f64>,
    /// Whether a reading at rest that is far from 1 g is a fault.
    pub check_gravity: bool,
    /// How much is read at once: the longest that a sample waits.
    #[serde(deserialize_with = "hundredths::<_, 100, 10000>")]
    pub batch_ms: f64,
    /// Turns the sensor's axes into the vehicle's.
    pub mount_matrix: Option<MountMatrix>,
    /// Without `mount_matrix`, whether the driver's matrix is believed before what is learnt.
    pub use_driver_matrix: bool,
    /// Whether a gyroscope, if there is one, helps to detect a rollover.
    pub use_gyroscope: bool,
    /// A name, label or id; otherwise the accelerometer itself, or the first gyroscope.
    pub gyroscope: Option<String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            enabled: true,
            uri: "local:".into(),
            device: None,
            trigger: None,
            rate_hz: 1000.0,
            range_g: 100.0,
            scale: None,
            check_gravity: true,
            batch_ms: 30.0,
            mount_matrix: None,
            use_driver_matrix: true,
            use_gyroscope: true,
            gyroscope: None,
        }
    }
}

/// `[crash]`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct CrashSettings {
    /// The standard's criterion. Its threshold is the parameter `ASI15_TRESHOLD`.
    pub asi15: bool,
    /// The velocity-change criterion.
    pub delta_v: bool,
    /// The change within 250 ms that makes a call.
    #[serde(deserialize_with = "hundredths::<_, 800, 10000>")]
    pub delta_v_kmh: f64,
    /// The rollover criterion.
    pub rollover: bool,
    /// How far the vehicle has to tilt.
    #[serde(deserialize_with = "hundredths::<_, 4500, 13500>")]
    pub rollover_degrees: f64,
    /// How long it has to stay tilted.
    #[serde(deserialize_with = "hundredths::<_, 50, 500>")]
    pub rollover_seconds: f64,
    /// Harsh driving is reported to the platform, and makes no call.
    #[serde(deserialize_with = "hundredths::<_, 10, 150>")]
    pub harsh_acceleration_g: f64,
    /// As above, backwards.
    #[serde(deserialize_with = "hundredths::<_, 10, 150>")]
    pub harsh_braking_g: f64,
    /// As above, to either side.
    #[serde(deserialize_with = "hundredths::<_, 10, 150>")]
    pub harsh_cornering_g: f64,
}

impl Default for CrashSettings {
    fn default() -> Self {
        let detector = eracall_crash::Settings::default();
        let rollover = RolloverCriterion::default();
        // Widened as it is, 0.35 would be printed as 0.3499999940395355.
        let decimal = |value: f32| (f64::from(value) * 100.0).round() / 100.0;
        Self {
            asi15: detector.asi15.is_some(),
            delta_v: detector.delta_v_kmh.is_some(),
            delta_v_kmh: decimal(detector.delta_v_kmh.unwrap_or_default()),
            rollover: detector.rollover.is_some(),
            rollover_degrees: decimal(rollover.tilt_degrees),
            rollover_seconds: rollover.held_for.as_secs_f64(),
            harsh_acceleration_g: decimal(detector.harsh.acceleration_g),
            harsh_braking_g: decimal(detector.harsh.braking_g),
            harsh_cornering_g: decimal(detector.harsh.cornering_g),
        }
    }
}

impl CrashSettings {
    /// With the standard's defaults for what the operator's parameters set.
    pub(super) fn for_detector(&self) -> eracall_crash::Settings {
        let mut settings = eracall_crash::Settings::default();
        settings.asi15 = settings.asi15.filter(|_| self.asi15);
        settings.delta_v_kmh = self.delta_v.then_some(self.delta_v_kmh as f32);
        settings.rollover = self.rollover.then(|| RolloverCriterion {
            tilt_degrees: self.rollover_degrees as f32,
            held_for: Duration::from_secs_f64(self.rollover_seconds),
        });
        settings.harsh = HarshDriving {
            acceleration_g: self.harsh_acceleration_g as f32,
            braking_g: self.harsh_braking_g as f32,
            cornering_g: self.harsh_cornering_g as f32,
        };
        settings
    }
}

/// A number between limits that are given in hundredths, since a float cannot be a const generic.
fn hundredths<'de, D: Deserializer<'de>, const LEAST: u32, const MOST: u32>(
    deserializer: D,
) -> Result<f64, D::Error> {
    let [least, most] = [LEAST, MOST].map(|limit| f64::from(limit) / 100.0);
    let value = f64::deserialize(deserializer)?;
    if (least..=most).contains(&value) {
        return Ok(value);
    }
    let message = format!("{value} is out of range; allowed: {least} to {most}");
    Err(D::Error::custom(message))
}

fn scale<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<f64>, D::Error> {
    match Option::<f64>::deserialize(deserializer)? {
        Some(scale) if !(1e-6..=10.0).contains(&scale) => Err(D::Error::custom(format!(
            "{scale} is out of range; allowed: 0.000001 to 10, in m/s² a count"
        ))),
        scale => Ok(scale),
    }
}

fn uri<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let uri = String::deserialize(deserializer)?;
    match uri.split_once(':') {
        Some(("local", "")) => Ok(uri),
        // Without an address, libiio takes whatever sensor it finds on the network.
        Some(("ip" | "usb" | "serial", address)) if !address.is_empty() => Ok(uri),
        _ => Err(D::Error::custom(format!(
            "{uri:?} is no libiio URI; allowed: \"local:\", \"ip:HOST[:PORT]\", \"usb:ADDRESS\", \
             \"serial:PORT\""
        ))),
    }
}
