//! Reads a measurement file of any format, which its first bytes tell.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufReader, Cursor, Read};
use std::path::Path;

use crate::text::{SIZE_LIMIT, is_utf16, read_bytes, too_large, unreadable};
use crate::{Content, FileError, ReadOptions, Recording, arrays, decode, estimate, table, uff};

const SNIFFED_BYTES: u64 = 8192;

/// Every curve of a UFF file, a text table, or a MATLAB or NumPy file, as the file has it.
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
    let is_array = arrays::recognises(&start);
    let is_uff = !is_array && uff::recognises(&decode(start.clone()));
    let unused = [
        ("records", options.records.is_some() && !is_uff),
        ("variables", options.variables.is_some() && !is_array),
        ("columns", options.columns.is_some() && is_uff),
    ];
    if let Some((key, _)) = unused.into_iter().find(|(_, unused)| *unused) {
        return Err(FileError::new(
            file,
            format!("`{key}` does not apply to a file of this format"),
        ));
    }
    if is_uff && !is_utf16(&start) && start.contains(&b'\n') {
        return uff::read(BufReader::new(source.take(SIZE_LIMIT)), length, file, options);
    }
    let bytes = read_bytes(source, length, file, SIZE_LIMIT)?;
    if is_array {
        return arrays::read(&bytes, file, options);
    }
    let text = decode(bytes);
    if is_uff {
        uff::read(text.as_bytes(), length, file, options)
    } else if text.contains('\0') {
        Err(FileError::new(file, "is a binary file of a format that frfit does not read")
            .help("export it as UFF 58, CSV, MATLAB v7 or NumPy"))
    } else {
        table::read(&text, file, options)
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
