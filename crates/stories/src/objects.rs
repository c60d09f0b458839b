//! A software update in three parts, as a platform sends it.

use eracall_egts::wire::{
    ModuleType, ObjectHeader, ObjectPart, ObjectType, Record, Service, Subrecord,
};
use eracall_unit::ports::update::{Description, Kind, ObjectId, Version};

pub const HEADER: ObjectHeader = ObjectHeader {
    object_type: ObjectType::FIRMWARE,
    module_type: ModuleType::UNIT,
    component: 0,
    version: 0x0222,
    checksum: 0xabcd,
    file_name: b"../x\n",
};
pub const SOFTWARE: Description = Description {
    kind: Kind::Software,
    component: 0,
    version: Version(0x0222),
    checksum: 0xabcd,
};
pub const OBJECT: ObjectId = ObjectId {
    source: None,
    id: Some(5),
    part_count: 3,
};

pub fn subrecord(part_number: u16, data: &[u8]) -> Subrecord<'_> {
    let header = (part_number == 1).then_some(HEADER);
    Subrecord::ObjectPart(ObjectPart {
        id: 5,
        part_number,
        part_count: 3,
        header,
        data,
    })
}

/// One of three.
pub fn part(number: u16) -> Record<'static> {
    Record::from_platform(Service::FIRMWARE)
        .with(&subrecord(number, b"data"))
        .unwrap()
}
