use std::collections::BTreeSet;

use super::*;

#[test]
fn the_stand_ins_never_change() {
    let file = Tables::stand_in().to_string();
    assert_eq!(file.lines().last(), Some("checksum 3059646104"));
    assert!(file.contains("STAND-IN") && file.contains("provenance stand-in"));
}

#[test]
fn the_stand_ins_are_well_made() {
    let arrays = Tables::stand_in().arrays;
    for window in arrays.interleaver.windows(stand_in::SPREAD + 1) {
        let apart = |other: &u16| usize::from(other.abs_diff(window[0])) > stand_in::SPREAD;
        assert!(window[1..].iter().all(apart));
    }
    for (version, row) in arrays.versions.iter().enumerate() {
        let places = BTreeSet::from(*row);
        assert_eq!(places.len(), VERSION_BITS);
        let data_bits = places.range(..BLOCK_BITS as u16).count();
        assert_eq!(data_bits, [BLOCK_BITS, 0][version % 2]);
    }
    let sent: BTreeSet<_> = arrays.versions[..4].as_flattened().iter().collect();
    assert_eq!(sent.len(), CODED_BITS);
}

#[test]
fn a_file_reads_back_however_it_is_spaced() {
    let conventions = Conventions::from_choices([1, 3, 0, 1]);
    let tables = Tables::new(Arrays::generate(1), conventions, Provenance::Verified).unwrap();
    let file = tables.to_string();
    let respaced = format!("# a note\n{}", file.replace('\n', " \r\n\t"));
    assert_eq!(Tables::parse(&file), Ok(tables.clone()));
    assert_eq!(Tables::parse(&respaced), Ok(tables));
}

#[test]
fn a_bad_file_is_refused_with_the_place_and_the_cause() {
    let file = Tables::stand_in().to_string();
    let last = file.lines().count();
    for (text, message) in [
        (String::new(), "line 1: this is not a table file"),
        (
            file.replace("tables 1", "tables 2"),
            "line 1: the file has format version 2",
        ),
        (
            file.replace("msb-first", "msb"),
            "line 4: `bit-order` must be one of [\"msb-first\", \"lsb-first\"]",
        ),
        (
            file.replace("parity\n", "parity\n x"),
            "line 13: expected a number for `parity`",
        ),
        (
            file.replace("parity\n", "parity\n 0"),
            "line 13: expected `scrambling`",
        ),
        (
            file.replace("next-state\n 0", "next-state\n 8"),
            "entry 0 of the state transitions is 8, and must be below 8",
        ),
        (
            file.replace("next-state\n 0", "next-state\n 1"),
            "not those of an 8-state encoder",
        ),
        (
            file.replace("provenance stand-in", "provenance verified"),
            &format!("line {last}: the checksum does not match"),
        ),
        (file[..file.len() / 2].into(), "the file ends too soon"),
        (format!("{file}1"), "more text after the checksum"),
    ] {
        let error = Tables::parse(&text).map(drop).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn an_interleaver_must_be_a_permutation() {
    let mut arrays = Arrays::generate(1);
    arrays.interleaver[..2].fill(7);
    let tables = Tables::new(arrays, Conventions::default(), Provenance::Imported);
    assert_eq!(tables.map(drop), Err(Fault::Repeated(7).into()));
}
