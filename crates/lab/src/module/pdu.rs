//! SMS with 8-bit user data (3GPP TS 23.040).

use jiff::Timestamp;

const WHOLE_BYTES: usize = 140;
/// What is left beside a concatenation header.
const PART_BYTES: usize = 134;
const MORE_MESSAGES_ABSENT: u8 = 0x04;
const HAS_HEADER: u8 = 0x40;
const EIGHT_BIT_DATA: u8 = 0x04;
const INTERNATIONAL: u8 = 0x91;
const UNKNOWN_PLAN: u8 = 0x81;

/// An SMS-SUBMIT.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Submit {
    pub number: String,
    pub part: Option<Part>,
    pub data: Vec<u8>,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) struct Part {
    pub reference: u16,
    pub total: u8,
    pub place: u8,
}

impl Submit {
    /// `pdu` begins with the service centre's address, as `+CMGS` takes it.
    pub fn parse(mut pdu: &[u8]) -> Option<Self> {
        counted(&mut pdu)?;
        let &[flags, _reference, digits, plan] = pdu.split_off(..4)? else {
            return None;
        };
        let address = pdu.split_off(..usize::from(digits).div_ceil(2))?;
        let mut number = String::from(if plan == INTERNATIONAL { "+" } else { "" });
        let nibbles = address.iter().flat_map(|byte| [byte & 0xf, byte >> 4]);
        for nibble in nibbles.take(digits.into()) {
            number.push(char::from_digit(nibble.into(), 10)?);
        }
        let coding = pdu.split_off(..2)?[1];
        let validity = [0, 7, 1, 7][usize::from(flags >> 3 & 3)];
        pdu.split_off(..validity)?;
        if flags & 3 != 1 || coding & EIGHT_BIT_DATA == 0 {
            return None;
        }
        let mut data = counted(&mut pdu)?;
        let part = match flags & HAS_HEADER {
            0 => None,
            _ => Part::find(counted(&mut data)?),
        };
        let data = data.into();
        Some(Self { number, part, data })
    }
}

impl Part {
    fn find(mut header: &[u8]) -> Option<Self> {
        loop {
            let (reference, total, place) = match (header.split_off_first()?, counted(&mut header)?)
            {
                (0, &[low, total, place]) => ([0, low], total, place),
                (8, &[high, low, total, place]) => ([high, low], total, place),
                _ => continue,
            };
            return Some(Self {
                reference: u16::from_be_bytes(reference),
                total,
                place,
            });
        }
    }
}

/// Takes a length and that many bytes.
fn counted<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = *bytes.split_off_first()?;
    bytes.split_off(..usize::from(length))
}

/// The SMS-DELIVER of each part, without the service centre's address.
pub(super) fn deliver(sender: &str, data: &[u8], reference: u8, time: Timestamp) -> Vec<Vec<u8>> {
    let international = sender.starts_with('+');
    let digits: Vec<u8> = sender.bytes().filter(u8::is_ascii_digit).collect();
    let build = |header: &[u8], data: &[u8]| {
        let flags = MORE_MESSAGES_ABSENT | if header.is_empty() { 0 } else { HAS_HEADER };
        let plan = if international {
            INTERNATIONAL
        } else {
            UNKNOWN_PLAN
        };
        let mut pdu = vec![flags, digits.len() as u8, plan];
        pdu.extend(semi_octets(&digits));
        pdu.extend([0, EIGHT_BIT_DATA]);
        let stamp = time.strftime("%y%m%d%H%M%S00").to_string();
        pdu.extend(semi_octets(stamp.as_bytes()));
        pdu.push((header.len() + data.len()) as u8);
        [&pdu, header, data].concat()
    };
    if data.len() <= WHOLE_BYTES {
        return vec![build(&[], data)];
    }
    let total = u8::try_from(data.len().div_ceil(PART_BYTES)).unwrap_or(u8::MAX);
    (1..=total)
        .zip(data.chunks(PART_BYTES))
        .map(|(place, part)| build(&[5, 0, 3, reference, total, place], part))
        .collect()
}

fn semi_octets(digits: &[u8]) -> impl Iterator<Item = u8> {
    let pairs = digits.chunks(2);
    pairs.map(|pair| pair[0] & 0xf | pair.get(1).map_or(0xf0, |digit| digit << 4))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_what_modemmanager_submits() {
        let pdu = hex::decode("0001000B919700214365F700040400011AFF").unwrap();
        let expected = Submit {
            number: "+79001234567".into(),
            part: None,
            data: vec![0x00, 0x01, 0x1a, 0xff],
        };
        assert_eq!(Submit::parse(&pdu), Some(expected));
        for length in 0..pdu.len() {
            assert_eq!(Submit::parse(&pdu[..length]), None, "{length}");
        }
    }

    #[test]
    fn writes_what_modemmanager_reads() {
        let time = "2026-12-21T03:00:00Z".parse().unwrap();
        let parts = deliver("+79001234567", &[0x00, 0x01, 0x1a, 0xff], 1, time);
        let expected = hex::decode("040B919700214365F70004622112300000000400011AFF").unwrap();
        assert_eq!(parts, [expected]);
    }

    #[test]
    fn splits_above_140_bytes() {
        let split = |length| deliver("1", &vec![7; length], 9, Timestamp::UNIX_EPOCH);
        assert_eq!(split(140).len(), 1);
        let parts = split(141);
        assert_eq!(parts.len(), 2);
        assert!(parts[1].ends_with(&[13, 5, 0, 3, 9, 2, 2, 7, 7, 7, 7, 7, 7, 7]));
    }
}
