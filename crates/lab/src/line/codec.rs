//! The speech codecs of a call, each with its way of hiding a lost frame.

use audio_codec_algorithms::{decode_alaw, encode_alaw};
use eracall_inband::{FRAME_SAMPLES, Frame};
use serde::{Deserialize, Serialize};

use super::ffi::{Amr, AmrMode, Gsm, GsmPacket};

/// A speech codec.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Codec {
    Clean,
    Alaw,
    GsmFr,
    #[default]
    #[value(name = "amr-12.2")]
    #[serde(rename = "amr-12.2")]
    Amr12_2,
    #[value(name = "amr-7.4")]
    #[serde(rename = "amr-7.4")]
    Amr7_4,
    #[value(name = "amr-5.9")]
    #[serde(rename = "amr-5.9")]
    Amr5_9,
    #[value(name = "amr-4.75")]
    #[serde(rename = "amr-4.75")]
    Amr4_75,
}

impl std::fmt::Display for Codec {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.serialize(formatter)
    }
}

/// An encoder with its decoder.
pub enum Transcoder {
    Clean,
    Alaw,
    Gsm { codec: Gsm, last: GsmPacket },
    Amr(Amr),
}

impl Transcoder {
    /// Only AMR has discontinuous transmission.
    pub fn new(codec: Codec, dtx: bool) -> Self {
        let amr = |mode| Self::Amr(Amr::new(mode, dtx));
        match codec {
            Codec::Clean => Self::Clean,
            Codec::Alaw => Self::Alaw,
            Codec::GsmFr => Self::Gsm {
                codec: Gsm::new(),
                last: [0; _],
            },
            Codec::Amr12_2 => amr(AmrMode::Rate12_2),
            Codec::Amr7_4 => amr(AmrMode::Rate7_4),
            Codec::Amr5_9 => amr(AmrMode::Rate5_9),
            Codec::Amr4_75 => amr(AmrMode::Rate4_75),
        }
    }

    /// For a lost frame PCM gives silence, GSM repeats the last frame and AMR conceals.
    pub fn transcode(&mut self, frame: Frame, lost: bool) -> Frame {
        match self {
            Self::Clean | Self::Alaw if lost => [0; FRAME_SAMPLES],
            Self::Clean => frame,
            Self::Alaw => frame.map(|sample| decode_alaw(encode_alaw(sample))),
            Self::Gsm { codec, last } => {
                let packet = codec.encode(frame);
                if !lost {
                    *last = packet;
                }
                codec.decode(*last)
            }
            Self::Amr(codec) => {
                let packet = codec.encode(frame);
                codec.decode(if lost { Amr::NO_DATA } else { packet })
            }
        }
    }
}
