//! LabVIEW measurement files, in the layouts that LabVIEW offers.

use frfit_core::{Complex64, FrfKind};
use frfit_formats::{FileError, Recording};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::{assert_refused, channels, points, read, read_with, seeded};

/// Synthetic hits of 8 samples at 8 Hz, to which `a` responds with twice the force, one sample late.
fn lvm(x_columns: &str, hits: usize, own_headers: bool) -> String {
    let gap = if x_columns == "Multi" { "\t" } else { "" };
    let tags = [
        ("Samples", "8", "8"),
        ("Y_Unit_Label", "Newtons", "g"),
        ("X_Dimension", "Time", "Time"),
        ("X0", "0.0E+0", "0.0E+0"),
        ("Delta_X", "0.125000", "0.125000"),
    ];
    let tags =
        tags.map(|(tag, first, second)| format!("{tag}\t{first}\t{gap}{second}\t\n")).concat();
    let second_x = if x_columns == "Multi" { "X_Value\t" } else { "" };
    let mut text = format!(
        "LabVIEW Measurement\t\nWriter_Version\t2\nSeparator\tTab\nX_Columns\t{x_columns}\n\
         Time\t10:00:00.5\n***End_of_Header***\t\n***Start_Special***\n1\t2\n***End_Special***\n"
    );
    for hit in 0..hits {
        if hit == 0 || own_headers {
            text += &format!(
                "\t\nChannels\t2\t\n{tags}***End_of_Header***\t\nX_Value\tF\t{second_x}a (top)\tComment\n"
            );
        }
        for sample in 0..8 {
            let x = if x_columns == "No" {
                String::new()
            } else {
                format!("{:.6}", sample as f64 / 8.0)
            };
            let at = |when: usize, size: usize| if sample == when { size * (hit + 1) } else { 0 };
            let own_x = if x_columns == "Multi" { format!("{x}\t") } else { String::new() };
            let comment = if sample == 2 { "\thit 1" } else { "" };
            text += &format!("{x}\t{}.000\t{own_x}{}.000{comment}\n", at(0, 1), at(1, 2));
        }
    }
    text
}

fn estimated(text: impl AsRef<[u8]>) -> Result<Recording, FileError> {
    read_with(text, |options| options.estimate = serde_json::from_str(r#"{"force": "F"}"#).unwrap())
}

#[test]
fn every_layout_gives_the_same_frf() {
    let layouts =
        [("No", 1, true), ("No", 3, true), ("One", 2, true), ("One", 2, false), ("Multi", 2, true)];
    for (x_columns, hits, own_headers) in layouts {
        let text = lvm(x_columns, hits, own_headers);
        let with_commas = text.replace("\tTab", "\tComma").replace('\t', ",");
        for text in [text.replace('.', ",").replace('\n', "\r\n"), with_commas, text] {
            let recording = estimated(&text).unwrap_or_else(|error| panic!("{text}\n{error}"));
            let curve = &recording.curves[0];
            assert_eq!(channels(&recording), ["a (top)/F"]);
            assert_eq!((curve.kind, curve.si_factor), (Some(FrfKind::Accelerance), 9.80665));
            assert_eq!((curve.points(), curve.coherence.is_empty()), (4, hits == 1));
            for (line, (hz, value)) in (1..).zip(points(&recording)) {
                let delayed = Complex64::from_polar(2.0, -std::f64::consts::TAU * hz / 8.0);
                assert!(hz == f64::from(line) && (value - delayed).norm() < 1e-12, "{text}");
            }
        }
    }
}

#[test]
fn channels_over_frequency_are_an_frf() {
    let text = "LabVIEW Measurement\n***End_of_Header***\n\nY_Unit_Label\tdB\tdeg\n\
        X_Dimension\tFrequency\tFrequency\nX0\t5\t5\nDelta_X\t2\t2\n***End_of_Header***\n\
        X_Value\tMagnitude\tPhase\tComment\n\t20\t0\n\t40\t90\n";
    let found = points(&read(text).unwrap());
    assert!(found[0] == (5.0, 10.0.into()) && found[1].0 == 7.0);
    assert!((found[1].1 - 100.0 * Complex64::I).norm() < 1e-12);
}

#[test]
fn doubts_are_noted_and_faults_refused() {
    let plain = lvm("No", 1, true);
    for (text, note) in [
        (plain.replace("0.125000", "0.000977"), "off by 0.051 %"),
        (plain.replace("\t8\t8", "\t9\t9"), "8 of its 9 samples"),
        (lvm("No", 2, false), "`segment: 8`"),
    ] {
        assert!(estimated(text).unwrap().notes.join("\n").contains(note), "{note}");
    }
    for (text, cause) in [
        (plain.replace("2.000", "2.0x0"), ":20: `2.0x0` in column `a (top)`"),
        (plain.replace("Delta_X", "Delta"), "neither `X_Value` nor `Delta_X`"),
        (plain.replace("a (top)", "F"), "two channels are named `F`"),
        (lvm("One", 1, true).replace("0.375000", "x"), ":22: `x` is no number"),
        (plain[..plain.find("Delta_X").unwrap()].to_owned(), "cut short"),
    ] {
        assert_refused(estimated(text), cause);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn damage_never_panics(
        x_columns in prop::sample::select(vec!["No", "One", "Multi"]),
        spectrum: bool,
        edits in prop::collection::vec((any::<Index>(), "[\t\n9,.ä-]{0,3}|nan|X_Value", 0..30usize), 1..5),
    ) {
        let text = lvm(x_columns, 2, true);
        let mut bytes = if spectrum { text.replace("\tTime", "\tFrequency") } else { text }.into_bytes();
        for (at, new, removed) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), new.into_bytes());
        }
        match estimated(bytes) {
            Ok(recording) => prop_assert!(!points(&recording).is_empty()),
            Err(error) => prop_assert!(!error.message.is_empty()),
        }
    }
}
