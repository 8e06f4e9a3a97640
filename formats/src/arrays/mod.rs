//! Files of named arrays, from MATLAB and NumPy. Their variables become the columns of a table.

mod choice;
mod mat4;
mod mat5;
mod mat73;
mod npy;
mod testlab;
mod variables;

use std::path::Path;

use self::testlab::Function;
use self::variables::{Variable, Variables};
use crate::{FileError, ReadOptions, Recording, archive, series};

/// An `.npz` is not told by its start, but by its entries.
pub(crate) fn recognises(start: &[u8]) -> bool {
    start.starts_with(npy::MAGIC)
        || mat73::recognises(start)
        || mat5::recognises(start)
        || mat4::recognises(start)
}

fn variables(bytes: Vec<u8>) -> Result<Variables, String> {
    if bytes.starts_with(npy::MAGIC) {
        Ok([("array".to_owned(), Variable::Array(npy::read(&bytes.into())?))].into())
    } else if bytes.starts_with(archive::MAGIC) {
        npy::read_archive(&bytes)
    } else if mat73::recognises(&bytes) {
        mat73::read(bytes)
    } else if mat4::recognises(&bytes) {
        mat4::read(&bytes.into())
    } else {
        mat5::read(&bytes.into())
    }
}

pub(crate) fn read(
    bytes: Vec<u8>,
    file: &Path,
    options: &ReadOptions,
) -> Result<Recording, FileError> {
    let variables = variables(bytes).map_err(|cause| FileError::new(file, cause))?;
    let mut recording = Recording::default();
    let functions: Vec<_> =
        variables.keys().filter_map(|name| Function::of(&variables, name, file)).collect();
    if options.variables.is_none() && !functions.is_empty() {
        let keys = [
            ("columns", options.columns.is_some()),
            ("frequency_step", options.frequency_step.is_some()),
        ];
        if let Some((key, _)) = keys.into_iter().find(|(_, given)| *given) {
            let cause =
                format!("`{key}` does not apply to a Testlab export, which describes itself");
            return Err(FileError::new(file, cause).help("leave it out, or add `variables`"));
        }
        functions.iter().try_for_each(|function| function.add_to(&mut recording, options))?;
        return Ok(recording);
    }
    let columns = choice::columns(&variables, file, options, &mut recording)?;
    // The file's bytes are no longer needed beside the columns and their curves.
    drop(variables);
    series::add_table(&mut recording, columns, file, options)?;
    Ok(recording)
}
