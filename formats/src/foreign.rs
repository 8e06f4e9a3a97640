//! Formats that frfit knows but does not read, and the way from each to one that it does.

use std::path::Path;

use crate::FileError;

const UNPACK: &str = "unpack it, and name the file inside";
const TO_WAV: &str = "convert it to WAV, as with `ffmpeg -i FILE -c:a pcm_f32le out.wav`";
const LOSSY: &str = "its compression changes amplitudes and phases; record as WAV";
const EXPORT: &str = "export it as UFF 58, CSV, MATLAB, NumPy, Excel, WAV or TDMS";
const PICTURE: &str = "frfit needs the numbers; export them as UFF 58 or CSV";

/// The first bytes, the format's name, and the way forward.
const FORMATS: &[(&[u8], &str, &str)] = &[
    (
        b"\x89HDF",
        "an HDF5 file that is no MAT file",
        "save its arrays for NumPy, as in: f = h5py.File('old.h5'); \
         numpy.savez('new.npz', frequency=f['freq'][()], H=f['H'][()])",
    ),
    (b"CDF\x01", "a netCDF file", FROM_NETCDF),
    (b"CDF\x02", "a netCDF file", FROM_NETCDF),
    (b"PAR1", "a Parquet file", "pandas.read_parquet(FILE).to_csv('out.csv') converts it"),
    (
        b"ARROW1",
        "an Arrow or Feather file",
        "pandas.read_feather(FILE).to_csv('out.csv') converts it",
    ),
    (b"SQLite format 3", "an SQLite database", "export its table as CSV"),
    (b"MDF     ", "an ASAM MDF file", "asammdf.MDF(FILE).export('csv') converts it"),
    (b"Octave-1-", "in Octave's own binary format", "save it again with `save -v7`"),
    (b"\x80\x02", PICKLE, FROM_PICKLE),
    (b"\x80\x03", PICKLE, FROM_PICKLE),
    (b"\x80\x04", PICKLE, FROM_PICKLE),
    (b"\x80\x05", PICKLE, FROM_PICKLE),
    (b"TDSh", "the index of a TDMS file", "name the .tdms file beside it"),
    (b"fLaC", "a FLAC file", TO_WAV),
    (b"FORM", "an AIFF file", TO_WAV),
    (b"caff", "a Core Audio file", TO_WAV),
    (b"riff", "a Wave64 file", TO_WAV),
    (b"RIFX", "a big-endian WAV file", TO_WAV),
    (b"OggS", "an Ogg file", LOSSY),
    (b"ID3", "an MP3 file", LOSSY),
    (b"PK\x03\x04", "a zip archive with neither NumPy arrays nor a workbook", UNPACK),
    (b"\x1f\x8b", "compressed with gzip", UNPACK),
    (b"BZh", "compressed with bzip2", UNPACK),
    (b"\xfd7zXZ", "compressed with xz", UNPACK),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"Rar!", "a RAR archive", UNPACK),
    (b"%PDF-", "a PDF document", PICTURE),
    (b"\x89PNG", "a PNG picture", PICTURE),
    (b"\xff\xd8\xff", "a JPEG picture", PICTURE),
];
const FROM_NETCDF: &str = "xarray.open_dataset(FILE).to_dataframe().to_csv('out.csv') converts it";
const PICKLE: &str = "a Python pickle";
const FROM_PICKLE: &str = "load it in Python, and save its arrays with numpy.savez";

fn known(start: &[u8]) -> Option<&(&[u8], &str, &str)> {
    FORMATS.iter().find(|(magic, ..)| start.starts_with(magic))
}

/// A table's first heading may be `FORM` or `ID3`, but no control character follows it.
pub(crate) fn recognises(start: &[u8]) -> bool {
    known(start).is_some() && start.iter().any(|&byte| byte < b'\t')
}

/// The error for a binary file that no reader takes.
pub(crate) fn refusal(start: &[u8], file: &Path) -> FileError {
    match known(start) {
        Some((_, name, help)) => {
            FileError::new(file, format!("is {name}, which frfit does not read")).help(*help)
        }
        None => FileError::new(file, "is a binary file of a format that frfit does not read")
            .help(EXPORT),
    }
}
