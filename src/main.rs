//! The `xvouch` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    xvouch::cli::main()
}
