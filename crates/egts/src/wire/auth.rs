//! Subrecords of the authorisation service (6.7.2). Their strings are CP-1251.

use super::bytes::{Reader, Writer, bit, flags, within};
use super::{Error, Priority, Service};

/// Who a unit is (table 19).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct TermIdentity {
    /// `TID`; 0 until the unit is configured.
    pub terminal_id: u32,
    /// `HDID`.
    pub home_dispatcher_id: Option<u16>,
    /// `IMEI`. Relays put a shorter identifier here, padded with zero bytes.
    pub imei: Option<[u8; 15]>,
    /// `IMSI`.
    pub imsi: Option<[u8; 16]>,
    /// `LNGC`, such as `rus`.
    pub language: Option<[u8; 3]>,
    /// `SSRA`: the unit uses services without asking for them.
    pub simple_services: bool,
    /// `NID`.
    pub network: Option<Network>,
    /// `BS`: the largest packet that the unit takes.
    pub buffer_size: Option<u16>,
    /// `MSISDN`.
    pub msisdn: Option<[u8; 15]>,
}

/// A cellular network (table 20).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Network {
    /// `MCC`, 10 bits.
    pub country: u16,
    /// `MNC`, 10 bits.
    pub network: u16,
}

impl Network {
    pub(crate) const MAX_CODE: u16 = 0x3ff;
}

impl TermIdentity {
    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let (terminal_id, flags) = (reader.u32()?, reader.u8()?);
        Some(Self {
            terminal_id,
            home_dispatcher_id: reader.optional(bit(flags, 0), Reader::u16)?,
            imei: reader.optional(bit(flags, 1), Reader::array)?.copied(),
            imsi: reader.optional(bit(flags, 2), Reader::array)?.copied(),
            language: reader.optional(bit(flags, 3), Reader::array)?.copied(),
            simple_services: bit(flags, 4),
            network: reader
                .optional(bit(flags, 5), Reader::u24)?
                .map(|id| Network {
                    country: (id >> 10) as u16 & Network::MAX_CODE,
                    network: id as u16 & Network::MAX_CODE,
                }),
            buffer_size: reader.optional(bit(flags, 6), Reader::u16)?,
            msisdn: reader.optional(bit(flags, 7), Reader::array)?.copied(),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.u32(self.terminal_id);
        out.u8(flags([
            self.home_dispatcher_id.is_some(),
            self.imei.is_some(),
            self.imsi.is_some(),
            self.language.is_some(),
            self.simple_services,
            self.network.is_some(),
            self.buffer_size.is_some(),
            self.msisdn.is_some(),
        ]));
        out.u16(self.home_dispatcher_id);
        out.array(self.imei);
        out.array(self.imsi);
        out.array(self.language);
        if let Some(Network { country, network }) = self.network {
            let country = u32::from(within("MCC", country, Network::MAX_CODE)?);
            let network = u32::from(within("MNC", network, Network::MAX_CODE)?);
            out.u24("NID", country << 10 | network)?;
        }
        out.u16(self.buffer_size);
        out.array(self.msisdn);
        Ok(())
    }
}

/// One module of a unit (table 21).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ModuleData<'a> {
    /// `MT`: 1 main, 2 input and output, 3 navigation, 4 wireless.
    pub module_type: u8,
    /// `VID`.
    pub vendor_id: u32,
    /// `FWV`: major in the high byte, minor in the low.
    pub firmware_version: u16,
    /// `SWV`, likewise.
    pub software_version: u16,
    /// `MD`.
    pub modification: u8,
    /// `ST`: 0 off, 1 on, or the result code of a fault.
    pub state: u8,
    /// `SRN`.
    pub serial_number: &'a [u8],
    /// `DSCR`.
    pub description: &'a [u8],
}

impl<'a> ModuleData<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        Some(Self {
            module_type: reader.u8()?,
            vendor_id: reader.u32()?,
            firmware_version: reader.u16()?,
            software_version: reader.u16()?,
            modification: reader.u8()?,
            state: reader.u8()?,
            serial_number: reader.string()?,
            description: reader.string()?,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.u8(self.module_type);
        out.u32(self.vendor_id);
        out.u16(self.firmware_version);
        out.u16(self.software_version);
        out.extend([self.modification, self.state]);
        out.string(self.serial_number)?;
        out.string(self.description)
    }
}

/// The vehicle that a unit is in (table 22).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct VehicleData<'a> {
    /// `VIN`.
    pub vin: &'a [u8; 17],
    /// `VHT`: from 1 (M1) to 13 (L7e).
    pub vehicle_type: u32,
    /// `VPST`: from bit 0, petrol, diesel, natural gas, propane, electricity, hydrogen.
    pub propulsion: u32,
}

impl<'a> VehicleData<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        Some(Self {
            vin: reader.array()?,
            vehicle_type: reader.u32()?,
            propulsion: reader.u32()?,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.extend(self.vin);
        out.u32(self.vehicle_type);
        out.u32(self.propulsion);
        Ok(())
    }
}

/// Who a relaying platform is. The system operator defines it; the standard does not.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DispatcherIdentity<'a> {
    /// `DT`.
    pub dispatcher_type: u8,
    /// `DID`.
    pub dispatcher_id: u32,
    /// `DSCR`.
    pub description: &'a [u8],
}

impl<'a> DispatcherIdentity<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        Some(Self {
            dispatcher_type: reader.u8()?,
            dispatcher_id: reader.u32()?,
            description: reader.rest(),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.u8(self.dispatcher_type);
        out.u32(self.dispatcher_id);
        out.bytes(self.description);
        Ok(())
    }
}

/// The platform's request for a login, and perhaps for encryption (table 23).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct AuthParams<'a> {
    /// `ENA`, 2 bits; 0 is none.
    pub encryption: u8,
    /// `PBK`.
    pub public_key: Option<&'a [u8]>,
    /// `ISL`.
    pub identity_length: Option<u16>,
    /// `MSZ`.
    pub modulus_size: Option<u16>,
    /// `SS`.
    pub server_sequence: Option<&'a [u8]>,
    /// `EXP`.
    pub exponent: Option<&'a [u8]>,
}

impl<'a> AuthParams<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        let flags = reader.u8()?;
        Some(Self {
            encryption: flags & 3,
            public_key: reader.optional(bit(flags, 2), Reader::counted)?,
            identity_length: reader.optional(bit(flags, 3), Reader::u16)?,
            modulus_size: reader.optional(bit(flags, 4), Reader::u16)?,
            server_sequence: reader.optional(bit(flags, 5), Reader::string)?,
            exponent: reader.optional(bit(flags, 6), Reader::string)?,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        let present = flags([
            self.public_key.is_some(),
            self.identity_length.is_some(),
            self.modulus_size.is_some(),
            self.server_sequence.is_some(),
            self.exponent.is_some(),
        ]);
        out.u8(present << 2 | within("ENA", self.encryption, 3)?);
        if let Some(key) = self.public_key {
            out.counted("PKL", key)?;
        }
        out.u16(self.identity_length);
        out.u16(self.modulus_size);
        out.string(self.server_sequence)?;
        out.string(self.exponent)
    }
}

/// A unit's login (table 24).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct AuthInfo<'a> {
    /// `UNM`.
    pub user: &'a [u8],
    /// `UPSW`.
    pub password: &'a [u8],
    /// `SS`, as the platform sent it.
    pub server_sequence: Option<&'a [u8]>,
}

impl<'a> AuthInfo<'a> {
    pub(super) fn read(reader: &mut Reader<'a>) -> Option<Self> {
        Some(Self {
            user: reader.string()?,
            password: reader.string()?,
            server_sequence: reader.optional(!reader.is_empty(), Reader::string)?,
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.string(self.user)?;
        out.string(self.password)?;
        out.string(self.server_sequence)
    }
}

codes! {
    /// Whether a service may be used (table 26).
    ServiceState {
        IN_SERVICE = 0: "It works and is allowed.",
        OUT_OF_SERVICE = 128: "It is switched off.",
        DENIED = 129: "It is forbidden.",
        NO_CONF = 130: "It is not configured.",
        TEMP_UNAVAIL = 131: "It is away for now.",
    }
}

/// A service that one side offers or asks for (table 25).
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ServiceInfo {
    /// `ST`.
    pub service: Service,
    /// `SST`.
    pub state: ServiceState,
    /// `SRVA`: asked for, not offered.
    pub requested: bool,
    /// `SRVRP`.
    pub routing_priority: Priority,
}

impl ServiceInfo {
    pub(super) fn read(reader: &mut Reader<'_>) -> Option<Self> {
        let &[service, state, parameters] = reader.array()?;
        Some(Self {
            service: Service(service),
            state: ServiceState(state),
            requested: bit(parameters, 7),
            routing_priority: Priority::from_bits(parameters),
        })
    }

    pub(super) fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        let parameters = u8::from(self.requested) << 7 | self.routing_priority as u8;
        out.extend([self.service.0, self.state.0, parameters]);
        Ok(())
    }
}
