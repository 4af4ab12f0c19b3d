//! Writes a state dictionary, using only what `torch.load(weights_only=True)` permits.

use std::collections::BTreeMap;
use std::io::{self, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, ZipWriter};

use super::index::HEADER_KEY;
use super::pickle::opcode as op;
use crate::checkpoint::{NamedTensor, floats};

pub(in crate::checkpoint) fn write(
    output: impl Write,
    tensors: &[NamedTensor],
    header: &BTreeMap<String, String>,
) -> io::Result<()> {
    let mut zip = ZipWriter::new_stream(output);
    // PyTorch aligns its members too, so that it can map them.
    let options = SimpleFileOptions::default()
        .compression_method(CompressionMethod::Stored)
        .last_modified_time(DateTime::default())
        .with_alignment(64);
    let pickle = state_dictionary(tensors, header);
    for (name, bytes) in [
        ("data.pkl", &pickle[..]),
        ("byteorder", b"little"),
        ("version", b"3\n"),
    ] {
        zip.start_file(format!("archive/{name}"), options)?;
        zip.write_all(bytes)?;
    }
    for (key, NamedTensor { values, .. }) in tensors.iter().enumerate() {
        let large = size_of_val(*values) >= u32::MAX as usize;
        zip.start_file(format!("archive/data/{key}"), options.large_file(large))?;
        floats::write(&mut zip, values)?;
    }
    zip.finish()?.flush()
}

fn state_dictionary(tensors: &[NamedTensor], header: &BTreeMap<String, String>) -> Vec<u8> {
    let mut pickle = Pickler(vec![op::PROTO, 2, op::EMPTY_DICT, op::MARK]);
    for (key, NamedTensor { name, shape, .. }) in tensors.iter().enumerate() {
        pickle.text(name).tensor(key, shape);
    }
    pickle.text(HEADER_KEY).ops(&[op::EMPTY_DICT, op::MARK]);
    for (key, value) in header {
        pickle.text(key).text(value);
    }
    pickle.ops(&[op::SETITEMS, op::SETITEMS, op::STOP]);
    pickle.0
}

struct Pickler(Vec<u8>);

impl Pickler {
    fn ops(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    fn text(&mut self, text: &str) -> &mut Self {
        self.ops(&[op::BINUNICODE])
            .ops(&(text.len() as u32).to_le_bytes())
            .ops(text.as_bytes())
    }

    fn size(&mut self, size: usize) -> &mut Self {
        self.ops(&[op::LONG1, 8]).ops(&(size as u64).to_le_bytes())
    }

    fn sizes(&mut self, sizes: impl IntoIterator<Item = usize>) -> &mut Self {
        sizes
            .into_iter()
            .fold(self.ops(&[op::MARK]), Self::size)
            .ops(&[op::TUPLE])
    }

    fn global(&mut self, module: &str, name: &str) -> &mut Self {
        self.ops(&[op::GLOBAL])
            .ops(format!("{module}\n{name}\n").as_bytes())
    }

    fn tensor(&mut self, key: usize, shape: &[usize]) {
        let elements_from = |axis: usize| shape[axis..].iter().product();
        self.global("torch._utils", "_rebuild_tensor_v2")
            .ops(&[op::MARK, op::MARK]);
        self.text("storage")
            .global("torch", "FloatStorage")
            .text(&key.to_string())
            .text("cpu");
        self.size(elements_from(0)).ops(&[op::TUPLE, op::BINPERSID]);
        self.size(0)
            .sizes(shape.iter().copied())
            .sizes((1..=shape.len()).map(elements_from));
        // No gradient, and no hooks.
        self.ops(&[op::NEWFALSE])
            .global("collections", "OrderedDict");
        self.ops(&[op::EMPTY_TUPLE, op::REDUCE, op::TUPLE, op::REDUCE]);
    }
}
