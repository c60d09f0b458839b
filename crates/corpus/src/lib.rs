//! Input for tests. The licences of the reference data keep them out of this repository.

mod saved;

use std::env;
use std::io::Write;
use std::path::{Path, PathBuf};

pub use saved::saved_forms;

/// A file or folder of the corpus, or `None`, with a notice, where there is no corpus.
///
/// The corpus is at `ERACALL_CORPUS`, by default `../shared`, counted from the workspace's root.
///
/// # Panics
///
/// If it is missing while `CI` is set: there a skipped test would pass unseen.
pub fn find(relative: &str) -> Option<PathBuf> {
    let corpus = env::var_os("ERACALL_CORPUS").unwrap_or_else(|| "../shared".into());
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let path = workspace.join(corpus).join(relative);
    if let Ok(path) = path.canonicalize() {
        return Some(path);
    }
    let missing = format!("{} is missing; set ERACALL_CORPUS", path.display());
    assert!(env::var_os("CI").is_none(), "{missing}");
    // Not `eprintln!`, which the test harness swallows when the test passes.
    let _ = writeln!(std::io::stderr(), "SKIPPED: {missing}");
    None
}
