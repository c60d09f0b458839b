use clap::ValueEnum;

use super::*;

fn clean() -> Settings {
    Settings {
        codec: Codec::Clean,
        ..Settings::default()
    }
}

/// Two seconds of a signal after the line.
fn carried(settings: &Settings, signal: impl Fn(usize) -> i16) -> Vec<i16> {
    let mut line = Line::new(settings, 1);
    let frame = |number| std::array::from_fn(|index| signal(number * FRAME_SAMPLES + index));
    (0..100)
        .flat_map(|number| line.carry(&frame(number)))
        .collect()
}

fn level(samples: &[i16]) -> f64 {
    let energy: f64 = samples
        .iter()
        .map(|&sample| f64::from(sample).powi(2))
        .sum();
    (energy / samples.len() as f64).sqrt()
}

#[test]
fn every_codec_has_one_name_and_carries_a_tone_in_its_own_way() {
    let mut outputs = Vec::new();
    for &codec in Codec::value_variants() {
        assert_eq!(Codec::from_str(&codec.to_string(), false), Ok(codec));
        let tone = |index| (8000.0 * (index as f32 * 0.4).sin()) as i16;
        let output = carried(&Settings { codec, ..clean() }, tone);
        assert!((4000.0..7000.0).contains(&level(&output)), "{codec}");
        assert!(!outputs.contains(&output), "{codec}");
        outputs.push(output);
    }
}

#[test]
fn level_polarity_and_delay_are_exact() {
    let settings = Settings {
        gain_db: 20.0,
        inverted: true,
        delay: Duration::from_micros(375),
        ..clean()
    };
    let output = carried(&settings, |index| [1, 2, 4000][index % 3]);
    assert_eq!(output[..6], [0, 0, 0, -10, -20, -32767]);
}

#[test]
fn the_level_can_change_during_the_call() {
    let mut settings = clean();
    (settings.gain_db, settings.gain_from) = (-20.0, FRAME_TIME);
    assert_eq!(carried(&settings, |_| 100)[159..161], [100, 10]);
}

#[test]
fn an_analogue_stretch_keeps_the_telephone_band_and_splits_a_pulse() {
    let mut settings = clean();
    settings.analogue = true;
    let gain = |hertz: f32| {
        let tone = |index| (14_142.0 * (index as f32 * hertz / 1273.24).sin()) as i16;
        level(&carried(&settings, tone)) / 10_000.0
    };
    assert!(gain(50.0) < 0.25 && gain(3900.0) < 0.1 && (0.9..1.15).contains(&gain(1500.0)));
    let pulse = carried(&settings, |index| if index == 0 { 1000 } else { 0 });
    assert!(pulse[11..13].iter().all(|half| (500..800).contains(half)));
}

#[test]
fn noise_and_echo_have_their_levels() {
    let mut settings = clean();
    settings.echo_db = Some(-20.0);
    let echo = Line::new(&settings, 1).carry_with_echo(&[5; _], &[1000; _]);
    assert_eq!(echo, [105; _]);
    settings.noise_dbfs = Some(-40.0);
    assert!((level(&carried(&settings, |_| 0)) - 327.7).abs() < 10.0);
}

#[test]
fn frames_are_lost_at_random_and_in_a_gap() {
    let lost = |settings: &Settings| -> Vec<usize> {
        let output = carried(settings, |_| 1);
        (0..100)
            .filter(|frame| output[frame * FRAME_SAMPLES] == 0)
            .collect()
    };
    let mut settings = clean();
    settings.gap = Some(Gap {
        at: 10 * FRAME_TIME,
        length: 3 * FRAME_TIME,
    });
    assert_eq!(lost(&settings), [10, 11, 12]);
    settings.erasures = 0.3;
    assert!((20..45).contains(&lost(&settings).len()));
}

#[test]
fn slips_move_the_timing_to_and_fro() {
    let mut settings = clean();
    settings.slips = Some(Slips {
        every: 10 * FRAME_TIME,
        samples: 7,
    });
    let output = carried(&settings, |index| index as i16);
    let mut lags: Vec<_> = (0..)
        .zip(output)
        .skip(80)
        .step_by(FRAME_SAMPLES)
        .map(|(index, sample)| index - sample)
        .collect();
    lags.dedup();
    assert_eq!(lags[..4], [0, 7, 0, 7]);
}

#[test]
fn a_share_is_a_fraction_or_a_percentage() {
    assert_eq!(parse_share("0.03"), Ok(0.03));
    assert_eq!(parse_share("0,03"), Ok(0.03));
    assert_eq!(parse_share("3 %"), Ok(0.03));
    for text in ["3", "-0.1", "NaN", "", "101%"] {
        assert!(parse_share(text).is_err(), "{text}");
    }
}
