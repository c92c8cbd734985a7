//! Everything that enters the exchange.

use borsh::{BorshDeserialize, BorshSerialize};
use rkyv::{Archive, Deserialize, Serialize};

use crate::daily::Daily;
use crate::fees::{ClassType, Fees};
use crate::post_trade::PostTrade;
use crate::risk::{Rate, Risk};
use crate::terms::keywords;
use crate::{
    Allocation, Asset, Best, Breaker, ClassId, Classes, Clearing, Contracts, Date, Instructions, Instrument, Leg,
    Limit, MarketCode, MemberId, Money, Name, OrderKey, Origin, Overlay, Pairing, PortId, Price, Right, Role, SeriesId,
    Setting, Settlement, Side, Style, Ticks, TimeInForce, TradeId, UnderlyingState, Venue,
};

/// One input to the engine. It is checked when it is applied, so any value of this type is safe to journal.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[repr(u8)] // A plain tag is quicker to match on than one hidden in a field.
pub enum Command {
    /// Carries the time and nothing else.
    Tick,
    /// Fixes the trade date.
    Day(Date),
    /// Changes settings: all of them, or none.
    Set(Set),
    /// Lists a class.
    Class(Box<Class>),
    /// Lists a series.
    Series(Box<Series>),
    /// Admits a member.
    Member(Box<Member>),
    /// Starts the Opening Process now.
    Open(Classes),
    /// An away market's quote.
    Away(Away),
    /// A new order.
    Order(Order),
    /// Cancels an order.
    Cancel(Cancel),
    /// Replaces an order.
    Replace(Replace),
    /// Standard quotes, single or in bulk.
    Quotes(Quotes),
    /// A manual halt.
    Halt(Classes),
    /// The end of a manual halt.
    Resume(Classes),
    /// The end of the day's trading.
    Close(Classes),
    /// An underlying's quote and state.
    Underlying(Underlying),
    /// A market-wide circuit breaker has tripped.
    Breaker(Breaker),
    /// A market maker's re-entry.
    Reset(Reset),
    /// Makes a series closing-only, or ends that.
    ClosingOnly(ClosingOnly),
    /// Declares self-help against an away market, or ends it.
    SelfHelp(SelfHelp),
    /// An away market's answer to a routed order.
    RouteReport(RouteReport),
    /// A risk setting, or an action of a risk control.
    Risk(Box<Risk>),
    /// What a port has sent, or is to be sent. To the engine it is a tick.
    Message(Message),
    /// Names the operator who sent the next command. To the engine it is a tick.
    Operator(Name),
    /// Lists a strategy, unless it is listed, and may name it.
    Strategy(Box<NewStrategy>),
    /// A PRIME, Solicitation or crossing order.
    Paired(Box<Paired>),
    /// The broker's answer about a stock leg.
    StockReport(StockReport),
    /// A GTC order from an earlier day.
    Restated(Box<Restated>),
    /// A command about the trading day, its listings or its clearing members.
    Daily(Box<Daily>),
    /// A change to the Fee Schedule.
    Fees(Box<Fees>),
    /// A command about a trade that has been made.
    PostTrade(Box<PostTrade>),
}

/// New values for settings.
#[derive(Clone, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct Set {
    /// A value for one class stands, whatever is later set for all.
    pub classes: Classes,
    /// The settings and their values.
    pub values: Vec<SettingValue>,
}

/// A setting with a value for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize, BorshSerialize, BorshDeserialize)]
pub struct SettingValue {
    /// Which setting.
    pub setting: Setting,
    /// In the setting's unit.
    pub value: u64,
}

/// The options on one underlying.
#[derive(Clone, Debug, PartialEq, Eq, Archive, Serialize, Deserialize, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub struct Class {
    /// The underlying's symbol.
    pub name: Name,
    /// Its price increments.
    pub ticks: Ticks,
    /// How its trades are shared.
    pub allocation: Allocation,
    /// When its options can be exercised.
    pub style: Style,
    /// Whether complex orders give rise to derived orders.
    pub derived: bool,
    /// Its Primary Lead Market Maker, who may be admitted later.
    pub plmm: Option<Name>,
    /// Its overlays, where they are not the usual ones for its allocation.
    pub overlays: Option<Vec<Overlay>>,
    /// What its underlying is.
    pub asset: Asset,
    /// Whether it trades for 15 minutes longer, as a fund's or an index's options may (Exhibit E, G).
    pub closes_late: bool,
    /// Its underlying's name in full, if it is known.
    pub title: Option<Name<64>>,
}

impl Class {
    /// A class with every default: penny increments, pro-rata, American.
    pub const fn new(name: Name) -> Self {
        Self {
            name,
            ticks: Ticks::Penny,
            allocation: Allocation::ProRata,
            style: Style::American,
            derived: false,
            plmm: None,
            overlays: None,
            asset: Asset::Equity,
            closes_late: false,
            title: None,
        }
    }

    /// How its options are exercised, unless it says otherwise.
    pub const fn usual_style(&self) -> Style {
        if matches!(self.asset, Asset::Index) { Style::European } else { Style::American }
    }

    /// What fees take it for.
    pub const fn class_type(&self) -> ClassType {
        match (self.asset, self.ticks) {
            (Asset::Index, _) => ClassType::Index,
            (_, Ticks::Nickel) => ClassType::NonPenny,
            _ => ClassType::Penny,
        }
    }

    /// Whether `overlay` is in effect.
    pub fn has_overlay(&self, overlay: Overlay) -> bool {
        match &self.overlays {
            Some(overlays) => overlays.contains(&overlay),
            None => self.allocation == Allocation::ProRata && overlay != Overlay::Turner,
        }
    }
}

/// One option contract.
#[derive(Clone, Debug, PartialEq, Eq, Archive, Serialize, Deserialize, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub struct Series {
    /// What scripts call it.
    pub name: Name,
    /// Its class.
    pub class: ClassId,
    /// Its last day.
    pub expiry: Date,
    /// Call or put.
    pub right: Right,
    /// Its strike, in whole $0.001.
    pub strike: Price,
    /// The root of its OCC symbol, where that is not the class's name, as after an adjustment.
    pub root: Option<Name<6>>,
    /// The shares that one contract is for, or the dollars for each point of an index.
    pub multiplier: u32,
    /// Whether a corporate action has given it a deliverable that is not standard.
    pub is_adjusted: bool,
    /// Only an index option settles in the morning.
    pub settlement: Settlement,
    /// Whether it is an earlier day's, and is here only for trades that are restated. It has no OCC symbol to be found by.
    pub is_retired: bool,
}

impl Series {
    /// The usual multiplier.
    pub const STANDARD: u32 = 100;
    /// That of a mini option.
    pub const MINI: u32 = 10;

    /// A standard series, whose root is its class's name.
    pub const fn new(name: Name, class: ClassId, expiry: Date, right: Right, strike: Price) -> Self {
        let (multiplier, settlement) = (Self::STANDARD, Settlement::Pm);
        Self {
            name,
            class,
            expiry,
            right,
            strike,
            root: None,
            multiplier,
            is_adjusted: false,
            settlement,
            is_retired: false,
        }
    }
}

/// A complex strategy, as its sender gives it (Rule 518(a)(6)).
#[derive(Clone, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct NewStrategy {
    /// What scripts call these legs, with these signs.
    pub name: Option<Name>,
    /// In any order.
    pub legs: Vec<Leg>,
    /// The member whose order calls for it, unless the exchange lists it.
    pub by: Option<MemberId>,
}

/// One MPID.
#[derive(Clone, Debug, PartialEq, Eq, Archive, Serialize, Deserialize, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub struct Member {
    /// The MPID.
    pub name: Name,
    /// What it may do.
    pub role: Role,
    /// The firm that it belongs to, if it shares one.
    pub firm: Option<Name>,
    /// Managed Protection Override (Rule 532).
    pub mpo: bool,
    /// Single Side Protection.
    pub ssp: bool,
    /// Whether its orders are resubmitted when the exchange cancels them.
    pub resubmit: bool,
    /// Its Aggregate Risk Manager setting.
    pub arm: Rate,
    /// The classes that a market maker is appointed to, which may be listed later. `None` is every class.
    /// Assignments do not change it: ask [`Directory::is_appointed`](crate::Directory::is_appointed).
    pub classes: Option<Vec<Name>>,
}

impl Member {
    /// The most names in `classes`.
    pub const MAX_CLASSES: usize = 2_000;

    /// A member with every default.
    pub const fn new(name: Name, role: Role) -> Self {
        Self { name, role, firm: None, mpo: false, ssp: false, resubmit: false, arm: Rate::ARM, classes: None }
    }
}

/// Both sides of an away market's quote in a series. They may be crossed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct Away {
    /// The series quoted.
    pub series: SeriesId,
    /// The market quoting.
    pub market: MarketCode,
    /// Its bid.
    pub bid: Best,
    /// Its offer.
    pub ask: Best,
}

/// A new order or eQuote, simple or complex (Rules 516, 517(a)(2), 518).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub struct Order {
    /// Its owner and id.
    pub key: OrderKey,
    /// What it trades.
    pub instrument: Instrument,
    /// How many.
    pub quantity: Contracts,
    /// At what price.
    pub limit: Limit,
    /// Buy or sell.
    pub side: Side,
    /// Whose account it is for.
    pub origin: Origin,
    /// How long it lasts.
    pub tif: TimeInForce,
    /// A bit for each option leg that closes a position when others do not. The lowest is for the series listed first.
    pub closing_legs: u8,
    /// How it is to be handled.
    pub instructions: Instructions,
    /// Its price protection in MPVs, where that is not the default.
    pub protect: Option<u8>,
    /// The Lead Market Maker that it is directed to.
    pub directed: Option<MemberId>,
    /// The FIX port that it came through.
    pub port: Option<PortId>,
    /// The auction that a response is for. Zero is whichever is running.
    pub auction: u32,
    /// Where it clears.
    pub clearing: Clearing,
}

impl Order {
    /// A firm's day order.
    pub fn new(
        key: OrderKey,
        side: Side,
        quantity: Contracts,
        instrument: impl Into<Instrument>,
        limit: Limit,
    ) -> Self {
        let (origin, tif, instructions) = (Origin::Firm, TimeInForce::Day, Instructions::NONE);
        Self {
            key,
            instrument: instrument.into(),
            quantity,
            limit,
            side,
            origin,
            tif,
            instructions,
            protect: None,
            directed: None,
            port: None,
            auction: 0,
            clearing: Clearing::NONE,
            closing_legs: 0,
        }
    }

    /// Whether `closing_legs` marks this leg of its strategy.
    pub fn closes_leg(&self, strategy: &crate::Strategy, leg: SeriesId) -> bool {
        self.closing_legs >> strategy.options().filter(|&(other, _)| other < leg).count() & 1 == 1
    }
}

/// A GTC order as an earlier day left it. It has passed a new order's checks, and does not meet them again.
#[derive(Clone, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Restated {
    /// As it was last replaced, but with its open size.
    pub order: Order,
    /// The day on which it was first accepted.
    pub entered: Date,
    /// What it has traded. The total of a replace includes this.
    pub filled: Contracts,
    /// The sum of the prices of those contracts, as the order was sent.
    pub value: Money,
    /// The FIX message that brought it, if one did, since its reports repeat some of that.
    pub message: Vec<u8>,
}

impl Restated {
    /// An order that has not traded.
    pub const fn new(order: Order, entered: Date) -> Self {
        Self { order, entered, filled: Contracts::ZERO, value: Money(0), message: Vec::new() }
    }
}

/// An order that arrives with its other side (Rules 515(h), 515A).
#[derive(Clone, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Paired {
    /// What it asks for.
    pub pairing: Pairing,
    /// The Agency Order, or the first side of a cross. Its limit is the initiating price, or the price of the cross.
    pub agency: Order,
    /// From 1 to [`Paired::MAX_CONTRAS`], of the same MPID. Their sizes add up to the agency's.
    pub contras: Vec<Contra>,
    /// How far the contra side of a PRIME order matches better prices. Without it, the submission is single-price.
    pub auto_match: Option<Limit>,
    /// Whether that side takes only what others leave.
    pub has_last_priority: bool,
}

impl Paired {
    /// The most contra orders.
    pub const MAX_CONTRAS: usize = 16;

    /// A single-price submission, or a cross.
    pub const fn new(pairing: Pairing, agency: Order, contras: Vec<Contra>) -> Self {
        Self { pairing, agency, contras, auto_match: None, has_last_priority: false }
    }
}

/// One order on the contra side of a [`Paired`] order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct Contra {
    /// The member's id for it.
    pub id: Name,
    /// How many.
    pub quantity: Contracts,
    /// Whose account it is for.
    pub origin: Origin,
    /// Whether it closes a position.
    pub is_closing: bool,
    /// As an order's.
    pub closing_legs: u8,
    /// Where it clears.
    pub clearing: Clearing,
}

impl Contra {
    /// One that opens a position, and clears as its member does.
    pub const fn new(id: Name, quantity: Contracts, origin: Origin) -> Self {
        Self { id, quantity, origin, is_closing: false, closing_legs: 0, clearing: Clearing::NONE }
    }
}

/// What became of the stock leg of a stock-option trade (Rule 518.01).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct StockReport {
    /// The strategy's trade.
    pub trade: TradeId,
    /// Whether the broker executed it. If not, the option legs are nullified.
    pub is_filled: bool,
}

/// A request to cancel what remains of an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct Cancel {
    /// The order.
    pub key: OrderKey,
    /// Who asks.
    pub sender: MemberId,
}

/// A request to give an order a new id, size and price.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct Replace {
    /// The order.
    pub key: OrderKey,
    /// Who asks.
    pub sender: MemberId,
    /// Its id from now on.
    pub new_id: Name,
    /// Its new total, fills included.
    pub quantity: Contracts,
    /// Its new price.
    pub limit: Limit,
}

/// One market maker's standard quotes, applied in order (Rule 517(a)(1)).
#[derive(Clone, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct Quotes {
    /// The market maker.
    pub member: MemberId,
    /// From 1 to [`Quotes::MAX`].
    pub quotes: Vec<Quote>,
}

impl Quotes {
    /// The most quotes in one message.
    pub const MAX: usize = 50;
}

/// One side of a standard quote. It replaces the last one on that side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Quote {
    /// What is quoted.
    pub instrument: Instrument,
    /// Its price, which means nothing if its size is zero.
    pub price: Price,
    /// Zero pulls the quote.
    pub size: Contracts,
    /// Bid or offer.
    pub side: Side,
    /// Whether it takes no liquidity.
    pub post_only: bool,
}

impl Quote {
    /// A regular quote.
    pub fn new(side: Side, size: Contracts, instrument: impl Into<Instrument>, price: Price) -> Self {
        Self { instrument: instrument.into(), price, size, side, post_only: false }
    }
}

/// The NBBO and the state of a class's underlying.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct Underlying {
    /// The class.
    pub class: ClassId,
    /// What its market is doing.
    pub state: UnderlyingState,
    /// Its bid.
    pub bid: Best,
    /// Its offer.
    pub ask: Best,
}

/// A market maker's notice that it means to quote a class again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct Reset {
    /// The market maker.
    pub member: MemberId,
    /// Where.
    pub classes: Classes,
    /// Only in this market.
    pub venue: Option<Venue>,
}

/// Whether a series takes only closing orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct ClosingOnly {
    /// The series.
    pub series: SeriesId,
    /// Whether it does.
    pub on: bool,
}

/// Whether an away market's quotes are ignored, because it is not answering.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct SelfHelp {
    /// The market.
    pub market: MarketCode,
    /// Whether they are.
    pub on: bool,
}

/// What became of some of an order's contracts at an away market.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct RouteReport {
    /// The order.
    pub key: OrderKey,
    /// Where they were sent.
    pub market: MarketCode,
    /// How many.
    pub quantity: Contracts,
    /// The price at which they traded. Without one, they were cancelled.
    pub fill: Option<Price>,
}

keywords! {
    /// What a [`Message`] does to its port's numbering.
    #[non_exhaustive]
    Transit "in, out or reset" {
        /// It was taken from the member.
        In = 0 "in",
        /// It is sent to the member, under the next number if its protocol gives it one.
        Out = 1 "out",
        /// Both of a FIX port's numbers go back to 1, and then it is sent.
        Reset = 2 "reset",
    }
}

/// One step of a port's session. These and the engine's events decide all that the port is sent, and its numbers.
#[derive(Clone, Debug, PartialEq, Eq, Archive, Serialize, Deserialize)]
pub struct Message {
    /// The port.
    pub port: PortId,
    /// Which way it goes.
    pub transit: Transit,
    /// How many commands it became. They come next, with the same time.
    pub commands: u8,
    /// The last inbound number that has now been taken, or 0 if that is unchanged.
    pub number: u64,
    /// In the port's protocol. It never holds a credential.
    pub bytes: Vec<u8>,
}
