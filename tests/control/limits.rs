//! Input past each limit of docs/security.md, to a daemon that has too little memory to keep it.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use eracall::api::{ControlProxy, Error};
use eracall_egts::wire::{
    CommandBody, CommandData, CommandType, Confirmation, Frame, Framer, Header, ModuleType, Object,
    ObjectHeader, ObjectPart, ObjectType, Packet, PacketKind, Record, ResultCode, Service,
    Subrecord, checksum,
};

use crate::bench::{Bench, PATIENCE, Role};

/// The threads' stacks count too.
const CAP: u64 = 64 << 20;
const HUGE: u64 = 100 << 20;

/// A capped daemon, with these lines added to its configuration.
fn start(mut bench: Bench, lines: &str) -> Bench {
    bench.configure(lines);
    bench.start_bus(Role::Member);
    bench.start_capped_daemon(CAP);
    bench.wait_for_daemon();
    bench
}

fn huge_file(bench: &Bench, name: &str) -> String {
    let file = File::create(bench.path(name)).expect("it is ours");
    file.set_len(HUGE).expect("a hole takes no room");
    bench.path(name).display().to_string()
}

#[test]
fn files_that_are_huge_or_endless_are_named() {
    let bench = Bench::with_audio();
    fs::create_dir(bench.path("ru")).unwrap();
    let format = hound::WavSpec {
        channels: 1,
        sample_rate: 2_000_000_000,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut sound = hound::WavWriter::create(bench.path("ru/dialling.wav"), format).unwrap();
    sound.write_sample(0).unwrap();
    sound.finalize().unwrap();
    let lines = format!(
        "audio.prompts = {:?}\ninband.tables = {:?}\nplatform.tls = true\n\
         platform.ca_file = '/dev/zero'\n{}",
        bench.path(""),
        huge_file(&bench, "tables"),
        tracked_by(&TcpListener::bind("127.0.0.1:0").unwrap()),
    );
    let bench = start(bench, &lines);
    bench.until_it_says("doctor", "tables: it is over 1024 KiB");
    bench.until_it_says("doctor", "cannot convert 2000000000 Hz");
    bench.until_it_says("events", "/dev/zero: it is not a regular file");
    bench.still_calls();
}

#[test]
fn a_huge_configuration_or_profile_does_not_keep_the_daemon_from_calling() {
    let bench = Bench::new();
    fs::create_dir(bench.path("eracall.toml.d")).unwrap();
    huge_file(&bench, "eracall.toml.d/huge.toml");
    let lines = format!("modem.profile = {:?}", huge_file(&bench, "profile"));
    let bench = start(bench, &lines);
    bench.until_it_says("doctor", "huge.toml: the file is over 256 KiB");
    bench.still_calls();
    fs::remove_dir_all(bench.path("eracall.toml.d")).unwrap();
    bench.fails("check-config eracall.toml", 1, "it is over 1024 KiB");
}

#[test]
fn programs_that_talk_without_end_are_cut_short() {
    let lines = format!(
        "inband.engine = 'external'\ninband.command = ['yes']\nupdate.installer = 'command'\n\
         update.command = ['sh', '-c', 'head -c {HUGE} /dev/zero >&2; echo >&2; echo no >&2; exit 3']"
    );
    let bench = start(Bench::with_audio(), &lines);
    let (mut gpsd, _) = bench.gpsd.accept().unwrap();
    let sent = std::io::copy(&mut std::io::repeat(b'x').take(HUGE), &mut gpsd);
    assert!(sent.is_err(), "the daemon hangs up");
    bench.until_it_says("events", "it sent a line of 64 KiB or more");
    bench.until_it_says("doctor", "it does not speak the frame pipe");
    bench.until_it_says("doctor", "sh ended with exit status: 3: no");
    bench.still_calls();
}

#[tokio::test]
async fn a_long_argument_on_the_bus_is_refused_unread() {
    let bench = start(Bench::new(), "");
    let bus = crate::bus::connect(&bench).await;
    let (control, long) = (ControlProxy::new(&bus).await.unwrap(), "x".repeat(4 << 20));
    for outcome in [
        control.set_parameter(&long, "1").await,
        control.set_parameter("GPRS_APN", &long).await,
        control.reset_parameter(&long).await,
        control.set_input(&long, true).await,
    ] {
        let expected = "an argument has at most 1024 bytes";
        assert!(matches!(outcome, Err(Error::Invalid(why)) if why == expected));
    }
    bench.still_calls();
}

fn tracked_by(listener: &TcpListener) -> String {
    format!(
        "parameters.SERVER_ADDRESS = '{}'\nparameters.UNIT_IMEI = '350000000000001'\n\
         parameters.FLEET_ON = true\nparameters.SERVER_PACKET_TOUT = 255",
        listener.local_addr().expect("it is bound")
    )
}

/// It never authorises the unit, which need not keep it from sending.
struct Platform {
    stream: TcpStream,
    framer: Framer,
    packets: u16,
}

impl Platform {
    fn with_daemon(lines: &str) -> (Self, Bench) {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
        let bench = start(Bench::new(), &format!("{}\n{lines}", tracked_by(&listener)));
        let (stream, _) = listener.accept().expect("the unit connects");
        stream.set_read_timeout(Some(PATIENCE)).expect("it is open");
        let (framer, packets) = (Framer::default(), 0);
        (
            Self {
                stream,
                framer,
                packets,
            },
            bench,
        )
    }

    /// The result for the packet if that is refused, and else for its first record.
    fn send(&mut self, records: &[Record]) -> ResultCode {
        self.packets += 1;
        let packet = Header::app_data(self.packets).encode(records);
        (self.stream.write_all(&packet.expect("it fits"))).expect("it is open");
        loop {
            while let Some(Frame::Packet(bytes)) = self.framer.next_frame() {
                let packet = Packet::parse(bytes).expect("the unit's packets are valid");
                let record = packet.records().next();
                match (
                    packet.header.kind,
                    record.as_ref().and_then(|it| it.subrecords().next()),
                ) {
                    (_, Some(Ok(Subrecord::RecordResponse(response)))) => return response.result,
                    (PacketKind::Response { result, .. }, _) if result != ResultCode::OK => {
                        return result;
                    }
                    _ => {}
                }
            }
            let mut buffer = [0; 4096];
            let length = self.stream.read(&mut buffer).expect("an answer comes");
            assert_ne!(length, 0, "the unit has hung up");
            self.framer.push(&buffer[..length]);
        }
    }

    fn send_one(&mut self, service: Service, subrecord: &Subrecord) -> ResultCode {
        self.send(&[Record::from_platform(service)
            .with(subrecord)
            .expect("it fits")])
    }
}

#[test]
fn a_platform_is_refused_past_each_limit_and_dropped_if_it_does_not_read() {
    let (mut platform, bench) = Platform::with_daemon("update.peripheral_command = ['true']");
    let records = vec![Record::from_platform(Service::COMMANDS); 257];
    assert_eq!(platform.send(&records[1..]), ResultCode::OK);
    assert_eq!(platform.send(&records), ResultCode::NO_RES_AVAIL);

    let data = &[&[b'x'; 65_000][..], b" = 1"].concat();
    let first_of_4_gb = Subrecord::ObjectPart(ObjectPart {
        id: 1,
        part_number: 1,
        part_count: u16::MAX,
        header: Some(ObjectHeader::default()),
        data,
    });
    let result = platform.send_one(Service::FIRMWARE, &first_of_4_gb);
    assert_eq!(result, ResultCode::NO_RES_AVAIL);
    bench.until_it_says("events", "and the limit is 268435456");

    let header = ObjectHeader {
        object_type: ObjectType::CONFIGURATION,
        module_type: ModuleType::UNIT,
        checksum: checksum(data),
        ..ObjectHeader::default()
    };
    let result = platform.send_one(
        Service::FIRMWARE,
        &Subrecord::Object(Object { header, data }),
    );
    assert_eq!(result, ResultCode::INC_DATAFORM);
    bench.until_it_says("events", r#"xxx"... (65000 bytes)"#);

    let burst = Header::app_data(0).encode([]).unwrap().repeat(10_000);
    let mut bursts = 0..HUGE / burst.len() as u64;
    assert!(bursts.any(|_| platform.stream.write_all(&burst).is_err()));
    bench.until_it_says("events", "the platform has stopped reading");
    bench.still_calls();
}

#[test]
fn a_message_stays_text_in_the_database_on_the_terminal_and_in_a_spreadsheet() {
    let (mut platform, bench) = Platform::with_daemon("");
    let message = Subrecord::Command(CommandData {
        command_type: CommandType::MSGTO,
        confirmation: Confirmation::OK,
        command_id: 1,
        source_id: 0,
        charset: None,
        authorisation_code: None,
        body: CommandBody::Other(b"'); DROP TABLE events;=1+1\r\nsos\x1b[2J"),
    });
    assert_eq!(
        platform.send_one(Service::COMMANDS, &message),
        ResultCode::OK
    );
    let shown = r#""'); DROP TABLE events;=1+1\r\nsos\u{1b}[2J" by TCP"#;
    bench.until_it_says("events", shown);
    bench.succeeds("events export out");
    let table = fs::read_to_string(bench.path("out/events.csv")).unwrap();
    assert!(table.contains(r"DROP TABLE events;'=1+1\r\nsos"), "{table}");
}
