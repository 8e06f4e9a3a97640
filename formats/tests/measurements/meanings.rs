//! Whatever in a table changes the meaning of its numbers is honoured or refused.

use frfit_core::{Complex64, FrfKind};
use frfit_formats::{Content, DecimalMark, ReadOptions, read_curves};
use proptest::prelude::*;

use crate::{assert_refused, channels, points, read, read_with, seeded};

/// Checks for one channel `1/1`, whose first value in SI units is `expected` at 10 Hz.
#[track_caller]
fn assert_first(text: &str, kind: Option<FrfKind>, expected: Complex64) {
    let recording = read(text).unwrap_or_else(|error| panic!("{text}\n{error}"));
    let (curve, (hz, value)) = (&recording.curves[0], points(&recording)[0]);
    let value = value * curve.si_factor;
    assert!((hz - 10.0).abs() < 1e-9 && (value / expected - 1.0).norm() < 1e-9, "{text}\n{value}");
    assert_eq!((curve.kind, channels(&recording)), (kind, vec!["1/1".into()]), "{text}");
}

fn columns(headings: &'static [&str]) -> impl Fn(&mut ReadOptions) {
    |options| options.columns = Some(headings.iter().map(|&heading| heading.into()).collect())
}

#[test]
fn factors_in_units_and_reference_levels_are_honoured() {
    for text in [
        "f Hz,Re [1e-6 m/N],Im [1e-6 m/N]\n10,0,10",
        "f Hz,Re (×10⁻³ mm/N),Im (×10⁻³ mm/N)\n10,0,10",
        "f [1000 Hz],Amplitude / 10^-6 m/N,Phase [π rad]\n0.01,10,0.5",
        "f [mHz],Amplitude [nm/N],Phase [cycles]\n10000,10000,0.25",
        "f Hz,µm/N Re,µm/N Im\n10,0,10",
        "frequency_hz,real_um_per_N,imag_um_per_N\n10,0,10",
        "f Hz,Mag [dB re 1e-6 m/N],Phase deg\n10,20,90",
        "f Hz,Mag dB (ref. 1 µm/N),Phase deg\n10,20,90",
        "f Hz,Mag [dB] re 10^-6 m/N,Phase deg\n10,20,90",
        "f Hz,Mag [dB/1.00 um/N],Phase deg\n10,20,90",
        "f;Mag;Phase\nHz;dB re 1e-6 m/N;deg\n10;20;90",
        "f,re,im\n# kHz,µm/N,µm/N\n0.01,0,10",
        "kHz,µm/N,µm/N\nf,re,im\n0.01,0,10",
        "Unit,µm/N,µm/N\nf,re,im\n10,0,10",
        "f,re,im\nHz,1e-6 m/N,1e-6 m/N\n10,0,10",
        "# X unit: kHz\n# Y unit: µm/N\nf,re,im\n0.01,0,10",
        "# all values in 1e-6 m/N\nf,re,im\n10,0,10",
        "f,re,im\n10,0,10\nUnit: µm/N",
        "Unit: m/N\ndB reference: 1e-6\nf,dB,phase deg\n10,20,90",
        "f,re,im,unit\n10,0,10,µm/N\n20,1,1,µm/N",
    ] {
        assert_first(text, Some(FrfKind::Receptance), Complex64::new(0.0, 1e-5));
    }
    let percent = read("f Hz,re,im,coherence [%]\n10,1,2,50").unwrap();
    assert_eq!(percent.curves[0].coherence, [0.5]);
}

#[test]
fn a_heading_that_leaves_its_meaning_open_is_refused() {
    let amplitudes = "Amplitude (m/N) x1e-6;Amplitude x 1000;Amplitude [m/N x 1e6];Mag*1000;\
        Amplitude/1000;Amplitude [m/N]/1000;Amplitude 10^-3;Amplitude [1e-6];Amplitude [%];\
        Amplitude (%);log10 amplitude;Log Mag;20*log10(abs(H));ln(Mag);Magnitude^2;Magnitude²;\
        Magnitude squared;Power magnitude;Magnitude [dB(A)];Mag [dB re max];Mag [dB, 10 log];\
        Amplitude x10;Normalized amplitude;abs(1/H);Amplitude (x0.001);Amplitude [m/N] x 2;\
        Amplitude in thousands;Amplitude [log m/N];Amplitude E-6";
    let headers = amplitudes.split(';').map(|amplitude| format!("f Hz;{amplitude};Phase deg"));
    let others = [
        "f Hz;Amplitude;Phase lag [deg]",
        "f Hz;Amplitude;-Phase [deg]",
        "f Hz;Real;-Imag",
        "f Hz;Re(-H);Im(-H)",
        "f Hz;Re conj(H);Im conj(H)",
        "f Hz;Re(H*);Im(H*)",
        "f Hz;Real [dB];Imag [dB]",
        "f Hz;Real x1000;Imag x1000",
        "log10 frequency;re;im",
        "Frequency/1000;re;im",
        "Frequency ratio;re;im",
        "f;re;im\nHz;x1e-6;x1e-6",
    ];
    for header in headers.chain(others.map(Into::into)) {
        let outcome = read(format!("{header}\n10;1;2"));
        assert!(outcome.is_err(), "{header}");
        assert_refused(outcome, "changes the numbers' meaning");
    }
    for (text, cause) in [
        ("f,re [mm/N],im [m/N]\n10,1,2", "differ in their units"),
        ("f,re [1e-6 m/N],im\n10,1,2", "differ in their units"),
        ("f,re,im,factor\n10,1,2,1000", "`factor` changes"),
        ("f,re,im,unit\n10,1,2,m/N\n20,1,2,mm/N", ":3: the unit changes"),
        ("Scale factor: 1e-6\nf,re,im\n10,1,2", ":1: `Scale factor: 1e-6`"),
        ("# values multiplied by 1000\nf,re,im\n10,1,2", ":1: `values multiplied"),
        ("f,mag,phase [mil]\n10,1,0\n20,1,90", "degrees or radians"),
        ("f,re,im\n10 Hz,1 k,2 k\n20,1,2", ":2: `10 Hz`"),
        ("f re im\n10 1 2\n20Hz 1k 2k\n30 1 2", ":3: `20Hz`"),
        ("f,re,im\n10,1,2\n20,5%,2", ":3: `5%`"),
    ] {
        assert_refused(read(text), cause);
    }
}

#[test]
fn names_that_only_resemble_factors_stay_labels() {
    for name in ["x1", "x2", "1001/1000", "10-3", "12E3", "0.5", "power unit", "log 1", "m1/m2"] {
        let recording = read(format!("f,Re {name},Im {name}\n10,1,2")).unwrap();
        assert_eq!(points(&recording), [(10.0, Complex64::new(1.0, 2.0))], "{name}");
        assert!(channels(&recording)[0].starts_with(name), "{name}");
    }
    assert_eq!(read("f,Re x9,Im x9,Re x10,Im x10\n10,1,2,3,4").unwrap().curves.len(), 2);
}

#[test]
fn a_number_in_round_brackets_is_no_factor() {
    for name in ["(2)", "H(1,2)", "Ch(2)", "tip (0.25 m)", "(5 N)", "(45°)", "-Z"] {
        let polar = format!("f;{name} Mag [m/N];{name} Phase [deg]\n10;2;90");
        let behind = format!("f;Mag {name} (m/N);Phase {name} (deg)\n10;2;90");
        for text in [polar, behind, format!("f;Re {name};Im {name}\n10;0;2")] {
            let recording = read(&text).unwrap_or_else(|error| panic!("{text}\n{error}"));
            let value = points(&recording)[0].1 * recording.curves[0].si_factor;
            assert!((value - Complex64::new(0.0, 2.0)).norm() < 1e-12, "{text}\n{value}");
        }
    }
    assert_refused(read("f;Re [5 N];Im [5 N]\n10;0;2"), "changes the numbers' meaning");
}

#[test]
fn a_second_header_is_refused_unless_it_changes_nothing() {
    let with = |line: &str| read(format!("f Hz\tre\tim\n10\t1\t2\n\n{line}\n30\t5\t60\n"));
    for line in [
        "# f Hz\tmag\tphase deg",
        "f Hz\tmag\tphase deg",
        "% f Hz im re",
        "# f kHz\tre\tim",
        "# Hz\tmm/N\tmm/N",
        "# from here on in dB",
        "Unit: g/N",
        "# x 1e-3",
        "Dynamic stiffness",
    ] {
        assert_refused(with(line), ":4: `");
    }
    for line in ["f Hz\tre\tim", "# f Hz  re  im", "# overload at 25 Hz", "Second sweep"] {
        assert_eq!(points(&with(line).unwrap())[1], (30.0, Complex64::new(5.0, 60.0)), "{line}");
    }
}

#[test]
fn a_mark_that_may_group_thousands_needs_the_key() {
    for (text, grouping) in [
        ("f\tre\tim\n999\t1\t2\n1,250\t3\t4", DecimalMark::Point),
        ("f,re,im\n999,1,2\n\"1,250\",3,4", DecimalMark::Point),
        ("f;re;im\n999;1;2\n1.250;3;4", DecimalMark::Comma),
        ("f\tre\tim\n999\t1\t2\n1.250\t3\t4", DecimalMark::Comma),
    ] {
        assert_refused(read(text), ":3: the mark in");
        let recording = read_with(text, |options| options.decimal = Some(grouping)).unwrap();
        assert_eq!(points(&recording)[1].0, 1250.0);
    }
    for (text, hz) in [
        ("f;re;im\n1'250;0.5;4", 1250.0),
        ("f;re;im\n1,250;0,500;4", 1.25),
        ("f,re,im\n1.250,3,4", 1.25),
        ("Decimal symbol: ,\nf;re;im\n1,250;3;4", 1.25),
    ] {
        assert_eq!(points(&read(text).unwrap())[0].0, hz, "{text}");
    }
}

#[test]
fn a_force_over_a_motion_is_inverted() {
    // 1/(3 + 4i) = (3 − 4i)/25
    let inverse = Complex64::new(0.12, -0.16);
    for (unit, kind, factor) in [
        ("N/m", FrfKind::Receptance, 1.0),
        ("kN/mm", FrfKind::Receptance, 1e-6),
        ("1e6 N/m", FrfKind::Receptance, 1e-6),
        ("N·s/m", FrfKind::Mobility, 1.0),
        ("kg", FrfKind::Accelerance, 1.0),
        ("N/g", FrfKind::Accelerance, 9.80665),
    ] {
        let text = format!("f Hz,Real [{unit}],Imag [{unit}]\n10,3,4");
        assert_first(&text, Some(kind), inverse * factor);
        assert!(read(text).unwrap().notes[0].contains("inverted"));
    }
    assert_first("# Apparent mass\nf,re,im\n10,3,4", Some(FrfKind::Accelerance), inverse);
    let level = "f,Mag [dB re 1 N/m],Phase [deg]\n10,20,90";
    assert_first(level, Some(FrfKind::Receptance), Complex64::new(0.0, -0.1));
    for name in ["Dynamic stiffness", "apparent_mass", "Impedanz", "Force/Acceleration", "F/x"] {
        let recording = read(format!("f,Re {name},Im {name}\n10,3,4")).unwrap();
        assert!((points(&recording)[0].1 - inverse).norm() < 1e-15, "{name}");
    }
    let sensor = read("f,Re impedance head,Im impedance head\n10,3,4").unwrap();
    assert_eq!(points(&sensor)[0].1, Complex64::new(3.0, 4.0));
}

#[test]
fn what_is_no_motion_over_a_force_says_what_it_is() {
    for (name, expected) in [
        ("[g/g]", "transmissibility"),
        ("((m/s²)/(m/s²))", "transmissibility"),
        ("[m/s^2/m/s^2]", "transmissibility"),
        ("[N/N]", "transmissibility"),
        ("Transmissibility", "transmissibility"),
        ("(Pa/N)", "a pressure over a force"),
        ("Pressure/Force", "a pressure over a force"),
        ("[µε/N]", "a strain over a force"),
        ("[N]", "a force"),
        ("[g²/Hz]", "a power spectrum"),
        ("[(m/N)^2]", "a squared magnitude"),
    ] {
        let recording = read(format!("f,Re {name},Im {name}\n10,3,4")).unwrap();
        let found = recording.curves[0].foreign();
        assert!(found.is_some_and(|found| found.contains(expected)), "{name}: {found:?}");
    }
    let estimated = |header| {
        let text = format!("t [s],{header}\n0,1,2\n1,0,0\n2,0,0\n3,0,0");
        read_with(text, |options| options.estimate = estimate("F", None))
    };
    assert!(estimated("F [N],p [Pa]").unwrap().curves[0].foreign().unwrap().contains("a pressure"));
    assert_refused(estimated("F [g],a [g]"), "`F` is a motion by its unit");
}

fn estimate(force: &str, rate: Option<f64>) -> Option<frfit_formats::Estimate> {
    serde_json::from_value(serde_json::json!({"force": force, "sample_rate_hz": rate})).unwrap()
}

#[test]
fn a_table_without_frequencies_takes_them_from_the_key_or_the_file() {
    let expected = [(10.0, Complex64::new(1.0, 2.0)), (12.0, Complex64::new(3.0, -4.0))];
    let spaced = |options: &mut ReadOptions| {
        (options.frequency_start, options.frequency_step) = (Some(10.0), Some(2.0));
    };
    for text in ["(1+2j)\n(3-4j)\n", "Test 1 of 3\n1 + 2i\n3 - 4i", "re,im\n1,2\n3,-4"] {
        assert_refused(read(text), "`frequency_step`");
        assert_eq!(points(&read_with(text, spaced).unwrap()), expected, "{text}");
    }
    let long = read_with("response,re,im\na,1,2\nb,0,1\na,3,-4", spaced).unwrap();
    assert_eq!(Vec::from_iter(points(&long).iter().map(|point| point.0)), [10.0, 10.0, 12.0]);
    assert_refused(read_with("f,re,im\n1,2,3", spaced), "contradicts the column `f`");
    assert_refused(read_with("re,im\n1,2\n3,4\n,\n5,6", spaced), ":5: a row above");
    for text in [
        "Start frequency: 10 Hz\ndf = 0.002 kHz\nre;im\n1;2\n3;-4",
        "X-Axis unit:\tHz\nX-Axis first value:\t10\nX-Axis delta:\t2,0\n(1+2j)\n(3-4j)",
    ] {
        let found = points(&read(text).unwrap());
        assert!(found.iter().zip(expected).all(|(a, b)| (a.0 - b.0).abs() < 1e-9 && a.1 == b.1));
    }
}

const PULSE: &str = "Header Size:\t 9\t \t \nPulse Version:\t 80\t \t \nDecimal Symbol:\t.\t \t \n\
    X-Axis unit:\tHz\t \t \nX-Axis delta:\t 1.0e+001\t \t \nRange:\t0\t10\t20\n\
    AmplitudeUnit:\t(mm/s)/N\t \t \ndBReference:\t 1.0e-006\t \t \nDate:\t \t1/2/2020\t \n\
    1\t 1.0e+01\t 1.0e+00\t 2.0e+00\n2\t 2.0e+01\t 3.0e+00\t -4.0e+00\n\
    TagsBegin:\t \t \t \nOverLoad:\t \tFalse\t \nOverrun: []\t \t 0.0e+000\t \nTagsEnd:\t \t \t \n";

#[test]
fn keys_and_values_about_a_table_are_skipped_or_heeded() {
    for recording in [read(PULSE), read_with(PULSE, columns(&["skip", "f Hz", "re", "im"]))] {
        let recording = recording.unwrap();
        let expected = [(10.0, Complex64::new(1.0, 2.0)), (20.0, Complex64::new(3.0, -4.0))];
        assert_eq!(points(&recording), expected);
        let curve = &recording.curves[0];
        assert_eq!((curve.kind, curve.si_factor), (Some(FrfKind::Mobility), 1e-3));
        assert!(recording.notes.join("\n").contains("below the rows: 4"));
    }
}

#[test]
fn a_faulty_first_row_shifts_no_frequency_or_time() {
    let spaced = |options: &mut ReadOptions| {
        columns(&["re", "im"])(options);
        options.frequency_step = Some(1.0);
    };
    assert_refused(read_with("n/a,2\n3,4\n5,6\n", spaced), "`n/a`");
    let timed = |options: &mut ReadOptions| options.estimate = estimate("force", Some(4.0));
    assert_refused(read_with("force,a\nn/a,2\n1,0\n0,0\n0,0\n", timed), "`n/a`");
}

#[test]
fn plain_names_head_time_records() {
    let rows = "1,2\n0,0\n0,0\n0,0\n";
    for (header, rate) in [
        ("force,acceleration\n", Some(4.0)),
        ("Test 1\nforce,acceleration\nN,g\n", Some(4.0)),
        ("Sample rate: 4 Hz\nforce,acceleration\n", None),
    ] {
        let set = |options: &mut ReadOptions| options.estimate = estimate("force", rate);
        let recording = read_with(format!("{header}{rows}"), set).unwrap();
        assert_eq!(channels(&recording), ["acceleration/force"]);
        assert_eq!(points(&recording), [(1.0, 2.0.into()), (2.0, 2.0.into())]);
    }
    let no_rate = |options: &mut ReadOptions| options.estimate = estimate("force", None);
    assert_refused(read_with(format!("force,a\n{rows}"), no_rate), "`estimate.sample_rate_hz`");
}

#[test]
fn a_coherence_or_one_time_record_may_stand_alone() {
    for (text, rate, content) in [
        ("f Hz,coherence\n0,0.5\n2,0.25", None, Content::Coherence),
        ("t [s],F [N]\n0,0.5\n2,0.25", None, Content::Time),
        ("F [N]\n0.5\n0.25", Some(0.5), Content::Time),
    ] {
        let (file, mut options) = (tempfile::NamedTempFile::new().unwrap(), ReadOptions::default());
        std::fs::write(&file, text).unwrap();
        options.estimate = rate.and_then(|rate| estimate("F", Some(rate)));
        let recording = read_curves(file.path(), &options).unwrap();
        assert_eq!(recording.curves[0].content, content);
        assert_eq!(points(&recording), [(0.0, 0.5.into()), (2.0, 0.25.into())]);
    }
}

#[test]
fn labels_in_other_code_pages_get_a_note_and_a_key() {
    // The bytes are those of Python's codecs.
    for (encoding, bytes, label) in [
        ("Shift-JIS", &b"\x90\xe6\x92\x5b"[..], "先端"),
        ("gbk", b"\xb6\xa5\xb2\xbf", "顶部"),
        ("cp1251", b"\xe2\xe5\xf0\xf5", "верх"),
        ("cp850", b"H\x94he\x9d", "HöheØ"),
        ("437", b"\xe1\x81", "ßü"),
    ] {
        let text = [b"frequency_hz,response,reference,real,imag\n1,", bytes, b",F,1,2"].concat();
        assert!(read(&text).unwrap().notes[0].contains("`encoding`"));
        let recording =
            read_with(&text, |options| options.encoding = Some(encoding.into())).unwrap();
        assert_eq!((channels(&recording), recording.notes), (vec![format!("{label}/F")], vec![]));
    }
    let with =
        |name: &str| read_with(b"f,re,im\n1,2,3\n# \xff", |it| it.encoding = Some(name.into()));
    assert_refused(with("utf-8"), ":3: the text is not in the code page");
    assert_refused(with("klingon"), "unknown");
}

#[test]
fn a_label_like_a_formula_is_written_as_text_and_reads_back() {
    let labels = ["=1+1", "+Z", "-x", "@a", "'=b", "'c", "-1"];
    let written = labels.map(|label| frfit_core::Observation::new(1.0, label, label));
    let mut bytes = Vec::new();
    frfit_formats::write_tidy(&mut bytes, written.iter().map(|at| (at, Complex64::I))).unwrap();
    let text = String::from_utf8(bytes).unwrap();
    let cells = Vec::from_iter(text.lines().skip(1).map(|line| line.split(',').nth(1).unwrap()));
    assert_eq!(cells, ["'=1+1", "'+Z", "'-x", "'@a", "''=b", "'c", "-1"]);
    assert_eq!(Vec::from_iter(read(text).unwrap().rows().map(|row| row.observation)), written);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn no_heading_or_remark_panics(
        pieces in prop::collection::vec(prop::sample::select(vec![
            "dB", " re ", "1e-6", "10^", "⁻", "²", "(", ")", "[", "]", "/", " ", "m", "N", "s", "×",
            "µ", "-", "−", ":", "=", ",", "\t", "\n", "#", "Unit", "df", "İ", "x", "Re", "Mag", "9",
        ]), 0..12),
        place in 0..5usize,
    ) {
        let mut parts = ["", "\nf Hz,Mag ", ",Phase deg\n1,2,3\n", "\n2,3,4\n", ""].map(String::from);
        parts[place] += &pieces.concat();
        match read(parts.concat()) {
            Ok(recording) => prop_assert!(!points(&recording).is_empty()),
            Err(error) => prop_assert!(!error.message.is_empty()),
        }
    }
}
