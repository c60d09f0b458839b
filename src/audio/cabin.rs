//! What the unit itself plays in the cabin: a prompt, or a recording of the microphone. Pure.

use std::vec;

use eracall_unit::ports::audio::{AudioEvent, Prompt};

use super::device::Condition;
use super::frame::{FRAME_SAMPLES, Frame, SILENCE, frames_in, swing};
use super::prompts::tones;

/// A file that takes longer to read is replaced by tones.
const LONGEST_READ: usize = frames_in(1500);
const RECORDING: usize = frames_in(3000);
/// A recording is more than silence if this many frames swing by this much: about -50 dBFS.
/// Neither a constant offset nor a click at opening does.
const HEARD_FRAMES: usize = 5;
const HEARD_SWING: u16 = 200;

pub struct Cabin {
    activity: Activity,
    /// Silence after each sound, for as long as its end takes to leave the speaker.
    tail_frames: usize,
}

enum Activity {
    Idle,
    Reading {
        prompt: Prompt,
        frames: usize,
    },
    Recording(Vec<Frame>),
    Playing {
        rest: vec::IntoIter<i16>,
        then: AudioEvent,
    },
}

impl Cabin {
    pub fn new(tail_frames: usize) -> Self {
        Self {
            activity: Activity::Idle,
            tail_frames,
        }
    }

    /// The prompt begins once it is [`loaded`](Self::loaded).
    pub fn play(&mut self, prompt: Prompt) {
        self.activity = Activity::Reading { prompt, frames: 0 };
    }

    pub fn loaded(&mut self, loaded: Prompt, sound: Vec<i16>) {
        if matches!(self.activity, Activity::Reading { prompt, .. } if prompt == loaded) {
            self.begin(sound, AudioEvent::Played(loaded));
        }
    }

    pub fn record_and_replay(&mut self) {
        self.activity = Activity::Recording(Vec::with_capacity(RECORDING));
    }

    pub fn wants_speaker(&self) -> bool {
        !matches!(self.activity, Activity::Idle)
    }

    pub fn wants_microphone(&self) -> bool {
        matches!(self.activity, Activity::Recording(_))
    }

    /// The next 20 ms for the speaker. Waits for a device that is opening, not for a failed one.
    pub fn tick(
        &mut self,
        captured: &Frame,
        microphone: &Condition,
        speaker: &Condition,
    ) -> (Frame, Option<AudioEvent>) {
        let mut frame = SILENCE;
        match (&mut self.activity, microphone, speaker) {
            (Activity::Idle, ..)
            | (Activity::Recording(_), Condition::Opening, _)
            | (Activity::Playing { .. }, _, Condition::Opening) => {}
            (Activity::Reading { prompt, frames }, ..) => {
                *frames += 1;
                if *frames > LONGEST_READ {
                    let prompt = *prompt;
                    self.loaded(prompt, tones(prompt));
                }
            }
            (Activity::Recording(frames), Condition::Open(_), _) if frames.len() < RECORDING => {
                frames.push(*captured);
            }
            (Activity::Recording(frames), ..) => {
                let heard = frames
                    .iter()
                    .filter(|frame| swing(frame) >= HEARD_SWING)
                    .count()
                    >= HEARD_FRAMES;
                let sound = frames.concat();
                self.begin(sound, AudioEvent::Replayed { heard });
            }
            (Activity::Playing { rest, .. }, _, Condition::Open(_)) if rest.len() > 0 => {
                frame.fill_with(|| rest.next().unwrap_or(0));
            }
            (&mut Activity::Playing { then, .. }, ..) => {
                self.activity = Activity::Idle;
                return (SILENCE, Some(then));
            }
        }
        (frame, None)
    }

    fn begin(&mut self, mut sound: Vec<i16>, then: AudioEvent) {
        sound.resize(sound.len() + self.tail_frames * FRAME_SAMPLES, 0);
        let rest = sound.into_iter();
        self.activity = Activity::Playing { rest, then };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audio::testing::note;

    const OPEN: Condition = Condition::Open(1);
    const FAILED: Condition = Condition::Failed(String::new());

    /// What is played up to the next event, without the silent frames.
    fn finish(
        cabin: &mut Cabin,
        captured: &Frame,
        devices: &Condition,
    ) -> (Vec<Frame>, AudioEvent) {
        let mut played = Vec::new();
        for _ in 0..frames_in(10_000) {
            match cabin.tick(captured, devices, devices) {
                (_, Some(event)) => return (played, event),
                (SILENCE, None) => {}
                (frame, None) => played.push(frame),
            }
        }
        panic!("the sound never ended");
    }

    #[test]
    fn a_prompt_waits_for_the_speaker_and_replaces_the_one_before() {
        let mut cabin = Cabin::new(2);
        cabin.play(Prompt::Dialling);
        cabin.play(Prompt::Connected);
        cabin.loaded(Prompt::Dialling, vec![1; 160]);
        cabin.loaded(Prompt::Connected, vec![2; 160]);
        let early = cabin.tick(&SILENCE, &OPEN, &Condition::Opening);
        assert_eq!(early, (SILENCE, None));
        let played = AudioEvent::Played(Prompt::Connected);
        assert_eq!(
            finish(&mut cabin, &SILENCE, &OPEN),
            (vec![[2; 160]], played)
        );
        assert!(!cabin.wants_speaker());
    }

    #[test]
    fn a_file_that_never_comes_is_replaced_by_tones() {
        let mut cabin = Cabin::new(2);
        cabin.play(Prompt::Dialling);
        let (played, event) = finish(&mut cabin, &SILENCE, &OPEN);
        assert_eq!(played[0], tones(Prompt::Dialling)[..160]);
        assert_eq!(event, AudioEvent::Played(Prompt::Dialling));
    }

    #[test]
    fn a_recording_is_replayed_and_judged() {
        for (captured, devices, frames, heard) in [
            (note(1000.0), OPEN, RECORDING, true),
            ([900; 160], OPEN, RECORDING, false),
            (note(1000.0), FAILED, 0, false),
        ] {
            let mut cabin = Cabin::new(2);
            cabin.record_and_replay();
            let expected = (vec![captured; frames], AudioEvent::Replayed { heard });
            assert_eq!(finish(&mut cabin, &captured, &devices), expected);
        }
    }
}
