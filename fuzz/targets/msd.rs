//! See `eracall_fuzz::msd`.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| eracall_fuzz::msd::check(input));
