//! `crash` on a folder of recordings, and on a short and a long one.

use crate::*;

/// Three minutes at 100 Hz, with a frontal pulse of each velocity change, 20 s apart.
fn trip(pulses_kmh: &[f32]) -> String {
    let row = |step: usize| {
        let kmh = pulses_kmh
            .get(step / 2000)
            .filter(|_| (1000..1010).contains(&(step % 2000)));
        let ax = -kmh.unwrap_or(&0.0) / 0.36 + (step % 7) as f32 / 100.0;
        format!("{},{ax},0,9.81\n", 10 * step)
    };
    format!(
        "t (ms),ax,ay,az\n{}",
        String::from_iter((0..=18_000).map(row))
    )
}

#[test]
fn a_test_without_gravity_calls_during_its_pulse() {
    let row = |ms: i32| format!("{ms},{},0,0\n", -(ms * (100 - ms)).max(0) / 100);
    let text = format!(
        "t (ms),ax (g),ay (g),az (g)\n{}",
        String::from_iter((-50..300).map(row))
    );
    let report = &json_lines(&lab(&["crash", "-", "--json"], text.as_bytes()))[0];
    // The pulse has changed the velocity by 15 km/h at 33 ms.
    let at = report["call_at_s"].as_f64().unwrap();
    assert!((0.083..0.095).contains(&at), "{report}");
}

#[test]
fn the_picture_of_a_long_recording_is_of_its_crash() {
    let picture = tempfile::NamedTempFile::new().unwrap();
    let arguments = ["crash", "-", "--plot", picture.path().to_str().unwrap()];
    succeeded(lab(&arguments, trip(&[11.0, 0.0, 0.0, 40.0]).as_bytes()));
    let svg = std::fs::read_to_string(picture.path()).unwrap();
    assert!(svg.contains("trigger") && svg.contains("70.1"), "{svg}");
}

#[test]
fn a_folder_gives_the_hours_the_calls_the_nearest_misses_and_the_bound() {
    let folder = tempfile::tempdir().unwrap();
    let save = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    save("a.csv", &trip(&[11.0, 40.0, 13.0]));
    save("b.CSV", &trip(&[6.0]));
    save("notes.md", "No recording.");
    let path = folder.path().to_str().unwrap();
    let (table, _) = succeeded(lab(&["crash", path], b""));
    assert!(table.contains("at most 47.4 calls an hour"), "{table}");

    save("c.csv", "t,ax,ay,az\n0,0,0,1\n0.01,0,0,1\n");
    let output = lab(&["crash", path, "--json"], b"");
    assert_eq!(output.status.code(), Some(1));
    let fleet = &json_lines(&output)[0];
    let totals =
        ["hours", "calls", "near_misses", "unread"].map(|key| fleet[key].as_f64().unwrap());
    assert_eq!(totals, [0.1, 1.0, 2.0, 1.0]);
    let misses = fleet["nearest_misses"].as_array().unwrap().iter();
    let misses =
        misses.map(|miss| ["delta_v_kmh", "at_s"].map(|key| miss[key].as_f64().unwrap().round()));
    assert_eq!(
        Vec::from_iter(misses),
        [[13.0, 50.0], [11.0, 10.0], [6.0, 10.0]]
    );
    let error = fleet["recordings"][2]["error"].as_str().unwrap();
    assert!(error.contains("--acceleration-unit g"), "{error}");
}
