//! The report: a call as one HTML page. `demo` and `run` write it, and so does the `report` command.

mod bundle;
mod content;
mod event;
mod export;
mod incident;
mod log;
mod page;
mod place;
mod run;
mod traffic;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::stack::Screen;
use crate::{input, progress};
pub use content::{Grade, Report, Step, Verdict};
use export::Export;
pub use page::msd_rows;
pub use run::Plan;

/// Makes a report of an incident from a real unit's export or support bundle, and prints its path.
///
/// An incident is a call, a crash or a test, with all that the unit logged until the next.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  eracallctl events export accident && eracall-lab report accident
  eracall-lab report accident --incident 2 --pcap unit.pcap --out second")]
pub struct Command {
    /// The folder of `eracallctl events export`, or the file of `eracallctl support-bundle`
    #[arg(value_name = "DIR|FILE")]
    export: PathBuf,
    /// Which incident, counted from the oldest [default: the latest]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    incident: Option<u16>,
    /// A capture of this unit's EGTS connection, to show its packets
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
    /// Writes report.html into this folder [default: that of the export or the bundle]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Prints {"report", "incident", "incidents"}
    #[arg(long)]
    json: bool,
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let bundle = self.export.is_file().then(|| bundle::unpack(&self.export));
        let bundle = bundle.transpose()?;
        let export = Export::read(bundle.as_ref().map_or(&self.export, |it| it.path()))?;
        let incidents = export.incidents();
        let (name, count) = (self.export.display(), incidents.len());
        let number = self.incident.map_or(count, usize::from);
        ensure!(
            number <= count,
            "there is no incident {number}: {name} has {count}"
        );
        let mut report = incident::report(&export, &incidents, number.checked_sub(1))?;
        if let Some(path) = &self.pcap {
            let (zero, seconds) = incident::period(&incidents, number.checked_sub(1));
            let (file, name) = (input::open(path)?, input::name(path));
            let read = || traffic::read(file, zero, seconds);
            report.traffic = Some(progress::during(format!("reading {name}"), read).context(name)?);
        }
        let beside = self.export.parent().filter(|_| bundle.is_some());
        let path = save(
            &report,
            self.out.as_deref().or(beside).unwrap_or(&self.export),
        )?;

        let path = path.display().to_string();
        if self.json {
            let titles = Vec::from_iter(incidents.iter().map(incident::title));
            let number = (number > 0).then_some(number);
            let result = json!({ "report": path, "incident": number, "incidents": titles });
            writeln!(std::io::stdout(), "{result}")?;
        } else {
            if count > 1 {
                eprintln!("This is incident {number} of {count}; --incident chooses another.");
            }
            writeln!(std::io::stdout(), "{path}")?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// Writes a run's report and says where. A report that cannot be written does not fail the run.
pub fn publish(report: &Report, out: Option<&Path>, screen: Screen) -> Option<String> {
    let folder = out.map_or_else(place::new_folder, |out| Ok(out.into()));
    match folder.and_then(|folder| save(report, &folder)) {
        Ok(path) => {
            screen.print(format_args!("\nReport: {}", path.display()));
            Some(path.display().to_string())
        }
        Err(error) => {
            Screen::Errors.print(format_args!("eracall-lab: there is no report: {error:#}"));
            None
        }
    }
}

fn save(report: &Report, folder: &Path) -> Result<PathBuf> {
    let (page, path) = (page::render(report)?, folder.join(place::FILE_NAME));
    let written = std::fs::create_dir_all(folder).and_then(|()| std::fs::write(&path, page));
    written.with_context(|| format!("cannot write {}", path.display()))?;
    Ok(path)
}
