//! A picture of the activation matrix.

use std::fmt::Write;

use super::{Activations, BLOCK, Error, Permutation};

const MAX_ROWS: usize = 96;
const MATRIX_WIDTH: usize = 1024;
const MATRIX_HEIGHT: usize = 288;
const MARGIN: usize = 16;
const CAPTION_HEIGHT: usize = 32;
const PANEL_HEIGHT: usize = CAPTION_HEIGHT + MATRIX_HEIGHT;

const SKIPPED: &str = "#ffffff";
const WASTED: &str = "#f4b183";
const ACTIVE: &str = "#1f3864";

impl Activations {
    /// An SVG picture of up to 96 evenly spaced rows, in the net's own order and, below that, permuted.
    ///
    /// # Errors
    /// If the permutation is for another width.
    pub fn to_svg(&self, permutation: Option<&Permutation>) -> Result<String, Error> {
        let identity = Permutation::identity(self.neurons());
        let orders = [
            Some(("Before", &identity)),
            permutation.map(|permutation| ("After", permutation)),
        ];
        let (mut body, mut top) = (String::new(), 0);
        for (title, order) in orders.into_iter().flatten() {
            let caption = format!(
                "{title}: {:.2}% of blocks are zero",
                self.zero_blocks_after(order)?
            );
            body += &self.panel(&caption, order.as_slice(), top);
            top += PANEL_HEIGHT;
        }
        let legend = [
            (SKIPPED, "zero block: skipped"),
            (WASTED, "zero, but multiplied"),
            (ACTIVE, "not zero"),
        ];
        for (place, (colour, meaning)) in legend.into_iter().enumerate() {
            let (x, y) = (MARGIN + 200 * place, top + MARGIN);
            let _ = writeln!(
                body,
                r#"<rect x="{x}" y="{y}" width="14" height="14" fill="{colour}" stroke="gray"/><text x="{}" y="{}">{meaning}</text>"#,
                x + 20,
                y + 12
            );
        }
        let (width, height) = (MATRIX_WIDTH + 2 * MARGIN, top + 3 * MARGIN);
        Ok(format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="14">
<rect width="{width}" height="{height}" fill="{SKIPPED}"/>
{body}</svg>
"#
        ))
    }

    fn panel(&self, caption: &str, order: &[usize], top: usize) -> String {
        let rows = self.rows().min(MAX_ROWS);
        let (mut blocks, mut inputs) = (String::new(), String::new());
        for y in 0..rows {
            let is_active: Vec<_> = order
                .iter()
                .map(|&neuron| !self.is_zero(y * self.rows() / rows, neuron))
                .collect();
            let is_multiplied: Vec<_> = is_active
                .chunks(BLOCK)
                .flat_map(|block| [block.contains(&true); BLOCK])
                .collect();
            trace_runs(&mut blocks, &is_multiplied, y);
            trace_runs(&mut inputs, &is_active, y);
        }
        let (y, neurons) = (top + CAPTION_HEIGHT, order.len());
        let frame =
            format!(r#"x="{MARGIN}" y="{y}" width="{MATRIX_WIDTH}" height="{MATRIX_HEIGHT}""#);
        format!(
            r#"<text x="{MARGIN}" y="{}">{caption} ({neurons} neurons across, {rows} of {} rows down)</text>
<svg {frame} viewBox="0 -0.5 {neurons} {rows}" preserveAspectRatio="none">
<path stroke="{WASTED}" d="{blocks}"/>
<path stroke="{ACTIVE}" d="{inputs}"/>
</svg>
<rect {frame} fill="none" stroke="gray"/>
"#,
            y - 8,
            self.rows()
        )
    }
}

/// Adds a horizontal stroke for each run of true cells.
fn trace_runs(path: &mut String, cells: &[bool], y: usize) {
    let mut x = 0;
    for run in cells.chunk_by(bool::eq) {
        if run[0] {
            let _ = write!(path, "M{x} {y}h{}", run.len());
        }
        x += run.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_panel_shows_its_own_order() {
        let activations =
            Activations::from_fn(1, 8, |row, neuron| row == 1 || ![0, 7].contains(&neuron));
        let permutation = Permutation::new(vec![1, 2, 3, 4, 5, 6, 7, 0]).unwrap();
        let picture = activations.to_svg(Some(&permutation)).unwrap();
        let paths: Vec<_> = picture
            .split(" d=\"")
            .skip(1)
            .filter_map(|rest| rest.split('"').next())
            .collect();
        assert_eq!(paths, ["M0 0h8", "M0 0h1M7 0h1", "M4 0h4", "M6 0h2"]);
        assert!(picture.contains("Before: 50.00%") && picture.contains("After: 75.00%"));
    }
}
