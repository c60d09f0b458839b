//! Objects for the firmware service.

use anyhow::{Context, Result, ensure};
use eracall_egts::wire::{
    Charset, ModuleType, Object, ObjectHeader, ObjectPart, ObjectType, Record, Service, Subrecord,
    checksum,
};
use serde::Deserialize;

use super::peer::Job;

#[derive(Debug, Clone)]
pub struct Upload {
    pub name: String,
    pub data: Vec<u8>,
    /// An object that is no larger goes whole.
    pub part_size: usize,
    pub options: UploadOptions,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct UploadOptions {
    /// A block of parameters, not software.
    configuration: bool,
    /// The port of the peripheral that it is for; otherwise it is for the unit.
    peripheral: Option<u8>,
    version: u16,
    /// The header gives a wrong checksum.
    damaged: bool,
    /// The second half waits for the unit's next connection.
    stall: bool,
}

impl Upload {
    pub(super) fn to_job(&self, id: u16) -> Result<Job> {
        let records = self.to_records(id)?;
        let stall_at = self.options.stall.then_some(records.len() / 2);
        ensure!(
            stall_at != Some(0),
            "{} goes whole, so it cannot stall",
            self.name
        );
        Ok(Job {
            unit: None,
            command_id: None,
            records: records.into(),
            stall_at,
        })
    }

    fn to_records(&self, id: u16) -> Result<Vec<Record<'static>>> {
        ensure!(!self.data.is_empty(), "{} is empty", self.name);
        ensure!(self.part_size > 0, "a part cannot be empty");
        let file_name = (Charset::CP1251.encode(&self.name))
            .filter(|name| name.len() <= 64)
            .context("a file's name must be at most 64 characters of CP-1251")?;
        let options = &self.options;
        let header = ObjectHeader {
            object_type: ObjectType(options.configuration.into()),
            module_type: options
                .peripheral
                .map_or(ModuleType::UNIT, |_| ModuleType::PERIPHERAL),
            component: options.peripheral.unwrap_or(0),
            version: options.version,
            checksum: checksum(&self.data) ^ u16::from(options.damaged),
            file_name: &file_name,
        };
        let parts = self.data.chunks(self.part_size);
        let part_count = u16::try_from(parts.len()).context("an object has at most 65535 parts")?;
        let subrecords = parts
            .zip(1..=part_count)
            .map(|(data, part_number)| match part_count {
                1 => Subrecord::Object(Object { header, data }),
                _ => {
                    let header = (part_number == 1).then_some(header);
                    Subrecord::ObjectPart(ObjectPart {
                        id,
                        part_number,
                        part_count,
                        header,
                        data,
                    })
                }
            });
        subrecords
            .map(|subrecord| Ok(Record::from_platform(Service::FIRMWARE).with(&subrecord)?))
            .collect()
    }
}
