//! Reads a measurement file of any format, which its first bytes tell.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::Path;

use crate::code_page::read_decoded;
use crate::text::{SIZE_LIMIT, is_utf16, read_bytes, too_large, unreadable};
use crate::workbook::{self, Flavour};
use crate::{
    Content, FileError, ReadOptions, Recording, archive, arrays, decode, estimate, foreign, table,
    tdms, uff, wav,
};

const SNIFFED_BYTES: u64 = 8192;

#[derive(Clone, Copy)]
enum Format {
    Uff,
    Table,
    Arrays,
    Workbook(Flavour),
    Wav,
    Tdms,
    /// NumPy's arrays or a workbook, as its entries tell.
    Archive,
}

impl Format {
    fn of(start: &[u8], file: &Path) -> Result<Self, FileError> {
        Ok(if arrays::recognises(start) {
            Self::Arrays
        } else if start.starts_with(archive::MAGIC) {
            Self::Archive
        } else if start.starts_with(workbook::COMPOUND_MAGIC) {
            Self::Workbook(Flavour::Xls)
        } else if wav::recognises(start) {
            Self::Wav
        } else if tdms::recognises(start) {
            Self::Tdms
        } else if foreign::recognises(start) {
            return Err(foreign::refusal(start, file));
        } else if uff::recognises(&decode(start.to_vec())) {
            Self::Uff
        } else {
            Self::Table
        })
    }

    fn of_archive(bytes: &[u8], file: &Path) -> Result<Self, FileError> {
        let names = archive::names(bytes).map_err(|cause| FileError::new(file, cause))?;
        let workbook = names.iter().find_map(|name| Flavour::with_entry(name)).map(Self::Workbook);
        let arrays = names.iter().any(|name| name.ends_with(".npy")).then_some(Self::Arrays);
        workbook.or(arrays).ok_or_else(|| foreign::refusal(bytes, file))
    }

    /// A key that the reader would ignore is refused.
    fn check(self, options: &ReadOptions, file: &Path) -> Result<(), FileError> {
        let spaced = !matches!(self, Self::Uff | Self::Wav);
        let keys = [
            ("records", options.records.is_some(), matches!(self, Self::Uff)),
            ("variables", options.variables.is_some(), matches!(self, Self::Arrays)),
            ("columns", options.columns.is_some(), !matches!(self, Self::Uff)),
            ("sheet", options.sheet.is_some(), matches!(self, Self::Workbook(_) | Self::Tdms)),
            ("encoding", options.encoding.is_some(), matches!(self, Self::Uff | Self::Table)),
            ("frequency_step", options.frequency_step.is_some(), spaced),
            ("frequency_start", options.frequency_start.is_some(), spaced),
        ];
        match keys.into_iter().find(|&(_, given, applies)| given && !applies) {
            Some((key, ..)) => Err(FileError::new(
                file,
                format!("`{key}` does not apply to a file of this format"),
            )),
            None => Ok(()),
        }
    }
}

/// Every curve of a measurement file, as the file has it: UFF, a text table, a workbook, MATLAB,
/// NumPy, WAV or TDMS.
pub fn read_curves(file: &Path, options: &ReadOptions) -> Result<Recording, FileError> {
    let mut opened = File::open(file).map_err(unreadable(file))?;
    let length = opened.metadata().map_err(unreadable(file))?.len();
    if length > SIZE_LIMIT {
        return Err(too_large(file, SIZE_LIMIT));
    }
    let mut start = Vec::new();
    opened.by_ref().take(SNIFFED_BYTES).read_to_end(&mut start).map_err(unreadable(file))?;
    // A pipe cannot be opened twice, so the sniffed bytes are put back in front.
    let source = Cursor::new(&start).chain(opened);
    let mut format = Format::of(&start, file)?;
    if matches!(format, Format::Uff) && !is_utf16(&start) && start.contains(&b'\n') {
        format.check(options, file)?;
        return uff::read(BufReader::new(source.take(SIZE_LIMIT)), length, file, options);
    }
    let bytes = read_bytes(source, length, file, SIZE_LIMIT)?;
    if matches!(format, Format::Archive) {
        format = Format::of_archive(&bytes, file)?;
    }
    format.check(options, file)?;
    match format {
        Format::Arrays | Format::Archive => arrays::read(bytes, file, options),
        Format::Workbook(flavour) => workbook::read(bytes, flavour, file, options),
        Format::Wav => wav::read(&bytes.into(), file, options),
        Format::Tdms => tdms::read(bytes.into(), file, options),
        Format::Uff => read_decoded(bytes, file, options, |text, options| {
            uff::read(text.as_bytes(), length, file, options)
        }),
        Format::Table => read_decoded(bytes, file, options, |text, options| {
            if text.contains('\0') {
                return Err(foreign::refusal(&start, file));
            }
            table::read(text, file, options)
        }),
    }
}

/// The FRFs of a file, with their coherences: as stored or, with `estimate`, from its time records.
pub fn read_frfs(file: &Path, options: &ReadOptions) -> Result<Recording, FileError> {
    let mut recording = read_curves(file, options)?;
    if let Some(settings) = &options.estimate {
        return estimate::h1(recording, settings, file);
    }
    let (mut frfs, others): (Vec<_>, Vec<_>) =
        recording.curves.drain(..).partition(|curve| curve.content == Content::Frf);
    if frfs.is_empty() {
        let error = FileError::new(file, format!("holds no FRF among its {} curves", others.len()));
        return Err(if others.iter().any(|curve| curve.content == Content::Time) {
            error.help("`estimate: {force: LABEL}` makes FRFs of time records")
        } else {
            error.help("`frfit data --all` prints them")
        });
    }
    let coherences = others.iter().filter(|curve| curve.content == Content::Coherence);
    let mut by_channel = HashMap::<_, Vec<_>>::new();
    for curve in coherences.rev() {
        by_channel
            .entry((curve.response.clone(), curve.reference.clone()))
            .or_default()
            .push(curve);
    }
    let mut skipped = others.len();
    for frf in &mut frfs {
        let found = by_channel.get_mut(&(frf.response.clone(), frf.reference.clone()));
        let Some(coherence) = found.and_then(Vec::pop) else { continue };
        let same_line = |point| {
            (frf.abscissa(point) - coherence.abscissa(point)).abs() <= 1e-5 * frf.abscissa(point)
        };
        if coherence.points() == frf.points() && (0..frf.points()).all(same_line) {
            frf.coherence.clone_from(&coherence.real);
            skipped -= 1;
        }
    }
    if skipped > 0 {
        recording.note(format!("curves skipped as neither an FRF nor its coherence: {skipped}"));
    }
    recording.curves = frfs;
    Ok(recording)
}
