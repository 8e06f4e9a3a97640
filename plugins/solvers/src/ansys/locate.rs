//! Finds an installation of ANSYS.

use std::env;
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

/// Where Linux installations have their `vNNN` folders.
const LINUX_FOLDERS: [&str; 4] =
    ["/usr/ansys_inc", "/ansys_inc", "/install/ansys_inc", "/opt/ansys_inc"];

fn executable(root: &Path, release: u32) -> PathBuf {
    let folder = root.join("ansys").join("bin");
    if cfg!(windows) {
        folder.join("winx64").join(format!("ansys{release}.exe"))
    } else {
        folder.join(format!("ansys{release}"))
    }
}

/// The executable of `release`, such as 251, or else of the newest one.
pub(super) fn find(release: Option<u32>) -> Option<PathBuf> {
    let numbered =
        |name: OsString, prefix: &str| name.to_str()?.strip_prefix(prefix)?.parse::<u32>().ok();
    let named = env::vars_os()
        .filter_map(|(name, root)| Some((numbered(name, "AWP_ROOT")?, PathBuf::from(root))));
    let folders = LINUX_FOLDERS
        .iter()
        .map(PathBuf::from)
        .chain(env::home_dir().map(|home| home.join("ansys_inc")));
    let entries = folders.filter(|_| cfg!(unix)).flat_map(fs::read_dir).flatten().flatten();
    let found = entries.filter_map(|entry| Some((numbered(entry.file_name(), "v")?, entry.path())));
    // Of equals the last wins, so a variable goes before a usual folder.
    let installed = found.chain(named).map(|(number, root)| (number, executable(&root, number)));
    let usable = installed
        .filter(|(number, file)| release.is_none_or(|wanted| wanted == *number) && file.is_file());
    usable.max_by_key(|(number, _)| *number).map(|(_, file)| file)
}
