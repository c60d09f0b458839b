//! One step of a scenario, from its TOML table.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::action::{Action, Seconds, Words};
use super::pattern::Pattern;
use super::vocabulary;
use crate::crash::generated::Accident;
use crate::crash::read::{Hints, units};
use crate::module::Control;
use crate::observation::Service;
use crate::platform;
use crate::stack::Motion;

/// Stands for the address of the lab's platform, which is known only once it runs.
pub const PLATFORM: &str = "$platform";
const KINDS: [&str; 6] = ["do", "module", "expect", "never", "ask", "wait"];
/// Generous, so that a loaded machine fails no scenario.
const WITHIN: Duration = Duration::from_secs(60);
const NEVER_FOR: Duration = Duration::from_secs(2);
const LARGEST_GENERATED_UPLOAD: usize = 64 << 20;

pub enum Step {
    Do(Action),
    Shake(Motion),
    Upload(platform::Upload),
    Module(Control),
    Expect(Sought),
    Never(Sought),
    /// Not until the first observation of this other kind.
    NeverBefore(Sought, String),
    Ask {
        arguments: Words,
        answer: Pattern,
        within: Duration,
    },
    Wait(Duration),
}

/// The observation that an `expect` or a `never` is about.
pub struct Sought {
    pub kind: String,
    pub pattern: Pattern,
    pub time: Duration,
    pub since: Since,
}

#[derive(Default, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Since {
    /// The latest run of steps that do something.
    #[default]
    Action,
    Start,
}

/// The verbs that name a file, which is read before anything starts.
#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "snake_case", deny_unknown_fields)]
enum Loading {
    Crash {
        file: Option<PathBuf>,
        accident: Option<String>,
        acceleration_unit: Option<String>,
        time_unit: Option<String>,
        #[serde(default)]
        channels: Vec<u32>,
    },
    Upload {
        file: Option<PathBuf>,
        size: Option<usize>,
        #[serde(flatten)]
        options: platform::UploadOptions,
    },
}

impl Step {
    /// Files are looked for in `folder`.
    pub fn parse(mut table: Map<String, Value>, folder: &Path, seed: u64) -> Result<Self> {
        let kinds: Vec<_> = KINDS
            .into_iter()
            .filter(|kind| table.contains_key(*kind))
            .collect();
        let kind = match (&kinds[..], table.keys().next()) {
            ([kind], _) => *kind,
            ([], Some(key)) => return Err(vocabulary::unknown("kind of step", key, KINDS)),
            _ => bail!("a step has just one of `{}`", KINDS.join("`, `")),
        };
        let (step, known): (_, &[_]) = match kind {
            "do" => return Self::parse_action(table, folder, seed),
            "expect" => return Ok(Self::Expect(Sought::parse(table, kind, "within", WITHIN)?)),
            "never" if table.contains_key("before") => {
                let before: String = take(&mut table, "before")?;
                vocabulary::check(&before, &Map::new(), &[])?;
                let sought = Sought::parse(table, kind, "within", WITHIN)?;
                ensure!(
                    sought.kind != before,
                    "`before` must name another kind than `never`"
                );
                return Ok(Self::NeverBefore(sought, before));
            }
            "never" => return Ok(Self::Never(Sought::parse(table, kind, "for", NEVER_FOR)?)),
            "module" => (Self::Module(take(&mut table, kind)?), &[]),
            "wait" => (Self::Wait(take::<Seconds>(&mut table, kind)?.0), &[]),
            _ => {
                let answer = table.shift_remove("answer");
                let within = take_time(&mut table, "within", WITHIN)?;
                let arguments = take(&mut table, kind)?;
                ensure!(
                    answer.is_some() || !table.is_empty(),
                    "`ask` needs an `answer`"
                );
                let answer = Pattern::new(&answer.unwrap_or_default())?;
                (
                    Self::Ask {
                        arguments,
                        answer,
                        within,
                    },
                    &["answer", "within"],
                )
            }
        };
        match table.keys().next() {
            Some(key) => Err(vocabulary::unknown("field", key, known.iter().copied())),
            None => Ok(step),
        }
    }

    fn parse_action(table: Map<String, Value>, folder: &Path, seed: u64) -> Result<Self> {
        let table = Value::Object(table);
        if table["do"] == "crash" || table["do"] == "upload" {
            return Loading::deserialize(table)?.load(folder, seed);
        }
        let action = Action::deserialize(table).map_err(|error| {
            // The list of verbs that serde gives lacks those two.
            anyhow::Error::msg(error.to_string().replace(
                "one of `sos`, `input`",
                "one of `crash`, `upload`, `sos`, `input`",
            ))
        })?;
        match &action {
            Action::Command { order, .. } => drop(parse_order(order, "127.0.0.1:1")?),
            Action::Start {
                service: Service::Engine,
            }
            | Action::Restart {
                service: Service::Engine,
            } => {
                bail!("only the daemon starts the external engine")
            }
            Action::Gnss {
                fix: None,
                speed: None,
            } => bail!("`gnss` needs `fix` or `speed`"),
            Action::Platform {
                listening: None,
                behaviour: None,
            } => bail!("`platform` needs `listening` or `behaviour`"),
            _ => {}
        }
        Ok(Self::Do(action))
    }

    /// Whether later expectations look only at what follows it.
    pub fn acts(&self) -> bool {
        matches!(
            self,
            Self::Do(_) | Self::Shake(_) | Self::Upload(_) | Self::Module(_)
        )
    }
}

pub fn parse_order(order: &Value, platform: &str) -> Result<platform::Order> {
    let order = serde_json::from_str::<Value>(&order.to_string().replace(PLATFORM, platform))?;
    serde_json::from_value(order).context("`order`")
}

impl Loading {
    fn load(self, folder: &Path, seed: u64) -> Result<Step> {
        Ok(match self {
            Self::Crash {
                file: Some(_),
                accident: Some(_),
                ..
            } => bail!("give `file` or `accident`, not both"),
            Self::Crash {
                file: Some(file),
                acceleration_unit,
                time_unit,
                channels,
                ..
            } => {
                let hints = Hints {
                    acceleration_unit: (acceleration_unit
                        .as_deref()
                        .map(units::acceleration)
                        .transpose())
                    .map_err(anyhow::Error::msg)?,
                    time_unit: (time_unit.as_deref().map(units::time).transpose())
                        .map_err(anyhow::Error::msg)?,
                    channels,
                    ..Hints::default()
                };
                Step::Shake(Motion::read(&folder.join(file), &hints)?)
            }
            Self::Crash { accident, .. } => {
                let name = accident.as_deref().unwrap_or("frontal");
                let accident =
                    <Accident as clap::ValueEnum>::from_str(name, false).map_err(|_| {
                        vocabulary::unknown("accident", name, ["frontal", "side", "rollover"])
                    })?;
                Step::Shake(Motion::generated(accident, seed))
            }
            Self::Upload {
                file,
                size,
                options,
            } => {
                let mut random = fastrand::Rng::with_seed(seed);
                let (name, data) = match (file, size) {
                    (Some(file), None) => {
                        let name = file
                            .file_name()
                            .unwrap_or_default()
                            .to_string_lossy()
                            .into();
                        (name, crate::input::read_bytes(&folder.join(file))?)
                    }
                    (None, Some(size @ 1..=LARGEST_GENERATED_UPLOAD)) => (
                        "generated.bin".into(),
                        (0..size).map(|_| random.u8(..)).collect(),
                    ),
                    _ => bail!(
                        "`upload` needs a `file`, or a `size` of 1 to {LARGEST_GENERATED_UPLOAD} bytes"
                    ),
                };
                Step::Upload(platform::Upload {
                    name,
                    data,
                    options,
                    part_size: 1024,
                })
            }
        })
    }
}

impl Sought {
    fn parse(
        mut table: Map<String, Value>,
        key: &str,
        time_key: &str,
        time: Duration,
    ) -> Result<Self> {
        let kind: String = take(&mut table, key)?;
        let time = take_time(&mut table, time_key, time)?;
        let since = take::<Option<_>>(&mut table, "since")?.unwrap_or_default();
        vocabulary::check(&kind, &table, &[time_key, "since"])?;
        Ok(Self {
            kind,
            pattern: Pattern::fields(&table)?,
            time,
            since,
        })
    }
}

fn take<T: DeserializeOwned>(table: &mut Map<String, Value>, key: &str) -> Result<T> {
    serde_json::from_value(table.shift_remove(key).unwrap_or_default())
        .with_context(|| format!("`{key}`"))
}

fn take_time(table: &mut Map<String, Value>, key: &str, default: Duration) -> Result<Duration> {
    Ok(take::<Option<Seconds>>(table, key)?.map_or(default, |seconds| seconds.0))
}
