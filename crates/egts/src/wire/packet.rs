//! The transport layer (5.6).

use super::bytes::{Reader, Writer, bit, length};
use super::{Error, Priority, Record, ResultCode, checksum, header_checksum};

const VERSION: u8 = 1;
pub(super) const PLAIN_HEADER: u8 = 11;
pub(super) const ROUTED_HEADER: u8 = 16;
const MAX_DATA: u16 = 65517;

const RESPONSE: u8 = 0;
const APP_DATA: u8 = 1;
const SIGNED_APP_DATA: u8 = 2;

/// A parsed packet: both checksums are right, and the records fill its data exactly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Packet<'a> {
    /// All that comes before the records.
    pub header: Header<'a>,
    records: &'a [u8],
}

/// All of a packet that comes before its records.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Header<'a> {
    /// `PID`.
    pub id: u16,
    /// `PT`, with the fields that belong to it.
    pub kind: PacketKind<'a>,
    /// `PR`.
    pub priority: Priority,
    /// `SKID`.
    pub security_key_id: u8,
    /// Present if the packet is to be relayed between platforms.
    pub route: Option<Route>,
}

/// The three types of packet (5.6.2).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PacketKind<'a> {
    /// `EGTS_PT_RESPONSE`.
    Response {
        /// `RPID`: the packet that is answered.
        packet_id: u16,
        /// `PR`.
        result: ResultCode,
    },
    /// `EGTS_PT_APPDATA`.
    AppData,
    /// `EGTS_PT_SIGNED_APPDATA`.
    SignedAppData {
        /// `SIGD`. The standard names no algorithm, so nothing here verifies it.
        signature: &'a [u8],
    },
}

/// The routing fields of a header.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Route {
    /// `PRA`: the platform that made the packet.
    pub peer: u16,
    /// `RCA`.
    pub recipient: u16,
    /// `TTL`.
    pub time_to_live: u8,
}

/// The first ten bytes of a header, none of them checked.
pub(super) struct Preamble {
    version: u8,
    security_key_id: u8,
    flags: u8,
    pub header_length: u8,
    encoding: u8,
    data_length: u16,
    id: u16,
    packet_type: u8,
}

impl Preamble {
    #[inline]
    pub fn read(reader: &mut Reader<'_>) -> Option<Self> {
        Some(Self {
            version: reader.u8()?,
            security_key_id: reader.u8()?,
            flags: reader.u8()?,
            header_length: reader.u8()?,
            encoding: reader.u8()?,
            data_length: reader.u16()?,
            id: reader.u16()?,
            packet_type: reader.u8()?,
        })
    }

    fn is_routed(&self) -> bool {
        bit(self.flags, 5)
    }

    pub fn carries_app_data(&self) -> bool {
        matches!(self.packet_type, APP_DATA | SIGNED_APP_DATA)
    }

    pub fn packet_length(&self) -> usize {
        let checksum = if self.data_length == 0 { 0 } else { 2 };
        usize::from(self.header_length) + usize::from(self.data_length) + checksum
    }

    pub fn check(&self) -> Result<(), Error> {
        let (version, prefix) = (self.version, self.flags >> 6);
        let expected = if self.is_routed() {
            ROUTED_HEADER
        } else {
            PLAIN_HEADER
        };
        if (version, prefix) != (VERSION, 0) {
            Err(Error::Version { version, prefix })
        } else if self.header_length != expected {
            Err(Error::HeaderLength {
                expected,
                actual: self.header_length,
            })
        } else if self.encoding != 0 {
            Err(Error::HeaderEncoding(self.encoding))
        } else {
            Ok(())
        }
    }

    /// The data of the packet, once it is known to be whole and readable.
    fn data<'a>(&self, packet: &'a [u8]) -> Result<&'a [u8], Error> {
        let (expected, actual) = (self.packet_length(), packet.len());
        let rest = (packet.get(self.header_length.into()..))
            .filter(|_| expected == actual)
            .ok_or(Error::PacketLength { expected, actual })?;
        let Some((data, &actual)) = rest.split_last_chunk() else {
            return Ok(&[]);
        };
        let (expected, actual) = (checksum(data), u16::from_le_bytes(actual));
        let algorithm = self.flags >> 3 & 3;
        if expected != actual {
            Err(Error::DataChecksum { expected, actual })
        } else if algorithm != 0 {
            Err(Error::Encrypted(algorithm))
        } else if bit(self.flags, 2) {
            Err(Error::Compressed)
        } else {
            Ok(data)
        }
    }
}

impl<'a> Packet<'a> {
    /// Parses exactly one packet. [`Framer`](super::Framer) cuts them out of a stream.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        Self::parse_as(bytes, None)
    }

    /// Parses a packet that is marked as a response but lacks `RPID` and `PR`.
    pub(crate) fn parse_mistyped(bytes: &'a [u8]) -> Result<Self, Error> {
        Self::parse_as(bytes, Some(APP_DATA))
    }

    fn parse_as(bytes: &'a [u8], packet_type: Option<u8>) -> Result<Self, Error> {
        let short = |needed: u8| Error::ShortHeader {
            needed: needed.into(),
            actual: bytes.len(),
        };
        let mut reader = Reader(bytes);
        let preamble = Preamble::read(&mut reader).ok_or(short(PLAIN_HEADER))?;
        preamble.check()?;
        let short = short(preamble.header_length);
        let route = reader
            .optional(preamble.is_routed(), Route::read)
            .ok_or(short)?;
        let expected = header_checksum(&bytes[..bytes.len() - reader.0.len()]);
        let actual = reader.u8().ok_or(short)?;
        if expected != actual {
            return Err(Error::HeaderChecksum { expected, actual });
        }

        let mut reader = Reader(preamble.data(bytes)?);
        let kind = PacketKind::read(packet_type.unwrap_or(preamble.packet_type), &mut reader)?;
        let records = reader.0;
        let mut position = 0;
        while !reader.is_empty() {
            position += 1;
            Record::read(&mut reader).ok_or(Error::RecordLength { position })?;
        }
        let header = Header {
            id: preamble.id,
            kind,
            priority: Priority::from_bits(preamble.flags),
            security_key_id: preamble.security_key_id,
            route,
        };
        Ok(Self { header, records })
    }

    /// The records, in order.
    #[inline]
    pub fn records(&self) -> impl Iterator<Item = Record<'a>> + use<'a> {
        let mut reader = Reader(self.records);
        std::iter::from_fn(move || Record::read(&mut reader))
    }
}

impl<'a> PacketKind<'a> {
    /// The answer to bytes that [`Packet::parse`] refused. A response is never answered.
    pub fn refusal(bytes: &[u8], error: &Error) -> Option<Self> {
        let preamble = Preamble::read(&mut Reader(bytes))?;
        (preamble.packet_type != RESPONSE).then(|| Self::Response {
            packet_id: preamble.id,
            result: error.result_code(),
        })
    }

    /// `PT`.
    pub fn packet_type(&self) -> u8 {
        match self {
            Self::Response { .. } => RESPONSE,
            Self::AppData => APP_DATA,
            Self::SignedAppData { .. } => SIGNED_APP_DATA,
        }
    }

    fn read(packet_type: u8, reader: &mut Reader<'a>) -> Result<Self, Error> {
        match packet_type {
            RESPONSE => (reader.u16().zip(reader.u8().map(ResultCode)))
                .map(|(packet_id, result)| Self::Response { packet_id, result })
                .ok_or(Error::Truncated("the response (RPID and PR)")),
            APP_DATA => Ok(Self::AppData),
            SIGNED_APP_DATA => (reader.counted())
                .map(|signature| Self::SignedAppData { signature })
                .ok_or(Error::Truncated("the signature")),
            other => Err(Error::PacketType(other)),
        }
    }
}

impl Route {
    fn read(reader: &mut Reader<'_>) -> Option<Self> {
        Some(Self {
            peer: reader.u16()?,
            recipient: reader.u16()?,
            time_to_live: reader.u8()?,
        })
    }
}

impl<'a> Header<'a> {
    /// An unrouted header of the highest priority.
    pub fn new(id: u16, kind: PacketKind<'a>) -> Self {
        Self {
            id,
            kind,
            priority: Priority::Highest,
            security_key_id: 0,
            route: None,
        }
    }

    /// The same, for `EGTS_PT_APPDATA`.
    pub fn app_data(id: u16) -> Self {
        Self::new(id, PacketKind::AppData)
    }

    /// The bytes of a packet with this header and these records.
    pub fn encode<'r>(
        &self,
        records: impl IntoIterator<Item = &'r Record<'r>>,
    ) -> Result<Vec<u8>, Error> {
        let mut data = Vec::new();
        match self.kind {
            PacketKind::Response { packet_id, result } => {
                data.u16(packet_id);
                data.u8(result.0);
            }
            PacketKind::AppData => {}
            PacketKind::SignedAppData { signature } => data.counted("SIGL", signature)?,
        }
        for record in records {
            record.write(&mut data)?;
        }

        let routed = self.route.is_some();
        let header_length = if routed { ROUTED_HEADER } else { PLAIN_HEADER };
        let flags = u8::from(routed) << 5 | self.priority as u8;
        let mut packet = Vec::with_capacity(usize::from(header_length) + data.len() + 2);
        packet.extend([VERSION, self.security_key_id, flags, header_length, 0]);
        packet.u16(length(
            "the length of a packet's data",
            data.len(),
            MAX_DATA,
        )?);
        packet.u16(self.id);
        packet.u8(self.kind.packet_type());
        if let Some(route) = self.route {
            packet.u16(route.peer);
            packet.u16(route.recipient);
            packet.u8(route.time_to_live);
        }
        packet.push(header_checksum(&packet));
        packet.extend(&data);
        packet.u16((!data.is_empty()).then(|| checksum(&data)));
        Ok(packet)
    }
}
