//! What can be wrong with the sensor, in the words of `eracallctl doctor`.

use eracall_crash::Fault;
use eracall_unit::ports::health::Health;
use industrial_io::Error;

/// GOST R 54620 6.8.4.
const LEAST_RANGE_G: u32 = 24;
/// Below this, a crash's vibration aliases into its figures unless the sensor filters it out.
const LEAST_RATE_HZ: f64 = 400.0;

/// Why there are no samples.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error("cannot open the IIO context {0:?}: {1}")]
    NoContext(String, Error),
    #[error("{}; the IIO devices are {present:?}", match wanted {
        Some(name) => format!("{name:?} is no three-axis accelerometer with a buffer"),
        None => "there is no three-axis accelerometer with a buffer".into(),
    })]
    NoDevice {
        wanted: Option<String>,
        present: Vec<String>,
    },
    #[error("there is no such three-axis gyroscope with a buffer")]
    NoGyroscope,
    #[error("there is no IIO trigger {0:?}")]
    NoTrigger(String),
    #[error("cannot read the sensor's scale and offset")]
    NoScale,
    #[error("cannot start the sensor's buffer: {0}")]
    NoBuffer(Error),
    #[error("the sensor gives no samples: {0}")]
    Silent(Error),
    #[error("crash detection has panicked")]
    Panic,
}

impl Failure {
    pub fn health(&self) -> Health {
        let advice = match self {
            Self::NoContext(..) => {
                "check accelerometer.uri and that the driver is loaded; in a unit without a sensor, \
                 set accelerometer.enabled = false"
            }
            Self::NoDevice { .. } | Self::NoGyroscope => {
                "compare accelerometer.device with `iio_info`; many drivers offer a buffer only \
                 when the device tree gives them an interrupt"
            }
            Self::NoTrigger(_) => {
                "eracall-timer.service makes \"eracall\" if the kernel has CONFIG_IIO_HRTIMER_TRIGGER; \
                 for a sensor with an interrupt line, unset accelerometer.trigger"
            }
            Self::NoScale => "check them with `iio_info`, or set accelerometer.scale",
            Self::NoBuffer(_) => {
                "the service needs /dev/iio:deviceN to itself and write access to its sysfs \
                 folder; a sensor without an interrupt line needs accelerometer.trigger"
            }
            Self::Silent(_) => "check the sensor's supply, bus and interrupt line",
            Self::Panic => "it has been restarted; please report this with the log",
        };
        Health::fault(self, advice)
    }
}

/// The state of a sensor that gives samples. Cheap enough to compare after each batch.
#[derive(Debug, Clone, PartialEq)]
pub struct Condition {
    pub fault: Option<Fault>,
    /// What it reads at rest, if that is far from 1 g.
    pub wrong_gravity_g: Option<f32>,
    pub range_g: u32,
    pub is_slow: bool,
    pub is_mounting_contradicted: bool,
    pub is_gravity_hidden: bool,
    pub gyroscope_failure: Option<String>,
}

impl Condition {
    /// With room for a slow oscillator.
    pub fn is_slow(rate_hz: f64) -> bool {
        rate_hz < 0.9 * LEAST_RATE_HZ
    }

    pub fn health(&self, rate_hz: f64) -> Health {
        if let Some(fault) = self.fault {
            let cause = match fault {
                Fault::Stuck => "the sensor is stuck: its reading has not changed for 10 s",
                Fault::Railed => "an axis of the sensor stays at the end of its range",
                Fault::Vibration => {
                    return Health::fault(
                        "the sensor shakes so hard that a light crash may go unseen",
                        "fasten the unit to the vehicle's body, or raise accelerometer.rate_hz",
                    );
                }
                _ => "the sensor's readings are more than any vehicle could undergo",
            };
            return Health::fault(cause, "check the sensor's supply and bus, or replace it");
        }
        if let Some(reading) = self.wrong_gravity_g {
            return Health::fault(
                format!("the sensor reads {reading:.2} g at rest, not 1 g"),
                "set accelerometer.scale to the data sheet's m/s² a count; if the scale is right \
                 and this is the chip's offset, set check_gravity = false",
            );
        }
        let narrow = (self.range_g < LEAST_RANGE_G).then(|| {
            (
                format!(
                    "the range is {} g, under the {LEAST_RANGE_G} g of the standard",
                    self.range_g
                ),
                "raise accelerometer.range_g or fit a wider sensor, since ASI15 comes out too low",
            )
        });
        let slow = self.is_slow.then(|| {
            (
                format!("the rate is {rate_hz:.0} Hz, under {LEAST_RATE_HZ} Hz"),
                "raise accelerometer.rate_hz or fit a faster sensor, since the profile is coarse",
            )
        });
        let mounting = self.is_mounting_contradicted.then(|| {
            (
                "gravity is not where the mount matrix has it".into(),
                "correct accelerometer.mount_matrix, or unset it and set use_driver_matrix = false",
            )
        });
        let offset = self.is_gravity_hidden.then(|| {
            (
                "the sensor does not read 1 g at rest, so the mounting cannot be learnt".into(),
                "set accelerometer.mount_matrix, or rollovers and the side struck go unseen",
            )
        });
        let gyroscope = self.gyroscope_failure.as_ref().map(|failure| {
            (
                format!("gyroscope {failure}"),
                "check accelerometer.gyroscope, or set use_gyroscope = false",
            )
        });
        let warnings = [narrow, slow, mounting, offset, gyroscope]
            .into_iter()
            .flatten();
        let (causes, advice): (Vec<_>, Vec<_>) = warnings.unzip();
        if causes.is_empty() {
            Health::Sound
        } else {
            Health::warning(causes.join("; "), advice.join("; "))
        }
    }
}
