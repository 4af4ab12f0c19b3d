//! The same shuffle windows in the memory of one: each entry of the next takes the place of one
//! that has been handed out.

use super::window::{Filling, Window, WindowStart, Windows};
use super::workers::Spares;
use crate::data::{Entry, Error};

/// About this many entries are handed out at a time: enough to train on while a block is decoded.
const PART: usize = 1 << 16;

pub(super) struct Carousel {
    windows: Windows,
    entries: Vec<Entry>,
    /// Where in `entries` the current window's are, in shuffled order. The next window's go to the
    /// same places in the order of the feed, so shuffling this list again shuffles them.
    places: Vec<u32>,
    /// The current window's start and length, once there is one.
    current: Option<(WindowStart, usize)>,
    /// Where its next part starts. Before the first window, where to resume in that.
    cut: usize,
    /// An error waits until the current window is used up.
    next: Result<Filling, Error>,
    part: usize,
    spares: Spares<Entry>,
}

impl Carousel {
    /// Leaves out the first `cut` entries of the first window.
    pub(super) fn new(mut windows: Windows, batch_size: usize, cut: usize) -> Self {
        let mut entries = Vec::new();
        Self {
            next: windows.reserve(&mut entries).map(|()| windows.begin()),
            windows,
            entries,
            places: Vec::new(),
            current: None,
            cut,
            part: PART.next_multiple_of(batch_size),
            spares: Spares::new(),
        }
    }

    /// The next part of a window, which is a whole number of batches unless it is the last.
    pub(super) fn next(&mut self) -> Result<Option<Window>, Error> {
        loop {
            if let Some((start, len)) = self.current.clone().filter(|(_, len)| self.cut < *len) {
                self.refill(self.cut);
                let first = self.cut;
                self.cut = len.min(first + self.part);
                let mut part = self.spares.lend();
                let places = self.places[first..self.cut].iter();
                part.extend(places.map(|&place| self.entries[place as usize]));
                return Ok(Some(Window::part(start, first, part)));
            }
            if self.turn()? == 0 {
                return Ok(None);
            }
        }
    }

    /// Brings the next window up to `free` entries.
    fn refill(&mut self, free: usize) {
        let Ok(filling) = &mut self.next else { return };
        let (entries, places) = (&mut self.entries, &mut self.places);
        let filled = self.windows.fill(filling, free, |first, arrivals| {
            let (replacing, beyond) = arrivals.split_at(arrivals.len().min(places.len() - first));
            for (&place, entry) in places[first..].iter().zip(replacing) {
                entries[place as usize] = *entry;
            }
            entries.extend_from_slice(beyond);
            places.extend(places.len() as u32..entries.len() as u32);
        });
        if let Err(error) = filled {
            self.next = Err(error);
        }
    }

    /// Makes the next window the current one, and returns its length.
    fn turn(&mut self) -> Result<usize, Error> {
        self.refill(usize::MAX);
        let filling = std::mem::replace(&mut self.next, Ok(self.windows.begin()))?;
        let len = filling.len();
        let start = self.windows.shuffle(filling, &mut self.places[..len]);
        if self.current.replace((start, len)).is_some() {
            self.cut = 0;
        }
        Ok(len)
    }
}
