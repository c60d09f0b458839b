//! Little-endian fields in and out of byte strings.

use super::Error;

/// The bytes that are still to be read. Each method gives `None` if too few are left.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reader<'a>(pub &'a [u8]);

impl<'a> Reader<'a> {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Option<&'a [u8; N]> {
        let (array, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(array)
    }

    #[inline]
    pub fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        let (taken, rest) = self.0.split_at_checked(length)?;
        self.0 = rest;
        Some(taken)
    }

    #[inline]
    pub fn rest(&mut self) -> &'a [u8] {
        std::mem::take(&mut self.0)
    }

    #[inline]
    pub fn u8(&mut self) -> Option<u8> {
        self.array().map(|&[byte]| byte)
    }

    #[inline]
    pub fn u16(&mut self) -> Option<u16> {
        self.array().copied().map(u16::from_le_bytes)
    }

    #[inline]
    pub fn i16(&mut self) -> Option<i16> {
        self.u16().map(u16::cast_signed)
    }

    #[inline]
    pub fn u24(&mut self) -> Option<u32> {
        self.array()
            .map(|&[low, middle, high]| u32::from_le_bytes([low, middle, high, 0]))
    }

    #[inline]
    pub fn u32(&mut self) -> Option<u32> {
        self.array().copied().map(u32::from_le_bytes)
    }

    /// A string, without the zero that ends it.
    pub fn string(&mut self) -> Option<&'a [u8]> {
        let string = self.take(self.0.iter().position(|&byte| byte == 0)?)?;
        self.u8()?;
        Some(string)
    }

    /// Bytes that follow their two-byte length.
    #[inline]
    pub fn counted(&mut self) -> Option<&'a [u8]> {
        let length = self.u16()?;
        self.take(length.into())
    }

    /// A field that is there only if `present`.
    #[inline]
    pub fn optional<T>(
        &mut self,
        present: bool,
        read: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<Option<T>> {
        if present {
            read(self).map(Some)
        } else {
            Some(None)
        }
    }

    /// Up to eight fields, one for each bit that is set in `mask`.
    #[inline]
    pub fn masked<T: Copy>(
        &mut self,
        mut mask: u8,
        read: impl Fn(&mut Self) -> Option<T>,
    ) -> Option<[Option<T>; 8]> {
        let mut fields = [None; 8];
        while mask != 0 {
            fields[mask.trailing_zeros() as usize] = Some(read(self)?);
            mask &= mask - 1;
        }
        Some(fields)
    }
}

/// Appends fields. An `Option` that is `None` appends nothing.
pub(super) trait Writer {
    fn bytes<'a>(&mut self, bytes: impl Into<Option<&'a [u8]>>);

    fn u8(&mut self, value: impl Into<Option<u8>>) {
        self.bytes(value.into().as_slice());
    }

    fn u16(&mut self, value: impl Into<Option<u16>>) {
        self.array(value.into().map(u16::to_le_bytes));
    }

    fn u32(&mut self, value: impl Into<Option<u32>>) {
        self.array(value.into().map(u32::to_le_bytes));
    }

    fn array<const N: usize>(&mut self, value: Option<[u8; N]>) {
        self.bytes(value.as_slice().as_flattened());
    }

    fn u24(&mut self, field: &'static str, value: impl Into<Option<u32>>) -> Result<(), Error> {
        if let Some(value) = value.into() {
            self.bytes(&within(field, value, 0xff_ffff)?.to_le_bytes()[..3]);
        }
        Ok(())
    }

    fn string<'a>(&mut self, string: impl Into<Option<&'a [u8]>>) -> Result<(), Error> {
        if let Some(string) = string.into() {
            if string.contains(&0) {
                return Err(Error::Inconsistent("a string holds a zero byte"));
            }
            self.bytes(string);
            self.u8(0);
        }
        Ok(())
    }

    fn counted(&mut self, field: &'static str, bytes: &[u8]) -> Result<(), Error> {
        self.u16(length(field, bytes.len(), u16::MAX)?);
        self.bytes(bytes);
        Ok(())
    }
}

impl Writer for Vec<u8> {
    fn bytes<'a>(&mut self, bytes: impl Into<Option<&'a [u8]>>) {
        self.extend_from_slice(bytes.into().unwrap_or_default());
    }
}

#[inline]
pub(super) fn bit(byte: u8, index: u8) -> bool {
    byte >> index & 1 == 1
}

/// A byte of flags, given from bit 0 upwards.
pub(super) fn flags<const N: usize>(bits: [bool; N]) -> u8 {
    (bits.into_iter().rev()).fold(0, |byte, bit| byte << 1 | u8::from(bit))
}

/// The value, if it fits its field.
pub(super) fn within<T: Copy + Into<u32>>(
    field: &'static str,
    value: T,
    maximum: T,
) -> Result<T, Error> {
    let maximum = maximum.into();
    (value.into() <= maximum)
        .then_some(value)
        .ok_or(Error::OutOfRange { field, maximum })
}

/// A length or count in the type of its field, if it fits.
pub(super) fn length<T: Copy + Into<u32> + TryFrom<usize>>(
    field: &'static str,
    length: usize,
    maximum: T,
) -> Result<T, Error> {
    let error = Error::OutOfRange {
        field,
        maximum: maximum.into(),
    };
    within(field, T::try_from(length).map_err(|_| error)?, maximum)
}
