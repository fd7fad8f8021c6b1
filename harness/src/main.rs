fn main() -> std::process::ExitCode {
    icn_harness::main()
}
