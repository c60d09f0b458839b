//! Either side of the modem, driven by the messages of the frame pipe.

use anyhow::{Result, bail};
use eracall_inband::pipe::Message;
use eracall_inband::{AnsweringPoint, Frame, Tables, Vehicle};

/// What a modem makes of a frame.
pub struct Reply {
    pub events: Vec<Message>,
    pub frame: Frame,
    pub transmitting: bool,
}

pub trait Modem {
    fn command(&mut self, command: Message) -> Result<()>;
    fn process(&mut self, frame: &Frame) -> Result<Reply>;
}

impl Modem for Vehicle<&Tables> {
    fn command(&mut self, command: Message) -> Result<()> {
        let Message::VehicleCommand(command) = command else {
            bail!("the vehicle side takes only frames and its own commands");
        };
        self.command(command);
        Ok(())
    }

    fn process(&mut self, frame: &Frame) -> Result<Reply> {
        let output = self.process(frame);
        Ok(Reply {
            events: Vec::from_iter(output.event.map(Message::VehicleEvent)),
            frame: output.uplink,
            transmitting: output.transmitting,
        })
    }
}

impl Modem for AnsweringPoint<&Tables> {
    fn command(&mut self, command: Message) -> Result<()> {
        let Message::AnsweringCommand(command) = command else {
            bail!("the answering side takes only frames and its own commands");
        };
        self.command(command);
        Ok(())
    }

    fn process(&mut self, frame: &Frame) -> Result<Reply> {
        let output = self.process(frame);
        Ok(Reply {
            events: Vec::from_iter(output.event.map(Message::AnsweringEvent)),
            frame: output.downlink,
            transmitting: output.transmitting,
        })
    }
}
