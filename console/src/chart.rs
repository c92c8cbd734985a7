//! The time-travel chart, as SVG. Its size depends on its pixels, and not on the length of the day.

use std::ops::Range;

use beryl_schemas::{Price, Timestamp};
use plotters::coord::combinators::WithKeyPoints;
use plotters::coord::types::RangedCoordi64;
use plotters::prelude::*;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::problem::{Kind, Problem};
use crate::tracker::history::{Clock, Point};
use crate::tracker::tape::Sale;

/// A colour, and the class by which a page's style sheet can change it.
type Ink = (RGBColor, &'static str);

const BID: Ink = (RGBColor(0x0b, 0x62, 0xc4), "ebb");
const OFFER: Ink = (RGBColor(0xb4, 0x4a, 0x00), "ebo");
const NATIONAL_BID: Ink = (RGBColor(0x6f, 0xa3, 0xdc), "nbb");
const NATIONAL_OFFER: Ink = (RGBColor(0xd9, 0x9a, 0x6b), "nbo");
const TRADE: Ink = (RGBColor(0x14, 0x18, 0x1f), "trade");
const HALT: Ink = (RGBColor(0xc0, 0x26, 0x26), "halt");
const AUCTION: Ink = (RGBColor(0x6d, 0x3f, 0xc0), "auction");
const FAILOVER: Ink = (RGBColor(0x0c, 0x7a, 0x5a), "failover");
const GRID: Ink = (RGBColor(0xe2, 0xe5, 0xea), "rule");
const LABEL: Ink = (RGBColor(0x58, 0x61, 0x6e), "label");
/// In the order of a [`Point`]'s prices.
const LINES: [Ink; 4] = [BID, OFFER, NATIONAL_BID, NATIONAL_OFFER];

/// Of the trades within a square of this side, the largest is drawn.
const DOT_PX: i32 = 5;
const MAX_DOTS: usize = 4_000;
const LABEL_SPACING_PX: u32 = 120;
const ROW_SPACING_PX: u32 = 30;
const CENT: i64 = Price::cents(1).units() as i64;
const SECOND: i64 = 1_000_000_000;

/// What runs along a chart.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Axis {
    Time,
    Sequence,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Mark {
    pub(crate) kind: MarkKind,
    pub(crate) seq: u64,
    pub(crate) time: String,
    /// It has none while it lasts.
    pub(crate) end_seq: Option<u64>,
    pub(crate) text: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum MarkKind {
    Halt,
    Auction,
    Failover,
}

#[derive(Serialize, JsonSchema)]
pub(crate) struct Drawing {
    svg: String,
    /// The pixels at which the plot starts and ends.
    left: i32,
    top: i32,
    bottom: i32,
    /// For each pixel from `left` on, the last sequence that is drawn there or before.
    stops: Vec<u64>,
    /// The trades that are drawn, in order: the largest of any that would overlap, and at most 4,000.
    dots: Vec<Dot>,
}

#[derive(Serialize, JsonSchema)]
struct Dot {
    x: i32,
    y: i32,
    id: String,
    seq: u64,
    quantity: u32,
    price: String,
}

/// The part of a day that is drawn.
pub(crate) struct Frame<'a> {
    pub(crate) size: (u32, u32),
    pub(crate) from: u64,
    pub(crate) to: u64,
    pub(crate) axis: Axis,
    pub(crate) clock: &'a Clock,
}

impl Frame<'_> {
    fn x(&self, seq: u64, time: Timestamp) -> i64 {
        if self.axis == Axis::Time { time.0 } else { seq }.cast_signed()
    }

    fn x_of(&self, seq: u64) -> i64 {
        let seq = seq.clamp(self.from, self.to);
        self.x(seq, self.clock.time_of(seq))
    }

    fn seq_at(&self, x: i64) -> u64 {
        let x = x.cast_unsigned();
        if self.axis == Axis::Time { self.clock.seq_at(Timestamp(x)) } else { x }.clamp(self.from, self.to)
    }

    /// The step between labels: a round count of commands, or a round time.
    fn step(&self, span: i64) -> i64 {
        let least = span / i64::from((self.size.0 / LABEL_SPACING_PX).max(2)) + 1;

        let mut round =
            [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1_800, 3_600].into_iter().map(|seconds| seconds * SECOND);
        match self.axis {
            Axis::Time if least > SECOND => {
                round.find(|&step| step >= least).unwrap_or((least / (3_600 * SECOND) + 1) * 3_600 * SECOND)
            }
            _ => decimal_step(least),
        }
    }

    fn label(&self, x: i64, step: i64) -> String {
        if self.axis == Axis::Sequence {
            return x.to_string();
        }
        let ns = Timestamp(x.cast_unsigned()).time_of_day_ns();
        let (seconds, fraction) = (ns / SECOND as u64, ns % SECOND as u64);
        let full = format!("{:02}:{:02}:{:02}.{fraction:09}", seconds / 3_600, seconds / 60 % 60, seconds % 60);
        full[..if step >= SECOND { 8 } else { 18 - step.ilog10() as usize }].to_owned()
    }
}

/// The first of 1, 2, 5, 10, 20 and so on that is not below `least`.
fn decimal_step(least: i64) -> i64 {
    let mut steps = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_i64.pow(power)));
    steps.find(|&step| step >= least).unwrap_or(least)
}

/// With a label at each multiple of `step`.
fn scale(range: Range<i64>, step: i64) -> Scale {
    let counts = (range.start + step - 1).div_euclid(step)..=range.end.div_euclid(step);
    range.with_key_points(counts.map(|count| count * step).collect())
}

type Scale = WithKeyPoints<RangedCoordi64>;
type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Scale, Scale>>;
type Drawn<T> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// `points` and `sales` are the whole day's.
pub(crate) fn draw(frame: &Frame<'_>, points: &[Point], sales: &[&Sale], marks: &[Mark]) -> Result<Drawing, Problem> {
    let first = points.partition_point(|point| point.seq <= frame.from).saturating_sub(1);
    let points = &points[first..points.partition_point(|point| point.seq <= frame.to)];
    let sales = Vec::from_iter(sales.iter().copied().filter(|sale| (frame.from..=frame.to).contains(&sale.seq)));
    let mut svg = String::new();
    let mut drawing = plot(frame, points, &sales, marks, &mut svg).map_err(|error| Kind::Failed.because(error))?;
    for (RGBColor(red, green, blue), class) in LINES.into_iter().chain([TRADE, HALT, AUCTION, FAILOVER, GRID, LABEL]) {
        for paint in ["stroke", "fill"].map(|key| format!(" {key}=\"#{red:02X}{green:02X}{blue:02X}\"")) {
            svg = svg.replace(&paint, &format!(" class=\"{class}\"{paint}"));
        }
    }
    drawing.svg = svg;
    Ok(drawing)
}

fn plot(frame: &Frame<'_>, points: &[Point], sales: &[&Sale], marks: &[Mark], svg: &mut String) -> Drawn<Drawing> {
    let (start, (low, high)) = (frame.x_of(frame.from), prices(points, sales));
    let end = frame.x_of(frame.to).max(start + 1);
    // The margin shows what the last command left.
    let (edge, step) = (end + ((end - start) / 60).max(1), frame.step(end - start));
    let price_step = decimal_step(((high - low) / i64::from(frame.size.1 / ROW_SPACING_PX)).max(CENT));
    let area = SVGBackend::with_string(svg, frame.size).into_drawing_area();
    let mut plot = ChartBuilder::on(&area)
        .margin_top(18)
        .margin_right(24)
        .x_label_area_size(22)
        .y_label_area_size(58)
        .build_cartesian_2d(scale(start..edge, step), scale(low..high, price_step))?;
    plot.configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(GRID.0)
        .axis_style(GRID.0)
        .label_style(("sans-serif", 13, &LABEL.0))
        .x_label_formatter(&|&x| frame.label(x, step))
        .y_label_formatter(&|&units| Price::from_units(units as i32).to_string())
        .draw()?;
    draw_marks(&mut plot, frame, marks, edge)?;
    for line in [2, 3, 0, 1] {
        let changes = points.iter().map(|point| (frame.x(point.seq, point.time).max(start), point.prices()[line]));
        let paths = steps(changes, edge, |x| plot.backend_coord(&(x, low)).0);
        let style = LINES[line].0.stroke_width(if line < 2 { 1 } else { 3 });
        plot.draw_series(paths.into_iter().map(|path| PathElement::new(path, style)))?;
    }
    let dots = draw_dots(&mut plot, frame, sales)?;
    let (columns, rows) = plot.plotting_area().get_pixel_range();
    let pixel = |x: i64| plot.backend_coord(&(x, low)).0;
    let stops = (pixel(start)..=pixel(edge)).map(|column| {
        let (mut drawn, mut beyond) = (start, edge + 1);
        while beyond - drawn > 1 {
            let middle = drawn.midpoint(beyond);
            *(if pixel(middle) <= column { &mut drawn } else { &mut beyond }) = middle;
        }
        frame.seq_at(drawn)
    });
    let drawing = Drawing {
        svg: String::new(),
        left: columns.start,
        top: rows.start,
        bottom: rows.end,
        stops: stops.collect(),
        dots,
    };
    area.present().map(|()| drawing)
}

/// The range of the NBBO and the trades, and of the EBBO where that is not far outside.
fn prices(points: &[Point], sales: &[&Sale]) -> (i64, i64) {
    let range = |prices: &mut dyn Iterator<Item = Price>| {
        let units = prices.map(|price| i64::from(price.units()));
        units.fold(None, |range: Option<(i64, i64)>, one| {
            Some(range.map_or((one, one), |(low, high)| (low.min(one), high.max(one))))
        })
    };
    let of = |lines: [usize; 2]| points.iter().flat_map(move |point| lines.map(|line| point.prices()[line])).flatten();
    let own = range(&mut of([0, 1]));
    let national = points.iter().any(|point| point.prices()[2..] != [None; 2]);
    let main = range(&mut of(if national { [2, 3] } else { [0, 1] }).chain(sales.iter().map(|sale| sale.price)));
    let (low, high) = main.unwrap_or((0, 100 * CENT));
    let (reach, (own_low, own_high)) = ((high - low).max(10 * CENT), own.unwrap_or((low, high)));
    let (low, high) = (own_low.clamp(low - reach, low), own_high.clamp(high, high + reach));
    let margin = ((high - low) / 12).max(3 * CENT);
    (if low >= 0 { (low - margin).max(0) } else { low - margin }, high + margin)
}

/// A stepped line, broken where there is no price. One pixel's changes become its lowest, its highest and its last.
fn steps(
    changes: impl Iterator<Item = (i64, Option<Price>)>,
    end: i64,
    pixel: impl Fn(i64) -> i32,
) -> Vec<Vec<(i64, i64)>> {
    let (mut paths, mut path) = (Vec::new(), Vec::<(i64, i64)>::new());
    let mut changes =
        changes.map(|(x, price)| (x, price.map(|price| i64::from(price.units())))).chain([(end, None)]).peekable();
    while let Some((x, mut last)) = changes.next() {
        let (column, mut extremes) = (pixel(x), last.map(|y| [y; 2]));
        while let Some((_, next)) = changes.next_if(|&(next, _)| pixel(next) == column) {
            extremes = next.map(|y| extremes.map_or([y; 2], |[low, high]| [low.min(y), high.max(y)])).or(extremes);
            last = next;
        }
        let before = path.last().map(|&(_, y)| y);
        if before.is_some() && last == before && extremes == before.map(|y| [y; 2]) {
            continue;
        }
        path.extend(before.into_iter().chain(extremes.into_iter().flatten()).chain(last).map(|y| (x, y)));
        path.dedup();
        if last.is_none() && !path.is_empty() {
            paths.push(std::mem::take(&mut path));
        }
    }
    paths
}

fn draw_dots(plot: &mut Plot<'_, '_>, frame: &Frame<'_>, sales: &[&Sale]) -> Drawn<Vec<Dot>> {
    let place = |sale: &Sale| (frame.x(sale.seq, sale.time), i64::from(sale.price.units()));
    let mut dots = Vec::from_iter(sales.iter().map(|&sale| (plot.backend_coord(&place(sale)), sale)));
    let square = |&((x, y), _): &((i32, i32), &Sale)| (x / DOT_PX, y / DOT_PX);
    dots.sort_by_key(|dot| (square(dot), std::cmp::Reverse(dot.1.quantity)));
    dots.dedup_by_key(|dot| square(dot));
    dots.sort_by_key(|(_, sale)| std::cmp::Reverse(sale.quantity));
    dots.truncate(MAX_DOTS);
    dots.sort_by_key(|(_, sale)| (sale.seq, sale.id));
    let radius = |sale: &Sale| 3 + sale.quantity.0.max(1).ilog10().min(3);
    plot.draw_series(dots.iter().map(|(_, sale)| Circle::new(place(sale), radius(sale), TRADE.0.filled())))?;
    let dot = |((x, y), sale): ((i32, i32), &Sale)| Dot {
        x,
        y,
        id: sale.id.to_string(),
        seq: sale.seq,
        quantity: sale.quantity.0,
        price: sale.price.to_string(),
    };
    Ok(dots.into_iter().map(dot).collect())
}

/// Each has a shape and a word of its own, so that none needs its colour.
fn draw_marks(plot: &mut Plot<'_, '_>, frame: &Frame<'_>, marks: &[Mark], edge: i64) -> Drawn<()> {
    let (prices, mut free_px) = (plot.y_range(), 0);
    for mark in marks {
        let (x, end) =
            (frame.x_of(mark.seq), mark.end_seq.filter(|&seq| seq <= frame.to).map_or(edge, |seq| frame.x_of(seq)));
        let (word, ink) = match mark.kind {
            MarkKind::Halt => ("halt", HALT.0),
            MarkKind::Failover => ("failover", FAILOVER.0),
            MarkKind::Auction => {
                plot.draw_series([
                    EmptyElement::at((x, prices.start)) + TriangleMarker::new((0, -5), 6, AUCTION.0.filled())
                ])?;
                continue;
            }
        };
        if mark.kind == MarkKind::Halt {
            plot.draw_series([Rectangle::new([(x, prices.start), (end, prices.end)], ink.mix(0.13).filled())])?;
        }
        plot.draw_series([PathElement::new([(x, prices.start), (x, prices.end)], ink)])?;
        let (left_px, top_px) = plot.backend_coord(&(x, prices.end));
        if left_px >= free_px {
            free_px = left_px + 7 * word.len() as i32 + 8;
            let (area, base) = (
                plot.plotting_area().use_screen_coord(),
                ("sans-serif", 13, &ink).into_text_style(plot.plotting_area()),
            );
            area.draw(&Text::new(word, (left_px + 4, top_px - 14), base))?;
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_steps_breaks_where_there_is_no_price_and_keeps_a_pixel_s_spike() {
        let changes =
            [(0, Some(5)), (10, Some(5)), (20, Some(9)), (21, Some(2)), (22, Some(6)), (30, None), (40, Some(7))];
        let changes = changes.into_iter().map(|(x, units)| (x, units.map(Price::from_units)));
        let paths = steps(changes, 50, |x| x as i32 / 10);
        assert_eq!(paths, [vec![(0, 5), (20, 5), (20, 2), (20, 9), (20, 6), (30, 6)], vec![(40, 7), (50, 7)]]);
    }
}
