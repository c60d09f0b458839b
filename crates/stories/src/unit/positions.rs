//! Receivers that are wrong about the place or the time.

use eracall_msd::Location;
use eracall_unit::ports::gnss::{Fix, GnssEvent};
use jiff::{SignedDuration, Timestamp};

use super::*;

const WEEKS_1024: SignedDuration = SignedDuration::from_hours(1024 * 7 * 24);

fn on_the_road() -> Rig {
    let mut rig = Rig::new(&[]);
    rig.drive(20, 20.0);
    rig
}

/// Once a second, the receiver gives what `spoil` makes of the last true fix with the present time.
fn report(rig: &mut Rig, seconds: u64, spoil: impl Fn(Fix) -> GnssEvent) {
    for _ in 0..seconds {
        rig.wait(1);
        let time = Some(rig.utc());
        rig.event(Event::Gnss(spoil(Fix { time, ..rig.fix })));
    }
}

fn at(latitude: f64, longitude: f64) -> impl Fn(Fix) -> GnssEvent {
    move |fix| {
        GnssEvent::Fix(Fix {
            latitude,
            longitude,
            ..fix
        })
    }
}

fn off_by(error: SignedDuration) -> impl Fn(Fix) -> GnssEvent {
    move |fix| {
        let time = fix.time.map(|time| time + error);
        GnssEvent::Fix(Fix { time, ..fix })
    }
}

/// The place, whether it is trusted, and by how many seconds the time is wrong.
fn told(rig: &mut Rig) -> (Location, bool, i64) {
    let now = rig.utc().as_second();
    rig.request(Request::Sos).unwrap();
    let msd = rig.complete_call();
    let error = i64::from(msd.timestamp) - now;
    (msd.location, msd.position_can_be_trusted, error)
}

#[test]
fn zeros_are_never_a_position() {
    for (seconds, trusted) in [(1, true), (6, false), (24 * HOUR, false)] {
        let mut rig = on_the_road();
        rig.wait(seconds - 1);
        report(&mut rig, if trusted { 1 } else { 20 }, at(0.0, 0.0));
        assert_eq!(told(&mut rig), (rig.place(), trusted, 0), "{seconds} s");
    }
    let mut rig = Rig::new(&[]);
    report(&mut rig, 20, at(0.0, 0.0));
    assert_eq!(told(&mut rig), (Location::default(), false, 0));
}

#[test]
fn a_jump_is_believed_only_once_it_has_held() {
    for (seconds, has_held, trusted) in [(1, false, true), (8, false, false), (9, true, true)] {
        let mut rig = on_the_road();
        report(&mut rig, seconds, at(48.0, 20.0));
        let place = match has_held {
            true => Location::from_degrees(48.0, 20.0),
            false => rig.place(),
        };
        assert_eq!(told(&mut rig), (place, trusted, 0), "{seconds} s");
    }
}

#[test]
fn jumps_that_do_not_agree_never_hold_and_cost_no_true_fix() {
    let mut rig = on_the_road();
    for _ in 0..10 {
        report(&mut rig, 4, at(48.0, 20.0));
        report(&mut rig, 4, at(57.0, 37.6));
    }
    assert_eq!(told(&mut rig), (rig.place(), false, 0));

    let mut rig = on_the_road();
    report(&mut rig, 7, at(48.0, 20.0));
    rig.drive(1, 20.0);
    assert_eq!(told(&mut rig), (rig.place(), true, 0));
}

#[test]
fn the_first_fix_after_a_ferry_or_a_restart_is_believed_at_once() {
    let ways: [fn(&mut Rig); 2] = [|rig| rig.wait(8 * HOUR), Rig::restart];
    for travel in ways {
        let mut rig = on_the_road();
        rig.drive(MINUTE, 20.0);
        travel(&mut rig);
        rig.fix.latitude += 3.0;
        rig.drive(1, 0.0);
        assert_eq!(told(&mut rig), (rig.place(), true, 0));
    }
}

#[test]
fn a_wrong_first_fix_gives_way_to_the_second_true_one() {
    let mut rig = Rig::new(&[]);
    report(&mut rig, 1, at(48.0, 20.0));
    rig.drive(2, 20.0);
    assert_eq!(told(&mut rig), (rig.place(), true, 0));
}

#[test]
fn an_estimate_is_sent_untrusted_if_the_vehicle_can_be_there() {
    for (degrees, is_sent) in [(0.001, true), (5.0, false)] {
        let mut rig = on_the_road();
        let latitude = rig.fix.latitude + degrees;
        report(&mut rig, 20, |fix| {
            GnssEvent::Estimate(Fix { latitude, ..fix })
        });
        let place = match is_sent {
            true => Location::from_degrees(latitude, rig.fix.longitude),
            false => rig.place(),
        };
        assert_eq!(told(&mut rig), (place, false, 0));
    }
}

#[test]
fn an_epoch_that_is_repeated_is_neither_current_nor_the_time() {
    let old = |rig: &Rig| Fix {
        time: Some(rig.utc() - SignedDuration::from_mins(10)),
        ..rig.fix
    };
    let (last, earlier, from_the_start) = (on_the_road(), on_the_road(), Rig::new(&[]));
    for (epoch, mut rig) in [
        (last.fix, last),
        (old(&earlier), earlier),
        (old(&from_the_start), from_the_start),
    ] {
        report(&mut rig, 7, |_| GnssEvent::Fix(epoch));
        assert_eq!(told(&mut rig), (rig.place(), false, 0));
    }
}

#[test]
fn a_step_of_the_receivers_time_counts_from_its_second_epoch() {
    for step in [-18, 40 * 24 * 3600] {
        for (epochs, error) in [(1, 0), (2, step)] {
            let mut rig = on_the_road();
            report(&mut rig, epochs, off_by(SignedDuration::from_secs(step)));
            assert_eq!(told(&mut rig), (rig.place(), true, error));
        }
    }
}

#[test]
fn a_date_that_is_1024_weeks_off_is_put_right() {
    for (clock_error, rollovers) in [(Some(0), -1), (Some(3600), 1), (None, -1), (None, -2)] {
        let mut rig = Rig::new(&[]);
        rig.clock_error = clock_error;
        report(&mut rig, 3, off_by(WEEKS_1024 * rollovers));
        assert_eq!(told(&mut rig), (rig.place(), true, 0), "{rollovers}");
    }

    // Years after the release, and with no clock, the last fix tells.
    let mut rig = Rig::new(&[]);
    rig.clock_error = None;
    rig.wait(10 * 365 * 24 * HOUR);
    rig.drive(MINUTE, 20.0);
    rig.restart();
    report(&mut rig, 3, off_by(-WEEKS_1024));
    assert_eq!(told(&mut rig).2, 0);
}

#[test]
fn an_old_recording_keeps_its_date() {
    let mut rig = Rig::new(&[]);
    let error = "2009-12-09T14:33:08Z"
        .parse::<Timestamp>()
        .unwrap()
        .duration_since(rig.utc());
    report(&mut rig, 3, off_by(error));
    assert_eq!(told(&mut rig), (rig.place(), true, error.as_secs()));
}

#[test]
fn a_time_without_a_fix_counts_only_if_it_can_be_and_there_is_no_other() {
    let time_only = |error: i64| {
        move |fix: Fix| GnssEvent::TimeOnly(fix.time.unwrap() + SignedDuration::from_secs(error))
    };
    let mut rig = Rig::new(&[]);
    report(&mut rig, 3, time_only(60));
    assert_eq!(told(&mut rig).2, 0);

    let year = 365 * 24 * 3600;
    for (error, is_used) in [(0, true), (-16 * year, false), (54 * year, false)] {
        let mut rig = Rig::new(&[]);
        rig.clock_error = None;
        report(&mut rig, 3, time_only(error));
        let now = rig.utc().as_second();
        assert_eq!(told(&mut rig).2, if is_used { 0 } else { -now });
    }
}
