//! Which variables of a file make the table, and under which headings.

use std::path::Path;

use indexmap::IndexMap;

use super::testlab::Function;
use super::variables::{Array, Variable, Variables, Vector, inventory};
use crate::numbers::check_count;
use crate::table::{Column, Heading, Role};
use crate::{FileError, ReadOptions, Recording, series};

/// The heading of an array that is a whole table, without a header.
const TABLE: &str = "table";
const STEP_HELP: &str =
    "give the spacing of its lines as `frequency_step`, and the first as `frequency_start`";

fn is_abscissa(heading: &Heading) -> bool {
    heading.role.is_some_and(Role::is_abscissa)
}

/// The choice of variables, where there is only one to make.
fn evident(
    variables: &Variables,
    file: &Path,
    options: &ReadOptions,
    recording: &mut Recording,
) -> Result<IndexMap<String, String>, FileError> {
    let arrays = variables.iter().filter_map(|(name, variable)| Some((name, variable.array()?)));
    // What a cell or one of several structures holds is used only by name.
    let arrays: Vec<_> = arrays.filter(|(name, _)| !name.contains(['(', '{'])).collect();
    let all = |fits: &dyn Fn(&str, &Array) -> bool| -> Vec<_> {
        arrays.iter().copied().filter(|(name, array)| fits(name, array)).collect()
    };
    let unclear = |cause: &str, help: &str| {
        let found = inventory(variables);
        FileError::new(file, cause).help(format!("{help}; the file has {found}"))
    };
    let values = match (&arrays[..], &all(&|_, array| array.is_complex())[..]) {
        ([(name, array)], _) if !array.is_complex() || starts_with_real_column(array) => {
            return Ok([(TABLE.to_owned(), (*name).clone())].into());
        }
        (_, [values]) => *values,
        _ => {
            return Err(unclear(
                "it is not evident which variables hold the FRFs",
                "name them, as in `variables: {frequency Hz: f, frf: H}`, with `frequency_step` \
                 in place of frequencies that the file lacks",
            ));
        }
    };
    let (name, array) = values;
    // A single number named `freq` is a sample rate, unless there is but a single value.
    let lists_frequencies = |name: &str, other: &Array| {
        Heading::parse(name).role == Some(Role::Frequency)
            && !other.is_complex()
            && (other.len() > 1 || array.len() == 1)
    };
    let frf = ("frf".to_owned(), name.clone());
    match all(&lists_frequencies)[..] {
        [(frequency, _)] => {
            recording.note(format!(
                "the frequencies are `{frequency}` and the FRFs `{name}`; see `variables`"
            ));
            Ok([(frequency.clone(), frequency.clone()), frf].into())
        }
        [] if options.frequency_step.is_some() || options.columns.is_some() => {
            if arrays.len() > 1 {
                recording.note(format!("the FRFs are `{name}`; see `variables`"));
            }
            Ok([frf].into())
        }
        [] => Err(unclear(
            &format!("no variable is evidently the frequencies of `{name}`"),
            &format!(
                "name it, as in `variables: {{frequency Hz: f, frf: {name}}}`; or {STEP_HELP}"
            ),
        )),
        _ => Err(unclear(
            &format!("several variables may be the frequencies of `{name}`"),
            &format!("name one, as in `variables: {{frequency Hz: f, frf: {name}}}`"),
        )),
    }
}

/// Whether a complex array can be a table with its frequencies.
fn starts_with_real_column(array: &Array) -> bool {
    let several = array.vectors(array.longest()).filter(|vectors| vectors.len() > 1);
    let first = several.and_then(|mut vectors| vectors.next());
    first.is_some_and(|first| first.imag.iter().all(|&part| part == 0.0))
}

pub(super) fn columns(
    variables: &Variables,
    file: &Path,
    options: &ReadOptions,
    recording: &mut Recording,
) -> Result<Vec<Column>, FileError> {
    let fault = |cause: String| FileError::new(file, cause);
    let chosen = match &options.variables {
        Some(given) => given.clone(),
        None => evident(variables, file, options, recording)?,
    };
    let mut arrays = Vec::new();
    for (heading, name) in &chosen {
        let array = match variables.get(name) {
            Some(Variable::Array(array)) => check_count(array.len()).map(|()| array),
            Some(Variable::Text(_)) => Err("it is a text".into()),
            Some(Variable::Unusable(cause)) => Err(cause.clone()),
            None => {
                return Err(fault(format!("there is no variable `{name}`"))
                    .help(format!("the file has {}", inventory(variables))));
            }
        };
        let array = array.map_err(|cause| fault(format!("`{name}` cannot be used: {cause}")))?;
        arrays.push((Heading::parse(heading), name, array));
    }
    let abscissa = arrays.iter().find(|(heading, ..)| is_abscissa(heading));
    let mut rows = abscissa.or(arrays.first()).map_or(0, |(.., array)| array.longest());
    let mut columns = Vec::new();
    if let Some((heading, name, _)) = abscissa.filter(|_| rows == 1)
        && arrays.iter().any(|(.., array)| array.len() > 1)
    {
        let cause =
            format!("`{name}` is a single number, not the `{}` of each point", heading.text);
        return Err(fault(cause).help(format!(
            "leave it out of `variables`, and {STEP_HELP}; for time records, set \
             `estimate.sample_rate_hz`"
        )));
    }
    let mut own_abscissa = None;
    if abscissa.is_none() && options.frequency_step.is_none() {
        for function in arrays.iter().filter_map(|(_, name, _)| Function::of(variables, name, file))
        {
            rows = function.rows()?;
            let heading = function.abscissa_heading(options)?;
            let own = (heading, series::points(function.abscissa(0)?, rows));
            if own_abscissa.as_ref().is_some_and(|other| *other != own) {
                return Err(fault("the chosen variables differ in their x_values".into()));
            }
            own_abscissa = Some(own);
        }
    }
    for (heading, name, array) in arrays {
        let shape = &array.shape;
        let vectors = array.vectors(rows).ok_or_else(|| {
            fault(format!("`{name}` has the shape {shape:?}, which does not fit {rows} points"))
        })?;
        if vectors.len() > 1 && is_abscissa(&heading) {
            return Err(fault(format!("`{name}` must be a vector, not of shape {shape:?}")));
        }
        if options.frequency_step.is_some() && vectors.len() > 1 {
            recording
                .note(format!("of the shape {shape:?} of `{name}`, {rows} is taken for the lines"));
        }
        for Vector { indices, real, imag } in vectors {
            let mut heading = heading.clone();
            heading.name += &indices;
            let heading = if heading.text == TABLE { Heading::default() } else { heading };
            columns.push(series::column(heading, real, imag));
        }
    }
    if let Some(headings) = series::given_headings(columns.len(), file, options)? {
        columns.iter_mut().zip(headings).for_each(|(column, heading)| column.heading = heading);
    }
    if let Some((heading, points)) = own_abscissa {
        columns.insert(0, series::column(Heading::parse(heading), points, Vec::new()));
    }
    Ok(columns)
}
