//! What differs from one module to the next, as a TOML file.

mod causes;
mod command;
#[cfg(test)]
mod tests;

use std::path::Path;

use eracall_unit::ports::modem::Release;
use serde::Deserialize;
use toml::{Table, Value};

use causes::Causes;
pub use command::{Argument, Command, Digit};

pub const GENERIC: &str = "generic";
/// A lost call is not redialled meanwhile.
const MAX_CAUSE_DELAY_MS: u64 = 5000;
const GENERIC_TEXT: &str = include_str!("../../../profiles/generic.toml");
const BUILT_IN: [(&str, &str); 4] = [
    (GENERIC, GENERIC_TEXT),
    (
        "quectel-ec25",
        include_str!("../../../profiles/quectel-ec25.toml"),
    ),
    (
        "simcom-sim7600",
        include_str!("../../../profiles/simcom-sim7600.toml"),
    ),
    ("telit", include_str!("../../../profiles/telit.toml")),
];

/// A key that a file leaves out keeps the value of `generic`.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Profile {
    pub port: Port,
    pub radio: Radio,
    pub call: Call,
    pub causes: Causes,
    #[serde(skip)]
    generic_causes: Causes,
    pub audio: Audio,
    pub msd: Msd,
    pub reports: Reports,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Port {
    pub setup: Vec<Command>,
    pub timers: Vec<Command>,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Radio {
    pub on: Vec<Command>,
    pub off: Vec<Command>,
    pub reset: Vec<Command>,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Call {
    pub automatic: Vec<Command>,
    pub manual: Vec<Command>,
    pub check: Vec<Command>,
    pub plain: Vec<Command>,
    pub test: Vec<Command>,
    pub answer: Vec<Command>,
    pub hang_up: Vec<Command>,
    pub dtmf: Vec<Command>,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Audio {
    pub setup: Vec<Command>,
    pub connected: Vec<Command>,
    pub ended: Vec<Command>,
}

/// For the module's own in-band modem.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Msd {
    pub load: Vec<Command>,
    pub before_dial: Vec<Command>,
    pub push: Vec<Command>,
    pub invite: Vec<Command>,
    pub abort: Vec<Command>,
}

/// The lines by which that modem tells its progress.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Reports {
    started: Vec<String>,
    received: Vec<String>,
    acknowledged: Vec<String>,
    clear_down: Vec<String>,
    failed: Vec<String>,
    released: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Report {
    Started,
    Received,
    Acknowledged,
    ClearDown,
    Failed,
    /// The modem has given the speech path back.
    Released,
}

/// What `modem.profile` names.
pub enum Source<'a> {
    BuiltIn(&'static str),
    File(&'a Path),
}

impl<'a> Source<'a> {
    pub fn of(name: &'a str) -> Result<Self, String> {
        let mut built_in = BUILT_IN.iter();
        if let Some((_, text)) = built_in.find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            return Ok(Self::BuiltIn(text));
        }
        if Path::new(name).is_absolute() {
            return Ok(Self::File(Path::new(name)));
        }
        let names = BUILT_IN.map(|(name, _)| name);
        let hint = eracall_text::closest(name, names);
        let hint = hint.map_or_else(String::new, |near| format!(" (did you mean {near:?}?)"));
        let names = names.join(", ");
        Err(format!(
            "{name:?} is not a profile{hint}: use one of {names}, or the full path of a file"
        ))
    }
}

impl Profile {
    pub fn load(name: &str) -> Result<Self, String> {
        let profile = match Source::of(name)? {
            Source::BuiltIn(text) => Self::parse(text),
            Source::File(path) => (crate::files::read_text(path))
                .map_err(|error| format!("cannot be read: {error}"))
                .and_then(|text| Self::parse(&text)),
        };
        profile.map_err(|error| format!("profile {name}: {error}"))
    }

    pub fn generic() -> Self {
        // A test shows that it parses.
        Self::parse(GENERIC_TEXT).unwrap_or_default()
    }

    fn parse(text: &str) -> Result<Self, String> {
        let explain = |error| explain(&error, text);
        // By itself first, for errors that have a line.
        let own: Self = toml::from_str(text).map_err(explain)?;
        let generic: Self = toml::from_str(GENERIC_TEXT).map_err(explain)?;
        let mut tables: Table = GENERIC_TEXT.parse().map_err(explain)?;
        for (name, table) in text.parse::<Table>().map_err(explain)? {
            match (tables.get_mut(&name), table) {
                (Some(Value::Table(generic)), Value::Table(own)) => generic.extend(own),
                (_, own) => drop(tables.insert(name, own)),
            }
        }
        // Through text again, since a second kind of reader would be much more code in the daemon.
        let mut profile: Self = toml::from_str(&tables.to_string()).map_err(explain)?;
        (profile.causes, profile.generic_causes) = (own.causes, generic.causes);
        // The generic check says nothing about another command.
        if profile.call.automatic != generic.call.automatic {
            profile.call.check = own.call.check;
        }
        profile.check()?;
        Ok(profile)
    }

    /// What the lines of an answer to `+CEER` mean, if they are understood.
    pub fn release(&self, answer: &[String]) -> Option<Release> {
        causes::release(&[&self.causes, &self.generic_causes], answer)
    }

    fn check(&self) -> Result<(), String> {
        if self.causes.delay_ms > MAX_CAUSE_DELAY_MS {
            return Err(format!(
                "causes.delay_ms must be from 0 to {MAX_CAUSE_DELAY_MS}"
            ));
        }
        let mut timers = self.port.timers.iter().flat_map(Command::placeholders);
        if let Some(odd) = timers.find(|used| !command::TIMERS.contains(used)) {
            let allowed = command::TIMERS.join(", ");
            return Err(format!("port.timers holds {odd}, but takes {allowed}"));
        }
        for (key, commands, wanted) in self.sequences() {
            let used: Vec<_> = commands.iter().flat_map(Command::placeholders).collect();
            if let Some(odd) = used.iter().find(|used| Some(**used) != wanted) {
                let allowed = wanted.unwrap_or("no placeholder");
                return Err(format!("{key} holds {odd}, but takes {allowed}"));
            }
            if let Some(wanted) = wanted.filter(|_| used.is_empty() && !commands.is_empty()) {
                return Err(format!("{key} must hold {wanted}"));
            }
        }
        if self.radio.on.is_empty() && !self.radio.off.is_empty() {
            return Err("radio.on is empty, so nothing would undo radio.off".into());
        }
        let mut patterns = self.reports.all().into_iter().flat_map(|(_, lines)| lines);
        if patterns.any(|pattern| pattern.trim().is_empty()) {
            return Err("[reports] holds an empty line: use [] for none".into());
        }
        if !self.msd.load.is_empty() && self.reports.acknowledged.is_empty() {
            return Err("msd.load needs reports.acknowledged, or no MSD counts as sent".into());
        }
        Ok(())
    }

    /// Each list of commands, with its key and the placeholder that it needs.
    fn sequences(&self) -> [(&str, &[Command], Option<&str>); 20] {
        [
            ("port.setup", &self.port.setup, None),
            ("radio.on", &self.radio.on, None),
            ("radio.off", &self.radio.off, None),
            ("radio.reset", &self.radio.reset, None),
            ("call.check", &self.call.check, None),
            ("call.automatic", &self.call.automatic, None),
            ("call.manual", &self.call.manual, None),
            ("call.plain", &self.call.plain, None),
            ("call.test", &self.call.test, Some(command::NUMBER)),
            ("call.answer", &self.call.answer, None),
            ("call.hang_up", &self.call.hang_up, None),
            ("call.dtmf", &self.call.dtmf, Some(command::DIGIT)),
            ("audio.setup", &self.audio.setup, None),
            ("audio.connected", &self.audio.connected, None),
            ("audio.ended", &self.audio.ended, None),
            ("msd.load", &self.msd.load, Some(command::MSD)),
            ("msd.before_dial", &self.msd.before_dial, None),
            ("msd.push", &self.msd.push, None),
            ("msd.invite", &self.msd.invite, None),
            ("msd.abort", &self.msd.abort, None),
        ]
    }
}

impl Reports {
    /// A pattern matches a line that has its fields first, spaces aside. The longest one wins.
    pub fn recognise(&self, line: &str) -> Option<Report> {
        let line = line.replace(' ', "");
        let matched = |pattern: &String| {
            let rest = line.strip_prefix(&pattern.replace(' ', ""))?;
            (rest.is_empty() || rest.starts_with(',')).then_some(rest.len())
        };
        let matches = self.all().into_iter().filter_map(|(report, patterns)| {
            Some((patterns.iter().filter_map(matched).min()?, report))
        });
        let best = matches.min_by_key(|(unmatched, _)| *unmatched);
        best.map(|(_, report)| report)
    }

    fn all(&self) -> [(Report, &[String]); 6] {
        [
            (Report::Started, &self.started),
            (Report::Received, &self.received),
            (Report::ClearDown, &self.clear_down),
            (Report::Acknowledged, &self.acknowledged),
            (Report::Failed, &self.failed),
            (Report::Released, &self.released),
        ]
    }
}

/// On one line, with the place and, for a misspelt key, what was meant.
fn explain(error: &toml::de::Error, text: &str) -> String {
    let mut message = error.message().trim().replace('\n', "; ");
    if let Some(names) = error.message().strip_prefix("unknown field `") {
        let mut names = names.split('`').step_by(2);
        let typed = names.next().unwrap_or_default();
        if let Some(near) = eracall_text::closest(typed, names) {
            message += &format!(" (did you mean `{near}`?)");
        }
    }
    match error.span().and_then(|span| text.get(..span.start)) {
        Some(before) => format!("line {}: {message}", before.matches('\n').count() + 1),
        None => message,
    }
}
