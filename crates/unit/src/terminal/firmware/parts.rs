//! From the subrecords of table 35 to the parts that go on disk.

use eracall_egts::wire::{Charset, Error, ModuleType, ObjectHeader, ObjectType, Record, Subrecord};

use crate::ports::update::{Content, Description, Kind, ObjectId, Part, Version};

/// Table 37.
const MAX_NAME: usize = 64;

/// The parts in a record, each with the file name if it has a header.
pub fn of_record(record: &Record) -> Result<Vec<(Part, Option<String>)>, Error> {
    let mut parts = Vec::new();
    for subrecord in record.subrecords() {
        let subrecord = subrecord?;
        let (id, number, part_count, header, data, content) = match subrecord {
            Subrecord::ObjectPart(part) => {
                let content = part.header_and_data()?;
                (
                    Some(part.id),
                    part.part_number,
                    part.part_count,
                    part.header,
                    part.data,
                    content,
                )
            }
            Subrecord::Object(whole) => (
                None,
                1,
                1,
                Some(whole.header),
                whole.data,
                subrecord.to_bytes()?,
            ),
            _ => continue,
        };
        let part = Part {
            object: ObjectId {
                source: record.object_id,
                id,
                part_count,
            },
            number,
            header: header.map(|header| (description(&header), content.len() - data.len())),
            content: Content(content),
        };
        parts.push((part, header.map(|header| name(&header))));
    }
    Ok(parts)
}

fn description(header: &ObjectHeader) -> Description {
    Description {
        kind: match (header.module_type, header.object_type) {
            (ModuleType::UNIT, ObjectType::FIRMWARE) => Kind::Software,
            (ModuleType::UNIT, ObjectType::CONFIGURATION) => Kind::Configuration,
            (ModuleType::PERIPHERAL, ObjectType::FIRMWARE) => Kind::PeripheralFirmware,
            (ModuleType::PERIPHERAL, ObjectType::CONFIGURATION) => Kind::PeripheralConfiguration,
            _ => Kind::Unknown,
        },
        component: header.component,
        version: Version(header.version),
        checksum: header.checksum,
    }
}

fn name(header: &ObjectHeader) -> String {
    let bytes = &header.file_name[..header.file_name.len().min(MAX_NAME)];
    Charset::CP1251.decode(bytes).unwrap_or_default()
}
