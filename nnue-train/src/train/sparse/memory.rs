//! Floats laid out in cache lines.

use std::io;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use memmap2::MmapMut;

/// The floats in a line.
pub(super) const LANES: usize = 16;

/// One cache line, and one register of the widest kind.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line(pub(super) [f32; LANES]);

#[inline(always)]
pub(super) fn floats(lines: &[Line]) -> &[f32] {
    bytemuck::cast_slice(lines)
}

#[inline(always)]
pub(super) fn floats_mut(lines: &mut [Line]) -> &mut [f32] {
    bytemuck::cast_slice_mut(lines)
}

/// A small matrix whose rows are padded with zeros to whole lines.
#[derive(Clone, Default)]
pub(super) struct Matrix {
    lines: Vec<Line>,
    width: usize,
    stride: usize,
}

impl Matrix {
    /// Zeros, `width` lines to a row.
    pub(super) fn new(rows: usize, width: usize) -> Self {
        // An odd stride spreads a column over all of the cache's sets.
        let stride = width | 1;
        Self {
            lines: vec![Line::default(); rows * stride],
            width,
            stride,
        }
    }

    /// The lines in a row.
    #[inline(always)]
    pub(super) fn width(&self) -> usize {
        self.width
    }

    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[Line] {
        &self.lines[row * self.stride..][..self.width]
    }

    #[inline(always)]
    pub(super) fn row_mut(&mut self, row: usize) -> &mut [Line] {
        &mut self.lines[row * self.stride..][..self.width]
    }

    #[inline(always)]
    pub(super) fn lines_at<const N: usize>(&self, row: usize, line: usize) -> &[Line] {
        let start = row * self.stride + line;
        &self.lines[start..start + N]
    }

    #[inline(always)]
    pub(super) fn values(&self, row: usize) -> &[f32] {
        floats(self.row(row))
    }

    #[inline(always)]
    pub(super) fn values_mut(&mut self, row: usize) -> &mut [f32] {
        floats_mut(self.row_mut(row))
    }

    #[inline(always)]
    pub(super) fn clear(&mut self) {
        self.lines.fill(Line::default());
    }

    /// Adds a matrix of the same shape.
    pub(super) fn add(&mut self, other: &Self) {
        floats_mut(&mut self.lines)
            .iter_mut()
            .zip(floats(&other.lines))
            .for_each(|(sum, value)| *sum += value);
    }
}

/// A large run of lines, on huge pages where the system has them: rows are read in no order, and
/// with small pages nearly every one would miss the TLB. Pages cost nothing until they are written.
pub(super) struct Arena(MmapMut);

impl Arena {
    pub(super) fn new(lines: usize) -> io::Result<Self> {
        let map = MmapMut::map_anon(lines.max(1) * size_of::<Line>())?;
        // It is only advice.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self(map))
    }

    pub(super) fn lines(&self) -> &[Line] {
        bytemuck::cast_slice(&self.0)
    }

    pub(super) fn lines_mut(&mut self) -> &mut [Line] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}

/// Lists of numbers, stored end to end.
#[derive(Clone, Copy)]
pub(super) struct Lists<'a> {
    /// Where each list starts in `items`, and where the last ends.
    pub(super) starts: &'a [u32],
    pub(super) items: &'a [u32],
}

impl<'a> Lists<'a> {
    #[inline(always)]
    pub(super) fn iter(self) -> impl Iterator<Item = &'a [u32]> {
        self.starts
            .windows(2)
            .map(move |ends| &self.items[ends[0] as usize..ends[1] as usize])
    }

    #[inline(always)]
    pub(super) fn slice(self, lists: Range<usize>) -> Self {
        Self {
            starts: &self.starts[lists.start..=lists.end],
            ..self
        }
    }
}
