//! The checksums of appendices D and E.

use crc::{CRC_8_NRSC_5, CRC_16_IBM_3740, Crc, Table};

static HEADER: Crc<u8> = Crc::<u8>::new(&CRC_8_NRSC_5);
// Sixteen bytes a step, for 8 kB of table: this is most of the work of decoding.
static DATA: Crc<u16, Table<16>> = Crc::<u16, Table<16>>::new(&CRC_16_IBM_3740);

/// The CRC-8 of a packet's header (`HCS`).
pub fn header_checksum(bytes: &[u8]) -> u8 {
    HEADER.checksum(bytes)
}

/// The CRC-16 of a packet's data (`SFRCS`) or of a whole object (`WOS`).
pub fn checksum(bytes: &[u8]) -> u16 {
    DATA.checksum(bytes)
}

/// [`checksum`] of data that comes in pieces.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Checksum(u16);

impl Checksum {
    /// The checksum of no data.
    pub fn new() -> Self {
        Self(CRC_16_IBM_3740.init)
    }

    /// Goes on from an earlier [`value`](Self::value).
    pub fn resume(value: u16) -> Self {
        Self(value)
    }

    /// Takes the next piece.
    pub fn update(&mut self, bytes: &[u8]) {
        let mut digest = DATA.digest_with_initial(self.0);
        digest.update(bytes);
        self.0 = digest.finalize();
    }

    /// The checksum of the pieces so far.
    pub fn value(&self) -> u16 {
        self.0
    }
}

impl Default for Checksum {
    fn default() -> Self {
        Self::new()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_check_values_of_the_standard() {
        assert_eq!(header_checksum(b"123456789"), 0xf7);
        assert_eq!(checksum(b"123456789"), 0x29b1);

        let mut first = Checksum::new();
        first.update(b"1234");
        let mut second = Checksum::resume(first.value());
        second.update(b"56789");
        assert_eq!(second.value(), 0x29b1);
    }
}
