//! The adapters of the devices.

use eracall_unit::ports::transfer::TransferCommand;

use crate::config::Config;
use crate::events::Events;
use crate::{accelerometer, audio, gnss, link, modem, update, vehicle};

pub struct Devices {
    pub modem: modem::Handle,
    pub accelerometer: accelerometer::Handle,
    pub audio: audio::Handle,
    pub vehicle: vehicle::Handle,
    pub link: link::Handle,
    pub update: update::Handle,
    module_sends_msd: bool,
}

impl Devices {
    /// None of them waits for its device, and none can fail.
    pub fn start(config: &Config, events: &Events) -> Self {
        let config = config.clone();
        gnss::spawn(config.gnss, events.clone());
        let module_sends_msd = config.inband.engine == audio::Engine::Module;
        Self {
            module_sends_msd,
            modem: modem::spawn(config.modem, module_sends_msd, events.clone()),
            accelerometer: accelerometer::spawn(config.accelerometer, config.crash, events.clone()),
            audio: audio::spawn(config.audio, config.inband, events.clone()),
            vehicle: vehicle::spawn(config.vehicle, config.rs485, events.clone()),
            link: link::spawn(&config.platform, events.clone()),
            update: update::spawn(config.update, &config.store.directory, events.clone()),
        }
    }

    pub fn transfer(&self, command: TransferCommand) {
        if self.module_sends_msd {
            self.modem.transfer(command);
        } else {
            self.audio.transfer(command);
        }
    }
}
