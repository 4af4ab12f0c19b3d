//! Telling UTF-16 from UTF-8.

use std::io::{self, Cursor, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

/// Presents UTF-8 or UTF-16 input as UTF-8 without a byte-order mark. Other bytes pass unchanged.
pub(crate) struct Utf8<R> {
    unread: Option<R>,
    decoded: Option<Decoded<R>>,
}

type Decoded<R> = encoding_rs_io::DecodeReaderBytes<io::Chain<Cursor<Vec<u8>>, R>, Vec<u8>>;

impl<R: Read> Utf8<R> {
    pub(crate) fn new(input: R) -> Self {
        Self {
            unread: Some(input),
            decoded: None,
        }
    }

    /// The decoder goes by the mark, so UTF-16 that lacks one is given one.
    fn start(mut input: R) -> io::Result<Decoded<R>> {
        let mut head = Vec::new();
        input.by_ref().take(4).read_to_end(&mut head)?;
        let mark: &[u8] = match head[..] {
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
                let advice = "the text is UTF-32; save it as UTF-8 or UTF-16";
                return Err(io::Error::new(io::ErrorKind::InvalidData, advice));
            }
            [1..128, 0, 1..128, 0] => &[0xff, 0xfe],
            [0, 1..128, 0, 1..128] => &[0xfe, 0xff],
            _ => &[],
        };
        let input = Cursor::new([mark, &head].concat()).chain(input);
        Ok(DecodeReaderBytesBuilder::new()
            .utf8_passthru(true)
            .strip_bom(true)
            .build(input))
    }
}

impl<R: Read> Read for Utf8<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if let Some(input) = self.unread.take() {
            self.decoded = Some(Self::start(input)?);
        }
        self.decoded
            .as_mut()
            .map_or(Ok(0), |decoded| decoded.read(buffer))
    }
}
