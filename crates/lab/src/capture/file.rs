//! The frames of a pcap or pcapng file.

use std::borrow::Cow;
use std::io::{self, Read};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use pcap_file::DataLink;
use pcap_file::pcap::{PcapReader, PcapTsResolution};
use pcap_file::pcapng::blocks::{ENHANCED_PACKET_BLOCK, PACKET_BLOCK, SIMPLE_PACKET_BLOCK};
use pcap_file::pcapng::{Block, PcapNgReader};

/// With times in microseconds and in nanoseconds. The writer's byte order applies.
const PCAP_MAGIC: [u32; 2] = [0xa1b2_c3d4, 0xa1b2_3c4d];
const PCAPNG_MAGIC: &[u8] = b"\n\r\r\n";

/// Where and when a frame was captured.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Stamp {
    /// From 1, as Wireshark counts.
    pub number: u64,
    /// From the Unix epoch.
    pub time: Option<Duration>,
}

pub struct Frame {
    pub stamp: Stamp,
    pub link: DataLink,
    pub bytes: Vec<u8>,
    /// Bytes that were on the wire, but beyond the snapshot length.
    pub left_out: usize,
}

/// Reads no further than it must, so it can follow a capture that is still running.
pub struct Reader<R: Read> {
    format: Format<R>,
    frames: u64,
}

enum Format<R: Read> {
    Pcap(PcapReader<R>),
    PcapNg(PcapNgReader<R>),
}

impl<R: Read> Reader<R> {
    /// `start` is the beginning of `file`, which tells the format. `None` if it is no capture.
    pub fn open(start: &[u8], file: R) -> Option<Result<Self>> {
        let is_magic = |magic: [u8; 4]| start.starts_with(&magic);
        let orders = PCAP_MAGIC.map(|magic| [magic.to_le_bytes(), magic.to_be_bytes()]);
        let format = if orders.into_iter().flatten().any(is_magic) {
            PcapReader::new(file).map(Format::Pcap).map_err(explain)
        } else if start.starts_with(PCAPNG_MAGIC) && start.contains(&0) {
            // Without a zero in its length, that is a text which begins with blank lines.
            PcapNgReader::new(file).map(Format::PcapNg).map_err(explain)
        } else {
            return None;
        };
        let reader = format.map(|format| Self { format, frames: 0 });
        Some(reader.context("in its header"))
    }

    /// After an error, nothing more can be read.
    pub fn next_frame(&mut self) -> Result<Option<Frame>> {
        let number = self.frames + 1;
        let frame = match &mut self.format {
            Format::Pcap(reader) => from_pcap(reader, number),
            Format::PcapNg(reader) => from_pcapng(reader, number),
        };
        self.frames = number;
        frame.with_context(|| format!("frame {number}"))
    }
}

fn from_pcap(reader: &mut PcapReader<impl Read>, number: u64) -> Result<Option<Frame>> {
    let header = reader.header();
    // Raw, because the checked form refuses frames that tcpdump and Wireshark take.
    let packet = reader.next_raw_packet().transpose().map_err(explain)?;
    Ok(packet.map(|packet| {
        let fraction = match header.ts_resolution {
            PcapTsResolution::MicroSecond => Duration::from_micros(packet.ts_frac.into()),
            PcapTsResolution::NanoSecond => Duration::from_nanos(packet.ts_frac.into()),
        };
        let time = Some(Duration::from_secs(packet.ts_sec.into()) + fraction);
        let stamp = Stamp { number, time };
        Frame::new(stamp, header.datalink, packet.data, packet.orig_len)
    }))
}

fn from_pcapng(reader: &mut PcapNgReader<impl Read>, number: u64) -> Result<Option<Frame>> {
    while let Some((block, state)) = reader.next_raw_block().transpose().map_err(explain)? {
        if ![ENHANCED_PACKET_BLOCK, SIMPLE_PACKET_BLOCK, PACKET_BLOCK].contains(&block.type_) {
            continue;
        }
        let (interface, time, bytes, length) = match block.try_into_block(state).map_err(explain)? {
            Block::EnhancedPacket(it) => (
                it.interface_id,
                Some(it.timestamp),
                it.data,
                it.original_len,
            ),
            Block::Packet(it) => (
                it.interface_id.into(),
                Some(it.timestamp),
                it.data,
                it.original_len,
            ),
            Block::SimplePacket(it) => (0, None, it.data, it.original_len),
            _ => continue,
        };
        let interface = (state.interfaces().get(interface as usize))
            .context("the capture does not describe its interface")?;
        let stamp = Stamp { number, time };
        return Ok(Some(Frame::new(stamp, interface.linktype, bytes, length)));
    }
    Ok(None)
}

impl Frame {
    fn new(stamp: Stamp, link: DataLink, bytes: Cow<'_, [u8]>, length_on_wire: u32) -> Self {
        Self {
            stamp,
            link,
            left_out: (length_on_wire as usize).saturating_sub(bytes.len()),
            bytes: bytes.into(),
        }
    }
}

fn explain(error: impl Into<anyhow::Error>) -> anyhow::Error {
    let error = error.into();
    match error.root_cause().downcast_ref().map(io::Error::kind) {
        Some(io::ErrorKind::UnexpectedEof) => anyhow!("the capture is cut off"),
        Some(_) => error,
        None => error.context("the capture is damaged"),
    }
}
