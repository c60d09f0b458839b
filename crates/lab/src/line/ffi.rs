//! libgsm and opencore-amr behind safe types. This is the lab's only unsafe code.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ptr::NonNull;

use eracall_inband::{FRAME_SAMPLES, Frame};

pub type GsmPacket = [u8; 33];
/// The storage format of RFC 4867: a header byte, and at most 31 more.
pub type AmrPacket = [u8; 32];

#[link(name = "gsm")]
unsafe extern "C" {
    safe fn gsm_create() -> *mut c_void;
    fn gsm_destroy(state: *mut c_void);
    fn gsm_encode(state: *mut c_void, speech: *mut i16, packet: *mut u8);
    fn gsm_decode(state: *mut c_void, packet: *mut u8, speech: *mut i16) -> c_int;
}

#[link(name = "opencore-amrnb")]
unsafe extern "C" {
    safe fn Encoder_Interface_init(dtx: c_int) -> *mut c_void;
    fn Encoder_Interface_exit(state: *mut c_void);
    fn Encoder_Interface_Encode(
        state: *mut c_void,
        mode: AmrMode,
        speech: *mut i16,
        packet: *mut u8,
        force_speech: c_int,
    ) -> c_int;
    safe fn Decoder_Interface_init() -> *mut c_void;
    fn Decoder_Interface_exit(state: *mut c_void);
    fn Decoder_Interface_Decode(state: *mut c_void, packet: *mut u8, speech: *mut i16, bad: c_int);
}

/// `enum Mode` of opencore-amr.
#[derive(Clone, Copy)]
#[repr(C)]
pub enum AmrMode {
    Rate4_75 = 0,
    Rate5_9 = 2,
    Rate7_4 = 4,
    Rate12_2 = 7,
}

/// A codec's state, with the function of its library that frees it.
struct State(NonNull<c_void>, unsafe extern "C" fn(*mut c_void));

// SAFETY: both libraries keep all that changes in the state, and `State` is its only owner.
unsafe impl Send for State {}

impl State {
    fn new(state: *mut c_void, free: unsafe extern "C" fn(*mut c_void)) -> Self {
        Self(NonNull::new(state).expect("memory for a codec"), free)
    }
}

impl Drop for State {
    fn drop(&mut self) {
        // SAFETY: the function belongs to the state, which is not used again.
        unsafe { self.1(self.0.as_ptr()) }
    }
}

/// A GSM full-rate encoder and decoder.
pub struct Gsm {
    encoder: State,
    decoder: State,
}

impl Gsm {
    pub fn new() -> Self {
        Self {
            encoder: State::new(gsm_create(), gsm_destroy),
            decoder: State::new(gsm_create(), gsm_destroy),
        }
    }

    pub fn encode(&mut self, mut speech: Frame) -> GsmPacket {
        let mut packet = [0; _];
        // SAFETY: the state is live, and the function reads 160 samples and writes 33 bytes.
        unsafe {
            gsm_encode(
                self.encoder.0.as_ptr(),
                speech.as_mut_ptr(),
                packet.as_mut_ptr(),
            )
        };
        packet
    }

    /// Silence for a packet that is not GSM.
    pub fn decode(&mut self, mut packet: GsmPacket) -> Frame {
        let mut speech = [0; FRAME_SAMPLES];
        // SAFETY: the state is live, and the function reads 33 bytes and writes 160 samples.
        unsafe {
            gsm_decode(
                self.decoder.0.as_ptr(),
                packet.as_mut_ptr(),
                speech.as_mut_ptr(),
            )
        };
        speech
    }
}

/// An AMR narrow-band encoder and decoder.
pub struct Amr {
    encoder: State,
    decoder: State,
    mode: AmrMode,
}

impl Amr {
    /// Frame type 15, which makes the decoder conceal the loss.
    pub const NO_DATA: AmrPacket = {
        let mut packet = [0; _];
        packet[0] = 15 << 3 | 1 << 2;
        packet
    };

    pub fn new(mode: AmrMode, dtx: bool) -> Self {
        Self {
            encoder: State::new(Encoder_Interface_init(dtx.into()), Encoder_Interface_exit),
            decoder: State::new(Decoder_Interface_init(), Decoder_Interface_exit),
            mode,
        }
    }

    /// Takes the speech by value, because the library filters it in place despite its `const`.
    pub fn encode(&mut self, mut speech: Frame) -> AmrPacket {
        let mut packet = [0; _];
        let (state, output) = (self.encoder.0.as_ptr(), packet.as_mut_ptr());
        // SAFETY: the state is live, and the function uses 160 samples and at most 32 bytes.
        unsafe { Encoder_Interface_Encode(state, self.mode, speech.as_mut_ptr(), output, 0) };
        packet
    }

    pub fn decode(&mut self, mut packet: AmrPacket) -> Frame {
        let mut speech = [0; FRAME_SAMPLES];
        let state = self.decoder.0.as_ptr();
        // SAFETY: the state is live, and the function uses at most 32 bytes and 160 samples.
        unsafe { Decoder_Interface_Decode(state, packet.as_mut_ptr(), speech.as_mut_ptr(), 0) };
        speech
    }
}
