//! Text tables as analysers, spreadsheets and scripts write them.

use frfit_core::{Complex64, FrfKind};
use frfit_formats::{AmplitudeUnit, DecimalMark, FrequencyUnit, PhaseUnit, Recording};
use proptest::prelude::*;

use crate::{assert_refused, channels, points, read, read_with, seeded};

/// Checks for 10i at 1.5 Hz and −0.1 at 2 Hz.
#[track_caller]
fn assert_usual(recording: &Recording, text: &str) {
    let found = points(recording);
    let expected = [(1.5, 10.0 * Complex64::I), (2.0, (-0.1).into())];
    let close = |(a, b): (&(f64, Complex64), (f64, Complex64))| {
        (a.0 - b.0).abs() < 1e-6 && (a.1 - b.1).norm() < 1e-5
    };
    assert!(found.len() == 2 && found.iter().zip(expected).all(close), "{text}\n{found:?}");
}

#[test]
fn ordinary_tables_give_the_same_numbers() {
    for text in [
        "frequency_hz,response,reference,real,imag\n1.5,a,b,0,10\n2,a,b,-0.1,0",
        "Imag;Real;f [Hz]\n10;0;1,5\n\n;;\n0;-0,1;2\n",
        "Versuch 3 vom 1.2.2020\nFrequenz in Hz\tBetrag [m/N]\tPhase [°]\n1,5\t10\t90\n2\t0,1\t180",
        "Freq (Hz),Magnitude (dB),Phase (rad)\n1.5,20,1.5707963\n# remark\n2,-20,3.1415927",
        "# made by a script\n# Frequency [Hz] Real [m/N] Imag [m/N]\n 1.5D0  0.0 1.0D+01\n 2 -0.1 \
         0",
        "FREQ, UY_3,\n, REAL, IMAGINARY\n1.5, 0, 10\n2, -1E-1, 0",
        "Frequency;Amplitude;Phase\nkHz;dB;deg\n0.0015;20;90\n0.002;-20;-180",
        "omega [rad/s],H\n9.424778,10j\n12.566371,(-0.1+0j)",
        "1.5+0j;0+1e+1i\n2+0j;-1e-1 - 0i",
        "sep=,\n\"f\",\"Re(H1)\",\"Im(H1)\",\"Remark\"\n\"1,5\",0,10,\"a, b\"\n2,\"−0,1\",0,\nEnd \
         of data",
        "Lines,2,of,400\nFrequency range,0,100\nFrequency,Real part,Imaginary \
         part\n1.5,0,10\n1.7,,\n2,-0.1,0",
        "Frequency,Magnitude,Phase\n1.5,10,90\n2,0.1,180",
        "f,Top Level [dB],top level Phase [deg]\nHz,m/N,-\n1.5,20,90\n2,-20,180",
        ",freq,real,imag\n0,1.5,0,10\n1,2,-0.1,0",
    ] {
        assert_usual(&read(text).unwrap_or_else(|error| panic!("{text}\n{error}")), text);
    }
    let german = b"Frequenz [Hz];Realteil;Imagin\xe4rteil\r\n1,5;0;10\r\n2;-0,1;0";
    assert_usual(&read(german).unwrap(), "Windows-1252");
}

#[test]
fn groups_of_columns_become_channels() {
    for (header, expected) in [
        ("f,a real,a imag,b real,b imag", ["a/1", "b/1"]),
        ("f,Re1,Re2,Im1,Im2", ["1/1", "2/1"]),
        ("f,Re,Im,Re,Im", ["1/1", "2/1"]),
        ("f,Re a/h,Im a/h,Re b/h,Im b/h", ["a/h", "b/h"]),
        (",a,,b,\nf,Re,Im,Re,Im", ["a/1", "b/1"]),
        ("f,a [dB],Phase [deg],b [dB],Phase [deg]", ["a/1", "b/1"]),
    ] {
        assert_eq!(channels(&read(format!("{header}\n1,2,3,4,5")).unwrap()), expected, "{header}");
    }
    let own_lines = read("f,Re [g/N],Im [g/N],Coherence,f,Re,Im\n1,2,3,0.5,4,5,6").unwrap();
    assert_eq!(
        points(&own_lines),
        [(1.0, Complex64::new(2.0, 3.0)), (4.0, Complex64::new(5.0, 6.0))]
    );
    let first = &own_lines.curves[0];
    assert_eq!(
        (first.kind, first.si_factor, first.coherence[0]),
        (Some(FrfKind::Accelerance), 9.80665, 0.5)
    );
}

#[test]
fn an_ambiguous_table_names_the_option_that_settles_it() {
    type Setting = fn(&mut frfit_formats::ReadOptions);
    let cases: [(&str, &str, Setting); 5] = [
        ("f,abs,phase\n1.5,10,1.5707963\n2,0.1,3.1415927", "`phase_unit`", |options| {
            options.phase_unit = Some(PhaseUnit::Radians);
        }),
        ("f,mag,phase deg\n1.5,20,90\n2,-20,180", "`amplitude_unit", |options| {
            options.amplitude_unit = Some(AmplitudeUnit::Db);
        }),
        ("omega,re,im\n9.424778,0,10\n12.566371,-0.1,0", "`frequency_unit`", |options| {
            options.frequency_unit = Some(FrequencyUnit::RadPerSecond);
        }),
        ("7 1.5 0 10\n8 2 -0.1 0", "`columns", |options| {
            options.columns = Some(["skip", "frequency Hz", "real", "imag"].map(Into::into).into());
        }),
        ("f;re;im;x\n1,5;0;10;1.000\n2;-0,1;0;2.000", "`decimal", |options| {
            options.decimal = Some(DecimalMark::Comma);
        }),
    ];
    for (text, option, setting) in cases {
        assert_refused(read(text), option);
        assert_usual(&read_with(text, setting).unwrap(), text);
    }
}

#[test]
fn assumptions_and_dropped_values_are_noted() {
    let notes = read("Frequency,Magnitude,Phase,Speed\n1,1,90,3\n2,1,180,3\n3,,,3")
        .unwrap()
        .notes
        .join("\n");
    for expected in ["as Hz", "as linear", "as degrees", "`Speed` is not used", "dropped: 1"] {
        assert!(notes.contains(expected), "{notes}");
    }
}

#[test]
fn faults_name_line_and_cause() {
    for (text, expected) in [
        ("f,re,im\n1,x,3\n2,2,3", ":2: `x` in column `re`"),
        ("f,re,im\n1,2,3\n\n2,2", ":4: this row has 2 cells"),
        ("f,re,im\n1,2,3\n2,2,5,3", ":3: this row has 4 cells"),
        ("f,re,im\n1,2,3\n,2,3", ":3: the frequency"),
        ("f,re,im\n#N/A,2,3\n2,2,3", ":2: `#N/A`"),
        ("f,re,im\n1,2,3\n2,(2),3", ":3: `(2)`"),
        ("f,re\n1,2", "no column `imag`"),
        ("f,re,im\n1,2,\n2,3,", "`im` is empty"),
        ("", "no rows"),
        (&"1,".repeat(20_001), "the limit is 20000"),
    ] {
        assert_refused(read(text), expected);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn numbers_survive_a_round_trip(
        rows in prop::collection::vec((1e-3..1e5, any::<f64>(), any::<f64>()), 1..8),
        (delimiter, mark) in prop::sample::select(vec![(",", "."), (";", ","), ("\t", ","), ("  ", ","), (" ", ".")]),
        literal: bool,
    ) {
        let mut text = if literal { "f|H\n" } else { "f|re|im\n" }.to_owned();
        for (hz, re, im) in &rows {
            text += &if literal { format!("{hz}|{re:e}{im:+e}j\n") } else { format!("{hz}|{re:e}|{im:e}\n") };
        }
        let found = points(&read(text.replace('.', mark).replace('|', delimiter)).unwrap());
        let written: Vec<_> = rows.into_iter().map(|(hz, re, im)| (hz, Complex64::new(re, im))).collect();
        prop_assert_eq!(found, written);
    }

    #[test]
    fn tidy_csv_keeps_its_labels_and_its_order(labels in prop::collection::vec("[a-zä1#,;\"][a-z ,\"]{0,5}[a-z]", 1..6)) {
        let at = |(row, label): (usize, &String)| frfit_core::Observation::new(1.0 + row as f64, &**label, "1");
        let written: Vec<_> = labels.iter().chain(&labels).enumerate().map(at).collect();
        let mut bytes = Vec::new();
        frfit_formats::write_tidy(&mut bytes, written.iter().map(|at| (at, Complex64::I))).unwrap();
        prop_assert_eq!(read(bytes).unwrap().rows().map(|row| row.observation).collect::<Vec<_>>(), written);
    }
}
