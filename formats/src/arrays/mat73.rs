//! MAT files of v7.3: HDF5 with MATLAB's conventions. A structure is a group, a cell array holds
//! references, and the axes of an array are listed last to first.

use std::collections::{HashMap, HashSet};

use hdf5_pure::{AttrValue, Dataset, Datatype, DatatypeByteOrder, File, Group, Layout, Object};

use super::variables::{Array, DEEPEST, Variable, Variables, element_count};
use crate::guard::guarded;
use crate::numbers::{Bytes, Format, Kind, Numbers, take_room};
use crate::text::SIZE_LIMIT;

const NUMERIC_CLASSES: [&str; 11] = [
    "double", "single", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64",
    "logical",
];
/// No object takes less of a file. One with more objects than fit has links that lead in a circle.
const SMALLEST_OBJECT: usize = 32;

type Attributes = HashMap<String, AttrValue>;

pub(super) fn recognises(start: &[u8]) -> bool {
    matches!(start.get(124..128), Some(b"\0\x02IM" | b"\x02\0MI"))
        || start.starts_with(b"MATLAB 7.3")
}

fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the MAT file of version 7.3 is cut short or damaged: {cause}")
}

pub(super) fn read(bytes: Vec<u8>) -> Result<Variables, String> {
    let objects_left = bytes.len() / SMALLEST_OBJECT;
    let mut walk = Walk { variables: Variables::new(), room: SIZE_LIMIT, objects_left };
    let walked = guarded(|| walk.group(&File::from_bytes(bytes).map_err(damaged)?.root(), "", 0));
    walked.unwrap_or_else(|| Err(damaged("its structure makes no sense")))?;
    Ok(walk.variables)
}

struct Walk {
    variables: Variables,
    /// The bytes that arrays may still expand to.
    room: u64,
    objects_left: usize,
}

fn class(attributes: &Attributes) -> Option<&str> {
    attributes.get("MATLAB_class")?.as_str()
}

impl Walk {
    fn visit(&mut self) -> Result<(), String> {
        let left = self.objects_left.checked_sub(1);
        self.objects_left = left.ok_or_else(|| damaged("its links lead in a circle"))?;
        Ok(())
    }

    /// Adds the fields of the structure `path`, or the file's variables if that is empty.
    fn group(&mut self, group: &Group, path: &str, depth: usize) -> Result<(), String> {
        self.visit()?;
        let attributes = group.attrs().map_err(damaged)?;
        // Sparse matrices and objects are groups too.
        if depth > DEEPEST || class(&attributes).is_some_and(|class| class != "struct") {
            self.variables.insert(path.to_owned(), Variable::other());
            return Ok(());
        }
        let dot = if path.is_empty() { "" } else { "." };
        for (field, dataset) in group.iter_datasets().map_err(damaged)? {
            self.dataset(&dataset, path, &format!("{dot}{field}"), depth)?;
        }
        // `#refs#` and `#subsystem#` hold the contents of cells and objects.
        let groups = group.iter_groups().map_err(damaged)?;
        for (field, inner) in groups.filter(|(field, _)| !field.starts_with('#')) {
            self.group(&inner, &format!("{path}{dot}{field}"), depth + 1)?;
        }
        Ok(())
    }

    /// Adds the variable whose name is `owner` followed by `field`.
    fn dataset(
        &mut self,
        dataset: &Dataset,
        owner: &str,
        field: &str,
        depth: usize,
    ) -> Result<(), String> {
        self.visit()?;
        let name = format!("{owner}{field}");
        let attributes = dataset.attrs().map_err(damaged)?;
        let datatype = dataset.datatype().map_err(damaged)?;
        let lengths = dataset.shape().map_err(damaged)?;
        let shape: Vec<usize> = lengths.iter().rev().map(|&length| length as usize).collect();
        let count = element_count(&shape).ok_or_else(|| damaged("an array has no valid shape"))?;
        let class = class(&attributes);
        let refers = matches!(datatype, Datatype::Reference { .. }) && depth < DEEPEST;
        let plain = class.is_none_or(|class| class == "char" || NUMERIC_CLASSES.contains(&class));
        // An empty array holds its shape in place of numbers.
        let empty = attributes.get("MATLAB_empty").is_some_and(|flag| flag.as_u64() != Some(0));
        if empty || count == 0 || !(plain || refers) {
            self.variables.insert(name, Variable::other());
            return Ok(());
        }
        if !is_stored(dataset, &lengths).map_err(damaged)? {
            let cause = "a part of it was never written, or is lost";
            self.variables.insert(name, Variable::Unusable(cause.into()));
            return Ok(());
        }
        let size = dataset.element_size().map_err(damaged)?;
        take_room(&mut self.room, size.saturating_mul(count as u64))?;
        if refers {
            for (index, object) in (1..).zip(dataset.dereference().map_err(damaged)?) {
                // Without a class, it is one field of each structure of an array.
                let path = match class {
                    Some(_) => format!("{name}{{{index}}}"),
                    None => format!("{owner}({index}){field}"),
                };
                match object {
                    Object::Group(group) => self.group(&group, &path, depth + 1)?,
                    Object::Dataset(dataset) => self.dataset(&dataset, &path, "", depth + 1)?,
                    _ => {}
                }
            }
            return Ok(());
        }
        let bytes = dataset.read_raw().map_err(|error| damaged(format!("`{name}`: {error}")))?;
        let variable = match parts(&bytes.into(), &datatype) {
            Some((characters, None)) if class == Some("char") => {
                Some(Variable::text(&shape, &characters))
            }
            Some((real, imag)) => Array::new(shape, false, real, imag).map(Variable::Array),
            None => None,
        };
        self.variables.insert(name, variable.unwrap_or_else(Variable::other));
        Ok(())
    }
}

/// Whether the file holds every number; HDF5 would give zeros for the others.
fn is_stored(dataset: &Dataset, lengths: &[u64]) -> Result<bool, hdf5_pure::Error> {
    let chunk = match dataset.layout()? {
        Layout::Compact { .. } | Layout::Contiguous { address: Some(_), .. } => return Ok(true),
        Layout::Chunked { chunk_shape, .. } if !chunk_shape.contains(&0) => chunk_shape,
        _ => return Ok(false),
    };
    let counts = lengths.iter().zip(&chunk).map(|(length, chunk)| length.div_ceil(*chunk));
    let in_place = |offset: &Vec<u64>| {
        let mut axes = offset.iter().zip(lengths).zip(&chunk);
        axes.all(|((offset, length), &chunk)| offset < length && offset.is_multiple_of(chunk))
    };
    let offsets = dataset.chunks()?.into_iter().map(|chunk| chunk.offset);
    Ok(offsets.filter(in_place).collect::<HashSet<_>>().len() as u64 == counts.product::<u64>())
}

fn format(datatype: &Datatype) -> Option<Format> {
    let (kind, size, order) = match datatype {
        Datatype::FloatingPoint { size, byte_order, .. } => (Kind::Float, size, byte_order),
        Datatype::FixedPoint { size, byte_order, layout } => {
            (if layout.signed { Kind::Signed } else { Kind::Unsigned }, size, byte_order)
        }
        _ => return None,
    };
    let format = Format::new(kind, *size as usize, *order == DatatypeByteOrder::BigEndian);
    format.filter(|_| *order != DatatypeByteOrder::Vax)
}

/// The real parts, and the imaginary ones if there are any.
fn parts(bytes: &Bytes, datatype: &Datatype) -> Option<(Numbers, Option<Numbers>)> {
    let Datatype::Compound { size, members } = datatype else {
        return Some((Numbers::packed(bytes, 0..bytes.len(), format(datatype)?)?, None));
    };
    // The short names are those of h5py.
    let part = |names: [&str; 2]| {
        let member = members.iter().find(|member| names.contains(&member.name.as_str()))?;
        let offset = member.byte_offset as usize;
        Numbers::field(bytes, 0..bytes.len(), *size as usize, offset, format(&member.datatype)?)
    };
    Some((part(["real", "r"])?, Some(part(["imag", "i"])?)))
}
