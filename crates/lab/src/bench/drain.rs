//! How long `eracalld` takes to drain a backlog of points, and how much memory it needs for that.
//!
//! The daemon is the shipped binary, with its database on disk and no devices. The platform is
//! this program, on loopback, and confirms each record as soon as it has it.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::fd::AsFd;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use eracall_bench::{Table, grouped};
use eracall_egts::wire::{
    Frame, Framer, Header, Packet, PacketKind, Position, Record, RecordResponse, ResultCode,
    Service, State, Subrecord, Timestamp,
};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use rusqlite::Connection;

use super::PATIENCE;
use super::machine::{output, program};
use super::usage::{Usage, megabytes};
use crate::stack::service_environment;

const BACKLOGS: [u32; 2] = [10_000, 100_000];
const ROUNDS: u32 = 3;
const MOST_TIMES_LONGER: f64 = 12.0;
/// A tenth of what the further points take on disk.
const MOST_MORE_MEMORY: u64 = 400_000;

/// What draining one backlog costs.
#[derive(Default)]
struct Cost {
    /// From the connection to an empty outbox.
    time: Duration,
    /// The daemon's, over that time.
    processor_time: Duration,
    peak: u64,
}

pub fn measure() -> Result<Table> {
    let mut costs = [Cost::default(), Cost::default()];
    // Both sizes drain as many points, in turns, so that other load on the machine hits both alike.
    for _ in 0..ROUNDS {
        for (points, mean) in BACKLOGS.into_iter().zip(&mut costs) {
            let runs = BACKLOGS[1] / points;
            for _ in 0..runs {
                let cost = drain(points)?;
                mean.time += cost.time / (runs * ROUNDS);
                mean.processor_time += cost.processor_time / (runs * ROUNDS);
                mean.peak = mean.peak.max(cost.peak);
            }
        }
    }
    let header = ["Points", "Time", "Processor time", "Peak resident memory"];
    let mut table = Table::new("drain", &header);
    for (points, cost) in BACKLOGS.into_iter().zip(&costs) {
        let [time, processor_time] =
            [cost.time, cost.processor_time].map(|time| format!("{:.2} s", time.as_secs_f64()));
        let points = grouped(points.into());
        table.row(&[&points, &time, &processor_time, &megabytes(cost.peak)]);
    }
    let [short, long] = costs;
    let longer = long.time.div_duration_f64(short.time);
    let busier = long.processor_time.div_duration_f64(short.processor_time);
    let memory = megabytes(MOST_MORE_MEMORY);
    table.target(
        format!("at most {MOST_TIMES_LONGER} times as long, and {memory} more"),
        longer.max(busier) <= MOST_TIMES_LONGER && long.peak <= short.peak + MOST_MORE_MEMORY,
    );
    Ok(table)
}

fn drain(points: u32) -> Result<Cost> {
    // Beside the programs, since the usual temporary folder may be in memory.
    let directory = tempfile::tempdir_in(program("")?)?;
    let directory = directory.path();
    // A first run makes the database.
    drop(Daemon::start(directory)?);
    let mut database = Connection::open(directory.join("eracall.db"))?;
    fill(&mut database, points)?;

    let (daemon, mut platform) = Daemon::start(directory)?;
    let usage = Usage(daemon.process.id());
    let (started, used_before) = (Instant::now(), usage.processor_time()?);
    while platform.points < points {
        platform.serve()?;
    }
    let served = Instant::now();
    while (database.prepare("SELECT 1 FROM outbox WHERE id <= ?")?).exists([points])? {
        ensure!(
            served.elapsed() < PATIENCE,
            "confirmed points stay in the outbox"
        );
        std::thread::sleep(Duration::from_millis(1));
    }
    Ok(Cost {
        time: started.elapsed(),
        processor_time: usage.processor_time()? - used_before,
        peak: usage.peak()?,
    })
}

/// The time of each point is its place in the order.
fn fill(database: &mut Connection, points: u32) -> Result<()> {
    let transaction = database.transaction()?;
    transaction.execute("DELETE FROM outbox", [])?;
    for index in 0..points {
        let position = Position {
            time: Timestamp(index),
            valid: true,
            altitude: Some(150),
            ..Position::default()
        };
        let record = Record::from_device(Service::TELEDATA)
            .with(&Subrecord::Position(position))?
            .with(&Subrecord::State(State::default()))?;
        let mut insert = transaction.prepare_cached("INSERT INTO outbox (record) VALUES (?)")?;
        insert.execute([record.to_bytes()?])?;
    }
    transaction.commit()?;
    Ok(database.execute_batch("PRAGMA wal_checkpoint(TRUNCATE)")?)
}

struct Daemon {
    process: Child,
    /// A receiver that says nothing, so that the daemon does not look for the host's.
    _gpsd: TcpListener,
}

impl Daemon {
    /// Returns once it has connected.
    fn start(directory: &Path) -> Result<(Self, Platform)> {
        let (listener, gpsd) = (
            TcpListener::bind("127.0.0.1:0")?,
            TcpListener::bind("127.0.0.1:0")?,
        );
        let configuration = directory.join("eracall.toml");
        let (server, receiver) = (listener.local_addr()?, gpsd.local_addr()?);
        let text = format!(
            r#"unit.configured = true
            store.directory = {directory:?}
            gnss.gpsd = "{receiver}"
            accelerometer.enabled = false
            [parameters]
            SERVER_ADDRESS = "{server}"
            UNIT_ID = 1
            UNIT_IMEI = "000000000000000"
            FLEET_ON = true
            FLEET_IN_PERIOD = 86400"#
        );
        fs::write(&configuration, text)?;
        // The daemon would put up with a bad file, and run on the host's devices.
        let mut check = Command::new(program("eracallctl")?);
        output(check.arg("check-config").arg(&configuration))?;
        let process = Command::new(program("eracalld")?)
            .arg("--config")
            .arg(configuration)
            .env_clear()
            .envs(service_environment(directory))
            .env(
                "DBUS_SYSTEM_BUS_ADDRESS",
                format!("unix:path={}/no-bus", directory.display()),
            )
            .stderr(Stdio::null())
            .spawn()?;
        Ok((
            Self {
                process,
                _gpsd: gpsd,
            },
            Platform::accept(&listener)?,
        ))
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

struct Platform {
    stream: TcpStream,
    framer: Framer,
    /// Of the backlog, so far.
    points: u32,
}

impl Platform {
    fn accept(listener: &TcpListener) -> Result<Self> {
        let mut waiting = [PollFd::new(listener.as_fd(), PollFlags::POLLIN)];
        ensure!(
            poll(&mut waiting, PollTimeout::try_from(PATIENCE)?)? > 0,
            "the daemon has not connected"
        );
        let (stream, _) = listener.accept()?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        Ok(Self {
            stream,
            framer: Framer::default(),
            points: 0,
        })
    }

    /// Answers what one read brings.
    fn serve(&mut self) -> Result<()> {
        let mut buffer = [0; 4096];
        let length = self.stream.read(&mut buffer)?;
        ensure!(length > 0, "the daemon has closed the connection");
        self.framer.push(&buffer[..length]);
        while let Some(Frame::Packet(bytes)) = self.framer.next_frame() {
            let packet = Packet::parse(bytes)?;
            if packet.header.kind == PacketKind::AppData {
                self.stream.write_all(&answer(&packet, &mut self.points)?)?;
            }
        }
        Ok(())
    }
}

fn answer(packet: &Packet, points: &mut u32) -> Result<Vec<u8>> {
    let (packet_id, result) = (packet.header.id, ResultCode::OK);
    let mut records = Vec::new();
    for record in packet.records() {
        let record_number = record.number;
        let response = Subrecord::RecordResponse(RecordResponse {
            record_number,
            result,
        });
        records.push(Record::from_platform(record.source_service).with(&response)?);
        match record.subrecords().next().context("an empty record")?? {
            Subrecord::TermIdentity(_) => {
                records.push(
                    Record::from_platform(Service::AUTH).with(&Subrecord::ResultCode(result))?,
                );
            }
            // The daemon's own points have no fix.
            Subrecord::Position(position) if position.valid => {
                ensure!(
                    position.time.0 == *points,
                    "point {points} is not the next to come"
                );
                *points += 1;
            }
            _ => {}
        }
    }
    Ok(Header::new(packet_id, PacketKind::Response { packet_id, result }).encode(&records)?)
}
