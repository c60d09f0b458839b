//! SIGKILL of the daemon at random moments. It is the longest test, and its name starts it first.

use std::fs;

use crate::common::{Finished, lab};

#[test]
fn two_hundred_kills_lose_no_confirmed_setting_and_not_the_call() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut steps = Vec::new();
    for round in 1..=100 {
        if round == 50 {
            steps.push(r#"do = "ctl", args = "call --automatic""#.into());
            steps.push(r#"expect = "dial", category = "automatic""#.into());
        }
        steps.extend([
            format!(r#"do = "ctl", args = "param set INT_MEM_TRANSMIT_ATTEMPTS {round}""#),
            format!("wait = {:.3}", random.f32().powi(2) * 0.2),
            r#"do = "kill", service = "daemon""#.into(),
            // The second kill comes while it starts, or just after.
            format!("wait = {:.3}", 0.2 + random.f32() * 0.1),
            r#"do = "kill", service = "daemon""#.into(),
            r#"ask = "status", answer = {}"#.into(),
            format!(
                r#"ask = "param get INT_MEM_TRANSMIT_ATTEMPTS", answer = {{ value = "{round}" }}, within = 0"#
            ),
        ]);
    }
    steps.extend([
        r#"expect = "msd", since = "start", fields = { automatic_activation = true }"#.into(),
        r#"expect = "voice""#.into(),
        r#"never = "ended", since = "start", for = 0"#.into(),
    ]);
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(
        &file,
        format!("steps = [\n{{ {} }}]", steps.join(" },\n{ ")),
    )
    .unwrap();
    let finished = Finished::run(lab().arg("run").arg(file.path()));
    assert_eq!(finished.status, Some(0));
    assert_eq!(finished.output.matches("(SIGKILL)").count(), 200);
}
