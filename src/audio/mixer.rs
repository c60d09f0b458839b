//! Who hears what. Pure: one call for each 20 ms.

use std::collections::VecDeque;

use eracall_inband::{MUTE_LOOKAHEAD_FRAMES, ModemDetector};
use eracall_unit::ports::audio::Route;

use super::frame::{Frame, Outgoing, SILENCE};

/// The levels that leave the sound as it is: the defaults of GOST 33465 table 34.
const NEUTRAL_MICROPHONE_LEVEL: u8 = 8;
const NEUTRAL_SPEAKER_LEVEL: u8 = 6;
/// Level 0 is quiet and not silent: no setting may leave a call without a voice.
const DECIBELS_A_LEVEL: f32 = 2.0;

pub struct Mixer {
    route: Route,
    microphone_gain: f32,
    speaker_gain: f32,
    detector: ModemDetector,
    /// The far end is heard this late, so that a modem signal is known before it is played.
    look_ahead: VecDeque<Frame>,
    microphone_cut: bool,
}

pub struct Inputs<'a> {
    pub downlink: &'a Frame,
    pub microphone: &'a Frame,
    pub prompt: &'a Frame,
    /// What the modem sends, while it transmits.
    pub modem: Option<Frame>,
}

pub struct Outputs {
    pub uplink: Outgoing,
    pub speaker: Frame,
}

impl Mixer {
    pub fn new() -> Self {
        Self {
            route: Route::Closed,
            microphone_gain: 1.0,
            speaker_gain: 1.0,
            detector: ModemDetector::new(),
            look_ahead: [SILENCE; MUTE_LOOKAHEAD_FRAMES].into(),
            microphone_cut: false,
        }
    }

    pub fn route(&self) -> Route {
        self.route
    }

    pub fn set_route(&mut self, route: Route) {
        self.route = route;
        if route == Route::Closed {
            self.detector = ModemDetector::new();
            self.look_ahead = [SILENCE; MUTE_LOOKAHEAD_FRAMES].into();
            self.microphone_cut = false;
        }
    }

    pub fn set_levels(&mut self, microphone: u8, speaker: u8) {
        let gain = |level: u8, neutral: u8| {
            10f32.powf((f32::from(level) - f32::from(neutral)) * DECIBELS_A_LEVEL / 20.0)
        };
        self.microphone_gain = gain(microphone, NEUTRAL_MICROPHONE_LEVEL);
        self.speaker_gain = gain(speaker, NEUTRAL_SPEAKER_LEVEL);
    }

    pub fn mix(&mut self, inputs: Inputs) -> Outputs {
        let voice = self.route == Route::Voice;
        let transmitting = inputs.modem.is_some();
        let modem_heard = self.detector.process(inputs.downlink);
        // A transfer lasts until the far end's acknowledgements are over. Its signals alone cut no
        // microphone: a far end that asks in vain must still hear the occupants.
        self.microphone_cut = transmitting || (self.microphone_cut && modem_heard);

        let samples = match inputs.modem {
            Some(signal) => signal,
            None if voice && !self.microphone_cut => inputs
                .microphone
                .map(|sample| (f32::from(sample) * self.microphone_gain) as i16),
            None => SILENCE,
        };

        let audible = voice && !modem_heard && !transmitting;
        self.look_ahead
            .push_back(if audible { *inputs.downlink } else { SILENCE });
        let far_end = self.look_ahead.pop_front().filter(|_| audible);
        let far_end = far_end.unwrap_or(SILENCE);
        Outputs {
            uplink: Outgoing {
                samples,
                exact: transmitting,
            },
            speaker: std::array::from_fn(|index| {
                let sum = f32::from(far_end[index]) + f32::from(inputs.prompt[index]);
                (sum * self.speaker_gain) as i16
            }),
        }
    }
}
