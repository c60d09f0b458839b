//! The EGTS packets of a capture, each with its sender.

use std::collections::BTreeMap;
use std::io::Read;
use std::ops::Range;

use anyhow::{Context, Result};
use eracall_egts::wire;
use jiff::Timestamp;

use super::content::{Packet, Traffic};
use crate::capture::Reader;
use crate::egts::traffic::{self, Captured};
use crate::observation::Via;

const MOST_FAULTS_TOLD: usize = 10;

/// The packets within `seconds` of `zero`. With no `zero`, all of them.
pub fn read(mut file: impl Read, zero: Option<Timestamp>, seconds: Range<f64>) -> Result<Traffic> {
    let mut start = Vec::new();
    file.by_ref().take(8).read_to_end(&mut start)?;
    let reader =
        Reader::open(&start, start.chain(file)).context("it is neither pcap nor pcapng")??;

    let (mut traffic, mut outside) = (Traffic::default(), 0);
    let (mut directions, mut is_from_unit) = (Vec::new(), BTreeMap::new());
    let summary = traffic::read(reader, None, &mut |found| {
        let Captured {
            stamp,
            direction,
            bytes,
        } = match found {
            Ok(captured) => captured,
            Err(fault) => {
                traffic.remarks.push(format!("{fault:#}"));
                traffic.remarks.truncate(MOST_FAULTS_TOLD);
                return Ok(());
            }
        };
        // The unit speaks first, so its word counts: some platforms set this flag wrongly.
        if let Some(from_unit) = claims_to_be_from_a_unit(&bytes) {
            is_from_unit.entry(direction).or_insert(from_unit);
            is_from_unit
                .entry(direction.reversed())
                .or_insert(!from_unit);
        }
        let since_zero = |(time, zero): (std::time::Duration, Timestamp)| {
            time.as_secs_f64() - zero.as_duration().as_secs_f64()
        };
        let time = stamp.time.zip(zero).map(since_zero);
        if time.is_some_and(|time| !seconds.contains(&time)) {
            outside += 1;
            return Ok(());
        }
        directions.push(direction);
        traffic.packets.push(Packet {
            time,
            from_unit: false,
            via: Via::Tcp,
            bytes,
        });
        Ok(())
    })?;
    for (packet, direction) in traffic.packets.iter_mut().zip(directions) {
        packet.from_unit = is_from_unit.get(&direction) == Some(&true);
    }
    let remarks = [
        (outside, "Packets of the capture that are from another time"),
        (
            summary.others,
            "Connections that are not EGTS, or are under TLS",
        ),
    ];
    let remarks = remarks.iter().filter(|(count, _)| *count > 0);
    (traffic.remarks).extend(remarks.map(|(count, what)| format!("{what}: {count}.")));
    Ok(traffic)
}

fn claims_to_be_from_a_unit(bytes: &[u8]) -> Option<bool> {
    let packet = wire::Packet::parse(bytes).ok()?;
    Some(packet.records().next()?.source_on_device)
}
