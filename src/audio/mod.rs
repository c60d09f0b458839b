//! The line, the cabin's microphone and speaker, the prompts, and the in-band modem between them.
//!
//! [`mixer`], [`cabin`] and [`elastic`] decide and are pure. [`switchboard`] runs them on one
//! thread, and each direction of each [`device`] has a thread of its own.

mod cabin;
mod device;
mod elastic;
mod engine;
mod frame;
mod mixer;
mod priority;
mod probe;
mod prompts;
mod resample;
mod settings;
#[cfg(test)]
mod sound_server;
mod switchboard;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod watch;

use std::sync::mpsc;

use eracall_unit::ports::audio::AudioCommand;
use eracall_unit::ports::transfer::TransferCommand;
pub use settings::{Engine, InbandSettings, Settings};
use switchboard::{Message, Switchboard};

use crate::events::Events;
use crate::threads;

/// The audio ends when this is dropped.
pub struct Handle(mpsc::Sender<Message>);

/// Starts the audio's threads, which check the devices and the engine and then wait.
pub fn spawn(settings: Settings, inband: InbandSettings, events: Events) -> Handle {
    let (messages, inbox) = mpsc::channel();
    let level = settings.realtime_priority;
    let switchboard = Switchboard::new(settings, inband, events, messages.clone());
    threads::spawn("audio", move || {
        priority::try_realtime(level);
        switchboard.run(&inbox);
    });
    Handle(messages)
}

impl Handle {
    /// Never blocks.
    pub fn command(&self, command: AudioCommand) {
        let _ = self.0.send(Message::Audio(command));
    }

    /// Never blocks. Not for [`Engine::Module`], whose transfers are the modem adapter's.
    pub fn transfer(&self, command: TransferCommand) {
        let _ = self.0.send(Message::Transfer(command));
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        let _ = self.0.send(Message::Exit);
    }
}
