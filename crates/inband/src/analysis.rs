//! Takes a recording of either direction apart, with the receiver that the answering side uses.

use crate::coding::VERSION_BITS;
use crate::receive::UplinkReceiver;
use crate::waveform::{Control, Mode, SYNC_SAMPLES};
use crate::{FRAME_SAMPLES, Msd, Tables};

/// Silence after the recording, in which the receiver finishes what it has begun.
const FLUSH_FRAMES: usize = 20;

/// Something in a recording. A start is the index of the tone's first sample, and is negative if
/// the recording begins later.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Finding<'a> {
    /// A control message and its start.
    Message(Control, i64),
    /// The start of a sync frame that neither a codeword nor an MSD follows.
    Unreadable(i64),
    /// The sync frame of an MSD and its start.
    Uplink(Mode, i64),
    /// The soft bits of a redundancy version of the last uplink. A positive one is a 1.
    Version(usize, &'a [f32; VERSION_BITS]),
    /// The last uplink has decoded.
    Msd(&'a Msd),
}

/// Reports all that 8 kHz samples hold, in order.
pub fn analyse(samples: &[i16], tables: &Tables, report: &mut dyn FnMut(Finding)) {
    let mut receiver = UplinkReceiver::new(|_| false);
    let mut decoded = false;
    let silence = core::iter::repeat_n(&[][..], FLUSH_FRAMES);
    for chunk in samples.chunks(FRAME_SAMPLES).chain(silence) {
        let mut frame = [0; FRAME_SAMPLES];
        frame[..chunk.len()].copy_from_slice(chunk);
        let progress = receiver.process(&frame);

        if let Some(heard) = progress.control {
            let start = heard.preamble.timing - SYNC_SAMPLES as i64;
            match heard.reading {
                None => report(Finding::Unreadable(start)),
                Some(reading) if heard.in_step > 0 => {
                    report(Finding::Message(reading.message, start));
                }
                Some(_) => {}
            }
        }
        if let Some((mode, start)) = progress.confirmed {
            decoded = false;
            report(Finding::Uplink(mode, start));
        }
        if let Some((version, end)) = progress.settled
            && end <= samples.len() as i64
        {
            report(Finding::Version(version, receiver.soft_bits(version)));
        }
        if progress.worth_decoding
            && !decoded
            && let Some(msd) = receiver.decode(tables)
        {
            decoded = true;
            report(Finding::Msd(&msd));
        }
    }
}
