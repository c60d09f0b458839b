//! `docs/conformance.md` names only tests that exist, and leaves no requirement out.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

const PAGE: &str = include_str!("../../../docs/conformance.md");

/// The cells of each row that begins with a requirement's id.
fn rows(page: &str) -> impl Iterator<Item = Vec<&str>> {
    let cells = page
        .lines()
        .map(|line| Vec::from_iter(line.split('|').skip(1).map(str::trim)));
    cells.filter(|cells| {
        let number = cells.first().and_then(|id| id.get(1..));
        number.is_some_and(|number| number.parse::<u8>().is_ok())
    })
}

fn collect_tests(path: &Path, tests: &mut BTreeSet<String>) {
    if path.is_dir() {
        for entry in fs::read_dir(path)
            .expect("the folder can be read")
            .flatten()
        {
            collect_tests(&entry.path(), tests);
        }
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let source = fs::read_to_string(path).expect("the source is UTF-8");
        let after_marks = ["#[test]", "#[tokio::test"].map(|mark| source.split(mark).skip(1));
        let names = (after_marks.into_iter().flatten())
            .filter_map(|rest| Some(rest.split_once("fn ")?.1.split_once('(')?.0));
        tests.extend(names.map(String::from));
    }
}

#[test]
fn every_named_test_exists_and_a_row_without_one_says_why() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let mut tests = BTreeSet::new();
    for folder in ["crates", "src", "tests"] {
        collect_tests(&root.join(folder), &mut tests);
    }
    let mut missing = Vec::new();
    for row in rows(PAGE) {
        let (id, named, note) = (row[0], row[4], row[5]);
        assert!(
            !named.is_empty() || !note.is_empty(),
            "{id} has no test and no reason"
        );
        let named = named.split(", ").filter(|name| !name.is_empty());
        missing.extend(named.filter(|name| !tests.contains(name.trim_matches('`'))));
    }
    assert!(missing.is_empty(), "there are no such tests: {missing:#?}");
}

#[test]
fn every_requirement_has_its_row_and_its_source() {
    let Some(path) = eracall_corpus::find("era/behaviour.md") else {
        return;
    };
    let requirements = fs::read_to_string(path).unwrap();
    let expected = rows(&requirements).map(|row| (row[0], row[3].split(' ').next().unwrap()));
    let listed = rows(PAGE).map(|row| (row[0], row[2]));
    assert_eq!(Vec::from_iter(listed), Vec::from_iter(expected));
}
