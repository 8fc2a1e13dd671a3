#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| trpc_conformance::properties::devalue(bytes));
