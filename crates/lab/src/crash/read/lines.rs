//! The lines of a file of any length, however it was saved.

use std::io::Read;

use anyhow::{Result, ensure};
use eracall_text::DecodeError;

const CHUNK: usize = 256 * 1024;

/// Gives each line with its number.
pub struct Lines {
    source: Box<dyn Read>,
    /// What has been read beyond the last whole line.
    rest: Vec<u8>,
    /// The byte-order mark of UTF-16, which each chunk needs; known after the first.
    mark: Option<&'static [u8]>,
    lines: std::vec::IntoIter<String>,
    number: usize,
}

impl Lines {
    pub fn new(source: Box<dyn Read>) -> Self {
        Self {
            source,
            rest: Vec::new(),
            mark: None,
            lines: Vec::new().into_iter(),
            number: 0,
        }
    }

    /// Returns false at the end of the file.
    fn decode_chunk(&mut self) -> Result<bool> {
        let count = (self.source.by_ref().take(CHUNK as u64)).read_to_end(&mut self.rest)?;
        let prefix = self.mark.unwrap_or_default();
        let mark = *self.mark.get_or_insert(match self.rest[..] {
            [0xff, 0xfe, ..] | [1..=0x7f, 0, 1..=0x7f, 0, ..] => b"\xff\xfe",
            [0xfe, 0xff, ..] | [0, 1..=0x7f, 0, 1..=0x7f, ..] => b"\xfe\xff",
            _ => b"",
        });
        let end = match count < CHUNK {
            true => Some(self.rest.len()),
            false => end_of_lines(&self.rest, mark),
        };
        let whole = self.rest.drain(..end.unwrap_or(CHUNK));
        let bytes: Vec<u8> = prefix.iter().copied().chain(whole).collect();
        let text = eracall_text::decode(&bytes).map_err(|error| match error {
            DecodeError::Binary { line } => DecodeError::Binary {
                line: line + self.number,
            },
            other => other,
        })?;
        ensure!(
            end.is_some(),
            "line {} has no end; is this acceleration in CSV?",
            self.number + 1
        );
        self.lines = Vec::from_iter(text.lines().map(String::from)).into_iter();
        Ok(!text.is_empty())
    }
}

/// A carriage return at the very end may have its line feed still to come.
fn end_of_lines(bytes: &[u8], mark: &[u8]) -> Option<usize> {
    let width = mark.len().max(1);
    let is = |unit: &[u8], character: u8| match mark {
        [0xff, ..] => unit == [character, 0],
        [0xfe, ..] => unit == [0, character],
        _ => unit == [character],
    };
    let last = |bytes: &[u8], character| {
        bytes
            .chunks_exact(width)
            .rposition(|unit| is(unit, character))
    };
    let index = last(bytes, b'\n').or_else(|| last(&bytes[..bytes.len() - width], b'\r'))?;
    Some((index + 1) * width)
}

impl Iterator for Lines {
    type Item = Result<(usize, String)>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(line) = self.lines.next() {
                self.number += 1;
                return Some(Ok((self.number, line)));
            }
            match self.decode_chunk() {
                Ok(true) => {}
                Ok(false) => return None,
                Err(error) => return Some(Err(error)),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_of_several_chunks_loses_no_line_in_any_encoding() {
        let expected = Vec::from_iter((1..=30_000).map(|number| (number, format!("Њ {number}"))));
        for ending in ["\n", "\r\n", "\r"] {
            let text = String::from_iter(expected.iter().flat_map(|(_, line)| [line, ending]));
            let wide = || "\u{feff}".encode_utf16().chain(text.encode_utf16());
            for bytes in [
                text.clone().into_bytes(),
                wide().flat_map(u16::to_le_bytes).collect(),
                wide().flat_map(u16::to_be_bytes).collect(),
            ] {
                assert!(bytes.len() > CHUNK || ending.len() == 1);
                let lines = Lines::new(Box::new(std::io::Cursor::new(bytes)));
                assert!(
                    lines.map(Result::unwrap).eq(expected.iter().cloned()),
                    "{ending:?}"
                );
            }
        }
    }
}
