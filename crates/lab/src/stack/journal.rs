//! Writes the timeline as it grows: to the screen, and to the `--out` folder.

use std::convert::Infallible;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::builder::styling::{AnsiColor, Style};
use indicatif::ProgressBar;

use super::disk::TRACER;
use super::process::Sandbox;
use super::wording::Narrator;
use crate::observation::{Lane, Observation, Seen, Service, Timeline};

/// Where the live timeline goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Screen {
    Output,
    Errors,
    None,
}

impl Screen {
    /// A reader that has gone away does not end the run.
    pub fn print(self, text: impl std::fmt::Display) {
        let _ = match self {
            Self::Output => writeln!(io::stdout(), "{text}"),
            Self::Errors => writeln!(io::stderr(), "{text}"),
            Self::None => Ok(()),
        };
    }

    /// A line under the timeline that tells what the lab waits for. Only a terminal shows it.
    pub fn progress(self, what: &str) -> ProgressBar {
        match self {
            Self::None => ProgressBar::hidden(),
            _ => crate::progress::spinner(what.into()),
        }
    }

    /// `style`, or none where it would not be shown or is not wanted.
    pub fn style(self, style: Style) -> Style {
        let is_terminal = match self {
            Self::Output => io::stdout().is_terminal(),
            Self::Errors => io::stderr().is_terminal(),
            Self::None => false,
        };
        let refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
        if is_terminal && !refused {
            style
        } else {
            Style::new()
        }
    }
}

/// Makes the folder, and removes the logs that an earlier run left there and this one adds to.
pub fn prepare_folder(out: &Path) -> Result<PathBuf> {
    fs::create_dir_all(out).with_context(|| format!("cannot make the folder {}", out.display()))?;
    let services = [
        Service::Daemon,
        Service::Modemmanager,
        Service::Gpsd,
        Service::Sound,
        Service::Dbus,
    ];
    for name in services
        .map(|service| service.to_string())
        .into_iter()
        .chain([TRACER.into()])
    {
        let _ = fs::remove_file(out.join(format!("{name}.log")));
    }
    Ok(std::path::absolute(out)?)
}

pub struct Journal {
    screen: Screen,
    files: Option<Files>,
    written: usize,
    narrator: Narrator,
    progress: ProgressBar,
}

struct Files {
    text: File,
    json: File,
    platform: File,
}

impl Journal {
    pub fn open(sandbox: &Sandbox, screen: Screen, progress: ProgressBar) -> Result<Self> {
        let create = |name| {
            let path = sandbox.kept(name);
            File::create(&path).with_context(|| format!("cannot write {}", path.display()))
        };
        let files = match sandbox.out {
            Some(_) => Some(Files {
                text: create("timeline.txt")?,
                json: create("timeline.jsonl")?,
                platform: create("platform.jsonl")?,
            }),
            None => None,
        };
        Ok(Self {
            screen,
            files,
            written: 0,
            narrator: Narrator::default(),
            progress,
        })
    }

    pub async fn follow(&mut self, timeline: &Timeline) -> Infallible {
        loop {
            timeline.get(self.written).await;
            self.catch_up(timeline);
        }
    }

    pub fn catch_up(&mut self, timeline: &Timeline) {
        for observation in timeline.since(self.written) {
            self.written += 1;
            if let Err(error) = self.write(&observation) {
                Screen::Errors.print(format_args!(
                    "eracall-lab: the timeline is no longer saved: {error}"
                ));
                self.files = None;
            }
        }
    }

    fn write(&mut self, observation: &Observation) -> io::Result<()> {
        let text = self.narrator.tell(&observation.seen);
        if let Some(text) = &text {
            let line = line(observation, text, self.screen);
            self.progress.suspend(|| self.screen.print(line));
        }
        let Some(files) = &mut self.files else {
            return Ok(());
        };
        if let Some(text) = &text {
            writeln!(files.text, "{}", line(observation, text, Screen::None))?;
        }
        if let Seen::Platform { detail, .. } = &observation.seen {
            files.platform.write_all(format!("{detail}\n").as_bytes())?;
        }
        files
            .json
            .write_all((serde_json::to_string(observation)? + "\n").as_bytes())
    }
}

fn line(observation: &Observation, text: &str, screen: Screen) -> String {
    const LANES: [(Lane, AnsiColor); 5] = [
        (Lane::Vehicle, AnsiColor::Yellow),
        (Lane::Unit, AnsiColor::Cyan),
        (Lane::Module, AnsiColor::Blue),
        (Lane::AnsweringPoint, AnsiColor::Green),
        (Lane::Platform, AnsiColor::Magenta),
    ];
    let faint = screen.style(Style::new().dimmed());
    let own = LANES.iter().find(|(lane, _)| *lane == observation.lane);
    let colour = own.map_or(faint, |(_, colour)| screen.style(colour.on_default()));
    let name = observation.lane.name();
    let rail = |(lane, _): &(Lane, _)| match *lane == observation.lane {
        true => format!("{colour}●{colour:#}"),
        false => format!("{faint}│{faint:#}"),
    };
    let rails = LANES.each_ref().map(rail).join(" ");
    let weight = match observation.seen {
        Seen::Impact { .. } | Seen::Dial { .. } | Seen::Msd { .. } | Seen::Voice => {
            screen.style(Style::new().bold())
        }
        _ => Style::new(),
    };
    // What came from the air or from a file must not steer the terminal.
    let text = text.replace(char::is_control, " ");
    format!(
        "{faint}{:6.2} s{faint:#}  {rails}  {colour}{name:<15}{colour:#}  {weight}{text}{weight:#}",
        observation.time
    )
}
