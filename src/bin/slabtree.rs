//! The `slabtree` command.

fn main() -> std::process::ExitCode {
    slabtree::cli::main(std::env::args_os()).into()
}
