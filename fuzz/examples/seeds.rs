//! Writes each target's seeds into `DIRECTORY/TARGET`.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    let usage = || io::Error::other("usage: seeds DIRECTORY");
    let root = PathBuf::from(env::args_os().nth(1).ok_or_else(usage)?);
    for (target, _, seeds) in eracall_fuzz::TARGETS {
        fs::create_dir_all(root.join(target))?;
        for (number, seed) in seeds().iter().enumerate() {
            fs::write(root.join(format!("{target}/seed-{number}")), seed)?;
        }
    }
    Ok(())
}
