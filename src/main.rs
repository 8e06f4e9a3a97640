//! The `frfit` command.

fn main() -> std::process::ExitCode {
    frfit::command_line()
}
