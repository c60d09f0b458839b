//! Objects from the platform. The test answers in the place of the disk and the installers.

use eracall_egts::wire::{Object, ObjectHeader, ObjectType, checksum};

use super::*;
use crate::objects::*;
use eracall_unit::ports::update::{Content, Kind, Part, UpdateCommand, UpdateEvent};

impl Rig {
    /// Answers the one command that is outstanding, and gives it.
    #[track_caller]
    pub fn reply(&mut self, event: UpdateEvent) -> UpdateCommand {
        let [command] = std::mem::take(&mut self.updates).try_into().unwrap();
        self.event(Event::Update(event));
        command
    }

    pub fn results(&mut self) -> Vec<ResultCode> {
        std::mem::take(&mut self.platform.results)
    }

    /// The last part comes, and the installer has the object.
    pub fn complete_software(&mut self) {
        self.send(part(3));
        self.reply(UpdateEvent::Complete(SOFTWARE));
        assert_eq!(self.updates, [UpdateCommand::Install(OBJECT)]);
    }

    fn send_block(&mut self, data: &[u8]) -> Vec<ResultCode> {
        let object_type = ObjectType::CONFIGURATION;
        let header = ObjectHeader {
            object_type,
            checksum: checksum(data),
            ..HEADER
        };
        let object = Subrecord::Object(Object { header, data });
        self.send(
            Record::from_platform(Service::FIRMWARE)
                .with(&object)
                .unwrap(),
        );
        let UpdateCommand::Store(part) = self.reply(UpdateEvent::Block(Content(data.into())))
        else {
            panic!("not stored");
        };
        let (description, length) = part.header.unwrap();
        assert_eq!(
            (description.kind, &part.content.0[length..]),
            (Kind::Configuration, data)
        );
        self.results()
    }
}

fn online() -> Rig {
    online_with(Settings::default())
}

fn online_with(settings: Settings) -> Rig {
    let mut rig = Rig::tracked_with(settings, &[]);
    rig.results();
    rig
}

#[test]
fn a_part_is_answered_once_it_is_on_disk_and_the_last_once_it_is_installed() {
    let mut rig = online();
    rig.send(part(1));
    assert!(rig.results().is_empty() && rig.mode() == Mode::SoftwareDownload);
    let content = Content(b"\x01\x00\x22\x02\xcd\xab../x\n\0data".into());
    let first = Part {
        object: OBJECT,
        number: 1,
        header: Some((SOFTWARE, 12)),
        content,
    };
    assert_eq!(rig.reply(UpdateEvent::Stored), UpdateCommand::Store(first));
    assert_eq!(rig.results(), [ResultCode::IN_PROGRESS]);
    rig.assert_logged(r#"update: receiving software 2.34, named "../x\n""#);

    rig.complete_software();
    rig.wait(600);
    assert!(rig.results().is_empty() && rig.mode() == Mode::SoftwareDownload);
    rig.reply(UpdateEvent::Done);
    assert_eq!(rig.results(), [ResultCode::OK]);
    assert_eq!(rig.mode(), Mode::Era);
}

#[test]
fn a_record_of_several_parts_gets_its_first_error_or_else_the_last_result() {
    let busy = UpdateEvent::Failed(ResultCode::NO_RES_AVAIL, "busy".into());
    for (first, expected) in [
        (UpdateEvent::Stored, ResultCode::IN_PROGRESS),
        (busy, ResultCode::NO_RES_AVAIL),
    ] {
        let mut rig = online();
        rig.send(part(1).with(&subrecord(2, b"more")).unwrap());
        rig.reply(first);
        rig.reply(UpdateEvent::Stored);
        assert_eq!(rig.results(), [expected]);
    }
}

#[test]
fn during_an_emergency_call_nothing_is_stored_answered_or_installed() {
    let mut rig = online();
    rig.send(part(3));
    rig.begin_call();
    rig.reply(UpdateEvent::Complete(SOFTWARE));
    rig.send(part(2));
    rig.wait(HOUR);
    assert_eq!((rig.results(), &rig.updates), (vec![], &vec![]));

    rig.end_call();
    rig.reply(UpdateEvent::Complete(SOFTWARE));
    assert_eq!(rig.updates, [UpdateCommand::Install(OBJECT)]);
}

#[test]
fn a_platform_that_does_not_wait_cannot_fill_the_memory() {
    let mut rig = online();
    for _ in 0..12 {
        let large = Record::from_platform(Service::FIRMWARE).with(&subrecord(2, &[0; 60_000]));
        rig.send(large.unwrap());
    }
    assert_eq!(rig.results(), [ResultCode::NO_RES_AVAIL; 3]);
}

#[test]
fn at_most_100_objects_begin_in_10_minutes_and_one_that_has_begun_goes_on() {
    let mut rig = online();
    for number in [1; 100].into_iter().chain([2]) {
        rig.send(part(number));
        rig.reply(UpdateEvent::Stored);
    }
    assert_eq!(rig.results(), [ResultCode::IN_PROGRESS; 101]);
    rig.send(part(1));
    assert_eq!(rig.results(), [ResultCode::NO_RES_AVAIL]);
    assert_eq!(
        rig.logged("of objects, more than 100 have come in 600 s"),
        1
    );
    rig.wait(10 * MINUTE);
    rig.send(part(1));
    assert_eq!(rig.updates.len(), 1);
}

#[test]
fn a_flood_of_parts_that_are_refused_does_not_wear_the_disk() {
    let mut rig = online();
    let mut writes = 0;
    let stray = |source| Record {
        object_id: Some(source),
        ..part(2)
    };
    for source in 0..100 {
        let saved = rig.state();
        rig.send(stray(source));
        rig.reply(UpdateEvent::Refused(ResultCode::INC_DATAFORM, "odd".into()));
        writes += usize::from(rig.state() != saved);
    }
    assert_eq!(writes, 30);
    assert_eq!(rig.results(), [ResultCode::INC_DATAFORM; 100]);
    rig.send(stray(100));
    assert_eq!(rig.results(), [ResultCode::NO_RES_AVAIL]);
    assert_eq!(rig.mode(), Mode::Era);
}

#[test]
fn a_lost_answer_is_given_again_after_a_restart_without_a_second_installation() {
    let mut rig = online();
    rig.complete_software();
    rig.cut_link();
    rig.reply(UpdateEvent::Done);
    rig.platform.is_reachable = true;
    rig.restart();
    rig.results();
    rig.send(part(3));
    assert_eq!(
        (rig.results(), &rig.updates),
        (vec![ResultCode::OK], &vec![])
    );
}

#[test]
fn a_refusal_holds_for_the_rest_of_the_object_until_it_begins_again() {
    let mut rig = online();
    rig.send(part(1));
    rig.reply(UpdateEvent::Refused(
        ResultCode::UNS_TYPE,
        "no installer".into(),
    ));
    rig.send(part(2));
    assert_eq!(
        (rig.results(), &rig.updates),
        (vec![ResultCode::UNS_TYPE; 2], &vec![])
    );
    rig.assert_logged("command_refused: an object is refused with UNS_TYPE: no installer");

    for number in [1, 2] {
        rig.send(part(number));
        rig.reply(UpdateEvent::Stored);
    }
    assert_eq!(rig.results(), [ResultCode::IN_PROGRESS; 2]);
}

#[test]
fn a_download_keeps_the_connection_until_the_platform_falls_silent() {
    let mut rig = online();
    rig.send(part(1));
    rig.reply(UpdateEvent::Stored);
    rig.set("FLEET_ON=false");
    rig.wait(119);
    assert!(rig.mode() == Mode::SoftwareDownload && rig.radio);
    assert!(rig.platform.connection.is_some());
    rig.wait(1);
    assert!(rig.mode() == Mode::Era && !rig.radio);
    assert!(rig.platform.connection.is_none());
}

#[test]
fn a_block_is_applied_whole_however_it_was_saved() {
    let text = "# depot 3\r\n[parameters]\r\n egts_ecall_on=false\r\n\r\nGPRS_APN = \"era\"\r\n";
    let wide = "\u{feff}"
        .encode_utf16()
        .chain(text.encode_utf16())
        .flat_map(u16::to_le_bytes);
    for block in [text.into(), Vec::from_iter(wide)] {
        let mut rig = online();
        assert_eq!(rig.send_block(&block), [ResultCode::OK]);
        let parameters = rig.unit.parameters();
        assert_eq!(
            (parameters.get(key::ECALL_ON), parameters.get(key::GPRS_APN)),
            (false, Some("era".into()))
        );
        rig.assert_logged("parameter: ECALL_ON = false, GPRS_APN = era by a configuration block");
    }
}

#[test]
fn one_bad_line_refuses_the_whole_block() {
    for (line, cause) in [
        ("ECAL_TEST_NUMBER = 1", "line 2: there is no parameter"),
        (
            "ECALL_AUTO_DIAL_ATTEMPTS = many",
            "line 2: ECALL_AUTO_DIAL_ATTEMPTS cannot be",
        ),
        (
            "UNIT_SW_VERSION = 9",
            "line 2: UNIT_SW_VERSION is read-only",
        ),
        ("ecall_on = true", "line 2: ECALL_ON is given twice"),
        ("hunter2", "line 2: it is not NAME = value"),
    ] {
        let mut rig = online();
        let results = rig.send_block(format!("ECALL_ON = false\n{line}").as_bytes());
        assert_eq!(results, [ResultCode::INC_DATAFORM], "{line}");
        assert!(rig.unit.parameters().get(key::ECALL_ON));
        assert_eq!(
            (rig.logged(cause), rig.logged("hunter2")),
            (1, 0),
            "{:?}",
            rig.log
        );
    }
    assert_eq!(
        online().send_block(b"# nothing"),
        [ResultCode::INC_DATAFORM]
    );
}

#[test]
fn a_block_needs_the_code_where_a_command_would() {
    let settings = serde_json::from_str(r#"{"authorisation_code": "hunter2"}"#).unwrap();
    let mut rig = online_with(settings);
    assert_eq!(rig.send_block(b"FLEET_IN_PERIOD = 30"), [ResultCode::OK]);
    for code in ["", "AUTHORISATION_CODE = guess"] {
        let results =
            rig.send_block(format!("FLEET_IN_PERIOD = 40\nECALL_ON = false\n{code}").as_bytes());
        assert_eq!(results, [ResultCode::PROC_DENIED]);
    }
    assert_eq!(
        rig.unit.parameters().get(key::FLEET_IN_PERIOD).as_secs(),
        30
    );
    assert_eq!(rig.state()["wrong_codes"], 1);

    assert_eq!(
        rig.send_block(b"ECALL_ON = false\nauthorisation_code = 'hunter2'"),
        [ResultCode::OK]
    );
    assert!(!rig.unit.parameters().get(key::ECALL_ON));
    assert_eq!(rig.logged("hunter2"), 0);
}

#[test]
fn a_block_that_moves_the_unit_is_confirmed_to_the_old_platform() {
    let mut rig = online();
    let results = rig.send_block(b"SERVER_ADDRESS = other.example:1");
    assert_eq!(results[0], ResultCode::OK);
    assert_eq!(rig.platform.attempts, [SERVER, "other.example:1"]);
    // The other is the new platform's RESULT_CODE being acknowledged.
    assert_eq!(results.len(), 2);
}

#[test]
fn a_block_that_cannot_be_saved_is_refused() {
    for condition in [Condition::Full, Condition::Hung] {
        let mut rig = online();
        rig.disk.condition = condition;
        let mut results = rig.send_block(b"ECALL_ON = false");
        rig.wait(30);
        results.extend(rig.results());
        assert_eq!(results, [ResultCode::IO_ERROR]);
        assert!(rig.unit.parameters().get(key::ECALL_ON));
    }
}
