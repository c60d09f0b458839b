//! What a unit says of itself.

use std::fmt;

use crate::wire::{
    AuthInfo, Charset, ModuleData, Network, Record, Service, ServiceInfo, Subrecord, TermIdentity,
    VehicleData,
};

/// The longest serial number, description, user name or password (tables 21 and 24).
const MAX_STRING: usize = 32;

/// Who the unit is. A text is cut to the length of its field, and what CP-1251 lacks becomes `?`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Identity {
    /// `TID`; 0 until the platform has assigned one.
    pub terminal_id: u32,
    /// `HDID`.
    pub home_dispatcher_id: Option<u16>,
    /// Up to 15 digits. Shorter numbers get zeros in front.
    pub imei: Option<String>,
    /// Up to 16 digits.
    pub imsi: Option<String>,
    /// Up to 15 digits.
    pub msisdn: Option<String>,
    /// Three letters, such as `rus`.
    pub language: Option<String>,
    /// The network that the unit is registered in.
    pub network: Option<Network>,
    /// Sent as `VEHICLE_DATA`.
    pub vehicle: Option<Vehicle>,
    /// Sent as `MODULE_DATA`.
    pub modules: Vec<Module>,
    /// Sent as `AUTH_INFO`, if the platform asks.
    pub credentials: Option<Credentials>,
    /// The services to ask for. With none, the unit uses them without asking (`SSRA`).
    pub requested_services: Vec<Service>,
}

/// The owned form of [`VehicleData`].
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[allow(missing_docs, reason = "see the wire type")]
pub struct Vehicle {
    pub vin: String,
    pub vehicle_type: u32,
    pub propulsion: u32,
}

/// The owned form of [`ModuleData`].
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[allow(missing_docs, reason = "see the wire type")]
pub struct Module {
    pub module_type: u8,
    pub vendor_id: u32,
    pub firmware_version: u16,
    pub software_version: u16,
    pub modification: u8,
    pub state: u8,
    pub serial_number: String,
    pub description: String,
}

/// A login. It travels in the clear unless the connection has TLS.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Credentials {
    /// `UNM`.
    pub user: String,
    /// `UPSW`. `Debug` does not show it.
    pub password: String,
}

impl fmt::Debug for Credentials {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Credentials")
            .field("user", &self.user)
            .finish_non_exhaustive()
    }
}

impl Identity {
    pub(super) fn term_identity(&self) -> TermIdentity {
        let fits = |id: &Network| id.country.max(id.network) <= Network::MAX_CODE;
        TermIdentity {
            terminal_id: self.terminal_id,
            home_dispatcher_id: self.home_dispatcher_id,
            imei: self.imei.as_deref().map(padded),
            imsi: self.imsi.as_deref().map(padded),
            language: self.language.as_deref().map(padded),
            simple_services: self.requested_services.is_empty(),
            network: self.network.filter(fits),
            buffer_size: None,
            msisdn: self
                .msisdn
                .as_deref()
                .map(|number| padded(number.trim_start_matches('+'))),
        }
    }

    /// The vehicle, the modules and the requests for services, if there are any.
    pub(super) fn details(&self) -> Option<Record<'static>> {
        let mut record = Record::from_device(Service::AUTH);
        if let Some(Vehicle {
            ref vin,
            vehicle_type,
            propulsion,
        }) = self.vehicle
        {
            let vehicle = VehicleData {
                vin: &padded(vin),
                vehicle_type,
                propulsion,
            };
            record.push(&Subrecord::VehicleData(vehicle)).ok()?;
        }
        for module in &self.modules {
            let module = ModuleData {
                module_type: module.module_type,
                vendor_id: module.vendor_id,
                firmware_version: module.firmware_version,
                software_version: module.software_version,
                modification: module.modification,
                state: module.state,
                serial_number: &string(&module.serial_number, MAX_STRING),
                description: &string(&module.description, MAX_STRING),
            };
            record.push(&Subrecord::ModuleData(module)).ok()?;
        }
        for &service in &self.requested_services {
            let request = ServiceInfo {
                service,
                requested: true,
                ..ServiceInfo::default()
            };
            record.push(&Subrecord::ServiceInfo(request)).ok()?;
        }
        (!record.data.is_empty()).then_some(record)
    }

    /// The login; an empty one if the unit has none, so that the platform can decide.
    pub(super) fn login(&self, server_sequence: Option<&[u8]>) -> Option<Record<'static>> {
        let Credentials { user, password } = self.credentials.clone().unwrap_or_default();
        let login = AuthInfo {
            user: &string(&user, MAX_STRING),
            password: &string(&password, MAX_STRING),
            server_sequence,
        };
        Record::from_device(Service::AUTH)
            .with(&Subrecord::AuthInfo(login))
            .ok()
    }
}

fn string(text: &str, limit: usize) -> Vec<u8> {
    let byte = |character: char| match Charset::CP1251.encode(&character.to_string()).as_deref() {
        Some(&[byte]) if byte != 0 => byte,
        _ => b'?',
    };
    text.chars().take(limit).map(byte).collect()
}

fn padded<const N: usize>(text: &str) -> [u8; N] {
    let (mut field, text) = ([b'0'; N], string(text, N));
    field[N - text.len()..].copy_from_slice(&text);
    field
}
