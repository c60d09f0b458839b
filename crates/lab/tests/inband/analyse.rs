use std::f32::consts::PI;
use std::io::Cursor;

use audio_codec_algorithms::{encode_alaw, encode_ulaw};
use eracall_inband::*;
use hound::SampleFormat::{Float, Int};
use serde_json::{Value, json};

use crate::{assert_fails, inband, msd, succeeded};

#[track_caller]
fn analyse(file: &[u8]) -> Value {
    serde_json::from_str(&succeeded(inband(&["analyse", "-"], file)).0).unwrap()
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn bit_errors(found: &Value, sent: &Value) -> u64 {
    let digits = |hex: &Value| Vec::from_iter(hex.as_str().unwrap().chars());
    let (found, sent) = (digits(found), digits(sent));
    assert_eq!(found.len(), sent.len());
    let value = |digit: char| digit.to_digit(16).unwrap();
    let pairs = found.into_iter().zip(sent);
    (pairs.map(|(found, sent)| u64::from((value(found) ^ value(sent)).count_ones()))).sum()
}

#[test]
fn every_recording_is_read_and_with_fewer_errors_than_by_the_plain_receiver() {
    let Some(folder) = eracall_corpus::find("inband/vectors") else {
        return;
    };
    let read = |name: &str| std::fs::read(folder.join(name)).unwrap();
    let manifest: Value = serde_json::from_slice(&read("manifest.json")).unwrap();
    let (mut errors, mut plain_errors, mut messages) = (0, 0, 0);
    for vector in list(&manifest["vectors"]) {
        let (name, expected) = (vector["file"].as_str().unwrap(), &vector["expect"]);
        let found = analyse(&read(name));
        if let Some(sent) = expected.get("messages") {
            let mut all = json!({ "messages": sent, "uplink": null, "msd": null });
            // Lost frames have left nothing but zeros of this message's data field.
            if name == "rx_downlink_05.wav" {
                all["messages"][10]["inferred"] = true.into();
            }
            assert_eq!(found, all, "{name}");
            messages += list(sent).len();
            continue;
        }
        let uplink = &found["uplink"];
        assert_eq!(found["messages"], json!([]), "{name}");
        assert_eq!(found["msd"], Value::Null, "{name}");
        assert_eq!(uplink["mode"], vector["mode"], "{name}");
        assert_eq!(uplink["sync_start"], expected["sync_start"], "{name}");
        let (found, sent) = (&uplink["channel_bits_hex"], &expected["channel_bits_hex"]);
        let Some(plain) = vector.get("plain_receiver") else {
            assert_eq!(found, sent, "{name}");
            continue;
        };
        assert_eq!(list(found).len(), list(sent).len(), "{name}");
        for version in 0..list(sent).len() {
            errors += bit_errors(&found[version], &sent[version]);
            plain_errors += plain["bit_errors"][version].as_u64().unwrap();
        }
    }
    println!("{messages} messages; {errors} bit errors, plain receiver {plain_errors}");
    assert!(messages > 0 && errors < plain_errors);
}

/// The uplink and the downlink of a transfer on a line without delay.
fn call() -> [Vec<i16>; 2] {
    let tables = Tables::stand_in();
    let (mut vehicle, mut point) = (Vehicle::new(&tables), AnsweringPoint::new(&tables));
    vehicle.command(VehicleCommand::Load(msd(1)));
    point.command(AnsweringCommand::Request);
    let (mut uplink, mut tracks) = ([0; FRAME_SAMPLES], [Vec::new(), Vec::new()]);
    for _ in 0..160 {
        let downlink = point.process(&uplink).downlink;
        uplink = vehicle.process(&downlink).uplink;
        tracks[0].extend(uplink);
        tracks[1].extend(downlink);
    }
    tracks
}

/// The value at a time in 8 kHz samples, by windowed-sinc interpolation.
fn interpolate(track: &[i16], time: f32) -> f32 {
    if time.fract() == 0.0 {
        return track[time as usize].into();
    }
    let near = (time as usize).saturating_sub(7)..track.len().min(time as usize + 9);
    let weight = |angle: f32| angle.sin() / angle * (angle / 16.0).cos().powi(2);
    (near.map(|index| f32::from(track[index]) * weight(PI * (time - index as f32)))).sum()
}

fn wav(
    tracks: &[Vec<i16>],
    sample_rate: u32,
    (format, bits): (hound::SampleFormat, u16),
) -> Vec<u8> {
    let specification = hound::WavSpec {
        channels: tracks.len() as u16,
        sample_rate,
        bits_per_sample: bits,
        sample_format: format,
    };
    let mut file = Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut file, specification).unwrap();
    for index in 0..tracks[0].len() * sample_rate as usize / 8000 {
        let time = (index as f64 * 8000.0 / f64::from(sample_rate)) as f32;
        for value in tracks
            .iter()
            .map(|track| interpolate(track, time) / 32768.0)
        {
            match format {
                Float => writer.write_sample(value),
                Int => writer.write_sample((value * 2_f32.powi(i32::from(bits) - 1)) as i32),
            }
            .unwrap();
        }
    }
    writer.finalize().unwrap();
    file.into_inner()
}

fn patched(file: &[u8], offset: usize, bytes: &[u8]) -> Vec<u8> {
    [&file[..offset], bytes, &file[offset + bytes.len()..]].concat()
}

#[test]
fn a_call_reads_the_same_in_every_format() {
    let tracks = call();
    let plain = wav(&tracks, 8000, (Int, 16));
    let expected = analyse(&plain);
    assert_eq!(expected["msd"], hex::encode(msd(1).as_bytes()));
    assert_eq!(expected["uplink"]["sync_start"], 59 * FRAME_SAMPLES);
    assert_eq!(list(&expected["messages"]).len(), 8);
    let second = json!({ "name": "START", "sync_start": 3200 });
    assert_eq!(expected["messages"][1], second);

    let eight_bit = wav(&tracks, 8000, (Int, 8));
    let g711 = |format: u8, encode: fn(i16) -> u8| {
        let pairs = tracks[0].iter().zip(&tracks[1]);
        let samples = pairs.flat_map(|(&left, &right)| [encode(left), encode(right)]);
        patched(
            &patched(&eight_bit, 20, &[format]),
            44,
            &Vec::from_iter(samples),
        )
    };
    let twice = [tracks.clone(), tracks.clone()].concat();
    let tagged = [&plain[..36], b"LIST\x03\0\0\0abc\0", &plain[36..]].concat();
    for (name, file) in [
        ("16 kHz", wav(&tracks, 16_000, (Int, 24))),
        ("11.025 kHz", wav(&tracks, 11_025, (Int, 32))),
        ("44.1 kHz", wav(&tracks, 44_100, (Int, 16))),
        ("48 kHz", wav(&tracks, 48_000, (Float, 32))),
        ("each track twice", wav(&twice, 8000, (Int, 16))),
        ("A-law", g711(6, encode_alaw)),
        ("µ-law", g711(7, encode_ulaw)),
        ("8 bits", eight_bit.clone()),
        ("a chunk of odd length", tagged),
        ("no length", patched(&plain, 40, &[0; 4])),
        ("endless", patched(&plain, 40, &[0xff; 4])),
        ("cut within a sample", plain[..plain.len() - 1].into()),
    ] {
        assert_eq!(analyse(&file), expected, "{name}");
    }
}

#[test]
fn a_bad_file_is_refused_with_the_cause() {
    let good = wav(&[vec![0; 100]], 8000, (Int, 16));
    let nothing = json!({ "messages": [], "uplink": null, "msd": null });
    assert_eq!(analyse(&good), nothing);
    for (file, cause) in [
        (Vec::new(), "standard input: the file is empty"),
        (b"ID3 and then an MP3".into(), "this is not a WAV file"),
        (good[..30].into(), "the `fmt ` chunk is cut short"),
        (good[..40].into(), "it has no `data` chunk"),
        (good[..44].into(), "holds no samples"),
        (patched(&good, 20, &[0x31]), "format 0x0031"),
        (patched(&good, 22, &[0]), "no channels"),
        (patched(&good, 24, &[0, 0]), "the sample rate is 0 Hz"),
        (patched(&good, 34, &[0]), "with 0 bits"),
    ] {
        assert_fails(&inband(&["analyse", "-"], &file), cause);
    }
    let missing = inband(&["analyse", "missing.wav"], &[]);
    assert_fails(&missing, "cannot read missing.wav");
}
