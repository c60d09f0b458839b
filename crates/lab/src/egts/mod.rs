//! The `egts` command.

pub mod commands;
pub mod describe;
mod stream;
#[cfg(test)]
mod tests;
pub mod traffic;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};

use crate::output::Lines;
use crate::{capture, input};
use stream::{Finding, Stream};

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];
/// Enough to tell a capture from other files.
const START_LENGTH: u64 = 8;
/// A raw stream is read in pieces of this length.
const PIECE_LENGTH: usize = 4096;

/// Takes EGTS packets apart.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Command {
    #[command(subcommand)]
    action: Action,
}

const EXAMPLES: &str = "\
Examples:
  echo 0100000b000b002000012604002f0040010109010000ba4c | eracall-lab egts decode -
  eracall-lab egts decode unit.pcapng > packets.jsonl
  tcpdump -i lo -U -w - tcp port 30197 | eracall-lab egts decode - --port 30197";

#[derive(clap::Subcommand)]
enum Action {
    /// Prints each packet as a JSON line, with every field by name.
    #[command(after_help = EXAMPLES)]
    Decode {
        /// Hex with one packet a line, a pcap or pcapng capture, or the bytes of a stream; `-` is
        /// standard input.
        file: PathBuf,
        /// Of a capture, read only this TCP port [default: every connection that carries EGTS].
        #[arg(long)]
        port: Option<u16>,
    },
}

impl Command {
    pub fn run(self) -> Result<ExitCode> {
        let Action::Decode { file, port } = self.action;
        let name = input::name(&file);
        let mut lines = Lines::about(&file);
        let mut source = lines.follow(input::open(&file)?);
        let mut start = Vec::new();
        (source.by_ref().take(START_LENGTH).read_to_end(&mut start))
            .with_context(|| input::unreadable(&file))?;
        let mut source = start.as_slice().chain(source);

        if let Some(reader) = capture::Reader::open(&start, &mut source) {
            let reader = reader.with_context(|| name.clone())?;
            return decode_capture(reader, port, &file, lines);
        }
        ensure!(
            !start.starts_with(GZIP_MAGIC),
            "{name} is compressed; unpack it with gunzip"
        );
        ensure!(
            port.is_none(),
            "--port is for captures, and {name} is neither pcap nor pcapng"
        );
        let mut bytes = Vec::new();
        (source.read_to_end(&mut bytes)).with_context(|| input::unreadable(&file))?;
        if holds_a_header(&bytes) {
            decode_stream(&bytes, &mut lines)?;
            return Ok(lines.finish());
        }
        let text = eracall_text::decode(&bytes)
            .with_context(|| format!("{name} is no capture, no stream of packets, and not hex"))?;
        lines.convert(&text, decode)
    }
}

fn decode(line: &str) -> Result<Value> {
    describe::bytes(&eracall_text::parse_hex(line)?)
}

fn decode_capture(
    reader: capture::Reader<impl Read>,
    port: Option<u16>,
    file: &Path,
    mut lines: Lines,
) -> Result<ExitCode> {
    let summary = traffic::read(reader, port, &mut |packet| {
        lines.print(packet.and_then(|packet| packet.to_json()))
    })?;
    let (name, status) = (input::name(file), lines.finish());
    ensure!(
        summary.has_egts,
        "{name} holds no EGTS over TCP{}",
        match port {
            _ if summary.is_cut => "; its frames are cut short, so capture with `-s 0`".into(),
            Some(port) => format!(" on port {port}"),
            None if summary.others > 0 => "; what goes through TLS cannot be read".into(),
            None => String::new(),
        }
    );
    if summary.others > 0 {
        let others = summary.others;
        eprintln!("eracall-lab: {name}: connections left out, as they are not EGTS: {others}");
    }
    Ok(status)
}

/// No text does: a header begins with the byte 1, and has a checksum.
fn holds_a_header(bytes: &[u8]) -> bool {
    let mut stream = Stream::default();
    bytes.contains(&1)
        && pieces(bytes).any(|piece| {
            stream.take(piece);
            stream.is_egts()
        })
}

/// `None` is the end.
fn pieces(bytes: &[u8]) -> impl Iterator<Item = Option<&[u8]>> {
    bytes.chunks(PIECE_LENGTH).map(Some).chain([None])
}

fn decode_stream(bytes: &[u8], lines: &mut Lines) -> Result<()> {
    let mut stream = Stream::default();
    lines.restart(bytes.len());
    for Finding { offset, packet } in pieces(bytes).flat_map(|piece| stream.take(piece)) {
        let packet = (packet.and_then(|bytes| describe::bytes(&bytes)))
            .with_context(|| format!("offset {offset}"));
        lines.print(packet.map(|packet| describe::join([json!({ "offset": offset }), packet])))?;
        lines.reach(offset);
    }
    Ok(())
}
