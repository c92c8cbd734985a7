//! What several answers have in common.

use beryl_engine::view;
use beryl_replay::Book;
use beryl_schemas::{Best, ClassId, Classes, Directory, Members, Name, Timestamp};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::route::Limit;
use crate::problem::{Kind, Problem};
use crate::tracker::Tracker;

/// How far the journal had been read.
#[derive(Serialize, JsonSchema)]
pub(super) struct AsOf {
    /// The trade date.
    day: String,
    /// The last command that had been applied.
    seq: u64,
    /// Its time.
    time: Option<String>,
    /// How many more were committed.
    behind: u64,
    /// Whether damage, or a crash of the engine, lies just beyond. `/api/classes` gives the cause.
    stopped: bool,
}

impl AsOf {
    pub(super) fn of(tracker: &Tracker) -> Self {
        let (stamp, stopped) = (tracker.stamp(), tracker.fault.is_some());
        let time = (stamp.seq > 0).then(|| time(stamp.time));
        Self { day: tracker.day.to_string(), seq: stamp.seq, time, behind: tracker.behind(), stopped }
    }
}

/// One side of a market.
#[derive(Serialize, JsonSchema)]
pub(super) struct Quote {
    price: String,
    size: u64,
}

/// A bid and an offer.
#[derive(Serialize, JsonSchema)]
pub(super) struct Market {
    bid: Option<Quote>,
    offer: Option<Quote>,
}

impl Market {
    pub(super) fn of(sides: [Best; 2]) -> Self {
        Self::implied(sides.map(|best| Some(best).filter(|best| !best.is_none())))
    }

    /// An implied market has a price even where it has no size.
    pub(super) fn implied(sides: [Option<Best>; 2]) -> Self {
        let [bid, offer] = sides.map(|side| side.map(|best| Quote { price: best.price.to_string(), size: best.size }));
        Self { bid, offer }
    }
}

/// A page of a book.
#[derive(Serialize, JsonSchema)]
pub(super) struct Ladder {
    /// As `beryl book --json` prints it, but with only this page of `bids` and `offers`.
    book: Value,
    /// How many bids it has in all.
    bids: usize,
    /// And offers.
    offers: usize,
}

impl Ladder {
    pub(super) fn of(mut book: Book, offset: usize, Limit(limit): Limit) -> Self {
        let [bids, offers] = book.ladder.each_ref().map(Vec::len);
        book.ladder = book.ladder.map(|side| side.into_iter().skip(offset).take(limit).collect());
        Self { book: beryl_present::book_json(&book), bids, offers }
    }
}

/// What stops a firm, an RPM group or an MPID.
#[derive(Serialize, JsonSchema)]
pub(super) struct Block {
    /// The MPID, unless it is the whole firm or group.
    member: Option<String>,
    /// Unless it is in every class.
    class: Option<String>,
    /// The reason's word in events.
    reason: &'static str,
    meaning: &'static str,
}

impl Block {
    pub(super) fn of(block: &view::Block, directory: &Directory) -> Self {
        let (reason, meaning) = (block.reason.word(), block.reason.meaning());
        Self { member: member_name(block.who, directory), class: class_name(block.class, directory), reason, meaning }
    }
}

pub(super) fn member_name(who: Members, directory: &Directory) -> Option<String> {
    if let Members::One(member) = who { Some(text(directory.members()[member.index()].name)) } else { None }
}

pub(super) fn class_name(class: Classes, directory: &Directory) -> Option<String> {
    if let Classes::One(class) = class { Some(text(directory.classes()[class.index()].name)) } else { None }
}

/// A name as it was given, without a script's quotes.
pub(super) fn text<const N: usize>(name: Name<N>) -> String {
    String::from_utf8_lossy(name.as_bytes()).into_owned()
}

pub(super) fn time(time: Timestamp) -> String {
    time.rfc3339().to_string()
}

pub(super) fn find_class(directory: &Directory, name: Name) -> Result<ClassId, Problem> {
    directory.find_class(name).ok_or_else(|| Kind::NotFound.because(format_args!("no class {name} is listed")))
}

/// Whether `name` starts so, in any letter case.
pub(super) fn starts_with(name: Name, prefix: &str) -> bool {
    name.as_bytes().get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

/// One page of rows, and how many there are in all.
pub(super) fn page<T, R>(
    rows: Vec<T>,
    offset: usize,
    Limit(limit): Limit,
    show: impl FnMut(T) -> R,
) -> (usize, Vec<R>) {
    (rows.len(), rows.into_iter().skip(offset).take(limit).map(show).collect())
}
