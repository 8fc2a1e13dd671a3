//! Tests a user's own app, from what its router says of its procedures.
