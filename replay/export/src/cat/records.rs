//! Each participant event, field by field. `complex` has those that only a strategy gives.

mod complex;

use beryl_schemas::event::{AwayFilled, Cancelled, Routed, Trade};
use beryl_schemas::{
    Contracts, Instruction, Instrument, MarketCode, Mechanism, MemberId, Name, OrderId, Origin, Price, Reason,
    SeriesId, Side, TimeInForce, Timestamp,
};

use super::codes;
use super::json::Lines;
use super::routes::Routes;
use crate::Error;
use crate::ledger::{Order, Party, Quote, Step, price_of};
use crate::output::Output;

/// A time with its text, which is made again only when the time changes.
#[derive(Default)]
struct Clock(Option<Timestamp>, String);

impl Clock {
    fn set(&mut self, time: Timestamp) {
        if self.0.replace(time) != Some(time) {
            self.1 = codes::timestamp(time);
        }
    }
}

pub(super) struct Records {
    lines: Lines,
    reporter: Box<str>,
    sequence: u64,
    now: Clock,
    sent: Clock,
}

impl Records {
    pub(super) fn new(lines: Lines, reporter: &str) -> Self {
        Self { lines, reporter: reporter.into(), sequence: 0, now: Clock::default(), sent: Clock::default() }
    }

    pub(super) fn reporter(&self) -> &str {
        &self.reporter
    }

    /// A quote that does not say when it was sent, as one from a script, is taken as sent when it was sequenced.
    pub(super) fn set_times(&mut self, now: Timestamp, sent: Option<Timestamp>) {
        self.now.set(now);
        self.sent.set(sent.unwrap_or(now));
    }

    pub(super) fn finish(self) -> Result<Output, Error> {
        self.lines.finish()
    }

    /// Each side is a quote of its own, so a market maker can have two in a series.
    pub(super) fn quote(&mut self, step: &Step<'_>, quote: &Quote) -> Result<(), Error> {
        let [price, size] = [["bidPrice", "bidQty"], ["askPrice", "askQty"]][quote.id.side.index()];
        let line = self.begin_quote("OQ", step, quote, true).id("originalQuoteID", "Q", quote.displaced);
        line.key("onlyOneQuote").raw("false").price(price, quote.price).count(size, quote.leaves).end()
    }

    pub(super) fn cancel_quote(&mut self, step: &Step<'_>, quote: &Quote, reason: Reason) -> Result<(), Error> {
        let (initiator, code) = codes::cancel(reason, Origin::MarketMaker);
        let line = self.begin_quote("OQC", step, quote, initiator != "Exchange");
        line.key("onlyOneQuote").raw("false").word("initiator", initiator).word("cancelReason", code).end()
    }

    pub(super) fn accept(&mut self, step: &Step<'_>, order: &Order) -> Result<(), Error> {
        let line = put_route(self.begin_order("OOA", order), step, order).word("side", codes::side(order.terms.side));
        put_state(line, step, order).end()
    }

    /// An order keeps its `orderID` for life.
    pub(super) fn modify(&mut self, step: &Step<'_>, order: &Order, is_requested: bool) -> Result<(), Error> {
        let initiator = if is_requested { codes::member(order.terms.origin) } else { "Exchange" };
        let previous_id = order.previous_id.filter(|_| is_requested);
        let line = self.begin_order("OOM", order);
        line.id("originalOrderID", "", u64::from(order.number.0))
            .name("routedOrderID", order.terms.key.id.as_bytes())
            .name("routedOriginalOrderID", previous_id.as_ref().map(Name::as_bytes))
            .word("initiator", initiator);
        put_state(line, step, order).end()
    }

    pub(super) fn cancel_order(&mut self, order: &Order, cancelled: &Cancelled) -> Result<(), Error> {
        let (initiator, code) = codes::cancel(cancelled.reason, order.terms.origin);
        let line = self.begin_order("OOC", order).count("cancelQty", cancelled.quantity);
        line.count("leavesQty", order.leaves).word("initiator", initiator).word("cancelReason", code).end()
    }

    pub(super) fn route(
        &mut self,
        step: &Step<'_>,
        order: &Order,
        routed: &Routed,
        routes: &mut Routes,
    ) -> Result<(), Error> {
        let ((year, month, day), epoch) = (step.directory.day().parts(), step.stamp.epoch);
        let line = self.begin_order("OOR", order);
        line.name("routingParty", routed.market.as_bytes())
            .word("routedOrderID", &*format!("{year}{month:02}{day:02}-{epoch}-{}", routes.sent()))
            .word("side", codes::side(routed.side))
            .price("price", routed.price)
            .count("quantity", routed.quantity)
            .count("displayQty", Contracts::ZERO)
            .word("orderType", "LMT")
            .word("timeInForce", "IOC")
            .word("handlingInstructions", "ISO")
            .word("coverage", "Unspecified");
        routes.send(routed, line);
        put_nbbo(line, step, routed.series).end()
    }

    /// Amends the routes that these contracts answer, whether they were filled at a price or cancelled.
    pub(super) fn answer(
        &mut self,
        routes: &mut Routes,
        key: (OrderId, MarketCode),
        answer: (Contracts, Option<Price>),
    ) -> Result<(), Error> {
        routes.answer(key, answer, &self.now.1, &mut self.lines)
    }

    pub(super) fn trade(
        &mut self,
        step: &Step<'_>,
        trade: &Trade,
        parties: &[Party; 2],
        has_reopened: bool,
    ) -> Result<(), Error> {
        let mechanism = step.source.map_or(Mechanism::Book, |source| source.mechanism);
        let auction = match trade.reason {
            Reason::Opening => Some(if has_reopened { "AUC=2" } else { "AUC=1" }),
            Reason::Uncrossing => Some("AUC=C"),
            _ => codes::execution(mechanism, step.source.and_then(|source| step.ledger.auction_of(source))),
        };
        let line = self.begin("OT", trade.series).word("tradeID", &*format!("{}-{}", trade.id.epoch, trade.id.number));
        line.price("price", trade.price).count("quantity", trade.quantity).word("executionCodes", auction);
        put_nbbo(line, step, trade.series);
        for (party, side) in parties.iter().zip([Side::Buy, Side::Sell]) {
            let liquidity = match trade.aggressor {
                _ if matches!(mechanism, Mechanism::CustomerCross | Mechanism::Qcc) => "CrossOrderExecution",
                _ if step.source.is_some_and(|source| source.auction.is_some()) => "Other",
                Some(aggressor) if aggressor == side => "Removed",
                Some(_) => "Added",
                None if trade.reason == Reason::Opening => "Opening-ReopeningAuction",
                None => "Other",
            };
            put_side(line, step, (party, side, trade.series), liquidity);
        }
        line.end()
    }

    /// Only our side of it is known. It has no trade id here, so it is named by its command.
    pub(super) fn away_fill(&mut self, step: &Step<'_>, order: &Order, fill: &AwayFilled) -> Result<(), Error> {
        let (series, side) = (series_of(order), order.terms.side);
        let line = self.begin("OT", series).id("tradeID", "R", step.stamp.seq);
        line.price("price", fill.price).count("quantity", fill.quantity);
        put_nbbo(line.word("executionCodes", ["NOSELLID", "NOBUYID"][side.index()]), step, series);
        put_side(line, step, (&Party::Order(*order), side, series), "RoutedOut").end()
    }

    #[inline]
    fn begin(&mut self, kind: &str, instrument: impl Into<Instrument>) -> &mut Lines {
        self.begin_any(kind).option("optionID", instrument.into())
    }

    #[inline]
    fn begin_any(&mut self, kind: &str) -> &mut Lines {
        self.sequence += 1;
        let line = self.lines.begin(kind).name("exchange", self.reporter.as_bytes());
        line.word("eventTimestamp", &*self.now.1).count("sequenceNumber", self.sequence)
    }

    fn begin_order(&mut self, kind: &str, order: &Order) -> &mut Lines {
        self.begin(kind, order.terms.instrument).id("orderID", "", u64::from(order.number.0))
    }

    fn begin_quote(&mut self, kind: &str, step: &Step<'_>, quote: &Quote, was_sent: bool) -> &mut Lines {
        self.begin(kind, quote.id.instrument).name("marketMaker", mpid(step, quote.id.member));
        self.lines.word("sentTimestamp", was_sent.then_some(&*self.sent.1)).id("quoteID", "Q", quote.number)
    }
}

/// For an order that is not complex.
fn series_of(order: &Order) -> SeriesId {
    order.terms.instrument.series().expect("a complex order has events of its own, and is never routed")
}

fn mpid<'a>(step: &Step<'a>, member: MemberId) -> &'a [u8] {
    step.directory.members()[member.index()].name.as_bytes()
}

/// How an order came.
fn put_route<'a>(line: &'a mut Lines, step: &Step<'_>, Order { terms, .. }: &Order) -> &'a mut Lines {
    let port = terms.port.and_then(|port| step.directory.ports().get(port.index()));
    line.name("routingParty", mpid(step, terms.key.member))
        .name("routedOrderID", terms.key.id.as_bytes())
        .name("session", port.map(|port| port.name.as_bytes()))
}

/// Its working price and its display price. Only what can rest is displayed.
fn prices(Order { terms, placed, .. }: &Order) -> (Option<Price>, Option<Price>) {
    let can_rest = matches!(terms.tif, TimeInForce::Day | TimeInForce::Gtc)
        && ![Instruction::Iso, Instruction::Agency, Instruction::Contra].iter().any(|&one| terms.instructions.has(one));
    let (working, display) =
        placed.map_or((price_of(terms.limit), price_of(terms.limit)), |at| (Some(at.book), Some(at.display)));
    (working, display.filter(|&display| can_rest && display != Price::ZERO))
}

/// What an acceptance and a modification share: the order's whole state.
fn put_state<'a>(line: &'a mut Lines, step: &Step<'_>, order: &Order) -> &'a mut Lines {
    let (terms, (working, display)) = (&order.terms, prices(order));
    line.price("price", price_of(terms.limit))
        .count("quantity", terms.quantity)
        .price("displayPrice", display)
        .count("displayQty", display.map_or(Contracts::ZERO, |_| order.leaves - order.away))
        .price("workingPrice", working)
        .word("orderType", codes::order_type(terms.limit))
        .word("timeInForce", codes::time_in_force(terms.tif))
        .word("handlingInstructions", codes::handling(terms.instructions).as_deref())
        .word("openCloseIndicator", codes::open_close(terms))
        .word("coverage", "Unspecified");
    put_nbbo(put_clearing(line, step, terms.key.member, terms.origin), step, series_of(order))
}

fn put_side<'a>(
    line: &'a mut Lines,
    step: &Step<'_>,
    (party, side, series): (&Party, Side, SeriesId),
    liquidity: &str,
) -> &'a mut Lines {
    line.key(["buyDetails", "sellDetails"][side.index()]).raw("{").word("side", codes::side(side));
    let leg = complex::legs(step, party.instrument()).find(|(_, leg)| leg.series() == Some(series));
    let (member, origin, leaves, open_close) = match party {
        Party::Order(Order { number, terms, leaves, .. }) => {
            match leg {
                Some((at, _)) => complex::put_leg_id(line, "orderID", *number, at),
                None => line.id("orderID", "", u64::from(number.0)),
            };
            (terms.key.member, terms.origin, *leaves, codes::open_close(terms))
        }
        Party::Quote(quote) => {
            line.id("quoteID", "Q", quote.number);
            (quote.id.member, Origin::MarketMaker, quote.leaves, "Unspecified")
        }
    };
    let ratio = leg.map(|(_, leg)| leg.ratio.unsigned_abs());
    let leaves = u64::from(leaves);
    let leaves = ratio.map_or(leaves, |ratio| leaves * u64::from(ratio) + step.ledger.left_in_leg(ratio));
    line.count("leavesQty", leaves).word("liquidityCode", liquidity).word("openCloseIndicator", open_close);
    put_clearing(line, step, member, origin).raw("}")
}

fn put_clearing<'a>(line: &'a mut Lines, step: &Step<'_>, member: MemberId, origin: Origin) -> &'a mut Lines {
    let member = &step.directory.members()[member.index()];
    line.word("exchOriginCode", codes::origin(origin))
        .name("executingFirm", member.firm.unwrap_or(member.name).as_bytes())
}

fn put_nbbo<'a>(line: &'a mut Lines, step: &Step<'_>, series: SeriesId) -> &'a mut Lines {
    let keys = [("nbbPrice", "nbbQty"), ("nboPrice", "nboQty")];
    for (best, (price, size)) in step.ledger.tops(series).nbbo.into_iter().zip(keys).filter(|(best, _)| !best.is_none())
    {
        line.price(price, best.price).count(size, best.size);
    }
    line
}
