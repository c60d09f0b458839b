//! EGTS as JSON: every field by name, in everyday units. An absent field has no key.

use anyhow::{Context, Result};
use eracall_egts::wire::*;
use eracall_unit::parameters::Parameter;
use serde_json::{Value, json};

use super::commands::command_name;

pub fn bytes(bytes: &[u8]) -> Result<Value> {
    packet(&Packet::parse(bytes)?)
}

/// Fails on the first malformed subrecord.
pub fn packet(packet: &Packet<'_>) -> Result<Value> {
    for (record, position) in packet.records().zip(1..) {
        for (subrecord, index) in record.subrecords().zip(1..) {
            subrecord.with_context(|| format!("record {position}, subrecord {index}"))?;
        }
    }
    let Header {
        id,
        kind,
        priority,
        security_key_id,
        route,
    } = packet.header;
    let (name, fields) = match kind {
        PacketKind::Response {
            packet_id,
            result: code,
        } => (
            "RESPONSE",
            join([json!({ "rpid": packet_id }), result(code)]),
        ),
        PacketKind::AppData => ("APPDATA", Value::Null),
        PacketKind::SignedAppData { signature } => (
            "SIGNED_APPDATA",
            json!({ "signature": hex::encode(signature) }),
        ),
    };
    let route = route.map(
        |Route {
             peer,
             recipient,
             time_to_live,
         }| {
            json!({ "peer": peer, "recipient": recipient, "time_to_live": time_to_live })
        },
    );
    Ok(join([
        json!({ "pid": id, "packet_type": kind.packet_type(), "name": name }),
        fields,
        json!({
            "priority": priority as u8,
            "security_key_id": security_key_id,
            "route": route,
            "records": Vec::from_iter(packet.records().map(|each| record(&each))),
        }),
    ]))
}

/// A malformed subrecord is shown with its `error`.
pub fn record(record: &Record<'_>) -> Value {
    let subrecords = record.raw_subrecords().map(|raw| match raw {
        Ok(raw) => subrecord(record.recipient_service, raw),
        Err(error) => json!({ "error": error.to_string() }),
    });
    join([json!({
        "rn": record.number,
        "oid": record.object_id,
        "event_id": record.event_id,
        "time": record.time.map(time),
        "source_service": record.source_service.0,
        "recipient_service": record.recipient_service.0,
        "service": record.recipient_service.name(),
        "source_on_device": record.source_on_device,
        "recipient_on_device": record.recipient_on_device,
        "priority": record.priority,
        "subrecords": Vec::from_iter(subrecords),
    })])
}

/// The value of a known parameter, as `eracallctl` shows it.
pub fn parameter_value(code: u16, data: &[u8]) -> Option<String> {
    Some(Parameter::by_code(code)?.decode(data).ok()?.shown())
}

/// A result code by number and by name.
pub fn result(code: ResultCode) -> Value {
    json!({ "result": code.0, "result_name": code.name() })
}

/// The keys of all these objects, without those that are null.
pub fn join<const N: usize>(parts: [Value; N]) -> Value {
    let entries = parts.into_iter().flat_map(|part| match part {
        Value::Object(entries) => entries,
        _ => serde_json::Map::new(),
    });
    entries.filter(|(_, value)| !value.is_null()).collect()
}

fn subrecord(service: Service, raw: RawSubrecord<'_>) -> Value {
    let head = json!({ "type": raw.subrecord_type, "len": raw.data.len() });
    let subrecord = match Subrecord::parse(service, raw) {
        Ok(subrecord) => subrecord,
        Err(error) => {
            return join([
                head,
                json!({ "error": error.to_string(), "data": hex::encode(raw.data) }),
            ]);
        }
    };
    let fields = auth(&subrecord)
        .or_else(|| teledata(&subrecord))
        .or_else(|| ecall(&subrecord))
        .or_else(|| to_the_unit(&subrecord))
        .unwrap_or_else(|| json!({ "data": hex::encode(raw.data) }));
    let extra = (subrecord.to_bytes().ok())
        .and_then(|known| raw.data.get(known.len()..))
        .filter(|extra| !extra.is_empty());
    join([
        head,
        json!({ "name": subrecord.name() }),
        fields,
        json!({ "extra": extra.map(hex::encode) }),
    ])
}

fn auth(subrecord: &Subrecord<'_>) -> Option<Value> {
    Some(match subrecord {
        Subrecord::RecordResponse(response) => join([
            json!({ "confirmed_rn": response.record_number }),
            result(response.result),
        ]),
        Subrecord::TermIdentity(identity) => json!({
            "tid": identity.terminal_id,
            "home_dispatcher_id": identity.home_dispatcher_id,
            "imei": identity.imei.map(text),
            "imsi": identity.imsi.map(text),
            "language": identity.language.map(text),
            "simple_services": identity.simple_services,
            "mcc": identity.network.map(|id| id.country),
            "mnc": identity.network.map(|id| id.network),
            "buffer_size": identity.buffer_size,
            "msisdn": identity.msisdn.map(text),
        }),
        Subrecord::ModuleData(module) => json!({
            "module_type": module.module_type,
            "vendor_id": module.vendor_id,
            "firmware_version": version(module.firmware_version),
            "software_version": version(module.software_version),
            "modification": module.modification,
            "state": module.state,
            "serial_number": text(module.serial_number),
            "description": text(module.description),
        }),
        Subrecord::VehicleData(vehicle) => json!({
            "vin": text(vehicle.vin),
            "vehicle_type": vehicle.vehicle_type,
            "propulsion": vehicle.propulsion,
        }),
        Subrecord::DispatcherIdentity(dispatcher) => json!({
            "dispatcher_type": dispatcher.dispatcher_type,
            "dispatcher_id": dispatcher.dispatcher_id,
            "description": text(dispatcher.description),
        }),
        Subrecord::AuthParams(parameters) => json!({
            "encryption": parameters.encryption,
            "public_key": parameters.public_key.map(hex::encode),
            "identity_length": parameters.identity_length,
            "modulus_size": parameters.modulus_size,
            "server_sequence": parameters.server_sequence.map(text),
            "exponent": parameters.exponent.map(text),
        }),
        Subrecord::AuthInfo(login) => json!({
            "user": text(login.user),
            "password": text(login.password),
            "server_sequence": login.server_sequence.map(text),
        }),
        Subrecord::ServiceInfo(info) => json!({
            "service": info.service.to_string(),
            "state": info.state.to_string(),
            "requested": info.requested,
            "routing_priority": info.routing_priority as u8,
        }),
        Subrecord::ResultCode(code) => result(*code),
        _ => return None,
    })
}

fn teledata(subrecord: &Subrecord<'_>) -> Option<Value> {
    Some(match subrecord {
        Subrecord::Position(position) => {
            let sign = if position.below_sea_level { -1 } else { 1 };
            let fields = json!({
                "speed_kmh": tenths(position.speed),
                "direction": position.direction,
                "altitude_m": position.altitude.map(|metres| sign * i64::from(metres)),
                "valid": position.valid,
                "three_dimensional": position.three_dimensional,
                "datum": if position.pz90 { "PZ-90.02" } else { "WGS 84" },
                "from_memory": position.from_memory,
                "moving": position.moving,
                "odometer_km": tenths(position.odometer),
                "digital_inputs": position.digital_inputs,
                "source": position.source.to_string(),
                "source_data": position.source_data,
            });
            join([
                json!({ "time": time(position.time) }),
                place(position.coordinates),
                fields,
            ])
        }
        Subrecord::ExtendedPosition(quality) => json!({
            "vdop": quality.vdop.map(hundredths),
            "hdop": quality.hdop.map(hundredths),
            "pdop": quality.pdop.map(hundredths),
            "satellites": quality.satellites,
            "navigation_systems": quality.navigation_systems,
            "reserved": (quality.reserved != 0).then_some(quality.reserved),
        }),
        Subrecord::Sensors(sensors) => json!({
            "digital_inputs": sensors.digital_inputs,
            "digital_outputs": sensors.digital_outputs,
            "analogue": sensors.analogue,
        }),
        Subrecord::Counters(counters) => json!({ "values": counters.values }),
        Subrecord::State(state) => json!({
            "mode": state.mode.to_string(),
            "main_voltage": tenths(state.main_voltage),
            "backup_voltage": tenths(state.backup_voltage),
            "internal_voltage": tenths(state.internal_voltage),
            "navigation_on": state.navigation_on,
            "internal_battery_used": state.internal_battery_used,
            "backup_battery_used": state.backup_battery_used,
            "reserved": (state.reserved != 0).then_some(state.reserved),
        }),
        Subrecord::LoopInputs(inputs) => json!({ "states": inputs.states() }),
        Subrecord::DigitalSensor(DigitalSensor { number, state })
        | Subrecord::LoopInput(LoopInput { number, state }) => {
            json!({ "number": number, "state": state })
        }
        Subrecord::AnalogueSensor(AnalogueSensor { number, value })
        | Subrecord::Counter(Counter { number, value }) => {
            json!({ "number": number, "value": value })
        }
        Subrecord::LiquidLevel(level) => join([
            json!({
                "number": level.number,
                "failed": level.failed,
                "unit": level.unit.to_string(),
                "module_address": level.module_address,
            }),
            match level.reading {
                LevelReading::Value(value) => json!({ "value": value }),
                LevelReading::Raw(bytes) => json!({ "data": hex::encode(bytes) }),
            },
        ]),
        Subrecord::PassengerCounters(counters) => {
            let door = |(entered, left)| json!({ "entered": entered, "left": left });
            json!({
                "raw": counters.raw,
                "doors_present": counters.doors_present,
                "doors_released": counters.doors_released,
                "module_address": counters.module_address,
                "doors": counters.doors().map(|doors| doors.map(|counts| counts.map(door))),
                "data": hex::encode(counters.data),
            })
        }
        _ => return None,
    })
}

fn ecall(subrecord: &Subrecord<'_>) -> Option<Value> {
    Some(match subrecord {
        Subrecord::Acceleration(profile) => {
            let samples = profile.samples.iter().map(|&AccelerationSample { after_ms, x, y, z }| {
                json!({ "after_ms": after_ms, "x": tenths(x), "y": tenths(y), "z": tenths(z) })
            });
            json!({ "time": time(profile.time), "samples": Vec::from_iter(samples) })
        }
        Subrecord::Track(track) => {
            let points = track.points.iter().map(|point| {
                let after = json!({ "after_ms": u16::from(point.after_tenths) * 100 });
                let Some(TrackNode {
                    coordinates,
                    speed,
                    direction,
                }) = point.node
                else {
                    return after;
                };
                let motion = json!({ "speed_kmh": hundredths(speed), "direction": direction });
                join([after, place(coordinates), motion])
            });
            json!({ "time": time(track.time), "points": Vec::from_iter(points) })
        }
        Subrecord::RawMsd(raw) => json!({ "format": raw.format, "msd": hex::encode(raw.msd) }),
        Subrecord::Msd(msd) => json!({
            "format_version": msd.format_version,
            "message_id": msd.message_id,
            "automatic": msd.automatic,
            "test_call": msd.test_call,
            "position_untrusted": msd.position_untrusted,
            "vehicle_type": msd.vehicle_type,
            "vin": text(msd.vin),
            "propulsion": msd.propulsion,
            "unix_time": msd.unix_time,
            "latitude_mas": msd.latitude,
            "longitude_mas": msd.longitude,
            "direction_steps": msd.direction,
            "recent_deltas": msd.recent_deltas,
            "passengers": msd.passengers,
            "additional_data": hex::encode(msd.additional_data),
        }),
        _ => return None,
    })
}

fn to_the_unit(subrecord: &Subrecord<'_>) -> Option<Value> {
    Some(match subrecord {
        Subrecord::Command(command) => join([
            json!({
                "command_type": command.command_type.to_string(),
                "confirmation": command.confirmation.to_string(),
                "command_id": command.command_id,
                "source_id": command.source_id,
                "charset": command.charset.map(|charset| charset.to_string()),
                "authorisation_code": command.authorisation_code.map(hex::encode),
            }),
            command_body(command),
        ]),
        Subrecord::ObjectPart(part) => json!({
            "id": part.id,
            "part_number": part.part_number,
            "part_count": part.part_count,
            "header": part.header.map(object_header),
            "data": hex::encode(part.data),
        }),
        Subrecord::Object(Object { header, data }) => {
            json!({ "header": object_header(*header), "data": hex::encode(data) })
        }
        _ => return None,
    })
}

fn command_body(command: &CommandData<'_>) -> Value {
    let subject = |address: u16, code: u16, data: &[u8]| {
        json!({
            "address": address,
            "code": code,
            "code_name": command_name(code).or(Parameter::by_code(code).map(|known| known.name)),
            "value": (!data.is_empty()).then(|| parameter_value(code, data)),
            "data": hex::encode(data),
        })
    };
    match command.body {
        CommandBody::Command(Command {
            address,
            size,
            action,
            code,
            data,
        }) => join([
            json!({ "action": action.to_string(), "size": size }),
            subject(address, code, data),
        ]),
        CommandBody::Reply(Reply {
            address,
            code,
            data,
        }) => subject(address, code, data),
        CommandBody::Other([]) => Value::Null,
        CommandBody::Other(data) => {
            let is_message = matches!(
                command.command_type,
                CommandType::MSGTO | CommandType::MSGFROM
            );
            let text = is_message.then(|| command.charset.unwrap_or_default().decode(data));
            json!({ "text": text, "data": hex::encode(data) })
        }
    }
}

fn object_header(header: ObjectHeader<'_>) -> Value {
    json!({
        "object_type": header.object_type.to_string(),
        "module_type": header.module_type.to_string(),
        "component": header.component,
        "version": version(header.version),
        "checksum": header.checksum,
        "file_name": text(header.file_name),
    })
}

fn place(coordinates: Coordinates) -> Value {
    // Seven decimals are a centimetre. Adding zero turns -0 into 0.
    let round = |degrees: f64| (degrees * 1e7).round() / 1e7 + 0.0;
    json!({
        "lat": round(coordinates.latitude_degrees()),
        "lon": round(coordinates.longitude_degrees()),
    })
}

fn time(time: Timestamp) -> Option<String> {
    Some(jiff::Timestamp::from_second(time.unix()).ok()?.to_string())
}

fn text(bytes: impl AsRef<[u8]>) -> Option<String> {
    Some(
        Charset::CP1251
            .decode(bytes.as_ref())?
            .trim_end_matches('\0')
            .into(),
    )
}

fn version(version: u16) -> String {
    let [major, minor] = version.to_be_bytes();
    format!("{major}.{minor}")
}

fn tenths(value: impl Into<f64>) -> f64 {
    value.into() / 10.0
}

fn hundredths(value: impl Into<f64>) -> f64 {
    value.into() / 100.0
}
