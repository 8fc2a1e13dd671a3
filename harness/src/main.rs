fn main() -> std::process::ExitCode {
    trpc_conformance::main(std::env::args_os())
}
