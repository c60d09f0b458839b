//! One input line, on a thread of its own: a stuck expander cannot hold up the SOS button.

use std::thread;
use std::time::Duration;

use anyhow::Result;
use eracall_unit::Event;
use eracall_unit::ports::health::Health;
use eracall_unit::ports::vehicle::VehicleEvent;
use gpiocdev::Request;
use gpiocdev::line::{self, EdgeDetection, EdgeKind, Value};
use nix::time::{ClockId, clock_gettime};

use super::debounce::Debouncer;
use super::wiring::{Bias, InputName, InputWire};
use super::{CONSUMER, RECHECK, RETRY, fault};
use crate::events::Events;
use crate::threads;
use crate::vehicle::checks::{Check, Checks};
use crate::vehicle::leash::Collar;

/// A line that has no interrupt is read this often.
const POLL: Duration = Duration::from_millis(20);

pub struct Input {
    name: InputName,
    wire: InputWire,
    check: Check,
    events: Events,
}

impl Input {
    pub fn new(name: InputName, wire: InputWire, checks: &Checks, events: &Events) -> Self {
        Self {
            name,
            wire,
            check: checks.add(name.role().1),
            events: events.clone(),
        }
    }

    pub fn spawn(self, collar: Collar) {
        threads::spawn(&format!("input-{}", self.name), move || {
            let mut reported = None;
            collar.repeat(RETRY, || {
                if let Err(error) = self.follow(&collar, &mut reported) {
                    (self.check).report(fault(&self.name.key(), &self.wire.line, &error));
                }
            });
        });
    }

    /// Returns when the line fails or the leash is dropped.
    fn follow(&self, collar: &Collar, reported: &mut Option<bool>) -> Result<()> {
        let (request, has_edges) = self.request()?;
        let mut debouncer = Debouncer::new(Duration::from_millis(self.wire.debounce_ms.into()));
        let mut wait = Duration::ZERO;
        while collar.is_held() {
            let (level, at) = if !has_edges {
                thread::sleep(wait.min(POLL));
                read(&request)?
            } else if wait_for_edge(&request, wait)? {
                let edge = request.read_edge_event()?;
                (
                    edge.kind == EdgeKind::Rising,
                    Duration::from_nanos(edge.timestamp_ns),
                )
            } else {
                read(&request)?
            };
            if let Some(active) = debouncer.observe(level, at) {
                self.check.report(Health::Sound);
                if reported.replace(active) != Some(active) {
                    let event = VehicleEvent::Input(self.name.role().0, active);
                    self.events.send(Event::Vehicle(event));
                }
            }
            let now = now()?;
            wait = (debouncer.deadline()).map_or(RECHECK, |due| due.saturating_sub(now));
        }
        Ok(())
    }

    /// With edges, if the chip has an interrupt for the line.
    fn request(&self) -> Result<(Request, bool)> {
        let (chip, offset) = self.wire.line.locate()?;
        let mut builder = Request::builder();
        builder.on_chip(chip).with_consumer(CONSUMER);
        builder.with_line(offset).as_input();
        builder.with_bias(match self.wire.bias {
            Bias::AsIs => None,
            Bias::PullUp => Some(line::Bias::PullUp),
            Bias::PullDown => Some(line::Bias::PullDown),
            Bias::Disabled => Some(line::Bias::Disabled),
        });
        if self.wire.active_low {
            builder.as_active_low();
        }
        if let Ok(request) = builder
            .with_edge_detection(EdgeDetection::BothEdges)
            .request()
        {
            return Ok((request, true));
        }
        let request = builder.with_edge_detection(None).request()?;
        tracing::info!("{} has no interrupt, so it is polled", self.name.key());
        Ok((request, false))
    }
}

/// A signal, or the thaw after a suspend, only ends the wait early.
fn wait_for_edge(request: &Request, wait: Duration) -> Result<bool> {
    Ok(request
        .wait_edge_event(wait)
        .or_else(|_| request.has_edge_event())?)
}

fn read(request: &Request) -> Result<(bool, Duration)> {
    let at = now()?;
    Ok((request.lone_value()? == Value::Active, at))
}

/// On the clock of the kernel's edge events.
fn now() -> Result<Duration> {
    Ok(clock_gettime(ClockId::CLOCK_MONOTONIC)?.into())
}
