//! Sound in the cabin, kept within the time for which the car radio is muted (C10).

use std::time::Duration;

use crate::context::Context;
use crate::parameters::{RADIO_MUTE_DELAY, RADIO_UNMUTE_DELAY};
use crate::ports::Action;
use crate::ports::audio::{AudioCommand, Prompt, Route};
use crate::ports::vehicle::{OutputLine, VehicleCommand};
use crate::timer::Timer;

/// No prompt is this long, so the radio comes back even if the audio has died.
const PROMPT_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Debug, Clone, Copy, Default, PartialEq)]
enum Radio {
    #[default]
    Playing,
    Fading,
    Muted,
    Returning,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Cabin {
    radio: Radio,
    route: Route,
    waiting: Option<Prompt>,
    playing: Option<Prompt>,
}

impl Cabin {
    /// Plays the prompt once the radio is quiet, in place of any other.
    pub fn say(&mut self, prompt: Prompt) {
        self.waiting = Some(prompt);
    }

    pub fn played(&mut self, context: &mut Context, prompt: Prompt) {
        if self.playing == Some(prompt) {
            self.playing = None;
            context.timers.stop(Timer::Prompt);
        }
    }

    pub fn prompt_overdue(&mut self) {
        self.playing = None;
    }

    pub fn radio_delay_over(&mut self, context: &mut Context) {
        if self.radio == Radio::Returning {
            self.radio = Radio::Playing;
            drive_mute_line(context, false);
        } else {
            self.radio = Radio::Muted;
        }
    }

    /// Brings the radio, the route and the prompt in line with what the unit is doing.
    pub fn update(&mut self, context: &mut Context, route: Route, in_dialogue: bool) {
        let speaking = self.waiting.or(self.playing).is_some();
        self.update_radio(context, in_dialogue || speaking || route != Route::Closed);

        let quiet = self.radio == Radio::Muted;
        // The modem needs no quiet cabin, so the delay never holds up the MSD.
        let route = match route {
            Route::Voice if !quiet => Route::Data,
            route => route,
        };
        if std::mem::replace(&mut self.route, route) != route {
            context.audio(AudioCommand::Route(route));
        }
        if let Some(prompt) = self.waiting.take_if(|_| quiet) {
            self.playing = Some(prompt);
            context.audio(AudioCommand::Play(prompt));
            context.start(Timer::Prompt, PROMPT_TIMEOUT);
        }
    }

    fn update_radio(&mut self, context: &mut Context, needs_quiet: bool) {
        let (radio, delay) = match (self.radio, needs_quiet) {
            (Radio::Playing, true) => {
                drive_mute_line(context, true);
                (Radio::Fading, context.parameters.get(RADIO_MUTE_DELAY))
            }
            (Radio::Returning, true) => (Radio::Fading, Duration::ZERO),
            (Radio::Fading | Radio::Muted, false) => {
                (Radio::Returning, context.parameters.get(RADIO_UNMUTE_DELAY))
            }
            _ => return,
        };
        self.radio = radio;
        if delay.is_zero() {
            context.timers.stop(Timer::RadioMute);
            self.radio_delay_over(context);
        } else {
            context.start(Timer::RadioMute, delay);
        }
    }
}

fn drive_mute_line(context: &mut Context, active: bool) {
    let command = VehicleCommand::Output(OutputLine::RadioMute, active);
    context.act(Action::Vehicle(command));
}
