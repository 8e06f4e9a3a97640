//! The structs of `frfit_plugin.h`, field for field. Zero is a valid value of every field.

use std::ffi::{c_char, c_void};

use frfit_core::{FrfKind, Kind};

pub(crate) const VERSION: u32 = 1;
pub(crate) const THREAD_SAFE: u32 = 1;
/// The codes of both start at 1.
pub(crate) const KINDS: [Kind; 5] =
    [Kind::Model, Kind::Surrogate, Kind::Acquisition, Kind::Optimizer, Kind::ErrorModel];
pub(crate) const FRF_KINDS: [FrfKind; 3] =
    [FrfKind::Receptance, FrfKind::Mobility, FrfKind::Accelerance];

pub(crate) fn code<T: PartialEq>(table: &[T], value: &T) -> Option<u32> {
    (1..).zip(table).find_map(|(code, known)| (known == value).then_some(code))
}

pub(crate) fn decode<T: Copy>(table: &[T], code: u32) -> Option<T> {
    table.get((code as usize).checked_sub(1)?).copied()
}

pub(crate) type Object = *mut c_void;
pub(crate) type Text = *const c_char;
pub(crate) type Sink = *const Error;

macro_rules! c_structs {
    ($($name:ident { $($field:ident: $type:ty),* $(,)? })*) => {$(
        #[repr(C)]
        #[derive(Clone, Copy)]
        pub(crate) struct $name { $(pub(crate) $field: $type),* }
    )*

    /// Each struct's name, size, and fields with their offsets.
    #[cfg(all(test, unix))]
    const LAYOUTS: &[(&str, usize, &[(&str, usize)])] =
        &[$((stringify!($name), size_of::<$name>(), &[$((stringify!($field), std::mem::offset_of!($name, $field))),*])),*];
    };
}

macro_rules! function {
    ($($argument:ty),* $(=> $result:ty)?) => { Option<unsafe extern "C" fn($($argument),*) $(-> $result)?> };
}

c_structs! {
    Error { size: usize, context: Object, set: function!(Object, Text, Text) }
    Observation { frequency_hz: f64, response: Text, reference: Text }
    Points { count: usize, standard: *const f64, physical: *const f64 }
    Solve { size: usize, parameters: *const f64, folder: Text, context: *const c_void, is_cancelled: function!(*const c_void => i32) }
    Model {
        size: usize,
        solve: function!(Object, *const Solve, *mut f64, Sink => i32),
        file: function!(Object, usize => Text),
    }
    ErrorModel {
        size: usize,
        whiten: function!(Object, usize, *mut f64, *mut f64, Sink => i32),
        log_normaliser: function!(Object, *mut f64, Sink => i32),
        sample: function!(Object, u64, *mut f64, Sink => i32),
    }
    Training { size: usize, points: Points, responses: *const f64, log_posterior: *const f64, noise: f64, previous: Object }
    Surrogate {
        size: usize,
        fit: function!(Object, *const Training, u64, *mut Object, Sink => i32),
        predict: function!(Object, *const Points, *mut f64, Sink => i32),
        draw: function!(Object, usize, u64, *mut Object, Sink => i32),
        evaluate: function!(Object, *const Points, *mut f64, *mut f64, Sink => i32),
        free_draws: function!(Object),
        free_fit: function!(Object),
        initial_points: function!(Object => usize),
    }
    Acquisition {
        size: usize,
        draws: function!(Object => usize),
        score: function!(Object, usize, *mut f64, *mut f64, Sink => i32),
    }
    Search {
        size: usize,
        dimension: usize,
        bounds: *const f64,
        start_count: usize,
        starts: *const f64,
        context: Object,
        evaluate: function!(Object, usize, *const f64, *mut f64, Sink => i32),
        climb: function!(Object, *mut f64, *const f64, *mut f64, Sink => i32),
        report: function!(Object, *const f64, f64),
    }
    Optimizer { size: usize, maximize: function!(Object, *const Search, u64, Sink => i32) }
    Problem {
        size: usize,
        measured: *const f64,
        correlation: *const f64,
        priors: *const f64,
        context: Object,
        to_physical: function!(Object, usize, f64 => f64),
        to_standard: function!(Object, usize, f64 => f64),
        log_density: function!(Object, usize, f64 => f64),
        error_model: *const ErrorModel,
        error_model_self: Object,
    }
    Setup {
        size: usize,
        options: Text,
        context: *const c_void,
        number: function!(*const c_void, Text, *mut f64 => i32),
        parameter_count: usize,
        parameters: *const Text,
        observation_count: usize,
        observations: *const Observation,
        kind: u32,
        folder: Text,
        problem: *const Problem,
    }
    Plugin {
        size: usize,
        kind: u32,
        flags: u32,
        name: Text,
        description: Text,
        example: Text,
        schema: Text,
        methods: *const c_void,
        create: function!(*const Plugin, *const Setup, *mut Object, Sink => i32),
        destroy: function!(Object),
    }
    Library { abi_version: u32, plugin_count: usize, plugins: *const *const Plugin }
}

/// A copy of a struct that starts with its size, and may be of an older or a newer version.
/// Fields that it lacks are zero.
///
/// # Safety
/// `pointer` must lead to as many bytes as it says, and `T` must be one of this module's structs.
pub(crate) unsafe fn read_sized<T>(pointer: *const T) -> T {
    let mut copy = std::mem::MaybeUninit::<T>::zeroed();
    // SAFETY: no more is copied than either side has, and zero is valid for the rest.
    unsafe {
        let size = pointer.cast::<usize>().read().min(size_of::<T>());
        std::ptr::copy_nonoverlapping(pointer.cast::<u8>(), copy.as_mut_ptr().cast(), size);
        copy.assume_init()
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::Write;
    use std::process::{Command, Stdio};

    use super::*;

    #[test]
    fn structs_have_the_layout_of_the_header() {
        let mut source = format!(
            "{}\n_Static_assert(FRFIT_ABI_VERSION == {VERSION}, \"version\");\n",
            include_str!("../include/frfit_plugin.h")
        );
        for (name, size, fields) in LAYOUTS {
            let name = format!("frfit_{}", name.replace("rM", "r_M").to_lowercase());
            source += &format!("_Static_assert(sizeof({name}) == {size}, \"{name}\");\n");
            source.extend(fields.iter().map(|(field, offset)| {
                format!("_Static_assert(offsetof({name}, {field}) == {offset}, \"{field}\");\n")
            }));
        }
        let mut compiler = Command::new("cc")
            .args(["-x", "c", "-fsyntax-only", "-"])
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        compiler.stdin.take().unwrap().write_all(source.as_bytes()).unwrap();
        assert!(compiler.wait().unwrap().success());
    }

    #[test]
    fn shorter_and_longer_structs_are_read_by_their_size() {
        let word = size_of::<usize>();
        let (older, newer) = ([word, 7, 7], [4 * word, 7, 0, 9]);
        // SAFETY: both arrays are at least as long as they say.
        let [older, newer] = [older.as_ptr(), newer.as_ptr()]
            .map(|words| unsafe { read_sized::<Error>(words.cast()) });
        assert!(older.context.is_null() && older.set.is_none() && newer.context as usize == 7);
    }
}
