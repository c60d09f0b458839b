//! Hex, CSV and scenarios as people save and type them. NMEA is tested beside its reader.

use eracall_corpus::saved_forms;
use eracall_msd::Msd;

use crate::*;

#[track_caller]
fn assert_reads_as(arguments: &[&str], clean: &str, typed: &[String]) -> String {
    let (expected, _) = succeeded(lab(arguments, clean.as_bytes()));
    let typed = typed
        .iter()
        .map(|text| (text.as_str(), text.clone().into()));
    for (form, file) in typed.chain(saved_forms(clean)) {
        assert_eq!(succeeded(lab(arguments, &file)).0, expected, "{form}");
    }
    expected
}

#[test]
fn hex_reads_the_same_in_every_form_and_a_title_is_named() {
    let msd = Msd {
        message_identifier: 171,
        ..Msd::default()
    };
    for (command, bytes, value) in [
        ("egts", packets([171]), r#""pid":171"#),
        (
            "msd",
            msd.encode().unwrap().to_vec(),
            r#""message_identifier":171"#,
        ),
    ] {
        let dressed = |prefix: &str, separator: &str| {
            let digits = bytes.iter().map(|byte| format!("{prefix}{byte:02X}"));
            Vec::from_iter(digits).join(separator)
        };
        let (arguments, clean) = ([command, "decode", "-"], hex::encode(&bytes));
        let typed = [
            dressed("", ""),
            dressed("", " "),
            dressed("", ";"),
            dressed("0x", ", "),
            format!("0x{clean}"),
        ];
        assert!(assert_reads_as(&arguments, &clean, &typed).contains(value));

        let titled = lab(&arguments, format!("Пакеты\n{clean}").as_bytes());
        assert_fails(&titled, "line 1: column 1: 'П' is not a hex digit");
        assert!(json_lines(&titled)[1].to_string().contains(value));
    }
}

#[test]
fn acceleration_reads_the_same_in_every_form() {
    // 100 ms at 100 m/s² are 36 km/h.
    let row = |step: u16| {
        let ax = if (100..110).contains(&step) {
            -100.0
        } else {
            0.0
        };
        format!("{:.2},{ax:.1},0,9.81\n", f32::from(step) / 100.0)
    };
    let clean = format!("t,ax,ay,az\n{}", String::from_iter((0..200).map(row)));
    let typed = [
        clean.to_uppercase(),
        format!("Заезд 3, полигон\n{clean}"),
        clean.replace(',', ";"),
        clean.replace(',', ";").replace('.', ","),
    ];
    let report = assert_reads_as(&["crash", "-", "--json"], &clean, &typed);
    let report: Value = report.parse().unwrap();
    assert!(
        (report["delta_v_kmh"].as_f64().unwrap() - 36.0).abs() < 1.0,
        "{report}"
    );
    assert_eq!(report["direction"], "front");
}

const CHECK: [&str; 3] = ["run", "-", "--check"];

#[test]
fn a_slip_in_a_scenario_is_named_with_its_cause() {
    for (slip, cause) in [
        ("Codec = 'alaw'", "did you mean `codec`?"),
        ("codec = 'ALAW'", "did you mean `alaw`?"),
        ("erasures = 0,03", "write a decimal point"),
        ("; a comment", "a comment starts with #"),
        ("Сценарий 3", "a comment starts with #"),
        ("title = «Лада»", "use straight quotes"),
        ("vin = 'XТA210990Y2765432'", "the Cyrillic letter 'Т'"),
    ] {
        let output = lab(
            &CHECK,
            format!("\n{slip}\nsteps = [{{ wait = 1 }}]").as_bytes(),
        );
        assert_fails(&output, "standard input: line 2: ");
        assert_fails(&output, cause);
    }
}

#[test]
fn a_vin_with_a_cyrillic_letter_is_named_on_the_command_line() {
    let output = lab(&["demo", "--vin", "XТA210990Y2765432"], b"");
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("the Cyrillic letter 'Т'"));
}
