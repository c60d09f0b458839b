//! Records of the service support layer (6.6).

use std::borrow::Cow;
use std::fmt;

use super::bytes::{Reader, Writer, bit, flags, length, within};
use super::{Error, Position, Service, Subrecord, Timestamp, subrecord};

/// The most that `RD` holds (table 14).
const MAX_DATA: u16 = 65498;
const SUBRECORD_HEADER: usize = 3;

/// A record: subrecords of one service, acknowledged together.
#[derive(Clone, PartialEq, Eq)]
pub struct Record<'a> {
    /// `RN`.
    pub number: u16,
    /// `SST`.
    pub source_service: Service,
    /// `RST`. It decides what the types of the subrecords mean.
    pub recipient_service: Service,
    /// `SSOD`. Peers set it at will, so nothing should depend on it.
    pub source_on_device: bool,
    /// `RSOD`. Peers set it at will too.
    pub recipient_on_device: bool,
    /// `RPP`, from 0 (highest) to 7. Its top bit was `GRP` in 2011, so send at most 3.
    pub priority: u8,
    /// `OID`.
    pub object_id: Option<u32>,
    /// `EVID`.
    pub event_id: Option<u32>,
    /// `TM`.
    pub time: Option<Timestamp>,
    /// `RD`: the encoded subrecords.
    pub data: Cow<'a, [u8]>,
}

/// A subrecord that is not decoded yet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RawSubrecord<'a> {
    /// `SRT`.
    pub subrecord_type: u8,
    /// `SRD`.
    pub data: &'a [u8],
}

impl Record<'static> {
    /// An empty record from a unit to the platform.
    pub fn from_device(service: Service) -> Self {
        Self {
            source_on_device: true,
            recipient_on_device: false,
            ..Self::from_platform(service)
        }
    }

    /// An empty record from the platform to a unit.
    pub fn from_platform(service: Service) -> Self {
        Self {
            number: 0,
            source_service: service,
            recipient_service: service,
            source_on_device: false,
            recipient_on_device: true,
            priority: 0,
            object_id: None,
            event_id: None,
            time: None,
            data: Cow::Borrowed(&[]),
        }
    }
}

impl<'a> Record<'a> {
    /// Parses exactly one record, as [`to_bytes`](Self::to_bytes) gave it.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let mut reader = Reader(bytes);
        match Self::read(&mut reader) {
            Some(record) if reader.is_empty() => Ok(record),
            Some(_) => Err(Error::RecordLength { position: 2 }),
            None => Err(Error::RecordLength { position: 1 }),
        }
    }

    /// The record as it stands in a packet.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::with_capacity(self.encoded_length());
        self.write(&mut bytes)?;
        Ok(bytes)
    }

    /// The same record with its own copy of the data.
    pub fn into_owned(self) -> Record<'static> {
        Record {
            data: Cow::Owned(self.data.into_owned()),
            ..self
        }
    }

    /// Appends a subrecord. After an error the record is as it was.
    pub fn push(&mut self, subrecord: &Subrecord<'_>) -> Result<(), Error> {
        let fields = subrecord.to_bytes()?;
        let total = self.data.len() + SUBRECORD_HEADER + fields.len();
        length("the length of a record", total, MAX_DATA)?;
        let data = self.data.to_mut();
        data.u8(subrecord.subrecord_type());
        data.counted("SRL", &fields)
    }

    /// The record with one more subrecord.
    pub fn with(mut self, subrecord: &Subrecord<'_>) -> Result<Self, Error> {
        self.push(subrecord).map(|()| self)
    }

    /// The subrecords, in order. A malformed one does not hide those after it.
    #[inline]
    pub fn subrecords(&self) -> impl Iterator<Item = Result<Subrecord<'_>, Error>> {
        (self.raw_subrecords()).map(|raw| Subrecord::parse(self.recipient_service, raw?))
    }

    /// The subrecords, undecoded. One that runs past the end of the record is the last item.
    #[inline]
    pub fn raw_subrecords(&self) -> impl Iterator<Item = Result<RawSubrecord<'_>, Error>> {
        let mut reader = Reader(&self.data);
        std::iter::from_fn(move || {
            let subrecord_type = reader.u8()?;
            let Some(data) = reader.counted() else {
                reader.rest();
                return Some(Err(Error::Truncated("the last subrecord")));
            };
            Some(Ok(RawSubrecord {
                subrecord_type,
                data,
            }))
        })
    }

    /// Flags every position as sent late, from memory (`BB`).
    pub fn mark_from_memory(&mut self) {
        if self.recipient_service != Service::TELEDATA {
            return;
        }
        let mut rest = self.data.to_mut().as_mut_slice();
        while let Some(&mut [subrecord_type, low, high]) = rest.split_off_mut(..SUBRECORD_HEADER)
            && let Some(data) = rest.split_off_mut(..usize::from(u16::from_le_bytes([low, high])))
        {
            if subrecord_type == subrecord::POS_DATA {
                Position::mark_from_memory(data);
            }
        }
    }

    pub(crate) fn encoded_length(&self) -> usize {
        let optional = [self.object_id, self.event_id, self.time.map(|time| time.0)];
        7 + 4 * optional.iter().flatten().count() + self.data.len()
    }

    /// Whether the record can be encoded, and then fits in a packet.
    pub(crate) fn check(&self) -> Result<(), Error> {
        within("a record's priority", self.priority, 7)?;
        length("the length of a record", self.data.len(), MAX_DATA).map(drop)
    }

    #[inline]
    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let (length, number, flags) = (reader.u16()?, reader.u16()?, reader.u8()?);
        Some(Self {
            number,
            source_on_device: bit(flags, 7),
            recipient_on_device: bit(flags, 6),
            priority: flags >> 3 & 7,
            object_id: reader.optional(bit(flags, 0), Reader::u32)?,
            event_id: reader.optional(bit(flags, 1), Reader::u32)?,
            time: reader.optional(bit(flags, 2), Reader::u32)?.map(Timestamp),
            source_service: Service(reader.u8()?),
            recipient_service: Service(reader.u8()?),
            data: Cow::Borrowed(reader.take(length.into())?),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        self.check()?;
        let present = [
            self.object_id.is_some(),
            self.event_id.is_some(),
            self.time.is_some(),
        ];
        let sides = flags([self.recipient_on_device, self.source_on_device]);
        out.u16(self.data.len() as u16);
        out.u16(self.number);
        out.u8(sides << 6 | self.priority << 3 | flags(present));
        out.u32(self.object_id);
        out.u32(self.event_id);
        out.u32(self.time.map(|time| time.0));
        out.extend([self.source_service.0, self.recipient_service.0]);
        out.bytes(&*self.data);
        Ok(())
    }
}

/// Leaves out the data, which may hold a password or an authorisation code.
impl fmt::Debug for Record<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let types = self
            .raw_subrecords()
            .flatten()
            .map(|raw| raw.subrecord_type);
        formatter
            .debug_struct("Record")
            .field("number", &self.number)
            .field("service", &self.recipient_service)
            .field("object_id", &self.object_id)
            .field("subrecord_types", &Vec::from_iter(types))
            .finish_non_exhaustive()
    }
}
