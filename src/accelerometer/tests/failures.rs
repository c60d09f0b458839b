//! Sensors that are missing or fail.

use super::*;

#[tokio::test]
async fn what_is_missing_is_named() {
    for (settings, cause) in [
        (
            "device = 'adxl372'",
            r#""adxl372" is no three-axis accelerometer with a buffer; the IIO devices are ["chip"]"#,
        ),
        ("trigger = 'timer'", r#"there is no IIO trigger "timer""#),
    ] {
        let (_, fault) = Bench::new(settings, vec![Chip::new(rest, 1.0)]).run().await;
        assert_eq!(fault.cause, cause);
    }
    let (_, fault) = Bench::new("", vec![Chip::new(rest, 1.0).with("accel scale", "nan")])
        .run()
        .await;
    assert!(fault.cause.contains("scale"), "{fault:?}");
}

#[tokio::test]
async fn a_sensor_that_dies_or_hangs_is_a_fault_and_is_reopened() {
    for hangs in [false, true] {
        let mut chip = Chip {
            hangs,
            ..Chip::new(rest, 1.0)
        };
        chip.runs.push_back((frontal, 2.0));
        let mut bench = Bench::new(ALIGNED, vec![chip]);
        assert_eq!(bench.crash().await, None);
        assert_eq!(bench.health().await, Health::Sound);
        assert_frontal(&bench.crash().await.unwrap());
    }
}

#[tokio::test]
async fn a_sensor_that_keeps_failing_is_reopened_less_and_less_often() {
    let mut chip = Chip::new(rest, 0.1);
    chip.runs.resize(5, (rest, 0.1));
    let start = std::time::Instant::now();
    let mut bench = Bench::new("", vec![chip]);
    for _ in 0..5 {
        bench.run().await;
    }
    assert!(start.elapsed() >= Duration::from_millis(50 + 100 + 200 + 400));
}

#[tokio::test]
async fn a_stuck_or_railed_sensor_is_a_fault_and_is_reopened() {
    let stuck: board::Signal = |_| [Vec3::ZERO; 2];
    let railed: board::Signal = |time| {
        [
            Vec3::new(if time > 1.0 { 1e4 } else { 0.0 }, 0.0, GRAVITY),
            Vec3::ZERO,
        ]
    };
    for (signal, cause) in [(stuck, "stuck"), (railed, "end of its range")] {
        // It never ends by itself, so only reopening reaches the second run.
        let mut chip = Chip::new(signal, 1e6);
        chip.runs.push_back((|time| frontal(time - 2.0), 4.0));
        let mut bench = Bench::new(ALIGNED, vec![chip]);
        let (found, fault) = bench.run().await;
        assert!(matches!(found[..], [MotionEvent::Mounting(_)]), "{found:?}");
        assert!(fault.cause.contains(cause), "{fault:?}");
        while bench.health().await != Health::Sound {}
        let crash = bench.crash().await.unwrap();
        assert_eq!((crash.impacts, &crash.sides[..]), (1, &[Side::Front][..]));
    }
}

#[tokio::test]
async fn a_crash_that_kills_the_sensor_is_still_reported() {
    // Only the local backend can give an unfinished batch, so this one dies at the end of one.
    let settings = format!("{ALIGNED}\nbatch_ms = 20");
    let mut bench = Bench::new(&settings, vec![Chip::new(frontal, 1.04)]);
    assert_crash_with_profile(&bench.run().await.0);
}

#[tokio::test]
async fn a_missing_gyroscope_is_only_a_warning() {
    let chip = Chip {
        is_paced: true,
        ..Chip::new(rest, 600.0)
    };
    let mut bench = Bench::new("gyroscope = 'bmg160'", vec![chip]);
    while !matches!(bench.health().await, Health::Warning(found) if found.cause.contains("bmg160"))
    {
    }
}

#[tokio::test]
async fn the_thread_ends_with_its_handle_and_a_disabled_one_says_nothing() {
    let Bench {
        handle, mut inbox, ..
    } = Bench::new("", vec![Chip::new(rest, 1e6)]);
    drop(handle);
    let drained = async { while inbox.next().await.is_some() {} };
    tokio::time::timeout(PATIENCE, drained).await.unwrap();

    let mut bench = Bench::new("enabled = false", Vec::new());
    bench.handle.command(MotionCommand::Record);
    assert_eq!(bench.inbox.next().await, None);
}

#[tokio::test]
async fn a_chip_that_takes_only_its_own_trigger_works_though_a_timer_is_set() {
    let mut chip = Chip::new(frontal, 2.0);
    chip.needs_trigger = true;
    let settings = format!("{ALIGNED}\ntrigger = 'eracall'");
    assert_frontal(&Bench::new(&settings, vec![chip]).crash().await.unwrap());
}

/// An ADXL375 whose driver gives the scale of an ADXL345.
fn chip_that_reads_too_low() -> Chip {
    let too_low = |time| frontal(time - 13.0).map(|value| value / 12.5);
    Chip::new(too_low, 15.0).with("accel scale", "0.0384")
}

#[tokio::test]
async fn a_reading_at_rest_that_is_far_from_1_g_is_a_fault() {
    let twice: board::Signal = |time| rest(time).map(|value| value * 2.0);
    let eightfold: board::Signal = |time| rest(time).map(|value| value * 8.0);
    for (chip, reading) in [
        (chip_that_reads_too_low(), "0.08 g"),
        (Chip::new(twice, 15.0).with("accel scale", "0.01"), "2.00 g"),
        (Chip::new(eightfold, 15.0), "8.00 g"),
    ] {
        let (_, fault) = Bench::new(ALIGNED, vec![chip]).run().await;
        assert!(fault.cause.contains(reading), "{fault:?}");
    }
    let unchecked = format!("{ALIGNED}\ncheck_gravity = false");
    let mut bench = Bench::new(&unchecked, vec![chip_that_reads_too_low()]);
    assert_eq!(bench.crash().await, None);
}

#[tokio::test]
async fn a_configured_scale_overrules_the_drivers() {
    let settings = format!("{ALIGNED}\nscale = 0.48");
    let mut bench = Bench::new(&settings, vec![chip_that_reads_too_low()]);
    assert_frontal(&bench.crash().await.unwrap());
}
