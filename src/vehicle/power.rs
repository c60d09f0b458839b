//! The vehicle's supply and the backup battery, from the kernel's `power_supply` class.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fs, mem};

use anyhow::{Context as _, Result, ensure};
use eracall_unit::Event;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::vehicle::{Power, VehicleEvent};
use nix::errno::Errno;
use serde::{Deserialize, Serialize};

use super::checks::{Check, Checks};
use super::leash::Leash;
use crate::events::Events;
use crate::threads;
use crate::validate::{finite, within};

const CLASS: &str = "/sys/class/power_supply";
/// The resolution of the teledata. A smaller change is not reported.
const VOLTS_STEP: f32 = 0.1;
/// A low battery has to rise this far above its limits, so that the indicator does not flicker.
const RECOVERY_VOLTS: f64 = 0.1;
const RECOVERY_PERCENT: u32 = 5;
/// Values of `health` that last until the battery is replaced. Heat and cold pass.
const RUINED: [&str; 3] = ["Dead", "No battery", "Unspecified failure"];

/// `[vehicle.power]`. Each supply is a name in the class, or an absolute path.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PowerSettings {
    supply: Option<PathBuf>,
    battery: Option<PathBuf>,
    /// 0 for no limit.
    #[serde(deserialize_with = "finite")]
    battery_low_volts: f64,
    /// 0 for no limit.
    #[serde(deserialize_with = "within::<_, 0, 100>")]
    battery_low_percent: u32,
}

impl Default for PowerSettings {
    fn default() -> Self {
        Self {
            supply: None,
            battery: None,
            battery_low_volts: 0.0,
            battery_low_percent: 20,
        }
    }
}

pub fn spawn(settings: PowerSettings, interval: Duration, leash: &Leash, events: &Events) {
    if settings.supply.is_some() || settings.battery.is_some() {
        let (mut monitor, collar) = (Monitor::new(settings, events), leash.collar());
        threads::spawn("power", move || collar.repeat(interval, || monitor.poll()));
    }
}

struct Monitor {
    settings: PowerSettings,
    supply_check: Check,
    battery_check: Check,
    events: Events,
    reported: Power,
}

impl Monitor {
    fn new(settings: PowerSettings, events: &Events) -> Self {
        let checks = Checks::new(events);
        Self {
            settings,
            supply_check: checks.add(Component::Supply),
            battery_check: checks.add(Component::Battery),
            events: events.clone(),
            reported: Power::default(),
        }
    }

    fn poll(&mut self) {
        let mut power = Power::default();
        let unreadable = |key: &str, error: anyhow::Error| {
            let advice = format!("check vehicle.power.{key} against the names in {CLASS}");
            Health::fault(format!("{error:#}"), advice)
        };
        if let Some(name) = &self.settings.supply {
            let read = Supply::open(name).and_then(|supply| read_supply(&supply, &mut power));
            let health = read.unwrap_or_else(|error| unreadable("supply", error));
            self.supply_check.report(health);
        }
        if let Some(name) = &self.settings.battery {
            let read = Supply::open(name).and_then(|supply| self.read_battery(&supply, &mut power));
            let health = read.unwrap_or_else(|error| unreadable("battery", error));
            self.battery_check.report(health);
        }
        power.supply_volts = steady(self.reported.supply_volts, power.supply_volts);
        power.battery_volts = steady(self.reported.battery_volts, power.battery_volts);
        if mem::replace(&mut self.reported, power) != power {
            self.events.send(Event::Vehicle(VehicleEvent::Power(power)));
        }
    }

    fn read_battery(&self, battery: &Supply, power: &mut Power) -> Result<Health> {
        let fault = |state: &str| {
            let cause = format!("the backup battery {} is {state}", battery.0.display());
            Ok(Health::fault(cause, "connect or replace the battery"))
        };
        if battery.number("present")? == Some(0) {
            return fault("not connected");
        }
        let (volts, percent) = (battery.volts()?, battery.number("capacity")?);
        let (mut least_volts, mut least_percent) = (
            self.settings.battery_low_volts,
            self.settings.battery_low_percent,
        );
        if self.reported.battery_low == Some(true) {
            least_volts += RECOVERY_VOLTS;
            least_percent = (least_percent + RECOVERY_PERCENT).min(100);
        }
        let by_volts = volts.filter(|_| self.settings.battery_low_volts > 0.0);
        let by_percent = percent.filter(|_| self.settings.battery_low_percent > 0);
        let verdicts = [
            by_volts.map(|volts| f64::from(volts) < least_volts),
            by_percent.map(|percent| percent < i64::from(least_percent)),
        ];
        power.battery_volts = volts;
        power.battery_low = verdicts.into_iter().flatten().max();
        match battery.text("health")? {
            Some(health) if RUINED.contains(&&*health) => fault(&format!("reported as {health:?}")),
            _ => Ok(Health::Sound),
        }
    }
}

fn read_supply(supply: &Supply, power: &mut Power) -> Result<Health> {
    power.external = supply.number("online")?.map(|online| online != 0);
    power.supply_volts = supply.volts()?;
    let tells_something = power.external.is_some() || power.supply_volts.is_some();
    let path = supply.0.display();
    ensure!(tells_something, "{path} has neither online nor voltage_now");
    Ok(match power.external {
        Some(false) => Health::warning(
            "the vehicle's supply is off",
            "check the fuse and the wiring before the backup battery is spent",
        ),
        _ => Health::Sound,
    })
}

fn steady(reported: Option<f32>, measured: Option<f32>) -> Option<f32> {
    match (reported, measured) {
        (Some(old), Some(new)) if (old - new).abs() < VOLTS_STEP => reported,
        _ => measured,
    }
}

/// The directory of one supply.
struct Supply(PathBuf);

impl Supply {
    fn open(name: &Path) -> Result<Self> {
        let supply = Self(Path::new(CLASS).join(name));
        let exists = supply.text("type")?.is_some();
        ensure!(exists, "there is no power supply {}", supply.0.display());
        Ok(supply)
    }

    /// `None` if the driver has no such value, or none at present.
    fn text(&self, attribute: &str) -> Result<Option<String>> {
        let path = self.0.join(attribute);
        match fs::read_to_string(&path) {
            Ok(text) => Ok(Some(text.trim().to_owned())),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) if error.raw_os_error() == Some(Errno::ENODATA as i32) => Ok(None),
            Err(error) => Err(error).context(path.display().to_string()),
        }
    }

    fn number(&self, attribute: &str) -> Result<Option<i64>> {
        let place = || self.0.join(attribute).display().to_string();
        let text = self.text(attribute)?;
        text.map(|text| text.parse().with_context(place))
            .transpose()
    }

    fn volts(&self) -> Result<Option<f32>> {
        let microvolts = self.number("voltage_now")?;
        Ok(microvolts.map(|microvolts| microvolts as f32 / 1e6))
    }
}

#[cfg(test)]
mod tests {
    use tempfile::TempDir;

    use super::*;
    use crate::events::{self, Inbox};
    use crate::testing::pending;

    struct Board {
        class: TempDir,
        monitor: Monitor,
        inbox: Inbox,
    }

    impl Board {
        /// On a 13.8 V supply, with a full battery.
        fn new() -> Self {
            let class = tempfile::tempdir().unwrap();
            let settings = PowerSettings {
                supply: Some(class.path().join("main")),
                battery: Some(class.path().join("backup")),
                battery_low_volts: 3.5,
                ..PowerSettings::default()
            };
            let (events, inbox) = events::channel();
            let monitor = Monitor::new(settings, &events);
            let mut board = Self {
                class,
                monitor,
                inbox,
            };
            let told = board.change(
                "main/type=Mains,main/online=1,main/voltage_now=13800000,backup/type=Battery,\
                 backup/voltage_now=4000000,backup/capacity=95,backup/health=Good",
            );
            let power = Power {
                external: Some(true),
                supply_volts: Some(13.8),
                battery_volts: Some(4.0),
                battery_low: Some(false),
            };
            let sound = |component| Event::Health(component, Health::Sound);
            let power = Event::Vehicle(VehicleEvent::Power(power));
            assert_eq!(
                told,
                [sound(Component::Supply), sound(Component::Battery), power]
            );
            board
        }

        fn change(&mut self, attributes: &str) -> Vec<Event> {
            for (file, value) in attributes
                .split(',')
                .filter_map(|pair| pair.split_once('='))
            {
                let path = self.class.path().join(file);
                fs::create_dir_all(path.parent().unwrap()).unwrap();
                fs::write(path, format!("{value}\n")).unwrap();
            }
            self.monitor.poll();
            pending(&mut self.inbox)
        }
    }

    #[test]
    fn ripple_is_not_reported_and_the_loss_of_the_supply_is() {
        let mut board = Board::new();
        assert_eq!(board.change("main/voltage_now=13860000"), []);
        let told = board.change("main/online=0,main/voltage_now=0");
        let [
            Event::Health(Component::Supply, Health::Warning(_)),
            Event::Vehicle(VehicleEvent::Power(power)),
        ] = &told[..]
        else {
            panic!("{told:?}");
        };
        assert_eq!(
            (power.external, power.supply_volts),
            (Some(false), Some(0.0))
        );
    }

    #[test]
    fn a_low_battery_stays_low_until_it_is_clear_of_its_limits() {
        let mut board = Board::new();
        for (attribute, low) in [
            ("backup/capacity=19", true),
            ("backup/capacity=22", true),
            ("backup/capacity=25", false),
            ("backup/voltage_now=3490000", true),
            ("backup/voltage_now=3550000", true),
            ("backup/voltage_now=3650000", false),
        ] {
            board.change(attribute);
            assert_eq!(board.monitor.reported.battery_low, Some(low), "{attribute}");
        }
    }

    #[test]
    fn a_bad_battery_is_a_fault_that_names_its_cause() {
        for (attribute, cause) in [
            ("backup/present=0", "not connected"),
            ("backup/health=Dead", "Dead"),
            ("backup/capacity=full", "backup/capacity: invalid digit"),
        ] {
            let told = Board::new().change(attribute);
            let Event::Health(Component::Battery, Health::Fault(finding)) = &told[0] else {
                panic!("{told:?}");
            };
            assert!(finding.cause.contains(cause), "{finding:?}");
        }
    }

    #[test]
    fn a_supply_that_vanishes_is_unknown_and_not_off() {
        let mut board = Board::new();
        fs::remove_dir_all(board.class.path().join("main")).unwrap();
        let told = board.change("");
        assert!(matches!(
            told[0],
            Event::Health(Component::Supply, Health::Fault(_))
        ));
        assert_eq!(board.monitor.reported.external, None);
    }
}
