//! Loading nets, and evaluating single positions.

use std::{
    ffi::{CString, c_char, c_int, c_void},
    fmt::Display,
    slice,
    str::FromStr,
    sync::Arc,
};

use nnue_core::{Board, Loader, Network};

use crate::{
    arguments::{self, hand_out, required, text},
    evaluation::{NnueEvaluation, NnueScore, report},
    status::{Failure, NnueStatus, guard},
};

/// A loaded net. Any number of threads may use it at once.
pub struct NnueNetwork {
    pub(crate) shared: Arc<Network<'static>>,
    backend: CString,
}

impl NnueNetwork {
    fn new(network: Network<'static>) -> Self {
        Self {
            backend: CString::new(network.backend().name()).unwrap_or_default(),
            shared: Arc::new(network),
        }
    }
}

/// What a net's file cannot tell. Zero it, then set the fields you need.
#[repr(C)]
pub struct NnueOptions {
    /// The instruction set, such as "avx2"; NULL for the fastest that the CPU has.
    pub backend: *const c_char,
    /// The shape of a bullet net, such as "hidden=256,mirrored"; NULL for a Stockfish net.
    pub bullet: *const c_char,
    /// The generation, "A" to "G"; NULL to recognise it.
    pub generation: *const c_char,
    /// The first layer's scale, 127 or 255; 0 for that of the net's release.
    pub ft_scale: c_int,
    /// Room for later options, so that the struct keeps its size. It must be zero.
    pub reserved: [usize; 8],
}

/// # Safety
/// `options` and its strings must be NULL or valid.
unsafe fn loader(options: *const NnueOptions) -> Result<Loader, Failure> {
    let mut loader = Loader::new();
    // SAFETY: passed on to the caller.
    unsafe {
        let Some(options) = options.as_ref() else {
            return Ok(loader);
        };
        if options.reserved != [0; _] {
            return Err(Failure::new(
                NnueStatus::BadArgument,
                "`reserved` is not zero: zero the options first, or link a newer library",
            ));
        }
        if !options.backend.is_null() {
            loader = loader.backend(parse(&text(options.backend, "backend")?, "backend")?);
        }
        if !options.bullet.is_null() {
            loader = loader.bullet(parse(&text(options.bullet, "bullet")?, "bullet")?);
        }
        if !options.generation.is_null() {
            let generation = text(options.generation, "generation")?;
            loader = loader.generation(parse(&generation, "generation")?);
        }
        if options.ft_scale != 0 {
            loader = loader.ft_scale(parse(&options.ft_scale.to_string(), "ft_scale")?);
        }
    }
    Ok(loader)
}

fn parse<T: FromStr<Err: Display>>(value: &str, option: &str) -> Result<T, Failure> {
    value.parse().map_err(|error| {
        Failure::new(
            NnueStatus::BadArgument,
            format_args!("`{option}` is {value:?}: {error}"),
        )
    })
}

/// Loads a net from a file. `options` may be NULL. On Windows the path is UTF-8.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_network_open(
    path: *const c_char,
    options: *const NnueOptions,
    out: *mut *mut NnueNetwork,
) -> NnueStatus {
    // SAFETY: the header's rule for pointers.
    guard(|| unsafe {
        hand_out(out, || {
            let network = loader(options)?.open(arguments::path(path)?)?;
            Ok(NnueNetwork::new(network))
        })
    })
}

/// Loads a net from `length` bytes at any alignment, which are not needed afterwards.
/// `options` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_network_from_memory(
    bytes: *const c_void,
    length: usize,
    options: *const NnueOptions,
    out: *mut *mut NnueNetwork,
) -> NnueStatus {
    // SAFETY: the header's rule for pointers.
    guard(|| unsafe {
        hand_out(out, || {
            let start = required(bytes, "bytes")?.cast::<u8>();
            // What a failed `ftell` leaves.
            if isize::try_from(length).is_err() {
                return Err(Failure::new(
                    NnueStatus::BadArgument,
                    "`length` is negative",
                ));
            }
            let bytes = slice::from_raw_parts(start.as_ptr(), length);
            Ok(NnueNetwork::new(loader(options)?.load(bytes)?))
        })
    })
}

/// Frees the handle; NULL is ignored. Evaluators made from it keep the net alive and stay usable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_network_free(network: *mut NnueNetwork) {
    if !network.is_null() {
        // SAFETY: a live handle comes from `hand_out`.
        drop(unsafe { Box::from_raw(network) });
    }
}

/// The name of the instruction set in use, valid as long as the handle; "" for NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_network_backend(network: *const NnueNetwork) -> *const c_char {
    // SAFETY: the header's rule for pointers.
    unsafe { network.as_ref() }.map_or(c"".as_ptr(), |network| network.backend.as_ptr())
}

/// Evaluates one position from scratch. Only the FEN's first two fields are read.
/// `score` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn nnue_network_evaluate_fen(
    network: *const NnueNetwork,
    fen: *const c_char,
    out: *mut NnueEvaluation,
    score: *mut NnueScore,
) -> NnueStatus {
    // SAFETY: the header's rule for pointers.
    guard(|| unsafe {
        let network = required(network, "network")?.as_ref();
        let out = required(out, "out")?;
        let board = Board::from_fen(&text(fen, "fen")?)?;
        report(network.shared.evaluate(&board), out, score);
        Ok(())
    })
}
