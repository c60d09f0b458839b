//! An input as a list of steps. A marker parts them, since a length would not survive a mutation.

const MARKER: [u8; 3] = [0xf5, b'|', 0xf5];

/// Each step's first byte, and the rest of it.
pub fn steps(input: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let mut rest = Some(input);
    let pieces = std::iter::from_fn(move || {
        let bytes = rest?;
        let end = bytes.array_windows().position(|bytes| *bytes == MARKER);
        rest = end.map(|end| &bytes[end + MARKER.len()..]);
        Some(&bytes[..end.unwrap_or(bytes.len())])
    });
    pieces.filter_map(|piece| piece.split_first().map(|(kind, rest)| (*kind, rest)))
}

/// The reverse.
pub fn script(steps: &[(u8, &[u8])]) -> Vec<u8> {
    let pieces = steps.iter().map(|(kind, rest)| [&[*kind], *rest].concat());
    Vec::from_iter(pieces).join(&MARKER[..])
}

/// The first bytes, with zeros for those that are missing, and the rest.
pub fn fields<const N: usize>(bytes: &[u8]) -> ([u8; N], &[u8]) {
    let first = std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0));
    (first, bytes.get(N..).unwrap_or_default())
}
