//! The RS-485 port: `EGTS_RAW_DATA` to a peripheral, and Modbus RTU registers as teledata sensors.

mod port;
mod register;
mod settings;
#[cfg(test)]
mod tests;

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use eracall_unit::Event;
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::vehicle::{Rs485Format, VehicleEvent};
use port::Port;
use register::Register;
pub use settings::Rs485Settings;
use tokio::sync::mpsc::error::TrySendError;
use tokio::sync::{mpsc, watch};
use tokio::time::{Instant, sleep_until};

use super::checks::{Check, Checks};
use super::sensor::Gauge;
use crate::events::Events;
use crate::threads;

/// More raw data than this are refused while the bus is busy.
const MOST_WAITING: usize = 16;
/// One lost answer is noise on the bus; this many in a row are a fault.
const MISSES_FOR_FAULT: u32 = 3;

/// The port's thread ends when this is dropped.
pub struct Bus {
    format: watch::Sender<Option<Rs485Format>>,
    raw_data: mpsc::Sender<(u16, Vec<u8>)>,
    events: Events,
}

impl Bus {
    pub fn spawn(settings: Rs485Settings, events: Events) -> Self {
        let (format, formats) = watch::channel(None);
        let (raw_data, queue) = mpsc::channel(MOST_WAITING);
        if let Some(path) = settings.port.clone() {
            let master = Master::new(path, settings, &events);
            // Draining and closing a tty block, so the port has a runtime of its own.
            threads::spawn(
                "rs485",
                move || match tokio::runtime::Builder::new_current_thread()
                    .enable_all()
                    .build()
                {
                    Ok(runtime) => runtime.block_on(master.run(formats, queue)),
                    Err(error) => drop(master.port_failed(&error)),
                },
            );
        }
        Self {
            format,
            raw_data,
            events,
        }
    }

    pub fn configure(&self, format: Rs485Format) {
        self.format.send_replace(Some(format));
    }

    pub fn pass_on(&self, address: u16, data: Vec<u8>) {
        let refusal = match self.raw_data.try_send((address, data)) {
            Ok(()) => return,
            Err(TrySendError::Full(_)) => "the RS-485 port is busy",
            Err(TrySendError::Closed(_)) => "there is no RS-485 port",
        };
        answer(&self.events, address, Err(refusal.into()));
    }
}

fn answer(events: &Events, address: u16, answer: Result<Vec<u8>, String>) {
    events.send(Event::Vehicle(VehicleEvent::RawData { address, answer }));
}

struct Master {
    path: PathBuf,
    answer_time: Duration,
    interval: Duration,
    polled: Vec<Polled>,
    check: Check,
    events: Events,
    /// `None` until it is next needed, after a failure or a change of format.
    port: Option<Port>,
}

struct Polled {
    register: Register,
    gauge: Gauge,
    check: Check,
    misses: u32,
}

impl Master {
    fn new(path: PathBuf, settings: Rs485Settings, events: &Events) -> Self {
        let checks = Checks::new(events);
        // First, so that a dead port is named before the registers behind it.
        let check = checks.add(Component::Rs485);
        let polled = |register: Register| Polled {
            gauge: Gauge::new(register.sensor, register.deadband),
            check: checks.add(Component::Rs485),
            misses: 0,
            register,
        };
        Self {
            path,
            answer_time: Duration::from_millis(settings.answer_ms.into()),
            interval: Duration::from_millis(settings.interval_ms.into()),
            polled: settings.registers.into_iter().map(polled).collect(),
            check,
            events: events.clone(),
            port: None,
        }
    }

    /// Raw data wait for one register at most, never for a whole round.
    async fn run(
        mut self,
        mut formats: watch::Receiver<Option<Rs485Format>>,
        mut raw_data: mpsc::Receiver<(u16, Vec<u8>)>,
    ) {
        if formats.changed().await.is_err() {
            return;
        }
        let (mut next, mut due) = (0, Instant::now());
        loop {
            let Some(format) = *formats.borrow_and_update() else {
                return;
            };
            let has_work = self.port.is_none() || !self.polled.is_empty();
            tokio::select! {
                biased;
                changed = formats.changed() => match changed {
                    Ok(()) => (self.port, due) = (None, Instant::now()),
                    Err(_) => return,
                },
                Some((address, data)) = raw_data.recv() => {
                    let exchanged = self.with_port(format, async |port| port.exchange(&data).await);
                    let exchanged = exchanged.await;
                    answer(&self.events, address, exchanged);
                }
                () = sleep_until(due), if has_work => {
                    next = self.poll(format, next).await;
                    if next == 0 {
                        due = Instant::now() + self.interval;
                    }
                }
            }
        }
    }

    /// Reads one register, or with none only opens the port. Gives the next, 0 after the last.
    async fn poll(&mut self, format: Rs485Format, index: usize) -> usize {
        let register = self.polled.get(index).map(|polled| polled.register.clone());
        let read = self.with_port(format, async |port| match &register {
            Some(register) => port.read(register).await.map(Some),
            None => Ok(None),
        });
        let Ok(Some(value)) = read.await else {
            for polled in &mut self.polled {
                polled.gauge.withdraw(&self.events);
            }
            return 0;
        };
        self.polled[index].note(value, &self.events);
        (index + 1) % self.polled.len()
    }

    async fn with_port<T>(
        &mut self,
        format: Rs485Format,
        work: impl AsyncFnOnce(&mut Port) -> io::Result<T>,
    ) -> Result<T, String> {
        let open = || Port::open(&self.path, format, self.answer_time);
        let port = self.port.take().map_or_else(open, Ok);
        let mut port = port.map_err(|error| self.port_failed(&error))?;
        let outcome = work(&mut port).await;
        let outcome = outcome.map_err(|error| self.port_failed(&error))?;
        self.port = Some(port);
        self.check.report(Health::Sound);
        Ok(outcome)
    }

    /// Reports the fault, and gives its cause.
    fn port_failed(&self, error: &io::Error) -> String {
        let cause = format!("the RS-485 port {}: {error}", self.path.display());
        let advice = "check rs485.port, and that the service may open it";
        self.check.report(Health::fault(&cause, advice));
        cause
    }
}

impl Polled {
    fn note(&mut self, value: anyhow::Result<f64>, events: &Events) {
        match value {
            Ok(value) => {
                self.misses = 0;
                self.gauge.update(value, events);
                self.check.report(Health::Sound);
            }
            Err(_) if self.misses + 1 < MISSES_FOR_FAULT => self.misses += 1,
            Err(error) => {
                self.gauge.withdraw(events);
                self.check.report(Health::fault(
                format!("{}: {error:#}", self.register),
                "check the wiring, [[rs485.registers]], and the parameters UNIT_RS485_BAUD_RATE, \
                 UNIT_RS485_PARITY and UNIT_RS485_STOP_BITS",
            ));
            }
        }
    }
}
