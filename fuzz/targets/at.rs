//! See `eracall_fuzz::at`.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| eracall_fuzz::at::check(input));
