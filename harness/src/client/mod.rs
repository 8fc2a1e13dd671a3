//! Tests a client: the harness plays the server, and a driver makes the calls.
