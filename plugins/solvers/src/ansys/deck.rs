//! Checks of the user's APDL deck, and of the names that the parameters get in it.

use std::path::Path;

use frfit_core::ConfigError;
use frfit_formats::FileError;

const LONGEST_NAME: usize = 32;
const LONGEST_LINE: usize = 640;
/// Labels, functions and short commands that a parameter's name would be mistaken for.
const RESERVED: &str = "EX EY EZ GXY GXZ GYZ NUXY NUXZ NUYZ PRXY PRXZ PRYZ DENS DAMP DMPR ALPD BETD MU ALL STAT \
    X Y Z UX UY UZ FX FY FZ MX MY MZ TEMP PRES TIME MASS AREA TYPE MAT REAL NODE ELEM LOC ABS SIGN EXP LOG SQRT \
    SIN COS TAN MOD NINT MIN MAX A D E F K L M N R V";
/// Commands that would lose the parameters, the job's files or the solution that follows the deck.
const FORBIDDEN: [&str; 5] = ["/CLE", "/EXI", "/FIL", "/CWD", "/OUT"];

/// The parameters' names in APDL.
pub(super) fn names(parameters: &[String], prefix: &str) -> Result<Vec<String>, ConfigError> {
    let names: Vec<String> =
        parameters.iter().map(|name| format!("{prefix}{name}").to_uppercase()).collect();
    for (position, name) in names.iter().enumerate() {
        let numbered =
            |stem: &str| name.strip_prefix(stem).is_some_and(|digits| digits.parse::<u8>().is_ok());
        let well_formed = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let cause = if !well_formed || name.len() > LONGEST_NAME || !parameters[position].is_ascii()
        {
            "needs a letter first, then up to 31 ASCII letters, digits and underscores"
        } else if RESERVED.split(' ').any(|word| word == name)
            || numbered("ARG")
            || numbered("AR")
            || name.starts_with("FRFIT")
        {
            "has a meaning of its own"
        } else if names[..position].contains(name) {
            "is given twice, as case is ignored"
        } else {
            continue;
        };
        let error = ConfigError::new(format!("in APDL the name `{name}` {cause}"));
        return Err(error
            .help("rename the parameter, or set `prefix: p_` and use that in the deck")
            .at("prefix"));
    }
    Ok(names)
}

/// The commands of a deck in capitals, without comments and blanks, with their lines.
fn commands(text: &str) -> impl Iterator<Item = (usize, String)> {
    let code = (1..)
        .zip(text.lines())
        .map(|(number, line)| (number, line.split('!').next().unwrap_or_default()));
    code.flat_map(|(number, line)| {
        line.split('$').map(move |command| {
            (number, command.split_whitespace().collect::<String>().to_uppercase())
        })
    })
}

pub(super) fn check(file: &Path, text: &str, names: &[String]) -> Result<(), FileError> {
    for (number, command) in commands(text) {
        let assigned = command
            .strip_prefix("*SET,")
            .map_or(command.split_once('='), |rest| rest.split_once(','));
        let (cause, help) = if command.len() > LONGEST_LINE {
            (format!("APDL reads only {LONGEST_LINE} characters of a line"), "split it")
        } else if FORBIDDEN.iter().any(|start| command.starts_with(start)) {
            (
                format!(
                    "`{}` would break the solve",
                    command.split(',').next().unwrap_or_default()
                ),
                "remove it; the deck only builds the model",
            )
        } else if let Some((name, _)) =
            assigned.filter(|(name, _)| names.iter().any(|own| own == name))
        {
            (
                format!("this overwrites the value that frfit gives `{name}`"),
                "remove the assignment",
            )
        } else {
            continue;
        };
        return Err(FileError::new(file, cause).on_line(number).help(help));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_apdl_would_misread_are_refused() {
        for parameters in
            [&["ex"][..], &["_a"], &["höhe"], &["arg1"], &["kb", "KB"], &[&"a".repeat(33)]]
        {
            assert!(
                names(&Vec::from_iter(parameters.iter().map(|&name| name.to_owned())), "").is_err(),
                "{parameters:?}"
            );
        }
        assert_eq!(names(&["ex".to_owned()], "p_").unwrap(), ["P_EX"]);
    }

    #[test]
    fn commands_that_lose_the_parameters_are_refused() {
        let check =
            |text| check(Path::new("deck"), text, &["P_EX".to_owned()]).map_err(|error| error.line);
        for text in ["FINISH\n/clear,nostart", "\n/PREP7 $ p_ex = 2", "\n*SET,P_EX,2"] {
            assert_eq!(check(text), Err(Some(2)), "{text}");
        }
        assert_eq!(check("! /CLEAR\nhalf = p_ex/2\nMP,EX,1,p_ex"), Ok(()));
    }
}
