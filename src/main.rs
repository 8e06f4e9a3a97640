//! The `frfit` command.

use frfit::embedding::EndWhenFull;

#[global_allocator]
static ALLOCATOR: EndWhenFull = EndWhenFull;

fn main() -> std::process::ExitCode {
    frfit::command_line()
}
