//! Every command and every parameter, an object, and a subrecord of each type.

use eracall_egts::wire::{
    Action, Command, CommandBody, CommandData, CommandType, Confirmation, Header, ModuleType,
    Object, ObjectHeader, ObjectType, RawSubrecord, Record, Service, Subrecord,
};
use eracall_unit::parameters::{Parameter, Parameters};

use super::{
    LOCKED, MISHAP, NOT_AUTHORISED, PACKET, PACKET_BY_SMS, RESPOND, STREAM, SUBRECORD,
    SUBRECORD_BY_SMS, WAIT,
};
use crate::script::script;

/// Each is sent by TCP and by SMS, to a unit with an authorisation code and to one without.
pub fn seeds() -> Vec<Vec<u8>> {
    let defaults = Parameters::default();
    let mut subrecords = Vec::new();
    for parameter in Parameter::all() {
        let value = defaults.setting(parameter).encode();
        subrecords.push(command(Action::SET, parameter.code, &value));
    }
    for code in (0..=0x11).chain(0x112..=0x116) {
        let data: &[u8] = match code {
            0 | 1 | 3 | 7 => &[1],
            9 | 10 => &[1, 0],
            _ => &[],
        };
        subrecords.push(command(Action::EXECUTE, code, data));
    }
    subrecords.push(command(Action::ADD, 0x7000, &[1]));
    subrecords.push(command(Action::QUERY, 0x0203, &[]));
    subrecords.push(object(ObjectType::FIRMWARE, b"generated"));
    let block = b"FLEET_IN_PERIOD = 5\nGPRS_APN = 'a.b'\nAUTHORISATION_CODE = 1\n";
    subrecords.push(object(ObjectType::CONFIGURATION, block));
    subrecords.extend(of_each_type());

    let mut seeds = Vec::new();
    let sequel: [(u8, &[u8]); 2] = [(RESPOND, &[0]), (WAIT, &[6])];
    for (number, subrecord) in subrecords.iter().enumerate() {
        let options = match subrecord[0] == Service::AUTH.0 {
            true => NOT_AUTHORISED,
            false => number as u8 & LOCKED,
        };
        let (by_tcp, by_sms) = (
            (SUBRECORD, &subrecord[..]),
            (SUBRECORD_BY_SMS, &subrecord[..]),
        );
        seeds.push(
            [
                vec![options],
                script(&[by_tcp, by_sms, sequel[0], sequel[1]]),
            ]
            .concat(),
        );
    }
    let packet = packet(&subrecords[..3]);
    let unsummed = &packet[..packet.len() - 2];
    for step in [
        (STREAM, &packet[..]),
        (PACKET, unsummed),
        (PACKET_BY_SMS, unsummed),
    ] {
        seeds.push([vec![0], script(&[step, (MISHAP, &[1]), step, sequel[1]])].concat());
    }
    seeds
}

fn step(service: Service, subrecord: &Subrecord) -> Vec<u8> {
    let data = subrecord.to_bytes().unwrap();
    [&[service.0, subrecord.subrecord_type()], &data[..]].concat()
}

fn command(action: Action, code: u16, data: &[u8]) -> Vec<u8> {
    let command = Subrecord::Command(CommandData {
        command_type: CommandType::COM,
        confirmation: Confirmation::OK,
        command_id: code.into(),
        source_id: 0,
        charset: None,
        authorisation_code: None,
        body: CommandBody::Command(Command {
            address: 0,
            size: 0,
            action,
            code,
            data,
        }),
    });
    step(Service::COMMANDS, &command)
}

fn object(object_type: ObjectType, data: &[u8]) -> Vec<u8> {
    let header = ObjectHeader {
        object_type,
        module_type: ModuleType::UNIT,
        ..ObjectHeader::default()
    };
    step(
        Service::FIRMWARE,
        &Subrecord::Object(Object { header, data }),
    )
}

/// The shortest run of zeros that each type takes.
fn of_each_type() -> impl Iterator<Item = Vec<u8>> {
    let services = [
        Service::AUTH,
        Service::TELEDATA,
        Service::FIRMWARE,
        Service::ECALL,
    ];
    services.into_iter().flat_map(|service| {
        (0..64).filter_map(move |subrecord_type| {
            let known = (1..64).find_map(|length| {
                let data = &[0; 64][..length];
                let subrecord = Subrecord::parse(
                    service,
                    RawSubrecord {
                        subrecord_type,
                        data,
                    },
                );
                subrecord
                    .ok()
                    .filter(|subrecord| subrecord.name().is_some())
            });
            Some(step(service, &known?))
        })
    })
}

fn packet(steps: &[Vec<u8>]) -> Vec<u8> {
    let mut record = Record::from_platform(Service::COMMANDS);
    for step in steps {
        let (subrecord_type, data) = (step[1], &step[2..]);
        record
            .push(&Subrecord::Unknown {
                subrecord_type,
                data,
            })
            .unwrap();
    }
    Header::app_data(100).encode([&record]).unwrap()
}
