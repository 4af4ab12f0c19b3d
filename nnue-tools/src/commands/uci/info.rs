//! Remarks to the GUI.

use std::io;

use crate::output::{Printable, outln};

pub(super) fn info(text: &str) -> io::Result<()> {
    outln!("info string {}", Printable(text))
}
