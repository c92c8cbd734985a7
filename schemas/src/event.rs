//! Everything that the exchange reports. One table gives each event its binary kind, its word and its fields.

use rkyv::{Archive, Deserialize, Serialize};

use crate::binary::{self, DecodeError};
use crate::command::SettingValue;
use crate::post_trade::{Position, TradeRef, Verdict};
use crate::risk::{Control, Response};
use crate::text::TextError;
use crate::text::field::{FieldSink, FieldSource};
use crate::{
    Account, Best, ClassId, Classes, ClearingNumber, Condition, Contracts, Date, GroupId, Instructions, Instrument,
    Interest, Limit, MarketCode, Mechanism, MemberId, Members, Money, Name, OrderId, OrderKey, Origin, PortId, Price,
    QuoteId, Reason, Request, SeriesId, Settlement, Side, Status, StrategyId, TimeInForce, Topic, TradeId,
    UnderlyingState,
};

macro_rules! events {
    ($($(#[$doc:meta])* $kind:literal $word:literal $name:ident { $($(#[$fdoc:meta])* $field:ident: $type:ty,)* })*) => {
        /// One output of the engine.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        #[repr(u8)]
        pub enum Event {
            $($(#[$doc])* $name($name),)*
        }

        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
            #[derive(borsh::BorshSerialize, borsh::BorshDeserialize)]
            pub struct $name {
                $($(#[$fdoc])* pub $field: $type,)*
            }

            impl From<$name> for Event {
                #[inline]
                fn from(event: $name) -> Self {
                    Self::$name(event)
                }
            }
        )*

        impl Event {
            /// The word for each kind of event.
            pub const WORDS: &[&str] = &[$($word),*];

            /// The word that names this kind of event.
            pub const fn word(&self) -> &'static str {
                match self {
                    $(Self::$name(_) => $word,)*
                }
            }

            #[inline]
            pub(crate) fn encode(&self, out: &mut Vec<u8>) {
                match self {
                    $(Self::$name(event) => binary::write_flat($kind, event, out),)*
                }
            }

            pub(crate) fn decode(kind: u16, archive: &[u8]) -> Result<Self, DecodeError> {
                match kind {
                    $($kind => binary::read(kind, archive).map(Self::$name),)*
                    _ => Err(DecodeError::UnknownKind(kind)),
                }
            }

            pub(crate) fn put_fields(&self, sink: &mut impl FieldSink) {
                match self {
                    $(Self::$name(event) => { $(sink.put(stringify!($field), &event.$field);)* })*
                }
            }

            pub(crate) fn keys_of(word: &str) -> Result<&'static [&'static str], TextError> {
                match word {
                    $($word => Ok(&[$(stringify!($field)),*]),)*
                    _ => Err(TextError::not_one_of(word, "an event", Self::WORDS)),
                }
            }

            pub(crate) fn from_fields(word: &str, source: &mut impl FieldSource) -> Result<Self, TextError> {
                match word {
                    $($word => Ok(Self::$name($name { $($field: source.take(stringify!($field))?,)* })),)*
                    _ => Err(TextError::not_one_of(word, "an event", Self::WORDS)),
                }
            }
        }
    };
}

events! {
    /// The trade date was fixed.
    101 "day" DayStarted {
        /// The trade date.
        date: Date,
    }
    /// A setting took a value.
    102 "set" SettingChanged {
        /// Where.
        class: Classes,
        /// The setting and its value.
        setting: SettingValue,
    }
    /// A class was listed.
    103 "class" ClassListed {
        /// The class.
        class: ClassId,
    }
    /// A series was listed.
    104 "series" SeriesListed {
        /// The series.
        series: SeriesId,
    }
    /// A member was admitted.
    105 "member" MemberAdmitted {
        /// The member.
        member: MemberId,
    }
    /// A command that is not about one order or quote changed nothing.
    106 "refused" Refused {
        /// Why.
        reason: Reason,
    }
    /// A series opened for trading.
    107 "opened" Opened {
        /// The series.
        series: SeriesId,
        /// The opening price and the contracts that trade here at it, if any do.
        trade: Best,
    }
    /// A series' Opening Process is waiting, and goes on by itself when it can.
    108 "not-opened" NotOpened {
        /// The series.
        series: SeriesId,
        /// Why.
        reason: Reason,
    }
    /// An order or an eQuote was accepted. It rests at its limit, but for what later events say of it.
    109 "accepted" Accepted {
        /// Its owner and their id for it.
        order: OrderKey,
        /// The exchange's id for it.
        id: OrderId,
        /// Buy or sell.
        side: Side,
        /// How many.
        quantity: Contracts,
        /// What it trades.
        instrument: Instrument,
        /// Its limit.
        price: Limit,
        /// Whose account it is for.
        origin: Origin,
        /// How long it lasts.
        tif: TimeInForce,
        /// How it is to be handled.
        instructions: Instructions,
    }
    /// An order, a cancel or a replace changed nothing.
    110 "rejected" Rejected {
        /// The id that the request brought: the order's, or for a replace the new one.
        order: OrderKey,
        /// What was asked.
        request: Request,
        /// Who asked.
        by: MemberId,
        /// Why.
        reason: Reason,
    }
    /// An order took a new id, size and price.
    111 "replaced" Replaced {
        /// The order.
        order: OrderId,
        /// Its id from now on.
        to: OrderKey,
        /// Its total, fills included.
        quantity: Contracts,
        /// What remains of it.
        open: Contracts,
        /// Its limit.
        price: Limit,
        /// Whether it kept its time.
        reason: Reason,
    }
    /// A quote took the place of the last one on its side. It rests at its price, but for what later events say of it.
    112 "quoted" Quoted {
        /// The quote.
        quote: QuoteId,
        /// Its size.
        size: Contracts,
        /// Its price.
        price: Price,
        /// Whether it is Post-Only.
        instructions: Instructions,
    }
    /// A quote changed nothing, and the last one on its side stands.
    113 "quote-rejected" QuoteRejected {
        /// The quote.
        quote: QuoteId,
        /// Why.
        reason: Reason,
    }
    /// Contracts were cancelled: all that remained of an order or a quote, but for any that are away.
    114 "cancelled" Cancelled {
        /// The order or quote.
        interest: Interest,
        /// How many. It is zero where a market maker pulls a quote that is not there, or a whole order is away.
        quantity: Contracts,
        /// Why.
        reason: Reason,
    }
    /// Two sides traded a series. Where either is complex interest, this is a leg of the last [`StrategyTrade`].
    115 "trade" Trade {
        /// The trade's id.
        id: TradeId,
        /// What traded.
        series: SeriesId,
        /// How many.
        quantity: Contracts,
        /// At what price.
        price: Price,
        /// The buyer.
        buy: Interest,
        /// The seller.
        sell: Interest,
        /// The side that took liquidity. In an opening or an uncrossing, neither does.
        aggressor: Option<Side>,
        /// Why the resting side was given this share, or else which process this is.
        reason: Reason,
    }
    /// One side of a series' EBBO or NBBO differs from what it was before the command.
    116 "top" Top {
        /// The series.
        series: SeriesId,
        /// Bid or offer.
        side: Side,
        /// The best displayed on this exchange.
        ebbo: Best,
        /// The best in the nation, with its size added up across markets.
        nbbo: Best,
    }
    /// Interest rests at other prices than it did, or than its limit.
    117 "repriced" Repriced {
        /// The order or quote.
        interest: Interest,
        /// Where it trades.
        book: Price,
        /// Where it is displayed. In a series, zero is nowhere.
        display: Price,
        /// Why.
        reason: Reason,
    }
    /// What the exchange would have cancelled arrives again, as a new order under the same id.
    118 "resubmitted" Resubmitted {
        /// The order.
        order: OrderId,
        /// How many.
        quantity: Contracts,
        /// Why it would have been cancelled.
        reason: Reason,
    }
    /// Part of an order is to be sent to an away market, as an ISO.
    119 "routed" Routed {
        /// The order.
        order: OrderId,
        /// Where.
        market: MarketCode,
        /// What it trades.
        series: SeriesId,
        /// Buy or sell.
        side: Side,
        /// How many.
        quantity: Contracts,
        /// The ISO's limit.
        price: Price,
        /// Why.
        reason: Reason,
    }
    /// Routed contracts traded.
    120 "away-fill" AwayFilled {
        /// The order.
        order: OrderId,
        /// Where.
        market: MarketCode,
        /// How many.
        quantity: Contracts,
        /// At what price.
        price: Price,
    }
    /// Routed contracts did not trade, and are here again.
    121 "returned" Returned {
        /// The order.
        order: OrderId,
        /// Where they were.
        market: MarketCode,
        /// How many.
        quantity: Contracts,
        /// Why.
        reason: Reason,
    }
    /// A System Imbalance Message, which starts a timer (Rule 503(f)(2)).
    122 "imbalance" Imbalance {
        /// The series.
        series: SeriesId,
        /// The side with more interest.
        side: Side,
        /// The price at which it would open now.
        price: Price,
        /// The contracts that would trade here.
        matched: u64,
        /// What that side would have left, at that price or better.
        imbalance: u64,
        /// How much of it is priced through the opening price.
        must_fill: u64,
        /// How much of it could be routed.
        routable: u64,
        /// The bottom of the Expanded Quote Range.
        low: Price,
        /// Its top.
        high: Price,
        /// Which timer.
        reason: Reason,
    }
    /// A class moved on in its day.
    123 "status" StatusChanged {
        /// The class.
        class: ClassId,
        /// Where it is now.
        status: Status,
        /// Why.
        reason: Reason,
    }
    /// An underlying's market changed state.
    124 "underlying" UnderlyingChanged {
        /// The class.
        class: ClassId,
        /// Its state.
        state: UnderlyingState,
    }
    /// A market maker may quote again.
    125 "reset" Reentered {
        /// The market maker.
        member: MemberId,
        /// Where.
        class: Classes,
    }
    /// A series became closing-only, or stopped being so.
    126 "closing-only" ClosingOnlyChanged {
        /// The series.
        series: SeriesId,
        /// Whether it is.
        on: bool,
    }
    /// Self-help against an away market began or ended.
    127 "self-help" SelfHelpChanged {
        /// The market.
        market: MarketCode,
        /// Whether it is in force.
        on: bool,
    }
    /// A group of the Risk Protection Monitor was made.
    128 "group" GroupMade {
        /// The group.
        group: GroupId,
    }
    /// A port was made.
    129 "port" PortMade {
        /// The port.
        port: PortId,
    }
    /// A risk setting changed.
    130 "configured" Configured {
        /// Which control's.
        control: Control,
        /// Whose.
        who: Members,
        /// Where.
        class: Classes,
    }
    /// A count of the Risk Protection Monitor reached its warning level, or exceeded its rate.
    131 "rpm" RpmNotice {
        /// The firm or group.
        group: GroupId,
        /// The metric.
        metric: Name,
        /// The count now.
        count: u32,
        /// The most that is allowed.
        rate: u32,
        /// What happens beyond that.
        response: Response,
        /// Which it is.
        reason: Reason,
    }
    /// A protection engaged, or a member's interest is to be cancelled. The cancels follow.
    132 "engaged" Engaged {
        /// Whose.
        who: Members,
        /// Where.
        class: Classes,
        /// Which protection.
        reason: Reason,
    }
    /// A protection was lifted.
    133 "released" Released {
        /// Whose.
        who: Members,
        /// Where.
        class: Classes,
        /// Which protection.
        reason: Reason,
    }
    /// Single Side Protection blocked one side of a series or a strategy, or was reset there.
    134 "single-side" SingleSideChanged {
        /// The market maker, the instrument and the side.
        quote: QuoteId,
        /// Whether it is blocked.
        on: bool,
    }
    /// A port connected or disconnected.
    135 "connection" ConnectionChanged {
        /// The port.
        port: PortId,
        /// Whether it is connected.
        on: bool,
    }
    /// A series became non-tradable, or tradable again.
    136 "tradable" TradableChanged {
        /// The series.
        series: SeriesId,
        /// Whether it is tradable.
        on: bool,
    }
    /// A strategy was listed.
    137 "strategy" StrategyListed {
        /// The strategy.
        strategy: StrategyId,
    }
    /// One side of a Strategy Book's top, or its condition, differs from what it was before the command.
    138 "strategy-top" StrategyTop {
        /// The strategy.
        strategy: StrategyId,
        /// Bid or offer.
        side: Side,
        /// The best displayed.
        best: Best,
        /// Whether it trades freely. With nothing on its book and no auction, this is always `regular`.
        condition: Condition,
    }
    /// A strategy traded. The [`Trade`]s of its option legs follow, leg by leg, and then any [`StockLeg`].
    139 "strategy-trade" StrategyTrade {
        /// Its id, from the same count as those of its legs.
        id: TradeId,
        /// What traded.
        strategy: StrategyId,
        /// How many strategies.
        quantity: Contracts,
        /// At what net price.
        price: Price,
        /// The buyer, unless that is the simple market.
        buy: Option<Interest>,
        /// The seller, likewise.
        sell: Option<Interest>,
        /// The side that took liquidity, or that was auctioned. Where resting interest met, neither.
        aggressor: Option<Side>,
        /// Where it came about.
        mechanism: Mechanism,
        /// Why the other side was given this share.
        reason: Reason,
    }
    /// The stock leg of a [`StrategyTrade`] was sent to the broker, or executed there, or not.
    140 "stock" StockLeg {
        /// The strategy's trade.
        trade: TradeId,
        /// The class whose underlying it is.
        class: ClassId,
        /// How many.
        shares: u32,
        /// Each, to the nearest $0.0001.
        price: Price,
        /// For all, exactly.
        value: Money,
        /// Who buys the stock.
        buy: Interest,
        /// Who sells it.
        sell: Interest,
        /// Which of the three.
        reason: Reason,
    }
    /// A [`Trade`] no longer stands. Its orders are not restored.
    141 "nullified" Nullified {
        /// The trade.
        trade: TradeRef,
        /// What traded.
        series: SeriesId,
        /// How many.
        quantity: Contracts,
        /// The price at which it stood.
        price: Price,
        /// The buyer, unless the trade was restated.
        buy: Option<Interest>,
        /// The seller, likewise.
        sell: Option<Interest>,
        /// Why.
        reason: Reason,
    }
    /// An auction began: its Request for Responses.
    142 "auction" AuctionStarted {
        /// Counts the day's auctions, from 1.
        id: u32,
        /// What is auctioned.
        instrument: Instrument,
        /// Which kind.
        mechanism: Mechanism,
        /// The order that started it.
        order: OrderId,
        /// That order's side.
        side: Side,
        /// The initiating price.
        price: Price,
        /// The size of an Agency Order, or else what could trade on the Strategy Book at that price.
        matched: u64,
        /// What that side would have left. It is negative if the other side has more.
        imbalance: i64,
        /// Why.
        reason: Reason,
    }
    /// An auction ended. Its trades follow, and then the cancels of what it leaves.
    143 "auction-ended" AuctionEnded {
        /// The auction.
        id: u32,
        /// What was auctioned.
        instrument: Instrument,
        /// Which kind.
        mechanism: Mechanism,
        /// Why.
        reason: Reason,
    }
    /// The derived order on one side of a series was made or removed. It trades under the name of its complex order.
    144 "derived" DerivedChanged {
        /// The complex order.
        order: OrderId,
        /// The series.
        series: SeriesId,
        /// Bid or offer.
        side: Side,
        /// How many. Zero removes it.
        quantity: Contracts,
        /// Where it trades.
        book: Price,
        /// Where it is displayed.
        display: Price,
        /// Why.
        reason: Reason,
    }
    /// The trading day before this one was named.
    145 "follows" DayFollows {
        /// That day.
        day: Date,
        /// Its final digest.
        digest: [u8; 16],
    }
    /// By the schedule, orders and quotes are accepted from now on.
    146 "pre-open" PreOpenStarted {
        /// The trade date.
        date: Date,
    }
    /// Every class has closed, and the journal is to be sealed.
    147 "day-ended" DayEnded {
        /// The next trading day.
        next: Date,
    }
    /// A standing fact was taken in. The command has it.
    148 "recorded" Recorded {
        /// What kind.
        topic: Topic,
    }
    /// An index took a value.
    149 "index" IndexValued {
        /// The class whose underlying it is.
        class: ClassId,
        /// The value.
        value: Price,
        /// Which expiring series it settles, if any.
        settlement: Option<Settlement>,
    }
    /// A settlement auction gave a series its Settlement Reference Price.
    150 "settlement-price" SettlementPriced {
        /// The series.
        series: SeriesId,
        /// Its opening trade's price, or else the middle of its market. Without either it has none.
        price: Option<Price>,
    }
    /// A trade that this journal lacks was brought in. The command has its record.
    151 "trade-restated" TradeRestated {
        /// The trade.
        trade: TradeRef,
    }
    /// A party asked for a review, or appealed.
    152 "filed" ReviewFiled {
        /// The trade.
        trade: TradeRef,
        /// Who.
        by: MemberId,
        /// What it claims, or that it is an appeal.
        reason: Reason,
    }
    /// An Official ruled, or the parties agreed. Any change to the trade follows.
    153 "ruled" Ruled {
        /// The trade that was named.
        trade: TradeRef,
        /// What becomes of it.
        verdict: Verdict,
        /// Why.
        reason: Reason,
    }
    /// A trade stands at another price.
    154 "adjusted" Adjusted {
        /// The trade.
        trade: TradeRef,
        /// What traded.
        series: SeriesId,
        /// How many.
        quantity: Contracts,
        /// The price at which it stood. If it was nullified it had none, and is now reinstated.
        was: Option<Price>,
        /// The price at which it stands.
        price: Price,
        /// Why.
        reason: Reason,
    }
    /// One part of one side of a trade clears otherwise. A split gives two of these: what is left, and the new part.
    155 "corrected" Corrected {
        /// The trade.
        trade: TradeRef,
        /// The side.
        side: Side,
        /// Which of its parts, from 1.
        part: u32,
        /// Its contracts.
        quantity: Contracts,
        /// Its clearing member.
        give_up: ClearingNumber,
        /// Its CMTA.
        cmta: ClearingNumber,
        /// Its account.
        account: Account,
        /// Open or close.
        position: Position,
    }
    /// A market maker has a class from a trading day on, or no longer has it.
    156 "assigned" Assigned {
        /// The market maker.
        member: MemberId,
        /// The class.
        class: ClassId,
        /// Whether it has it.
        on: bool,
        /// This journal's day, or the next as the calendar now stands.
        day: Date,
    }
}

// One cache line.
const _: () = assert!(size_of::<Event>() <= 64);
