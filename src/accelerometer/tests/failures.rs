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
