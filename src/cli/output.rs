//! Printing: results, tables, numbers and errors.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use miette::{GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, Report};

use crate::Error;

/// Writes to stdout. A reader that has had enough, such as `head`, is no error.
pub(super) fn to_stdout(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    match write(&mut io::stdout().lock()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::io("write", Path::new("the output"))(error))
        }
        _ => Ok(()),
    }
}

pub(super) fn print(text: &str) -> Result<(), Error> {
    to_stdout(|out| out.write_all(text.as_bytes()))
}

/// Writes a line to stderr, which may be closed.
pub(super) fn note(text: &str) {
    writeln!(io::stderr(), "{text}").ok();
}

/// Keeps text from users' files and solvers from steering the terminal.
pub(super) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

/// Six significant digits, without an exponent where that is as short.
pub(super) fn number(value: f64) -> String {
    let scientific = format!("{value:.5e}");
    match scientific.split_once('e').and_then(|(_, exponent)| exponent.parse::<i32>().ok()) {
        Some(exponent @ -3..=5) => format!("{value:.*}", (5 - exponent) as usize),
        _ => scientific,
    }
}

/// Aligned columns: the first `labels` to the left, the others to the right.
pub(super) fn table(rows: &[Vec<String>], labels: usize) -> String {
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, &width))| {
            if column < labels { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        });
        printable(cells.collect::<Vec<_>>().join("  ").trim_end()) + "\n"
    };
    rows.iter().map(line).collect()
}

pub(super) fn report(error: &Error) {
    let mut diagnostic = MietteDiagnostic::new(printable(&error.to_string()));
    let mut source = String::new();
    match error {
        Error::Input(input) => {
            diagnostic.help = input.help.as_deref().map(printable);
            // A line that fills the screen would hide the message.
            let short = |text: &str| text.lines().all(|line| line.len() < 400);
            if let Some((text, range)) =
                input.excerpt.as_ref().filter(|(text, _)| short(text) && printable(text) == *text)
            {
                diagnostic = diagnostic.with_label(LabeledSpan::underline(range.clone()));
                source.clone_from(text);
            }
        }
        Error::Solver(failure) => {
            diagnostic.help = failure
                .log
                .as_ref()
                .map(|log| format!("its input and log are in {}", log.display()));
        }
        _ => {}
    }
    let theme =
        if io::stderr().is_terminal() { GraphicalTheme::default() } else { GraphicalTheme::none() };
    let handler = GraphicalReportHandler::new_themed(theme).with_wrap_lines(false);
    let mut text = String::new();
    match handler
        .render_report(&mut text, Report::new(diagnostic).with_source_code(source).as_ref())
    {
        Ok(()) => note(text.trim_end()),
        Err(_) => note(&printable(&error.to_string())),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_keep_six_digits_when_they_round_up() {
        let printed = [999_999.999_999_999_9, 9.999_999, 0.0, -1.5e-7].map(super::number);
        assert_eq!(printed, ["1.00000e6", "10.0000", "0.00000", "-1.50000e-7"]);
    }
}
