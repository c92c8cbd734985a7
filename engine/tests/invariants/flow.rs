//! A seeded day in a few series, with every feature on and prices so close together that all of them meet.

use beryl_schemas::command::*;
use beryl_schemas::risk::{Measure, Protocol, Rate, Response};
use beryl_schemas::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::ledger::Ledger;

/// Each series' class, its right, and the price in cents that its interest gathers round.
const SERIES: [(u32, Right, i32); 6] = [
    (0, Right::Call, 300),
    (0, Right::Put, 108),
    (0, Right::Call, 3),
    (1, Right::Call, 100),
    (2, Right::Call, 300),
    (3, Right::Call, 9_999_996),
];
pub(crate) const STRIKE: Price = Price::cents(100);
const ROLES: [Role; 7] = [Role::Lmm, Role::Lmm, Role::Rmm, Role::Rmm, Role::Eem, Role::Eem, Role::Eem];
const MAKERS: u16 = 4;
/// Each member's firm. The group that follows them has members 2, 4 and 6.
const FIRMS: [u32; 7] = [0, 0, 1, 2, 3, 3, 4];
const GROUP: GroupId = GroupId(5);
/// Each port's firm and protocol. The first is a port group of its own, for member 0.
const PORTS: [(u32, Protocol); 4] = [(0, Protocol::Mei), (0, Protocol::Mei), (3, Protocol::Fix), (3, Protocol::Fix)];

pub(crate) struct Flow {
    random: ChaCha8Rng,
    /// Most of a day's commands are for one series.
    favourite: usize,
    ticks: Vec<Ticks>,
    ids: u32,
    /// Tight risk controls leave little to trade, so only every other day has them.
    is_guarded: bool,
}

fn name<const N: usize>(text: impl ToString) -> Name<N> {
    text.to_string().parse().unwrap()
}

impl Flow {
    pub(crate) fn new(seed: u64) -> Self {
        let ticks = vec![Ticks::Penny, Ticks::PennyAll, Ticks::Nickel, Ticks::PennyAll];
        Self {
            random: ChaCha8Rng::seed_from_u64(seed),
            favourite: seed as usize % SERIES.len(),
            ticks,
            ids: 0,
            is_guarded: seed / SERIES.len() as u64 % 2 == 1,
        }
    }

    pub(crate) fn setup(&mut self) -> Vec<Command> {
        let classes = self.ticks.iter().enumerate().map(|(id, &ticks)| {
            let mut class = Class::new(name(id));
            (class.ticks, class.plmm) = (ticks, Some(name(0)));
            class.allocation = if id == 1 { Allocation::PriceTime } else { Allocation::ProRata };
            class.overlays = (id == 2).then(|| vec![Overlay::Turner]);
            Command::Class(Box::new(class))
        });
        let series = SERIES.iter().zip(0..).map(|(&(class, right, _), id)| {
            Command::Series(Box::new(Series::new(name(id), ClassId(class), Date(Date::DEFAULT.0 + id), right, STRIKE)))
        });
        let members = ROLES.iter().enumerate().map(|(id, &role)| {
            let mut member = Member::new(name(id), role);
            (member.resubmit, member.mpo) = (id % 3 == 1, id % 3 == 2);
            member.classes = (id == 3).then(|| vec![name(0), name(2)]);
            (member.firm, member.ssp) = (Some(name(format!("F{}", FIRMS[id]))), self.is_guarded && id == 2);
            member.arm = Rate {
                count: if self.is_guarded { [50, 100, 105, 200][id % 4] } else { 65_535 },
                period_ns: 1_000_000_000 + id as u64 * 500_000_000,
            };
            Command::Member(Box::new(member))
        });
        let mut commands = Vec::from_iter(classes.chain(series).chain(members));
        let values = [
            (Setting::MinQuoteSize, 2),
            (Setting::HaltNotice, self.pick(&[0, 500_000_000])),
            (Setting::ReopeningDelay, 300_000_000),
            (Setting::OpeningFallback, 3_000_000_000),
            (Setting::ImbalanceRepeats, self.pick(&[0, 1, 3])),
            (Setting::PriorityWidth, self.pick(&[500, 50_000])),
            (Setting::OpeningWidth, self.pick(&[500, 50_000])),
            (Setting::Eqr, self.pick(&[0, 0x0019_0019_0019_0019])),
            (Setting::QualityRange, self.pick(&[0, 0x0064_0064_0064_0064])),
        ];
        let values = values.map(|(setting, value)| SettingValue { setting, value }).to_vec();
        commands.push(Command::Set(Set { classes: Classes::All, values }));
        commands.extend(PORTS.iter().enumerate().map(|(id, &(firm, protocol))| {
            let (group, members) = ((id == 0).then(|| name(0)), (id == 0).then(|| vec![MemberId(0)]));
            risk::Port { purges: None, name: name(id), firm: GroupId(firm), protocol, group, members }.into()
        }));
        let members = [2, 4, 6].map(MemberId).to_vec();
        commands.push(
            risk::Group { name: name("G"), owner: MemberId(4), members, is_clearing: false, is_controlled: false }
                .into(),
        );
        if self.is_guarded {
            commands.extend(self.risk_settings());
        }
        commands
    }

    fn risk_settings(&mut self) -> Vec<Command> {
        let mut commands = Vec::from_iter((0..4).map(|id| {
            let (group, measure) = (self.pick(&[GroupId(0), GroupId(3), GROUP]), self.pick(Measure::ALL));
            let count = self.random.random_range(3..12) * if measure == Measure::Orders { 1 } else { 5 };
            let rate = Rate { count, period_ns: self.pick(&[250, 1_000, 5_000]) * 1_000_000 };
            let (response, warn_at) = (self.pick(Response::ALL), self.pick(&[None, Some(33), Some(100)]));
            risk::Metric { group, name: name(id), measure, rate, response, warn_at }.into()
        }));
        let over_seconds = |count, seconds: u64| Some(Rate { count, period_ns: seconds * 1_000_000_000 });
        commands.extend([
            risk::Arm2 { member: Members::One(MemberId(0)), class: Classes::All, rate: over_seconds(3, 30) }.into(),
            risk::Arm2 {
                member: Members::Group(GroupId(0)),
                class: Classes::All,
                rate: over_seconds(self.pick(&[1, 2, 2]), 10),
            }
            .into(),
            risk::Roq { member: MemberId(1), switch: false }.into(),
        ]);
        commands
    }

    fn control(&mut self, series: SeriesId, class: Classes) -> Command {
        let (id, port) =
            (self.random.random_range(0..ROLES.len()), PortId(self.random.random_range(0..PORTS.len() as u16)));
        let (firm, maker, block) = (GroupId(FIRMS[id]), MemberId(id as u16 % MAKERS), self.one_in(4));
        let member = self.pick(&[Members::One(MemberId(id as u16)), Members::Group(firm)]);
        match self.random.random_range(0..40) {
            0..2 => {
                let (tif, port) = (
                    self.pick(&[None, Some(TimeInForce::Day), Some(TimeInForce::Gtc)]),
                    self.one_in(4).then_some(port),
                );
                risk::MassCancel { member, class, tif, port, block }.into()
            }
            2..4 => risk::Purge { venue: None, member, class, is_hybrid: self.one_in(2), block }.into(),
            4..9 => risk::Unblock { member }.into(),
            9..13 => risk::Kill { firm, switch: self.one_in(12) }.into(),
            13..17 => risk::Connect { port, cancels: self.one_in(2) }.into(),
            17..19 => risk::Disconnect { port, is_heartbeat_lost: self.one_in(2), is_failover: false }.into(),
            19..22 => risk::Tradable { series, switch: !self.one_in(5) }.into(),
            22..24 => {
                let [size, orders, contracts] = [20, 5, 60].map(|most| self.one_in(2).then_some(most));
                risk::OrderLimits { crossing: None, is_complex: false, firm, class, size, orders, contracts }.into()
            }
            24..32 => risk::ResetRpm {
                group: self.pick(&[GroupId(0), GroupId(3), GROUP]),
                by: self.pick(&[None, Some(MemberId(4))]),
            }
            .into(),
            32..36 => risk::ResetSsp {
                venue: None,
                member: maker,
                instrument: self.one_in(2).then_some(series).map(Into::into),
                side: self.pick(&[None, Some(Side::Buy)]),
            }
            .into(),
            _ => risk::ResetArm2 {
                member: self.pick(&[Members::One(MemberId(0)), Members::Group(GroupId(0))]),
                class: Classes::All,
            }
            .into(),
        }
    }

    pub(crate) fn pause_ns(&mut self) -> u64 {
        self.pick(&[0, 0, 0, 0, 1, 10, 50, 250, 1_000]) * 1_000_000
    }

    pub(crate) fn next(&mut self, ledger: &Ledger) -> Command {
        let series = if self.one_in(8) { self.random.random_range(0..SERIES.len()) } else { self.favourite };
        let (class, side) = (ClassId(SERIES[series].0), self.pick(Side::ALL));
        let classes = if self.one_in(4) { Classes::All } else { Classes::One(class) };
        let recent = ledger.recent_order(self.random.random_range(0..12));
        if self.is_guarded && self.one_in(5) {
            return self.control(SeriesId(series as u32), classes);
        }
        match (self.random.random_range(0..1_000), recent) {
            (0..200, _) => self.quotes(series),
            (200..400, _) => {
                let [bid, ask] = [Side::Buy, Side::Sell].map(|side| self.away_side(series, side));
                Command::Away(Away { series: SeriesId(series as u32), market: self.market(), bid, ask })
            }
            (400..460, Some(key)) => Command::Cancel(Cancel { key, sender: key.member }),
            (460..520, Some(key)) => {
                let (side, limit) = ledger.terms(key);
                let limit = if self.one_in(2) { limit } else { self.limit(series, side) };
                Command::Replace(Replace { key, sender: key.member, new_id: self.id(), quantity: self.size(), limit })
            }
            (520..580, _) if let Some(report) = self.report(ledger) => Command::RouteReport(report),
            (580..600, _) => Command::Open(classes),
            (600..606, _) => Command::Halt(classes),
            (606..640, _) => Command::Resume(classes),
            (640..700, _) => {
                Command::Reset(Reset { venue: None, member: MemberId(self.random.random_range(0..MAKERS)), classes })
            }
            (700..730, _) => {
                let state = if self.one_in(4) { self.pick(UnderlyingState::ALL) } else { UnderlyingState::Normal };
                Command::Underlying(Underlying { class, state, bid: Best::new(STRIKE, 100), ask: Best::NONE })
            }
            (730, _) => Command::Breaker(Breaker::One),
            (731..737, _) => Command::SelfHelp(SelfHelp { market: self.market(), on: self.one_in(3) }),
            (737..741, _) => Command::ClosingOnly(ClosingOnly { series: SeriesId(series as u32), on: self.one_in(4) }),
            _ => self.order(series, side),
        }
    }

    fn order(&mut self, series: usize, side: Side) -> Command {
        let member = MemberId(self.random.random_range(0..ROLES.len() as u16));
        let key = OrderKey { id: self.id(), member };
        let mut order = Order::new(key, side, self.size(), SeriesId(series as u32), self.limit(series, side));
        order.origin = if member.0 < MAKERS { Origin::MarketMaker } else { self.pick(Origin::ALL) };
        order.origin = if self.one_in(3) { Origin::Customer } else { order.origin };
        order.tif = if self.one_in(3) { self.pick(TimeInForce::ALL) } else { TimeInForce::Day };
        for &instruction in &Instruction::ALL[..Instruction::Aoa as usize] {
            if self.one_in(if instruction == Instruction::PostOnly { 5 } else { 12 }) {
                order.instructions = order.instructions.with(instruction);
            }
        }
        order.protect = self.one_in(4).then(|| self.pick(&[0, 1, 2, 20, 21]));
        order.directed = self
            .one_in(if order.origin == Origin::Customer { 3 } else { 30 })
            .then(|| MemberId(self.pick(&[0, 1, 1, 2])));
        order.port =
            (FIRMS[member.index()] == 3 && self.is_guarded && self.one_in(2)).then(|| PortId(self.pick(&[2, 3])));
        Command::Order(order)
    }

    fn quotes(&mut self, series: usize) -> Command {
        let sides = self.pick(&[&[Side::Buy][..], &[Side::Sell], Side::ALL, &[Side::Sell, Side::Buy, Side::Sell]]);
        let quotes = Vec::from_iter(sides.iter().map(|&side| {
            let size = if self.one_in(10) { Contracts::ZERO } else { self.size() };
            let mut quote = Quote::new(side, size, SeriesId(series as u32), self.price(series, side));
            quote.post_only = self.one_in(3);
            quote
        }));
        Command::Quotes(Quotes { member: MemberId(self.random.random_range(0..MAKERS)), quotes })
    }

    fn report(&mut self, ledger: &Ledger) -> Option<RouteReport> {
        let (key, market, open, price) = ledger.route(self.random.random_range(0..4))?;
        let quantity = Contracts(if self.one_in(2) { open } else { self.random.random_range(0..open + 2) });
        let fill = self.one_in(2).then(|| Price::from_units(price.units() + self.pick(&[0, 0, 0, -100, 100])));
        Some(RouteReport { key, market, quantity, fill })
    }

    /// Away markets quote in pennies, whatever the class's increments.
    fn away_side(&mut self, series: usize, side: Side) -> Best {
        let price = if self.one_in(4) { self.any_price(series, side) } else { self.price(series, side) };
        if self.one_in(5) { Best::NONE } else { Best::new(price, self.size().into()) }
    }

    fn limit(&mut self, series: usize, side: Side) -> Limit {
        if self.one_in(10) { Limit::Market } else { Limit::Price(self.price(series, side)) }
    }

    fn price(&mut self, series: usize, side: Side) -> Price {
        self.ticks[SERIES[series].0 as usize].snap(side, self.any_price(series, side))
    }

    /// Bids lean low and offers high, so that books build up.
    fn any_price(&mut self, series: usize, side: Side) -> Price {
        let (class, _, middle) = SERIES[series];
        let reach =
            if self.one_in(30) { self.pick(&[40, 900]) } else { self.pick(&[3, 6]) * if class == 2 { 4 } else { 1 } };
        let behind = self.random.random_range(-reach * 2 / 3..=reach);
        Price::cents((middle + if side == Side::Buy { -behind } else { behind }).clamp(1, 9_999_999))
    }

    fn size(&mut self) -> Contracts {
        Contracts(self.random.random_range(1..25))
    }

    fn market(&mut self) -> MarketCode {
        name(self.pick(&["X1", "X2"]))
    }

    fn id(&mut self) -> Name {
        self.ids += 1;
        name(self.ids)
    }

    fn one_in(&mut self, times: u32) -> bool {
        self.random.random_ratio(1, times)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }
}
