//! Files written by real programs. They are not part of the project: `FRFIT_REFERENCE_DATA` names
//! their folder.

use std::collections::BTreeMap;
use std::path::PathBuf;

use frfit_formats::{read_mapping, read_matrix};

fn data(path: &str) -> PathBuf {
    let root = PathBuf::from(
        std::env::var_os("FRFIT_REFERENCE_DATA").expect("FRFIT_REFERENCE_DATA is not set"),
    );
    if root.join("data").exists() { root.join("data") } else { root }.join(path)
}

#[test]
#[ignore = "needs FRFIT_REFERENCE_DATA"]
fn matrices_of_ansys_agree_between_formats_and_have_rigid_motions() {
    let file = |name: &str| data("ansys/ansys_matrix_exports").join(name);
    let read = |name: &str| -> BTreeMap<_, _> {
        read_matrix(&file(name))
            .unwrap()
            .values
            .into_iter()
            .map(|(i, j, value)| ((i, j), value))
            .collect()
    };
    for (stem, size) in [("thermal27_r171", 27), ("solid81_r193", 81)] {
        let (boeing, market) = (read(&format!("{stem}.hb")), read(&format!("{stem}.mmf")));
        assert!(
            boeing.len() == market.len()
                && boeing.iter().all(|(place, value)| (value - market[place]).abs() < 1e-12)
        );
        assert_eq!(read_mapping(&file(&format!("{stem}.mapping"))).unwrap().1, size);
    }
    // A translation along one axis, as the mapping gives it, takes no force.
    let (stiffness, (rows, _)) =
        (read("solid81_r193.hb"), read_mapping(&file("solid81_r193.mapping")).unwrap());
    let along_y: Vec<usize> =
        rows.iter().filter(|((_, axis), _)| *axis == 1).map(|(_, &row)| row).collect();
    assert!(along_y.len() == 27 && rows[&(5, 1)] == 4);
    assert!(
        (0..81)
            .all(|i| along_y.iter().filter_map(|&j| stiffness.get(&(i, j))).sum::<f64>().abs()
                < 1e-13)
    );
    let element = read("thermal_element_dense_r171.mmf");
    assert!((0..8).all(|i| (0..8).map(|j| element[&(i, j)]).sum::<f64>().abs() < 1e-6));
}
