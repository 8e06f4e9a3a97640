//! Judges a batch run by what it printed. The exit code alone does not do: a sound run can end with
//! 8, and a lost parameter is only a warning.

const QUOTED_BLOCKS: usize = 3;
const QUOTED_LINES: usize = 14;
/// What the licence manager says when waiting can help: all seats are taken, or the server is away.
const PASSING_LICENCE_FAULTS: [&str; 3] = ["error:-4,", "error:-15,", "users already reached"];
/// Warnings after which the result is not that of the intended model.
const GRAVE_WARNINGS: [&str; 2] = ["unknown parameter name", "is not a recognized"];

#[derive(Debug, PartialEq)]
pub(super) enum Verdict {
    Sound,
    /// No licence was free; with the licence manager's words.
    Busy(String),
    Failed(String),
}

#[derive(Debug, PartialEq)]
struct Block {
    /// `ERROR`, `FATAL`, `WARNING` or `NOTE`.
    level: &'static str,
    text: String,
}

fn level(line: &str) -> Option<&'static str> {
    let word = line.trim_start().strip_prefix("*** ")?.split_once(" ***")?.0;
    ["ERROR", "FATAL", "WARNING", "NOTE"].into_iter().find(|&level| level == word)
}

/// A block ends at an empty line, or at the next block.
fn blocks(output: &str) -> Vec<Block> {
    let (mut lines, mut blocks) = (output.lines().peekable(), Vec::new());
    while let Some(line) = lines.next() {
        let Some(own) = level(line) else { continue };
        let body = std::iter::from_fn(|| {
            lines.next_if(|line| !line.trim().is_empty() && level(line).is_none())
        });
        let body: Vec<&str> = body.take(QUOTED_LINES).map(str::trim).collect();
        let block = Block { level: own, text: format!("*** {own} ***\n{}", body.join("\n")) };
        // The output and the error file hold the same blocks.
        if !blocks.contains(&block) {
            blocks.push(block);
        }
    }
    blocks
}

fn error_count(output: &str) -> Option<u64> {
    let counted = |line: &str| {
        line.split_whitespace()
            .collect::<String>()
            .strip_prefix("NUMBEROFERRORMESSAGESENCOUNTERED=")?
            .parse()
            .ok()
    };
    output.lines().rev().find_map(counted)
}

fn meaning(code: i32) -> &'static str {
    match code {
        1..=4 => "a stack fault",
        5 => "a bad command line",
        7 => "the licence check",
        8 => "an error, or the end of the input",
        11 => "a user routine",
        12 => "a macro's STOP",
        14 => "the geometry kernel",
        15 => "a fatal error",
        16 => "the disk may be full",
        17 | 18 => "a damaged or missing file",
        30 | 31 => "a signal",
        _ => "no known meaning",
    }
}

fn licence_verdict(output: &str) -> Option<Verdict> {
    let start = output
        .find("ANSYS LICENSE MANAGER ERROR")
        .or_else(|| output.find("FlexNet Licensing error"))?;
    let words: Vec<&str> = output[start..]
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .take(QUOTED_LINES)
        .collect();
    let passing = PASSING_LICENCE_FAULTS
        .iter()
        .any(|fault| output[start..].replace("error: ", "error:").contains(fault));
    let words = words.join("\n");
    Some(if passing {
        Verdict::Busy(words)
    } else {
        Verdict::Failed(format!("ANSYS has no licence:\n{words}"))
    })
}

/// `output` is all that the run printed; `complete` says whether it wrote all its results.
pub(super) fn judge(output: &str, code: i32, complete: bool) -> Verdict {
    let (blocks, errors) = (blocks(output), error_count(output));
    let quote = |wanted: &dyn Fn(&Block) -> bool| {
        let quoted: Vec<&str> = blocks
            .iter()
            .filter(|block| wanted(block))
            .take(QUOTED_BLOCKS)
            .map(|block| block.text.as_str())
            .collect();
        (!quoted.is_empty()).then(|| Verdict::Failed(format!("ANSYS says:\n{}", quoted.join("\n"))))
    };
    let is_error = |block: &Block| matches!(block.level, "ERROR" | "FATAL");
    let is_grave = |block: &Block| {
        GRAVE_WARNINGS
            .iter()
            .any(|words| block.text.replace('\n', " ").to_lowercase().contains(words))
    };
    // A nonlinear step prints errors, is cut in two, and goes on.
    let recovered = errors.is_some() && output.contains("BISECTION");
    if complete && matches!(code, 0 | 8) && (errors == Some(0) || recovered) {
        return quote(&is_grave).unwrap_or(Verdict::Sound);
    }
    // The licence manager also complains before a start that succeeds with another product.
    let started = errors == Some(0)
        || blocks.iter().any(|block| !block.text.to_lowercase().contains("licen"));
    let licence = if started { None } else { licence_verdict(output) };
    let otherwise = || match (complete, errors) {
        (true, None) => {
            Verdict::Failed("ANSYS's output breaks off before its count of errors".to_owned())
        }
        (true, _) => {
            Verdict::Failed(format!("ANSYS ended with exit code {code}: {}", meaning(code)))
        }
        (false, _) => Verdict::Failed(format!(
            "ANSYS wrote no complete result, and ended with exit code {code}"
        )),
    };
    let warning = || if complete { None } else { quote(&|block| block.level == "WARNING") };
    licence.or_else(|| quote(&is_error)).or_else(warning).unwrap_or_else(otherwise)
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAN_END: &str = " NUMBER OF ERROR   MESSAGES ENCOUNTERED=          0\n";
    const BUSY: &str = "ANSYS LICENSE MANAGER ERROR:\nFlexNet Licensing error:-4,132\n";
    const ERROR: &str = " *** ERROR ***  SUPPRESSED MESSAGE  CP = 1.0   TIME= 01:02:03\n No \
                         material 3.  \n *** NOTE ***\n Later.\n";

    fn failure(output: &str, code: i32, complete: bool) -> String {
        match judge(output, code, complete) {
            Verdict::Failed(message) => message,
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn licence_trouble_is_told_from_a_bad_model() {
        assert!(matches!(judge(BUSY, 7, false), Verdict::Busy(_)));
        assert!(failure(&BUSY.replace("-4,", "-5,"), 7, false).contains("no licence"));
        assert_eq!(judge(&[BUSY, CLEAN_END].concat(), 8, true), Verdict::Sound);
        assert_eq!(
            failure(&[BUSY, ERROR, ERROR].concat(), 8, false),
            "ANSYS says:\n*** ERROR ***\nNo material 3."
        );
    }

    #[test]
    fn a_complete_result_is_not_enough() {
        let counted = [ERROR, &CLEAN_END.replace('0', "1")].concat();
        assert!(failure(&counted, 0, true).contains("No material"));
        assert_eq!(
            judge(&format!("{counted} *** BEGIN BISECTION NUMBER 1"), 0, true),
            Verdict::Sound
        );
        assert!(failure(CLEAN_END, 16, true).contains("disk"));
        assert!(failure("", 0, true).contains("breaks off"));
        assert!(
            failure(
                &format!(" *** WARNING ***\n Unknown parameter\n name= THIK.\n\n{CLEAN_END}"),
                0,
                true
            )
            .contains("THIK")
        );
    }

    #[test]
    #[ignore = "needs FRFIT_REFERENCE_DATA"]
    fn real_output_is_understood() {
        let root = std::path::PathBuf::from(
            std::env::var_os("FRFIT_REFERENCE_DATA").expect("FRFIT_REFERENCE_DATA is not set"),
        );
        let root = if root.join("data").exists() { root.join("data") } else { root };
        let read = |name: &str| {
            frfit_formats::read_text(&root.join("ansys").join(name), u64::MAX - 1).unwrap()
        };
        let run = read("ansys_batch_output/static_r181.out")
            + &read("ansys_batch_output/static_r181.err");
        assert_eq!(judge(&run, 0, true), Verdict::Sound);
        assert!(failure(&run, 0, false).ends_with("command is not recognized."));
        let errors = failure(&read("ansys_error_blocks/solver_errors.txt"), 8, false);
        assert!(
            errors.contains("Element 19905")
                && errors.ends_with("element shape checking.")
                && !errors.contains("WARNING")
        );
        assert!(matches!(
            judge(&read("ansys_startup_messages/licence_failure.txt"), 7, false),
            Verdict::Busy(_)
        ));
        assert!(
            failure(&read("ansys_startup_messages/lock_file.txt"), 1, false).contains("ANSYS_LOCK")
        );
        let written = read("ansys_batch_output/vwrite_r181.txt");
        assert_eq!(frfit_formats::fortran_numbers(&written).last(), Some(Ok(1.1522752)));
    }
}
