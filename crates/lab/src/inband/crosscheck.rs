//! The `crosscheck` command.

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use eracall_inband::internals::{
    Codeword, Control, Conventions, MESSAGE_SAMPLES, Mode, SYNC_SAMPLES, VERSION_BITS, VERSIONS,
};
use eracall_inband::pipe::{Message, Side};
use eracall_inband::{
    AnsweringPoint, FRAME_SAMPLES, Msd, Provenance, Tables, Vehicle, VehicleCommand, VehicleEvent,
};

use super::analyse::Contents;
use super::call::{self, Outcome};
use super::modem::Modem;
use super::program::Program;
use super::table_file;
use crate::line::{self, Codec};

/// On AMR 5.9 no MSD decodes without the parity bits of later versions.
const CODECS: [Codec; 3] = [Codec::Clean, Codec::Amr12_2, Codec::Amr5_9];
/// This is a test of understanding and not of speed, so it leaves time for restarts.
const LIMIT: Duration = Duration::from_secs(60);
const MOST_STARTS: usize = 25;
const SEED: u64 = 1;

/// Tries imported tables against an external modem, and marks them as verified if MSDs pass both
/// ways.
///
/// The conventions that the tables leave open are found by trying them all, and are saved too.
/// The file is not touched unless everything passes.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  eracall-lab inband crosscheck inband.tables -- ./ts26268-engine"
)]
pub struct Command {
    /// The table file that `import` wrote.
    file: PathBuf,
    /// A program that speaks the frame pipe. `vehicle` or `answering` is added to its arguments.
    #[arg(required = true, trailing_var_arg = true)]
    program: Vec<OsString>,
}

impl Command {
    pub fn run(self) -> Result<()> {
        ensure!(
            self.file != *"-",
            "the tables must be in a file, so that they can be marked"
        );
        let tables = table_file::read(&self.file)?;
        let name = self.file.display();
        let tables = (self.check(&tables)).with_context(|| format!("{name} is left as it was"))?;
        if tables.provenance() == Provenance::StandIn {
            bail!("{name} holds stand-in tables, which are never marked as verified");
        }
        table_file::replace(&self.file, &tables.with_provenance(Provenance::Verified))?;
        Ok(writeln!(std::io::stdout(), "{name} is verified")?)
    }

    /// The tables with the external modem's conventions.
    fn check(&self, tables: &Tables) -> Result<Tables> {
        let mut output = std::io::stdout();
        let random = &mut fastrand::Rng::with_seed(SEED);
        let start = |side| Program::start(&self.program, side);

        let msd = call::random_msd(random);
        let recording = record_every_version(&mut start(Side::Vehicle)?, msd)?;
        let tables = explain(recording, &msd, tables)?;
        let bits = VERSIONS * VERSION_BITS;
        writeln!(
            output,
            "all {bits} channel bits match with {}",
            tables.conventions()
        )?;

        for codec in CODECS {
            let line = line::Settings {
                codec,
                ..line::Settings::default()
            };
            let mut pass = |way: &str, vehicle: &mut dyn Modem, point: &mut dyn Modem| {
                let outcome = call::request(vehicle, point, &line, LIMIT, random)?;
                let after = judge(outcome).with_context(|| format!("{way}, {codec}"))?;
                anyhow::Ok(writeln!(
                    output,
                    "{way}, {codec}: MSD after {after:.2?}, then AL-ACK"
                )?)
            };
            let (vehicle, point) = (
                &mut Vehicle::new(&tables),
                &mut AnsweringPoint::new(&tables),
            );
            pass("external to built-in", &mut start(Side::Vehicle)?, point)?;
            pass(
                "built-in to external",
                vehicle,
                &mut start(Side::Answering)?,
            )?;
        }
        Ok(tables)
    }
}

fn judge(outcome: Outcome) -> Result<Duration> {
    match outcome {
        Outcome::Lost => bail!("no MSD arrived in {LIMIT:?}"),
        Outcome::Wrong => bail!("the MSD arrived with other bytes than were sent"),
        Outcome::Delivered {
            after,
            acknowledged,
        } => (acknowledged.then_some(after))
            .context("the MSD arrived, but its AL-ACK was not read as it was sent"),
    }
}

/// Plays an answering point that never gets a good CRC, and records the uplink.
fn record_every_version(vehicle: &mut dyn Modem, msd: Msd) -> Result<Vec<i16>> {
    vehicle.command(Message::VehicleCommand(VehicleCommand::Load(msd)))?;
    let mut recording = Vec::new();
    let mut play = |message: Control| {
        let mut started = false;
        for start in (0..MESSAGE_SAMPLES).step_by(FRAME_SAMPLES) {
            let frame = std::array::from_fn(|index| message.sample(start + index));
            let reply = vehicle.process(&frame)?;
            started |= (reply.events).contains(&Message::VehicleEvent(VehicleEvent::Started(msd)));
            recording.extend(reply.frame);
        }
        anyhow::Ok(started)
    };
    let mut starts = 1;
    while !play(Control::Start)? {
        ensure!(
            starts < MOST_STARTS,
            "the external vehicle side ignores {starts} STARTs"
        );
        starts += 1;
    }
    let samples = SYNC_SAMPLES + VERSIONS * Mode::Robust.version_samples();
    for _ in 0..=samples.div_ceil(MESSAGE_SAMPLES) {
        play(Control::Nack)?;
    }
    Ok(recording)
}

/// The tables with the conventions that give exactly the recorded channel bits.
///
/// A decoded MSD would prove less, because the turbo code mends what a wrong convention breaks.
fn explain(recording: Vec<i16>, msd: &Msd, tables: &Tables) -> Result<Tables> {
    let contents = Contents::of(&[recording], tables);
    let versions = contents
        .best_uplink()
        .map_or(&[][..], |uplink| &uplink.versions);
    ensure!(
        versions.len() == VERSIONS,
        "only {} of {VERSIONS} redundancy versions could be read from the external vehicle side: \
         its waveforms or their layout differ from the built-in ones",
        versions.len()
    );
    let differences = |tables: &Tables| {
        let codeword = Codeword::new(msd, tables);
        let places =
            (0..VERSIONS).flat_map(|version| (0..VERSION_BITS).map(move |bit| (version, bit)));
        (places
            .filter(|&(version, bit)| codeword.bit(tables, version, bit) != versions[version][bit]))
        .count()
    };
    let (differences, nearest) = Conventions::all()
        .filter_map(|conventions| tables.with_conventions(conventions).ok())
        .map(|tables| (differences(&tables), tables))
        .min_by_key(|(differences, _)| *differences)
        .context("the trellis fits no convention")?;
    ensure!(
        differences == 0,
        "no conventions give the external modem's channel bits: at best {differences} of {} differ, \
         with {}; about half means other tables, and fewer a convention that is not tried",
        VERSIONS * VERSION_BITS,
        nearest.conventions()
    );
    Ok(nearest)
}
