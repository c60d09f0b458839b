use std::fs;

use eracall_unit::ports::modem::NetworkFailure::{Cause, NoAnswer, Unnumbered};

use super::*;

#[test]
fn every_shipped_profile_is_built_in_and_says_that_it_is_untried() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("profiles");
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let from_file = Profile::load(path.to_str().unwrap()).unwrap();
        assert_eq!(Profile::load(name).unwrap(), from_file);
        let text = fs::read_to_string(&path).unwrap();
        assert!(text.contains("UNTRIED ON HARDWARE"), "{name}");
    }
    assert_eq!(Profile::generic().call.automatic[0].send, "AT+CECALL=3");
    assert_eq!(Profile::generic().call.manual[0].send, "AT+CECALL=2");
}

#[test]
fn a_file_states_only_what_differs() {
    let profile = Profile::parse("call.hang_up = ['ATH']\ncall.dtmf = []").unwrap();
    assert_eq!(profile.call.hang_up, [Command::new("ATH")]);
    assert_eq!(profile.call.dtmf, []);
    assert_eq!(profile.call.manual, Profile::generic().call.manual);
}

#[test]
fn a_mistake_is_named_with_its_place() {
    for (text, help) in [
        ("\n[call]\nhangup = []", "line 3: unknown field `hangup`"),
        ("[call]\nhangup = []", "did you mean `hang_up`"),
        ("[Radio]", "did you mean `radio`"),
        ("radio.on = [{ send = 'AT', wait = 1 }]", "`wait_ms`"),
        ("radio.on = [{ send = 'AT', wait_ms = 1 }]", "100 to 60000"),
        ("\nradio.on = ['+CFUN=1']", "line 2: the command"),
        ("radio.on = ['АТ+CFUN=1']", "U+0410"),
        (r#"radio.on = ["AT\rATD112;"]"#, "no line end"),
        ("radio.on = [1]", "a command, as"),
        ("radio.on = []", "nothing would undo radio.off"),
        ("call.manual = ['ATD{number};']", "takes no placeholder"),
        ("call.test = ['ATD{numbr};']", "takes {number}"),
        ("call.test = ['ATD{number;']", "takes {number}"),
        ("call.test = ['AT+CECALL=0']", "must hold {number}"),
        ("msd.load = ['AT+M={msd}']", "reports.acknowledged"),
        ("reports.started = [' ']", "empty line"),
        ("port.timers = ['AT+T={al_ack}']", "{al_ack_ms}"),
        ("causes.hangup = []", "did you mean `hang_up`"),
        ("causes.hang_up = [' ']", "words of the module"),
        ("causes.lost = [128]", "from 1 to 127"),
        ("causes.delay_ms = 60000", "0 to 5000"),
    ] {
        let error = Profile::parse(text).unwrap_err();
        assert!(error.contains(help), "{text}: {error}");
    }
}

#[test]
fn a_file_saved_on_windows_is_the_same_profile() {
    let text = "\u{feff}# Модуль\r\n[call]\r\nhang_up = [\"ATH\"]\r\n";
    let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    let profile = Profile::load(file.path().to_str().unwrap());
    assert_eq!(profile, Profile::parse("call.hang_up = ['ATH']"));
}

#[test]
fn what_is_not_a_file_is_not_opened() {
    let folder = tempfile::tempdir().unwrap();
    let error = Profile::load(folder.path().to_str().unwrap()).unwrap_err();
    assert!(error.contains("is not a regular file"), "{error}");
}

#[test]
fn a_report_matches_whole_fields_and_the_longest_wins() {
    let text =
        "[reports]\nreceived = ['#EV:1']\nacknowledged = ['#EV: 2']\nclear_down = ['#EV:2,1']";
    let reports = Profile::parse(text).unwrap().reports;
    for (line, report) in [
        ("#EV: 1", Some(Report::Received)),
        ("#EV:12", None),
        ("#EV:2,0", Some(Report::Acknowledged)),
        ("#EV:2,1", Some(Report::ClearDown)),
        ("#EV:2,10", Some(Report::Acknowledged)),
    ] {
        assert_eq!(reports.recognise(line), report, "{line}");
    }
}

#[test]
fn only_a_key_of_the_pad_is_a_digit() {
    assert!("09*#AD".chars().all(|key| Digit::new(key).is_some()));
    assert!(";\r\"E٣".chars().all(|key| Digit::new(key).is_none()));
}

fn release(profile: &Profile, report: &str) -> Option<Release> {
    let answer = format!("+CEER: {report}");
    profile.release(&Vec::from_iter(answer.lines().map(String::from)))
}

#[test]
fn only_a_known_cause_is_a_hang_up_or_a_loss() {
    let profile = Profile::generic();
    let (hung_up, lost) = (Some(Release::Normal), Some(Release::Lost(Unnumbered)));
    for (report, expected) in [
        ("Normal call clearing", hung_up),
        ("8,16,0", hung_up),
        ("31", hung_up),
        ("No cause information available", None),
        ("Network ended call", None),
        ("0,-1", None),
        ("", None),
        ("User busy", Some(Release::Busy)),
        ("17", Some(Release::Busy)),
        (
            r#""CC release",41,"Normal clearing""#,
            Some(Release::Lost(Cause(41))),
        ),
        ("User alerting, no answer", Some(Release::Lost(NoAnswer))),
        ("Abnormal call clearing", lost),
        ("Radio link lost\n+QIND: normal clearing", lost),
        // As a real unit saw them.
        ("Normal, unspecified", hung_up),
        ("Low level failure\nNormal, unspecified", hung_up),
        ("no redial allowed\n+CEER: Normal, unspecified", hung_up),
        ("Low level failure", lost),
        ("Interworking, unspecified", lost),
        ("Invalid/incomplete number", lost),
        ("MM no service", lost),
        ("Implicitly detached", lost),
        ("Phone is offline", lost),
    ] {
        assert_eq!(release(&profile, report), expected, "{report}");
    }
}

#[test]
fn a_profile_s_causes_come_before_the_generic_ones() {
    let text = "causes = { hang_up = ['Timer of the PEER', '0,255'], lost = [31] }";
    let profile = Profile::parse(text).unwrap();
    for (report, expected) in [
        ("timer of the peer", Release::Normal),
        ("0, 255", Release::Normal),
        ("31", Release::Lost(Cause(31))),
        ("16", Release::Normal),
    ] {
        assert_eq!(release(&profile, report), Some(expected), "{report}");
    }
}

#[test]
fn another_ecall_command_does_not_inherit_the_generic_check() {
    let profile = Profile::parse("call.automatic = ['AT#EMRGD=64']").unwrap();
    assert_eq!(profile.call.check, []);
}
