//! `checkpoint.bin`: what the engine has worked out from the journal, so that it need not do so again.
//!
//! It is a cache, and no part of the record. It is used only by the program that wrote it, for the
//! same options, files and solves; otherwise the engine is told every solve anew.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use frfit_core::Solve;
use sha2::{Digest, Sha256};

const NAME: &str = "checkpoint.bin";
/// Starts every digest, and changes with the layout: the number of solves, a digest, the state.
const LAYOUT: &[u8] = b"frfit checkpoint 1";
const COUNT: usize = size_of::<u64>();
const DIGEST: usize = 32;

static PROGRAM: OnceLock<PathBuf> = OnceLock::new();

/// Names the file that holds frfit's code, where that is not the running program.
pub fn set_program(file: PathBuf) {
    PROGRAM.get_or_init(|| file);
}

/// A digest of all that the engine's state depends on, besides the solves and the budget.
#[derive(Clone)]
pub(crate) struct Key(Sha256);

impl Key {
    /// For a `description` of the problem and the method. `None` if the code cannot be told from
    /// another build of it.
    pub(crate) fn new(description: &str) -> Option<Self> {
        let mut digest = Sha256::new_with_prefix(LAYOUT).chain_update(description);
        let program = PROGRAM.get().cloned().or_else(|| std::env::current_exe().ok())?;
        for code in [program].into_iter().chain(frfit_plugin::loaded_libraries()) {
            let facts = std::fs::metadata(code).ok()?;
            digest.update(format!("{} {:?}", facts.len(), facts.modified().ok()?));
        }
        Some(Self(digest))
    }
}

pub(crate) struct Checkpoint {
    file: PathBuf,
    key: Key,
}

impl Checkpoint {
    pub(crate) fn new(folder: &Path, key: Key) -> Self {
        Self { file: folder.join(NAME), key }
    }

    fn digest(&self, solves: &[Solve], state: &[u8]) -> [u8; DIGEST] {
        let mut digest = self.key.0.clone().chain_update(state);
        for solve in solves {
            solve.parameters.iter().for_each(|value| digest.update(value.to_le_bytes()));
            // Hashing every response would take longer than a step.
            let parts = solve.outcome.iter().flatten().flat_map(|value| [value.re, value.im]);
            let sum =
                parts.fold(0_u64, |sum, part| sum.rotate_left(1).wrapping_add(part.to_bits()));
            digest.update(sum.to_le_bytes());
        }
        digest.finalize().into()
    }

    /// The stored state, if it is that after the first of these `solves`.
    pub(crate) fn read(&self, solves: &[Solve]) -> Option<Vec<u8>> {
        let bytes = std::fs::read(&self.file).ok()?;
        let (count, rest) = bytes.split_first_chunk::<COUNT>()?;
        let (digest, state) = rest.split_first_chunk::<DIGEST>()?;
        let solves = solves.get(..usize::try_from(u64::from_le_bytes(*count)).ok()?)?;
        (*digest == self.digest(solves, state)).then(|| state.to_vec())
    }

    /// Keeps the `state` after these `solves`. If that fails, only time is lost.
    pub(crate) fn write(&self, solves: &[Solve], state: &[u8]) {
        let count = (solves.len() as u64).to_le_bytes();
        std::fs::write(&self.file, [&count, &self.digest(solves, state)[..], state].concat()).ok();
    }
}

#[cfg(test)]
mod tests {
    use frfit_core::Complex64;

    use super::*;

    #[test]
    fn it_is_read_only_for_the_same_options_and_solves_and_only_whole() {
        let folder = tempfile::tempdir().unwrap();
        let of = |options| Checkpoint::new(folder.path(), Key::new(options).unwrap());
        let solve = |x: f64, y: f64| Solve::new(vec![x].into(), Ok(vec![Complex64::new(y, 1.0)]));
        of("a").write(&[solve(1.0, 2.0)], b"state");
        assert_eq!(of("a").read(&[solve(1.0, 2.0), solve(3.0, 4.0)]).unwrap(), b"state");
        assert_eq!(of("b").read(&[solve(1.0, 2.0)]), None);
        for solves in [&[][..], &[solve(1.5, 2.0)], &[solve(1.0, 2.5)]] {
            assert_eq!(of("a").read(solves), None);
        }
        let bytes = std::fs::read(folder.path().join(NAME)).unwrap();
        for length in 0..bytes.len() {
            std::fs::write(folder.path().join(NAME), &bytes[..length]).unwrap();
            assert_eq!(of("a").read(&[solve(1.0, 2.0)]), None);
        }
    }
}
