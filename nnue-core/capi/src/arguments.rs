//! Checks that turn C's pointers and integers into Rust's types.

use std::{
    borrow::Cow,
    ffi::{CStr, c_char, c_int},
    path::Path,
    ptr::NonNull,
};

use nnue_core::{Color, Role, Square};

use crate::status::{Failure, NnueStatus};

/// A side. Calls take it as an `int`.
#[repr(C)]
pub enum NnueColor {
    /// White.
    White = 0,
    /// Black.
    Black = 1,
}

/// What a pawn promotes to. Calls take it as an `int`.
#[repr(C)]
pub enum NnuePromotion {
    /// The move is not a promotion.
    None = 0,
    /// A knight.
    Knight = 1,
    /// A bishop.
    Bishop = 2,
    /// A rook.
    Rook = 3,
    /// A queen.
    Queen = 4,
}

/// A pointer that must not be NULL, by its name in the header.
#[inline(always)]
pub(crate) fn required<T>(pointer: *const T, name: &str) -> Result<NonNull<T>, Failure> {
    #[cold]
    fn null(name: &str) -> Failure {
        Failure::new(NnueStatus::NullPointer, format_args!("`{name}` is NULL"))
    }
    NonNull::new(pointer.cast_mut()).ok_or_else(|| null(name))
}

/// Stores a new handle in `out`, or NULL if it cannot be made.
///
/// # Safety
/// `out` must be NULL or writable.
pub(crate) unsafe fn hand_out<T>(
    out: *mut *mut T,
    make: impl FnOnce() -> Result<T, Failure>,
) -> Result<(), Failure> {
    let out = required(out, "out")?;
    // SAFETY: passed on to the caller.
    unsafe {
        out.write(std::ptr::null_mut());
        out.write(Box::into_raw(Box::new(make()?)));
    }
    Ok(())
}

/// Bytes that are not UTF-8 become U+FFFD, which the parsers refuse where it matters.
///
/// # Safety
/// `pointer` must be NULL or a string that outlives the result.
pub(crate) unsafe fn text<'a>(pointer: *const c_char, name: &str) -> Result<Cow<'a, str>, Failure> {
    // SAFETY: passed on to the caller.
    Ok(unsafe { CStr::from_ptr(required(pointer, name)?.as_ptr()) }.to_string_lossy())
}

/// # Safety
/// As for [`text`].
pub(crate) unsafe fn path<'a>(pointer: *const c_char) -> Result<&'a Path, Failure> {
    // SAFETY: passed on to the caller.
    let path = unsafe { CStr::from_ptr(required(pointer, "path")?.as_ptr()) };
    #[cfg(unix)]
    let path = <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(path.to_bytes());
    #[cfg(not(unix))]
    let path = path
        .to_str()
        .map_err(|_| Failure::new(NnueStatus::BadArgument, "`path` is not UTF-8"))?;
    Ok(Path::new(path))
}

#[inline(always)]
pub(crate) fn square(index: c_int) -> Result<Square, Failure> {
    let square = u8::try_from(index).ok().and_then(Square::new);
    square.ok_or_else(|| out_of_range(index, "square", 63))
}

#[inline(always)]
pub(crate) fn color(code: c_int) -> Result<Color, Failure> {
    let color = Color::ALL.get(code as usize).copied();
    color.ok_or_else(|| out_of_range(code, "side", NnueColor::Black as c_int))
}

/// The role that a code other than `NnuePromotion::None` names.
#[inline(always)]
pub(crate) fn promotion(code: c_int) -> Result<Role, Failure> {
    match code {
        1..=4 => Ok(Role::ALL[code as usize]),
        _ => Err(out_of_range(
            code,
            "promotion",
            NnuePromotion::Queen as c_int,
        )),
    }
}

#[cold]
pub(crate) fn out_of_range(value: c_int, kind: &str, last: c_int) -> Failure {
    Failure::new(
        NnueStatus::BadArgument,
        format_args!("{value} is not a {kind}: they go from 0 to {last}"),
    )
}
