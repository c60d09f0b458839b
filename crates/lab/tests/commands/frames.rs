//! Makes captures.

use std::time::Duration;

use etherparse::{PacketBuilder, TcpHeader};
use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};

pub const PLATFORM_PORT: u16 = 30197;
/// 2026-01-01T00:00:00.25Z.
pub const START: Duration = Duration::from_millis(1_767_225_600_250);

/// One direction of a connection between 10.0.0.2 or ::2, a unit, and 10.0.0.1 or ::1.
#[derive(Clone, Copy)]
pub struct Sender {
    pub ports: [u16; 2],
    /// The sequence number of the first byte.
    pub start: u32,
    pub ipv6: bool,
}

/// Its sequence numbers soon wrap.
pub const UNIT: Sender = Sender {
    ports: [4000, PLATFORM_PORT],
    start: u32::MAX - 30,
    ipv6: false,
};
pub const PLATFORM: Sender = Sender {
    ports: [PLATFORM_PORT, 4000],
    start: 7,
    ipv6: false,
};

impl Sender {
    pub fn syn(self) -> Vec<u8> {
        self.segment(u32::MAX, &[], |tcp| tcp.syn = true)
    }

    pub fn data(self, offset: usize, data: &[u8]) -> Vec<u8> {
        self.segment(offset as u32, data, |_| {})
    }

    pub fn fin(self, offset: usize) -> Vec<u8> {
        self.segment(offset as u32, &[], |tcp| tcp.fin = true)
    }

    pub fn ack(self, of: Sender, offset: usize) -> Vec<u8> {
        let number = of.start.wrapping_add(offset as u32);
        self.segment(0, &[], |tcp| {
            (tcp.ack, tcp.acknowledgment_number) = (true, number)
        })
    }

    /// An IP packet.
    fn segment(self, offset: u32, data: &[u8], flags: impl Fn(&mut TcpHeader)) -> Vec<u8> {
        let [from, to] = self
            .ports
            .map(|port| if port == PLATFORM_PORT { 1 } else { 2 });
        let builder = match self.ipv6 {
            true => PacketBuilder::ipv6(u128::to_be_bytes(from), u128::to_be_bytes(to), 64),
            false => PacketBuilder::ipv4([10, 0, 0, from as u8], [10, 0, 0, to as u8], 64),
        };
        let sequence = self.start.wrapping_add(offset);
        let mut tcp = TcpHeader::new(self.ports[0], self.ports[1], sequence, 1000);
        flags(&mut tcp);
        let mut packet = Vec::new();
        builder.tcp_header(tcp).write(&mut packet, data).unwrap();
        packet
    }
}

pub fn header(datalink: DataLink) -> PcapHeader {
    PcapHeader {
        datalink,
        ..PcapHeader::default()
    }
}

pub fn pcap(packets: &[Vec<u8>]) -> Vec<u8> {
    pcap_with(header(DataLink::RAW), packets)
}

/// The frames are a second apart.
pub fn pcap_with(header: PcapHeader, frames: &[Vec<u8>]) -> Vec<u8> {
    let mut writer = PcapWriter::with_header(Vec::new(), header).unwrap();
    for (frame, second) in frames.iter().zip(0..) {
        let kept = &frame[..frame.len().min(header.snaplen as usize)];
        let packet = PcapPacket::new(
            START + Duration::from_secs(second),
            frame.len() as u32,
            kept,
        );
        writer.write_packet(&packet.unwrap()).unwrap();
    }
    writer.into_inner()
}
