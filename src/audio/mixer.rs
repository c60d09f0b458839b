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

        // The far end's signals cut no microphone: one that asks in vain must hear the occupants.
        let samples = match inputs.modem {
            Some(signal) => signal,
            None if voice => inputs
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

#[cfg(test)]
mod tests {
    use eracall_inband::{Msd, Tables, Vehicle, VehicleCommand, VehicleEvent};

    use super::*;
    use crate::audio::frame::{FRAME_SAMPLES, RATE, frames_in};
    use crate::audio::testing::{Operator, amplitude, note};

    fn mix(mixer: &mut Mixer, downlink: &Frame, prompt: &Frame) -> Outputs {
        let microphone = &note(650.0);
        mixer.mix(Inputs {
            downlink,
            microphone,
            prompt,
            modem: None,
        })
    }

    /// The amplitudes of the occupant, the operator and a prompt, as they come out.
    fn levels(mixer: &mut Mixer) -> [i32; 3] {
        let outputs = (0..20).map(|_| mix(mixer, &note(1500.0), &note(2500.0).map(|x| x / 8)));
        let outputs = outputs.collect::<Vec<_>>().pop().unwrap();
        [
            (outputs.uplink.samples, 650.0),
            (outputs.speaker, 1500.0),
            (outputs.speaker, 2500.0),
        ]
        .map(|(frame, hertz)| (amplitude(&frame, hertz, RATE) / 50.0).round() as i32 * 50)
    }

    #[test]
    fn only_the_voice_route_joins_the_cabin_to_the_line() {
        for (route, voices) in [(Route::Closed, 0), (Route::Data, 0), (Route::Voice, 10_000)] {
            let mut mixer = Mixer::new();
            mixer.set_route(route);
            assert_eq!(levels(&mut mixer), [voices, voices, 1250], "{route:?}");
        }
    }

    #[test]
    fn a_level_is_two_decibels_and_none_is_silent() {
        let mut mixer = Mixer::new();
        mixer.set_route(Route::Voice);
        mixer.set_levels(10, 3);
        assert_eq!(levels(&mut mixer), [15_850, 5000, 650]);
        mixer.set_levels(0, 0);
        assert_eq!(levels(&mut mixer), [1600, 2500, 300]);
    }

    #[test]
    fn a_loud_sound_clips_and_does_not_wrap() {
        let mut mixer = Mixer::new();
        mixer.set_levels(10, 10);
        let speaker = mix(&mut mixer, &SILENCE, &[30_000; FRAME_SAMPLES]).speaker;
        assert_eq!(speaker, [i16::MAX; FRAME_SAMPLES]);
    }

    /// The route stays at voice throughout, as if the unit were too slow to change it.
    #[test]
    fn a_transfer_in_mid_conversation_is_neither_heard_nor_disturbed() {
        for offset in [0, 1, 53, 80, 159] {
            let mut vehicle = Vehicle::new(Tables::stand_in());
            vehicle.command(VehicleCommand::Load(Msd::new(b"help").unwrap()));
            let (mut mixer, mut operator) = (Mixer::new(), Operator::new());
            mixer.set_route(Route::Voice);
            let mut line = VecDeque::from(vec![0; FRAME_SAMPLES + offset]);
            let (mut in_transfer, mut acknowledged) = (false, false);
            for frame in 0..frames_in(12_000) {
                if frame == 20 {
                    operator.request();
                }
                let downlink = std::array::from_fn(|_| line.pop_front().unwrap());
                let modem = vehicle.process(&downlink);
                match modem.event {
                    Some(VehicleEvent::Started(_)) => in_transfer = true,
                    Some(VehicleEvent::LinkAck) => in_transfer = false,
                    Some(VehicleEvent::AlAck(_)) => acknowledged = true,
                    _ => {}
                }
                let outputs = mixer.mix(Inputs {
                    downlink: &downlink,
                    microphone: &note(650.0),
                    prompt: &SILENCE,
                    modem: modem.transmitting.then_some(modem.uplink),
                });
                assert_eq!(outputs.speaker, SILENCE, "offset {offset}, frame {frame}");
                if in_transfer {
                    assert_eq!(outputs.uplink.samples, modem.uplink, "frame {frame}");
                }
                line.extend(operator.process(&outputs.uplink.samples).unwrap_or(SILENCE));
            }
            assert!(acknowledged, "offset {offset}");
            assert_eq!(levels(&mut mixer), [10_000, 10_000, 1250]);
        }
    }

    #[test]
    fn a_far_end_that_asks_in_vain_still_hears_the_occupants() {
        let (mut mixer, mut operator) = (Mixer::new(), Operator::new());
        mixer.set_route(Route::Voice);
        operator.request();
        for _ in 0..frames_in(3000) {
            let outputs = mix(&mut mixer, &operator.process(&SILENCE).unwrap(), &SILENCE);
            assert_eq!(
                (outputs.uplink.samples, outputs.speaker),
                (note(650.0), SILENCE)
            );
        }
    }
}
