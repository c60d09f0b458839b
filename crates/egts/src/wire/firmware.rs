//! Subrecords of the firmware service (6.7.4).

use super::Error;
use super::bytes::{Reader, Writer, within};

codes! {
    /// What an object holds (`OT`).
    ObjectType {
        FIRMWARE = 0: "Software.",
        CONFIGURATION = 1: "A block of parameters.",
    }
}

codes! {
    /// Whom an object is for (`MT`).
    ModuleType {
        PERIPHERAL = 0: "Equipment that is connected to the unit.",
        UNIT = 1: "The unit itself.",
    }
}

/// The description of an object (table 37).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ObjectHeader<'a> {
    /// `OT`.
    pub object_type: ObjectType,
    /// `MT`.
    pub module_type: ModuleType,
    /// `CMI`: the unit's component, or the peripheral's port.
    pub component: u8,
    /// `VER`: major in the high byte, minor in the low.
    pub version: u16,
    /// `WOS`: the [`checksum`](super::checksum()) of the whole object.
    pub checksum: u16,
    /// `FN`, in CP-1251. The peer chooses it: never use it as a path.
    pub file_name: &'a [u8],
}

impl<'a> ObjectHeader<'a> {
    fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let attribute = reader.u8().filter(|attribute| attribute >> 4 == 0)?;
        Some(Self {
            object_type: ObjectType(attribute >> 2),
            module_type: ModuleType(attribute & 3),
            component: reader.u8()?,
            version: reader.u16()?,
            checksum: reader.u16()?,
            file_name: reader.string()?,
        })
    }

    fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.u8(within("OT", self.object_type.0, 3)? << 2 | within("MT", self.module_type.0, 3)?);
        out.u8(self.component);
        out.u16(self.version);
        out.u16(self.checksum);
        out.string(self.file_name)
    }
}

/// One part of a large object (table 36).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ObjectPart<'a> {
    /// `ID`: the same in all parts.
    pub id: u16,
    /// `PN`: from 1, though some platforms count from 0.
    pub part_number: u16,
    /// `EPQ`.
    pub part_count: u16,
    /// `ODH`, which the first part has: taken from parts 0 and 1 if they begin like one.
    pub header: Option<ObjectHeader<'a>>,
    /// `OD`.
    pub data: &'a [u8],
}

impl<'a> ObjectPart<'a> {
    /// `header` and `data` together. After a part 0, this is the data of part 1, whose first bytes
    /// may only have looked like a header.
    pub fn header_and_data(&self) -> Result<Vec<u8>, Error> {
        let mut out = Vec::new();
        if let Some(header) = &self.header {
            header.write(&mut out)?;
        }
        out.bytes(self.data);
        Ok(out)
    }

    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let (id, part_number, part_count) = (reader.u16()?, reader.u16()?, reader.u16()?);
        let mut after_header = *reader;
        let header = (part_number <= 1)
            .then(|| ObjectHeader::read(&mut after_header))
            .flatten();
        let data = if header.is_some() {
            after_header.0
        } else {
            reader.0
        };
        Some(Self {
            id,
            part_number,
            part_count,
            header,
            data,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        if self.header.is_some() && self.part_number > 1 {
            return Err(Error::Inconsistent(
                "only the first part of an object has a header",
            ));
        }
        out.u16(self.id);
        out.u16(self.part_number);
        out.u16(self.part_count);
        out.extend(self.header_and_data()?);
        Ok(())
    }
}

/// An object that fits in one packet (table 38).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Object<'a> {
    /// `ODH`.
    pub header: ObjectHeader<'a>,
    /// `OD`.
    pub data: &'a [u8],
}

impl<'a> Object<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        Some(Self {
            header: ObjectHeader::read(reader)?,
            data: reader.rest(),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        self.header.write(out)?;
        out.bytes(self.data);
        Ok(())
    }
}
