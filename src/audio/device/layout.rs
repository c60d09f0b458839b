//! How a device lays its samples out in bytes.

/// Interleaved little-endian integers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Layout {
    pub rate: u32,
    pub channels: usize,
    /// The bytes of one channel's sample.
    pub width: usize,
    /// How many of them lie below our 16 bits.
    pub low_bytes: usize,
}

impl Layout {
    /// The bytes of one sample of every channel.
    pub fn stride(self) -> usize {
        self.channels * self.width
    }

    /// The mean of the first `channels` channels.
    pub fn decode(self, bytes: &[u8], channels: usize) -> Vec<i16> {
        let channels = channels.min(self.channels);
        let sample = |bytes: &[u8]| {
            i32::from(i16::from_le_bytes([
                bytes[self.low_bytes],
                bytes[self.low_bytes + 1],
            ]))
        };
        bytes
            .chunks_exact(self.stride())
            .map(|all| all.chunks(self.width).take(channels).map(sample).sum())
            .map(|sum: i32| (sum / channels as i32) as i16)
            .collect()
    }

    /// The same sound on every channel.
    pub fn encode(self, samples: &[i16]) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(samples.len() * self.stride());
        for &sample in samples {
            let wide = (i32::from(sample) << (8 * self.low_bytes)).to_le_bytes();
            for _ in 0..self.channels {
                bytes.extend(&wide[..self.width]);
            }
        }
        bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stereo_in_24_bits() {
        let layout = Layout {
            rate: 8000,
            channels: 2,
            width: 4,
            low_bytes: 1,
        };
        assert_eq!(layout.encode(&[-2]), [0, 0xfe, 0xff, 0xff].repeat(2));
        let left_only = [0x55, 0x00, 0x10, 0, 0, 0, 0, 0];
        assert_eq!(layout.decode(&left_only, 1), [0x1000]);
        assert_eq!(layout.decode(&left_only, usize::MAX), [0x0800]);
    }
}
