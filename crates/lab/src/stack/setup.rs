//! What a stack is to be like, from the command line or from a scenario, checked and loaded.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Result, ensure};
use eracall_unit::parameters::{self, Parameter, ParameterError, Parameters, Setting};
use serde::{Deserialize, Serialize};

use super::accelerometer::Motion;
use super::gnss::Log;
use crate::line::{self, Codec};
use crate::module::Control;
use crate::platform;

pub const STAND_INS: &str = "the in-band modem's tables: no real answering point could read it";
const DEFAULT_DELAY_MS: u64 = 20;
pub const LONGEST_DELAY_MS: u64 = 1000;

/// What the answering point does with a call.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
pub enum Behaviour {
    /// Takes the MSD, acknowledges it and talks
    #[default]
    Answers,
    /// Answers and talks, but has no in-band modem
    Silent,
    /// Is always busy
    Busy,
    /// Loses the first call in mid-transfer, and answers the next
    Drops,
    /// Never answers
    Rings,
    /// Takes the MSD, and tells the unit to hang up
    ClearsDown,
}

/// What sends the MSD in-band.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Engine {
    /// The daemon's own modem
    #[default]
    Builtin,
    /// `eracall-lab inband pipe vehicle`, run by the daemon
    External,
    /// The emulated module's modem
    Module,
    /// Nothing: the MSD goes by SMS
    None,
}

/// What the stack can be started without.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "snake_case")]
#[value(rename_all = "snake_case")]
pub enum Part {
    Gpsd,
    Fix,
    Modemmanager,
    AtPort,
    Sound,
    Accelerometer,
}

/// The flags that `demo` and `up` share.
#[derive(clap::Args)]
pub struct Flags {
    /// A receiver's NMEA log, played to its end in a few seconds [default: a generated drive]
    #[arg(long, value_name = "FILE")]
    nmea: Option<PathBuf>,
    /// Recorded acceleration in any form that `crash` reads, played after the NMEA
    #[arg(long, value_name = "FILE")]
    acceleration: Option<PathBuf>,
    #[command(flatten)]
    hints: crate::crash::read::Hints,
    /// The vehicle's identification number
    #[arg(long, value_parser = parse_vin)]
    vin: Option<Setting>,
    /// A factory setting, by the standard's name; may be repeated
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = parse_assignment)]
    parameters: Vec<Setting>,
    /// The speech codec of the call
    #[arg(long, value_enum, default_value_t)]
    codec: Codec,
    /// The share of speech frames that are lost, such as 0.03
    #[arg(long, value_name = "SHARE", default_value = "0", value_parser = line::parse_share, allow_negative_numbers = true)]
    erasures: f64,
    /// The network's delay each way, on top of the sound server's
    #[arg(long, value_name = "MS", default_value_t = DEFAULT_DELAY_MS, value_parser = clap::value_parser!(u64).range(..=LONGEST_DELAY_MS))]
    delay: u64,
    /// What the answering point does
    #[arg(long, value_enum, default_value_t)]
    psap: Behaviour,
    /// What sends the MSD in-band
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
    /// Leaves a part out; may be repeated
    #[arg(long, value_enum, value_name = "PART")]
    without: Vec<Part>,
    /// Seeds the sensor's noise and the line's losses
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

pub fn parse_vin(text: &str) -> Result<Setting, ParameterError> {
    parameters::VEHICLE_VIN.parameter().parse(text)
}

fn parse_assignment(text: &str) -> Result<Setting, String> {
    let (name, value) = text
        .split_once('=')
        .ok_or("expected NAME=VALUE, such as ECALL_AUTO_DIAL_ATTEMPTS=3")?;
    Setting::parse(name.trim(), value).map_err(|error| error.to_string())
}

impl Flags {
    pub fn load(self) -> Result<Setup> {
        let is_input = |path: &Option<PathBuf>| path.as_deref() == Some(Path::new("-"));
        ensure!(
            !(is_input(&self.nmea) && is_input(&self.acceleration)),
            "--nmea and --acceleration cannot both be standard input"
        );
        Ok(Setup {
            log: self.nmea.as_deref().map(Log::read).transpose()?,
            motion: (self.acceleration.as_deref())
                .map(|path| Motion::read(path, &self.hints))
                .transpose()?,
            parameters: self.parameters.into_iter().chain(self.vin).collect(),
            line: line_settings(self.codec, self.erasures, Some(self.delay)),
            psap: self.psap,
            engine: self.engine,
            without: self.without,
            seed: self.seed,
            ..Setup::default()
        })
    }
}

pub fn line_settings(codec: Codec, erasures: f64, delay_ms: Option<u64>) -> line::Settings {
    let delay = Duration::from_millis(delay_ms.unwrap_or(DEFAULT_DELAY_MS));
    line::Settings {
        codec,
        erasures,
        delay,
        ..Default::default()
    }
}

#[derive(Default)]
pub struct Setup {
    pub log: Option<Log>,
    pub motion: Option<Motion>,
    /// Factory settings. Of two for one parameter, the later holds.
    pub parameters: Vec<Setting>,
    /// Laid over the generated configuration.
    pub configuration: toml::Table,
    pub line: line::Settings,
    pub psap: Behaviour,
    pub engine: Engine,
    pub without: Vec<Part>,
    pub seed: u64,
    /// The module's state at power-up.
    pub module: Vec<Control>,
    pub platform: platform::Behaviour,
}

impl Setup {
    pub fn has(&self, part: Part) -> bool {
        !self.without.contains(&part)
    }

    pub fn sets(&self, parameter: &Parameter) -> bool {
        self.parameters
            .iter()
            .any(|setting| setting.parameter().code == parameter.code)
    }

    /// What anybody who reads a result has to know of the stack.
    pub fn surroundings(&self) -> Vec<(&'static str, String)> {
        let real = "eracalld, ModemManager, gpsd, D-Bus, libiio, ALSA, the speech codec";
        let emulated = "the module, the sensors, the answering point, the platform";
        let lost = match self.line.erasures {
            0.0 => String::new(),
            share => format!(", {:.1} % of frames lost", share * 100.0),
        };
        let line = format!("{}{lost}; nothing can reach a real 112", self.line.codec);
        vec![
            ("Real", real.into()),
            ("Emulated", emulated.into()),
            ("Line", line),
        ]
    }

    /// The two thresholds that the daemon's detector starts with.
    pub fn crash_settings(&self) -> eracall_crash::Settings {
        let key = |name| self.configuration.get("crash")?.get(name);
        let is_on = |name| key(name).and_then(toml::Value::as_bool) != Some(false);
        let own_kmh = key("delta_v_kmh").and_then(|kmh| kmh.clone().try_into().ok());
        let mut settings = eracall_crash::Settings::default();
        settings.asi15 = is_on("asi15").then(|| self.factory().get(parameters::ASI15_TRESHOLD));
        settings.delta_v_kmh = own_kmh
            .or(settings.delta_v_kmh)
            .filter(|_| is_on("delta_v"));
        settings
    }

    /// The values that the unit starts with, as far as the user chose them.
    pub fn factory(&self) -> Parameters {
        Parameters::new(self.parameters.iter().cloned())
    }
}
