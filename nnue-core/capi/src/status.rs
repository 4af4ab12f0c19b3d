//! How failures cross the boundary: as a code, and a message kept for the calling thread.

use std::{
    any::Any,
    cell::RefCell,
    ffi::{CString, c_char},
    fmt::Display,
    panic::{AssertUnwindSafe, catch_unwind},
};

use nnue_core::{BoardError, FenError, LoadError, MemoryError, MoveError, OpenError};

/// The outcome of a call. Later versions may add codes; all but 0 are failures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub enum NnueStatus {
    /// Success.
    Ok = 0,
    /// A pointer that is needed was NULL.
    NullPointer = 1,
    /// A number is out of range, an option is not understood, or this CPU lacks the back end.
    BadArgument = 2,
    /// The file could not be read.
    Io = 3,
    /// The bytes are not a whole, supported net.
    BadNet = 4,
    /// The position is malformed, or no net can evaluate it.
    BadPosition = 5,
    /// The move does not fit the board, the stack is full, or there is nothing to take back.
    BadMove = 6,
    /// The system does not have the memory.
    OutOfMemory = 7,
    /// A bug in this library. Set the evaluator's position again before you go on.
    Internal = 8,
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Why this thread's last failed call failed, in UTF-8; "" if none has. Never NULL.
///
/// The text stays valid until another call fails on this thread, or the thread ends.
#[unsafe(no_mangle)]
pub extern "C" fn nnue_last_error() -> *const c_char {
    LAST_ERROR
        .try_with(|message| message.borrow().as_ptr())
        .unwrap_or(c"".as_ptr())
}

/// A failure whose message is already stored, so that results stay in a register.
#[derive(Debug)]
pub(crate) struct Failure(NnueStatus);

impl Failure {
    #[cold]
    #[inline(never)]
    pub(crate) fn new(status: NnueStatus, message: impl Display) -> Self {
        let message = CString::new(message.to_string().replace('\0', "\\0")).unwrap_or_default();
        // A thread that is ending has nowhere to keep it.
        let _ = LAST_ERROR.try_with(|last| last.replace(message));
        Self(status)
    }

    /// Passes on the outcome of another call, which has stored its message.
    pub(crate) fn check(status: NnueStatus) -> Result<(), Self> {
        match status {
            NnueStatus::Ok => Ok(()),
            _ => Err(Self(status)),
        }
    }

    #[cold]
    fn from_panic(panic: &(dyn Any + Send)) -> Self {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let message = formatted.or_else(|| panic.downcast_ref::<&str>().copied());
        Self::new(
            NnueStatus::Internal,
            format_args!("internal error: {}", message.unwrap_or("no message")),
        )
    }
}

/// Runs the body of an exported function, and lets no panic out.
#[inline(always)]
pub(crate) fn guard(body: impl FnOnce() -> Result<(), Failure>) -> NnueStatus {
    match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => NnueStatus::Ok,
        Ok(Err(failure)) => failure.0,
        Err(panic) => Failure::from_panic(&*panic).0,
    }
}

fn load_status(error: &LoadError) -> NnueStatus {
    match error {
        LoadError::BackendUnavailable(_) => NnueStatus::BadArgument,
        LoadError::Memory(_) => NnueStatus::OutOfMemory,
        _ => NnueStatus::BadNet,
    }
}

macro_rules! failures {
    ($($error:ident: $type:ty => $status:expr;)*) => {$(
        impl From<$type> for Failure {
            fn from($error: $type) -> Self {
                Self::new($status, $error)
            }
        }
    )*};
}

failures! {
    error: BoardError => NnueStatus::BadPosition;
    error: FenError => NnueStatus::BadPosition;
    error: MoveError => NnueStatus::BadMove;
    error: MemoryError => NnueStatus::OutOfMemory;
    error: LoadError => load_status(&error);
    error: OpenError => error.load_error().map_or(NnueStatus::Io, load_status);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_and_a_message() {
        let ply = std::hint::black_box(3);
        assert_eq!(guard(|| panic!("ply\0{ply}")), NnueStatus::Internal);
        LAST_ERROR.with_borrow(|message| assert_eq!(&**message, c"internal error: ply\\03"));
    }
}
