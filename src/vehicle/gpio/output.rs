//! The output lines and the indicator's lamps, on one thread.

use std::collections::BTreeMap;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use anyhow::Result;
use embedded_hal::digital::{OutputPin, PinState};
use eracall_unit::ports::health::{Component, Health};
use eracall_unit::ports::vehicle::{Indication, OutputLine};
use linux_embedded_hal::CdevPin;
use linux_embedded_hal::gpio_cdev::{Chip, LineRequestFlags};

use super::pattern::{Light, Patterns};
use super::wiring::{Line, OutputName, OutputWire};
use super::{CONSUMER, RECHECK, RETRY, fault};
use crate::threads;
use crate::vehicle::checks::{Check, Checks};

/// The process may end right after [`Outputs`] is dropped, so the drop waits this long at most.
const LONGEST_RELEASE: Duration = Duration::from_millis(500);

/// Dropping this leaves the lamps dark and the radio playing, and ends the thread.
pub struct Outputs(Sender<Order>);

enum Order {
    Drive(OutputLine, bool),
    Indicate(Indication),
    /// The sender is dropped once the lines are released.
    Release(Sender<()>),
}

impl Outputs {
    pub fn spawn(
        wires: BTreeMap<OutputName, OutputWire>,
        patterns: Patterns,
        checks: &Checks,
    ) -> Self {
        let (orders, inbox) = mpsc::channel();
        if !wires.is_empty() {
            let panel = Panel::new(wires, patterns, checks, request);
            threads::spawn("outputs", move || panel.run(&inbox));
        }
        Self(orders)
    }

    pub fn drive(&self, line: OutputLine, active: bool) {
        let _ = self.0.send(Order::Drive(line, active));
    }

    pub fn indicate(&self, indication: Indication) {
        let _ = self.0.send(Order::Indicate(indication));
    }
}

impl Drop for Outputs {
    fn drop(&mut self) {
        let (done, released) = mpsc::channel();
        drop(self.0.send(Order::Release(done)));
        let _ = released.recv_timeout(LONGEST_RELEASE);
    }
}

/// The line starts at its level, so it never glitches.
fn request(line: &Line, level: PinState) -> Result<CdevPin> {
    let (chip, offset) = line.locate()?;
    let line = Chip::new(chip)?.get_line(offset)?;
    let level = u8::from(level == PinState::High);
    Ok(CdevPin::new(line.request(
        LineRequestFlags::OUTPUT,
        level,
        CONSUMER,
    )?)?)
}

struct Panel<Pin, Request> {
    outputs: Vec<Output<Pin>>,
    request: Request,
    patterns: Patterns,
    indication: Indication,
    indicating_since: Instant,
}

struct Output<Pin> {
    name: OutputName,
    wire: OutputWire,
    check: Check,
    active: bool,
    pin: Option<Pin>,
}

impl<Pin: OutputPin, Request: Fn(&Line, PinState) -> Result<Pin>> Panel<Pin, Request> {
    fn new(
        wires: BTreeMap<OutputName, OutputWire>,
        patterns: Patterns,
        checks: &Checks,
        request: Request,
    ) -> Self {
        let output = |(name, wire): (OutputName, _)| Output {
            name,
            wire,
            check: checks.add(
                name.line()
                    .map_or(Component::Indicator, |_| Component::Gpio),
            ),
            // A restart of the daemon must not cost the receiver its fix, nor the module its call.
            active: matches!(name, OutputName::GnssPower | OutputName::ModemPower),
            pin: None,
        };
        Self {
            outputs: wires.into_iter().map(output).collect(),
            request,
            patterns,
            indication: Indication::Off,
            indicating_since: Instant::now(),
        }
    }

    fn run(mut self, orders: &Receiver<Order>) {
        let _done = loop {
            match orders.recv_timeout(self.update(Instant::now())) {
                Ok(Order::Drive(line, active)) => self.drive(line, active),
                Ok(Order::Indicate(indication)) => self.indicate(indication, Instant::now()),
                Ok(Order::Release(done)) => break done,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
        };
        // Many chips keep a line's level after it is released.
        self.indicate(Indication::Off, Instant::now());
        self.drive(OutputLine::RadioMute, false);
        self.drive(OutputLine::ModemReset, false);
        self.drive(OutputLine::ModemPower, true);
        self.update(Instant::now());
        self.outputs.clear();
    }

    fn drive(&mut self, line: OutputLine, active: bool) {
        let mut outputs = self.outputs.iter_mut();
        if let Some(output) = outputs.find(|output| output.name.line() == Some(line)) {
            output.active = active;
        }
    }

    fn indicate(&mut self, indication: Indication, now: Instant) {
        if indication != self.indication {
            (self.indication, self.indicating_since) = (indication, now);
        }
    }

    /// Gives each line its level, and tells how soon to do so again.
    fn update(&mut self, now: Instant) -> Duration {
        let pattern = self.patterns.of(self.indication);
        let (light, next_step) = pattern.at(now.saturating_duration_since(self.indicating_since));
        let mut wait = next_step.unwrap_or(RECHECK);
        for output in &mut self.outputs {
            output.active = match output.name {
                OutputName::IndicatorRed => matches!(light, Light::Red | Light::Both),
                OutputName::IndicatorGreen => matches!(light, Light::Green | Light::Both),
                _ => output.active,
            };
            let health = output.update(&self.request).map_or_else(
                |error| {
                    wait = wait.min(RETRY);
                    fault(&output.name.key(), &output.wire.line, &error)
                },
                |()| Health::Sound,
            );
            output.check.report(health);
        }
        wait
    }
}

impl<Pin: OutputPin> Output<Pin> {
    /// Sets the level even if it is unchanged, which finds a chip that has gone or been reset.
    /// A line that fails is released, to be requested afresh.
    fn update(&mut self, request: impl Fn(&Line, PinState) -> Result<Pin>) -> Result<()> {
        let level = PinState::from(self.active != self.wire.active_low);
        let still_works = self
            .pin
            .as_mut()
            .is_some_and(|pin| pin.set_state(level).is_ok());
        if !still_works {
            self.pin = None;
            self.pin = Some(request(&self.wire.line, level)?);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;
    use std::rc::Rc;

    use anyhow::Context as _;
    use embedded_hal::digital::{ErrorKind, ErrorType};
    use eracall_unit::Event;

    use super::*;
    use crate::events::{self, Inbox};
    use crate::testing::pending;
    use crate::vehicle::Settings;

    /// The levels of a chip's lines by name, or `None` while it is unplugged.
    type Levels = Rc<RefCell<Option<BTreeMap<String, PinState>>>>;

    struct Probe(Levels, String);

    impl ErrorType for Probe {
        type Error = ErrorKind;
    }

    impl OutputPin for Probe {
        fn set_low(&mut self) -> Result<(), ErrorKind> {
            self.set_state(PinState::Low)
        }

        fn set_high(&mut self) -> Result<(), ErrorKind> {
            self.set_state(PinState::High)
        }

        fn set_state(&mut self, level: PinState) -> Result<(), ErrorKind> {
            let mut levels = self.0.borrow_mut();
            levels
                .as_mut()
                .ok_or(ErrorKind::Other)?
                .insert(self.1.clone(), level);
            Ok(())
        }
    }

    type Request = Box<dyn Fn(&Line, PinState) -> Result<Probe>>;

    fn panel() -> (Panel<Probe, Request>, Levels, Inbox) {
        panel_of(
            "[outputs]
            indicator_red.line = 'red'
            indicator_green.line = 'green'
            gnss_power.line = 'gnss'
            radio_mute = { line = 'radio', active_low = true }
            pin3.line = 'pin3'",
        )
    }

    fn panel_of(wiring: &str) -> (Panel<Probe, Request>, Levels, Inbox) {
        let settings: Settings = toml::from_str(wiring).unwrap();
        let levels = Levels::new(Some(BTreeMap::new()).into());
        let chip = levels.clone();
        let request: Request = Box::new(move |line, level| {
            let mut pin = Probe(chip.clone(), line.to_string());
            pin.set_state(level).ok().context("no chip")?;
            Ok(pin)
        });
        let (events, inbox) = events::channel();
        let checks = Checks::new(&events);
        (
            Panel::new(settings.outputs, settings.patterns, &checks, request),
            levels,
            inbox,
        )
    }

    fn high(levels: &Levels) -> Vec<String> {
        let levels = levels.borrow().clone().unwrap().into_iter();
        levels
            .filter_map(|(name, level)| (level == PinState::High).then_some(name))
            .collect()
    }

    #[test]
    fn lines_follow_their_orders_and_lamps_their_pattern() {
        let (mut panel, levels, _) = panel();
        let (start, ms) = (Instant::now(), Duration::from_millis);
        assert_eq!(panel.update(start), RECHECK);
        assert_eq!(high(&levels), ["gnss", "radio"]);

        panel.drive(OutputLine::RadioMute, true);
        panel.drive(OutputLine::Pin(3), true);
        panel.drive(OutputLine::Pin(4), true);
        panel.indicate(Indication::Dialling, start);
        assert_eq!(panel.update(start), ms(500));
        assert_eq!(high(&levels), ["gnss", "pin3", "red"]);

        panel.indicate(Indication::Dialling, start + ms(600));
        assert_eq!(panel.update(start + ms(600)), ms(400));
        assert_eq!(high(&levels), ["gnss", "pin3"]);
    }

    #[test]
    fn the_module_runs_at_the_start_and_after_a_stop_in_mid_reset() {
        let wiring = "outputs = { modem_reset.line = 'reset', modem_power.line = 'power' }";
        let (mut panel, levels, _) = panel_of(wiring);
        panel.update(Instant::now());
        assert_eq!(high(&levels), ["power"]);

        panel.drive(OutputLine::ModemReset, true);
        panel.drive(OutputLine::ModemPower, false);
        panel.update(Instant::now());
        assert_eq!(high(&levels), ["reset"]);

        let (orders, inbox) = mpsc::channel();
        orders.send(Order::Release(mpsc::channel().0)).unwrap();
        panel.run(&inbox);
        assert_eq!(high(&levels), ["power"]);
    }

    #[test]
    fn a_chip_that_comes_back_is_given_the_levels_that_it_missed() {
        let (mut panel, levels, mut inbox) = panel();
        let now = Instant::now();
        panel.update(now);
        pending(&mut inbox);

        levels.replace(None);
        panel.indicate(Indication::Ready, now);
        assert_eq!(panel.update(now), RETRY);
        let told = pending(&mut inbox);
        let is_fault = |event: &Event| matches!(event, Event::Health(_, Health::Fault(_)));
        assert!(told.len() == 2 && told.iter().all(is_fault), "{told:?}");

        levels.replace(Some(BTreeMap::new()));
        assert_eq!(panel.update(now), RECHECK);
        assert_eq!(high(&levels), ["gnss", "green", "radio"]);
        let told = pending(&mut inbox);
        for component in [Component::Gpio, Component::Indicator] {
            assert!(told.contains(&Event::Health(component, Health::Sound)));
        }
    }

    #[test]
    fn the_end_leaves_the_lamps_dark_and_the_radio_playing() {
        let (panel, levels, _) = panel();
        let (orders, inbox) = mpsc::channel();
        let outputs = Outputs(orders);
        outputs.drive(OutputLine::RadioMute, true);
        outputs.indicate(Indication::LampCheck);
        drop(outputs);
        panel.run(&inbox);
        assert_eq!(high(&levels), ["gnss", "radio"]);
    }
}
