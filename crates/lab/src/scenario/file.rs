//! A scenario's file: everything in it is checked, and every error has its line.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use eracall_unit::parameters::Setting;
use serde::Deserialize;
use serde_json::{Map, Value};
use toml::Spanned;

use super::step::{PLATFORM, Step};
use crate::crash::read::{Hints, units};
use crate::line::{self, Codec};
use crate::module::Control;
use crate::stack::setup::{self, Engine, Part, Setup};
use crate::stack::{Behaviour, Log, Motion, RESERVED_KEYS};
use crate::{input, platform};

pub struct Scenario {
    pub title: String,
    pub setup: Setup,
    pub steps: Vec<Placed>,
}

/// A step, and how its author wrote it.
pub struct Placed {
    pub line: usize,
    pub text: String,
    pub step: Step,
}

type Table = BTreeMap<Spanned<String>, toml::Value>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct File {
    title: Option<String>,
    nmea: Option<Spanned<PathBuf>>,
    acceleration: Option<Spanned<PathBuf>>,
    acceleration_unit: Option<Spanned<String>>,
    time_unit: Option<Spanned<String>>,
    channels: Vec<u32>,
    vin: Option<Spanned<String>>,
    parameters: Table,
    config: BTreeMap<String, Spanned<toml::Value>>,
    codec: Codec,
    erasures: Option<Spanned<f64>>,
    delay: Option<Spanned<u64>>,
    psap: Behaviour,
    engine: Engine,
    without: Vec<Part>,
    seed: u64,
    module: Vec<Control>,
    platform: platform::Behaviour,
    steps: Vec<Spanned<Table>>,
}

struct Source<'a> {
    name: String,
    text: &'a str,
    /// Where the paths in it count from.
    folder: &'a Path,
}

impl Scenario {
    pub fn read(path: &Path) -> Result<Self> {
        let text = input::read_text(path)?;
        Source {
            name: input::name(path),
            text: &text,
            folder: path.parent().unwrap_or(path),
        }
        .parse()
    }
}

impl Source<'_> {
    fn parse(&self) -> Result<Scenario> {
        let document = toml::Deserializer::parse(self.text).map_err(|error| {
            let span = error.span().unwrap_or_default();
            let line = self.text.lines().nth(self.line(&span) - 1);
            let advice = line.and_then(eracall_text::toml_advice);
            self.error(span, advice.unwrap_or(error.message()))
        })?;
        let file = File::deserialize(document)
            .map_err(|error| self.error(error.span().unwrap_or_default(), error.message()))?;
        anyhow::ensure!(!file.steps.is_empty(), "{} has no `steps`", self.name);
        let steps = file
            .steps
            .iter()
            .map(|table| self.step(table, file.seed))
            .collect::<Result<_>>()?;

        let erasures = self.load(&file.erasures, |share| {
            line::parse_share(&share.to_string())
        })?;
        let delay = self.load(&file.delay, |delay| {
            match *delay <= setup::LONGEST_DELAY_MS {
                true => Ok(*delay),
                false => Err(format!(
                    "the delay is at most {} ms",
                    setup::LONGEST_DELAY_MS
                )),
            }
        })?;
        let mut parameters = self.parameters(&file.parameters)?;
        parameters.extend(self.load(&file.vin, |vin| setup::parse_vin(vin))?);
        let hints = Hints {
            acceleration_unit: self.load(&file.acceleration_unit, |unit| {
                units::acceleration(unit).map_err(anyhow::Error::msg)
            })?,
            time_unit: self.load(&file.time_unit, |unit| {
                units::time(unit).map_err(anyhow::Error::msg)
            })?,
            channels: file.channels,
            ..Hints::default()
        };
        let setup = Setup {
            log: self.load(&file.nmea, |path| Log::read(&self.folder.join(path)))?,
            motion: self.load(&file.acceleration, |path| {
                Motion::read(&self.folder.join(path), &hints)
            })?,
            parameters,
            configuration: self.configuration(file.config)?,
            line: setup::line_settings(file.codec, erasures.unwrap_or_default(), delay),
            psap: file.psap,
            engine: file.engine,
            without: file.without,
            seed: file.seed,
            module: file.module,
            platform: file.platform,
        };
        Ok(Scenario {
            title: file.title.unwrap_or_else(|| self.name.clone()),
            setup,
            steps,
        })
    }

    fn step(&self, table: &Spanned<Table>, seed: u64) -> Result<Placed> {
        let mut entries: Vec<_> = table.get_ref().iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let start = entries.first().map_or(table.span(), |(key, _)| key.span());
        let json = entries
            .iter()
            .map(|(key, value)| Ok((key.get_ref().clone(), serde_json::to_value(value)?)));
        let json: Map<String, Value> = json.collect::<Result<_>>()?;
        let step = Step::parse(json, self.folder, seed).map_err(|error| {
            let message = format!("{error:#}");
            let named = entries
                .iter()
                .find(|(key, _)| quoted(&message).next() == Some(key.get_ref()));
            self.error(named.map_or(start.clone(), |(key, _)| key.span()), message)
        })?;
        let text: Vec<_> = entries
            .iter()
            .map(|(key, value)| format!("{} = {value}", key.get_ref()))
            .collect();
        Ok(Placed {
            line: self.line(&start),
            text: text.join(", "),
            step,
        })
    }

    fn parameters(&self, table: &Table) -> Result<Vec<Setting>> {
        // The platform's address is the lab's default anyway.
        let given = table
            .iter()
            .filter(|(_, value)| value.as_str() != Some(PLATFORM));
        let settings = given.map(|(name, value)| {
            let text = value
                .as_str()
                .map_or_else(|| value.to_string(), String::from);
            Setting::parse(name.get_ref(), &text).map_err(|error| self.error(name.span(), error))
        });
        settings.collect()
    }

    /// The daemon's own check of these tables comes later, before any service is started.
    fn configuration(&self, tables: BTreeMap<String, Spanned<toml::Value>>) -> Result<toml::Table> {
        for (name, table) in &tables {
            let keys = table
                .get_ref()
                .as_table()
                .into_iter()
                .flat_map(toml::Table::keys);
            let mut keys = keys.map(|key| format!("{name}.{key}").to_lowercase());
            let refusal = match keys.find(|key| RESERVED_KEYS.contains(&key.as_str())) {
                Some(key) => format!(
                    "config.{key} cannot be set: the lab uses no device or service of the host"
                ),
                None if name.eq_ignore_ascii_case("parameters") => {
                    "parameters belong in `parameters`, not under `config`".into()
                }
                None if name.contains(|c: char| !c.is_ascii_alphanumeric() && c != '_') => {
                    format!("{name:?} is not the name of a table")
                }
                None => continue,
            };
            return Err(self.error(table.span(), refusal));
        }
        Ok(tables
            .into_iter()
            .map(|(name, table)| (name, table.into_inner()))
            .collect())
    }

    fn load<T, U, E: std::fmt::Display>(
        &self,
        value: &Option<Spanned<T>>,
        load: impl Fn(&T) -> Result<U, E>,
    ) -> Result<Option<U>> {
        let loaded = value
            .as_ref()
            .map(|value| load(value.get_ref()).map_err(|error| self.error(value.span(), error)));
        loaded.transpose()
    }

    fn line(&self, span: &Range<usize>) -> usize {
        1 + self
            .text
            .bytes()
            .take(span.start)
            .filter(|byte| *byte == b'\n')
            .count()
    }

    fn error(&self, span: Range<usize>, cause: impl std::fmt::Display) -> anyhow::Error {
        anyhow!(
            "{}: line {}: {}",
            self.name,
            self.line(&span),
            with_suggestion(format!("{cause:#}"))
        )
    }
}

fn quoted(message: &str) -> impl Iterator<Item = &str> {
    message.split('`').skip(1).step_by(2)
}

/// Turns "unknown field `x`, expected one of `a`, `b`" into a question, if one of them is near.
fn with_suggestion(message: String) -> String {
    let suggested = message
        .split_once(", expected")
        .and_then(|(complaint, choices)| {
            let typed = quoted(complaint)
                .last()
                .filter(|_| complaint.contains("unknown "))?;
            Some(format!(
                "{complaint}; did you mean `{}`?",
                eracall_text::closest(typed, quoted(choices))?
            ))
        });
    suggested.unwrap_or(message)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Scenario> {
        Source {
            name: "s.toml".into(),
            text,
            folder: Path::new(""),
        }
        .parse()
    }

    fn refusal(text: &str) -> String {
        parse(text).err().expect("it was accepted").to_string()
    }

    #[test]
    fn a_bad_step_is_refused_with_its_line_and_cause() {
        for (step, cause) in [
            (
                r#"do = "crahs""#,
                "unknown variant `crahs`; did you mean `crash`?",
            ),
            (r#"do = "hang_up", now = true"#, "unknown field `now`"),
            (r#"do = "kill", service = "gps""#, "did you mean `gpsd`?"),
            (r#"do = "crash", file = "none.csv""#, "cannot read none.csv"),
            (
                r#"do = "command", order = { sett = "ECALL_ON" }"#,
                "`order`",
            ),
            (r#"expct = "dial""#, "did you mean `expect`?"),
            (r#"expect = "dail""#, "unknown observation `dail`"),
            (r#"expect = "dial", withn = 3"#, "did you mean `within`?"),
            (r#"never = "dial", numbr = "112""#, "did you mean `number`?"),
            (
                r#"never = "event", name = "uploded""#,
                "did you mean `uploaded`?",
            ),
            (r#"never = "dial", number = 112"#, "expected a string"),
            (
                r#"never = "msd", via = "in-band""#,
                "did you mean `inband`?",
            ),
            (
                r#"never = "msd", fields = { testcall = true }"#,
                "did you mean `test_call`?",
            ),
            (
                r#"expect = "msd", version = { min = 1, maxi = 2 }"#,
                "did you mean `max`?",
            ),
            (r#"ask = "status""#, "`ask` needs an `answer`"),
            (r#"ask = "status", anser = {}"#, "did you mean `answer`?"),
            (r#"module = "vanishh""#, "did you mean `vanish`?"),
            ("wait = -1", "not a number of seconds"),
            ("wait = nan", "not a number of seconds"),
            (r#"wait = 1, do = "sos""#, "a step has just one of"),
        ] {
            let message = refusal(&format!("steps = [\n  {{ wait = 1 }},\n  {{ {step} }},\n]"));
            assert!(
                message.starts_with("s.toml: line 3: ") && message.contains(cause),
                "{message}"
            );
        }
    }

    #[test]
    fn a_bad_set_up_is_refused_with_its_line_and_cause() {
        for (entry, cause) in [
            ("codek = \"alaw\"", "did you mean `codec`?"),
            ("erasures = 3", "3"),
            ("vin = \"XTA219\"", "17"),
            ("nmea = \"none.log\"", "cannot read none.log"),
            (
                "parameters.ECALL_AUTO_DIAL_ATTEMPTS = 0",
                "ECALL_AUTO_DIAL_ATTEMPTS",
            ),
            (
                "config.modem.at_port = \"no-such-port\"",
                "config.modem.at_port cannot be set",
            ),
            (
                "config.Modem = { AT_PORT = \"no-such-port\" }",
                "config.modem.at_port cannot be set",
            ),
        ] {
            let message = refusal(&format!("title = \"t\"\n{entry}\nsteps = [{{ wait = 1 }}]"));
            assert!(
                message.starts_with("s.toml: line 2: ") && message.contains(cause),
                "{message}"
            );
        }
        assert_eq!(refusal("title = \"t\""), "s.toml has no `steps`");
    }

    #[test]
    fn steps_may_be_tables_and_keep_their_lines() {
        let text = "[[steps]]\ndo = \"sos\"\n\n[[steps]]\nexpect = \"dial\"\nnumber = \"112\"\n";
        let steps = parse(text).unwrap().steps;
        assert_eq!(
            (steps[1].line, steps[1].text.as_str()),
            (5, r#"expect = "dial", number = "112""#)
        );
        assert!(refusal(&format!("{text}categry = \"manual\"")).starts_with("s.toml: line 7: "));
    }

    #[test]
    fn every_way_of_saving_gives_the_same_scenario() {
        let text = "title = \"Лада\"\nerasures = 0.03\nsteps = [\n{ do = \"sos\" },\n]";
        let file = tempfile::NamedTempFile::new().unwrap();
        for (form, bytes) in eracall_corpus::saved_forms(text) {
            std::fs::write(&file, bytes).unwrap();
            let Scenario {
                title,
                setup,
                steps,
            } = Scenario::read(file.path()).unwrap();
            let read = (
                title.as_str(),
                setup.line.erasures,
                steps[0].line,
                steps[0].text.as_str(),
            );
            assert_eq!(read, ("Лада", 0.03, 9, r#"do = "sos""#), "{form}");
        }
    }
}
