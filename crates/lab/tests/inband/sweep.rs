use serde_json::Value;

use crate::{assert_fails, inband, succeeded};

#[test]
fn a_short_sweep_meets_the_targets_of_the_full_one() {
    let (lines, _) = succeeded(inband(&["sweep", "--trials", "2", "--json"], &[]));
    let rows = Vec::from_iter(lines.lines().map(|line| line.parse::<Value>().unwrap()));
    assert_eq!(rows.len(), 32);
    for row in &rows {
        assert!(row["delivered"] == 2 && row["acknowledged"] == 2, "{row}");
    }
    let mean = |channel: &str| {
        let row = rows.iter().find(|row| row["channel"] == channel).unwrap();
        row["mean_ms"].as_f64().unwrap()
    };
    assert_eq!(rows[0]["floor_ms"], 2840);
    for channel in ["clean", "alaw", "gsm-fr", "amr-12.2"] {
        assert!(
            (2820.0..1.15 * 2840.0).contains(&mean(channel)),
            "{channel}"
        );
    }
    assert!(mean("amr-7.4") < 4000.0 && mean("amr-7.4") < mean("amr-4.75"));
}

#[test]
fn the_seed_decides_the_results_and_the_threads_do_not() {
    let sweep = |options: [&str; 2]| {
        let arguments = ["sweep", "--trials", "3", "--only", "GSM-FR, 10 %"];
        succeeded(inband(&[&arguments[..], &options].concat(), &[])).0
    };
    let table = sweep(["--jobs", "1"]);
    assert_eq!(table.lines().count(), 2);
    assert_eq!(table, sweep(["--jobs", "3"]));
    assert_ne!(table, sweep(["--seed", "2"]));
}

#[test]
fn an_unknown_channel_lists_the_known_ones() {
    assert_fails(
        &inband(&["sweep", "--only", "opus"], &[]),
        "\namr-7.4, DTX\n",
    );
}
