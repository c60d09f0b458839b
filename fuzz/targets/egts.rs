//! See `eracall_fuzz::egts`.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| eracall_fuzz::egts::check(input));
