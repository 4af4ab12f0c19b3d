//! `metrics.csv` and `loss.svg`, written anew after every epoch.

use std::fmt::Write as _;
use std::io;
use std::path::Path;

use nnue_train::output;
use nnue_train::train::Epoch;
use plotters::prelude::*;

const SIZE: (u32, u32) = (880, 520);
const FONT: &str = "sans-serif";
/// Up to this many epochs, each gets a dot.
const MOST_DOTS: usize = 60;
/// What a logarithmic axis shows in place of zero.
const LEAST_LOSS: f64 = 1e-9;

pub(super) fn write(folder: &Path, title: &str, history: &[Epoch]) -> io::Result<()> {
    output::write(folder.join("metrics.csv"), table(history))?;
    let chart = chart(title, history)
        .map_err(|error| io::Error::other(format!("cannot draw loss.svg: {error}")))?;
    output::write(folder.join("loss.svg"), chart)
}

fn table(history: &[Epoch]) -> String {
    let mut text = String::from("epoch,step,positions,train_loss,val_loss,lr,lambda\n");
    for epoch in history {
        let (clock, lr, lambda) = (epoch.clock(), epoch.lr(), epoch.lambda());
        let [train, validation] = [epoch.train_loss(), epoch.validation_loss()]
            .map(|loss| loss.map(|loss| loss.to_string()).unwrap_or_default());
        let _ = writeln!(
            text,
            "{},{},{},{train},{validation},{lr},{lambda}",
            clock.epochs(),
            clock.steps(),
            clock.positions()
        );
    }
    text
}

fn chart(title: &str, history: &[Epoch]) -> Result<String, Box<dyn std::error::Error>> {
    let points = |loss: fn(&Epoch) -> Option<f32>| -> Vec<(u32, f64)> {
        let point = |epoch: &Epoch| {
            Some((
                epoch.clock().epochs(),
                f64::from(loss(epoch)?).max(LEAST_LOSS).log10(),
            ))
        };
        history
            .iter()
            .filter_map(point)
            .filter(|(_, height)| height.is_finite())
            .collect()
    };
    let curves = [
        ("training", RGBColor(0, 114, 178), points(Epoch::train_loss)),
        (
            "validation",
            RGBColor(213, 94, 0),
            points(Epoch::validation_loss),
        ),
    ];
    let heights = || {
        curves
            .iter()
            .flat_map(|(.., points)| points)
            .map(|&(_, height)| height)
    };
    let (low, high) = heights()
        .reduce(f64::min)
        .zip(heights().reduce(f64::max))
        .unwrap_or((-3.0, -1.0));
    let span = (high - low).max(0.2);
    // The legend goes above the curves, where it hides none of them.
    let heights = low - 0.06 * span..high + 0.22 * span;
    let last_epoch = history
        .last()
        .map_or(0, |epoch| epoch.clock().epochs())
        .max(1);

    let mut svg = String::new();
    {
        let page = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        page.fill(&WHITE)?;
        let mut chart = ChartBuilder::on(&page)
            .caption(title, (FONT, 20))
            .margin(18)
            .x_label_area_size(48)
            .y_label_area_size(88)
            .build_cartesian_2d(0..last_epoch, LogAxis(heights))?;
        chart
            .configure_mesh()
            .x_desc("epoch")
            .y_desc("loss (logarithmic)")
            .y_label_formatter(&|&height| LogAxis::label(height))
            .label_style((FONT, 16))
            // Not `max_light_lines(0)`, with which plotters never returns.
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.08))
            .draw()?;
        for (name, colour, points) in curves.into_iter().filter(|(.., points)| !points.is_empty()) {
            let style = colour.filled().stroke_width(2);
            let dot = if history.len() <= MOST_DOTS { 3 } else { 0 };
            chart
                .draw_series(LineSeries::new(points, style).point_size(dot))?
                .label(name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        if last_has_a_loss(history) {
            let mut legend = chart.configure_series_labels();
            legend
                .position(SeriesLabelPosition::UpperRight)
                .label_font((FONT, 16))
                .background_style(WHITE.mix(0.9))
                .draw()?;
        }
        page.present()?;
    }
    Ok(svg)
}

fn last_has_a_loss(history: &[Epoch]) -> bool {
    history
        .last()
        .is_some_and(|epoch| epoch.train_loss().or(epoch.validation_loss()).is_some())
}

/// An axis of common logarithms, with its ticks at round numbers. plotters' own has hardly any
/// when the range is less than a power of ten, as a loss's often is.
struct LogAxis(std::ops::Range<f64>);

impl LogAxis {
    fn label(height: f64) -> String {
        let text = format!(
            "{:.*}",
            (3.0 - height.floor()).max(1.0) as usize,
            10_f64.powf(height)
        );
        text.trim_end_matches('0').trim_end_matches('.').into()
    }
}

impl Ranged for LogAxis {
    type FormatOption = plotters::coord::ranged1d::DefaultFormatting;
    type ValueType = f64;

    fn map(&self, height: &f64, (bottom, top): (i32, i32)) -> i32 {
        bottom
            + (f64::from(top - bottom) * (height - self.0.start) / (self.0.end - self.0.start))
                .round() as i32
    }

    fn key_points<Hint: plotters::coord::ranged1d::KeyPointHint>(&self, _: Hint) -> Vec<f64> {
        let every = |step: u32| (1000..10000).step_by(step as usize).collect::<Vec<u32>>();
        let mut ticks = Vec::new();
        // From the sparsest set of leading digits to the densest, until there are enough ticks.
        for digits in [
            vec![1000],
            vec![1000, 2000, 5000],
            every(1000),
            every(500),
            every(200),
            every(100),
            every(20),
        ] {
            let decades = self.0.start.floor() as i32..=self.0.end.floor() as i32;
            let all = decades.flat_map(|decade| {
                digits
                    .iter()
                    .map(move |&digits| f64::from(digits).log10() + f64::from(decade - 3))
            });
            ticks = all.filter(|height| self.0.contains(height)).collect();
            if ticks.len() >= 4 {
                break;
            }
        }
        // Towards the end of a decade they can crowd each other.
        let closest = (self.0.end - self.0.start) / 24.0;
        ticks.dedup_by(|next, kept| *next - *kept < closest);
        ticks
    }

    fn range(&self) -> std::ops::Range<f64> {
        self.0.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_at_any_range() {
        let labels = |low: f64, high: f64| {
            let ticks = LogAxis(low.log10()..high.log10()).key_points(10);
            ticks
                .into_iter()
                .map(LogAxis::label)
                .collect::<Vec<_>>()
                .join(" ")
        };
        assert_eq!(labels(0.0015, 0.06), "0.002 0.005 0.01 0.02 0.05");
        assert_eq!(labels(0.0101, 0.0149), "0.011 0.012 0.013 0.014");
        assert_eq!(labels(0.005, 20.0), "0.01 0.1 1 10");
    }
}
