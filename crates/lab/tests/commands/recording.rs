//! `platform --pcap`, read back by `egts decode`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Stdio;

use eracall_egts::wire::TermIdentity;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::*;

/// Two units connect, say who they are, send a long packet, and are answered.
///
/// Gives the platform's end, and the addresses of the platform and of each unit.
fn serve_two_units(mut platform: Command) -> (Output, String, Vec<String>) {
    let platform = platform.stdin(Stdio::null()).stdout(Stdio::piped());
    let mut platform = platform.stderr(Stdio::piped()).spawn().unwrap();
    let mut events = BufReader::new(platform.stdout.as_mut().unwrap()).lines();
    let mut await_event = |name: &str| {
        let mut events = events
            .by_ref()
            .map(|line| line.unwrap().parse::<Value>().unwrap());
        events.find(|event| event["event"] == name).unwrap()
    };
    let address = await_event("listening")["address"].take();
    let address = address.as_str().unwrap();

    let identity = Subrecord::TermIdentity(TermIdentity::default());
    let long = Subrecord::Unknown {
        subrecord_type: 200,
        data: &[7; 5000],
    };
    let mut units = Vec::new();
    for first_id in [10, 20] {
        let mut unit = TcpStream::connect(address).unwrap();
        // A response with one result has 29 bytes.
        for (id, subrecord, answer) in [(0, &identity, 29 + PACKET_LENGTH), (1, &long, 29)] {
            let record = Record::from_device(Service::AUTH).with(subrecord).unwrap();
            let packet = Header::app_data(first_id + id).encode([&record]).unwrap();
            unit.write_all(&packet).unwrap();
            unit.read_exact(&mut vec![0; answer]).unwrap();
        }
        units.push(unit.local_addr().unwrap().to_string());
        drop(unit);
        await_event("disconnected");
    }
    kill(Pid::from_raw(platform.id().cast_signed()), Signal::SIGTERM).unwrap();
    (platform.wait_with_output().unwrap(), address.into(), units)
}

const PLATFORM: [&str; 4] = ["platform", "--listen", "127.0.0.1:0", "--pcap"];

#[test]
fn the_capture_holds_both_directions_of_each_connection() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut command = Command::new(LAB);
    command.args(PLATFORM).arg(file.path());
    let (output, platform, units) = serve_two_units(command);
    succeeded(output);

    let output = decode(&std::fs::read(file.path()).unwrap());
    assert_eq!(
        story(&output),
        ["10", "0", "1", "11", "2", "20", "0", "1", "21", "2"]
    );
    for (lines, unit) in json_lines(&output).chunks(5).zip(&units) {
        let ends = |index: usize| ["from", "to"].map(|key| lines[index][key].as_str().unwrap());
        assert_eq!([ends(0), ends(1)], [[unit, &platform], [&platform, unit]]);
        assert_eq!(
            lines[3]["records"][0]["subrecords"][0]["data"],
            "07".repeat(5000)
        );
    }
}

#[test]
fn a_full_disk_ends_the_capture_and_not_the_service() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"trap "" XFSZ; ulimit -f 2; exec "$@""#, "sh", LAB]);
    limited.args(PLATFORM).arg(file.path());
    let (output, ..) = serve_two_units(limited);
    assert_fails(&output, "ends here, as it cannot be written");
    assert_eq!(output.stderr.lines().count(), 1);

    let folder = lab(&[&PLATFORM[..], &["/"]].concat(), b"");
    assert_fails(&folder, "cannot write /");
}
