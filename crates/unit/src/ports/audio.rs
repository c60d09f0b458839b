//! The cabin's microphone and speaker, and their path to the line.

/// What the audio is to do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AudioCommand {
    /// Connect the devices this way.
    Route(Route),
    /// Play this in the cabin, in place of any prompt that is playing.
    Play(Prompt),
    /// `UNIT_MIC_LEVEL` and `UNIT_SPK_LEVEL`, 0 to 10. Sent at start and on change.
    Levels {
        /// Of the microphone.
        microphone: u8,
        /// Of the speaker.
        speaker: u8,
    },
    /// Record the microphone for a few seconds and play that back (S11).
    RecordAndReplay,
    /// Check the devices that are not in use, and report their health.
    SelfTest,
    /// Report [`AudioEvent::FarEndHeard`] once, when the line next carries sound from the far end.
    /// [`Route::Closed`] ends the wait.
    ProbeLine,
}

/// How the cabin and the line are connected.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Route {
    /// No call. A prompt opens the speaker for as long as it lasts.
    #[default]
    Closed,
    /// Only the in-band modem is on the line, and only prompts are in the cabin (C12).
    Data,
    /// The occupants and the far end hear each other, except while modem signals are on the line.
    Voice,
}

/// What the audio did.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AudioEvent {
    /// This prompt is over, or could not be played. Not sent for one that was replaced.
    Played(Prompt),
    /// [`AudioCommand::RecordAndReplay`] is over.
    Replayed {
        /// The microphone gave more than silence.
        heard: bool,
    },
    /// The answer to [`AudioCommand::ProbeLine`]. A silent line gets none.
    FarEndHeard,
}

/// What the occupants are told (C11, S10). The name is that of its WAV file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumIter)]
#[strum(serialize_all = "kebab-case")]
pub enum Prompt {
    /// The emergency services are being called.
    Dialling,
    /// The vehicle's data are being sent.
    SendingData,
    /// The occupants can speak.
    Connected,
    /// No call could be made.
    CallImpossible,
    /// The call was cancelled.
    Cancelled,
    /// Press the service button if the indicator is lit.
    TestIndicator,
    /// A sound; press the service button if it was heard.
    TestSpeaker,
    /// Say something after this prompt.
    TestMicrophone,
    /// Press the service button if the replay was heard.
    TestReplay,
    /// Switch the ignition off and on again.
    TestIgnition,
    /// The test call is being made.
    TestCalling,
    /// The test found no fault and its result was delivered.
    TestPassed,
    /// The test found a fault, or its result was not delivered.
    TestFailed,
    /// A test is not possible now.
    TestRefused,
    /// The first configuration has succeeded.
    Configured,
    /// The first configuration has failed.
    ConfigurationFailed,
}
