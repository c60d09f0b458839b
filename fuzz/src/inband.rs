//! Both in-band modems on a line that the input disturbs, replaces and commands.
//!
//! Mutated samples would never hold a sync frame, so most steps work on the modems' own signals.

use eracall_inband::internals::{Control, MESSAGE_SAMPLES};
use eracall_inband::pipe::{MAX_MESSAGE_BYTES, Message};
use eracall_inband::{
    AlAck, AnsweringCommand, AnsweringEvent, AnsweringPoint, FRAME_SAMPLES, Frame, MSD_BYTES, Msd,
    Tables, Vehicle, VehicleCommand, VehicleEvent,
};

use crate::script::{fields, script, steps};

/// Twelve seconds: time for a transfer to fail and begin again.
const MOST_FRAMES: usize = 600;

// A step's first byte. Those up to `MESSAGE` go on with a number of frames and the directions.
const CLEAN: u8 = 0;
const GAIN: u8 = 1;
const NOISE: u8 = 2;
const SAMPLES: u8 = 3;
const SHIFT: u8 = 4;
const MESSAGE: u8 = 5;
const LOAD: u8 = 6;
const COMMAND: u8 = 7;

static TABLES: std::sync::LazyLock<Tables> = std::sync::LazyLock::new(Tables::stand_in);

/// No MSD arrives but one that was sent, none unasked, and a modem that is not sending is silent.
pub fn check(input: &[u8]) {
    check_pipe(input);
    let mut call = Call::new();
    let mut frames_left = MOST_FRAMES;
    for (kind, rest) in steps(input) {
        let ([count, directions], details) = fields(rest);
        match kind % 8 {
            LOAD => call.load(&rest[..rest.len().min(MSD_BYTES)]),
            COMMAND => call.command(count, directions),
            kind => {
                let count = frames_left.min(count.into());
                frames_left -= count;
                for number in 0..count {
                    call.exchange(|direction, frame| {
                        if directions >> direction & 1 == 1 {
                            disturb(kind, details, number * FRAME_SAMPLES, frame);
                        }
                    });
                }
            }
        }
    }
}

/// The same bytes, as an external engine might write them.
fn check_pipe(input: &[u8]) {
    if let Ok(Some((message, length))) = Message::decode(input) {
        assert!(length <= MAX_MESSAGE_BYTES);
        let mut buffer = [0; MAX_MESSAGE_BYTES];
        let again = Message::decode(message.encode(&mut buffer));
        assert_eq!(again, Ok(Some((message, length))));
    }
}

fn disturb(kind: u8, details: &[u8], start: usize, frame: &mut Frame) {
    let ([first, second], _) = fields(details);
    let mut random = fastrand::Rng::with_seed(start as u64 + u64::from(second));
    let clipped = |value: i32| value.clamp(i16::MIN.into(), i16::MAX.into()) as i16;
    let samples = details.as_chunks().0;
    match kind {
        GAIN => *frame = frame.map(|x| clipped(i32::from(x) * i32::from(first as i8) / 16)),
        NOISE => {
            let level = i32::from(first) * 256;
            *frame = frame.map(|x| clipped(i32::from(x) + random.i32(-level..=level)));
        }
        SAMPLES if samples.is_empty() => frame.fill(0),
        SAMPLES => {
            let sample = |index| i16::from_le_bytes(samples[(start + index) % samples.len()]);
            *frame = std::array::from_fn(sample);
        }
        SHIFT => frame.rotate_left(usize::from(first) % FRAME_SAMPLES),
        MESSAGE => {
            let links = [Control::Start, Control::Nack, Control::Ack, Control::Push];
            let link = links.get(usize::from(first)).copied();
            let message = link.unwrap_or(Control::AlAck(AlAck::from_bits(first)));
            let start = start + usize::from(second);
            *frame = std::array::from_fn(|i| message.sample((start + i) % MESSAGE_SAMPLES));
        }
        _ => {}
    }
}

struct Call {
    vehicle: Vehicle<&'static Tables>,
    point: AnsweringPoint<&'static Tables>,
    downlink: Frame,
    sent: Vec<Msd>,
    is_requested: bool,
    received: usize,
}

impl Call {
    fn new() -> Self {
        let mut call = Self {
            vehicle: Vehicle::new(&*TABLES),
            point: AnsweringPoint::new(&*TABLES),
            downlink: [0; FRAME_SAMPLES],
            sent: Vec::new(),
            is_requested: true,
            received: 0,
        };
        call.load(b"generated");
        call.point.command(AnsweringCommand::Request);
        call
    }

    fn load(&mut self, bytes: &[u8]) {
        let msd = Msd::new(bytes).unwrap();
        self.vehicle.command(VehicleCommand::Load(msd));
    }

    fn command(&mut self, which: u8, bits: u8) {
        let acknowledge = AnsweringCommand::Acknowledge(AlAck::from_bits(bits));
        match which % 7 {
            0 => {
                self.is_requested = true;
                self.point.command(AnsweringCommand::Request);
            }
            1 => self.point.command(acknowledge),
            2 => self.point.command(AnsweringCommand::Reset),
            3 => self.vehicle.command(VehicleCommand::Invite),
            4 => self.vehicle.command(VehicleCommand::StopInviting),
            5 => self.vehicle.command(VehicleCommand::Abort),
            _ => self.vehicle.command(VehicleCommand::Reset),
        }
    }

    /// One frame each way. Direction 0 is down, and 1 is up.
    fn exchange(&mut self, line: impl Fn(u8, &mut Frame)) {
        line(0, &mut self.downlink);
        let mut up = self.vehicle.process(&self.downlink);
        assert!(up.transmitting || up.uplink == [0; FRAME_SAMPLES]);
        if let Some(VehicleEvent::Started(msd)) = up.event {
            self.sent.push(Msd::from(fields(msd.as_bytes()).0));
        }

        line(1, &mut up.uplink);
        let down = self.point.process(&up.uplink);
        assert!(down.transmitting || down.downlink == [0; FRAME_SAMPLES]);
        if let Some(AnsweringEvent::Received(msd)) = down.event {
            assert!(self.sent.contains(&msd), "{msd:?} was never sent");
            assert!(std::mem::take(&mut self.is_requested));
            self.received += 1;
        }
        self.downlink = down.downlink;
    }
}

/// A transfer, clean and under each kind of disturbance.
pub fn seeds() -> Vec<Vec<u8>> {
    let begun: (u8, &[u8]) = (CLEAN, &[90]);
    let mut buffer = [0; MAX_MESSAGE_BYTES];
    let load = Message::VehicleCommand(VehicleCommand::Load(Msd::new(b"generated").unwrap()));
    vec![
        script(&[(CLEAN, &[170]), (COMMAND, &[1, 2]), (CLEAN, &[170])]),
        script(&[(LOAD, b"other"), (GAIN, &[180, 3, 0xe0])]),
        script(&[begun, (NOISE, &[120, 2, 20])]),
        script(&[begun, (SHIFT, &[100, 3, 7])]),
        script(&[begun, (SAMPLES, &[30, 3, 0, 0x80, 0xff, 0x7f]), begun]),
        script(&[
            begun,
            (MESSAGE, &[220, 1, 1]),
            (MESSAGE, &[80, 1, 0]),
            begun,
        ]),
        script(&[(COMMAND, &[2]), (COMMAND, &[3]), begun]),
        load.encode(&mut buffer).into(),
    ]
}

#[test]
fn an_undisturbed_call_delivers_its_msd() {
    let mut call = Call::new();
    (0..170).for_each(|_| call.exchange(|_, _| {}));
    assert_eq!(call.received, 1);
}
