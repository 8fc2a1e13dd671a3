//! The command, as users run it. One binary, since each would be linked on its own.

mod support;

mod suite;
