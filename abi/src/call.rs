//! Calls across the boundary, in either direction: errors, panics, text and arrays.

use std::ffi::{CStr, CString};
use std::sync::{Mutex, PoisonError};

use frfit_core::ndarray::{ArrayView2, ArrayViewMut2};
use frfit_core::{ConfigError, MethodError};

use crate::raw::{self, Object, Sink, Text};

/// What the other side said went wrong.
pub(crate) struct Fault {
    pub(crate) key: String,
    pub(crate) message: String,
}

impl From<MethodError> for Fault {
    fn from(error: MethodError) -> Self {
        Self { key: String::new(), message: error.message }
    }
}

impl From<ConfigError> for Fault {
    fn from(error: ConfigError) -> Self {
        let help = error.help.map(|help| format!("; {help}")).unwrap_or_default();
        Self { key: error.path.join("."), message: error.message + &help }
    }
}

impl From<Fault> for MethodError {
    fn from(fault: Fault) -> Self {
        Self::new(fault.message)
    }
}

/// Pointers that the header allows any thread to use.
#[derive(Clone, Copy)]
pub(crate) struct Shared<T>(pub(crate) T);

// SAFETY: frfit's side is thread-safe, and a plugin that does not declare itself so is called under
// a lock.
unsafe impl<T> Send for Shared<T> {}
// SAFETY: as above.
unsafe impl<T> Sync for Shared<T> {}

impl<T: Copy> Shared<T> {
    /// A method, so that a closure captures the wrapper and not its field.
    pub(crate) fn get(&self) -> T {
        self.0
    }
}

pub(crate) fn c_text(text: &str) -> CString {
    CString::new(text.replace('\0', " ")).expect("there is no NUL left")
}

/// Null counts as empty.
///
/// # Safety
/// `text` must be null, or end in a NUL.
pub(crate) unsafe fn rust_text(text: Text) -> String {
    if text.is_null() {
        String::new()
    } else {
        // SAFETY: the caller's promise.
        unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned()
    }
}

/// # Safety
/// Unless `count` is 0, `start` must lead to that many values, which outlive the result.
pub(crate) unsafe fn slice<'a, T>(start: *const T, count: usize) -> &'a [T] {
    // SAFETY: the caller's promise.
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(start, count) } }
}

/// # Safety
/// As [`slice`], and nothing else may use the values meanwhile.
pub(crate) unsafe fn slice_mut<'a, T>(start: *mut T, count: usize) -> &'a mut [T] {
    // SAFETY: the caller's promise.
    if count == 0 { &mut [] } else { unsafe { std::slice::from_raw_parts_mut(start, count) } }
}

/// # Safety
/// As [`slice`].
pub(crate) unsafe fn matrix<'a, T>(start: *const T, shape: (usize, usize)) -> ArrayView2<'a, T> {
    // SAFETY: the caller's promise.
    ArrayView2::from_shape(shape, unsafe { slice(start, shape.0 * shape.1) })
        .expect("the length is the shape's")
}

/// # Safety
/// As [`slice_mut`].
pub(crate) unsafe fn matrix_mut<'a, T>(
    start: *mut T,
    shape: (usize, usize),
) -> ArrayViewMut2<'a, T> {
    // SAFETY: the caller's promise.
    ArrayViewMut2::from_shape(shape, unsafe { slice_mut(start, shape.0 * shape.1) })
        .expect("the length is the shape's")
}

/// Makes a call, and collects its error. `invoke` gives `None` if the function is missing.
pub(crate) fn outward(invoke: impl FnOnce(Sink) -> Option<i32>) -> Result<(), Fault> {
    unsafe extern "C" fn set(context: Object, key: Text, message: Text) {
        // SAFETY: the context is the mutex below, and the header makes both texts C strings or
        // null.
        let (said, key, message) = unsafe {
            (&*context.cast::<Mutex<Option<Fault>>>(), rust_text(key), rust_text(message))
        };
        *said.lock().unwrap_or_else(PoisonError::into_inner) = Some(Fault { key, message });
    }
    let said = Mutex::new(None);
    let sink = raw::Error {
        size: size_of::<raw::Error>(),
        context: (&raw const said).cast_mut().cast(),
        set: Some(set),
    };
    let unexplained = match invoke(&sink) {
        Some(0) => return Ok(()),
        Some(status) => format!("it returned the status {status}"),
        None => "it lacks a function of its kind".to_owned(),
    };
    Err(said
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner)
        .unwrap_or_else(|| MethodError::new(unexplained).into()))
}

/// Answers a call: no panic leaves it, and an error goes to `sink`.
///
/// # Safety
/// `sink` must be null, or the caller's `frfit_error`.
pub(crate) unsafe fn inward(sink: Sink, answer: impl FnOnce() -> Result<(), Fault>) -> i32 {
    let Err(fault) = frfit_core::catching(answer).unwrap_or_else(|panic| Err(panic.into())) else {
        return 0;
    };
    // SAFETY: the caller's promise; both texts outlive the call.
    unsafe {
        if let Some(raw::Error { context, set: Some(set), .. }) =
            sink.as_ref().map(|sink| raw::read_sized(sink))
        {
            set(context, c_text(&fault.key).as_ptr(), c_text(&fault.message).as_ptr());
        }
    }
    1
}

/// The way into the other side: who that is, for messages, and its lock if it needs one.
pub(crate) struct Gate {
    pub(crate) name: String,
    pub(crate) lock: Option<Mutex<()>>,
}

impl Gate {
    pub(crate) fn enter<T>(&self, work: impl FnOnce() -> T) -> T {
        let _guard =
            self.lock.as_ref().map(|lock| lock.lock().unwrap_or_else(PoisonError::into_inner));
        work()
    }

    pub(crate) fn call(&self, invoke: impl FnOnce(Sink) -> Option<i32>) -> Result<(), MethodError> {
        self.enter(|| outward(invoke))
            .map_err(|fault| MethodError::new(format!("{}: {}", self.name, fault.message)))
    }
}
