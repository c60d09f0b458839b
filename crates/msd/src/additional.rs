//! The optional block at the end of a message: any bytes, and an OID that says what they are.

use core::fmt;

use crate::uper::{Bytes, Reader, Writer};
use crate::{DecodeError, EncodeError};

/// Set in every byte of an arc but its last.
const MORE: u8 = 0x80;

/// A relative object identifier. Unlike in an absolute one, the first two arcs are not merged.
#[derive(Clone, PartialEq, Eq)]
pub struct Oid(Bytes);

impl Oid {
    fn new(arcs: &[u32]) -> Result<Self, EncodeError> {
        if arcs.is_empty() {
            return Err(EncodeError::EmptyOid);
        }
        let mut writer = Writer::default();
        for arc in arcs {
            for digit in (0..=arc.checked_ilog(128).unwrap_or(0)).rev() {
                writer.bit(digit > 0);
                writer.unsigned(7, arc >> (7 * digit));
            }
        }
        writer.finish().map(Self)
    }

    fn from_wire(bytes: Bytes) -> Result<Self, DecodeError> {
        let oid = Self(bytes);
        let complete = oid.0.last().is_some_and(|last| last & MORE == 0);
        let well_formed = complete && oid.checked_arcs().all(|arc| arc.is_some());
        well_formed.then_some(oid).ok_or(DecodeError::MalformedOid)
    }

    /// The numbers between the dots.
    pub fn arcs(&self) -> impl Iterator<Item = u32> {
        self.checked_arcs().flatten()
    }

    fn checked_arcs(&self) -> impl Iterator<Item = Option<u32>> {
        let arcs = self.0.split_inclusive(|byte| byte & MORE == 0);
        arcs.map(|digits| match digits {
            [MORE, ..] => None,
            _ => digits.iter().try_fold(0_u32, |arc, digit| {
                Some(arc.checked_mul(128)? | u32::from(digit & !MORE))
            }),
        })
    }
}

impl fmt::Display for Oid {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.arcs().enumerate().try_for_each(|(index, arc)| {
            let dot = if index == 0 { "" } else { "." };
            write!(formatter, "{dot}{arc}")
        })
    }
}

impl fmt::Debug for Oid {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Oid({self})")
    }
}

/// Data that the MSD only carries.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct AdditionalData {
    oid: Oid,
    data: Bytes,
}

impl AdditionalData {
    /// `data` under the OID with these arcs.
    pub fn new(arcs: &[u32], data: &[u8]) -> Result<Self, EncodeError> {
        Ok(Self {
            oid: Oid::new(arcs)?,
            data: Bytes::from_slice(data).map_err(|_| EncodeError::TooLong)?,
        })
    }

    /// For an OID whose arcs are all under 128, and so are their own encoding.
    pub(crate) fn with_short_arcs(arcs: [u8; 3], data: Bytes) -> Self {
        let oid = Oid(Bytes::from_array(arcs));
        Self { oid, data }
    }

    /// What kind of data they are.
    pub fn oid(&self) -> &Oid {
        &self.oid
    }

    /// The data themselves.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    pub(crate) fn write(&self, writer: &mut Writer) {
        writer.octet_string(&self.oid.0);
        writer.octet_string(&self.data);
    }

    pub(crate) fn read(reader: &mut Reader) -> Result<Self, DecodeError> {
        Ok(Self {
            oid: Oid::from_wire(reader.octet_string("OID")?)?,
            data: reader.octet_string("additional data")?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_arc_is_a_base_128_number_of_its_own() {
        let oid = Oid::new(&[1, 0, 128, u32::MAX]).unwrap();
        assert_eq!(oid.0, [1, 0, 0x81, 0, 0x8f, 0xff, 0xff, 0xff, 0x7f]);
        assert_eq!(oid.to_string(), "1.0.128.4294967295");
    }

    #[test]
    fn an_empty_cut_padded_or_huge_oid_is_refused() {
        for bytes in [
            &[][..],
            &[1, 0x81],
            &[0x80, 1],
            &[0x90, 0x80, 0x80, 0x80, 0],
        ] {
            let oid = Oid::from_wire(Bytes::from_slice(bytes).unwrap());
            assert_eq!(oid, Err(DecodeError::MalformedOid));
        }
    }
}
