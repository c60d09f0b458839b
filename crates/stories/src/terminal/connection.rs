//! When the unit connects, where to, and as whom.

use eracall_egts::wire::AuthParams;

use super::*;
use eracall_unit::ports::link::{ConnectionId, LinkEvent};
use eracall_unit::ports::modem::Network;
use eracall_unit::terminal::DataConnection;

fn data(apn: Option<&str>) -> ModemCommand {
    ModemCommand::Data(apn.map(Into::into))
}

#[test]
fn by_default_a_unit_is_silent_and_has_no_timer() {
    let factory = [
        "SERVER_ADDRESS=platform.example:4000",
        "UNIT_ID=7",
        "GPRS_APN=era",
    ];
    let mut rig = Rig::new(Settings::default(), &factory);
    rig.drive(100, 90.0, 0.0);
    assert!(rig.platform.attempts.is_empty() && rig.disk.outbox().is_empty());
    assert!(rig.modem.is_empty() && !rig.radio);
    assert_eq!(rig.unit.poll_timeout(), None);
}

#[test]
fn fleet_on_keeps_the_unit_registered_and_connected() {
    let mut rig = Rig::tracked(&["FLEET_ON=false", "GPRS_APN=era"]);
    rig.set("FLEET_ON=true");
    rig.wait(HOUR);
    assert_eq!(rig.platform.attempts, [SERVER]);
    assert_eq!((rig.radio, rig.status().connection), (true, "online"));

    assert_eq!(rig.by_tcp(set(key::FLEET_ON, [0])), Done);
    assert!(!rig.radio && rig.platform.connection.is_none());
    assert_eq!(rig.modem, [data(Some("era")), data(None)]);
}

#[test]
fn the_unit_presents_itself_its_vehicle_and_its_login() {
    let login = serde_json::json!({ "user": "fleet", "password": "secret" });
    let factory = [
        "VEHICLE_VIN=XTA210990Y2765432",
        "VEHICLE_TYPE=4",
        "UNIT_SERIAL_NUMBER=A-17",
        "UNIT_HW_VERSION=2.34",
        "UNIT_HOME_DISPATCHER_ID=9",
    ];
    let mut rig = Rig::tracked_with(serde_json::from_value(login).unwrap(), &factory);
    let question = Subrecord::AuthParams(AuthParams::default());
    rig.send(
        Record::from_platform(Service::AUTH)
            .with(&question)
            .unwrap(),
    );
    let presented = Vec::from_iter(rig.platform.subrecords());
    let [
        Subrecord::TermIdentity(unit),
        Subrecord::VehicleData(vehicle),
        Subrecord::ModuleData(module),
        Subrecord::AuthInfo(login),
    ] = &presented[..]
    else {
        panic!("{presented:?}");
    };
    assert_eq!((unit.terminal_id, unit.home_dispatcher_id), (7, Some(9)));
    assert_eq!(
        (&unit.imei.unwrap()[..], unit.imsi),
        (IMEI.as_bytes(), None)
    );
    assert_eq!(
        (vehicle.vin, vehicle.vehicle_type),
        (b"XTA210990Y2765432", 4)
    );
    assert_eq!(
        (module.serial_number, module.firmware_version),
        (&b"A-17"[..], 0x0222)
    );
    assert_eq!(
        (login.user, login.password),
        (&b"fleet"[..], &b"secret"[..])
    );
}

#[test]
fn services_are_asked_for_when_the_method_says_so() {
    let rig = Rig::tracked(&["SERVICE_AUTH_METHOD=0"]);
    assert!(!rig.platform.identities()[0].simple_services);
    let asks_for = |service| {
        let mut subrecords = rig.platform.subrecords();
        subrecords.any(|it| matches!(it, Subrecord::ServiceInfo(info) if info.service == service))
    };
    assert!(
        [Service::COMMANDS, Service::ECALL, Service::TELEDATA]
            .into_iter()
            .all(asks_for)
    );
}

#[test]
fn the_first_connection_waits_20_seconds_for_an_imei() {
    let factory = [
        "SERVER_ADDRESS=platform.example:4000",
        "UNIT_ID=7",
        "FLEET_ON=true",
    ];
    let mut rig = Rig::switched_off(Settings::default(), &factory);
    rig.has_module = false;
    rig.restart();
    rig.wait(19);
    assert!(rig.platform.attempts.is_empty());
    rig.wait(1);
    assert_eq!(rig.platform.identities()[0].imei, None);
}

#[test]
fn a_new_address_is_confirmed_to_the_old_platform_before_the_unit_moves() {
    let mut rig = Rig::tracked(&[]);
    assert_eq!(rig.by_tcp(set(key::SERVER_ADDRESS, "new.example:1")), Done);
    assert_eq!(rig.platform.attempts, [SERVER, "new.example:1"]);
    let names = Vec::from_iter(rig.platform.subrecords().filter_map(|it| it.name()));
    assert_eq!(names, ["TERM_IDENTITY", "COMMAND_DATA", "TERM_IDENTITY"]);
}

#[test]
fn an_outage_is_retried_at_the_check_in_period_and_logged_once() {
    let mut rig = Rig::tracked(&["SERVER_CHECK_IN_PERIOD=100"]);
    rig.cut_link();
    rig.wait(HOUR);
    // The jitter adds up to a quarter.
    assert!((29..=37).contains(&rig.platform.attempts.len()));
    assert_eq!(rig.status().last_error.as_deref(), Some("no route to host"));
    rig.platform.is_reachable = true;
    rig.wait(125);
    let expected = [
        "platform: online at platform.example:4000",
        "platform: offline from platform.example:4000: connection reset",
        "platform: online at platform.example:4000",
    ];
    assert_eq!(rig.log_of(&["platform"]), expected);
}

#[test]
fn the_data_connection_is_made_anew_after_the_check_in_attempts() {
    let mut rig = Rig::tracked(&["GPRS_APN=era", "SERVER_CHECK_IN_ATTEMPTS=3"]);
    rig.cut_link();
    rig.wait(89);
    assert_eq!(rig.modem, [data(Some("era"))]);
    rig.wait(30);
    assert_eq!(
        rig.modem,
        [data(Some("era")), data(None), data(Some("era"))]
    );

    rig.platform.is_reachable = true;
    rig.event(Event::Modem(ModemEvent::Data(true)));
    assert_eq!(rig.status().connection, "online");
}

#[test]
fn the_connection_ends_with_the_data_connection_and_returns_with_it() {
    let mut rig = Rig::tracked(&["GPRS_APN=era"]);
    for (is_up, expected) in [
        (false, "online"),
        (true, "online"),
        (false, "waiting"),
        (true, "online"),
    ] {
        rig.event(Event::Modem(ModemEvent::Data(is_up)));
        assert_eq!(rig.status().connection, expected);
        assert_eq!(rig.platform.connection.is_some(), expected == "online");
    }
    assert_eq!(rig.logged("the data connection has ended"), 1);
}

#[test]
fn registering_cuts_short_the_pause_between_attempts() {
    let mut rig = Rig::tracked(&[]);
    rig.cut_link();
    rig.platform.is_reachable = true;
    rig.event(Event::Modem(ModemEvent::Network(Network::Roaming)));
    assert_eq!(rig.status().connection, "online");
}

#[test]
fn the_data_connection_is_not_touched_during_a_call() {
    let mut rig = Rig::tracked(&["GPRS_APN=era"]);
    rig.begin_call();
    rig.cut_link();
    rig.set("GPRS_APN=other");
    rig.wait(HOUR);
    assert_eq!(rig.modem, [data(Some("era"))]);
    rig.end_call();
    rig.wait(3);
    assert_eq!(rig.modem.last(), Some(&data(Some("other"))));
}

#[test]
fn a_data_connection_of_the_system_is_left_to_it() {
    let data_connection = DataConnection::System;
    let rig = Rig::tracked_with(
        Settings {
            data_connection,
            ..Settings::default()
        },
        &["GPRS_APN=era"],
    );
    assert_eq!(
        (rig.status().connection, &rig.modem[..]),
        ("online", &[][..])
    );
}

#[test]
fn a_packet_is_resent_as_the_parameters_say_and_then_the_connection_is_dropped() {
    let mut rig = Rig::tracked(&[
        "SERVER_PACKET_TOUT=7",
        "SERVER_PACKET_RETRANSMIT_ATTEMPTS=2",
    ]);
    rig.platform.verdict = |_| None;
    rig.park(21);
    assert_eq!(
        (
            rig.platform.points().len(),
            rig.platform.connection.is_some()
        ),
        (3, true)
    );
    rig.park(1);
    assert!(rig.platform.connection.is_none());
}

#[test]
fn late_news_of_an_old_connection_is_ignored() {
    let mut rig = Rig::tracked(&[]);
    let old: ConnectionId = rig.platform.connection.unwrap();
    rig.cut_link();
    rig.mend_link();
    rig.event(Event::Link(LinkEvent::Closed(old, "late".into())));
    assert_eq!(rig.status().connection, "online");
}
