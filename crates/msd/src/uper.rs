//! The few unaligned packed encoding rules (ITU-T X.691) that the MSD needs.

use crate::{DecodeError, EncodeError, MAX_LENGTH};

/// Room for anything in a message.
pub(crate) type Bytes = heapless::Vec<u8, MAX_LENGTH>;

/// Lengths from here on take two bytes, the first bit set.
const LONG_LENGTH: usize = 128;

/// Writes most significant bit first, and remembers if it ran out of room.
#[derive(Default)]
pub(crate) struct Writer {
    bytes: Bytes,
    bit_count: usize,
    overflowed: bool,
}

impl Writer {
    pub fn bit(&mut self, bit: bool) {
        let offset = self.bit_count % 8;
        if offset == 0 {
            self.overflowed |= self.bytes.push(0).is_err();
        }
        if let Some(last) = self.bytes.last_mut() {
            *last |= u8::from(bit) << (7 - offset);
        }
        self.bit_count += 1;
    }

    pub fn unsigned(&mut self, width: u32, value: impl Into<u32>) {
        let value = value.into();
        (0..width)
            .rev()
            .for_each(|bit| self.bit(value >> bit & 1 == 1));
    }

    /// Not two's complement: the distance from the lower bound, -2^(width - 1).
    pub fn signed(&mut self, width: u32, value: impl Into<i32>) {
        let offset = value.into().cast_unsigned().wrapping_add(1 << (width - 1));
        self.unsigned(width, offset);
    }

    pub fn bytes(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.unsigned(8, byte));
    }

    pub fn octet_string(&mut self, bytes: &Bytes) {
        match bytes.len() {
            length @ ..LONG_LENGTH => self.unsigned(8, length as u32),
            length => self.unsigned(16, 0x8000 | length as u32),
        }
        self.bytes(bytes);
    }

    /// The last byte is filled with zero bits.
    pub fn finish(self) -> Result<Bytes, EncodeError> {
        if self.overflowed {
            return Err(EncodeError::TooLong);
        }
        Ok(self.bytes)
    }
}

/// Reads what [`Writer`] writes. Each call names its field, for the error.
pub(crate) struct Reader<'a> {
    bytes: &'a [u8],
    bit_count: usize,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            bit_count: 0,
        }
    }

    pub fn bytes_read(&self) -> usize {
        self.bit_count.div_ceil(8)
    }

    pub fn bit(&mut self, field: &'static str) -> Result<bool, DecodeError> {
        let length = self.bytes.len();
        let byte = self.bytes.get(self.bit_count / 8);
        let byte = byte.ok_or(DecodeError::Truncated { field, length })?;
        let bit = byte >> (7 - self.bit_count % 8) & 1;
        self.bit_count += 1;
        Ok(bit == 1)
    }

    pub fn unsigned(&mut self, width: u32, field: &'static str) -> Result<u32, DecodeError> {
        (0..width).try_fold(0, |value, _| Ok(value << 1 | u32::from(self.bit(field)?)))
    }

    pub fn signed(&mut self, width: u32, field: &'static str) -> Result<i32, DecodeError> {
        let offset = self.unsigned(width, field)?;
        Ok(offset.wrapping_sub(1 << (width - 1)).cast_signed())
    }

    pub fn byte(&mut self, field: &'static str) -> Result<u8, DecodeError> {
        Ok(self.unsigned(8, field)? as u8)
    }

    fn length(&mut self, field: &'static str) -> Result<usize, DecodeError> {
        let length = if !self.bit(field)? {
            self.unsigned(7, field)?
        } else if !self.bit(field)? {
            self.unsigned(14, field)?
        } else {
            // A fragment, of 16 KiB or more.
            return Err(DecodeError::TooLong { field });
        };
        Ok(length as usize)
    }

    pub fn octet_string(&mut self, field: &'static str) -> Result<Bytes, DecodeError> {
        let mut bytes = Bytes::new();
        for _ in 0..self.length(field)? {
            let pushed = bytes.push(self.byte(field)?);
            pushed.map_err(|_| DecodeError::TooLong { field })?;
        }
        Ok(bytes)
    }

    /// Reads a length at a byte boundary and ends the data there. Returns their total length.
    pub fn limit_to_length(&mut self) -> Result<usize, DecodeError> {
        let announced = self.length("length field")?;
        let present = self.bytes.len() - self.bytes_read();
        let limited = self.bytes.get(..self.bytes_read() + announced);
        self.bytes = limited.ok_or(DecodeError::ShorterThanAnnounced { announced, present })?;
        Ok(self.bytes.len())
    }

    /// Skips the index of an enumeration's value beyond its extension marker.
    pub fn skip_extension_value(&mut self, field: &'static str) -> Result<(), DecodeError> {
        if self.bit(field)? {
            self.octet_string(field).map(drop)
        } else {
            self.unsigned(6, field).map(drop)
        }
    }

    /// Skips what a later edition has added to a sequence.
    pub fn skip_additions(&mut self, field: &'static str) -> Result<(), DecodeError> {
        let defined = if self.bit(field)? {
            self.length(field)?
        } else {
            self.unsigned(6, field)? as usize + 1
        };
        let present = (0..defined).try_fold(0, |sum, _| {
            self.bit(field).map(|present| sum + usize::from(present))
        })?;
        (0..present).try_for_each(|_| self.octet_string(field).map(drop))
    }
}
