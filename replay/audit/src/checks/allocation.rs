//! Price priority, and the sharing of each price (Rule 514).

use std::cmp::Reverse;
use std::collections::BTreeMap;

use beryl_schemas::event::Trade;
use beryl_schemas::{
    Allocation, Event, Instruction, Interest, MemberId, Overlay, Reason, SeriesId, Setting, Side, TimeInForce,
};

use crate::book::{Book, Slot};
use crate::finding::{Check, Log, require};
use crate::interest::Live;
use crate::market::price_of;
use crate::shares::{self, Claim, SMALL_ORDER};

/// An order on its receipt, which alone can earn an entitlement.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Receipt {
    pub(crate) slot: Slot,
    size: u32,
    /// The quote that it entitles, and how.
    entitled: Option<(Slot, Reason)>,
}

impl Receipt {
    /// Rule 514(d): the Directed Lead Market Maker's priority quote if it is displayed at the NBBO, or else the PLMM's.
    pub(crate) fn new(book: &Book, slot: Slot) -> Self {
        let order = &book[slot];
        let (market, side, class) =
            (book.market_of(order), order.side().opposite(), &book.directory.classes()[order.class.index()]);
        let at_nbbo = |member: Option<MemberId>, reason| {
            let slot = market.quote(side, member?)?;
            (Some(book[slot].display) == price_of(market.nbbo(side)) && has_priority(book, &book[slot], false))
                .then_some((slot, reason))
        };
        let plmm = class.plmm.and_then(|name| book.directory.find_member(name));
        let plmm = plmm.filter(|_| class.has_overlay(Overlay::Plmm));
        let directed =
            order.terms.directed.filter(|&member| class.has_overlay(Overlay::Directed) && Some(member) != plmm);
        let entitled =
            at_nbbo(directed, Reason::DirectedEntitlement).or_else(|| at_nbbo(plmm, Reason::PlmmEntitlement));
        Self { slot, size: order.open, entitled }
    }

    fn entitle(self, claims: &mut [Claim]) {
        let Some((slot, reason)) = self.entitled else { return };
        let Some(claim) = claims.iter_mut().find(|claim| claim.slot == slot && claim.reason == Reason::PriorityQuote)
        else {
            return;
        };
        if reason == Reason::DirectedEntitlement || u64::from(self.size) > SMALL_ORDER {
            claim.reason = reason;
        } else if claim.size >= SMALL_ORDER {
            claim.reason = Reason::SmallOrder;
        }
    }
}

/// The trades that one decision makes: those of one aggressor at one price, or of an opening, or an uncrossing's price.
pub(crate) fn execution<'a>(first: &Trade, events: &'a [Event]) -> Vec<&'a Trade> {
    let what = |trade: &Trade| {
        let taker = trade.aggressor.map(|side| party(trade, side)).ok_or(trade.reason);
        (trade.series, trade.price, taker)
    };
    let trades = events.iter().filter(|event| !is_notice(event)).map_while(|event| match event {
        // What is left of an auction's responses is not on the book.
        Event::Trade(trade) if what(trade) == what(first) && trade.reason != Reason::PrimeBalance => Some(trade),
        _ => None,
    });
    trades.collect()
}

/// Whether it is a risk control's, which may come among the trades of one price.
pub(crate) const fn is_notice(event: &Event) -> bool {
    matches!(event, Event::RpmNotice(_) | Event::Engaged(_) | Event::SingleSideChanged(_))
}

pub(crate) const fn party(trade: &Trade, side: Side) -> Interest {
    if matches!(side, Side::Buy) { trade.buy } else { trade.sell }
}

/// Interest takes all that it can at the best book price, and that is shared by the class's allocation.
pub(crate) fn taking(
    book: &Book,
    log: &mut Log,
    trades: &[&Trade],
    taker: Slot,
    incoming: Option<Slot>,
    receipt: Option<Receipt>,
) {
    let (is_incoming, taker) = (incoming == Some(taker), &book[taker]);
    let (&Trade { series, price, .. }, side) = (trades[0], taker.side().opposite());
    let market = book.market(series);
    if market.is_opening {
        return;
    }
    let best = market.best_book(side);
    let (name, shown) = (book.name(taker), best.unwrap_or_default());
    let mut case = log.case(Check::Priority);
    let meets_incoming = trades.iter().any(|trade| book.find(party(trade, side)) == incoming);
    let may_take = is_incoming || taker.is_held() && !meets_incoming;
    require!(case, may_take, "514", "{name} takes liquidity, and is neither incoming nor being re-evaluated");
    require!(case, best == Some(price), "514", "{name} trades at {price}, and the best book price is {shown}");

    let level = Vec::from_iter(reached(book, market.level(side, price), taker.open.into()));
    let unknown = level.iter().copied().filter(|&slot| book[slot].is_turner.is_none());
    judge(book, log, trades, side, unknown, |turner| {
        let mut claims =
            Vec::from_iter(level.iter().map(|&slot| claim(book, slot, book[slot].is_turner, turner, false)));
        if let Some(receipt) = receipt {
            receipt.entitle(&mut claims);
        }
        shares::share(&mut claims, taker.open.into());
        claims
    });
}

/// `side` of a series shares one leg of a complex order, with no entitlement. After a Complex Auction, what has rested
/// since before `auctioned` may go first (Rule 518(d)(7)).
pub(crate) fn leg(book: &Book, log: &mut Log, trades: &[&Trade], side: Side, auctioned: Option<u64>) {
    let quantity: u64 = trades.iter().map(|trade| u64::from(trade.quantity)).sum();
    let level = Vec::from_iter(book.market(trades[0].series).level(side, trades[0].price));
    let due = |turner, before: u64| {
        let claims = level.iter().map(|&slot| claim(book, slot, book[slot].is_turner, turner, false));
        let (mut first, mut rest): (Vec<_>, Vec<_>) = claims.partition(|claim| book[claim.slot].time < before);
        shares::share(&mut first, quantity);
        shares::share(&mut rest, quantity - first.iter().map(|claim| claim.due).sum::<u64>());
        [first, rest].concat()
    };
    let before = auctioned.filter(|_| !compare(book, trades, side, &due(None, 0)).is_empty()).unwrap_or(0);
    let unknown = level.iter().copied().filter(|&slot| book[slot].is_turner.is_none());
    judge(book, log, trades, side, unknown, |turner| due(turner, before));
}

/// A deep queue is read no further than time priority needs.
fn reached(book: &Book, level: impl Iterator<Item = Slot>, quantity: u64) -> impl Iterator<Item = Slot> {
    level.scan(0, move |ahead, slot| {
        let (live, is_reached) = (&book[slot], *ahead < quantity);
        *ahead += if tier_by_time(book, live).is_some() { u64::from(live.open) } else { 0 };
        is_reached.then_some(slot)
    })
}

/// Rule 503(f)(2): each side fills market orders first, then better prices, and then by the class's allocation.
pub(crate) fn opening(book: &Book, log: &mut Log, trades: &[&Trade]) {
    let &Trade { series, price, .. } = trades[0];
    let sides = [Side::Buy, Side::Sell].map(|side| {
        let willing = book.market(series).queue(side).filter(|&slot| book[slot].takes(price));
        Vec::from_iter(willing.map(|slot| {
            let live = &book[slot];
            Place {
                rank: Reverse(if live.is_market() { i32::MAX } else { side.rank(live.book) }),
                time: (false, live.time),
                slot,
            }
        }))
    });
    cross(book, log, trades, sides, true);
}

/// Where interest stands when both sides trade at once. The least goes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Place {
    pub(super) rank: Reverse<i32>,
    /// Whether it takes a new time now, and its order among those that do or do not.
    pub(super) time: (bool, u64),
    pub(super) slot: Slot,
}

/// As many contracts trade as the lighter side has, by price and then by the class's allocation. Unless that
/// `is_at_once`, a price is shared afresh for each price of the other side that it meets.
pub(super) fn cross(book: &Book, log: &mut Log, trades: &[&Trade], mut sides: [Vec<Place>; 2], is_at_once: bool) {
    sides.iter_mut().for_each(|places| places.sort_unstable());
    let is_opening = trades[0].reason == Reason::Opening;
    let depths = sides.each_ref().map(|places| depths(book, places));
    let matched = depths.iter().map(|depths| depths.last().copied().unwrap_or(0)).min().unwrap_or(0);
    for (places, side) in sides.into_iter().zip([Side::Buy, Side::Sell]) {
        let contra = if is_at_once { &[][..] } else { &depths[side.opposite().index()] };
        // Whether interest turns the market as an uncrossing moves it is not in the events either.
        let standing = |place: &Place| {
            book[place.slot].is_turner.filter(|_| !place.time.0 || !book.has_turners(&book[place.slot]))
        };
        let unknown = places.iter().filter(|place| standing(place).is_none()).map(|place| place.slot);
        judge(book, log, trades, side, unknown, |turner| {
            let (mut all, mut done) = (Vec::new(), 0);
            for (level, &depth) in places.chunk_by(|one, next| one.rank == next.rank).zip(&depths[side.index()]) {
                let mut claims = Vec::from_iter(
                    level.iter().map(|place| claim(book, place.slot, standing(place), turner, is_opening)),
                );
                let end = depth.min(matched);
                for stop in contra.iter().copied().take_while(|&stop| stop < end).chain([end]) {
                    shares::share_more(&mut claims, stop.saturating_sub(done));
                    done = done.max(stop);
                }
                all.append(&mut claims);
            }
            all
        });
    }
}

/// The contracts at each price or better.
fn depths(book: &Book, places: &[Place]) -> Vec<u64> {
    let levels = places.chunk_by(|one, next| one.rank == next.rank);
    Vec::from_iter(levels.scan(0, |depth, level| {
        *depth += level.iter().map(|place| u64::from(book[place.slot].open)).sum::<u64>();
        Some(*depth)
    }))
}

/// `due` works out the shares, given which interest of unknown standing to count as the Market Turner.
fn judge(
    book: &Book,
    log: &mut Log,
    trades: &[&Trade],
    side: Side,
    mut unknown: impl Iterator<Item = Slot>,
    due: impl Fn(Option<Slot>) -> Vec<Claim>,
) {
    let (faults, mut case) = (compare(book, trades, side, &due(None)), log.case(Check::Allocation));
    if !faults.is_empty() && !unknown.any(|slot| compare(book, trades, side, &due(Some(slot))).is_empty()) {
        faults.into_iter().for_each(|(rule, cause)| case.find(rule, cause));
    }
}

fn claim(book: &Book, slot: Slot, is_turner: Option<bool>, supposed: Option<Slot>, is_opening: bool) -> Claim {
    let (live, is_turner) = (&book[slot], is_turner.unwrap_or(supposed == Some(slot)));
    let reason = if is_turner { Reason::MarketTurner } else { tier(book, live, is_opening) };
    Claim { slot, size: live.open.into(), reason, due: 0 }
}

/// Rule 514(e).
fn tier(book: &Book, live: &Live, is_opening: bool) -> Reason {
    match tier_by_time(book, live) {
        Some(tier) => tier,
        None if !live.is_order() && has_priority(book, live, is_opening) => Reason::PriorityQuote,
        None => Reason::ProfessionalInterest,
    }
}

fn tier_by_time(book: &Book, live: &Live) -> Option<Reason> {
    let class = &book.directory.classes()[live.class.index()];
    if class.allocation == Allocation::PriceTime {
        return Some(Reason::PriceTime);
    }
    (live.is_customer() && class.has_overlay(Overlay::Customer)).then_some(Reason::PriorityCustomer)
}

/// Rule 517(b): the market maker's standard quote is two-sided, and within the priority width.
pub(crate) fn has_priority(book: &Book, live: &Live, is_opening: bool) -> bool {
    let limit = |side| {
        let quote = &book[book.market_of(live).quote(side, live.member())?];
        (quote.open > 0).then_some(i64::from(quote.limit.units()))
    };
    let Some((bid, offer)) = limit(Side::Buy).zip(limit(Side::Sell)) else { return false };
    let setting = |setting| book.setting(live.class, setting);
    let widths = if is_opening {
        [Setting::OpeningWidth, Setting::OpeningPriorityWidth]
    } else {
        [Setting::ValidWidth, Setting::PriorityWidth]
    };
    let Some(series) = live.instrument().series() else { return false };
    offer - bid <= (setting(widths[0]).min(setting(widths[1])) * relief(book, series)) as i64
}

/// What multiplies the widths of a series' quotes.
pub(crate) fn relief(book: &Book, series: SeriesId) -> u64 {
    let series = &book.directory.series()[series.index()];
    let long_term = book.setting(series.class, Setting::LongTermRelief);
    let is_long_term = long_term > 1 && book.directory.is_long_term(series);
    book.setting(series.class, Setting::QuoteRelief) * if is_long_term { long_term } else { 1 }
}

/// The rule and the cause of each difference between what one side is given and what it is due.
fn compare(book: &Book, trades: &[&Trade], side: Side, claims: &[Claim]) -> Vec<(&'static str, String)> {
    let mut faults = Vec::new();
    let &Trade { price, aggressor, reason: process, .. } = trades[0];
    let mut given = BTreeMap::<Slot, (u64, Reason)>::new();
    for trade in trades {
        let Some(slot) = book.find(party(trade, side)) else { continue };
        let (quantity, _) = given.entry(slot).or_insert((0, trade.reason));
        *quantity += u64::from(trade.quantity);
    }
    for &Claim { slot, size, reason, due } in claims {
        let (got, said) = given.remove(&slot).unwrap_or((0, reason));
        let (name, rule) = (book.name(&book[slot]), if aggressor.is_some() { reason.rule() } else { process.rule() });
        if got != due {
            faults
                .push((rule, format!("{name} is due {due} of its {size} at {price} as {reason}, and is given {got}")));
        } else if aggressor.is_some() && said != reason {
            faults.push((rule, format!("{name} is due its {due} at {price} as {reason}, and the trade says {said}")));
        }
    }
    for (slot, (got, _)) in given {
        faults.push(("514", format!("{} is due nothing at {price}, and is given {got}", book.name(&book[slot]))));
    }
    faults
}

/// What is cancelled for want of a counterparty had none.
pub(crate) fn unfilled(book: &Book, log: &mut Log, live: &Live, reason: Reason) {
    let (market, side) = (book.market_of(live), live.side());
    let is_sweep = live.has(Instruction::Iso);
    let price = market
        .best_book(side.opposite())
        .filter(|&price| live.takes(price) && (is_sweep || !market.is_through_abbo(side, price)));
    let mut case = log.case(Check::Priority);
    let Some(price) = price.filter(|_| !live.has(Instruction::PostOnly)) else { return };
    let size = || market.level(side.opposite(), price).map(|slot| u64::from(book[slot].open)).sum::<u64>();
    let is_short = live.terms.tif == TimeInForce::Fok && size() < live.open.into();
    require!(case, is_short, reason.rule(), "{} is cancelled as {reason}, and could trade at {price}", book.name(live));
}
