//! Cut, damaged and oversized files give an error or whole curves, never a panic.

use proptest::prelude::*;
use proptest::sample::Index;
use serde_json::json;

use crate::containers::{self, curves_with};
use crate::{arrays, assert_refused, points, read_with, seeded, uff};

fn samples() -> Vec<Vec<u8>> {
    let rows = [(1.0, 2.0, 3.0), (2.0, -4.0, 5.0), (3.0, 6.0, 7.0)];
    let values = [(1.0, 2.0); 3];
    let hit = [[1.0, 2.0], [0.0, 1.0], [0.0, -1.0], [0.0, 0.5]];
    vec![
        uff::record(&values, 5, true, 0),
        uff::record(&values, 6, false, 1),
        uff::record(&values, 2, true, 2),
        arrays::mat(&rows, false),
        arrays::mat(&rows, true),
        arrays::npy(&rows),
        arrays::npz(&rows),
        containers::mat4(&rows),
        containers::mat73(&rows),
        containers::xlsx(&rows),
        containers::wav(&hit),
        containers::tdms(&hit),
        "Prüfung\n;a;;b\nf [Hz];Betrag [dB re 1 g/N];Phase \
         (°);H;coh\n1,5;2;3;1+2j;1\n2;\"4\";5;(3-4i);0,5"
            .into(),
        "# freq  response reference Re(H) Im(H)\n1 a b 1.5D+00 -2\n2 a b 3 4\n".into(),
        "time [ms],F [N],a [g]\n0,1,0\n1,0,1\n2,0,-1\n3,0,2\n4,0,0\n".into(),
    ]
}

/// Bytes that mean something to a reader, and any other.
fn fragment() -> impl Strategy<Value = Vec<u8>> {
    let words = [
        "\n",
        "\"",
        ",",
        ";",
        " ",
        "-",
        "9",
        "e999",
        "nan",
        "[",
        "(",
        "ä",
        "j",
        "\n    -1\n",
        "\0",
        "skip",
        "",
    ];
    prop_oneof![
        prop::sample::select(words.to_vec()).prop_map(Vec::from),
        prop::collection::vec(any::<u8>(), 1..5),
    ]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn damage_never_panics(
        mut bytes in prop::sample::select(samples()),
        edits in prop::collection::vec((any::<Index>(), fragment(), 0..4usize), 1..5),
    ) {
        let force = match &bytes[..4] {
            b"time" | b"TDSm" => Some("F"),
            b"RIFF" => Some("1"),
            _ => None,
        };
        for (at, new, removed) in edits {
            let at = at.index(bytes.len());
            let removed = if removed < 2 { new.len() } else { 5 * (removed - 2) };
            bytes.splice(at..bytes.len().min(at + removed), new);
        }
        let estimate = force.map(|force| serde_json::from_value(json!({"force": force})).unwrap());
        match read_with(bytes, |options| options.estimate = estimate) {
            Ok(recording) => {
                let count: usize = recording.curves.iter().map(|curve| curve.points()).sum();
                prop_assert_eq!(points(&recording).len(), count);
            }
            Err(error) => prop_assert!(!error.message.is_empty()),
        }
    }
}

#[test]
fn a_cut_file_is_refused_or_loses_nothing() {
    for (number, bytes) in samples().into_iter().enumerate() {
        // A table has no end mark, so cutting it can leave a shorter table.
        let read = |bytes| curves_with(bytes, |_| {});
        let whole = (number < 12).then(|| points(&read(&bytes[..]).unwrap()));
        for length in 0..bytes.len() {
            if let (Ok(cut), Some(whole)) = (read(&bytes[..length]), &whole) {
                assert_eq!(&points(&cut), whole, "sample {number}, {length} bytes");
            }
        }
    }
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(2_000_000_001).unwrap();
    assert_refused(frfit_formats::read_frfs(file.path(), &Default::default()), "limit of 2000 MB");
}
