use super::*;
use crate::tables::Conventions;

fn random_msd(random: &mut fastrand::Rng) -> Msd {
    Msd::from(core::array::from_fn(|_| random.u8(..)))
}

/// Soft bits of the first versions, with this share of them flipped.
fn received(msd: &Msd, tables: &Tables, versions: usize, errors: f32) -> Vec<[f32; VERSION_BITS]> {
    let mut random = fastrand::Rng::with_seed(1);
    let codeword = Codeword::new(msd, tables);
    let mut soft_bit = |version, index| {
        let bit = codeword.bit(tables, version, index) ^ (random.f32() < errors);
        if bit { 2.0 } else { -2.0 }
    };
    (0..versions)
        .map(|version| core::array::from_fn(|index| soft_bit(version, index)))
        .collect()
}

#[test]
fn the_block_divides_by_the_generator() {
    let tables = Tables::stand_in();
    let block = scrambled_block(&random_msd(&mut fastrand::Rng::with_seed(2)), &tables);
    let exponents = [28, 26, 24, 23, 18, 17, 16, 15, 14, 11, 8, 4, 3, 0];
    let mut bits: Vec<u8> = (block.iter().zip(tables.scrambling()))
        .map(|(bit, mask)| bit ^ mask)
        .collect();
    for index in 0..MSD_BITS {
        let leading = bits[index];
        for exponent in exponents {
            bits[index + CRC_BITS - exponent] ^= leading;
        }
    }
    assert_eq!(bits, [0; BLOCK_BITS]);
}

#[test]
fn more_versions_mend_more_errors() {
    let tables = Tables::stand_in();
    let msd = random_msd(&mut fastrand::Rng::with_seed(3));
    for (versions, errors) in [(1, 0.004), (2, 0.08), (4, 0.17), (8, 0.25)] {
        let soft_bits = received(&msd, &tables, versions, errors);
        assert_eq!(decode(&soft_bits, &tables), Some(msd), "{versions}");
    }
    assert_eq!(decode(&received(&msd, &tables, 1, 0.08), &tables), None);
}

#[test]
fn silence_and_noise_are_no_msd() {
    let tables = Tables::stand_in();
    let msd = random_msd(&mut fastrand::Rng::with_seed(4));
    assert_eq!(decode(&[[0.0; VERSION_BITS]], &tables), None);
    assert_eq!(decode(&received(&msd, &tables, 8, 0.5), &tables), None);
}

#[test]
fn every_set_of_conventions_fills_the_coded_buffer_and_decodes() {
    let msd = random_msd(&mut fastrand::Rng::with_seed(5));
    let stand_in = Tables::stand_in();
    let mut usable = 0;
    for conventions in Conventions::all() {
        let mut places = Vec::new();
        for (encoder, (input, parity)) in Stream::ENCODERS.into_iter().enumerate() {
            let steps = |first| first..BLOCK_BITS + TAIL_STEPS;
            places.extend(steps(encoder * BLOCK_BITS).map(|step| conventions.place(input, step)));
            places.extend(steps(0).map(|step| conventions.place(parity, step)));
        }
        places.sort_unstable();
        assert!(places.into_iter().eq(0..CODED_BITS), "{conventions}");

        if let Ok(tables) = stand_in.with_conventions(conventions) {
            let soft_bits = received(&msd, &tables, 8, 0.1);
            assert_eq!(decode(&soft_bits, &tables), Some(msd), "{conventions}");
            usable += 1;
        }
    }
    assert!(usable >= 16);
}
