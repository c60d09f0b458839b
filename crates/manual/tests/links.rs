//! Every link of the manual leads somewhere, and the README leads to every page.

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn pages_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let entries = fs::read_dir(folder).expect("the folder can be read");
    let paths = entries.flatten().map(|entry| entry.path());
    paths.filter(|path| path.extension().is_some_and(|extension| extension == "md"))
}

/// Without its blocks of code.
fn prose(page: &Path) -> String {
    let text = fs::read_to_string(page).expect("the page is UTF-8");
    text.split("```").step_by(2).collect()
}

fn links(prose: &str) -> impl Iterator<Item = &str> {
    let targets = prose.split("](").skip(1);
    let targets = targets.filter_map(|rest| Some(rest.split_once(')')?.0));
    targets.filter(|target| !target.starts_with("https://"))
}

/// As GitHub makes them of the headings.
fn anchors(prose: &str) -> impl Iterator<Item = String> {
    let headings = prose.lines().filter(|line| line.starts_with('#'));
    headings.map(|heading| {
        let words = heading.trim_start_matches(['#', ' ']).replace(' ', "-");
        let is_kept = |letter: &char| letter.is_alphanumeric() || "-_".contains(*letter);
        words.to_lowercase().chars().filter(is_kept).collect()
    })
}

#[test]
fn every_link_has_its_file_and_its_heading() {
    let mut broken = Vec::new();
    for page in pages_in(&root()).chain(pages_in(&root().join("docs"))) {
        for link in links(&prose(&page)) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => page.clone(),
                _ => page.with_file_name(file),
            };
            let has_anchor = || anchors(&prose(&target)).any(|known| known == anchor);
            if !target.exists() || !(anchor.is_empty() || has_anchor()) {
                broken.push(format!("{:?}: {link}", page.file_name().unwrap()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_lists_every_page() {
    let readme = prose(&root().join("README.md"));
    for page in pages_in(&root().join("docs")) {
        let link = format!("docs/{}", page.file_name().unwrap().display());
        assert!(links(&readme).any(|listed| listed == link), "{link}");
    }
}
