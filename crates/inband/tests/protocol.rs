//! The two sides in a call, in virtual time. The lab's tests add real speech codecs.

use std::collections::VecDeque;

use eracall_inband::internals::{Arrays, Control, Finding, MESSAGE_SAMPLES, Mode, analyse};
use eracall_inband::*;

const SILENCE: Frame = [0; FRAME_SAMPLES];
const FRAMES_PER_SECOND: usize = 50;

/// An MSD that fills the field, so that it equals itself when it is received.
fn msd(seed: u64) -> Msd {
    let mut random = fastrand::Rng::with_seed(seed);
    Msd::from(std::array::from_fn(|_| random.u8(..)))
}

/// One direction of the line.
#[derive(Default)]
struct Wire {
    in_flight: VecDeque<i16>,
    cut: bool,
    inverted: bool,
}

impl Wire {
    fn carry(&mut self, frame: Frame) -> Frame {
        let gain = i16::from(!self.cut) * if self.inverted { -1 } else { 1 };
        self.in_flight.extend(frame.map(|sample| gain * sample));
        std::array::from_fn(|_| self.in_flight.pop_front().unwrap_or(0))
    }

    /// Lengthens the delay with silence, or shortens it by dropping samples.
    fn slip(&mut self, samples: isize) {
        let length = self.in_flight.len().saturating_add_signed(samples);
        self.in_flight.resize(length, 0);
    }
}

/// A call whose answering point reacts to a push, and acknowledges with `ack`.
struct Call {
    vehicle: Vehicle<Box<Tables>>,
    point: AnsweringPoint<Box<Tables>>,
    ack: Option<AlAck>,
    up: Wire,
    down: Wire,
    downlink: Frame,
    transmitting: bool,
    sent: Vec<i16>,
    vehicle_events: Vec<VehicleEvent>,
    received: Vec<Msd>,
}

impl Call {
    fn new(delay: isize) -> Self {
        let tables = Box::new(Tables::stand_in());
        let mut call = Self {
            vehicle: Vehicle::new(tables.clone()),
            point: AnsweringPoint::new(tables),
            ack: Some(AlAck::POSITIVE),
            up: Wire::default(),
            down: Wire::default(),
            downlink: SILENCE,
            transmitting: false,
            sent: Vec::new(),
            vehicle_events: Vec::new(),
            received: Vec::new(),
        };
        call.up.slip(delay);
        call.down.slip(delay);
        call.vehicle.command(VehicleCommand::Load(msd(1)));
        call
    }

    /// A call in which the vehicle has just begun to send.
    fn started(delay: isize) -> Self {
        let mut call = Self::new(delay);
        call.point.command(AnsweringCommand::Request);
        call.run_until(3, |call| call.transmitting);
        call
    }

    fn step(&mut self) {
        let vehicle = self.vehicle.process(&self.downlink);
        self.vehicle_events.extend(vehicle.event);
        self.transmitting = vehicle.transmitting;
        self.sent.extend(vehicle.uplink);
        let point = self.point.process(&self.up.carry(vehicle.uplink));
        self.downlink = self.down.carry(point.downlink);
        match point.event {
            Some(AnsweringEvent::Invited) => self.point.command(AnsweringCommand::Request),
            Some(AnsweringEvent::Received(msd)) => {
                self.received.push(msd);
                if let Some(ack) = self.ack {
                    self.point.command(AnsweringCommand::Acknowledge(ack));
                }
            }
            _ => {}
        }
    }

    fn run_frames(&mut self, frames: usize) {
        (0..frames).for_each(|_| self.step());
    }

    fn run(&mut self, seconds: usize) {
        self.run_frames(seconds * FRAMES_PER_SECOND);
    }

    #[track_caller]
    fn run_until(&mut self, seconds: usize, done: impl Fn(&Self) -> bool) {
        let happened = (0..seconds * FRAMES_PER_SECOND).any(|_| {
            self.step();
            done(self)
        });
        assert!(happened, "not within {seconds} s");
    }

    /// The mode and start of each sync frame that the vehicle has sent.
    fn attempts(&self) -> Vec<(Mode, i64)> {
        let mut attempts = Vec::new();
        analyse(&self.sent, &Tables::stand_in(), &mut |finding| {
            if let Finding::Uplink(mode, start) = finding {
                attempts.push((mode, start));
            }
        });
        attempts
    }

    #[track_caller]
    fn assert_one_whole_transfer(&self) {
        assert_eq!(self.received, [msd(1)]);
        assert_eq!(self.vehicle_events, whole_transfer(1));
        assert!(!self.transmitting);
    }
}

fn whole_transfer(seed: u64) -> [VehicleEvent; 3] {
    let ack = VehicleEvent::AlAck(AlAck::POSITIVE);
    [VehicleEvent::Started(msd(seed)), VehicleEvent::LinkAck, ack]
}

/// Plays control messages to a vehicle, and gives its events.
fn play(vehicle: &mut Vehicle<&Tables>, messages: &[Control]) -> Vec<VehicleEvent> {
    let frames = messages.iter().flat_map(|message| {
        let starts = (0..MESSAGE_SAMPLES).step_by(FRAME_SAMPLES);
        starts.map(|start| std::array::from_fn(|index| message.sample(start + index)))
    });
    (frames.filter_map(|frame| vehicle.process(&frame).event)).collect()
}

#[test]
fn a_push_brings_one_transfer_at_any_delay_and_polarity() {
    for (number, delay) in [0, 1, 333, 800, 1999, 2000, 4001].into_iter().enumerate() {
        let mut call = Call::new(delay);
        (call.up.inverted, call.down.inverted) = (number & 1 == 1, number & 2 == 2);
        call.vehicle.command(VehicleCommand::Invite);
        call.run(12);
        call.assert_one_whole_transfer();
        assert_eq!(call.attempts().len(), 1, "a restart at delay {delay}");
    }
}

#[test]
fn nothing_is_sent_unasked_or_without_an_msd() {
    let mut call = Call::new(0);
    call.run(2);
    call.vehicle.command(VehicleCommand::Reset);
    call.point.command(AnsweringCommand::Request);
    call.run(3);
    assert!(call.sent.iter().all(|&sample| sample == 0));
    call.vehicle.command(VehicleCommand::Load(msd(1)));
    call.run(7);
    call.assert_one_whole_transfer();
}

#[test]
fn an_invitation_lasts_until_it_is_stopped() {
    let mut call = Call::new(0);
    call.up.cut = true;
    call.vehicle.command(VehicleCommand::Invite);
    call.run(4);
    assert!(call.transmitting);
    call.vehicle.command(VehicleCommand::StopInviting);
    call.step();
    assert!(!call.transmitting && call.vehicle_events.is_empty());
}

#[test]
fn a_later_request_gets_the_msd_loaded_since() {
    for ack in [Some(AlAck::POSITIVE), None] {
        let mut call = Call::started(800);
        call.ack = ack;
        call.vehicle.command(VehicleCommand::Load(msd(2)));
        call.run(9);
        call.vehicle_events.clear();
        call.ack = Some(AlAck::POSITIVE);
        call.point.command(AnsweringCommand::Request);
        call.run(9);
        assert_eq!(call.received, [msd(1), msd(2)]);
        assert_eq!(call.vehicle_events, whole_transfer(2));
    }
}

#[test]
fn a_restart_keeps_its_msd_and_moves_its_timing() {
    let mut call = Call::started(800);
    call.vehicle.command(VehicleCommand::Load(msd(2)));
    call.up.cut = true;
    call.run(1);
    call.up.cut = false;
    call.run(10);
    call.assert_one_whole_transfer();
    let offsets = call.attempts().into_iter().map(|(_, start)| start % 160);
    assert_eq!(offsets.collect::<Vec<_>>(), [0, 87]);
}

#[test]
fn after_ten_nacks_a_restart_is_robust() {
    let mut call = Call::started(0);
    // With other tables no version decodes, so the answering point runs through all eight.
    let other = Tables::new(Arrays::generate(1), Default::default(), Provenance::StandIn);
    call.point = AnsweringPoint::new(Box::new(other.unwrap()));
    call.point.command(AnsweringCommand::Request);
    call.run_until(12, |call| !call.transmitting);
    assert_eq!(call.received, []);
    call.point = AnsweringPoint::new(Box::new(Tables::stand_in()));
    call.point.command(AnsweringCommand::Request);
    call.run(8);
    call.assert_one_whole_transfer();
    let modes = call.attempts().into_iter().map(|(mode, _)| mode);
    assert_eq!(modes.collect::<Vec<_>>(), [Mode::Fast, Mode::Robust]);
}

#[test]
fn the_al_ack_needs_no_link_ack_and_keeps_its_bits() {
    for bits in 0..16 {
        let mut call = Call::started(40);
        call.down.inverted = bits % 3 == 0;
        call.point = call.point.with_link_acks(0);
        call.ack = Some(AlAck::from_bits(bits));
        call.run(5);
        let ack = VehicleEvent::AlAck(AlAck::from_bits(bits));
        assert_eq!(call.vehicle_events, [VehicleEvent::Started(msd(1)), ack]);
        assert!(!call.transmitting);
    }
}

#[test]
fn it_takes_three_starts_two_acks_and_two_equal_al_acks() {
    let tables = Tables::stand_in();
    let vehicle = &mut Vehicle::new(&tables);
    vehicle.command(VehicleCommand::Load(msd(1)));
    let [started, link_ack, al_ack] = whole_transfer(1);
    let [positive, clear_down] = [AlAck::POSITIVE, AlAck::CLEAR_DOWN].map(Control::AlAck);
    assert_eq!(play(vehicle, &[Control::Start; 2]), []);
    assert_eq!(play(vehicle, &[Control::Start]), [started]);
    assert_eq!(
        play(vehicle, &[Control::Ack, Control::Nack, Control::Ack]),
        []
    );
    assert_eq!(play(vehicle, &[Control::Ack]), [link_ack]);
    assert_eq!(play(vehicle, &[clear_down, positive]), []);
    assert_eq!(play(vehicle, &[positive; 4]), [al_ack]);
}

#[test]
fn an_aborted_transfer_is_silent_and_reports_nothing_more() {
    let mut call = Call::started(800);
    call.run_until(3, |call| !call.received.is_empty());
    call.vehicle.command(VehicleCommand::Abort);
    call.step();
    assert!(!call.transmitting);
    call.run(6);
    assert_eq!(call.vehicle_events, [VehicleEvent::Started(msd(1))]);
}

#[test]
fn a_transfer_that_nobody_answers_ends_by_itself() {
    let mut call = Call::started(0);
    call.point.command(AnsweringCommand::Reset);
    call.run_until(11, |call| !call.transmitting);
    call.run(6);
    call.vehicle.command(VehicleCommand::Load(msd(2)));
    call.point.command(AnsweringCommand::Request);
    call.run(8);
    assert_eq!(call.vehicle_events[1..], whole_transfer(2));
}

#[test]
fn slips_of_the_uplink_are_followed_without_a_restart() {
    for slip in [1, -1, 16, -160, 160, 777, -1600, 1600] {
        let mut call = Call::started(1700);
        call.run_frames(45);
        call.up.slip(slip);
        call.run(9);
        call.assert_one_whole_transfer();
        assert_eq!(call.attempts().len(), 1, "a restart after a slip of {slip}");
    }
}

#[test]
fn a_sync_frame_is_taken_although_silence_follows_as_in_a_control_message() {
    let mut call = Call::started(0);
    call.run_frames(12);
    call.up.cut = true;
    call.run_frames(3);
    call.up.cut = false;
    call.run(9);
    call.assert_one_whole_transfer();
    assert_eq!(call.attempts().len(), 1);
}

#[test]
fn a_lock_on_a_side_peak_is_moved_to_the_preamble() {
    let mut call = Call::started(0);
    let start = call.sent.len() - FRAME_SAMPLES;
    call.run(2);
    // Of the sync frame only a noisy, negated copy is left, twelve chips late.
    let mut random = fastrand::Rng::with_seed(1);
    let mut damaged = call.sent.clone();
    for (sample, early) in damaged[start..][..2080 + 264]
        .iter_mut()
        .zip(&call.sent[start - 264..])
    {
        *sample = random.i16(-7000..7000) - early / 2;
    }
    let (mut starts, mut decoded) = (Vec::new(), None);
    analyse(
        &damaged,
        &Tables::stand_in(),
        &mut |finding| match finding {
            Finding::Uplink(_, start) => starts.push(start),
            Finding::Msd(msd) => decoded = Some(*msd),
            _ => {}
        },
    );
    assert_eq!((starts, decoded), (vec![start as i64], Some(msd(1))));
}

#[test]
fn both_sides_recover_from_a_slip_or_gap_at_any_moment() {
    let mut random = fastrand::Rng::with_seed(1);
    for moment in (0..400).step_by(4) {
        let mut call = Call::new(1600);
        call.vehicle.command(VehicleCommand::Invite);
        call.run_frames(moment);
        call.up.slip(random.isize(-1600..4000));
        call.down.slip(random.isize(-1600..4000));
        (call.up.cut, call.down.cut) = (random.bool(), random.bool());
        call.run_frames(15);
        (call.up.cut, call.down.cut) = (false, false);
        call.run(13);
        call.assert_one_whole_transfer();
    }
}

#[test]
fn the_lookahead_hides_every_sample_of_a_run_of_messages() {
    for offset in 0..FRAME_SAMPLES {
        let signal = |index: usize| match index.checked_sub(offset) {
            Some(index) if index < 3 * MESSAGE_SAMPLES => {
                Control::Start.sample(index % MESSAGE_SAMPLES)
            }
            _ => 0,
        };
        let mut detector = ModemDetector::new();
        let frames = (0..100)
            .map(|frame| std::array::from_fn(|index| signal(frame * FRAME_SAMPLES + index)));
        let heard: Vec<_> = frames.map(|frame| detector.process(&frame)).collect();
        assert!(
            !heard[MUTE_LOOKAHEAD_FRAMES..=60 + MUTE_LOOKAHEAD_FRAMES].contains(&false),
            "{offset}"
        );
        assert!(!heard[80..].contains(&true), "{offset}");
    }
}

#[test]
fn the_vehicle_side_is_small() {
    assert!(size_of::<Vehicle<&Tables>>() < 8000);
}
