//! See `eracall_fuzz::inband`.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| eracall_fuzz::inband::check(input));
