use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};

use eracall_inband::pipe::{Message, Side};
use eracall_inband::*;

use crate::{LAB, assert_fails, inband, msd};

/// A program that speaks the frame pipe.
pub struct Engine {
    child: Child,
    pub events: Vec<Message>,
    pub transmitting: bool,
}

impl Engine {
    pub fn start(mut command: Command, side: Side) -> Self {
        command.arg(if side == Side::Vehicle {
            "vehicle"
        } else {
            "answering"
        });
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut engine = Self {
            child: piped.stderr(Stdio::null()).spawn().unwrap(),
            events: Vec::new(),
            transmitting: false,
        };
        assert_eq!(engine.receive(), Message::Hello(side));
        engine
    }

    pub fn built_in(side: Side) -> Self {
        let mut command = Command::new(LAB);
        command.args(["inband", "pipe"]);
        Self::start(command, side)
    }

    pub fn send(&mut self, message: Message) {
        let input = self.child.stdin.as_mut().unwrap();
        input.write_all(message.encode(&mut [0; _])).unwrap();
    }

    fn receive(&mut self) -> Message {
        let output = self.child.stdout.as_mut().unwrap();
        let message = Message::read(|buffer| output.read_exact(buffer));
        message.unwrap().unwrap()
    }

    pub fn process(&mut self, frame: Frame) -> Frame {
        self.send(Message::Input(frame));
        loop {
            match self.receive() {
                Message::Output {
                    frame,
                    transmitting,
                } => {
                    self.transmitting = transmitting;
                    return frame;
                }
                event => self.events.push(event),
            }
        }
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        let status = self.child.wait().unwrap();
        assert!(status.success() || std::thread::panicking(), "{status}");
    }
}

/// Two programs on a clean line.
pub struct Call {
    pub vehicle: Engine,
    pub point: Engine,
    downlink: Frame,
}

impl Call {
    pub fn new(vehicle: Engine, point: Engine) -> Self {
        let downlink = [0; FRAME_SAMPLES];
        Self {
            vehicle,
            point,
            downlink,
        }
    }

    pub fn tell_vehicle(&mut self, command: VehicleCommand) {
        self.vehicle.send(Message::VehicleCommand(command));
    }

    pub fn tell_point(&mut self, command: AnsweringCommand) {
        self.point.send(Message::AnsweringCommand(command));
    }

    pub fn run(&mut self, seconds: usize) {
        for _ in 0..50 * seconds {
            self.downlink = self.point.process(self.vehicle.process(self.downlink));
        }
    }

    /// Requests and acknowledges an MSD, and does `meanwhile` as it is being sent.
    #[track_caller]
    pub fn assert_transfer(&mut self, sent: Msd, meanwhile: impl FnOnce(&mut Self)) {
        self.vehicle.events.clear();
        self.point.events.clear();
        self.tell_point(AnsweringCommand::Request);
        self.run(2);
        assert!(self.vehicle.transmitting && self.point.transmitting);
        meanwhile(self);
        self.run(2);
        self.tell_point(AnsweringCommand::Acknowledge(AlAck::CLEAR_DOWN));
        self.run(4);

        let received = Msd::from(std::array::from_fn(|index| {
            sent.as_bytes().get(index).copied().unwrap_or(0)
        }));
        let received = Message::AnsweringEvent(AnsweringEvent::Received(received));
        assert_eq!(self.point.events, [received]);
        let ack = VehicleEvent::AlAck(AlAck::CLEAR_DOWN);
        let events = [VehicleEvent::Started(sent), VehicleEvent::LinkAck, ack];
        assert_eq!(self.vehicle.events, events.map(Message::VehicleEvent));
        assert!(!self.vehicle.transmitting && !self.point.transmitting);
    }
}

#[test]
fn two_programs_push_and_pass_an_msd() {
    let mut call = Call::new(
        Engine::built_in(Side::Vehicle),
        Engine::built_in(Side::Answering),
    );
    call.tell_vehicle(VehicleCommand::Load(msd(1)));
    call.tell_vehicle(VehicleCommand::Invite);
    call.run(1);
    let invited = Message::AnsweringEvent(AnsweringEvent::Invited);
    assert_eq!(call.point.events, [invited]);
    call.assert_transfer(msd(1), |_| {});
}

#[test]
fn a_host_that_breaks_the_protocol_is_told_how() {
    for (input, cause) in [
        (&b"hello"[..], "not a frame pipe message: kind 0x68"),
        (&[2, 64, 1, 0], "the pipe ends within a message"),
        (&[0x30, 0, 0], "takes only frames and its own commands"),
    ] {
        let output = inband(&["pipe", "vehicle"], input);
        assert_fails(&output, cause);
        assert_fails(&output, "stand-in tables");
    }
}
