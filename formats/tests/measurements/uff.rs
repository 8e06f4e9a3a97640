//! Dataset 58 in all its layouts, and with the oddities of real programs.

use frfit_core::{Complex64, FrfKind};
use proptest::prelude::*;

use crate::{assert_refused, channels, points, read, read_with, seeded};

/// An accelerance of 12 Z over 3 X from 10 Hz in steps of 0.5, without values or closing delimiter.
fn header(first_line: &str, form: u8, count: usize, even: bool) -> String {
    let axis = |code: u8, unit: &str| format!("{code:10}    0    0    0 {:20} {unit}\n", "NONE");
    format!(
        "    -1\n{first_line}\n{}    4         0    0         0 NONE              12   3 NONE               3   1\n\
         {form:10}{count:10}{:10}  1.00000E+01  5.00000E-01  0.00000E+00\n{}",
        "NONE\n".repeat(5),
        u8::from(even),
        [(18, "Hz"), (12, "NONE"), (13, "NONE"), (0, "NONE")]
            .map(|(c, unit)| axis(c, unit))
            .concat()
    )
}

/// `order` is 0 for text, 1 for little-endian and 2 for big-endian.
pub fn record(values: &[(f32, f32)], form: u8, even: bool, order: u8) -> Vec<u8> {
    let (double, mut body) = (form == 4 || form == 6, Vec::new());
    for (point, &(re, im)) in values.iter().enumerate() {
        let numbers = [(10.0 + 0.5 * point as f32, false), (re, double), (im, double)];
        for &(number, double) in &numbers[usize::from(even)..2 + usize::from(form > 4)] {
            let mut bytes = match (order, double) {
                (0, false) => format!("{number:13.5E}").into_bytes(),
                (0, true) => format!("{number:20.12E}").into_bytes(),
                (_, false) => number.to_le_bytes().to_vec(),
                (_, true) => f64::from(number).to_le_bytes().to_vec(),
            };
            if order == 2 {
                bytes.reverse();
            }
            body.extend(bytes);
        }
        body.extend((order == 0).then_some(b'\n'));
    }
    let binary = format!("    58b{order:6}     2          11{:12}", body.len());
    let header = header(if order == 0 { "    58" } else { &binary }, form, values.len(), even);
    [header.as_bytes(), &body, b"    -1\n"].concat()
}

const LINE: &str = "  1.00000E+00 -2.00000E+00  3.00000E+00  4.00000E+00";
const VALUES: [(f32, f32); 2] = [(1.0, -2.0), (3.0, 4.0)];
const EXPECTED: [(f64, Complex64); 2] =
    [(10.0, Complex64::new(1.0, -2.0)), (10.5, Complex64::new(3.0, 4.0))];

fn plain() -> String {
    format!("{}{LINE}\n    -1\n", header("    58", 5, 2, true))
}

fn replaced(bytes: &[u8], old: &str, new: &str) -> Vec<u8> {
    let at = bytes.windows(old.len()).rposition(|part| part == old.as_bytes()).unwrap();
    [&bytes[..at], new.as_bytes(), &bytes[at + old.len()..]].concat()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_layout_survives_a_round_trip(
        values in prop::collection::vec((-1e6f32..1e6, -1e6f32..1e6), 1..20),
        form in prop::sample::select(vec![2u8, 4, 5, 6]),
        even: bool,
        order in 0u8..3,
    ) {
        let found = points(&read(record(&values, form, even, order)).unwrap());
        prop_assert_eq!(found.len(), values.len());
        let tolerance = if order == 0 { 1e-5 } else { 0.0 };
        for (point, ((hz, found), (re, im))) in found.into_iter().zip(values).enumerate() {
            let written = Complex64::new(re.into(), if form > 4 { im.into() } else { 0.0 });
            prop_assert_eq!(hz, 10.0 + 0.5 * point as f64);
            prop_assert!((found - written).norm() <= tolerance * written.norm());
        }
    }
}

#[test]
fn oddities_of_text_records_change_nothing() {
    let padded_delimiter = format!("{:80}\n", "    -1");
    let geometry =
        "    -1\n    15\n        -1\n    58\n    -1\n    -1\n    55\nmode\n    -1\n    -1\n    58";
    for (oddity, old, new) in [
        ("a delimiter as a title", "58\nNONE", "58\n    -1"),
        ("delimiters of 80 columns", "    -1\n", &padded_delimiter),
        ("node -1", "        12   3", "        -1   3"),
        ("padding with blanks", LINE, &format!("{LINE:80}")),
        ("padding with zeros", LINE, &format!("{LINE}  0.00000E+00  0.00000E+00")),
        ("touching numbers", LINE, " 1.00000E+000-2.00000E+000 3 4"),
        ("touching positive numbers", LINE, "1.000000E+000-2.00000E+0003.000000E+0004.000000E+000"),
        ("D exponents", "E+0", "D+0"),
        ("record 7 off its columns", "         5         2         1 ", "5 2 1"),
        ("other datasets", "    -1\n    58", geometry),
        ("Windows line ends", "\n", "\r\n"),
        ("old Mac line ends", "\n", "\r"),
    ] {
        assert!(plain().contains(old), "{oddity}");
        assert_eq!(points(&read(plain().replace(old, new)).unwrap()), EXPECTED, "{oddity}");
    }
    let wide_abscissa = format!("{:20.12E}{:20.12E}{:20.12E}\n10.5 3 4\n    -1", 10.0, 1.0, -2.0);
    assert_eq!(points(&read(header("    58", 6, 2, false) + &wide_abscissa).unwrap()), EXPECTED);
}

#[test]
fn oddities_of_binary_records_change_nothing() {
    let binary = record(&VALUES, 5, true, 1);
    for (old, new) in [
        ("    -1\n", "\n    -1\n"),
        ("    -1\n", "\r\n    -1\r\n"),
        ("    -1\n", "\0\0\0    -1"),
        ("11          16", "11           8"),
    ] {
        assert_eq!(points(&read(replaced(&binary, old, new)).unwrap()), EXPECTED, "{new:?}");
    }
    let doubles = [10.0f64, 1.0, -2.0, 10.5, 3.0, 4.0].map(f64::to_le_bytes).concat();
    let start = header("    58b 1 2 11 48", 6, 2, false);
    assert_eq!(points(&read([start.as_bytes(), &doubles, b"    -1"].concat()).unwrap()), EXPECTED);
    // Doubles under a header of singles must not be read as singles.
    let mislabelled =
        replaced(&record(&VALUES, 6, true, 1), "         6         2", "         5         2");
    assert_refused(read(mislabelled), "does not end after its 2 values");
}

#[test]
fn labels_signs_kinds_and_units_come_from_the_header() {
    let reversed = read(plain().replace("12   3", "12  -3")).unwrap();
    assert_eq!(
        (channels(&reversed), points(&reversed)[0].1),
        (vec!["12Z/3X".into()], -EXPECTED[0].1)
    );
    assert_eq!(reversed.curves[0].kind, Some(FrfKind::Accelerance));
    let named =
        read(plain().replace("NONE              12   3", "top left           0   0")).unwrap();
    assert_eq!(channels(&named), ["top left/3X"]);
    let millimetres = format!(
        "    -1\n   164\n         5mm\n 1.0D+03 1.0D+00 1.0D+00\n 0.0\n    -1\n{}",
        plain()
    );
    assert_eq!(read(&millimetres).unwrap().curves[0].si_factor, 1e-3);
    let with_unit = |unit: &str| {
        let axis = format!("12    0    0    0 {:20} ", "NONE");
        read(millimetres.replace(&format!("{axis}NONE"), &format!("{axis}{unit}"))).unwrap()
    };
    assert_eq!(with_unit("g").curves[0].si_factor, 9.80665);
    let doubtful = with_unit("(m/s)/N");
    assert!(doubtful.curves[0].kind.is_none() && doubtful.notes[0].contains("both"));
}

#[test]
fn coherences_join_their_frf_and_records_can_be_picked() {
    let coherence = String::from_utf8(record(&[(0.5, 0.0), (1.0, 0.0)], 2, true, 0)).unwrap();
    let file = plain()
        + &coherence.replace("\n    4  ", "\n    6  ")
        + &plain().replace("12   3", "13   3");
    assert_eq!(read(&file).unwrap().curves[0].coherence, [0.5, 1.0]);
    let last = read_with(&file, |options| options.records = Some(vec![3])).unwrap();
    assert_eq!(channels(&last), ["13Z/3X"]);
}

#[test]
fn faults_name_line_and_cause() {
    for (old, new, expected) in [
        ("5         2", "5         3", ":15: record 1 has 2 of its 3 values"),
        ("5         2", "5         1", ":14: the record has more than the 1 values"),
        ("5         2", "5 999999999", ":9: the record declares 999999999 values; the limit"),
        ("3.00000E+00", "***********", ":14: `***********` is not a number"),
        ("E+00\n    -1\n", "", "ends within a dataset"),
        ("    58", "    15", "no dataset 58, only 15"),
    ] {
        assert_refused(read(plain().replace(old, new)), expected);
    }
}

/// A record whose numerator and denominator have this data type, label and unit.
fn with_axes(axes: [(u8, &str, &str); 2]) -> String {
    let axis = |(code, label, unit)| format!("{code:10}    0    0    0 {label:20} {unit}\n");
    let usual = [(12, "NONE", "NONE"), (13, "NONE", "NONE")];
    plain().replace(&usual.map(axis).concat(), &axes.map(axis).concat())
}

#[test]
fn a_force_over_a_motion_is_inverted() {
    let millimetres = "    -1\n   164\n         5mm\n 1.0D+03 1.0D+00 1.0D+00\n 0.0\n    -1\n";
    for (axes, kind, factor) in [
        ([(13, "NONE", "NONE"), (8, "NONE", "NONE")], FrfKind::Receptance, 1e-3),
        ([(9, "Force", "kN"), (11, "NONE", "m/s")], FrfKind::Mobility, 1e-3),
        ([(0, "NONE", "N"), (0, "NONE", "g")], FrfKind::Accelerance, 9.80665),
        ([(1, "NONE", "N/µm"), (0, "NONE", "NONE")], FrfKind::Receptance, 1e-6),
        ([(12, "NONE", "kg"), (13, "NONE", "NONE")], FrfKind::Accelerance, 1.0),
        ([(0, "Apparent mass", "NONE"), (0, "NONE", "NONE")], FrfKind::Accelerance, 1e-3),
    ] {
        let recording = read(format!("{millimetres}{}", with_axes(axes))).unwrap();
        let curve = &recording.curves[0];
        assert!(
            curve.kind == Some(kind) && (curve.si_factor / factor - 1.0).abs() < 1e-12,
            "{axes:?}"
        );
        // 1/(1 − 2i) = (1 + 2i)/5
        assert!((curve.value(0) - Complex64::new(0.2, 0.4)).norm() < 1e-15);
        assert!(recording.notes[0].contains("inverted"));
    }
}

#[test]
fn other_ratios_say_what_they_are() {
    for (axes, expected) in [
        ([(15, "NONE", "NONE"), (13, "NONE", "NONE")], "a pressure over a force"),
        ([(0, "NONE", "Pa"), (0, "NONE", "N")], "a pressure over a force"),
        ([(3, "NONE", "NONE"), (13, "NONE", "NONE")], "a strain over a force"),
        ([(12, "NONE", "NONE"), (12, "NONE", "NONE")], "transmissibility"),
        ([(12, "NONE", "g"), (13, "NONE", "g")], "transmissibility"),
        ([(1, "NONE", "g/g"), (0, "NONE", "NONE")], "transmissibility"),
        ([(0, "Transmissibility", "NONE"), (0, "NONE", "NONE")], "transmissibility"),
        ([(8, "Dynamic stiffness", "NONE"), (13, "NONE", "NONE")], "both receptance and"),
    ] {
        let recording = read(with_axes(axes)).unwrap();
        let found = recording.curves[0].foreign();
        assert!(found.is_some_and(|found| found.contains(expected)), "{axes:?}: {found:?}");
    }
}

#[test]
fn components_are_named_only_where_their_nodes_collide() {
    let at = |name: &str, node: u8| {
        plain().replace("NONE              12", &format!("{name:10}{node:10}"))
    };
    let file = at("left", 1) + &at("right", 1) + &at("right", 2);
    let recording = read(&file).unwrap();
    assert_eq!(channels(&recording), ["left:1Z/3X", "right:1Z/3X", "2Z/3X"]);
    assert!(recording.notes[0].contains("several components"));
    let right = read_with(&file, |options| options.records = Some(vec![2, 3])).unwrap();
    assert_eq!(channels(&right), ["1Z/3X", "2Z/3X"]);
    let blank_reference = at("Ch 1", 2).replace("NONE               3", "                   3");
    assert_eq!(channels(&read(blank_reference).unwrap()), ["2Z/3X"]);
}

#[test]
fn names_in_another_code_page_keep_their_columns() {
    let named = plain().replace("NONE              12   3", "@@@@ 1             0   3");
    let bytes = named.as_bytes();
    let at = named.find('@').unwrap();
    let bytes = [&bytes[..at], b"\x90\xe6\x92\x5b", &bytes[at + 4..]].concat();
    assert!(read(&bytes).unwrap().notes[0].contains("`encoding`"));
    let recording = read_with(&bytes, |options| options.encoding = Some("shift_jis".into()));
    assert_eq!(channels(&recording.unwrap()), ["先端 1 Z/3X"]);
}
