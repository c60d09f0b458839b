//! The terminal's state on disk keeps the form in which it was released.

use serde_json::json;

use eracall_unit::ports::store::terminal::State;

#[test]
fn every_field_and_stage_is_read_and_written_as_released() {
    for stage in [
        json!("installed"),
        json!("rebooted"),
        json!("marked_bad"),
        json!("rebooted_back"),
        json!({ "over": "running" }),
        json!({ "over": "not_started" }),
        json!({ "over": "failed_self_test" }),
    ] {
        let released = json!({
            "version": 1,
            "handled_sms": [17, 18],
            "wrong_codes": 2,
            "odometer_m": 2765,
            "commanded": {
                "code": { "salt": 5, "digest": vec![1; 32], "replaces": vec![2; 32] },
                "added": { "28673": { "capacity": 4, "value": [97, 98] } },
                "outputs": 5,
            },
            "firmware": {
                "verdicts": [{
                    "object": { "source": 7, "id": 5, "part_count": 3 },
                    "part": [3, 43981],
                    "result": 0,
                }],
                "history": {
                    "good_slot": "A",
                    "known_faults": ["speaker"],
                    "update": { "version": 546, "old_slot": "A", "stage": stage },
                },
            },
        });
        let state: State = serde_json::from_value(released.clone()).unwrap();
        assert_eq!(serde_json::to_value(state).unwrap(), released);
    }
}
