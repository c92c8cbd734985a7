//! `expect` lines, which check the state and are not journaled.

use super::TextError;
use super::number::parse_whole;
use super::scope::Scope;
use super::words::{Words, split_once};
use crate::{
    Best, Contracts, Event, Instrument, MarketCode, Mechanism, MemberId, OrderKey, Price, QuoteId, Reason, SeriesId,
};

/// An order or a quote, as a script names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subject {
    /// An order, which may have been rejected.
    Order(OrderKey),
    /// One side of a standard quote.
    Quote(QuoteId),
}

/// Something that a script holds to be true at one of its lines.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Expectation {
    /// A series' EBBO, or the top of a Strategy Book, is this bid and this offer.
    Top(Instrument, [Best; 2]),
    /// A series' NBBO, or a strategy's cNBBO, is this bid and this offer.
    Nbbo(Instrument, [Best; 2]),
    /// It is on the book.
    Resting {
        /// The order or quote.
        subject: Subject,
        /// Its open size.
        open: Option<Contracts>,
        /// Its displayed price.
        display: Option<Price>,
        /// Its book price.
        book: Option<Price>,
        /// The member that it is displayed with, or that it is anonymous.
        attribution: Option<Option<MemberId>>,
    },
    /// It has traded exactly this much; for a quote, since it was last sent.
    Filled {
        /// The order or quote.
        subject: Subject,
        /// In contracts.
        quantity: u64,
        /// Only trades at this price count.
        at: Option<Price>,
    },
    /// It was refused on entry.
    Rejected(Subject),
    /// Its open size was cancelled.
    Cancelled(Subject),
    /// Exactly this much of it has been sent away.
    Routed {
        /// The order.
        subject: Subject,
        /// In contracts.
        quantity: u64,
        /// Only routes to this market count.
        to: Option<MarketCode>,
        /// Only routes at this price count.
        at: Option<Price>,
    },
    /// The series is open for trading, or it is not.
    Open(SeriesId, bool),
    /// No auction is running in the series or strategy.
    NoAuction(Instrument),
    /// This auction is running, with this initiating price.
    Auction(Instrument, Mechanism, Option<Price>),
    /// The series' Opening Process is running a timer, with this price in its last message.
    Opening(Instrument, Option<Price>),
    /// The last command printed an event with this kind and these fields, or it did not.
    Event(Vec<String>, bool),
}

pub(super) fn expectation(words: &mut Words<'_>, scope: &Scope) -> Result<Expectation, TextError> {
    let what = words.require("what to expect")?;
    let expectation = match what.to_ascii_lowercase().as_str() {
        "top" => Expectation::Top(scope.take(words, "the series or strategy")?, market(words, scope)?),
        "nbbo" => Expectation::Nbbo(scope.take(words, "the series or strategy")?, market(words, scope)?),
        "resting" => resting(words, scope)?,
        "filled" => filled(words, scope)?,
        "rejected" => Expectation::Rejected(subject(words, scope)?),
        "cancelled" => Expectation::Cancelled(subject(words, scope)?),
        "routed" => routed(words, scope)?,
        word @ ("open" | "shut") => Expectation::Open(scope.take(words, "the series")?, word == "open"),
        "auction" => auction(words, scope)?,
        word @ ("event" | "no-event") => Expectation::Event(event(words)?, word == "event"),
        _ => {
            let choices = "top nbbo resting filled rejected cancelled routed open shut auction event no-event";
            return Err(TextError::not_one_of(what, "an expectation", &Vec::from_iter(choices.split(' '))));
        }
    };
    words.finish()?;
    Ok(expectation)
}

fn market(words: &mut Words<'_>, scope: &Scope) -> Result<[Best; 2], TextError> {
    Ok([scope.take(words, "the bid")?, scope.take(words, "the offer")?])
}

fn subject(words: &mut Words<'_>, scope: &Scope) -> Result<Subject, TextError> {
    let word = words.require("the order or quote")?;
    match split_once(word, '/').and_then(|(_, rest)| split_once(rest, '/')) {
        Some(_) => scope.parse(word).map(Subject::Quote),
        None => scope.order(word, None).map(Subject::Order),
    }
}

fn resting(words: &mut Words<'_>, scope: &Scope) -> Result<Expectation, TextError> {
    let (subject, mut open, mut display, mut book) = (subject(words, scope)?, None, None, None);
    let mut attribution = None;
    words.options(|key, value| {
        match (key, value) {
            ("qty", Some(value)) => open = Some(scope.parse(value)?),
            ("display", Some(value)) => display = Some(value.parse()?),
            ("book", Some(value)) => book = Some(value.parse()?),
            ("mpid", Some(value)) => attribution = Some((value != "-").then(|| scope.parse(value)).transpose()?),
            _ => return Ok(false),
        }
        Ok(true)
    })?;
    Ok(Expectation::Resting { subject, open, display, book, attribution })
}

fn filled(words: &mut Words<'_>, scope: &Scope) -> Result<Expectation, TextError> {
    let (subject, quantity) = (subject(words, scope)?, parse_whole(words.require("the size")?, "a size")?);
    let mut at = None;
    words.option("at", |value| value.parse().map(|price| at = Some(price)))?;
    Ok(Expectation::Filled { subject, quantity, at })
}

fn routed(words: &mut Words<'_>, scope: &Scope) -> Result<Expectation, TextError> {
    let (subject, quantity) = (subject(words, scope)?, scope.take(words, "the size")?);
    let (mut to, mut at) = (None, None);
    words.options(|key, value| {
        match (key, value) {
            ("to", Some(value)) => to = Some(scope.parse(value)?),
            ("at", Some(value)) => at = Some(value.parse()?),
            _ => return Ok(false),
        }
        Ok(true)
    })?;
    Ok(Expectation::Routed { subject, quantity, to, at })
}

fn auction(words: &mut Words<'_>, scope: &Scope) -> Result<Expectation, TextError> {
    const KINDS: [&str; 7] = ["none", "opening", "prime", "solicitation", "cprime", "complex", "clep"];
    let (instrument, kind) = (scope.take(words, "the series or strategy")?, words.require("the kind of auction")?);
    let Some(&kind) = KINDS.iter().find(|known| known.eq_ignore_ascii_case(kind)) else {
        return Err(TextError::not_one_of(kind, "a kind of auction", &KINDS));
    };
    if kind == "none" {
        return Ok(Expectation::NoAuction(instrument));
    }
    let mut price = None;
    words.option("price", |value| value.parse().map(|parsed| price = Some(parsed)))?;
    Ok(if kind == "opening" {
        Expectation::Opening(instrument, price)
    } else {
        Expectation::Auction(instrument, kind.parse()?, price)
    })
}

/// A mistyped kind, field or reason is an error, since `no-event` would otherwise hold for nothing.
fn event(words: &mut Words<'_>) -> Result<Vec<String>, TextError> {
    let kind = words.require("the kind of event")?.to_ascii_lowercase();
    let (keys, mut wanted) = (Event::keys_of(&kind)?, vec![kind]);
    words.options(|key, value| {
        let Some(value) = value.filter(|_| keys.contains(&key) || key == "rule") else { return Ok(false) };
        wanted.push(match (key, value.parse::<Price>()) {
            ("reason", _) => format!("reason={}", value.parse::<Reason>()?.word()),
            ("price", Ok(price)) => format!("price={price}"),
            _ => format!("{key}={value}"),
        });
        Ok(true)
    })?;
    Ok(wanted)
}

impl Expectation {
    /// Whether a printed event has the kind and the fields of an [`Expectation::Event`].
    pub fn describes(wanted: &[String], line: &str) -> bool {
        wanted.iter().all(|wanted| Words::new(line).any(|word| word == wanted))
    }
}
