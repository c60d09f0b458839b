//! Writes a program's manual pages and shell completions from its command line's definition, and
//! checks the examples in it. Internal to eracall.

mod examples;

use std::path::Path;
use std::{env, fs, io, process};

use clap::{Command, Parser};
use clap_complete::Shell;

pub use examples::faulty_examples;

/// Parses the command line, unless `ERACALL_WRITE_MANUAL` names a folder: then it writes the pages
/// and completions there, and exits.
pub fn parse<P: Parser>() -> P {
    let Some(directory) = env::var_os("ERACALL_WRITE_MANUAL") else {
        return P::parse();
    };
    if let Err(error) = write(P::command(), directory.as_ref()) {
        eprintln!("cannot write to {}: {error}", directory.display());
        process::exit(1);
    }
    process::exit(0)
}

fn write(mut command: Command, directory: &Path) -> io::Result<()> {
    fs::create_dir_all(directory)?;
    clap_mangen::generate_to(command.clone(), directory)?;
    let name = command.get_name().to_owned();
    for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
        clap_complete::generate_to(shell, &mut command, &name, directory)?;
    }
    Ok(())
}
