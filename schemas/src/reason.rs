//! Why the exchange did what it did.

use crate::terms::keywords;

macro_rules! reasons {
    ($($(#[doc = $doc:literal])* $variant:ident = $code:literal $word:literal $rule:literal,)*) => {
        keywords! {
            /// The cause of a refusal, a cancel, a re-price, an allocation or a change of state.
            #[non_exhaustive]
            Reason "a reason" { $($(#[doc = $doc])* $variant = $code $word,)* }
        }

        impl Reason {
            /// What it means, for people.
            pub const fn meaning(self) -> &'static str {
                match self {
                    $(Self::$variant => concat!($($doc),*).trim_ascii(),)*
                }
            }

            /// The rule behind it, or `manual` where only the User's Manual gives it, or `system` for a check of Beryl's own.
            pub const fn rule(self) -> &'static str {
                match self {
                    $(Self::$variant => $rule,)*
                }
            }
        }
    };
}

reasons! {
    /// No such class is listed.
    UnknownClass = 0 "unknown-class" "system",
    /// No such series is listed.
    UnknownSeries = 1 "unknown-series" "system",
    /// No such member is admitted.
    UnknownMember = 2 "unknown-member" "system",
    /// The name, or the OCC symbol, is taken.
    DuplicateName = 3 "duplicate-name" "system",
    /// The trade date is already fixed.
    DayFixed = 4 "day-fixed" "system",
    /// The series expired before the trade date.
    Expired = 5 "expired" "system",
    /// A value is outside its permitted range.
    OutOfRange = 6 "out-of-range" "system",
    /// A table has reached its stated limit.
    Capacity = 7 "capacity" "system",
    /// The class may not have this set of overlays.
    OverlayConflict = 8 "overlay-conflict" "514(d)",
    /// A PLMM, or the target of a Directed Order, is a Lead Market Maker in the class.
    NotLmm = 9 "not-lmm" "514(d)",
    /// A bulk message holds no quote, or too many.
    BulkSize = 10 "bulk-size" "517(a)(1)",
    /// The size is zero, or above the limit.
    InvalidSize = 11 "invalid-size" "516",
    /// The price is not above zero, or is above the limit.
    InvalidPrice = 12 "invalid-price" "516",
    /// The price is not a multiple of the minimum price variation.
    OffIncrement = 13 "off-increment" "510",
    /// The member has used this order id today.
    DuplicateId = 14 "duplicate-id" "516",
    /// The member has no order with this id.
    UnknownOrder = 15 "unknown-order" "516",
    /// The order has been filled, cancelled or replaced.
    TooLate = 16 "too-late" "516",
    /// The order is another member's.
    NotOwner = 17 "not-owner" "516",
    /// An FOK, AOC or ISO order is a limit order.
    NeedsLimit = 18 "needs-limit" "516",
    /// A Post-Only order may not be a market, IOC, FOK, AOC, GTC or ISO order.
    PostOnlyConflict = 19 "post-only-conflict" "516(m)",
    /// An ISO trades at once, so it cannot be OPG or AOC.
    IsoConflict = 20 "iso-conflict" "516(f)",
    /// An eQuote is priced, is IOC, FOK, AOC or OPG, and takes no instruction but ISO.
    EquoteTerms = 21 "equote-terms" "517(a)(2)",
    /// Only an EEM directs an order, and only for a Priority Customer.
    DirectedOrigin = 22 "directed-origin" "514(d)",
    /// The price protection asked for is outside the permitted range.
    ProtectRange = 23 "protect-range" "515(c)(1)",
    /// The series takes only closing orders, and market makers' interest.
    ClosingOnly = 24 "closing-only" "516",
    /// Only market makers quote.
    NotMarketMaker = 25 "not-market-maker" "517",
    /// The market maker is not appointed to the class.
    NotAppointed = 26 "not-appointed" "602",
    /// The quote is smaller than the minimum.
    BelowMinimumSize = 27 "below-minimum-size" "604(b)(2)",
    /// The order can only trade at once, and its series is not open.
    NotOpen = 28 "not-open" "503",
    /// An OPG order is good only for the Opening Process.
    OpeningOnly = 29 "opening-only" "516",
    /// An AOC order is good only while an auction runs, or a timer of the Opening Process.
    AuctionOnly = 30 "auction-only" "516",
    /// The class has closed: nothing is accepted, and only GTC orders remain.
    MarketClosed = 31 "market-closed" "516",
    /// The member asked for it.
    Requested = 32 "requested" "516",
    /// A replace cut the total to no more than had traded.
    AlreadyFilled = 33 "already-filled" "516",
    /// A size cut at the same price keeps its time.
    PriorityKept = 34 "priority-kept" "514",
    /// Any other replace takes a new time.
    PriorityLost = 35 "priority-lost" "514",
    /// What remained of an IOC order.
    ImmediateOrCancel = 36 "immediate-or-cancel" "515(e)",
    /// An FOK order could not trade in full at one price.
    FillOrKill = 37 "fill-or-kill" "515(f)",
    /// What remained of an ISO.
    IntermarketSweep = 38 "intermarket-sweep" "515(g)",
    /// Nothing was left for a market order to trade with.
    NoLiquidity = 39 "no-liquidity" "516",
    /// Allocated by time.
    PriceTime = 40 "price-time" "514(c)",
    /// Allocated to the first at a better price.
    MarketTurner = 41 "market-turner" "514(d)",
    /// Allocated in the first tier, by time.
    PriorityCustomer = 42 "priority-customer" "514(e)",
    /// Allocated to the PLMM, as an order for five contracts or fewer.
    SmallOrder = 43 "small-order" "514(d)",
    /// The Primary Lead Market Maker's entitlement.
    PlmmEntitlement = 44 "plmm-entitlement" "514(d)",
    /// The Directed Lead Market Maker's entitlement.
    DirectedEntitlement = 45 "directed-entitlement" "514(d)",
    /// Allocated in the second tier, by size.
    PriorityQuote = 46 "priority-quote" "514(e)",
    /// Allocated in the third tier, by size.
    ProfessionalInterest = 47 "professional-interest" "514(e)",
    /// The order reached its price protection limit.
    PriceProtection = 48 "price-protection" "515(c)(1)",
    /// At a halt or the close, the order's price protection limit was short of its own.
    ProtectionAtHalt = 49 "protection-at-halt" "515.04",
    /// An order is priced by the Managed Interest Process.
    ManagedInterest = 50 "managed-interest" "515(c)(1)(ii)",
    /// A market maker's order or quote is priced against the ABBO.
    MakerManaged = 51 "maker-managed" "515(d)",
    /// Post-Only interest is priced one MPV from the other side, or there is no such price.
    PostOnlyPrice = 52 "post-only-price" "515(i)",
    /// Post-Only interest would lock or cross a managed order.
    LocksManaged = 53 "locks-managed" "515(c)(1)(ii)(C)",
    /// Post-Only interest would lock or cross a market maker's managed interest.
    LocksMakerManaged = 54 "locks-maker-managed" "515(d)(3)(ii)",
    /// Managed interest traded as the ABBO uncrossed.
    Uncrossing = 55 "uncrossing" "515.02",
    /// A market sell meets no bid: it becomes a limit order if the offer is $0.10 or less, or is refused.
    ZeroBid = 56 "zero-bid" "519(a)",
    /// A market order meets an NBBO that is $5.00 wide or more.
    WideMarket = 57 "wide-market" "519",
    /// The limit is too far through the NBBO.
    ThroughMarket = 58 "through-market" "519",
    /// The price is above the put's strike plus the Put Price Variance.
    MaxPut = 59 "max-put" "532(a)(1)",
    /// A put's, a spread's or parity's limit applies, and the member has chosen to have such orders cancelled.
    ProtectionOverride = 60 "protection-override" "532",
    /// An away market shows a better price, or more size at the same price.
    BetterAway = 61 "better-away" "529(b)",
    /// The away market did not fill these contracts.
    AwayCancelled = 62 "away-cancelled" "529",
    /// The away market did not answer in time.
    AwaySilent = 63 "away-silent" "529",
    /// No such contracts are out at that market.
    UnknownRoute = 64 "unknown-route" "529",
    /// The away fill is at a worse price than the route's.
    ThroughRoute = 65 "through-route" "529",
    /// An order cannot be replaced while part of it is away.
    BeingRouted = 66 "being-routed" "529",
    /// The operator opened or closed the class.
    Operator = 67 "operator" "503",
    /// The underlying's market is quoting.
    UnderlyingOpened = 68 "underlying-opened" "503(e)",
    /// The market makers' quotes do not yet allow an opening.
    AwaitingQuotes = 69 "awaiting-quotes" "503(e)",
    /// The ABBO is crossed.
    AwayCrossed = 70 "away-crossed" "503(f)(2)(x)",
    /// Market orders meet, and nothing gives them a price.
    NoOpeningPrice = 71 "no-opening-price" "503(f)(2)",
    /// At an opening without a trade, a non-routable order crossed the ABBO.
    CrossesAway = 72 "crosses-away" "503(f)(1)",
    /// Traded or routed by the Opening Process.
    Opening = 73 "opening" "503(f)(2)",
    /// A Route Timer has started.
    RouteTimer = 74 "route-timer" "503(f)(2)",
    /// An Imbalance Timer has started.
    ImbalanceTimer = 75 "imbalance-timer" "503(f)(2)(vii)",
    /// It was priced through the opening price, and not filled.
    ThroughOpening = 76 "through-opening" "503(f)(2)(vii)",
    /// With a zero bid, a market sell becomes a limit order at the lowest increment.
    OpeningZeroBid = 77 "opening-zero-bid" "503(f)(2)(vii)",
    /// The operator halted the class.
    ManualHalt = 78 "manual-halt" "504",
    /// The underlying is halted or paused.
    UnderlyingHalted = 79 "underlying-halted" "504(c)",
    /// A market-wide circuit breaker has tripped.
    CircuitBreaker = 80 "circuit-breaker" "504",
    /// The halt is over.
    HaltEnded = 81 "halt-ended" "504",
    /// The operator has not halted the class.
    NotHalted = 82 "not-halted" "504",
    /// The market maker has not re-entered the class since its halt.
    AwaitingReset = 83 "awaiting-reset" "504",
    /// The underlying is in a Limit State or a Straddle State.
    LimitState = 84 "limit-state" "530",
    /// No such firm or group is known.
    UnknownGroup = 85 "unknown-group" "system",
    /// This is for a firm, and not for a group.
    NotAFirm = 86 "not-a-firm" "system",
    /// No such port is known.
    UnknownPort = 87 "unknown-port" "system",
    /// The order is larger than its firm's maximum.
    OrderSize = 88 "order-size" "519(b)",
    /// The firm has its maximum of open orders.
    OpenOrders = 89 "open-orders" "519(c)",
    /// The order would take the firm beyond its maximum of open contracts.
    OpenContracts = 90 "open-contracts" "519(d)",
    /// A count has reached the percentage at which it warns.
    RpmWarning = 91 "rpm-warning" "519A",
    /// The Allowable Order Rate has been exceeded.
    RpmOrders = 92 "rpm-orders" "519A(a)",
    /// The Allowable Contract Execution Rate has been exceeded.
    RpmContracts = 93 "rpm-contracts" "519A(a)",
    /// The group has no metric of this name.
    UnknownMetric = 94 "unknown-metric" "519A",
    /// A clearing firm's group only warns, unless one member controls its orders.
    WarnOnly = 95 "warn-only" "519A.02",
    /// Only its owner may have a group reset.
    NotGroupOwner = 96 "not-group-owner" "519A.02",
    /// The protection that is to be reset is not engaged.
    NotEngaged = 97 "not-engaged" "system",
    /// The Aggregate Risk Manager has engaged.
    Arm = 98 "arm" "612",
    /// ARM² Class Protection has engaged.
    Arm2Class = 99 "arm2-class" "612.02",
    /// ARM² Firm Protection has engaged.
    Arm2Firm = 100 "arm2-firm" "612.02",
    /// Single Side Protection has engaged.
    SingleSide = 101 "single-side" "612.03",
    /// The same market maker's new interest locks or crosses it.
    SelfTrade = 102 "self-trade" "manual",
    /// The member asked for a mass cancel or a purge.
    MassCancel = 103 "mass-cancel" "519C(a)",
    /// The member asked for a cancel and block.
    Blocked = 104 "blocked" "519C(b)",
    /// A market maker's hybrid purge is for one class.
    HybridWildcard = 105 "hybrid-wildcard" "519C",
    /// A port has disconnected.
    Disconnected = 106 "disconnected" "519C(c)",
    /// A port has lost its heartbeat.
    HeartbeatLost = 107 "heartbeat-lost" "519C(c)",
    /// The port is not connected, or is not a FIX port of the order's member.
    NotConnected = 108 "not-connected" "519C(c)",
    /// The port is connected.
    AlreadyConnected = 109 "already-connected" "519C(c)",
    /// The port disconnected too recently.
    ReconnectWait = 110 "reconnect-wait" "519C(c)(2)",
    /// The series is non-tradable.
    NotTradable = 111 "not-tradable" "519C",
    /// The operator has stopped the firm.
    KillSwitch = 112 "kill-switch" "519C",
    /// No such strategy is listed.
    UnknownStrategy = 113 "unknown-strategy" "system",
    /// A strategy has two to eight different legs on one underlying, and does not mix mini options with others.
    StrategyLegs = 114 "strategy-legs" "518(a)(5)",
    /// The options' ratios are from 1:3 to 3:1, and in their lowest terms.
    StrategyRatio = 115 "strategy-ratio" "518(a)(5)",
    /// The stock is opposite the options, which are for at most eight times its shares.
    StockRatio = 116 "stock-ratio" "518(a)(5)",
    /// The day, or the member, has its most strategies.
    StrategyLimit = 117 "strategy-limit" "518(a)(6)",
    /// A complex order cannot have these terms, or only a complex order can.
    ComplexTerms = 118 "complex-terms" "518(b)",
    /// The class does not take this kind of complex interest, or not from this origin.
    NotEligible = 119 "not-eligible" "518(c)",
    /// Allocated to a Priority Customer's complex order, by time.
    ComplexCustomer = 120 "complex-customer" "518(c)(3)(ii)",
    /// Allocated to Market Maker Priority Interest for Complex, by size.
    ComplexPriority = 121 "complex-priority" "518(c)(3)(ii)",
    /// Allocated to other market makers' complex interest, by size.
    ComplexMaker = 122 "complex-maker" "518(c)(3)(ii)",
    /// Allocated to other complex interest, by size.
    ComplexProfessional = 123 "complex-professional" "518(c)(3)(ii)",
    /// Traded with the simple market, leg by leg.
    Legging = 124 "legging" "518(c)(2)(iii)",
    /// A complex order is priced against the icEBBO, and a complex standard quote that would be is cancelled.
    ComplexManaged = 125 "complex-managed" "518(c)(4)",
    /// No permitted prices of the legs add up to the net price.
    NoLegPrices = 126 "no-leg-prices" "518(c)(1)",
    /// A derived order was made, or traded.
    Derived = 127 "derived" "518(a)(9)",
    /// A derived order no longer meets its conditions.
    DerivedRemoved = 128 "derived-removed" "518(a)(9)(vi)",
    /// An order meets the Initial Improvement Percentage.
    Iip = 129 "iip" "518.03(a)",
    /// An order meets the Upon Receipt Improvement Percentage.
    Urip = 130 "urip" "518.03(b)",
    /// An order meets the Reevaluation Improvement Percentage.
    Rip = 131 "rip" "518.03(c)",
    /// An order has exhausted the dcEBBO, and would trade beyond it.
    DcebboExhausted = 132 "dcebbo-exhausted" "518(d)(6)",
    /// The Response Time Interval has ended.
    ResponseInterval = 133 "response-interval" "518(d)(5)",
    /// The order is for an auction on its arrival alone.
    AoaOnly = 134 "aoa-only" "518(b)",
    /// The order has reached its MPC Price.
    Mpc = 135 "mpc" "532(b)(6)",
    /// The order has reached its Strategy Price Protection.
    Mspp = 136 "mspp" "532(b)(5)",
    /// The price is beyond a Butterfly Spread's limits.
    ButterflyVariance = 137 "butterfly-variance" "532(b)(2)",
    /// The price is below a Calendar Spread's limit.
    CalendarVariance = 138 "calendar-variance" "532(b)(3)",
    /// The price is beyond a Vertical Spread's limits.
    VerticalVariance = 139 "vertical-variance" "532(b)(4)",
    /// The price is below the parity protected price of a Buy-Write or a Married-Put.
    Parity = 140 "parity" "518.01(g)",
    /// The order has reached the ixABBO.
    Ixabbo = 141 "ixabbo" "532(b)(7)",
    /// The limit is too far through the cNBBO.
    Cmom = 142 "cmom" "518.06",
    /// A leg's market is wide, or the stock has none.
    WideLeg = 143 "wide-leg" "518.05(a)(1)",
    /// A leg is in a PRIME or Solicitation Auction.
    Smat = 144 "smat" "518.05(a)(2)",
    /// The stock leg has been sent to the broker.
    StockSent = 145 "stock-sent" "518.01",
    /// The broker has executed the stock leg.
    StockFilled = 146 "stock-filled" "518.01",
    /// The broker could not execute the stock leg.
    StockFailed = 147 "stock-failed" "518.01",
    /// No such trade waits for its stock leg.
    UnknownTrade = 148 "unknown-trade" "518.01",
    /// The sides of a paired order differ in size, or have terms or origins that its kind does not permit.
    PairedTerms = 149 "paired-terms" "515A",
    /// The order is too small for a PRIME Auction, or the class has none.
    PairedSize = 150 "paired-size" "515A(a)(1)(i)",
    /// The initiating price is outside the market, or does not improve on what it must.
    StopPrice = 151 "stop-price" "515A(a)(1)(ii)",
    /// The order is for fewer than 50 contracts, and the NBBO is $0.01 wide.
    PennyWide = 152 "penny-wide" "515A(a)(1)(iii)",
    /// Post-Only interest and an auction do not go together.
    PostOnlyAuction = 153 "post-only-auction" "515A(a)(1)(iv)",
    /// An auction is running in the instrument, or in a strategy that it is a leg of.
    AuctionRunning = 154 "auction-running" "515A(a)(2)",
    /// Managed interest rests in the series, or in a leg.
    MeetsManaged = 155 "meets-managed" "515A.06",
    /// The NBBO is locked or crossed.
    LockedMarket = 156 "locked-market" "515A.09",
    /// An Agency Order has been stopped. Neither side of it can be cancelled or replaced.
    Stopped = 157 "stopped" "515A(a)(2)(i)",
    /// A response is opposite the Agency Order, at the initiating price or better.
    ResponsePrice = 158 "response-price" "515A(a)(2)(i)",
    /// The response period has ended.
    ResponsePeriod = 159 "response-period" "515A(a)(2)(ii)(A)",
    /// Marketable interest arrived on the Agency Order's side.
    UnrelatedSameSide = 160 "unrelated-same-side" "515A(a)(2)(ii)(B)",
    /// Marketable interest arrived opposite the Agency Order.
    UnrelatedMarketable = 161 "unrelated-marketable" "515A(a)(2)(ii)(C)",
    /// Interest arrived that improves on a response.
    UnrelatedImproves = 162 "unrelated-improves" "515A(a)(2)(ii)(D)",
    /// A response has reached the market on the Agency Order's side.
    ResponseMarketable = 163 "response-marketable" "515A(a)(2)(ii)(E)",
    /// Marketable interest arrived in a leg, or the icEBBO has reached the initiating price.
    LegMarket = 164 "leg-market" "515A.12(d)",
    /// What remained of a response or a contra side, when its auction ended.
    AuctionEnded = 165 "auction-ended" "516",
    /// An Agency Order traded with managed interest, before its auction.
    PrimeManaged = 166 "prime-managed" "515A.06",
    /// Allocated in an auction to a Priority Customer, by time.
    PrimeCustomer = 167 "prime-customer" "515A(a)(2)(iii)(B)",
    /// Allocated in an auction to a market maker with a priority quote, by size.
    PrimeQuote = 168 "prime-quote" "515A(a)(2)(iii)(C)",
    /// Allocated in an auction to other interest, by size.
    PrimeProfessional = 169 "prime-professional" "515A(a)(2)(iii)(D)",
    /// Allocated to the unrelated interest that ended the auction, at a midpoint.
    PrimeMidpoint = 170 "prime-midpoint" "515A(a)(2)(iii)(F)",
    /// Allocated to the Initiating Member, at its single price.
    PrimeInitiator = 171 "prime-initiator" "515A(a)(2)(iii)(H)",
    /// Allocated to the Initiating Member, by auto-match.
    PrimeAutoMatch = 172 "prime-auto-match" "515A(a)(2)(iii)(I)",
    /// What remained of a response traded with a Priority Customer on the book.
    PrimeBooked = 173 "prime-booked" "515A(a)(2)(iii)(K)",
    /// What remained of a response traded with the interest that ended the auction.
    PrimeBalance = 174 "prime-balance" "515A(a)(2)(iii)(M)",
    /// The Agency Order traded with the solicited order.
    Solicited = 175 "solicited" "515A(b)(2)(iii)",
    /// The Agency Order may not trade with the solicited order.
    NotSolicited = 176 "not-solicited" "515A(b)(2)(iii)",
    /// A Customer Cross.
    CustomerCross = 177 "customer-cross" "515(h)(1)",
    /// A Qualified Contingent Cross.
    Qcc = 178 "qcc" "515(h)(2)",
    /// A cC2C order.
    ComplexCustomerCross = 179 "complex-customer-cross" "515(h)(3)",
    /// A cQCC order.
    ComplexQcc = 180 "complex-qcc" "515(h)(4)",
    /// The cross is outside the market, or at a Priority Customer's price.
    CrossPrice = 181 "cross-price" "515(h)",
    /// A QCC is for at least 1,000 contracts, or 10,000 mini contracts, of each option.
    QccSize = 182 "qcc-size" "516(j)",
    /// The order is too small for a Solicitation Auction, or the class has none.
    SolicitationSize = 183 "solicitation-size" "515A(b)(1)(i)",
    /// The initiating price is not a penny inside both the icEBBO and the Strategy Book.
    CprimePrice = 184 "cprime-price" "515A.12(a)",
    /// A cross is not accepted while its series or strategy is in an auction.
    CrossInAuction = 185 "cross-in-auction" "515(h)",
    /// The schedule opened or closed the class.
    Schedule = 186 "schedule" "501",
    /// The day's pre-open has not begun.
    BeforeHours = 187 "before-hours" "501",
    /// The day has ended.
    DayEnded = 188 "day-ended" "system",
    /// The series has had its last trading day.
    SeriesExpired = 189 "series-expired" "516",
    /// The series is adjusted from the next trading day.
    CorporateAction = 190 "corporate-action" "system",
    /// This comes before the class's first opening.
    AlreadyOpened = 191 "already-opened" "system",
    /// Only a GTC order is restated, and only with such terms as can rest.
    NotRestatable = 192 "not-restatable" "system",
    /// This is only for a class whose underlying is an index, or is not for such a class.
    WrongAsset = 193 "wrong-asset" "1809",
    /// An SAO order is good only for a settlement auction.
    SettlementOnly = 194 "settlement-only" "manual",
    /// No such trade is known.
    NoSuchTrade = 195 "no-such-trade" "system",
    /// The member's firm is not that party to the trade.
    NotParty = 196 "not-party" "521",
    /// The trade has been nullified.
    AlreadyNullified = 197 "already-nullified" "521",
    /// An adjustment is of one series' trade, to a new price. No other verdict has a price.
    VerdictTerms = 198 "verdict-terms" "521",
    /// The time for this is over, or has not begun.
    OutOfTime = 199 "out-of-time" "521",
    /// No ruling on the trade can be appealed, or no appeal waits for its decision.
    NoAppeal = 200 "no-appeal" "521(l)",
    /// An Obvious Error.
    ObviousError = 201 "obvious-error" "521(c)",
    /// A Catastrophic Error.
    CatastrophicError = 202 "catastrophic-error" "521(d)",
    /// A Significant Market Event.
    MarketEvent = 203 "market-event" "521(e)",
    /// The trade was made during a halt.
    TradedInHalt = 204 "traded-in-halt" "521(f)",
    /// The trade came of an erroneous print or quote in the underlying.
    ErroneousUnderlying = 205 "erroneous-underlying" "521(g)",
    /// The exchange's systems were disrupted, or malfunctioned.
    Malfunction = 206 "malfunction" "521(k)",
    /// A ruling was appealed.
    Appeal = 207 "appeal" "521(l)",
    /// Both parties agreed.
    MutualAgreement = 208 "mutual-agreement" "521",
    /// The side has no such part, a split leaves nothing on one hand, or the correction changes nothing.
    CorrectionTerms = 209 "correction-terms" "manual",
    /// A member corrects its clearing from 09:30 until the day ends.
    CorrectionHours = 210 "correction-hours" "manual",
    /// A trade that a site failover set aside can only be nullified.
    SetAside = 211 "set-aside" "521(k)",
    /// A market maker assigns itself a class before 18:00, and before the day ends.
    AssignmentHours = 212 "assignment-hours" "manual",
    /// A class's PLMM does not assign itself that class, or give it up.
    PlmmAssignment = 213 "plmm-assignment" "manual",
    /// The appointments of a day that has begun do not change.
    DayBegun = 214 "day-begun" "manual",
}
