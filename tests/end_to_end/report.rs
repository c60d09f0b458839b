//! The report, as a browser shows it.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use crate::browser::Browser;
use crate::common::{Finished, lab};

const PHONE: u32 = 340;
const DESK: u32 = 1280;
const MARKUP: &str = r#""></text></svg></title><script>x(</script><img src=a onerror=b>&lt;"#;

/// Opens a report, and checks what must hold for every one.
fn open(page: &Path) -> Browser {
    let mut browser = Browser::open(page);
    check_soundness(&mut browser);
    browser
}

fn check_soundness(browser: &mut Browser) {
    browser.evaluate("document.querySelectorAll('details').forEach(it => it.open = true)");
    for width in [PHONE, DESK] {
        browser.set_width(width);
        let overflow =
            "document.documentElement.scrollWidth - document.documentElement.clientWidth";
        assert_eq!(browser.evaluate(overflow), 0, "at {width} pixels");
        let illegible = "[...document.querySelectorAll('svg text')].filter(text => {
            const own = text.getBoundingClientRect(), chart = text.closest('svg').getBoundingClientRect();
            return own.width && (own.height < 11 || own.left < chart.left || own.right > chart.right);
        }).map(text => text.textContent)";
        assert_eq!(browser.evaluate(illegible), json!([]), "at {width} pixels");
    }
    let foreign = "document.querySelectorAll('script, img, iframe, object, [onerror]').length";
    assert_eq!(browser.evaluate(foreign), 0);
    let requests = browser.events("Network.requestWillBeSent");
    let addresses = requests
        .iter()
        .filter_map(|it| it["request"]["url"].as_str());
    let loaded = Vec::from_iter(addresses.filter(|address| !address.starts_with("data:")));
    assert!(
        matches!(loaded[..], [page] if page.ends_with("/report.html")),
        "{loaded:?}"
    );
    // Whatever the page's policy refuses is in the log.
    for complaint in ["Log.entryAdded", "Runtime.exceptionThrown"] {
        assert_eq!(browser.events(complaint), Vec::<&Value>::new());
    }
}

/// The words of a part of the page are shown, in this order.
#[track_caller]
fn assert_shows(browser: &mut Browser, part: &str, words: &[&str]) {
    let text = browser.evaluate(&format!("document.querySelector({part:?}).innerText"));
    let text = text.as_str().expect("a text");
    words
        .iter()
        .fold(text, |rest, word| match rest.split_once(word) {
            Some((_, rest)) => rest,
            None => panic!("{word:?} is missing, or out of order, in {part}:\n{text}"),
        });
}

/// The demo's own test calls this, which saves running it twice.
pub fn check_the_plain_demo(page: &Path, msd: &str) {
    assert!(fs::metadata(page).expect("the report").len() < 2_000_000);
    let mut browser = open(page);
    let lanes = [
        "platform",
        "answering point",
        "module",
        "dials 112",
        "unit",
        "vehicle",
    ];
    for (part, words) in [
        ("#verdict.good", &["MSD delivered", "in-band"][..]),
        ("#timeline figure", &lanes),
        (
            "#pulse",
            &[
                "generated frontal",
                "threshold 1.80",
                "2.3",
                "threshold 15.0",
                "62.",
            ],
        ),
        (
            "#track table",
            &["Position", "55.76", "N1", "55.76", "N2", "55.76"],
        ),
        (
            "#audio figure",
            &[
                "Uplink", "PUSH", "MSD", "Downlink", "START", "ACK", "AL-ACK",
            ],
        ),
        ("#msd", &["ERACALL0LAB000001", "era_crash_front", msd]),
        (
            "#egts",
            &[
                "platform → unit by SMS",
                "COM ACCEL_DATA",
                "command_id",
                "unit → platform by TCP",
                "TERM_IDENTITY",
                "imei",
                "platform → unit by TCP",
                "RESULT_CODE",
                "samples (",
                "points (",
            ],
        ),
    ] {
        assert_shows(&mut browser, part, words);
    }
    let decoded = "Promise.all([...document.querySelectorAll('audio')].map(async player => {
        const bytes = Uint8Array.from(atob(player.src.split(',')[1]), letter => letter.charCodeAt(0));
        const sound = await new OfflineAudioContext(1, 1, 8000).decodeAudioData(bytes.buffer);
        if (!player.readyState) await new Promise((ready, fail) => { player.onloadedmetadata = ready; player.onerror = fail; });
        const isLoud = sound.getChannelData(0).some(sample => sample > 0.2);
        return isLoud && sound.duration > 4 && Math.abs(player.duration - sound.duration) < 0.01;
    }))";
    assert_eq!(browser.evaluate(decoded), json!([true, true]));

    // A browser drops a declaration that it does not know, without a word.
    let unknown =
        "[...document.querySelector('style').textContent.matchAll(/([a-z-]+): ([^;{}]+);/g)]
        .filter(([, name, value]) => !CSS.supports(name, value)).map(([all]) => all)";
    assert_eq!(browser.evaluate(unknown), json!([]));
}

#[test]
fn a_failed_scenario_has_a_report_in_which_its_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("mine.toml");
    let step = format!("{{ expect = 'dial', number = '{MARKUP}', within = 0.1 }}");
    let steps = format!("steps = [\n{{ wait = 0 }},\n{step},\n{{ do = 'sos' }}]");
    fs::write(&file, format!("title = '{MARKUP}'\n{steps}")).unwrap();

    let checked = Finished::run(lab().args(["run", "--check", "--json"]).arg(&file));
    assert_eq!(checked.json()["steps"][2]["line"], 5);

    let mut run = lab();
    run.args(["run", "--json"]).arg(&file);
    let finished = Finished::run(run.env("XDG_CACHE_HOME", folder.path()));
    assert_eq!(finished.status, Some(1));
    let page = finished.json()["report"].as_str().unwrap().to_owned();
    assert!(Path::new(&page).starts_with(folder.path()) && finished.errors.contains(&page));
    let mut browser = open(page.as_ref());
    assert_shows(&mut browser, "h1", &[MARKUP]);
    assert_shows(
        &mut browser,
        "#verdict.bad",
        &["Failed at line 4", "no such `dial`"],
    );
    assert_shows(&mut browser, "#steps", &["✓", "✗", MARKUP, "not run"]);
    assert_shows(&mut browser, "#audio", &["No call was connected"]);
}

fn report_of(export: &Path, flags: &[&str]) -> Finished {
    Finished::run(lab().args(["report", "--json"]).arg(export).args(flags))
}

#[test]
fn an_export_tells_its_incidents_and_its_text_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let [file, run, export] = ["s.toml", "run", "export"].map(|name| folder.path().join(name));
    let scenario = format!(
        r#"engine = "none"
        parameters = {{ FLEET_ON = true, ASI15_TRESHOLD = 2 }}
        steps = [
          {{ expect = "platform", event = "authorised" }},
          {{ do = "crash" }},
          {{ expect = "event", name = "msd_sent" }},
          {{ do = "ctl", args = ["events", "export", {export:?}] }},
        ]"#
    );
    fs::write(&file, scenario).unwrap();
    let played = Finished::run(lab().arg("run").arg(&file).arg("--out").arg(&run));
    assert_eq!(played.status, Some(0));

    let page = export.join("report.html");
    let result = report_of(&export, &[]).json();
    assert_eq!(
        (&result["report"], &result["incident"]),
        (&json!(page), &json!(1))
    );
    let mut browser = open(&page);
    for (part, words) in [
        ("#verdict.open", &["MSD sent by SMS"][..]),
        ("#pulse", &["ASI15 2.3", "threshold 2.00", "2.3"]),
        ("#track table", &["Position", "N1", "N2"]),
        ("#audio", &["does not record"]),
        (
            "#msd",
            &[
                "Queued for SMS",
                "automatic emergency call",
                "ERACALL0LAB000001",
            ],
        ),
        ("#egts", &["does not keep"]),
    ] {
        assert_shows(&mut browser, part, words);
    }

    let capture = run.join("platform.pcap");
    report_of(&export, &["--pcap", capture.to_str().unwrap()]);
    browser.load(&page);
    assert_shows(
        &mut browser,
        "#egts",
        &["unit → platform", "TERM_IDENTITY", "platform → unit"],
    );
    let refused = report_of(&export, &["--pcap", file.to_str().unwrap()]);
    assert!(
        refused
            .errors
            .contains("s.toml: it is neither pcap nor pcapng")
    );

    let log = export.join("events.json");
    let mut events: Vec<Value> = serde_json::from_slice(&fs::read(&log).unwrap()).unwrap();
    for kind in ["call_over", "sos", "call_refused", MARKUP, "msd"] {
        events.push(json!({ "time": null, "kind": kind, "detail": MARKUP }));
    }
    fs::write(&log, json!(events).to_string()).unwrap();
    assert_eq!(report_of(&export, &[]).json()["incident"], 2);
    browser.load(&page);
    check_soundness(&mut browser);
    assert_shows(&mut browser, "#verdict.bad", &["No call was made", MARKUP]);
    assert_shows(&mut browser, "#timeline table", &["unknown", MARKUP]);

    let refused = report_of(&export, &["--incident", "3"]);
    assert!(refused.status == Some(1) && refused.errors.contains("no incident 3"));
    fs::write(&log, "[\n{\"kind\": 1}]").unwrap();
    let refused = report_of(&export, &[]).errors;
    assert!(refused.contains("events.json") && refused.contains("line 2"));
}

#[test]
fn the_offline_tools_draw_what_they_find() {
    let folder = tempfile::tempdir().unwrap();
    let picture = folder.path().join("plot.svg");
    let plot = |command: &[&str], input: &str| {
        let input = eracall_corpus::find(input)?;
        let finished = Finished::run(lab().args(command).arg(input).arg("--plot").arg(&picture));
        Some((finished.json(), fs::read_to_string(&picture).unwrap()))
    };
    if let Some((result, svg)) = plot(
        &["crash", "--json", "--asi15", "2.5"],
        "crash/nhtsa-10146-frontal-57kmh.csv",
    ) {
        let peak = format!("\n{:.2}\n", result["asi15"].as_f64().unwrap());
        assert!(svg.starts_with("<svg") && svg.contains(&peak) && svg.contains("threshold 2.50"));
    }
    if let Some((result, svg)) = plot(&["inband", "analyse"], "inband/vectors/tx_start.wav") {
        let name = result["messages"][0]["name"].as_str().unwrap();
        assert!(svg.contains(&format!("\n{name}\n")));
    }
}
