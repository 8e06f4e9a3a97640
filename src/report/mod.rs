//! `report.html`: one page that needs no other file and no network.

mod between;
mod channel_plots;
mod channels;
mod contents;
mod measured;
mod modes;
mod page;
mod parameter_plots;
mod sections;
mod thinning;

use std::fs;
use std::path::{Path, PathBuf};

pub(crate) use self::contents::{Contents, Provenance};
pub(crate) use self::measured::draw_curves;
use crate::{Error, RunResult, store};

pub(crate) const FILE: &str = "report.html";
const PLOTS: &str = "plots";

/// Writes the page, and each of its plots as a file.
pub(crate) fn write(folder: &Path, contents: &Contents, result: &RunResult) -> Result<(), Error> {
    let (page, plots) = (sections::page(contents, result), folder.join(PLOTS));
    fs::create_dir_all(&plots).map_err(Error::io("create", &plots))?;
    // An earlier report's plots must not pass for this one's.
    for entry in fs::read_dir(&plots).map_err(Error::io("read", &plots))?.flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.ends_with(".svg") && sections::PLOT_STEMS.iter().any(|stem| name.starts_with(stem))
        {
            fs::remove_file(entry.path()).ok();
        }
    }
    for (name, svg) in &page.plots {
        fs::write(plots.join(name), svg).map_err(Error::io("write", &plots.join(name)))?;
    }
    store::replace(&folder.join(FILE), page.html().as_bytes())
}

/// Writes the report of the run in `folder`, finished or not, and returns its path.
pub fn rebuild_report(folder: impl AsRef<Path>) -> Result<PathBuf, Error> {
    let folder = folder.as_ref();
    let result = RunResult::load(folder)?;
    write(folder, &Contents::load(folder)?, &result)?;
    Ok(folder.join(FILE))
}
