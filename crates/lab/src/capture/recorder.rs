//! Writes what a server reads and writes as a pcap file of TCP connections.
//!
//! The bytes, their times and the addresses are real. The TCP and IP headers are made up around
//! them, so this needs no privilege, and can show what went through TLS.

use std::fs::File;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::UNIX_EPOCH;

use anyhow::{Context, Result};
use etherparse::{PacketBuilder, TcpHeader};
use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};

const LARGEST_SEGMENT: usize = 1440;
const HOP_LIMIT: u8 = 64;

/// Nothing is buffered, so the file can be read at any time.
#[derive(Debug, Clone)]
pub struct Recorder(Arc<Mutex<Output>>);

#[derive(Debug)]
struct Output {
    path: PathBuf,
    /// `None` once a write has failed.
    writer: Option<PcapWriter<File>>,
}

impl Recorder {
    pub fn create(path: &Path) -> Result<Self> {
        let header = PcapHeader {
            datalink: DataLink::RAW,
            ..PcapHeader::default()
        };
        let create = || anyhow::Ok(PcapWriter::with_header(File::create(path)?, header)?);
        let writer = create().with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self(Arc::new(Mutex::new(Output {
            path: path.into(),
            writer: Some(writer),
        }))))
    }

    /// Records the handshake of a new connection.
    pub fn tap(&self, client: SocketAddr, server: SocketAddr) -> Tap {
        // At random, as a real stack does, or a port that is used again would look like a repeat.
        let end = |address| End {
            address,
            sequence: fastrand::u32(..),
            closed: false,
        };
        let mut tap = Tap {
            recorder: self.clone(),
            ends: [client, server].map(end),
        };
        tap.segment(Side::Client, &[], |tcp| {
            (tcp.syn, tcp.ack, tcp.acknowledgment_number) = (true, false, 0);
        });
        tap.segment(Side::Server, &[], |tcp| tcp.syn = true);
        tap.segment(Side::Client, &[], |_| {});
        tap
    }

    pub fn has_failed(&self) -> bool {
        self.output().writer.is_none()
    }

    /// A full disk ends the recording, and not the connections.
    fn write(&self, frame: Result<Vec<u8>>) {
        let mut output = self.output();
        let Some(writer) = &mut output.writer else {
            return;
        };
        let written = frame.and_then(|frame| {
            let packet = PcapPacket::new(UNIX_EPOCH.elapsed()?, frame.len() as u32, frame)?;
            Ok(writer.write_packet(&packet)?)
        });
        if let Err(error) = written {
            let (path, cause) = (output.path.display(), error.root_cause());
            eprintln!("eracall-lab: {path} ends here, as it cannot be written: {cause}");
            output.writer = None;
        }
    }

    fn output(&self) -> MutexGuard<'_, Output> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Side {
    Client,
    Server,
}

/// One connection. Dropping it records that the server has closed it.
pub struct Tap {
    recorder: Recorder,
    /// By [`Side`].
    ends: [End; 2],
}

#[derive(Clone, Copy)]
struct End {
    address: SocketAddr,
    sequence: u32,
    closed: bool,
}

impl Tap {
    pub fn data(&mut self, sender: Side, bytes: &[u8]) {
        for data in bytes.chunks(LARGEST_SEGMENT) {
            self.segment(sender, data, |tcp| tcp.psh = true);
        }
    }

    pub fn close(&mut self, sender: Side) {
        if !std::mem::replace(&mut self.ends[sender as usize].closed, true) {
            self.segment(sender, &[], |tcp| tcp.fin = true);
        }
    }

    fn segment(&mut self, sender: Side, data: &[u8], set_flags: impl FnOnce(&mut TcpHeader)) {
        let to = self.ends[1 - sender as usize];
        let from = &mut self.ends[sender as usize];
        let (source, destination) = (from.address, to.address);
        let mut tcp = TcpHeader::new(source.port(), destination.port(), from.sequence, u16::MAX);
        (tcp.ack, tcp.acknowledgment_number) = (true, to.sequence);
        set_flags(&mut tcp);
        let length = data.len() as u32 + u32::from(tcp.syn || tcp.fin);
        from.sequence = from.sequence.wrapping_add(length);
        (self.recorder).write(frame(source.ip(), destination.ip(), tcp, data));
    }
}

impl Drop for Tap {
    fn drop(&mut self) {
        self.close(Side::Server);
    }
}

fn frame(from: IpAddr, to: IpAddr, tcp: TcpHeader, data: &[u8]) -> Result<Vec<u8>> {
    let builder = match (from.to_canonical(), to.to_canonical()) {
        (IpAddr::V4(from), IpAddr::V4(to)) => {
            PacketBuilder::ipv4(from.octets(), to.octets(), HOP_LIMIT)
        }
        (IpAddr::V6(from), IpAddr::V6(to)) => {
            PacketBuilder::ipv6(from.octets(), to.octets(), HOP_LIMIT)
        }
        _ => anyhow::bail!("{from} and {to} are of different versions of IP"),
    };
    let mut frame = Vec::new();
    builder.tcp_header(tcp).write(&mut frame, data)?;
    Ok(frame)
}
