//! WAV, TDMS, workbooks, and MAT files of versions 4 and 7.3.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};
use std::process::Command;

use frfit_core::{Complex64, FrfKind};
use frfit_formats::{FileError, ReadOptions, Recording, read_curves};
use hdf5_pure::mat::MatBuilder;
use proptest::prelude::*;

use crate::{assert_refused, channels, points, read, read_with, seeded};

type Rows<'a> = &'a [(f64, f64, f64)];

fn words<const N: usize>(words: [u32; N]) -> Vec<u8> {
    words.map(u32::to_le_bytes).concat()
}

fn doubles(numbers: impl IntoIterator<Item = f64>) -> Vec<u8> {
    numbers.into_iter().flat_map(f64::to_le_bytes).collect()
}

/// Two channels at 8 Hz, as doubles.
pub fn wav(frames: &[[f64; 2]]) -> Vec<u8> {
    let samples = doubles(frames.concat());
    let size = samples.len() as u32;
    let format = words([16, 2 << 16 | 3, 8, 8 * 16, 64 << 16 | 16]);
    [b"RIFF", &words([36 + size])[..], b"WAVEfmt ", &format, b"data", &words([size]), &samples]
        .concat()
}

/// The waveforms `F` in N and `a` in g at 8 Hz, in one segment.
pub fn tdms(frames: &[[f64; 2]]) -> Vec<u8> {
    let text = |text: &str| [&words([text.len() as u32]), text.as_bytes()].concat();
    let channel = |name: &str, unit: &str| {
        let index = words([20, 10, 1, frames.len() as u32, 0, 2]);
        let step = [text("wf_increment"), words([10]), doubles([0.125])].concat();
        let unit = [text("unit_string"), words([0x20]), text(unit)].concat();
        [text(&format!("/'hit'/'{name}'")), index, step, unit].concat()
    };
    let metadata = [words([2]), channel("F", "N"), channel("a", "g")].concat();
    let samples = doubles([0, 1].into_iter().flat_map(|at| frames.iter().map(move |row| row[at])));
    let length = metadata.len() as u32;
    let lead_in = words([0b1110, 4713, length + samples.len() as u32, 0, length, 0]);
    [b"TDSm", &lead_in[..], &metadata, &samples].concat()
}

pub fn mat4(rows: Rows) -> Vec<u8> {
    let count = rows.len() as u32;
    let part = |part: fn(&(f64, f64, f64)) -> f64| doubles(rows.iter().map(part));
    let frequencies = [words([0, count, 1, 0, 5]), b"freq\0".into(), part(|row| row.0)];
    let values = [words([0, count, 1, 1, 2]), b"H\0".into(), part(|r| r.1), part(|r| r.2)];
    [frequencies.concat(), values.concat()].concat()
}

pub fn mat73(rows: Rows) -> Vec<u8> {
    let (mut file, shape) = (MatBuilder::new(Default::default()), [rows.len(), 1]);
    file.write_f64("freq", &shape, &Vec::from_iter(rows.iter().map(|row| row.0))).unwrap();
    file.write_complex_f64("H", &shape, &Vec::from_iter(rows.iter().map(|row| (row.1, row.2))))
        .unwrap();
    file.finish().unwrap()
}

/// Each sheet has a name, and rows of cells as they stand in the XML.
fn workbook(sheets: &[(&str, Vec<Vec<String>>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, text: String| {
        archive.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    };
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let relation = |id: usize, role: &str, target: &str| {
        format!("<Relationship Id='r{id}' Type='{kind}/{role}' Target='{target}'/>")
    };
    let (mut list, mut relations) = (String::new(), String::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        let rows = String::from_iter(rows.iter().map(|row| format!("<row>{}</row>", row.concat())));
        let target = format!("worksheets/{id}.xml");
        add(
            &format!("xl/{target}"),
            format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        );
        list += &format!("<sheet name='{name}' r:id='r{id}'/>");
        relations += &relation(id, "worksheet", &target);
    }
    let root = relation(0, "officeDocument", "xl/workbook.xml");
    add("_rels/.rels", format!("<Relationships>{root}</Relationships>"));
    add("xl/workbook.xml", format!("<workbook><sheets>{list}</sheets></workbook>"));
    add("xl/_rels/workbook.xml.rels", format!("<Relationships>{relations}</Relationships>"));
    archive.finish().unwrap().into_inner()
}

fn table(rows: Rows) -> Vec<Vec<String>> {
    let heading = |text| format!("<c t='inlineStr'><is><t>{text}</t></is></c>");
    let row = |row: &(f64, f64, f64)| [row.0, row.1, row.2].map(|x| format!("<c><v>{x:e}</v></c>"));
    let header = ["f Hz", "re", "im"].map(heading);
    [header].into_iter().chain(rows.iter().map(row)).map(Vec::from).collect()
}

pub fn xlsx(rows: Rows) -> Vec<u8> {
    workbook(&[("FRF", table(rows))])
}

pub fn curves_with(
    contents: impl AsRef<[u8]>,
    set: impl FnOnce(&mut ReadOptions),
) -> Result<Recording, FileError> {
    let (file, mut options) = (tempfile::NamedTempFile::new().unwrap(), ReadOptions::default());
    std::fs::write(&file, contents).unwrap();
    set(&mut options);
    read_curves(file.path(), &options)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn frfs_survive_a_round_trip(rows in prop::collection::vec((1e-3..1e5, any::<f64>(), any::<f64>()), 2..9)) {
        let written: Vec<_> = rows.iter().map(|&(hz, re, im)| (hz, Complex64::new(re, im))).collect();
        for file in [mat4(&rows), mat73(&rows), xlsx(&rows)] {
            prop_assert_eq!(&points(&read(file).unwrap()), &written);
        }
    }

    #[test]
    fn time_records_survive_a_round_trip(frames in prop::collection::vec(any::<[f64; 2]>(), 1..9)) {
        let channel = |at: usize| (0..).zip(&frames).map(move |(k, row)| (f64::from(k) / 8.0, row[at].into()));
        let written = Vec::from_iter(channel(0).chain(channel(1)));
        for file in [wav(&frames), tdms(&frames)] {
            prop_assert_eq!(&points(&curves_with(file, |_| {}).unwrap()), &written);
        }
    }
}

#[test]
fn time_records_take_names_units_and_factors() {
    let hit = [[1.0, 2.0], [0.0; 2], [0.0; 2], [0.0; 2]];
    let estimate = serde_json::from_str(r#"{"force": "F"}"#).ok();
    for (file, columns, value) in [
        (tdms(&hit), None, 2.0),
        (tdms(&hit), Some(["F", "a [10 g]"]), 20.0),
        (wav(&hit), Some(["F [500 N]", "a [50 g]"]), 0.2),
    ] {
        let recording = read_with(file, |options| {
            options.estimate.clone_from(&estimate);
            options.columns = columns.map(|columns| columns.map(Into::into).into());
        });
        let (recording, kind) = (recording.unwrap(), Some(FrfKind::Accelerance));
        let curve = &recording.curves[0];
        assert_eq!((channels(&recording), curve.kind), (vec!["a/F".into()], kind));
        assert_eq!(points(&recording), [(2.0, value.into()), (4.0, value.into())]);
        assert_eq!(curve.si_factor, 9.80665);
    }
}

#[test]
fn a_workbook_is_read_by_sheet_and_no_faulty_cell_passes() {
    let (first, second) = (table(&[(10.0, 1.25, 2.0)]), table(&[(20.0, 3.0, 4.0)]));
    let two = workbook(&[("left", first.clone()), ("right", second)]);
    assert_refused(read(&two), "set `sheet` to one of `left`, `right`");
    let right = read_with(&two, |options| options.sheet = Some("Right".into())).unwrap();
    assert_eq!(points(&right), [(20.0, Complex64::new(3.0, 4.0))]);
    for (cell, cause) in [
        ("<c t='e'><v>#DIV/0!</v></c>", "#DIV/0!"),
        ("<c t='b'><v>1</v></c>", "`TRUE`"),
        ("<c><f>A1*2</f></c>", "formula"),
    ] {
        for column in 0..3 {
            let mut rows = [&first[..], &first[1..]].concat();
            rows[2][column] = cell.into();
            let error = read(workbook(&[("FRF", rows)])).unwrap_err();
            assert!(error.line == Some(3) && error.message.contains(cause), "{error}");
        }
    }
}

#[test]
fn an_array_without_frequencies_takes_them_from_the_key_or_from_testlab() {
    let values = [(1.0, 2.0), (3.0, -4.0)];
    let expected = [(10.0, Complex64::new(1.0, 2.0)), (15.0, Complex64::new(3.0, -4.0))];
    let mut bare = MatBuilder::new(Default::default());
    bare.write_complex_f64("yspec", &[2, 1], &values).unwrap();
    bare.write_scalar_f64("freq", 80.0).unwrap();
    let bare = bare.finish().unwrap();
    assert_refused(read(&bare), "`frequency_step`");
    let spaced = read_with(&bare, |options| {
        (options.frequency_start, options.frequency_step) = (Some(10.0), Some(5.0));
    });
    assert_eq!(points(&spaced.unwrap()), expected);
    let mut testlab = MatBuilder::new(Default::default());
    let filled = testlab.struct_("FRF", |frf| {
        frf.struct_("x_values", |x| {
            x.write_scalar_f64("start_value", 10.0)?.write_scalar_f64("increment", 5.0).map(drop)
        })?;
        frf.struct_("y_values", |y| y.write_complex_f64("values", &[2, 1], &values).map(drop))
            .map(drop)
    });
    filled.unwrap();
    assert_eq!(points(&read(testlab.finish().unwrap()).unwrap()), expected);
}

#[test]
fn a_format_that_is_not_read_says_how_to_convert_it() {
    for (start, help) in [
        (&b"\x89HDF\r\n\x1a\n\0"[..], "h5py"),
        (b"fLaC\0", "ffmpeg"),
        (b"PAR1\0", "read_parquet"),
        (b"TDSh\x0e\0", "the .tdms file beside it"),
        (b"\x01\0\x02\0\0\0\0\x07", "export it as UFF"),
    ] {
        assert_refused(read(start), help);
    }
}

/// Writes files, and prints what each one's curves must hold. The real TDMS files are those that
/// come with npTDMS, and are read by it.
const OTHER_WRITERS: &str = "
import json, pathlib, shutil
import hdf5storage, nptdms, numpy as np, openpyxl, xlwt
from scipy import io
x = np.random.default_rng(1).uniform(-0.9, 0.9, (50, 3))
expected = {}
for kind, zero, full in [('u1', 128, 128), ('i2', 0, 2**15), ('i4', 0, 2**31), ('f4', 0, 1), ('f8', 0, 1)]:
    stored = (x * full + zero).astype(kind)
    io.wavfile.write(f'{kind}.wav', 200, stored)
    expected[f'{kind}.wav'] = ((stored.astype(float) - zero) / full).T.tolist()
with nptdms.TdmsWriter('blocks.tdms') as writer:
    for block in np.split(x, 5):
        writer.write_segment([nptdms.ChannelObject('g', f'c{k}', block[:, k], {'wf_increment': 0.01}) for k in range(3)])
expected['blocks.tdms'] = x.T.tolist()
for name in ['raw1.tdms', 'big_endian.tdms', 'raw_timestamps.tdms']:
    shutil.copy(pathlib.Path(nptdms.__file__).parent / 'test/data' / name, name)
    expected[name] = [c[:].tolist() for g in nptdms.TdmsFile(name).groups() for c in g.channels()]
arrays = dict(freq=np.arange(1., 51), H=x + 1j)
io.savemat('v4.mat', arrays | dict(title='words'), format='4')
hdf5storage.savemat('v73.mat', arrays | dict(title='words'), format='7.3', compress_size_threshold=0)
rows = [['Test 1'], ['f Hz', 'Re a', 'Im a'], *([k + 1, *x[k, :2]] for k in range(50))]
new, old = openpyxl.Workbook(), xlwt.Workbook()
sheet = old.add_sheet('FRF')
for k, row in enumerate(rows):
    new.active.append(row)
    for column, cell in enumerate(row):
        sheet.write(k, column, cell)
new.save('new.xlsx')
old.save('old.xls')
expected |= {'v4.mat': x.T.tolist(), 'v73.mat': x.T.tolist(), 'new.xlsx': x.T[:1].tolist(), 'old.xls': x.T[:1].tolist()}
print(json.dumps(expected))
";

#[test]
#[ignore = "needs python3 with SciPy, npTDMS, hdf5storage, openpyxl and xlwt"]
fn files_of_other_programs_give_their_numbers() {
    let folder = tempfile::tempdir().unwrap();
    let mut python = Command::new("python3");
    let output = python.args(["-c", OTHER_WRITERS]).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let expected: BTreeMap<String, Vec<Vec<f64>>> = serde_json::from_slice(&output.stdout).unwrap();
    for (name, channels) in expected {
        let recording = read_curves(&folder.path().join(&name), &Default::default()).unwrap();
        assert_eq!(recording.curves.len(), channels.len(), "{name}");
        for (curve, numbers) in recording.curves.iter().zip(channels) {
            assert_eq!(curve.points(), numbers.len(), "{name}");
            let agrees = |(at, number): (usize, &f64)| (curve.value(at).re - number).abs() < 1e-12;
            assert!(numbers.iter().enumerate().all(agrees), "{name}");
        }
    }
}
