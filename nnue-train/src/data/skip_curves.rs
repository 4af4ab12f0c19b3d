//! The curves that the skip rules are given by a few points of.

/// A number for each piece count.
pub(crate) type ByPieceCount = [f64; 33];

/// The parabola through the heights at 0, 16 and 32 pieces, cut off at zero.
pub(super) fn parabola([first, middle, last]: [f64; 3]) -> ByPieceCount {
    std::array::from_fn(|count| {
        let x = (count as f64 - 16.0) / 16.0;
        let weight = middle + x * (last - first) / 2.0 + x * x * (first.midpoint(last) - middle);
        weight.clamp(0.0, f64::INFINITY)
    })
}

/// The cubic spline through the heights at 0, 8, 16, 24 and 32 pieces, cut off at zero between its
/// ends. It is level if it would sum to nothing.
pub(crate) fn spline(heights: [f64; 5]) -> ByPieceCount {
    let slope = |knot: usize| {
        let (before, after) = (knot.saturating_sub(1), (knot + 1).min(4));
        (heights[after] - heights[before]) / (after - before) as f64
    };
    let weights: ByPieceCount = std::array::from_fn(|count| {
        let (knot, t) = (count / 8, (count % 8) as f64 / 8.0);
        if count % 32 == 0 {
            return heights[knot];
        }
        let (from, to) = (slope(knot), slope(knot + 1));
        let rise = heights[knot + 1] - heights[knot];
        let (square, cube) = (3.0 * rise - 2.0 * from - to, from + to - 2.0 * rise);
        (heights[knot] + t * (from + t * (square + t * cube))).clamp(0.0, f64::INFINITY)
    });
    if weights.iter().sum::<f64>() <= 0.0 {
        [1.0; _]
    } else {
        weights
    }
}

/// The chance of keeping each ply below `end`: straight lines through the points, and on to 1 at `end`.
pub(crate) fn ramp(points: [[f64; 2]; 4], end: u16) -> Vec<f64> {
    let [a, b, c, d] = points;
    let corners = [a, b, c, d, [end.into(), 1.0]];
    let chance = |ply: f64| {
        if ply <= a[0] {
            return a[1];
        }
        let mut lines = corners.windows(2).map(|ends| (ends[0], ends[1]));
        let line = lines.find(|([from, _], [to, _])| from < to && (*from..=*to).contains(&ply));
        line.map_or(1.0, |([x0, y0], [x1, y1])| {
            y0 + (y1 - y0) * (ply - x0) / (x1 - x0)
        })
    };
    (0..end)
        .map(|ply| chance(ply.into()).clamp(0.0, 1.0))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spline_goes_through_its_heights_and_is_never_all_zero() {
        let heights = [0.0, 0.5, 1.0, 1.0, 0.75];
        let weights = spline(heights);
        assert_eq!(
            [0, 8, 16, 24, 32].map(|count| weights[count]).to_vec(),
            heights
        );
        assert_eq!([weights[4], weights[20]].to_vec(), [0.25, 1.046_875]);
        assert_eq!(spline([0.0; 5]).to_vec(), [1.0; 33]);
    }

    #[test]
    fn a_ramp_takes_points_in_any_order() {
        let ramp_of = |points| ramp(points, 6);
        assert_eq!(
            ramp_of([[1.0, -1.0], [3.0, 0.5], [3.0, 0.25], [4.0, 0.5]]),
            [0.0, 0.0, 0.0, 0.5, 0.5, 0.75]
        );
        assert_eq!(
            ramp_of([[0.0, 0.0], [8.0, 1.0], [2.0, 0.0], [1.0, 0.0]]),
            [0.0, 0.125, 0.25, 0.375, 0.5, 0.625]
        );
    }
}
