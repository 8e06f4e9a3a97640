//! The small faulty and awkward measurement files of the reference material.

use crate::reference::reference;
use crate::support::{Sandbox, values};

fn case(file: &str) -> String {
    reference(&format!("cases/{file}")).to_str().unwrap().to_owned()
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn each_file_gives_its_values() {
    let sandbox = Sandbox::new();
    for (file, change, first_row) in [
        ("force_in_own_file/p.yaml", None, "1.0,a,F,2.0,0.0"),
        ("lvm/no_x.lvm", Some("estimate={force: F}"), "1.0,a,F,2.0,0.0"),
        ("no_frequency_vector/nofreq.mat", Some("frequency_step=10"), "0.0,1,1,1.0,1.0"),
        ("no_frequency_vector/testlab.mat", None, "10.0,1,1,1.0,2.0"),
        ("pulse_ascii/pulse.txt", Some("columns=[skip, f Hz, re, im]"), "10.0,1,1,1.0,2.0"),
        ("uff_component_names/ents.uff", None, "10.0,left:1Z,2Z,1.0,2.0"),
        ("uff_component_names/short_name.uff", None, "1.0,2Z,1Z,1.0,2.0"),
    ] {
        let path = case(file);
        let mut arguments = vec!["data", &path];
        arguments.extend(change.into_iter().flat_map(|change| ["--set", change]));
        assert_eq!(sandbox.ok(&arguments).lines().nth(1), Some(first_row), "{file}");
    }
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn no_file_passes_for_what_it_is_not() {
    let sandbox = Sandbox::new();
    sandbox.fails(2, &["data", &case("table_misreads/blocks3.txt")], &["header"]);
    sandbox.fails(2, &["data", &case("no_frequency_vector/nofreq.mat")], &["`frequency_step`"]);
    let pipeline = case("not_motion_over_force/p.yaml");
    for (file, kind, status, word) in [
        ("stiff.uff", "receptance", 0, "inverted"),
        ("unit_stiff.csv", "receptance", 0, "inverted"),
        ("stiff.uff", "accelerance", 2, "dynamic stiffness"),
        ("press.uff", "accelerance", 2, "pressure"),
    ] {
        let file = case(&format!("not_motion_over_force/{file}"));
        let change = format!("data={{file: {file}, kind: {kind}}}");
        sandbox.fails(status, &["check", &pipeline, "--set", &change], &[word]);
    }
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn the_free_beams_raw_file_gives_the_values_of_its_table() {
    let sandbox = Sandbox::new();
    let read = |file: &str, change| {
        let file = reference(&format!("data/beam_free_ladisk/{file}"));
        values(&sandbox.ok(&["data", file.to_str().unwrap(), "--set", change]))
    };
    let raw = read("meas_point_1.txt", "frequency_step=1");
    let table = read("frf.csv", "references=[p1]");
    assert!(table.len() > 900 && raw.len() > table.len());
    assert!(raw[1..].iter().zip(table).all(|(raw, table)| (raw / table - 1.0).norm() < 1e-7));
}
