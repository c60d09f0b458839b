//! The `sweep` command.

use std::io::Write;
use std::num::NonZeroUsize;
use std::time::Duration;

use anyhow::{Result, ensure};
use eracall_inband::{AnsweringPoint, Tables, Vehicle};
use indicatif::ProgressBar;
use serde::Serialize;

use super::call::{self, ONE_WAY, Outcome};
use super::{channels, table_file};
use crate::{line, progress};

/// An MSD that takes longer counts as lost, because the unit then sends it by SMS.
const LIMIT: Duration = Duration::from_secs(20);
/// The least that the protocol allows: three STARTs, the sync frame and RV0, and the round trip.
const FLOOR: Duration =
    Duration::from_millis(1200 + 1440).saturating_add(ONE_WAY.saturating_mul(2));

/// Times MSD transfers of the built-in modem over real speech codecs and damaged lines.
///
/// A time runs from the first START to the decoded MSD, with a round trip of 200 ms. The status
/// is 1 if any MSD is wrong or takes more than 20 s.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  eracall-lab inband sweep --only amr-4.75 --trials 20")]
pub struct Command {
    /// Transfers on each channel.
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..))]
    trials: u32,
    /// The same seed gives the same results.
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Only the channels whose name holds this text, such as "amr-7.4" or "echo".
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
    /// How many threads to use [default: one for each core].
    #[arg(long)]
    jobs: Option<NonZeroUsize>,
    /// Print a JSON line for each channel.
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    tables: table_file::Choice,
}

impl Command {
    pub fn run(self) -> Result<()> {
        let (tables, lines) = (self.tables.load()?, self.lines()?);
        table_file::warn_of_stand_ins(&tables);
        let transfers = lines.len() as u64 * u64::from(self.trials);
        let progress = progress::bar(transfers, format!("{transfers} transfers"));
        let print = |text: &str| progress.suspend(|| writeln!(std::io::stdout(), "{text}"));
        if !self.json {
            print(&Summary::heading())?;
        }
        let mut failed = 0;
        for line in &lines {
            let summary = Summary::of(line, &self.try_line(line, &tables, &progress)?);
            failed += summary.trials - summary.delivered;
            print(&if self.json {
                serde_json::to_string(&summary)?
            } else {
                summary.row()
            })?;
        }
        progress.finish_and_clear();
        ensure!(
            failed == 0,
            "{failed} MSDs were wrong or not there in {LIMIT:?}"
        );
        Ok(())
    }

    fn lines(&self) -> Result<Vec<line::Settings>> {
        let wanted = self.only.as_deref().unwrap_or_default();
        let (lines, others): (Vec<_>, Vec<_>) = (channels::all().into_iter()).partition(|line| {
            (channels::name(line).to_lowercase()).contains(&wanted.to_lowercase())
        });
        ensure!(
            !lines.is_empty(),
            "no channel has `{wanted}` in its name; they are:\n{}",
            Vec::from_iter(others.iter().map(channels::name)).join("\n")
        );
        Ok(lines)
    }

    fn try_line(
        &self,
        line: &line::Settings,
        tables: &Tables,
        progress: &ProgressBar,
    ) -> Result<Vec<Outcome>> {
        let trial = |number: u32| {
            let random =
                &mut fastrand::Rng::with_seed(self.seed.rotate_left(32) ^ u64::from(number));
            let (mut vehicle, mut point) = (Vehicle::new(tables), AnsweringPoint::new(tables));
            let line = channels::vary(line, random);
            let outcome = call::request(&mut vehicle, &mut point, &line, LIMIT, random);
            progress.inc(1);
            outcome
        };
        let jobs = (self.jobs)
            .map_or_else(std::thread::available_parallelism, Ok)?
            .get();
        let share = |first| Vec::from_iter((first..self.trials).step_by(jobs).map(trial));
        std::thread::scope(|scope| {
            let firsts = (0..self.trials).take(jobs);
            let threads = Vec::from_iter(firsts.map(|first| scope.spawn(move || share(first))));
            let shares = threads.into_iter().map(|thread| thread.join());
            (shares
                .flat_map(|share| share.unwrap_or_else(|panic| std::panic::resume_unwind(panic))))
            .collect()
        })
    }
}

/// The times are those of the delivered MSDs.
#[derive(Serialize)]
struct Summary {
    channel: String,
    trials: usize,
    delivered: usize,
    wrong: usize,
    acknowledged: usize,
    floor_ms: u128,
    mean_ms: Option<u128>,
    p95_ms: Option<u128>,
    max_ms: Option<u128>,
}

impl Summary {
    fn of(line: &line::Settings, outcomes: &[Outcome]) -> Self {
        let (mut times, mut wrong, mut al_acks) = (Vec::new(), 0, 0);
        for outcome in outcomes {
            match *outcome {
                Outcome::Lost => {}
                Outcome::Wrong => wrong += 1,
                Outcome::Delivered {
                    after,
                    acknowledged,
                } => {
                    times.push(after.as_millis());
                    al_acks += usize::from(acknowledged);
                }
            }
        }
        times.sort_unstable();
        Self {
            channel: channels::name(line),
            trials: outcomes.len(),
            delivered: times.len(),
            wrong,
            acknowledged: al_acks,
            floor_ms: FLOOR.as_millis(),
            mean_ms: times.iter().sum::<u128>().checked_div(times.len() as u128),
            p95_ms: times.iter().rev().nth(times.len() / 20).copied(),
            max_ms: times.last().copied(),
        }
    }

    fn heading() -> String {
        let columns = [
            "Delivered",
            "Wrong",
            "AL-ACK",
            "Mean, s",
            "p95, s",
            "Max, s",
        ];
        let floor = format!("Channel (floor {:.2} s)", FLOOR.as_secs_f64());
        row(&floor, columns.map(String::from))
    }

    fn row(&self) -> String {
        let seconds =
            |time: Option<u128>| time.map_or("-".into(), |ms| format!("{:.2}", ms as f64 / 1000.0));
        let cells = [
            format!("{}/{}", self.delivered, self.trials),
            self.wrong.to_string(),
            self.acknowledged.to_string(),
            seconds(self.mean_ms),
            seconds(self.p95_ms),
            seconds(self.max_ms),
        ];
        row(&self.channel, cells)
    }
}

fn row(channel: &str, [delivered, rest @ ..]: [String; 6]) -> String {
    let rest = rest.map(|cell| format!("{cell:>8}")).concat();
    format!("{channel:36}{delivered:>10}{rest}")
}
