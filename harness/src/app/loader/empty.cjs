// Stands in for `server-only`.
