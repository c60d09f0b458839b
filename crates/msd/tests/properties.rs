//! Seeded random messages and bytes. The published vectors are checked by `eracall-lab`'s tests.

use eracall_msd::*;
use fastrand::Rng;

fn flags<F: Flag>(random: &mut Rng) -> Flags<F> {
    let mut flags = Flags::default();
    for &flag in F::ALL {
        if random.bool() {
            flags.set(flag, random.bool());
        }
    }
    flags
}

fn version(random: &mut Rng) -> Version {
    [Version::V1, Version::V2, Version::V3][random.usize(..3)]
}

/// Each field is mostly in range, so that about a third of these can be encoded.
fn message(random: &mut Rng) -> Msd {
    let mut delta = || {
        (random.u8(..8) > 0).then(|| LocationDelta {
            latitude: random.i16(-520..520),
            longitude: random.i16(-520..520),
        })
    };
    let (recent_location_n1, recent_location_n2) = (delta(), delta());
    let arcs = [random.u32(..200), random.u32(..)];
    let data = vec![random.u8(..); random.usize(..120)];
    Msd {
        version: version(random),
        message_identifier: random.u8(..),
        automatic_activation: random.bool(),
        test_call: random.bool(),
        position_can_be_trusted: random.bool(),
        vehicle_type: VehicleType::try_from(random.u8(..24)).ok(),
        vin: Vin::UNKNOWN,
        propulsion: Propulsion::from_bits_truncate(random.u8(..)),
        timestamp: random.u32(..),
        location: Location {
            latitude: Milliarcseconds(random.i32(-330_000_000..330_000_000)),
            longitude: Milliarcseconds(random.i32(-660_000_000..660_000_000)),
        },
        direction: Direction(random.u8(..190)),
        recent_location_n1,
        recent_location_n2,
        number_of_passengers: random.bool().then(|| random.u8(..)),
        additional_data: AdditionalData::new(&arcs[..random.usize(..3)], &data).ok(),
    }
}

#[test]
fn what_is_encoded_decodes_to_the_same_with_or_without_filler() {
    let mut random = Rng::with_seed(1);
    let mut encodable = 0;
    for _ in 0..2000 {
        let msd = message(&mut random);
        let Ok(bytes) = msd.encode() else { continue };
        encodable += 1;
        assert_eq!(bytes, msd.encode_best_effort());
        assert!(Msd::decode(&bytes[..random.usize(..bytes.len())]).is_err());
        assert_eq!(Msd::decode(&bytes).as_ref(), Ok(&msd));
        assert_eq!(Msd::decode_prefix(&bytes.filled()), Ok((msd, bytes.len())));
    }
    assert!((400..1600).contains(&encodable), "{encodable}");
}

#[test]
fn best_effort_always_gives_a_valid_message_that_keeps_what_is_sound() {
    let mut random = Rng::with_seed(2);
    for _ in 0..2000 {
        let msd = message(&mut random);
        let sent = Msd::decode(&msd.encode_best_effort()).unwrap();
        assert!(sent.encode().is_ok());
        assert_eq!(sent.timestamp, msd.timestamp);
        let vehicle_type = msd.vehicle_type.unwrap_or(VehicleType::Other);
        assert_eq!(sent.vehicle_type, Some(vehicle_type));
        if msd.location.is_known() {
            assert_eq!(sent.location, msd.location);
        } else {
            assert_eq!(sent.location, Location::UNKNOWN);
            assert!(!sent.position_can_be_trusted);
        }
    }
}

#[test]
fn era_data_survive_under_both_oids() {
    let mut random = Rng::with_seed(3);
    for _ in 0..500 {
        let systems = [CoordinateSystem::Wgs84, CoordinateSystem::Pz90];
        let era = EraData {
            crash_severity: CrashSeverity::new(random.u16(..3000)),
            diagnostics: flags(&mut random),
            crash: flags(&mut random),
            coordinate_system: systems[random.usize(..2)],
        };
        let additional = era.to_additional_data(version(&mut random));
        assert_eq!(additional.era(), Some(Ok(era)));
    }
}

#[test]
fn damaged_bytes_are_refused_or_read_within_their_length() {
    let mut random = Rng::with_seed(4);
    for _ in 0..5000 {
        let mut bytes = message(&mut random).encode_best_effort().to_vec();
        for _ in 0..random.usize(1..4) {
            let index = random.usize(..bytes.len());
            bytes[index] ^= 1 << random.u8(..8);
        }
        if let Ok((msd, length)) = Msd::decode_prefix(&bytes) {
            assert_eq!(Msd::decode(&bytes[..length]), Ok(msd));
        }
    }
}
