//! Measurements as they come from the lab: several files, their options, and what is reported.

use frfit::Complex64;

use crate::support::{Sandbox, TWO_DOF, TWO_DOF_MAP, assert_map, values};

const WIDE: &str = "\
Frequency [Hz];top Re [g/N];top Im [g/N];top Coherence;base Re [g/N];base Im [g/N];base Coherence
0;1;0;1;1;0;1
10,1;1;2;0,95;3;4;0,5
10,6;5;6;0,99;;;
11,1;7;8;0,99;9;1;0,99
";

/// A sandbox whose pipeline has this `data` section.
fn with_data(section: &str) -> Sandbox {
    let sandbox = Sandbox::two_dof();
    sandbox.write("wide.csv", WIDE);
    let data = "\n  file: frf.csv\n  kind: accelerance";
    sandbox.write("pipeline.yaml", TWO_DOF.replace(data, &format!(" {section}")));
    sandbox
}

fn assert_close(found: &[Complex64], expected: &[Complex64]) {
    let close = found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).norm() < 1e-12);
    assert!(found.len() == expected.len() && close, "{found:?}");
}

#[test]
fn data_prints_a_file_unconverted_and_takes_options() {
    let sandbox = with_data("{file: wide.csv}");
    let printed =
        sandbox.ok(&["data", "wide.csv", "--set", "responses=[base]", "--set", "reference=hammer"]);
    let rows: Vec<&str> = printed.lines().skip(1).collect();
    assert_eq!(
        rows,
        ["0.0,base,hammer,1.0,0.0", "10.1,base,hammer,3.0,4.0", "11.1,base,hammer,9.0,1.0"]
    );
    sandbox.fails(0, &["data", "wide.csv"], &["empty values dropped: 1", "accelerance", "9.80665"]);
    sandbox.fails(2, &["data", "wide.csv", "--set", "phase_unt=deg"], &["--set", "`phase_unit`"]);
    sandbox.fails(2, &["data", "absent.uff"], &["absent.uff", "cannot be read"]);
    sandbox.write("hit.txt", "t [s]\tF [N]\n0\t1\n0.5\t2\n");
    sandbox.fails(2, &["data", "hit.txt"], &["no FRF", "estimate"]);
    assert_close(&values(&sandbox.ok(&["data", "hit.txt", "--all"])), &[1.0.into(), 2.0.into()]);
}

#[test]
fn a_unit_above_the_table_is_converted_once() {
    for (keys, factor) in [
        ("", 9.80665),
        ("scale: 9.81", 9.81),
        ("scale: -1", -9.80665),
        ("scale: 10, convert_to_si: true", 98.0665),
    ] {
        let sandbox = with_data(&format!("{{file: g.csv, response: 1, {keys}}}"));
        sandbox.write("g.csv", "Unit: g/N\nf Hz,re,im\n10,1,0\n");
        assert_close(&values(&sandbox.ok(&["data", "pipeline.yaml"])), &[factor.into()]);
    }
}

#[test]
fn a_pipeline_selects_converts_and_reports() {
    let sandbox = with_data(
        "{file: wide.csv, rename: {top: 2, base: 1}, scale: {1: -1}, conjugate: true, \
         min_coherence: 0.9, frequencies: [10, 11]}",
    );
    let expected =
        [(1.0, -2.0), (7.0, -8.0), (-9.0, 1.0)].map(|(re, im)| Complex64::new(re, im) * 9.80665);
    assert_close(&values(&sandbox.ok(&["data", "pipeline.yaml"])), &expected);
    let notes = ["0 Hz dropped: 2", "below 0.9 dropped: 1", "10 → 10.1", "multiplied by 9.80665"];
    sandbox.fails(0, &["check", "pipeline.yaml"], &notes);
}

#[test]
fn files_of_other_kinds_and_forms_give_the_same_map() {
    let sandbox = with_data(
        "{kind: accelerance, response: 2, file: [{file: low.txt, kind: receptance, \
         columns: [omega rad/s, dB, phase deg]}, high.csv]}",
    );
    let tidy = sandbox.read("frf.csv");
    let lines: Vec<&str> = tidy.lines().collect();
    let polar = lines[1..4].iter().zip(values(&tidy)).map(|(line, value)| {
        let omega = std::f64::consts::TAU * line.split(',').next().unwrap().parse::<f64>().unwrap();
        let receptance = -value / omega.powi(2);
        format!("{omega} {} {}\n", 20.0 * receptance.norm().log10(), receptance.arg().to_degrees())
    });
    sandbox.write("low.txt", polar.collect::<String>().replace('.', ","));
    sandbox.write("high.csv", [&lines[..1], &lines[4..]].concat().join("\r\n"));
    assert_close(&values(&sandbox.ok(&["data", "pipeline.yaml"])), &values(&tidy));
    assert_map(&sandbox.run("out", &crate::support::DEFAULT_METHOD), &TWO_DOF_MAP, 1e-2);
}

#[test]
fn options_that_do_not_fit_the_files_are_refused() {
    for (section, expected) in [
        ("{file: wide.csv, kind: mobility}", "data.kind: wide.csv states accelerance"),
        ("{file: frf.csv}", "missing key `kind`"),
        ("{file: []}", "data.file: the list is empty"),
        ("{file: [wide.csv, other.csv]}", "data.file.1: there is no file `other.csv`"),
        ("{file: [{file: wide.csv, scal: 2}]}", "did you mean `scale`"),
        ("{file: [{file: wide.csv, rename: {tpo: 2}}]}", "data.file.0.rename.tpo"),
        ("{file: wide.csv, scale: {middle: 2}}", "no response or channel `middle`"),
        ("{file: frf.csv, kind: mobility, min_coherence: 0.5}", "has no coherence"),
        ("{file: [frf.csv, frf.csv], kind: mobility}", "frf.csv:2"),
    ] {
        with_data(section).fails(2, &["check", "pipeline.yaml"], &[expected]);
    }
}

#[test]
fn a_pipeline_may_be_utf16_with_windows_line_ends() {
    let sandbox = Sandbox::two_dof();
    let expected = sandbox.ok(&["check", "pipeline.yaml"]);
    let text = format!("\u{feff}{}", TWO_DOF.replace('\n', "\r\n"));
    sandbox
        .write("pipeline.yaml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(sandbox.ok(&["check", "pipeline.yaml"]), expected);
}

#[test]
#[cfg(target_os = "linux")]
fn a_file_that_does_not_fit_in_memory_ends_with_one_line() {
    let sandbox = Sandbox::new();
    let header = "{'descr': '|i1', 'fortran_order': False, 'shape': (30000000, 3), }\n";
    let start = [b"\x93NUMPY\x01\0", &[header.len() as u8, 0][..], header.as_bytes()].concat();
    sandbox.write("big.npy", &start);
    let file = std::fs::File::options().write(true).open(sandbox.path("big.npy")).unwrap();
    file.set_len(start.len() as u64 + 90_000_000).unwrap();
    let script = "ulimit -v 400000; exec \"$0\" data big.npy --set 'columns=[f Hz, re, im]'";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_frfit")]).current_dir(sandbox.path(""));
    let output = shell.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!((output.status.code(), message.lines().count()), (Some(1), 1), "{message}");
    assert!(message.contains("out of memory"), "{message}");
}
