//! `tables`, `import` and `crosscheck`.

use std::fs;
use std::process::Output;

use eracall_inband::{Provenance, Tables};
use tempfile::TempDir;

use crate::made_up::{self, CONVENTIONS, Wrapper, archive, arrays, definition, rom};
use crate::{LAB, assert_fails, inband, succeeded};

fn import(archive: &[u8]) -> Output {
    inband(&["import", "-"], archive)
}

/// A table file in a folder of its own.
struct File(TempDir);

impl File {
    fn new(text: &str) -> Self {
        let file = Self(TempDir::new().unwrap());
        fs::write(file.path(), text).unwrap();
        file
    }

    fn imported() -> Self {
        Self::new(&succeeded(import(&archive(&rom(&arrays())))).0)
    }

    fn path(&self) -> String {
        format!("{}/inband.tables", self.0.path().display())
    }

    fn crosscheck(&self, program: &[&str]) -> Output {
        inband(
            &[&["crosscheck", &self.path(), "--"], program].concat(),
            &[],
        )
    }

    #[track_caller]
    fn assert_refused(&self, program: &[&str], cause: &str) {
        let before = fs::read(self.path()).unwrap();
        assert_fails(&self.crosscheck(program), cause);
        assert_eq!(fs::read(self.path()).unwrap(), before);
    }
}

#[test]
fn an_archive_with_other_tables_and_conventions_becomes_a_verified_file() {
    let theirs = made_up::tables(arrays(), Provenance::Verified);
    let (file, wrapper) = (File::imported(), Wrapper::build(&theirs));
    let describe = || succeeded(inband(&["tables", &file.path()], &[])).0;
    assert!(describe().starts_with("provenance imported\nbit-order msb-first\n"));

    let words = wrapper.words();
    let (report, _) = succeeded(file.crosscheck(&words.each_ref().map(String::as_str)));
    assert!(report.contains(CONVENTIONS), "{report}");
    assert_eq!(report.matches("then AL-ACK").count(), 6, "{report}");
    assert!(describe().starts_with("provenance verified\nbit-order lsb-first\n"));
    assert_eq!(fs::read_to_string(file.path()).unwrap(), theirs.to_string());
}

#[test]
fn nothing_is_verified_unless_every_bit_matches_and_msds_pass_both_ways() {
    let file = File::imported();
    let of = |arrays| File::new(&made_up::tables(arrays, Provenance::Imported).to_string());
    let mut nearly = arrays();
    nearly.versions[7].reverse();
    let (same, nearly) = (of(arrays()), of(nearly));
    let cause = "no conventions give the external modem's channel bits";
    file.assert_refused(&[LAB, "inband", "pipe"], cause);
    file.assert_refused(&[LAB, "inband", "pipe", "--tables", &nearly.path()], cause);

    let script =
        r#"[ "$2" = vehicle ] && set -- "$2" --tables "$1" || shift; exec "$0" inband pipe "$@""#;
    let one_way = ["sh", "-c", script, LAB, &same.path()];
    file.assert_refused(&one_way, "built-in to external, clean: no MSD arrived");
}

#[test]
fn stand_ins_are_never_verified() {
    let (text, _) = succeeded(inband(&["tables"], &[]));
    assert_eq!(Tables::parse(&text), Ok(Tables::stand_in()));
    File::new(&text).assert_refused(&[LAB, "inband", "pipe"], "never marked as verified");
}

#[test]
fn a_program_that_is_no_engine_is_named() {
    let file = File::imported();
    file.assert_refused(&["./missing"], "cannot start `./missing vehicle`");
    file.assert_refused(&["false"], "`false vehicle` has ended with exit status: 1");
    file.assert_refused(&["echo"], "not a frame pipe message");
    let other_side = ["sh", "-c", r#"exec "$0" inband pipe answering"#, LAB];
    file.assert_refused(&other_side, "does not begin with that side's hello");
}

#[test]
fn the_archive_its_folder_and_its_c_file_give_the_same_tables() {
    let (rom, folder) = (rom(&arrays()), TempDir::new().unwrap());
    let (expected, _) = succeeded(import(&archive(&rom)));
    let header = folder.path().join("code/ecall_rom.h");
    fs::create_dir(folder.path().join("code")).unwrap();
    fs::write(&header, &rom).unwrap();
    fs::write(folder.path().join("26268.zip"), archive(&rom)).unwrap();
    for path in [folder.path(), &header] {
        let output = inband(&["import", path.to_str().unwrap()], &[]);
        assert_eq!(succeeded(output).0, expected);
    }
}

#[test]
fn waveforms_are_compared() {
    let pulse = [
        40, -200, 560, -991, -1400, 7636, 15000, 7636, -1400, -991, 560, -200, 40,
    ];
    let exponents = [28, 26, 24, 23, 18, 17, 16, 15, 14, 11, 8, 4, 3, 0];
    let polynomial = Vec::from_iter((0..29).map(|power| u8::from(exponents.contains(&power))));
    let code = [
        rom(&arrays()),
        definition("m4smp_ulPulse[16]", &[&[0; 3][..], &pulse].concat()),
        definition(
            "m8smp_ulPulse[32]",
            &[&[0; 6][..], &pulse, &[0; 13]].concat(),
        ),
        definition("wakeupSin500[]", &[0; 15]),
        definition("crcPolynomial[29]", &polynomial),
    ];
    let (_, report) = succeeded(import(&archive(&code.concat())));
    for line in [
        "m4smp_ulPulse  same as ours",
        "m8smp_ulPulse  DIFFERS in 14 of 32 entries, first in entry 5 (0, ours 40)",
        "wakeupSin500   DIFFERS: it has 15 entries, and ours 16",
        "syncFrame      not compared",
        "crcPolynomial  same as ours",
    ] {
        assert!(report.contains(line), "{report}");
    }
}

#[test]
fn a_bad_archive_is_refused_with_the_place_and_the_cause() {
    let good = rom(&arrays());
    let edited = |from: &str, to: &str| archive(&good.replacen(from, to, 1));
    let mut repeated = arrays();
    repeated.interleaver[..2].fill(5);
    let nested = (0..5).fold(archive(&good), |inner, _| {
        made_up::zip(&[("a.zip", &inner)])
    });
    for (archive, cause) in [
        (archive(&good)[..500].into(), "was not downloaded in full"),
        (
            edited("redVer", "other"),
            "none of its 2 C files defines `redVerIndex`",
        ),
        (
            edited("{\n", "{\n0,"),
            "code.zip/ecall/ECALL_ROM.H:2: `scramblingSeq` has 1149 entries, and must have 1148",
        ),
        (
            edited("{\n", "{\n-1,"),
            "entry 0 of `scramblingSeq` cannot be -1",
        ),
        (
            edited("stateTrans[16] = {\n0", "stateTrans[16] = {\n1"),
            "8-state encoder",
        ),
        (
            archive(&rom(&repeated)),
            "not a permutation: 5 is there twice",
        ),
        (nested, "too many archives within each other"),
    ] {
        let output = import(&archive);
        assert_fails(&output, cause);
        assert!(output.stdout.is_empty());
    }
    assert_fails(
        &inband(&["import", "Cargo.toml"], &[]),
        "is not a zip archive",
    );
}
