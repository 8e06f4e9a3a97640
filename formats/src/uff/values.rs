//! The values of a dataset 58, as text or binary, up to its closing delimiter.

use std::io::BufRead;

use super::header::Header;
use super::{BinaryLayout, Source};
use crate::curve::Abscissa;
use crate::{Curve, FileError, fortran_number, fortran_numbers};

pub(super) fn read(
    source: &mut Source<impl BufRead>,
    header: &Header,
    layout: Option<BinaryLayout>,
    abscissa_factor: f64,
    curve: &mut Curve,
) -> Result<(), FileError> {
    // The declared length is trusted only as far as the file could hold it.
    let room = header.points.min((source.size / 4) as usize);
    let uneven = usize::from(header.even.is_none());
    let parts = 1 - uneven..2 + usize::from(header.complex);
    // Abscissae, real parts and imaginary parts, of which `parts` are stored.
    let mut lists: [Vec<f64>; 3] = std::array::from_fn(|part| {
        Vec::with_capacity(if parts.contains(&part) { room } else { 0 })
    });
    let factors = [abscissa_factor, header.sign(), header.sign()];
    let mut part = parts.start;
    let mut take = |number: f64| {
        let wanted = lists[part].len() < header.points;
        if wanted {
            lists[part].push(number * factors[part]);
        }
        // Some programs fill the last line with zeros, and go on counting the abscissa.
        let accepted = wanted || number == 0.0 || part == 0;
        part = if part + 1 == parts.end { parts.start } else { part + 1 };
        accepted
    };
    let ordinates = vec![header.double; 1 + usize::from(header.complex)];
    let doubles = [vec![false; uneven], ordinates].concat();
    match layout {
        Some(layout) => binary(source, header, layout, doubles, &mut take)?,
        None => text(source, header, &doubles, &mut take)?,
    }
    let complete = lists[parts.end - 1].len();
    for list in &mut lists {
        list.truncate(complete);
        list.shrink_to_fit();
    }
    let abscissae;
    [abscissae, curve.real, curve.imag] = lists;
    if header.even.is_none() {
        curve.abscissa = Abscissa::Listed(abscissae);
    }
    Ok(())
}

/// `doubles` says for each number of a point whether it has double precision.
fn text(
    source: &mut Source<impl BufRead>,
    header: &Header,
    doubles: &[bool],
    take: &mut impl FnMut(f64) -> bool,
) -> Result<(), FileError> {
    let mut numbers = Vec::new();
    loop {
        source.advance_in_dataset()?;
        if source.at_delimiter() {
            return Ok(());
        }
        let line = String::from_utf8_lossy(&source.line);
        numbers.clear();
        let split =
            fortran_numbers(&line).try_for_each(|number| number.map(|number| numbers.push(number)));
        if let Err(word) = split {
            let word: String = word.chars().take(40).collect();
            numbers = in_columns(line.trim_end(), doubles)
                .ok_or_else(|| source.fault(format!("`{word}` is not a number")))?;
        }
        if !numbers.iter().all(|&number| take(number)) {
            let cause =
                format!("the record has more than the {} values it declares", header.points);
            return Err(source.fault(cause));
        }
    }
}

/// Positive numbers that fill their fields can only be told apart by their columns.
fn in_columns(mut line: &str, doubles: &[bool]) -> Option<Vec<f64>> {
    let mut numbers = Vec::new();
    for &double in doubles.iter().cycle() {
        if line.is_empty() {
            break;
        }
        let field;
        (field, line) = line.split_at_checked(if double { 20 } else { 13 })?;
        numbers.push(fortran_number(field)?);
    }
    Some(numbers)
}

fn binary(
    source: &mut Source<impl BufRead>,
    header: &Header,
    layout: BinaryLayout,
    mut doubles: Vec<bool>,
    take: &mut impl FnMut(f64) -> bool,
) -> Result<(), FileError> {
    // Writers get the byte count wrong, so the closing delimiter checks the length. The count only
    // tells of an abscissa in double precision, which the standard does not have.
    if header.double && layout.bytes == 8 * doubles.len() as u64 * header.points as u64 {
        doubles.fill(true);
    }
    for _ in 0..header.points {
        for &double in &doubles {
            let number = if double {
                f64::from_le_bytes(little_endian(source, layout)?)
            } else {
                f32::from_le_bytes(little_endian(source, layout)?).into()
            };
            take(number);
        }
    }
    loop {
        source.advance_in_dataset()?;
        source.line.retain(|&byte| byte != 0 && !byte.is_ascii_whitespace());
        if source.at_delimiter() {
            return Ok(());
        }
        if !source.line.is_empty() {
            let cause = format!("the binary data does not end after its {} values", header.points);
            return Err(source.fault(cause).help(
                "the header is wrong, or the file was copied as text; export it again, or as ASCII",
            ));
        }
    }
}

fn little_endian<const N: usize>(
    source: &mut Source<impl BufRead>,
    layout: BinaryLayout,
) -> Result<[u8; N], FileError> {
    let mut bytes = [0; N];
    source.reader.read_exact(&mut bytes).map_err(|error| source.io_fault(error))?;
    if layout.big_endian {
        bytes.reverse();
    }
    Ok(bytes)
}
