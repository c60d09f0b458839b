use eracall_egts::session::{Module, Reason, Status, Vehicle};

use super::*;

#[test]
fn the_unit_presents_itself_then_its_vehicle_and_modules() {
    let mut identity = identity();
    identity.imei = Some("490154203237518".into());
    identity.imsi = Some("250011234567890".into());
    identity.vehicle = Some(Vehicle {
        vin: "XTA00000000000001".into(),
        vehicle_type: 1,
        propulsion: 2,
    });
    identity.modules = vec![Module {
        description: "блок é".into(),
        ..Module::default()
    }];
    let mut unit = Unit::connected(identity, Settings::default());

    let first = unit.one_packet();
    let expected = TermIdentity {
        terminal_id: 7,
        imei: Some(*b"490154203237518"),
        imsi: Some(*b"0250011234567890"),
        simple_services: true,
        ..TermIdentity::default()
    };
    assert_eq!(first.subrecords(), [Subrecord::TermIdentity(expected)]);

    unit.answer(&first, ResultCode::OK);
    let vehicle = VehicleData {
        vin: b"XTA00000000000001",
        vehicle_type: 1,
        propulsion: 2,
    };
    let module = ModuleData {
        description: b"\xe1\xeb\xee\xea ?",
        ..ModuleData::default()
    };
    assert_eq!(
        unit.one_packet().subrecords(),
        [
            Subrecord::VehicleData(vehicle),
            Subrecord::ModuleData(module)
        ]
    );
}

#[test]
fn data_waits_for_the_result_code() {
    let mut unit = Unit::connected(identity(), Settings::default());
    unit.queue_msd(1);
    let identity = unit.one_packet();
    unit.answer(&identity, ResultCode::OK);
    unit.wait(5 * SECOND);
    assert_eq!(
        (unit.session.status(), unit.take_packets()),
        (Status::Authorising, vec![])
    );

    unit.receive(
        PacketKind::AppData,
        &[auth(Subrecord::ResultCode(ResultCode::OK))],
    );
    assert_eq!(
        unit.take_packets()[1].records[0].recipient_service,
        Service::ECALL
    );
}

#[test]
fn only_a_strict_session_insists_on_the_result_code() {
    for (settings, expected) in [
        (Settings::default(), vec![Output::Online]),
        (
            strict(),
            vec![Output::Close, Output::Offline(Reason::NoAuthorisation)],
        ),
    ] {
        let mut unit = Unit::connected(identity(), settings);
        let identity = unit.one_packet();
        unit.answer(&identity, ResultCode::OK);
        unit.wait(6 * SECOND);
        assert_eq!(unit.take_outputs(), expected);
    }
}

#[test]
fn a_refused_identity_ends_the_connection() {
    let mut unit = Unit::connected(identity(), Settings::default());
    let identity = unit.one_packet();
    unit.answer(&identity, ResultCode::AUTH_DENIED);
    let refused = Output::Offline(Reason::Refused(ResultCode::AUTH_DENIED));
    assert_eq!(unit.take_outputs(), [Output::Close, refused]);
}

#[test]
fn a_demand_for_encryption_is_refused_and_no_password_is_sent() {
    let mut unit = Unit::connected(identity(), Settings::default());
    unit.one_packet();
    let demand = AuthParams {
        encryption: 1,
        ..AuthParams::default()
    };
    unit.receive(PacketKind::AppData, &[auth(Subrecord::AuthParams(demand))]);
    assert_eq!(
        unit.one_packet().subrecords(),
        [record_response(0, ResultCode::DECRYPT_ERROR)]
    );
    assert_eq!(
        unit.take_outputs(),
        [Output::Close, Output::Offline(Reason::EncryptionRequired)]
    );
}

#[test]
fn a_service_that_the_platform_withholds_waits_until_it_is_offered() {
    let offer = |state| {
        auth(Subrecord::ServiceInfo(ServiceInfo {
            service: Service::TELEDATA,
            state,
            ..ServiceInfo::default()
        }))
    };
    let mut unit = Unit::online(Settings::default());
    unit.receive(PacketKind::AppData, &[offer(ServiceState::TEMP_UNAVAIL)]);
    unit.one_packet();
    unit.queue_point(1);
    unit.wait(600 * SECOND);
    assert_eq!(unit.take_packets(), []);

    unit.receive(PacketKind::AppData, &[offer(ServiceState::IN_SERVICE)]);
    assert_eq!(unit.take_packets()[1].points(), [1]);
}

#[test]
fn a_unit_without_a_number_waits_a_minute_for_one() {
    let mut unit = Unit::connected(Identity::default(), Settings::default());
    let identity = unit.one_packet();
    unit.answer(&identity, ResultCode::ID_NFOUND);
    unit.wait(59 * SECOND);
    assert_eq!(unit.take_outputs(), []);
    unit.wait(SECOND);
    let refused = Output::Offline(Reason::Refused(ResultCode::ID_NFOUND));
    assert_eq!(unit.take_outputs(), [Output::Close, refused]);
}
