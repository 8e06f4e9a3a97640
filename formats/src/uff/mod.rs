//! The Universal File Format: functions (datasets 58 and 58b) and units (164). The file is
//! streamed, and other datasets are skipped.

mod axes;
mod header;
mod points;
mod values;

use std::fmt::Display;
use std::io::{self, BufRead, Read};
use std::path::Path;

use self::axes::UnitSystem;
use self::header::Header;
use crate::code_page::{CodePage, MISFIT, note_guess};
use crate::text::guess;
use crate::{Content, FileError, ReadOptions, Recording, decode, fortran_numbers};

/// Whether a delimiter and a dataset's number come near the start of a file.
pub(crate) fn recognises(start: &str) -> bool {
    let lines: Vec<&str> =
        start.lines().map(str::trim).filter(|line| !line.is_empty()).take(20).collect();
    lines.windows(2).any(|two| two[0] == "-1" && dataset_number(two[1]).is_some())
}

/// The number of a dataset, and whether it is binary.
fn dataset_number(line: &str) -> Option<(u32, bool)> {
    let word = line.split_whitespace().next()?;
    let number = word.trim_end_matches(['b', 'B']);
    Some((number.parse().ok()?, number.len() < word.len()))
}

/// The characters of `line` in the columns from `start`, counted from 0.
fn field(line: &str, start: usize, width: usize) -> String {
    line.chars().skip(start).take(width).collect::<String>().trim().to_owned()
}

/// A file that is read line by line.
struct Source<'a, R> {
    reader: R,
    file: &'a Path,
    /// The file's size, which bounds what is reserved for a record.
    size: u64,
    line: Vec<u8>,
    /// Line ends within binary data are not counted.
    number: usize,
    code_page: Option<CodePage>,
    /// Whether a line was not in Unicode, and no code page is given.
    guessed: bool,
}

impl<R: BufRead> Source<'_, R> {
    fn fault(&self, cause: impl Display) -> FileError {
        FileError::new(self.file, cause).on_line(self.number)
    }

    fn cut_short(&self) -> FileError {
        self.fault("the file ends within a dataset")
            .help("it is cut short; copy or export it again")
    }

    fn io_fault(&self, error: io::Error) -> FileError {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => self.cut_short(),
            _ => self.fault(format!("cannot be read: {error}")),
        }
    }

    /// Moves to the next line, if there is one.
    fn advance(&mut self) -> Result<bool, FileError> {
        self.line.clear();
        let read = self.reader.read_until(b'\n', &mut self.line);
        let found = read.map_err(|error| self.io_fault(error))? > 0;
        self.number += usize::from(found);
        Ok(found)
    }

    fn advance_in_dataset(&mut self) -> Result<(), FileError> {
        if self.advance()? { Ok(()) } else { Err(self.cut_short()) }
    }

    fn next_text(&mut self) -> Result<String, FileError> {
        self.advance_in_dataset()?;
        let (text, faulty) = self.decode(&self.line);
        if faulty && self.code_page.is_some() {
            return Err(self.fault(MISFIT));
        }
        self.guessed |= faulty;
        Ok(text.trim_end().to_owned())
    }

    fn decode(&self, bytes: &[u8]) -> (String, bool) {
        self.code_page.map_or_else(|| guess(bytes.to_vec()), |page| page.decode(bytes))
    }

    /// The text in `width` bytes of the line, from `start`.
    fn bytes(&self, start: usize, width: usize) -> String {
        let line = self.line.trim_ascii_end();
        self.decode(&line[start.min(line.len())..(start + width).min(line.len())]).0
    }

    /// A −1 further right than column 6 is data.
    fn at_delimiter(&self) -> bool {
        let line = self.line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.line);
        let line = line.strip_suffix(b"\x1a").unwrap_or(line).trim_ascii_end();
        line.len() <= 6 && line.trim_ascii_start() == b"-1"
    }

    fn skip_to_delimiter(&mut self) -> Result<bool, FileError> {
        while self.advance()? {
            if self.at_delimiter() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn binary_layout(&self, line: &str) -> Result<BinaryLayout, FileError> {
        let fields = line.split_whitespace().skip(1).take(4).map(|field| field.parse().ok());
        match fields.collect::<Option<Vec<u64>>>().as_deref() {
            Some(&[order @ (1 | 2), 2, text_lines, bytes]) => {
                Ok(BinaryLayout { big_endian: order == 2, text_lines, bytes })
            }
            Some([1 | 2, format, _, _]) => Err(self
                .fault(format!("the floating-point format is {format}, not 2 (IEEE 754)"))
                .help("export the file as ASCII")),
            _ => Err(self.fault("expected byte order (1 or 2), number format, lines and bytes")),
        }
    }

    fn unit_system(&mut self) -> Result<UnitSystem, FileError> {
        self.advance_in_dataset()?;
        let line = self.next_text()?;
        let usable = |factor: f64| factor > 0.0 && factor.is_finite();
        match fortran_numbers(&line).take(2).collect::<Result<Vec<_>, _>>().as_deref() {
            Ok(&[length, force]) if usable(length) && usable(force) => {
                Ok(UnitSystem { length, force })
            }
            _ => Err(self.fault("dataset 164 needs positive factors of length and force here")),
        }
    }
}

/// The rest of a binary dataset's first line.
#[derive(Clone, Copy)]
struct BinaryLayout {
    big_endian: bool,
    text_lines: u64,
    bytes: u64,
}

pub(crate) fn read(
    reader: impl BufRead,
    size: u64,
    file: &Path,
    options: &ReadOptions,
) -> Result<Recording, FileError> {
    let code_page = CodePage::given(options, file)?;
    let mut source =
        Source { reader, file, size, line: Vec::new(), number: 0, code_page, guessed: false };
    let mut points = Vec::new();
    let (mut recording, mut units, mut records) = (Recording::default(), None, 0);
    let mut skipped = std::collections::BTreeSet::new();
    while source.skip_to_delimiter()? {
        while source.advance()? && (source.at_delimiter() || source.line.trim_ascii().is_empty()) {}
        if source.line.is_empty() {
            break;
        }
        let line = decode(source.line.clone());
        let (number, binary) = dataset_number(&line)
            .ok_or_else(|| source.fault("expected the number of a dataset after `-1`"))?;
        let layout = binary.then(|| source.binary_layout(&line)).transpose()?;
        if number == 58 {
            records += 1;
            let header = Header::read(&mut source)?;
            let mut notes = Recording::default();
            let (mut curve, abscissa_factor) =
                header.curve(units, options, &mut notes).map_err(|cause| source.fault(cause))?;
            values::read(&mut source, &header, layout, abscissa_factor, &mut curve)?;
            if curve.points() < header.points {
                let (found, declared) = (curve.points(), header.points);
                let cause = format!("record {records} has {found} of its {declared} values");
                // A line lost in the middle would shift every frequency after it.
                if matches!(curve.content, Content::Frf | Content::Coherence) {
                    return Err(source.fault(cause).help("it is damaged; export it again"));
                }
                notes.note(cause);
            }
            if options.records.as_ref().is_none_or(|wanted| wanted.contains(&records)) {
                curve.settle(&mut notes);
                recording.curves.push(curve);
                points.push([header.response, header.reference]);
                notes.notes.into_iter().for_each(|note| recording.note(note));
            }
            continue;
        }
        if let Some(layout) = layout {
            (0..layout.text_lines).try_for_each(|_| source.advance_in_dataset())?;
            let copied = io::copy(&mut source.reader.by_ref().take(layout.bytes), &mut io::sink());
            copied.map_err(|error| source.io_fault(error))?;
        } else if number == 164 {
            units = Some(source.unit_system()?);
        }
        skipped.insert(number);
        if !source.skip_to_delimiter()? {
            recording.note(format!("the file ends within dataset {number}; it may be cut short"));
        }
    }
    if records == 0 {
        let found: Vec<String> = skipped.iter().take(20).map(u32::to_string).collect();
        let cause = format!("holds no dataset 58, only {}", found.join(", "));
        return Err(FileError::new(file, cause).help("export the functions, not geometry or modes"));
    }
    points::tell_apart(&mut recording, &points, options);
    if source.guessed {
        note_guess(&mut recording);
    }
    match options.records.iter().flatten().find(|wanted| !(1..=records).contains(wanted)) {
        Some(wanted) => {
            Err(FileError::new(file, format!("`records` names {wanted}, but has 1 to {records}")))
        }
        None => Ok(recording),
    }
}
