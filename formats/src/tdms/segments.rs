//! The segments of a TDMS file. Each may describe objects anew, and then holds chunks of samples.
//!
//! The crates for TDMS do not read the raw counts and scales that NI's DAQmx drivers log.

use std::collections::HashMap;

use indexmap::IndexMap;

use crate::numbers::{Bytes, Format, Kind, Numbers, unsigned};

pub(super) const MAGIC: &[u8] = b"TDSm";
const LEAD_IN_BYTES: usize = 28;
const HAS_METADATA: u64 = 1 << 1;
const NEW_OBJECT_LIST: u64 = 1 << 2;
const HAS_SAMPLES: u64 = 1 << 3;
const INTERLEAVED: u64 = 1 << 5;
const BIG_ENDIAN: u64 = 1 << 6;
const NO_INDEX: usize = 0xffff_ffff;
const SAME_INDEX: usize = 0;
const DAQMX_ANALOG: usize = 0x1269;
const DAQMX_DIGITAL: usize = 0x126a;
const STRING: usize = 0x20;
const TIMESTAMP: usize = 0x44;

pub(super) enum Property {
    /// Also a time, in seconds since 1904.
    Number(f64),
    Text(String),
    Other,
}

/// The file, a group or a channel.
#[derive(Default)]
pub(super) struct Object {
    properties: HashMap<String, Property>,
    index: Option<Index>,
    /// Before any scaling.
    pub(super) samples: Vec<f64>,
    /// Whether it holds what is no real number, such as texts.
    pub(super) unusable: bool,
    /// For the raw counts of DAQmx, the number by which scales refer to them.
    pub(super) raw_scale: Option<usize>,
}

impl Object {
    pub(super) fn number(&self, name: &str) -> Option<f64> {
        if let Property::Number(number) = self.properties.get(name)? { Some(*number) } else { None }
    }

    pub(super) fn text(&self, name: &str) -> Option<&str> {
        if let Property::Text(text) = self.properties.get(name)? { Some(text) } else { None }
    }

    pub(super) fn property_names(&self) -> impl Iterator<Item = &String> {
        self.properties.keys()
    }
}

/// What a chunk holds of one channel.
struct Index {
    /// `None` for what is no real number.
    number: Option<(Kind, usize)>,
    count: usize,
    place: Place,
}

enum Place {
    /// So many bytes, in turn with the other channels.
    Own(usize),
    /// A field of the rows of one of DAQmx's buffers, whose widths are listed.
    Buffer { buffer: usize, offset: usize, widths: Vec<usize> },
}

/// The kind, if it is a real number, and the size of a data type.
fn data_type(code: usize) -> Option<(Option<Kind>, usize)> {
    Some(match code {
        1..=4 => (Some(Kind::Signed), 1 << (code - 1)),
        5..=8 => (Some(Kind::Unsigned), 1 << (code - 5)),
        9 | 0x19 => (Some(Kind::Float), 4),
        10 | 0x1a => (Some(Kind::Float), 8),
        0x21 => (None, 1),
        0x08_000c => (None, 8),
        11 | 0x1b | TIMESTAMP | 0x10_000d => (None, 16),
        _ => return None,
    })
}

struct Metadata<'a> {
    bytes: &'a [u8],
    big_endian: bool,
}

impl<'a> Metadata<'a> {
    fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.bytes.split_off(..length)
    }

    fn integer(&mut self, size: usize) -> Option<usize> {
        unsigned(self.take(size)?, self.big_endian).try_into().ok()
    }

    fn text(&mut self) -> Option<String> {
        let length = self.integer(4)?;
        let bytes = self.take(length)?;
        // Older programs write their code page in place of UTF-8.
        let legacy = |_| encoding_rs::WINDOWS_1252.decode(bytes).0.into_owned();
        Some(String::from_utf8(bytes.to_vec()).unwrap_or_else(legacy))
    }

    fn property(&mut self) -> Option<Property> {
        let code = self.integer(4)?;
        if code == STRING {
            return self.text().map(Property::Text);
        }
        let (kind, size) = data_type(code)?;
        let bytes = self.take(size)?;
        if code == TIMESTAMP {
            let seconds = &bytes[if self.big_endian { 0..8 } else { 8..16 }];
            let fraction = &bytes[if self.big_endian { 8..16 } else { 0..8 }];
            let fraction = unsigned(fraction, self.big_endian) as f64 / 2f64.powi(64);
            return Some(Property::Number(unsigned(seconds, self.big_endian) as f64 + fraction));
        }
        let format = kind.and_then(|kind| Format::new(kind, size, self.big_endian));
        Some(format.map_or(Property::Other, |format| Property::Number(format.decode(bytes))))
    }

    /// Reads the index that starts with `mark` into `object`.
    fn index(&mut self, mark: usize, object: &mut Object) -> Option<()> {
        let (code, _dimension, count) = (self.integer(4)?, self.integer(4)?, self.integer(8)?);
        let (number, place) = if mark == DAQMX_ANALOG || mark == DAQMX_DIGITAL {
            let (scalers, mut first) = (self.integer(4)?, None);
            for _ in 0..scalers {
                let (code, buffer, offset) = (self.integer(4)?, self.integer(4)?, self.integer(4)?);
                self.take(if mark == DAQMX_ANALOG { 4 } else { 1 })?;
                object.raw_scale = Some(self.integer(4)?);
                first.get_or_insert((code, buffer, offset));
            }
            let (code, buffer, offset) = first?;
            let widths = (0..self.integer(4)?).map(|_| self.integer(4)).collect::<Option<_>>()?;
            let number = match code {
                // Several scalers make one value, as for a thermocouple.
                _ if mark == DAQMX_DIGITAL || scalers > 1 => None,
                0 | 2 | 4 | 6 => Some((Kind::Unsigned, 1 << (code / 2))),
                1 | 3 | 5 | 7 => Some((Kind::Signed, 1 << (code / 2))),
                8 | 9 => Some((Kind::Float, 4 << (code - 8))),
                _ => None,
            };
            (number, Place::Buffer { buffer, offset, widths })
        } else if code == STRING {
            (None, Place::Own(self.integer(8)?))
        } else if code == 0 && count == 0 {
            (None, Place::Own(0))
        } else {
            let (kind, size) = data_type(code)?;
            (kind.map(|kind| (kind, size)), Place::Own(count.checked_mul(size)?))
        };
        object.index = Some(Index { number, count, place });
        Some(())
    }
}

/// The objects by their paths, and those whose samples the next segment holds.
#[derive(Default)]
struct Reader {
    objects: IndexMap<String, Object>,
    /// By position in `objects`: whether it has samples.
    listed: IndexMap<usize, bool>,
}

/// The objects by their paths, such as `/'group'/'channel'`.
pub(super) fn read(bytes: &Bytes) -> Result<IndexMap<String, Object>, String> {
    let (mut reader, mut at) = (Reader::default(), 0);
    while at < bytes.len() {
        at = reader.segment(bytes, at).ok_or_else(|| {
            format!("the TDMS file is cut short or damaged, in the segment at byte {at}")
        })?;
    }
    Ok(reader.objects)
}

impl Reader {
    /// Reads the segment at `start`, and gives its end.
    fn segment(&mut self, bytes: &Bytes, start: usize) -> Option<usize> {
        let lead_in = bytes.get(start..start + LEAD_IN_BYTES)?.strip_prefix(MAGIC)?;
        let flags = unsigned(&lead_in[..4], false);
        let big_endian = flags & BIG_ENDIAN != 0;
        let mut lengths = Metadata { bytes: &lead_in[8..], big_endian };
        let start = start + LEAD_IN_BYTES;
        let end = start.checked_add(lengths.integer(8)?).filter(|&end| end <= bytes.len())?;
        let samples = start.checked_add(lengths.integer(8)?).filter(|&samples| samples <= end)?;
        if flags & HAS_METADATA != 0 {
            if flags & NEW_OBJECT_LIST != 0 {
                self.listed.clear();
            }
            self.describe(Metadata { bytes: &bytes[start..samples], big_endian })?;
        }
        if flags & HAS_SAMPLES != 0 && samples < end {
            let (length, mut fields) = self.chunk(flags & INTERLEAVED != 0)?;
            if !(end - samples).is_multiple_of(length) {
                return None;
            }
            fields.retain(|field| field.length > 0);
            for Field { object, start, length: span, step, offset } in fields {
                let object = &mut self.objects[object];
                let Some((kind, size)) = object.index.as_ref()?.number else {
                    object.unusable = true;
                    continue;
                };
                let format = Format::new(kind, size, big_endian)?;
                for first in (samples + start..end).step_by(length) {
                    let numbers = Numbers::field(bytes, first..first + span, step, offset, format)?;
                    object.samples.extend(numbers.iter());
                }
            }
        } else if samples < end {
            return None;
        }
        Some(end)
    }

    fn describe(&mut self, mut metadata: Metadata) -> Option<()> {
        for _ in 0..metadata.integer(4)? {
            let entry = self.objects.entry(metadata.text()?);
            let (position, object) = (entry.index(), entry.or_default());
            let mark = metadata.integer(4)?;
            if mark != NO_INDEX && mark != SAME_INDEX {
                metadata.index(mark, object)?;
            }
            self.listed.insert(position, mark != NO_INDEX);
            for _ in 0..metadata.integer(4)? {
                object.properties.insert(metadata.text()?, metadata.property()?);
            }
        }
        Some(())
    }

    /// The length of a chunk, and where each channel is in it.
    fn chunk(&self, interleaved: bool) -> Option<(usize, Vec<Field>)> {
        let active = self.listed.iter().filter(|(_, has_samples)| **has_samples);
        let active =
            active.map(|(&object, _)| Some((object, self.objects[object].index.as_ref()?)));
        let active: Vec<(usize, &Index)> = active.collect::<Option<_>>()?;
        let (mut length, mut fields) = (0usize, Vec::new());
        if let Place::Buffer { widths, .. } = &active.first()?.1.place {
            // The buffers follow one another, each with all its rows.
            for (number, &step) in widths.iter().enumerate() {
                let (start, mut rows) = (length, None);
                for &(object, index) in &active {
                    let Place::Buffer { buffer, offset, .. } = index.place else { return None };
                    if buffer >= widths.len() {
                        return None;
                    } else if buffer == number {
                        rows.replace(index.count)
                            .is_none_or(|rows| rows == index.count)
                            .then_some(())?;
                        let span = index.count.checked_mul(step)?;
                        length = start.checked_add(span)?;
                        fields.push(Field { object, start, length: span, step, offset });
                    }
                }
            }
            return Some((length, fields));
        }
        let mut row = 0;
        for &(object, index) in &active {
            let Place::Own(span) = index.place else { return None };
            let step = span.checked_div(index.count).unwrap_or(0);
            fields.push(Field { object, start: length, length: span, step, offset: row });
            length = length.checked_add(span)?;
            row += step;
        }
        if !interleaved || fields.len() == 1 {
            return Some((length, fields.into_iter().map(|f| Field { offset: 0, ..f }).collect()));
        }
        // Interleaved, the samples are rows with one of each channel.
        Some((
            row,
            fields.into_iter().map(|f| Field { start: 0, length: row, step: row, ..f }).collect(),
        ))
        .filter(|_| active.iter().all(|(_, index)| index.count == active[0].1.count))
    }
}

/// The samples of an object in a chunk: at `offset` in each `step` bytes of the `length` from `start`.
struct Field {
    object: usize,
    start: usize,
    length: usize,
    step: usize,
    offset: usize,
}
