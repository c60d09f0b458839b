//! Sensors that work, each in its own way.

use eracall_unit::ports::motion::{Criterion, MotionParameters, Mounting, MountingSource};

use super::board::Word;
use super::*;

fn parameters(asi15_threshold: f32) -> MotionCommand {
    MotionCommand::Configure(MotionParameters {
        asi15_threshold,
        time_before: Duration::from_millis(500),
        step_before: Duration::from_millis(5),
        time_during: Duration::from_millis(200),
        step_during: Duration::from_millis(2),
    })
}

#[tokio::test]
async fn a_crash_is_reported_at_once_then_its_profile_and_figures() {
    let chips = vec![Chip::new(frontal, 2.0)];
    let (found, _) = Bench::with(ALIGNED, "", vec![parameters(1.8)], chips)
        .run()
        .await;
    let [
        MotionEvent::Mounting(mounting),
        MotionEvent::Crash(first),
        MotionEvent::Profile(profile),
        MotionEvent::CrashGrew(last),
    ] = &found[..]
    else {
        panic!("{found:?}");
    };
    assert_eq!(mounting.source, MountingSource::Configured);
    assert!(first.delta_v_kmh < 17.0, "{first:?}");
    assert_frontal(last);
    assert_eq!(last.criteria, [Criterion::DeltaV, Criterion::Asi15]);
    assert_eq!((profile.before.len(), profile.during.len()), (100, 100));
    let peak = profile.during.iter().map(|value| value[0]).min().unwrap();
    assert!((peak + 2943).abs() < 10, "{peak}");
}

#[tokio::test]
async fn each_criterion_follows_its_settings() {
    for (crash, threshold, criteria) in [
        ("delta_v = false", 1.8, vec![Criterion::Asi15]),
        ("delta_v_kmh = 70", 1.8, vec![Criterion::Asi15]),
        ("asi15 = false", 1.8, vec![Criterion::DeltaV]),
        ("", 2.4, vec![Criterion::DeltaV]),
        ("delta_v = false", 2.4, vec![]),
    ] {
        let chips = vec![Chip::new(frontal, 2.0)];
        let found = Bench::with(ALIGNED, crash, vec![parameters(threshold)], chips)
            .crash()
            .await;
        assert_eq!(found.unwrap_or_default().criteria, criteria, "{crash}");
    }
}

#[tokio::test]
async fn a_big_endian_chip_without_timestamps_gets_its_trigger_and_a_rate() {
    let mut chip = Chip::new(frontal, 2.0)
        .with("accel scale", "0.958241")
        .with("accel sampling_frequency", "400")
        .with(" sampling_frequency_available", "400 800 1600 3200 6400");
    chip.attributes.remove(" sampling_frequency");
    (chip.word, chip.has_timestamps, chip.needs_trigger) = (Word::BigEndian, false, true);
    let mut bench = Bench::new(ALIGNED, vec![chip]);
    assert_eq!(bench.health().await, Health::Sound);
    assert_frontal(&bench.crash().await.unwrap());
    assert_eq!(bench.attribute(0, "accel sampling_frequency"), "1600");
}

#[tokio::test]
async fn an_unsigned_chip_gets_a_range_and_a_steady_clock() {
    let mut chip = Chip::new(frontal, 2.0)
        .with("accel scale", "0.000100")
        .with("accel scale_available", "0.000100 0.002000 0.004000")
        .with("accel offset", "-524288")
        .with(" current_timestamp_clock", "realtime");
    chip.word = Word::Unsigned;
    let mut bench = Bench::new(ALIGNED, vec![chip]);
    assert_frontal(&bench.crash().await.unwrap());
    assert_eq!(bench.attribute(0, "accel scale"), "0.002000");
    assert_eq!(bench.attribute(0, " current_timestamp_clock"), "monotonic");
}

#[tokio::test]
async fn timestamps_outweigh_the_rate_that_a_driver_claims() {
    for true_rate_hz in [100.0, 400.0, 3200.0, 6400.0] {
        let mut chip = Chip::new(|time| frontal(time - 5.0), 7.0);
        chip.true_rate_hz = Some(true_rate_hz);
        assert_frontal(&Bench::new(ALIGNED, vec![chip]).crash().await.unwrap());
    }
}

#[tokio::test]
async fn a_chip_that_does_not_tell_its_rate_is_counted() {
    let mut chip = Chip::new(rest, 600.0);
    chip.attributes.remove(" sampling_frequency");
    chip.runs.push_back((rest, 600.0));
    (chip.true_rate_hz, chip.is_paced) = (Some(200.0), true);
    let health = Bench::new("", vec![chip]).health().await;
    assert!(
        matches!(&health, Health::Warning(found) if found.cause.contains("under 400 Hz")),
        "{health:?}"
    );
}

#[tokio::test]
async fn a_narrow_slow_chip_warns_and_still_calls() {
    let chip = Chip::new(frontal, 2.0)
        .with("accel scale", "0.004788")
        .with(" sampling_frequency", "200");
    let mut bench = Bench::new(ALIGNED, vec![chip]);
    let Health::Warning(finding) = bench.health().await else {
        panic!("no warning");
    };
    let cause =
        "the range is 16 g, under the 24 g of the standard; the rate is 200 Hz, under 400 Hz";
    assert_eq!(finding.cause, cause);
    assert!(bench.crash().await.unwrap().saturated);
}

#[tokio::test]
async fn the_widest_accelerometer_is_taken_unless_one_is_named() {
    let narrow = Chip {
        name: "narrow",
        ..Chip::new(rest, 2.0).with("accel scale", "0.01")
    };
    let chips = vec![narrow.clone(), Chip::new(frontal, 2.0), narrow];
    assert!(Bench::new("", chips.clone()).crash().await.is_some());
    assert!(
        Bench::new("device = 'narrow'", chips)
            .crash()
            .await
            .is_none()
    );
}

/// The chip's y is forward, its z left and its x up.
fn on_its_edge(time: f32) -> [Vec3; 2] {
    frontal(time).map(|value| Vec3::new(value.z, value.x, value.y))
}

#[tokio::test]
async fn a_matrix_from_the_driver_or_the_configuration_turns_the_axes() {
    let chip = Chip::new(on_its_edge, 2.0);
    for key in ["accel mount_matrix", " in_mount_matrix"] {
        let chips = vec![chip.clone().with(key, "0, 1, 0; 0, 0, 1; 1, 0, 0")];
        assert_frontal(&Bench::new("", chips).crash().await.unwrap());
    }
    let chips = vec![chip.with("accel mount_matrix", "0, -1, 0; 0, 0, -1; 1, 0, 0")];
    let configured = "mount_matrix = [[0, 1, 0], [0, 0, 1], [1, 0, 0]]";
    assert_frontal(&Bench::new(configured, chips.clone()).crash().await.unwrap());
    let crash = Bench::new("use_driver_matrix = false", chips).crash().await;
    assert_eq!(crash.unwrap().sides, []);
}

#[tokio::test]
async fn a_wrong_matrix_warns_and_still_calls() {
    // The crash is along what the matrix takes for the vertical.
    let wrong = "mount_matrix = [[0, 0, 1], [1, 0, 0], [0, 1, 0]]";
    let mut bench = Bench::new(wrong, vec![Chip::new(on_its_edge, 2.0)]);
    while !matches!(bench.health().await, Health::Warning(found) if found.cause.contains("matrix"))
    {
    }
    assert!(
        bench
            .crash()
            .await
            .unwrap()
            .criteria
            .contains(&Criterion::DeltaV)
    );
}

#[tokio::test]
async fn an_offset_that_hides_gravity_warns_and_still_calls() {
    let offset = |time| frontal(time - 20.0).map(|value| value + Vec3::splat(2.0 * GRAVITY));
    let mut bench = Bench::new("", vec![Chip::new(offset, 22.0)]);
    assert_eq!(bench.health().await, Health::Sound);
    assert!(matches!(bench.health().await, Health::Warning(found) if found.cause.contains("1 g")));
    assert!((bench.crash().await.unwrap().delta_v_kmh - 67.4).abs() < 1.5);
}

#[tokio::test]
async fn a_stored_mounting_is_used_only_if_it_was_learnt() {
    let chip = Chip::new(on_its_edge, 2.0).with("accel mount_matrix", "1, 0, 0; 0, 1, 0; 0, 0, 1");
    for (source, sides) in [
        (MountingSource::Learnt, vec![Side::Front]),
        (MountingSource::Configured, vec![]),
    ] {
        let (up, forward) = (Some([1.0, 0.0, 0.0]), Some([0.0, 1.0, 0.0]));
        let stored = MotionCommand::SetMounting(Mounting {
            source,
            up,
            forward,
        });
        let crash = Bench::with("", "", vec![stored], vec![chip.clone()])
            .crash()
            .await;
        assert_eq!(crash.unwrap().sides, sides);
    }
}

#[tokio::test]
async fn a_profile_is_recorded_on_command() {
    let chips = vec![Chip::new(rest, 2.0)];
    let (found, _) = Bench::with(ALIGNED, "", vec![MotionCommand::Record], chips)
        .run()
        .await;
    assert!(matches!(&found[1..], [MotionEvent::Profile(profile)] if profile.during.len() == 250));
}

/// Right round in 2 s from 1 s on, and onto its wheels with a blow of 9 km/h.
fn full_roll(time: f32) -> [Vec3; 2] {
    let roll = PI * (time - 1.0).clamp(0.0, 2.0);
    let up = Vec3::new(0.0, roll.sin(), roll.cos());
    let rate = if (1.0..3.0).contains(&time) { PI } else { 0.0 };
    [up * (GRAVITY + pulse(time - 3.0, 4.0)), Vec3::X * rate]
}

#[tokio::test]
async fn the_chips_own_gyroscope_sees_a_roll_that_ends_on_the_wheels() {
    let mut chip = Chip::new(full_roll, 6.0).with("anglvel scale", "0.001");
    chip.quantities = &["accel", "anglvel"];
    let crash = Bench::new("", vec![chip.clone()]).crash().await;
    assert_eq!(crash.unwrap().criteria, [Criterion::Rollover]);
    assert_eq!(
        Bench::new("use_gyroscope = false", vec![chip])
            .crash()
            .await,
        None
    );
}

#[tokio::test]
async fn a_separate_gyroscope_is_turned_into_the_accelerometers_axes() {
    // Its z is the board's x, so unturned it would show a harmless spin.
    let spin = |_| [Vec3::ONE, Vec3::Z * PI];
    let mut gyroscope = Chip::new(spin, 60.0)
        .with("anglvel scale", "0.001")
        .with("anglvel mount_matrix", "0, 0, 1; 1, 0, 0; 0, 1, 0");
    (gyroscope.name, gyroscope.quantities) = ("gyro", &["anglvel"]);
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let uri = format!("ip:{}", listener.local_addr().unwrap());
    Board::serve(listener, vec![gyroscope]);
    let mut gyroscope =
        crate::accelerometer::gyroscope::Gyroscope::start(&uri, "gyro".into(), None);
    let mut turns = Vec::new();
    while turns.is_empty() && gyroscope.failure.is_none() {
        tokio::time::sleep(Duration::from_millis(5)).await;
        gyroscope.drain(|length, rate| turns.push((length, rate)));
    }
    assert!(turns[0].0.abs_diff(Duration::from_millis(50)) < Duration::from_micros(10));
    assert!(turns[0].1.abs_diff_eq(Vec3::X * PI, 0.01), "{turns:?}");
}
