//! Part of trpc-conformance.
