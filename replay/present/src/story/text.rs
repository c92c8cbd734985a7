//! A story in sentences.

use beryl_engine::view::{self, Booked, Holder, ImpliedMarket};
use beryl_replay::{Happening, OrderSummary, Step, Story};
use beryl_schemas::command::Order;
use beryl_schemas::event::{AuctionStarted, DerivedChanged};
use beryl_schemas::{
    Condition, Contracts, Date, Event, Instruction, Instrument, Interest, Limit, Mechanism, Name, Price, Request, Side,
    Timestamp, Venue,
};

use super::reasons::because;
use super::{after_trade, trades};
use crate::book::table;
use crate::book::text::{booked_price, clock, held, implied, limit, market, mechanism, name, terms};

/// A bulk quote's line is cut to this.
const MAX_COMMAND_CHARS: usize = 100;

pub(super) struct Teller<'a> {
    pub(super) story: &'a Story,
    /// Times on the same date as this leave it out.
    start: Timestamp,
}

impl<'a> Teller<'a> {
    pub(super) fn new(story: &'a Story) -> Self {
        Self { story, start: story.steps.first().map_or_else(Timestamp::default, |step| step.stamp.time) }
    }

    pub(super) fn story(&self) -> String {
        let mut lines = vec![self.title()];
        for step in &self.story.steps {
            lines.extend([String::new(), self.heading(step)]);
            let told = step.happenings.iter().flat_map(|happening| self.happening(happening));
            lines.extend(self.nbbo(step).into_iter().chain(told).map(|line| format!("  {line}")));
        }
        if let Some(order) = &self.story.order {
            lines.push(String::new());
            lines.extend(self.outcome(order));
        }
        let standing = self.story.record.as_ref().map_or_else(Vec::new, after_trade::outcome);
        lines.extend((!standing.is_empty()).then(String::new).into_iter().chain(standing));
        lines.join("\n") + "\n"
    }

    pub(super) fn name(&self, holder: &Holder) -> String {
        name(holder, if let Interest::Quote(quote) = holder.interest { self.instrument(quote.instrument) } else { "" })
    }

    pub(super) fn instrument(&self, instrument: Instrument) -> &str {
        self.story.names.get(&instrument).map_or("unlisted", String::as_str)
    }

    /// Whether the story is in a strategy.
    pub(super) fn is_complex(&self) -> bool {
        self.story.instrument.is_some_and(|instrument| instrument.venue() == Venue::Complex)
    }

    /// When it took its place in time, and the sequence of that.
    pub(super) fn since(&self, booked: &Booked) -> [String; 2] {
        let since = self.story.turns.since(booked);
        [clock(since.time, self.start), since.seq.to_string()]
    }

    fn title(&self) -> String {
        let subject = match (&self.story.order, self.story.trade) {
            (Some(OrderSummary { member, ids, .. }), _) => {
                format!("Order {}", Vec::from_iter(ids.iter().map(|id| format!("{member}:{id}"))).join(", then "))
            }
            (None, Some(id)) => {
                format!("Trade {}{id}", self.story.as_of.map_or_else(String::new, |day| format!("{day}/")))
            }
            (None, None) => format!("Auction {}", self.story.auction.unwrap_or_default()),
        };
        let kind = if self.is_complex() { "strategy" } else { "series" };
        let place =
            self.story.instrument.map_or_else(String::new, |one| format!(", in {kind} {}", self.instrument(one)));
        format!("{subject}{place}, on {:.10} (times are Eastern)", self.start.to_string())
    }

    fn heading(&self, Step { stamp, command, .. }: &Step) -> String {
        let more = if command.chars().nth(MAX_COMMAND_CHARS).is_some() { "..." } else { "" };
        format!("seq {} at {}: {command:.MAX_COMMAND_CHARS$}{more}", stamp.seq, clock(stamp.time, self.start))
    }

    fn nbbo(&self, step: &Step) -> Vec<String> {
        let tell = |what: &str, [before, after]: [String; 2]| {
            let after =
                if after == before { String::new() } else { format!(" before this command, and {after} after") };
            format!("The {what} was {before}{after}.")
        };
        let Some(by_legs) = step.implied else {
            return Vec::from_iter(self.story.instrument.map(|_| tell("NBBO", step.nbbo.map(market))));
        };
        let of = |pick: fn(ImpliedMarket) -> String| by_legs.map(pick);
        let mut lines =
            vec![tell("icEBBO", of(|one| implied(one.icebbo))), tell("cNBBO", of(|one| implied(one.cnbbo)))];
        if by_legs.iter().any(|one| one.condition != Condition::Regular) {
            lines.push(tell("legs' condition", of(|one| one.condition.to_string())));
        }
        lines
    }

    pub(super) fn happening(&self, happening: &Happening) -> Vec<String> {
        vec![match *happening {
            Happening::Accepted { ref order, directed, auction, entered, .. } => {
                return self.accepted(order, directed, auction, entered);
            }
            Happening::Rejected { request, id, by, reason, .. } => {
                let what = match request {
                    Request::Order => format!("order {id}"),
                    _ => format!("request to {request} {id}"),
                };
                format!("{by}'s {what} was rejected: {}.", because(reason))
            }
            Happening::Replaced { from, replaced, .. } => format!(
                "{from} was replaced by {}, for {} in all at {}, with {} open: {}.",
                replaced.to.id,
                replaced.quantity,
                limit(replaced.price),
                replaced.open,
                because(replaced.reason)
            ),
            Happening::Shared { ref sharing, ref fills, .. } => return trades::shared(self, sharing, fills),
            Happening::Traded(ref fill) => trades::trade(fill),
            Happening::StrategyTraded { ref fill, mechanism, ref legs, .. } => {
                return trades::strategy_trade(self, fill, mechanism, legs);
            }
            Happening::Stock { ref leg, symbol, ref parties, .. } => trades::stock(leg, symbol, parties),
            Happening::AfterTrade { event, trade, is_as_of, ref record, by, .. } => {
                after_trade::sentence(self, event, &after_trade::name(trade, is_as_of), record.as_deref(), by)
            }
            Happening::AuctionStarted { ref started, ref by, .. } => auction_started(started, &by.name),
            Happening::Waiting(ref auction) => return held(auction),
            Happening::Event(Event::DerivedChanged(ref derived)) => self.derived(derived),
            Happening::Event(Event::Repriced(event)) if self.is_complex() => {
                format!("It was booked at {}: {}.", booked_price(event.book), because(event.reason))
            }
            Happening::Event(event) => self::event(event),
            _ => return Vec::new(),
        }]
    }

    fn accepted(
        &self,
        order: &Order,
        directed: Option<Name>,
        auction: Option<u32>,
        entered: Option<Date>,
    ) -> Vec<String> {
        let kind = if order.instructions.has(Instruction::Equote) { "eQuote" } else { "order" };
        let price = if order.limit == Limit::Market { "the market".into() } else { limit(order.limit) };
        let mut words = vec![format!("origin {}", order.origin)];
        words.extend(terms(order.tif, order.instructions).map(str::to_owned));
        words.extend(order.protect.map(|mpvs| format!("price protection of {mpvs} MPVs")));
        words.extend(directed.map(|member| format!("directed to {member}")));
        words.extend(auction.map(|id| format!("a response to auction {id}")));
        let (&Order { side, quantity, .. }, name, words) = (order, self.instrument(order.instrument), words.join(", "));
        let mirrored =
            "It was sent for the mirror image, with the other side and sign. All here is in the book's terms.";
        let mirrored = order.instructions.has(Instruction::Mirrored).then(|| mirrored.to_owned());
        let how = entered.map_or("accepted".into(), |day| format!("restated with what is left of it since {day}"));
        [format!("It was {how}: an {kind} to {side} {quantity} {name} at {price} ({words}).")]
            .into_iter()
            .chain(mirrored)
            .collect()
    }

    fn derived(
        &self,
        &DerivedChanged { series, side, quantity, book, display, reason, .. }: &DerivedChanged,
    ) -> String {
        let (series, why) = (self.instrument(series.into()), because(reason));
        if quantity == Contracts::ZERO {
            return format!("Its derived order to {side} {series} at {book} was removed: {why}.");
        }
        format!("A derived order to {side} {quantity} {series} was booked at {book} and displayed at {display}: {why}.")
    }

    pub(super) fn own_interest(&self) -> Option<Interest> {
        self.story.order.as_ref()?.id.map(Interest::Order)
    }

    pub(super) fn outcome(&self, order: &OrderSummary) -> Vec<String> {
        if order.id.is_none() {
            return vec!["No order was accepted under this id.".into()];
        }
        let resting = order.resting.map(|resting| resting.open).unwrap_or_default();
        let parts = [
            (order.filled_earlier, "traded on earlier days"),
            (order.filled, "traded here"),
            (order.nullified, "traded and nullified"),
            (order.filled_away, "traded away"),
            (order.cancelled, "cancelled"),
            (order.away, "routed and not answered"),
            (order.held, "waiting for the end of an auction"),
            (resting, "still resting"),
        ];
        let parts = parts.into_iter().filter(|(count, _)| count.0 > 0).map(|(count, what)| format!("{count} {what}"));
        let mut lines =
            vec![format!("At the journal's end, of its {}: {}.", order.quantity, Vec::from_iter(parts).join(", "))];
        if order.passes > 0 {
            let told =
                if order.passes > Story::MAX_PASSES { format!("the first {}", Story::MAX_PASSES) } else { "as".into() };
            lines.push(format!(
                "Allocations that it was in and got nothing from: {} ({told} told above).",
                order.passes
            ));
        } else if (order.filled + order.nullified).0 == 0 {
            lines.push(
                "It was never passed over: nothing was allocated at its price on its side while it was here.".into(),
            );
        }
        lines.extend(order.resting.iter().flat_map(|resting| self.queue(resting, &order.queue)));
        lines
    }

    fn queue(&self, own: &Booked, queue: &[Booked]) -> Vec<String> {
        let (better, level) = queue.split_at(queue.partition_point(|other| other.book != own.book));
        let better: u64 = better.iter().map(|other| u64::from(other.open)).sum();
        let verb = if own.holder.side == Side::Buy { "bid" } else { "offered" };
        let (book, tier) = (booked_price(own.book), own.tier);
        let mut lines = vec![format!("It rests at {book} in the tier {tier}, with {better} {verb} at better prices.")];
        let rows = Vec::from_iter(level.iter().map(|other| {
            let [since, seq] = self.since(other);
            let why = match () {
                () if other.tier != own.tier => "ahead: an earlier tier",
                () if view::is_by_size(own.tier) => "shares with it by size",
                () => "ahead: earlier in time",
            };
            [self.name(&other.holder), other.tier.to_string(), since, seq, other.open.to_string(), why.into()]
        }));
        if rows.is_empty() {
            lines.push("Nothing at its own price comes before it.".into());
        } else {
            let table = table::lines(["at its price", "tier", "since", ">seq", ">open", ""], &rows);
            lines.extend(table.into_iter().map(|line| format!("  {line}")));
        }
        lines
    }
}

fn auction_started(started: &AuctionStarted, by: &str) -> String {
    let &AuctionStarted { id, side, price, matched, imbalance, reason, .. } = started;
    let size = match started.mechanism {
        Mechanism::Complex | Mechanism::Clep => format!("with {matched} matched and an imbalance of {imbalance}"),
        _ => format!("for {matched}"),
    };
    format!(
        "{by} started auction {id}, {}, to {side} at {price}, {size}: {}.",
        mechanism(started.mechanism),
        because(reason)
    )
}

fn event(event: Event) -> String {
    match event {
        Event::Repriced(event) => {
            let display = match event.display {
                Price::ZERO => "not displayed".into(),
                display => format!("displayed at {display}"),
            };
            format!("It was booked at {} and {display}: {}.", event.book, because(event.reason))
        }
        Event::Resubmitted(event) => {
            format!("It was resubmitted for {}, instead of being cancelled: {}.", event.quantity, because(event.reason))
        }
        Event::Routed(event) => {
            let (quantity, market, price) = (event.quantity, event.market, event.price);
            format!("It was routed to {market} for {quantity} at {price}, as an ISO: {}.", because(event.reason))
        }
        Event::AwayFilled(event) => format!("{} filled {} at {}.", event.market, event.quantity, event.price),
        Event::Returned(event) => {
            format!("{} came back from {}: {}.", event.quantity, event.market, because(event.reason))
        }
        Event::Cancelled(event) => format!("It was cancelled for {}: {}.", event.quantity, because(event.reason)),
        Event::Opened(event) if event.trade.is_none() => "The series opened without a trade (Rule 503(f)).".into(),
        Event::Opened(event) => {
            format!("The series opened, with {} trading at {} (Rule 503(f)(2)).", event.trade.size, event.trade.price)
        }
        Event::SettlementPriced(event) => match event.price {
            Some(price) => format!("That was a settlement auction, and its Settlement Reference Price is {price}."),
            None => "That was a settlement auction, and it gave no price.".into(),
        },
        Event::AuctionEnded(event) => {
            format!("Auction {}, {}, ended: {}.", event.id, mechanism(event.mechanism), because(event.reason))
        }
        Event::StatusChanged(event) => {
            format!("The class's status became {}: {}.", event.status, because(event.reason))
        }
        _ => format!("There was a `{}` event.", event.word()),
    }
}
