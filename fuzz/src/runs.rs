//! Run-length coding. The smallest net with Stockfish's features takes half a megabyte, nearly all
//! of it weights; packed, mutations mostly hit its structure.

/// Comes before a byte and a 24-bit count.
const MARK: &[u8] = b"\xFERUN";
const SHORTEST_RUN: usize = 64;

/// Shortens long runs of one byte.
pub fn pack(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    for run in bytes.chunk_by(u8::eq) {
        if run.len() < SHORTEST_RUN {
            packed.extend(run);
        } else {
            packed.extend([MARK, &run[..1], &run.len().to_le_bytes()[..3]].concat());
        }
    }
    packed
}

/// Expands any input; `None` if that would take more than `limit` bytes.
pub fn unpack(mut packed: &[u8], limit: usize) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    while let Some(mark) = packed.iter().position(|&byte| byte == MARK[0]) {
        bytes.extend_from_slice(&packed[..mark]);
        if let Some(&[byte, low, middle, high, ref rest @ ..]) = packed[mark..].strip_prefix(MARK) {
            let count = u32::from_le_bytes([low, middle, high, 0]) as usize;
            if bytes.len() + count > limit {
                return None;
            }
            bytes.append(&mut vec![byte; count]);
            packed = rest;
        } else {
            bytes.push(MARK[0]);
            packed = &packed[mark + 1..];
        }
    }
    bytes.extend_from_slice(packed);
    Some(bytes)
}
