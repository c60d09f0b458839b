//! Long work shows its progress on a terminal, and nowhere else.

use std::fs::File;
use std::io::Read;

use nix::pty::{Winsize, openpty};

use crate::*;

/// What a terminal gets on standard error, while standard output goes to a file.
fn on_a_terminal(arguments: &[&str]) -> String {
    let size = Winsize {
        ws_row: 24,
        ws_col: 200,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    let terminal = openpty(&size, None).unwrap();
    let mut child = (Command::new(LAB).args(arguments).env("TERM", "xterm"))
        .stdout(tempfile::tempfile().unwrap())
        .stderr(terminal.slave)
        .spawn()
        .unwrap();
    let mut screen = Vec::new();
    // A pseudo-terminal ends with an error.
    File::from(terminal.master)
        .read_to_end(&mut screen)
        .unwrap_err();
    assert!(child.wait().unwrap().success());
    String::from_utf8(screen).unwrap()
}

#[test]
fn progress_is_shown_on_a_terminal_only_and_wiped() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let path = file.path().to_str().unwrap();
    let silence = b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0\x01\0\x01\0\x40\x1f\0\0\0\0\0\0\x02\0\x10\0data\x02\0\0\0\0\0";
    let sweep = ["inband", "sweep", "--only", "clean", "--trials", "1"];
    for (arguments, content, shown) in [
        (&["egts", "decode", path][..], &packets([1])[..], " left"),
        (&["crash", path], b"0,0,0,9.8\n0.01,0,0,9.8", "reading"),
        (&["inband", "analyse", path], silence, "searching"),
        (&sweep, b"", "1 transfers"),
    ] {
        std::fs::write(path, content).unwrap();
        let screen = on_a_terminal(arguments);
        assert!(
            screen.contains(shown) && screen.ends_with("\x1b[2K"),
            "{screen:?}"
        );
        let (_, messages) = succeeded(lab(arguments, b""));
        assert!(
            !messages.contains(shown) && !messages.contains('\x1b'),
            "{messages:?}"
        );
    }
}
