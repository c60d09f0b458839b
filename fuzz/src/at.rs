//! Any bytes from the module's AT port.

#[path = "../../src/modem/profile/causes.rs"]
mod causes;
#[path = "../../src/modem/at/reply.rs"]
mod reply;

use std::sync::LazyLock;

use eracall_unit::ports::modem::Release;

use self::reply::{Kind, Lines};

static CAUSES: LazyLock<causes::Causes> = LazyLock::new(|| {
    let generic: toml::Table = include_str!("../../profiles/generic.toml").parse().unwrap();
    let causes: causes::Causes = generic["causes"].clone().try_into().unwrap();
    assert!(!causes.unknown_is_hang_up && causes.delay_ms == 0);
    causes
});

/// Lines are short and printable, none has two meanings, and no noise hides the next answer.
pub fn check(input: &[u8]) {
    let mut lines = Lines::default();
    let stream = input.iter().chain(b"\r\nOK\r\n");
    let lines = Vec::from_iter(stream.filter_map(|byte| lines.push(*byte)));
    assert_eq!(lines.last().map(|line| reply::kind(line)), Some(Kind::Ok));
    lines.iter().for_each(|line| check_line(line));
}

fn check_line(line: &str) {
    assert!((1..=512).contains(&line.len()) && line == line.trim());
    assert!(line.bytes().all(|byte| matches!(byte, b' '..=b'~')));
    let mut again = Lines::default();
    let mut bytes = line.bytes().chain([b'\r']);
    assert_eq!(bytes.find_map(|byte| again.push(byte)).unwrap(), line);

    let (kind, call, release) = (
        reply::kind(line),
        reply::voice_call(line),
        causes::release(&[&CAUSES], &[line.into()]),
    );
    let meanings = [
        kind != Kind::Text,
        call.is_some(),
        release.is_some(),
        reply::is_ring(line),
        reply::is_registered(line).is_some(),
        reply::pin_attempts(line).is_some(),
        reply::lists_ecalls(line).is_some(),
    ];
    assert!(meanings.iter().filter(|holds| **holds).count() <= 1);
    if reply::is_for_want_of_network(line) || reply::is_unsupported(line) {
        assert!(matches!(kind, Kind::Error | Kind::CallEnd));
    }
    // A caller chooses the number that is listed, and must not pass for our own call to 112.
    assert!(call.is_none_or(|call| call.outgoing || !call.emergency));
    // Noise must not pass for a hang-up, after which the unit does not dial again.
    if release == Some(Release::Normal) {
        let line = line.to_ascii_lowercase();
        assert!(
            ["16", "31", "normal", "ended"]
                .iter()
                .any(|it| line.contains(it))
        );
    }
}

/// One answer of each kind.
pub fn seeds() -> Vec<Vec<u8>> {
    let answers = [
        "+CLCC: 1,0,2,0,0,\"112\",129\r\n+CLCC: 2,1,4,0,0,\"+79000000001\",145",
        "+CLCC: 1,0,0,1,0,\"\",128\r\n+CLCC: 2,0,3,0,0",
        "+CEER: 6,17\r\n+CEER: 34\r\n+CEER: Radio link lost\r\n+CEER: User busy",
        "+CREG: 0,5\r\n+CGREG: 2,1,\"00C3\",\"0001\"",
        "+CECALL: (0-3)\r\n+CEREG: 0,1",
        "+CPINR: \"SIM PIN\",3,3",
        "+CME ERROR: 30\r\n+CME ERROR: no network service\r\n+CMS ERROR: 500\r\nERROR",
        "RING\r\n+CRING: VOICE\r\nNO CARRIER\r\nBUSY\r\nNO ANSWER\r\nNO DIALTONE\r\n> ",
    ];
    Vec::from_iter(answers.map(|answer| format!("\r\n{answer}\r\n").into()))
}
