//! Which of fc0's inputs are zero in sample positions, at one bit a value.

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use fearless_simd::{Level, dispatch};
use nnue_core::{Board, Network};
use rayon::prelude::*;

use super::bits::{Line, WORDS};
use super::{BLOCK, Error, Permutation, neurons, npy};

/// Each position gives two rows: the side to move's half of the inputs, then the other side's.
const POSITIONS_PER_LINE: usize = Line::BITS / 2;
/// The lines that threads fill between two reports of progress.
const LINES_PER_BATCH: usize = 64;

/// For each neuron, the rows in which the integer engine computes zero.
#[derive(Clone, PartialEq, Eq)]
pub struct Activations {
    positions: usize,
    /// Bits past the last row are clear.
    zeros: Vec<Vec<Line>>,
}

impl Activations {
    /// The most positions.
    pub const MAX_POSITIONS: usize = 16_000_000;
    /// The largest width.
    pub const MAX_WIDTH: usize = 8192;
    /// The most memory, at `positions · width / 8` bytes.
    pub const MAX_BYTES: u64 = 4 << 30;

    /// Checks the limits, so that a caller can refuse before drawing a sample.
    ///
    /// # Errors
    /// If this many positions at this width are beyond them.
    pub fn check_size(positions: usize, width: usize) -> Result<(), Error> {
        let fits = (1..=Self::MAX_POSITIONS).contains(&positions)
            && (1..=Self::MAX_WIDTH).contains(&width)
            && width.is_multiple_of(2 * BLOCK)
            && positions as u64 * width as u64 / 8 <= Self::MAX_BYTES;
        if fits {
            Ok(())
        } else {
            Err(Error::Size {
                positions: positions as u64,
                width: width as u64,
            })
        }
    }

    /// Evaluates the boards on all threads, and tells `progress` how many are done.
    ///
    /// # Errors
    /// If the net cannot be permuted, or the size is beyond the limits.
    pub fn gather(
        network: &Network<'_>,
        boards: &[Board],
        mut progress: impl FnMut(usize),
    ) -> Result<Self, Error> {
        let width = 2 * neurons(network.architecture())?;
        let mut activations = Self::reserve(boards.len(), width)?;
        for batch in boards.chunks(LINES_PER_BATCH * POSITIONS_PER_LINE) {
            let evaluate = |boards: &[Board]| {
                let mut values = vec![0; boards.len() * width];
                for (board, inputs) in boards.iter().zip(values.chunks_exact_mut(width)) {
                    network.activations(board, inputs);
                }
                pack(&values, width / 2, |value| value == 0)
            };
            let packed: Vec<_> = batch.par_chunks(POSITIONS_PER_LINE).map(evaluate).collect();
            for lines in packed {
                activations.push(lines);
            }
            progress((activations.lines() * POSITIONS_PER_LINE).min(boards.len()));
        }
        Ok(activations)
    }

    /// Reads a `.npy` matrix of booleans, a row for each position, in which true means zero. `-` is
    /// standard input.
    ///
    /// # Errors
    /// If the file cannot be read, holds something else, or is beyond the limits.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let mut file = npy::Reader::open(path)?;
        let (&[positions, width], "|b1") = (file.shape(), file.element()) else {
            return Err(file.mismatch("activations: booleans (|b1) of shape (positions, width)"));
        };
        let mut activations =
            Self::reserve(positions, width).map_err(|error| Error::file(path, error))?;
        let mut values = vec![0; POSITIONS_PER_LINE * width];
        for first in (0..positions).step_by(POSITIONS_PER_LINE) {
            let values = &mut values[..POSITIONS_PER_LINE.min(positions - first) * width];
            file.read(values)?;
            activations.push(pack(values, width / 2, |value| value != 0));
        }
        file.finish()?;
        Ok(activations)
    }

    /// Writes the file that [`Self::open`] and nnue-pytorch read, which takes a byte for each value.
    ///
    /// # Errors
    /// If writing fails.
    pub fn write(&self, mut output: impl Write) -> io::Result<()> {
        npy::write_header(&mut output, "|b1", &[self.positions, self.width()])?;
        let mut values = vec![0; self.neurons()];
        for first in (0..self.rows()).step_by(64) {
            let words: Vec<_> = self
                .zeros
                .iter()
                .map(|set| set[first / Line::BITS].0[first / 64 % WORDS])
                .collect();
            for bit in 0..64.min(self.rows() - first) {
                for (value, word) in values.iter_mut().zip(&words) {
                    *value = (word >> bit & 1) as u8;
                }
                output.write_all(&values)?;
            }
        }
        Ok(())
    }

    /// The number of positions.
    pub fn positions(&self) -> usize {
        self.positions
    }

    /// The width of the net, L1.
    pub fn width(&self) -> usize {
        2 * self.neurons()
    }

    /// The percentage of single inputs that are zero, which no order's blocks can exceed.
    pub fn zero_inputs(&self) -> f64 {
        let zeros: u64 = self
            .zeros
            .par_iter()
            .map(|set| set.iter().map(|line| line.count()).sum::<u64>())
            .sum();
        100.0 * zeros as f64 / (self.rows() as f64 * self.neurons() as f64)
    }

    /// The percentage of blocks that are zero in the net's own order.
    pub fn zero_blocks(&self) -> f64 {
        self.percentage(Permutation::identity(self.neurons()).as_slice())
    }

    /// The percentage of blocks that are zero once the net is permuted.
    ///
    /// # Errors
    /// If the permutation is for another width.
    pub fn zero_blocks_after(&self, permutation: &Permutation) -> Result<f64, Error> {
        Ok(self.percentage(permutation.of_length(self.neurons())?))
    }

    fn percentage(&self, order: &[usize]) -> f64 {
        100.0 * self.count_zero_blocks(order) as f64
            / (self.rows() as f64 * (self.neurons() / BLOCK) as f64)
    }

    pub(super) fn count_zero_blocks(&self, order: &[usize]) -> u64 {
        order
            .as_chunks()
            .0
            .par_iter()
            .map(|block| self.count_zero_rows(block))
            .sum()
    }

    /// The number of rows in which all four neurons are zero.
    pub(super) fn count_zero_rows(&self, block: &[usize; BLOCK]) -> u64 {
        let [a, b, c, d] = block.map(|neuron| self.zeros(neuron));
        dispatch!(Level::new(), _ => {
            let mut count = 0;
            for i in 0..a.len() {
                count += a[i].and(b[i]).and(c[i]).and(d[i]).count();
            }
            count
        })
    }

    pub(super) fn neurons(&self) -> usize {
        self.zeros.len()
    }

    pub(super) fn rows(&self) -> usize {
        2 * self.positions
    }

    pub(super) fn lines(&self) -> usize {
        self.zeros[0].len()
    }

    pub(super) fn zeros(&self, neuron: usize) -> &[Line] {
        &self.zeros[neuron]
    }

    pub(super) fn is_zero(&self, row: usize, neuron: usize) -> bool {
        self.zeros[neuron][row / Line::BITS].get(row % Line::BITS)
    }

    fn reserve(positions: usize, width: usize) -> Result<Self, Error> {
        Self::check_size(positions, width)?;
        let zeros = (0..width / 2)
            .map(|_| Vec::with_capacity(positions.div_ceil(POSITIONS_PER_LINE)))
            .collect();
        Ok(Self { positions, zeros })
    }

    fn push(&mut self, lines: Vec<Line>) {
        for (set, line) in self.zeros.iter_mut().zip(lines) {
            set.push(line);
        }
    }

    #[cfg(test)]
    pub(super) fn from_fn(
        positions: usize,
        neurons: usize,
        mut is_zero: impl FnMut(usize, usize) -> bool,
    ) -> Self {
        let mut activations = Self::reserve(positions, 2 * neurons).unwrap();
        let values: Vec<_> = (0..2 * positions * neurons)
            .map(|i| u8::from(is_zero(i / neurons, i % neurons)))
            .collect();
        for rows in values.chunks(Line::BITS * neurons) {
            activations.push(pack(rows, neurons, |value| value != 0));
        }
        activations
    }
}

impl fmt::Debug for Activations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "Activations({} positions, width {})",
            self.positions,
            self.width()
        )
    }
}

/// Turns up to [`Line::BITS`] rows of bytes into a line for each neuron.
fn pack(rows: &[u8], neurons: usize, is_zero: impl Fn(u8) -> bool) -> Vec<Line> {
    let mut lines = vec![Line::default(); neurons];
    // Eight rows at a time, which keeps the inner loop on vectors of bytes.
    let mut bytes = vec![0_u8; neurons];
    for (place, rows) in rows.chunks(8 * neurons).enumerate() {
        for (bit, row) in rows.chunks_exact(neurons).enumerate() {
            for (byte, &value) in bytes.iter_mut().zip(row) {
                *byte |= u8::from(is_zero(value)) << bit;
            }
        }
        for (line, byte) in lines.iter_mut().zip(&mut bytes) {
            line.0[place / 8] |= u64::from(std::mem::take(byte)) << (place % 8 * 8);
        }
    }
    lines
}
