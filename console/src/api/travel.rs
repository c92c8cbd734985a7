//! Time travel: the chart of a day, and any moment in it.

use beryl_replay::{Bound, Moment, Scene, find_instrument, instrument_name};
use beryl_schemas::text::write_command;
use beryl_schemas::{Command, Date, Event, Instrument, Stamp};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use super::market::find;
use super::route::{Call, Limit, Text, given};
use super::shapes::{AsOf, Ladder, time};
use crate::chart::{self, Axis, Drawing, Frame, Mark, MarkKind};
use crate::problem::{Kind, Problem};
use crate::tracker::Tracker;
use crate::tracker::marks::Span;
use crate::tracker::tape::Sale;

/// Of each kind.
const MAX_MARKS: usize = 200;
const MAX_EVENTS: usize = 200;
const WIDTHS: std::ops::RangeInclusive<u32> = 240..=4_000;
const HEIGHTS: std::ops::RangeInclusive<u32> = 120..=2_000;

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct ChartQuery {
    /// The trade date.
    day: Option<Text<Date>>,
    /// A series, or a strategy, which is drawn in its canonical form. The default is what traded last, or else the first series.
    instrument: Option<String>,
    /// The first sequence. The default is just before it first had a price.
    from: Option<u64>,
    /// The last. The default is the journal's end.
    to: Option<u64>,
    /// The default is `time`, unless all those commands have the same.
    axis: Option<Axis>,
    /// In pixels, from 240 to 4,000. The default is 1,000.
    width: Option<u32>,
    /// From 120 to 2,000. The default is 320.
    height: Option<u32>,
}

#[derive(Serialize, JsonSchema)]
pub(super) struct Chart {
    as_of: AsOf,
    instrument: String,
    from: u64,
    to: u64,
    axis: Axis,
    /// Of the changes of price within a run of this many commands, only the last is drawn.
    resolution: u64,
    drawing: Drawing,
    /// The class's halts, the instrument's auctions and the exchange's failovers: the last 200 of each, in order.
    marks: Vec<Mark>,
}

pub(super) fn chart(call: &Call<'_>, query: ChartQuery) -> Result<Chart, Problem> {
    let size = (query.width.unwrap_or(1_000), query.height.unwrap_or(320));
    Kind::Invalid
        .unless(WIDTHS.contains(&size.0), format_args!("width: it is from {} to {}", WIDTHS.start(), WIDTHS.end()))?;
    Kind::Invalid.unless(
        HEIGHTS.contains(&size.1),
        format_args!("height: it is from {} to {}", HEIGHTS.start(), HEIGHTS.end()),
    )?;
    call.shared.days.track(given(query.day), |tracker| {
        let instrument = query.instrument.as_ref().map_or_else(|| usual(tracker), |name| find(tracker, name))?;
        let (notes, last_seq) = (&tracker.notes, tracker.stamp().seq);
        let (points, sales) = (notes.history.of(instrument), Vec::from_iter(sales(tracker, instrument)));
        let first = points.first().map(|point| point.seq).into_iter().chain(sales.first().map(|sale| sale.seq)).min();
        let to = query.to.unwrap_or(last_seq).clamp(1, last_seq);
        let from = query.from.unwrap_or_else(|| first.filter(|&first| first <= to).map_or(1, |first| first - 1)).max(1);
        Kind::Invalid.unless(from <= to, format_args!("from: {from} is after the last sequence, {to}"))?;
        let is_one_time = notes.clock.time_of(from) == notes.clock.time_of(to);
        let axis = query.axis.unwrap_or(if is_one_time { Axis::Sequence } else { Axis::Time });
        let marks = marks(tracker, instrument, from, to);
        let drawing = chart::draw(&Frame { size, from, to, axis, clock: &notes.clock }, points, &sales, &marks)?;
        let (instrument, resolution) = (instrument_name(tracker.directory(), instrument), notes.history.resolution());
        Ok(Chart { as_of: AsOf::of(tracker), instrument, from, to, axis, resolution, drawing, marks })
    })
}

fn usual(tracker: &Tracker) -> Result<Instrument, Problem> {
    let classes = (0..).map(beryl_schemas::ClassId).take(tracker.directory().classes().len());
    let last = classes.filter_map(|class| tracker.notes.tape.sales(class).last()).max_by_key(|sale| sale.seq);
    let first = || tracker.directory().current_series().next().map(|(series, _)| series.into());
    last.map(|sale| sale.instrument)
        .or_else(first)
        .ok_or_else(|| Kind::NotFound.because("no series is listed on this day"))
}

fn sales(tracker: &Tracker, instrument: Instrument) -> impl Iterator<Item = &Sale> {
    let sales = tracker.directory().class_of(instrument).map_or(&[][..], |class| tracker.notes.tape.sales(class));
    sales.iter().filter(move |sale| sale.instrument == instrument)
}

fn marks(tracker: &Tracker, instrument: Instrument, from: u64, to: u64) -> Vec<Mark> {
    fn mark<T>(kind: MarkKind, span: &Span<T>, text: String) -> Mark {
        Mark { kind, seq: span.from.seq, time: time(span.from.time), end_seq: span.to.map(|stamp| stamp.seq), text }
    }
    let (all, class) = (&tracker.notes.marks, tracker.directory().class_of(instrument).expect("it is listed"));
    let is_within = |began: Stamp, ended: Option<Stamp>| began.seq <= to && ended.is_none_or(|ended| ended.seq >= from);
    let halts = all.halts(class).iter().rev().filter(|halt| is_within(halt.from, halt.to));
    let halts = halts.map(|halt| mark(MarkKind::Halt, halt, halt.what.word().into()));
    let auctions =
        all.auctions.iter().rev().filter(|one| one.what.instrument == instrument && is_within(one.from, one.to));
    let auctions = auctions.map(|one| mark(MarkKind::Auction, one, format!("{} {}", one.what.mechanism, one.what.id)));
    let failovers = all.failovers.iter().rev().filter(|one| is_within(one.stamp, Some(one.stamp))).map(|one| {
        let text = if one.is_of_site {
            format!("site, epoch {}", one.stamp.epoch)
        } else {
            format!("leader, term {}", one.term)
        };
        mark(MarkKind::Failover, &Span { what: (), from: one.stamp, to: Some(one.stamp) }, text)
    });
    let mut marks =
        Vec::from_iter(halts.take(MAX_MARKS).chain(auctions.take(MAX_MARKS)).chain(failovers.take(MAX_MARKS)));
    marks.sort_by_key(|mark| mark.seq);
    marks
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct MomentQuery {
    /// The trade date.
    day: Option<Text<Date>>,
    /// A sequence, or a time of day in Eastern time, as `beryl book --at` takes. The default is the end.
    at: Option<Text<Moment>>,
    /// The default is the one that the command is about, or else as for a chart.
    instrument: Option<String>,
    /// How many orders and quotes to pass over, on each side.
    #[serde(default)]
    offset: usize,
    #[serde(default)]
    limit: Limit,
}

#[derive(Serialize, JsonSchema)]
#[schemars(rename = "Moment")]
pub(super) struct Step {
    as_of: AsOf,
    seq: u64,
    time: String,
    /// As a script has it.
    command: String,
    /// The first 200, each as `beryl replay --json` prints it.
    #[schemars(with = "Vec<serde_json::Value>")]
    events: Vec<Box<RawValue>>,
    event_count: usize,
    instrument: String,
    /// It has none before it is listed.
    ladder: Option<Ladder>,
    /// The nearest sequences at which its EBBO's or NBBO's prices changed.
    change: Neighbours,
    /// And at which it traded.
    trade: Neighbours,
}

#[derive(Serialize, JsonSchema)]
struct Neighbours {
    previous: Option<u64>,
    next: Option<u64>,
}

impl Neighbours {
    fn of(seq: u64, seqs: impl Iterator<Item = u64>) -> Self {
        let mut seqs = seqs.peekable();
        let previous = std::iter::from_fn(|| seqs.next_if(|&other| other < seq)).last();
        Self { previous, next: seqs.find(|&other| other > seq) }
    }
}

pub(super) fn moment(call: &Call<'_>, query: MomentQuery) -> Result<Step, Problem> {
    let days = &call.shared.days;
    let (day, tracked_seq) = days.track(given(query.day), |tracker| Ok((Some(tracker.day), tracker.stamp().seq)))?;
    let (reader, mut index) = (days.open(day)?, days.index());
    let seq = match query.at.map(|Text(at)| at.within(&reader)).transpose()? {
        Some(Bound::Seq(seq)) => seq,
        Some(at) => beryl_replay::seek(&reader, Some(at), index.as_mut(), |_| ())?.stamp().seq,
        None => tracked_seq,
    };
    let (scene, command) = beryl_replay::step(&reader, seq, index.as_mut())?;
    index.iter().flat_map(|index| index.warnings()).for_each(|warning| tracing::info!("{warning}"));
    let command = command.ok_or_else(|| Kind::NotFound.because("the journal has no commands yet"))?;
    days.track(day, |tracker| {
        Kind::Loading.unless(tracker.stamp().seq >= seq, format_args!("catching up with sequence {seq}"))?;
        describe(tracker, &scene, &command, query.instrument, (query.offset, query.limit))
    })
}

fn describe(
    tracker: &mut Tracker,
    scene: &Scene,
    command: &Command,
    asked: Option<String>,
    (offset, limit): (usize, Limit),
) -> Result<Step, Problem> {
    let (stamp, events, directory) = (scene.stamp(), scene.exchange().events(), scene.exchange().engine().directory());
    let instrument = match &asked {
        Some(name) => find(tracker, name)?,
        None => subject(events).map_or_else(|| usual(tracker), Ok)?,
    };
    let name = asked.unwrap_or_else(|| instrument_name(tracker.directory(), instrument));
    let book = find_instrument(directory, &name).map(|_| scene.book(&name)).transpose()?;
    let (mut line, shown) = (String::new(), &events[..events.len().min(MAX_EVENTS)]);
    write_command(command, directory, &mut line);
    let printed = tracker.notes.names.print(stamp, shown, directory);
    Ok(Step {
        as_of: AsOf::of(tracker),
        seq: stamp.seq,
        time: time(stamp.time),
        command: line.trim_end().to_owned(),
        events: printed,
        event_count: events.len(),
        instrument: book.as_ref().map_or(name, |book| book.name.clone()),
        ladder: book.map(|book| Ladder::of(book, offset, limit)),
        change: Neighbours::of(stamp.seq, tracker.notes.history.of(instrument).iter().map(|point| point.seq)),
        trade: Neighbours::of(stamp.seq, sales(tracker, instrument).map(|sale| sale.seq)),
    })
}

/// What traded, or else what the command first touched.
fn subject(events: &[Event]) -> Option<Instrument> {
    let traded = events.iter().find_map(|event| match event {
        Event::Trade(trade) => Some(trade.series.into()),
        Event::StrategyTrade(trade) => Some(trade.strategy.into()),
        _ => None,
    });
    let touched = events.iter().find_map(|event| match event {
        Event::Accepted(accepted) => Some(accepted.instrument),
        Event::Quoted(quoted) => Some(quoted.quote.instrument),
        Event::Top(top) => Some(top.series.into()),
        Event::StrategyTop(top) => Some(top.strategy.into()),
        Event::AuctionEnded(ended) => Some(ended.instrument),
        Event::Nullified(nullified) => Some(nullified.series.into()),
        Event::Adjusted(adjusted) => Some(adjusted.series.into()),
        _ => None,
    });
    traded.or(touched).map(Instrument::canonical)
}
