use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

use eracall_unit::parameters::{ECALL_AUTO_DIAL_ATTEMPTS, ECALL_TEST_NUMBER};
use proptest::prelude::*;
use tempfile::TempDir;
use toml::Value;

use super::key::Step;
use super::*;

const EXAMPLE: &str = include_str!("../../config/eracall.toml");

/// A configuration whose store is beside it.
struct Files(TempDir);

impl Files {
    fn new(text: impl AsRef<[u8]>) -> Self {
        let files = Self(TempDir::new().unwrap());
        fs::write(files.main(), text).unwrap();
        files
    }

    fn with_store(text: &str) -> Self {
        let files = Self::new(text);
        files.drop_in("store", &format!("store.directory = {:?}", files.0.path()));
        files
    }

    fn main(&self) -> PathBuf {
        self.0.path().join("eracall.toml")
    }

    fn drop_in(&self, name: &str, text: &str) {
        let directory = self.0.path().join("eracall.toml.d");
        fs::create_dir_all(&directory).unwrap();
        fs::write(directory.join(format!("{name}.toml")), text).unwrap();
    }

    fn errors(&self) -> String {
        let errors = check(&self.main()).unwrap_err().to_string();
        errors.replace(&format!("{}/", self.0.path().display()), "")
    }

    /// Loads a good file and waits for its copy.
    fn keep(&self) -> Config {
        let (config, health) = load(&self.main());
        assert_eq!(health, Health::Sound);
        let has_appeared = |_| {
            std::thread::sleep(Duration::from_millis(10));
            last_good::path(&config).exists()
        };
        assert!((0..6000).any(has_appeared));
        config
    }

    fn load_broken(&self) -> (Config, String) {
        match load(&self.main()) {
            (config, Health::Fault(finding)) => (config, finding.cause),
            (_, health) => panic!("{health:?}"),
        }
    }
}

fn attempts(config: &Config) -> u32 {
    config.parameters.parameters().get(ECALL_AUTO_DIAL_ATTEMPTS)
}

/// Adds the keys under `key` that `example` sets, and those that serde knows there.
fn walk(key: &Key, example: &Value, named: &mut BTreeSet<String>, known: &mut BTreeSet<String>) {
    if let Some(first) = example.get(0) {
        walk(&key.join(Step::Index(0)), first, named, known);
    }
    let names = schema::keys_of(key).into_iter();
    known.extend(names.map(|name| key.join(Step::Name(name)).to_string()));
    for (name, value) in example.as_table().into_iter().flatten() {
        let key = key.join(Step::Name(name.clone()));
        named.insert(key.to_string());
        walk(&key, value, named, known);
    }
}

/// A comment starts with `# `, and a line that is switched off with a bare `#`.
fn example_switched_on() -> String {
    let switched_off = |line: &&str| !line.is_empty() && !line.starts_with(' ');
    let lines = EXAMPLE.lines();
    let lines = lines.map(|line| line.strip_prefix('#').filter(switched_off).unwrap_or(line));
    lines.collect::<Vec<_>>().join("\n")
}

#[test]
fn the_example_passes_and_names_every_key() {
    check(&Files::new(EXAMPLE).main()).unwrap();
    let example = Value::Table(example_switched_on().parse().unwrap());
    let (mut named, mut known) = Default::default();
    walk(&Key::default(), &example, &mut named, &mut known);
    assert_eq!(known.difference(&named).collect::<Vec<_>>(), [""; 0]);
    insta::assert_snapshot!("keys", Vec::from_iter(known).join("\n"));
}

#[test]
fn every_line_of_the_example_can_be_switched_on_and_shows_the_default() {
    fn assert_shows(example: &Value, default: &Value, key: &str) {
        match default {
            Value::Table(table) => {
                (table.iter()).for_each(|(key, default)| assert_shows(&example[key], default, key))
            }
            Value::Array(items) if items.is_empty() => {}
            _ => assert_eq!(example, default, "{key}"),
        }
    }

    // The one key that stands in place of others.
    let files = Files::new(example_switched_on().replace("\nline_tty", "\n#"));
    let Reading {
        errors, mut config, ..
    } = Reading::of(&files.main());
    assert_eq!(errors, []);
    config.parameters = FactoryValues::default();
    let [example, default] = [config, Config::default()].map(|c| Value::try_from(c).unwrap());
    assert_shows(&example, &default, "");
}

#[test]
fn the_effective_settings_read_back_as_themselves() {
    let printed = |text: &str| toml::to_string(&check(&Files::new(text).main()).unwrap()).unwrap();
    let effective = printed(EXAMPLE);
    assert_eq!(printed(&effective), effective);
}

#[test]
fn every_error_is_told_with_its_place_and_what_is_allowed() {
    let files = Files::new(
        r#"speaker = "hw:0"
[unit]
configured = "yes"
msd_verison = 2
north = "up"
colour = 1

[audio]
buffer_ms = 5
line_playback = ""
line_capture = "hw:1"
language = ru
prompts = “/usr”

[inband]
engine = "external"

[stroe]
directory = "/tmp"

[parameters]
ECALL_DIAL_DURATON = 5
ECALL_AUTO_DIAL_ATTEMPTS = 0
ASI15_TRESHOLD = 1,8
ecall_on = true
EGTS_ECALL_ON = false
TRACK_RECORD_TIME = [1,
line_rate = 8000
; the end
"#,
    );
    files.drop_in(
        "site",
        "\nstore.directory = 'state'\naudio.line_rate = 44100",
    );
    insta::assert_snapshot!("errors", files.errors());
}

#[test]
fn every_error_inside_an_inline_table_has_its_own_line_and_key() {
    let files = Files::new(
        r#"[vehicle.inputs]
sos = { line = "", active_low = "yes", bias = "up", debounce = 1 }
service = { bias = "down" }
ignition = { line = IGNITION, active_low = True, debounce_ms = -1 }
airbag = { lin = "AIRBAG", active_high = true }
panic = { line = "PANIC" }
[rs485]
port = "/dev/x"
registers = [
  { sensor = "counter 1", device = 0, address = -1 },
  { sensor = "counter 2", device = 1 },
  { sensor = "counter 3", device = 1, address = 0, table = coil, scale = "x" },
]
"#,
    );
    let errors = check(&files.main()).unwrap_err().0;
    let places = errors
        .iter()
        .map(|it| format!("{} {}", it.line.unwrap(), it.key.as_ref().unwrap()));
    let expected = [
        "2 vehicle.inputs.sos.active_low",
        "2 vehicle.inputs.sos.bias",
        "2 vehicle.inputs.sos.debounce",
        "2 vehicle.inputs.sos.line",
        "3 vehicle.inputs.service",
        "3 vehicle.inputs.service.bias",
        "4 vehicle.inputs.ignition.active_low",
        "4 vehicle.inputs.ignition.debounce_ms",
        "4 vehicle.inputs.ignition.line",
        "5 vehicle.inputs.airbag.active_high",
        "5 vehicle.inputs.airbag.lin",
        "6 vehicle.inputs.panic",
        "10 rs485.registers[0].address",
        "10 rs485.registers[0].device",
        "11 rs485.registers[1]",
        "12 rs485.registers[2].scale",
        "12 rs485.registers[2].table",
    ];
    assert_eq!(Vec::from_iter(places), expected, "{}", files.errors());
}

#[test]
fn no_suggestion_would_set_up_something_else() {
    for slip in [
        "gnss.device = '/dev/ttyS1'",
        "gnss.baud_rate = 9600",
        "modem.port = '/dev/ttyUSB2'",
        "vehicle.inputs.sos = { line = 'A', active_high = true }",
        "parameters.ECALL_OFF = true",
        "parameters.ECALL_AUTOMATIC_TRIGGERING = true",
    ] {
        let errors = Files::new(slip).errors();
        assert!(
            !errors.contains("belongs") && !errors.contains("did you mean"),
            "{errors}"
        );
    }
}

#[test]
fn what_is_allowed_and_unlikely_to_be_meant_is_a_warning() {
    let keys = |text: &str| {
        let (_, warnings) = check_with_warnings(&Files::new(text).main()).unwrap();
        Vec::from_iter(warnings.into_iter().map(|it| (it.line, it.key.unwrap())))
    };
    assert_eq!(keys(EXAMPLE), []);
    assert_eq!(keys("[unit]"), [(None, "platform.restrict_sms".into())]);
    for (text, key) in [
        (
            "rs485.port = '/dev/x'\nmodem.at_port = '/dev/x'",
            "rs485.port",
        ),
        ("inband.tables = '/no/such/file'", "inband.tables"),
        ("modem.profile = 'telit'", "modem.profile"),
        (
            "platform.authorisation_code = 'change me'",
            "platform.authorisation_code",
        ),
    ] {
        let found = keys(&format!("{text}\nplatform.restrict_sms = true"));
        assert_eq!(found, [(Some(1), key.into())]);
    }
}

#[test]
fn a_broken_header_takes_its_keys_along() {
    let errors = Files::new("[unit]\n[audio\nspeaker = 'x'\n[store]\nx = 1").errors();
    let places: Vec<_> = errors.lines().map(|line| &line[14..20]).collect();
    assert_eq!(places, ["line 2", "line 5"], "{errors}");
}

#[test]
fn drop_ins_override_key_by_key_in_the_order_of_their_names() {
    let files = Files::new("unit.configured = true\nparameters.ECALL_AUTO_DIAL_ATTEMPTS = 2");
    files.drop_in(
        "20",
        "unit.msd_version = 3\nparameters.auto_dial_attempts = 4",
    );
    files.drop_in(
        "10",
        "unit.msd_version = 1\nparameters.ECALL_AUTO_DIAL_ATTEMPTS = 3",
    );
    files.drop_in(".#30", "an editor's lock");
    let config = check(&files.main()).unwrap();
    assert!(config.unit.configured);
    assert_eq!(
        (u8::from(config.unit.msd_version), attempts(&config)),
        (3, 4)
    );
}

#[test]
fn a_telephone_number_without_quotes_keeps_its_plus() {
    let files = Files::new("parameters.ECALL_TEST_NUMBER = +99900000001");
    let parameters = check(&files.main()).unwrap().parameters.parameters();
    assert_eq!(
        parameters.get(ECALL_TEST_NUMBER),
        "+99900000001".parse().ok()
    );
}

#[test]
fn every_way_of_saving_gives_the_same_settings() {
    let text = "[unit]\nconfigured = true\n[audio]\nspeaker = 'динамик'\n[parameters]\nauto_dial_attempts = 3";
    for (form, bytes) in eracall_corpus::saved_forms(text) {
        let config = check(&Files::new(bytes).main()).unwrap();
        let read = (
            config.unit.configured,
            config.audio.speaker.as_deref(),
            attempts(&config),
        );
        assert_eq!(read, (true, Some("динамик"), 3), "{form}");
    }
}

#[test]
fn a_slip_of_typing_is_named_with_its_cause() {
    for (slip, cause) in [
        ("[Store]", "did you mean store?"),
        ("Configured = true", "did you mean configured?"),
        ("configured = TRUE", "in small letters"),
        ("north = 'Magnetic'", r#"use "magnetic" or "true""#),
        ("configured = true;", "does not end in a semicolon"),
        ("Settings of car 3", "a comment starts with #"),
        ("Настройки", "a comment starts with #"),
    ] {
        let errors = Files::new(format!("[unit]\n{slip}")).errors();
        assert!(
            errors.contains("line 2") && errors.contains(cause),
            "{errors}"
        );
    }
    let errors = Files::new("parameters.VEHICLE_VIN = 'XТA210990Y2765432'").errors();
    assert!(errors.contains("the Cyrillic letter 'Т'"), "{errors}");
}

#[test]
fn no_secret_is_ever_printed() {
    let good = check(&Files::new("parameters.SIM_PIN = '73519'").main()).unwrap();
    let mut printed = format!("{good:?}{}", toml::to_string(&good).unwrap());
    for broken in [
        "parameters.SIM_PIN = '73519x'",
        "parameters.SIM_PIN = 073519",
        "parameters.SIM_PINN = 73519",
        "parameters = 'SIM_PIN 73519'",
        "SIM_PIN 73519",
        "platform.password = 73519",
        "platform.pasword = '73519'",
        "platform.password = '73519",
    ] {
        printed += &Files::new(broken).errors();
    }
    assert!(!printed.contains("73519"), "{printed}");
}

#[test]
fn the_last_good_copy_stands_in_for_a_broken_file() {
    let files = Files::with_store(
        "unit.configured = true\n[parameters]\nAUTO_DIAL_ATTEMPTS = 3\nSIM_PIN = '0042'",
    );
    let good = files.keep();
    let copy = fs::metadata(last_good::path(&good)).unwrap();
    assert_eq!(copy.permissions().mode() & 0o777, 0o600);

    for broken in ["", "\0\0\0", "[unit]\nconfigured = false\nnorth = 1", "[[["] {
        fs::write(files.main(), broken).unwrap();
        let (config, cause) = files.load_broken();
        assert_eq!(config, good, "{broken:?}");
        assert!(
            cause.ends_with("the last good configuration is in use"),
            "{cause}"
        );
    }
    fs::remove_file(files.main()).unwrap();
    assert_eq!(files.load_broken().0, good);
}

#[test]
fn a_passive_copy_does_not_keep_a_configured_unit_from_calling() {
    let files = Files::with_store("[unit]");
    files.keep();
    for (broken, calls) in [("x = 1", false), ("x = 1\nunit.configured = true", true)] {
        fs::write(files.main(), broken).unwrap();
        assert_eq!(files.load_broken().0.unit.configured, calls, "{broken}");
    }
}

#[test]
fn with_no_copy_the_valid_keys_count_and_the_unit_calls() {
    let files = Files::with_store(
        "[unit]\nconfigured = ture\nmsd_version = 3\n\
         [audio]\nline_capture = 'hw:1'\nspeaker = 'hw:0'\n\
         [parameters]\nAUTO_DIAL_ATTEMPTS = 3\nECALL_ON = 7",
    );
    let (config, cause) = files.load_broken();
    assert!(config.unit.configured);
    assert_eq!(
        (u8::from(config.unit.msd_version), attempts(&config)),
        (3, 3)
    );
    assert_eq!(config.audio.speaker.as_deref(), Some("hw:0"));
    assert!(
        cause.contains("line 2") && cause.contains("1 of 3 errors"),
        "{cause}"
    );

    fs::write(files.main(), "unit.configured = false\nx = 1").unwrap();
    assert!(!files.load_broken().0.unit.configured);
}

#[test]
fn a_slip_does_not_open_the_unit_to_every_sender() {
    for (slip, is_closed) in [
        ("opertor_numbers = ['+99900000001']", true),
        ("operator_numbers = [+99900000001", true),
        ("tls = 'yes'", true),
        ("[audio]\nbuffer_ms = 1", false),
    ] {
        let files = Files::with_store(&format!("[platform]\npassword = 'x'\n{slip}"));
        let platform = files.load_broken().0.platform;
        assert_eq!(!platform.operator_numbers.is_empty(), is_closed, "{slip}");
        assert_eq!(platform.password.is_none(), is_closed, "{slip}");
    }
}

#[test]
fn a_clash_costs_one_key_and_not_the_sos_button() {
    let register = |sensor| format!("[[rs485.registers]]\ndevice = 1\nsensor = '{sensor}'\n");
    let text = format!(
        "vehicle.inputs.sos.line = 'A'\nvehicle.outputs.pin1.line = 'A'\nrs485.port = '/dev/x'\n\
         {}{}address = 0\n{}address = -1",
        register("counter 1"),
        register("counter 2"),
        register("counter 3"),
    );
    let reading = Reading::of(&Files::new(text).main());
    let places = reading
        .errors
        .iter()
        .map(|error| (error.line, error.key.as_deref()));
    let expected = [
        (Some(2), Some("vehicle.outputs.pin1.line")),
        (Some(4), Some("rs485.registers[0]")),
        (Some(14), Some("rs485.registers[2].address")),
    ];
    assert_eq!(places.collect::<Vec<_>>(), expected);
    assert!(reading.valid["vehicle"]["inputs"].get("sos").is_some());
    assert_eq!(
        reading.valid["rs485"]["registers"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
}

#[test]
fn what_is_no_configuration_is_refused_whole() {
    assert!(
        Files::new(vec![b'#'; 300_000])
            .errors()
            .contains("over 256 KiB")
    );
    assert!(
        Files::new("a = b\n".repeat(9000))
            .errors()
            .contains("not a TOML file")
    );
    assert!(
        Files::new("'a[99999999999]' = 1")
            .errors()
            .contains("unknown key")
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 150,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn what_is_kept_of_any_damage_is_a_valid_file(
        damage in prop::collection::vec((any::<prop::sample::Index>(), "[\\[\\]{}\"'=,.\n#a1я]{1,3}"), 1..6),
    ) {
        let example = example_switched_on();
        let settings = example.lines().filter(|line| !line.starts_with('#'));
        let mut text: Vec<char> = settings.flat_map(|line| line.chars().chain(['\n'])).collect();
        for (place, typed) in damage {
            let place = place.index(text.len());
            text.splice(place..=place, typed.chars());
        }
        let reading = Reading::of(&Files::new(String::from_iter(text)).main());
        let config = reading.config.clone();
        let again = Reading::of(&Files::new(reading.into_text()).main());
        prop_assert_eq!((again.errors, again.config), (vec![], config));
    }
}
