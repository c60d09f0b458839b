//! Raw PCM on a tty, as some modules offer over USB: 16 bits, little-endian, mono.

use std::fs::File;
use std::io::{self, ErrorKind, Read as _, Write as _};
use std::os::fd::AsFd as _;
use std::os::unix::fs::OpenOptionsExt as _;
use std::path::Path;

use nix::errno::Errno;
use nix::fcntl::OFlag;
use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::termios::{self, ControlFlags, FlushArg, InputFlags, SetArg};

use super::layout::Layout;
use super::stream::{Stream, Use, WAIT_MS};

pub struct Tty {
    file: File,
    rate: u32,
}

impl Tty {
    pub fn open(path: &Path, rate: u32, usage: Use) -> io::Result<Self> {
        let file = File::options()
            .read(true)
            .write(true)
            .custom_flags((OFlag::O_NOCTTY | OFlag::O_NONBLOCK).bits())
            .open(path)?;
        let mut mode = termios::tcgetattr(&file)?;
        termios::cfmakeraw(&mut mode);
        mode.control_flags |= ControlFlags::CLOCAL | ControlFlags::CREAD;
        mode.input_flags -= InputFlags::IXOFF;
        termios::tcsetattr(&file, SetArg::TCSANOW, &mode)?;
        if usage == Use::Capture {
            // What is left of the last call may end in half a sample.
            termios::tcflush(&file, FlushArg::TCIFLUSH)?;
        }
        Ok(Self { file, rate })
    }

    fn transfer(
        &self,
        ready: PollFlags,
        transfer: impl FnOnce(&File) -> io::Result<usize>,
    ) -> io::Result<usize> {
        match poll(&mut [PollFd::new(self.file.as_fd(), ready)], WAIT_MS) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(error) => return Err(error.into()),
        }
        match transfer(&self.file) {
            Ok(0) => Err(io::Error::other("the tty has hung up")),
            Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(0),
            result => result,
        }
    }
}

impl Stream for Tty {
    fn layout(&self) -> Layout {
        Layout {
            rate: self.rate,
            channels: 1,
            width: 2,
            low_bytes: 0,
        }
    }

    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.transfer(PollFlags::POLLIN, |mut file| file.read(bytes))
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.transfer(PollFlags::POLLOUT, |mut file| file.write(bytes))
    }

    fn is_full(&self) -> bool {
        false
    }
}
