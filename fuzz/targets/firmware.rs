//! See `eracall_fuzz::firmware`.
#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| eracall_fuzz::firmware::check(input));
