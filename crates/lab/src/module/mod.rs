//! An emulated cellular module, with the network behind it.
//!
//! One state is served on two ports: a unix socket for the real ModemManager, which refuses a pty,
//! and a pty for the daemon's own AT port. Nothing here can reach a real network.

mod calls;
mod control;
mod dialogue;
mod messages;
mod pdu;
mod ports;
mod state;
#[cfg(test)]
mod tests;
mod vendor;

use std::path::{Path, PathBuf};

use tokio::sync::{mpsc, watch};

pub use control::{Control, Coverage, MsdProgress, News, Sim, Vendor};

pub const IMEI: &str = "490154203237518";
/// In the test network 001-01.
pub const IMSI: &str = "001010123456789";
/// The shipped profile whose commands the module takes when it sends the MSD itself.
pub const MSD_PROFILE: &str = "telit";

/// The module runs until the last clone is dropped.
#[derive(Clone)]
pub struct Module {
    socket: PathBuf,
    at_port: PathBuf,
    vendor: watch::Sender<Vendor>,
    controls: mpsc::UnboundedSender<Control>,
}

impl Module {
    /// Starts registered at home, with both ports in `directory`. Needs a tokio runtime.
    pub fn start(directory: &Path) -> anyhow::Result<(Self, mpsc::UnboundedReceiver<News>)> {
        let socket = directory.join("module.sock");
        let at_port = directory.join("at-port");
        let (controls, control_queue) = mpsc::unbounded_channel();
        let (observer, news) = mpsc::unbounded_channel();
        let server = ports::Server::new(&socket, &at_port, state::State::new(observer))?;
        tokio::spawn(server.run(control_queue));
        let module = Self {
            socket,
            at_port,
            vendor: watch::Sender::default(),
            controls,
        };
        Ok((module, news))
    }

    /// For ModemManager's `Test.SetProfile`.
    pub fn socket(&self) -> &Path {
        &self.socket
    }

    /// Likewise.
    pub fn plugin(&self) -> String {
        self.vendor.borrow().to_string()
    }

    /// For `[modem] at_port`.
    pub fn at_port(&self) -> &Path {
        &self.at_port
    }

    /// A control that does not apply, such as an answer with no call, does nothing.
    pub fn control(&self, control: Control) {
        if let Control::Vendor(vendor) = control {
            self.vendor.send_replace(vendor);
        }
        // The server outlives every handle, unless the runtime is shutting down.
        let _ = self.controls.send(control);
    }
}
