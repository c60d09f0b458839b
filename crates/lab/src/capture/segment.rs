//! The TCP segment in a frame.

use std::fmt;
use std::net::{IpAddr, SocketAddr};

use anyhow::{Result, bail};
use etherparse::{EtherType, LaxNetSlice, LaxSlicedPacket, TransportSlice};
use pcap_file::DataLink;

use super::{Frame, Stamp};

/// One way of a connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Direction {
    pub from: SocketAddr,
    pub to: SocketAddr,
}

impl Direction {
    pub fn reversed(self) -> Self {
        Self {
            from: self.to,
            to: self.from,
        }
    }
}

impl fmt::Display for Direction {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} to {}", self.from, self.to)
    }
}

pub struct Segment<'a> {
    pub stamp: Stamp,
    pub direction: Direction,
    /// Of the first byte of data, which comes one after a SYN.
    pub sequence: u32,
    pub acknowledgement: Option<u32>,
    pub syn: bool,
    pub fin: bool,
    pub data: &'a [u8],
    /// Bytes of data that the capture did not keep.
    pub left_out: usize,
}

impl<'a> Segment<'a> {
    /// `None` for other traffic, and an error for a kind of link that cannot be read.
    ///
    /// Checksums are not checked: a sender's own capture comes before its network card adds them.
    pub fn of(frame: &'a Frame) -> Result<Option<Self>> {
        let bytes = &frame.bytes[..];
        let ip_at = |offset| LaxSlicedPacket::from_ip(bytes.get(offset..)?).ok();
        // etherparse knows neither version 2 nor the kinds of device that modems and PPP are.
        let cooked = |type_at: usize, length| {
            let ether_type = u16::from_be_bytes(*bytes.get(type_at..)?.first_chunk()?);
            let payload = bytes.get(length..)?;
            Some(LaxSlicedPacket::from_ether_type(
                EtherType(ether_type),
                payload,
            ))
        };
        let packet = match frame.link {
            DataLink::ETHERNET => LaxSlicedPacket::from_ethernet(bytes).ok(),
            DataLink::LINUX_SLL => cooked(14, 16),
            DataLink::LINUX_SLL2 => cooked(0, 20),
            DataLink::RAW | DataLink::IPV4 | DataLink::IPV6 => ip_at(0),
            DataLink::NULL | DataLink::LOOP => ip_at(4),
            other => bail!("frames of link type {} cannot be read", u32::from(other)),
        };
        Ok(packet.and_then(|packet| Self::within(packet, frame)))
    }

    fn within(packet: LaxSlicedPacket<'a>, frame: &Frame) -> Option<Self> {
        // What is left out of a frame may be only its padding.
        let is_cut = packet.ip_payload()?.incomplete;
        let (from, to): (IpAddr, IpAddr) = match packet.net? {
            LaxNetSlice::Ipv4(ip) => (
                ip.header().source().into(),
                ip.header().destination().into(),
            ),
            LaxNetSlice::Ipv6(ip) => (
                ip.header().source().into(),
                ip.header().destination().into(),
            ),
            LaxNetSlice::Arp(_) => return None,
        };
        let TransportSlice::Tcp(tcp) = packet.transport? else {
            return None;
        };
        (!tcp.rst()).then(|| Self {
            stamp: frame.stamp,
            direction: Direction {
                from: (from, tcp.source_port()).into(),
                to: (to, tcp.destination_port()).into(),
            },
            sequence: tcp.sequence_number().wrapping_add(tcp.syn().into()),
            acknowledgement: tcp.ack().then(|| tcp.acknowledgment_number()),
            syn: tcp.syn(),
            fin: tcp.fin(),
            data: tcp.payload(),
            left_out: if is_cut { frame.left_out } else { 0 },
        })
    }
}
