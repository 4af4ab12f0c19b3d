//! Cutting a file into chunks, and finding the next one after damage.

use memchr::memmem;

use super::{CHAIN_HEAD_BYTES, HEADER_BYTES, MAGIC, stem};
use crate::data::Error;
use crate::data::error::{Location, Loss};
use crate::data::formats::field;
use crate::data::stream::Buffer;

const MAX_PAYLOAD_BYTES: usize = 100 << 20;
/// What it takes to recognise a chunk out of the blue: its header and its first stem.
const SIGNATURE_BYTES: usize = HEADER_BYTES + stem::BYTES;

/// The next chunk, header included, or `None` at the end.
///
/// With `recover`, an error leaves `input` at the chunk after the damage.
pub(in crate::data) fn next_chunk(
    input: &mut Buffer<'_>,
    recover: bool,
) -> Result<Option<Vec<u8>>, Error> {
    let offset = input.offset();
    let cause = match input.peek(HEADER_BYTES)? {
        [] => return Ok(None),
        header => match payload_length(header) {
            Ok(length) => match check_payload(input, length)? {
                None => return Ok(Some(input.take(HEADER_BYTES + length))),
                Some(cause) => cause,
            },
            Err(cause) => cause,
        },
    };
    let error = Error::corrupt(input.name(), Location::Chunk { offset }, cause);
    if !recover {
        return Err(error);
    }
    input.discard(1);
    seek_chunk(input)?;
    Err(error.losing(Loss::Bytes(input.offset() - offset)))
}

/// Moves on to the next thing that looks like a chunk, or to the end.
pub(in crate::data) fn seek_chunk(input: &mut Buffer<'_>) -> Result<(), Error> {
    const STRIDE: usize = 1 << 16;
    loop {
        let bytes = input.peek(STRIDE + SIGNATURE_BYTES)?;
        let (found, available) = (find_chunk(bytes), bytes.len());
        input.discard(found.unwrap_or(available.min(STRIDE)));
        if found.is_some() || available == 0 {
            return Ok(());
        }
    }
}

fn payload_length(header: &[u8]) -> Result<usize, String> {
    let magic = &header[..header.len().min(MAGIC.len())];
    if !MAGIC.starts_with(magic) {
        return Err(format!("expected `BINP`, found `{}`", magic.escape_ascii()));
    }
    if header.len() < HEADER_BYTES {
        return Err("truncated: the file ends inside the chunk's header".into());
    }
    match u32::from_le_bytes(field(header, MAGIC.len())) as usize {
        length @ ..=MAX_PAYLOAD_BYTES => Ok(length),
        length => Err(format!(
            "its length, {length} bytes, is above the limit of 100 MiB"
        )),
    }
}

/// Reads the payload in, and says what is wrong with its length, if anything.
fn check_payload(input: &mut Buffer<'_>, length: usize) -> Result<Option<String>, Error> {
    let (offset, size) = (input.offset(), HEADER_BYTES + length);
    let bytes = input.peek(size + SIGNATURE_BYTES)?;
    let ends_well = bytes
        .get(size..)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(MAGIC));
    // A wrong length, or a cut file joined to another, puts the next header inside the payload.
    let inner = if ends_well {
        None
    } else {
        find_chunk(&bytes[1..]).map(|index| index + 1)
    };
    Ok(match inner {
        Some(inner) if inner < size => Some(format!(
            "its length, {length} bytes, runs into the chunk at offset {}",
            offset + inner as u64
        )),
        _ if bytes.len() < size => Some(format!(
            "truncated: the chunk claims {length} bytes, and the file ends after {}",
            bytes.len() - HEADER_BYTES
        )),
        _ => None,
    })
}

fn find_chunk(bytes: &[u8]) -> Option<usize> {
    memmem::find_iter(bytes, MAGIC).find(|&index| {
        bytes[index..]
            .first_chunk::<SIGNATURE_BYTES>()
            .is_some_and(|signature| {
                payload_length(signature).is_ok_and(|length| length >= CHAIN_HEAD_BYTES)
                    && stem::decode(&field(signature, HEADER_BYTES)).is_ok()
            })
    })
}
