//! Any bytes as an MSD.

use eracall_msd::{
    CrashKind, CrashSeverity, EraData, Location, LocationDelta, MAX_LENGTH, Msd, Version,
};

/// What decodes does so from its own bytes alone, and survives being encoded again.
pub fn check(input: &[u8]) {
    let (msd, length) = match Msd::decode_prefix(input) {
        Ok(decoded) => decoded,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    assert_eq!(Msd::decode(&input[..length]).as_ref(), Ok(&msd));
    assert!(Msd::decode(&input[..length - 1]).is_err());
    assert_eq!(msd.vin.to_string().len(), 17);

    let sent = msd.encode_best_effort();
    assert!((1..=MAX_LENGTH).contains(&sent.len()));
    let (again, taken) = Msd::decode_prefix(&sent.filled()).unwrap();
    assert_eq!(taken, sent.len());
    assert_eq!((again.timestamp, again.vin), (msd.timestamp, msd.vin));
    if let Ok(exact) = msd.encode() {
        assert!(exact.len() <= length, "the encoder's form is the shortest");
        assert_eq!(Msd::decode(&exact).as_ref(), Ok(&msd));
    }

    if let Some(Ok(era)) = msd.additional_data.and_then(|data| data.era()) {
        let again = era.to_additional_data(msd.version).era();
        assert_eq!(again, Some(Ok(era)));
    }
}

/// Each version, bare and with all that is optional.
pub fn seeds() -> Vec<Vec<u8>> {
    let era = EraData {
        crash_severity: Some(CrashSeverity::from_asi15(2.15)),
        crash: [(CrashKind::Front, true)].into_iter().collect(),
        ..EraData::default()
    };
    let messages = [Version::V1, Version::V2, Version::V3].map(|version| {
        let bare = Msd {
            version,
            ..Msd::default()
        };
        let full = Msd {
            location: Location::from_degrees(55.752, 37.6175),
            recent_location_n1: Some(LocationDelta::default()),
            number_of_passengers: Some(2),
            additional_data: Some(era.to_additional_data(version)),
            ..bare.clone()
        };
        [bare, full].map(|msd| msd.encode_best_effort().to_vec())
    });
    messages.concat()
}
