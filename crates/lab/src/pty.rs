//! A raw pseudo-terminal, for an emulated device that has a serial port.

use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;

use nix::fcntl::OFlag;
use nix::pty::{self, PtyMaster};
use nix::sys::termios::{self, SetArg};

pub struct Pty {
    /// The device's end. It does not block.
    pub master: PtyMaster,
    /// Of the end that a program opens.
    pub path: PathBuf,
    /// Held open, so that the master reads no error while that program is away.
    _slave: File,
}

impl Pty {
    /// Neither end may leak into a child process, or the port would outlive its device.
    pub fn open() -> io::Result<Self> {
        let flags = OFlag::O_NOCTTY | OFlag::O_CLOEXEC;
        let master = pty::posix_openpt(flags | OFlag::O_RDWR | OFlag::O_NONBLOCK)?;
        pty::grantpt(&master)?;
        pty::unlockpt(&master)?;
        let path = PathBuf::from(pty::ptsname_r(&master)?);
        let slave = File::options()
            .read(true)
            .write(true)
            .custom_flags(flags.bits())
            .open(&path)?;
        let mut settings = termios::tcgetattr(&slave)?;
        termios::cfmakeraw(&mut settings);
        termios::tcsetattr(&slave, SetArg::TCSANOW, &settings)?;
        Ok(Self {
            master,
            path,
            _slave: slave,
        })
    }
}
