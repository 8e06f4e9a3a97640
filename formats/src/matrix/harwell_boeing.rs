//! The Harwell-Boeing format: compressed columns, counted from 1, in Fortran's fixed-width fields.

use super::{Entries, Fault, finite, whole};

/// The width of a field in a format such as `I14`, `d25.15` or `1P,4E20.12`.
fn field_width(format: &str) -> Option<usize> {
    let after_letter =
        &format[format.find(['I', 'D', 'E', 'F', 'G', 'i', 'd', 'e', 'f', 'g'])? + 1..];
    after_letter
        .split(|c: char| !c.is_ascii_digit())
        .next()?
        .parse()
        .ok()
        .filter(|&width| width > 0)
}

/// The next `count` fields, which start on a new line.
fn section<'a, T>(
    lines: &mut impl Iterator<Item = (usize, &'a str)>,
    count: usize,
    width: usize,
    parse: fn(&str) -> Result<T, String>,
) -> Result<Vec<T>, Fault> {
    let (mut values, mut last) = (Vec::new(), 4);
    while values.len() < count {
        let (number, line) = lines.next().ok_or_else(|| {
            (last, format!("the file ends after {} of {count} numbers", values.len()))
        })?;
        last = number;
        for field in line.trim_end().as_bytes().chunks(width).take(count - values.len()) {
            values.push(parse(&String::from_utf8_lossy(field)).map_err(|cause| (number, cause))?);
        }
    }
    Ok(values)
}

pub(super) fn parse(text: &str) -> Result<Entries, Fault> {
    let mut lines = (1..).zip(text.lines());
    let header: Vec<&str> = lines.by_ref().take(4).map(|(_, line)| line).collect();
    let unknown =
        || (1, "this is not Matrix Market, Harwell-Boeing, or a matrix of CalculiX".to_owned());
    let [_, counts, shape, formats] = header[..] else { return Err(unknown()) };
    let widths: Option<Vec<usize>> = formats.split('(').skip(1).take(3).map(field_width).collect();
    let (Some(&[start_width, row_width, value_width]), [kind, rows, columns, count, ..]) =
        (widths.as_deref(), &shape.split_whitespace().collect::<Vec<_>>()[..])
    else {
        return Err(unknown());
    };
    let mirror = match kind.to_uppercase().as_str() {
        "RSA" => Some(1.0),
        "RZA" => Some(-1.0),
        "RUA" | "RRA" => None,
        _ => return Err((3, format!("the type `{kind}` is not that of a real, assembled matrix"))),
    };
    let sizes = || Ok((Entries::of_size(whole(rows)?, whole(columns)?)?, whole(count)?));
    let (mut entries, count) = sizes().map_err(|cause: String| (3, cause))?;
    // A right-hand side has a header line of its own; its values come last, and are not needed.
    if counts.split_whitespace().nth(4).is_some_and(|lines| whole(lines) != Ok(0)) {
        lines.next();
    }
    let starts = section(&mut lines, entries.size + 1, start_width, whole)?;
    if starts[0] != 1 || starts[entries.size].checked_sub(1) != Some(count) || !starts.is_sorted() {
        return Err((
            5,
            format!("the columns' starts do not rise from 1 through the {count} entries"),
        ));
    }
    let rows = section(&mut lines, count, row_width, whole)?;
    let values = section(&mut lines, count, value_width, finite)?;
    for (column, range) in (1..).zip(starts.windows(2)) {
        (range[0] - 1..range[1] - 1)
            .try_for_each(|k| entries.add(rows[k], column, values[k], mirror))
            .map_err(|cause| (3, cause))?;
    }
    mirror.map_or(Ok(()), |_| entries.require_one_triangle()).map_err(|cause| (3, cause))?;
    Ok(entries)
}
