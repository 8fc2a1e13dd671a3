# The usual jobs. Each is one command, so `just` itself is optional.

set positional-arguments := true

# List the jobs
default:
    @just --list --unsorted

# Run the command from source, as in `just run explain ws.arrays`
run *arguments:
    cargo run -- "$@"

# Run the Rust tests, or those whose names hold a text
test *filter:
    cargo test --workspace "$@"

# Format the Rust
format:
    cargo fmt --all
    cargo fmt --all --manifest-path fuzz/Cargo.toml

# Lint the Rust, its dependencies, the scripts and the workflows
lint *checks:
    ci/lint "$@"

# Run the cases that match on the official server
official filter='*':
    bash -c '. ci/install.sh && need_npm fixtures/official'
    cargo run -- run --strict --filter "$1" --start 'node fixtures/official/server.mjs'

# Check against other people's software, as in `just interop official npm`
interop *parts:
    ci/interop "$@"

# Write docs/protocol.md again from the rules
protocol:
    cargo build
    cargo run -- list --markdown > docs/protocol.md

# Type-check for Windows and macOS
cross:
    ci/cross

# Write this platform's archive and npm tarballs
dist folder='target/packed':
    ci/dist "$1"

# Run everything that must pass before a change lands
ci:
    .ci/run
