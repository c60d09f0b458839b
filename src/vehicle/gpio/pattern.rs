//! How the indicator's two lamps show each [`Indication`]: `[vehicle.patterns]`. Pure.

use std::ops::RangeInclusive;
use std::time::Duration;

use eracall_unit::ports::vehicle::Indication;
use serde::{Deserialize, Serialize};

const STEP_MS: RangeInclusive<u64> = 20..=60_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, strum::Display, strum::EnumString)]
#[strum(serialize_all = "lowercase", ascii_case_insensitive)]
pub enum Light {
    Off,
    Red,
    Green,
    Both,
}

/// Written as one steady light, or as steps that repeat: `red 500, off 500`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Pattern {
    Steady(Light),
    Cycle(Vec<(Light, Duration)>),
}

impl Pattern {
    /// The light at this time from the pattern's start, and how much longer it lasts.
    pub fn at(&self, elapsed: Duration) -> (Light, Option<Duration>) {
        let steps = match self {
            Self::Steady(light) => return (*light, None),
            Self::Cycle(steps) => steps,
        };
        let cycle: Duration = steps.iter().map(|(_, length)| length).sum();
        let mut rest = Duration::from_nanos((elapsed.as_nanos() % cycle.as_nanos()) as u64);
        for &(light, length) in steps {
            if rest < length {
                return (light, Some(length - rest));
            }
            rest -= length;
        }
        unreachable!("the rest is shorter than the cycle")
    }

    fn cycle(steps: &[(Light, u64)]) -> Self {
        let step = |&(light, milliseconds)| (light, Duration::from_millis(milliseconds));
        Self::Cycle(steps.iter().map(step).collect())
    }
}

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        if let Ok(light) = text.trim().parse() {
            return Ok(Self::Steady(light));
        }
        let step = |step: &str| {
            let (light, length) = step.trim().split_once(char::is_whitespace)?;
            let length = length.trim().parse().ok().filter(|ms| STEP_MS.contains(ms));
            Some((light.parse().ok()?, length?))
        };
        let steps: Option<Vec<_>> = text.split(',').map(step).collect();
        steps.map(|steps| Self::cycle(&steps)).ok_or_else(|| {
            format!(
                "{text:?} is no pattern: use red, green, both or off, alone or in steps of {} to \
                 {} ms such as \"red 500, off 500\"",
                STEP_MS.start(),
                STEP_MS.end()
            )
        })
    }
}

impl From<Pattern> for String {
    fn from(pattern: Pattern) -> Self {
        let step = |(light, length): &(Light, Duration)| format!("{light} {}", length.as_millis());
        match pattern {
            Pattern::Steady(light) => light.to_string(),
            Pattern::Cycle(steps) => steps.iter().map(step).collect::<Vec<_>>().join(", "),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Patterns {
    ready: Pattern,
    fault: Pattern,
    dialling: Pattern,
    sending_data: Pattern,
    voice: Pattern,
    call_impossible: Pattern,
    test: Pattern,
    service_station: Pattern,
}

/// The red lamp alone tells them apart, for a panel that has no other.
impl Default for Patterns {
    fn default() -> Self {
        use Light::{Both, Green, Off, Red};
        Self {
            ready: Pattern::Steady(Green),
            fault: Pattern::Steady(Red),
            dialling: Pattern::cycle(&[(Red, 500), (Off, 500)]),
            sending_data: Pattern::cycle(&[(Red, 170), (Off, 170)]),
            voice: Pattern::cycle(&[(Both, 1800), (Off, 200)]),
            call_impossible: Pattern::cycle(&[(Red, 200), (Off, 200), (Red, 200), (Off, 1400)]),
            test: Pattern::cycle(&[(Red, 1500), (Green, 1500)]),
            service_station: Pattern::cycle(&[(Red, 200), (Green, 2800)]),
        }
    }
}

impl Patterns {
    pub(super) fn of(&self, indication: Indication) -> &Pattern {
        match indication {
            Indication::Off => &Pattern::Steady(Light::Off),
            Indication::LampCheck => &Pattern::Steady(Light::Both),
            Indication::Ready => &self.ready,
            Indication::Fault => &self.fault,
            Indication::Dialling => &self.dialling,
            Indication::SendingData => &self.sending_data,
            Indication::Voice => &self.voice,
            Indication::CallImpossible => &self.call_impossible,
            Indication::Test => &self.test,
            Indication::ServiceStation => &self.service_station,
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use strum::IntoEnumIterator as _;

    use super::*;

    #[test]
    fn a_cycle_repeats_without_drift() {
        let pattern = Pattern::try_from("Red 100,  off\t900".to_owned()).unwrap();
        let ms = Duration::from_millis;
        assert_eq!(pattern.at(ms(0)), (Light::Red, Some(ms(100))));
        assert_eq!(pattern.at(ms(100)), (Light::Off, Some(ms(900))));
        assert_eq!(pattern.at(ms(86_400_030)), (Light::Red, Some(ms(70))));
    }

    #[test]
    fn every_state_can_be_told_apart_even_on_the_red_lamp_alone() {
        let patterns = Patterns::default();
        let red_lamp = |indication| -> Vec<bool> {
            let light = |tick| {
                patterns
                    .of(indication)
                    .at(Duration::from_millis(50) * tick)
                    .0
            };
            (0..120)
                .map(|tick| matches!(light(tick), Light::Red | Light::Both))
                .collect()
        };
        let states = Indication::iter()
            .filter(|state| !matches!(state, Indication::Off | Indication::LampCheck));
        assert_eq!(states.map(red_lamp).collect::<HashSet<_>>().len(), 8);
    }
}
