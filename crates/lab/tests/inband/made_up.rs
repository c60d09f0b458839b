//! A made-up release of the 3GPP code: its archive, and an engine that speaks with its tables.

use std::fmt::Debug;
use std::io::{Cursor, Write};
use std::path::Path;
use std::process::Command;

use eracall_inband::internals::{Arrays, Conventions};
use eracall_inband::{Provenance, Tables};
use tempfile::TempDir;

/// Each differs from that of the stand-ins.
pub const CONVENTIONS: &str =
    "bit-order lsb-first, coded-buffer tails-last, trellis-index by-input, interleaving scatter";

/// Feedback 1 + D + D^3 and parity 1 + D^2 + D^3, with the newest bit at the bottom of the state.
pub fn arrays() -> Arrays {
    let branches: [_; 16] = std::array::from_fn(|branch| {
        let (input, state) = (branch as u8 / 8, branch as u8 % 8);
        let fed_back = (input ^ state ^ state >> 2) & 1;
        (
            (state << 1 | fed_back) & 7,
            (fed_back ^ state >> 1 ^ state >> 2) & 1,
        )
    });
    Arrays {
        next_state: branches.map(|(next, _)| next),
        parity: branches.map(|(_, parity)| parity),
        ..Arrays::generate(7)
    }
}

pub fn tables(arrays: Arrays, provenance: Provenance) -> Tables {
    let conventions = Conventions::all().find(|other| other.to_string() == CONVENTIONS);
    Tables::new(arrays, conventions.unwrap(), provenance).unwrap()
}

pub fn definition(declarator: &str, values: &dyn Debug) -> String {
    let values = format!("{values:?}").replace('[', "{\n").replace(']', "}");
    format!("/* Made up. */\nconst Int16 {declarator} = {values};\n")
}

pub fn rom(arrays: &Arrays) -> String {
    [
        definition("scramblingSeq[BLOCK]", &arrays.scrambling),
        definition("interleaverSeq[BLOCK]", &arrays.interleaver),
        definition("redVerIndex[8][ROW]", &arrays.versions),
        definition("stateTrans[16]", &arrays.next_state),
        definition("outputParity[16]", &arrays.parity),
    ]
    .concat()
}

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        let options = zip::write::SimpleFileOptions::default();
        writer.start_file(*name, options).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// The document, and the code in an archive of its own.
pub fn archive(rom: &str) -> Vec<u8> {
    let code = zip(&[
        ("ecall/ECALL_ROM.H", rom.replace('\n', "\r\n").as_bytes()),
        ("__MACOSX/ecall/._ECALL_ROM.H", b"\0\x05\x16\x07"),
        (
            "ecall/use.c",
            b"int f(int i) { return stateTrans[i]; } /* \xa9 */",
        ),
    ]);
    zip(&[("26268.doc", b"\xd0\xcf\0\0"), ("code.zip", &code)])
}

/// The C wrapper, built on the test double.
pub struct Wrapper(TempDir);

impl Wrapper {
    pub fn build(tables: &Tables) -> Self {
        let wrapper = Self(TempDir::new().unwrap());
        std::fs::write(wrapper.path("double.tables"), tables.to_string()).unwrap();
        let mut compiler = Command::new("cc");
        compiler
            .current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../engines/ts26268"))
            .args([
                "-std=c99",
                "-O1",
                "-Werror",
                "-Wall",
                "-Wextra",
                "-Wpedantic",
            ])
            .args(["-Wconversion", "-Wshadow", "-Wmissing-prototypes"])
            .args(["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"])
            .args(["-Itest-double", "engine.c", "test-double/modem.c", "-o"])
            .arg(wrapper.path("engine"));
        crate::succeeded(compiler.output().unwrap());
        wrapper
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().into()
    }

    /// The words that start it, without the side.
    pub fn words(&self) -> [String; 4] {
        let tables = format!("TABLES={}", self.path("double.tables"));
        [
            "env".into(),
            format!("LAB={}", crate::LAB),
            tables,
            self.path("engine"),
        ]
    }

    pub fn command(&self) -> Command {
        let [program, arguments @ ..] = self.words();
        let mut command = Command::new(program);
        command.args(arguments);
        command
    }
}
