//! A seeded script in which strategies, auctions and crosses all meet each other, and the simple market.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

const SETUP: &str = "\
class XYZ ticks=penny-all derived=on plmm=MM0
series A XYZ 2027-08-20 call 1
series B XYZ 2027-08-20 call 2
series C XYZ 2027-08-20 call 3
series D XYZ 2027-09-17 call 2
series P XYZ 2027-08-20 put 2
member MM0 lmm arm=65535/100ms
member MM1 rmm arm=300/1s
member MM2 rmm arm=65535/100ms ssp=on
member EEM0 eem
member EEM1 eem mpo=on
member EEM2 eem
set min-quote-size=1 halt-notice=100ms reopening-delay=0ms imbalance-timer=100ms imbalance-repeats=0 valid-width=0.40 cmom=0.50
";

/// Each series, and the price in cents that its interest gathers round.
const SERIES: [(&str, i32); 5] = [("A", 110), ("B", 10), ("C", 4), ("D", 14), ("P", 8)];
const STOCK_CENTS: i32 = 200;

/// Each leg is a ratio and a position among the series, or the stock.
const STRATEGIES: [&[(i32, usize)]; 11] = [
    &[(1, 0), (-1, 1)],
    &[(1, 3), (-1, 1)],
    &[(1, 0), (-2, 1)],
    &[(1, 0), (-2, 1), (1, 2)],
    &[(1, 1), (1, 4)],
    &[(1, 0), (1, 1)],
    &[(2, 0), (-3, 1)],
    &[(1, 0), (-100, 5)],
    &[(1, 4), (100, 5)],
    &[(1, 1), (-37, 5)],
    &[(1, 3), (-1, 0), (2, 2), (-1, 4)],
];

struct Writer {
    random: ChaCha8Rng,
    /// Whether each strategy is listed, and traded, as its mirror image.
    is_mirrored: bool,
    /// Most of a day is in two strategies.
    favourites: [usize; 2],
    orders: Vec<(usize, Instrument, bool)>,
    /// The last to be auctioned, and whether by a buyer.
    auctioned: (Instrument, bool),
}

#[derive(Clone, Copy)]
enum Instrument {
    Series(usize),
    Strategy(usize),
}

pub(super) fn script(seed: u64, is_mirrored: bool) -> String {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let favourites = [seed as usize % STRATEGIES.len(), random.random_range(0..STRATEGIES.len())];
    let mut writer =
        Writer { random, is_mirrored, favourites, orders: Vec::new(), auctioned: (Instrument::Series(0), true) };
    let mut script = String::from(SETUP);
    for (id, legs) in STRATEGIES.iter().enumerate() {
        let name = |at: usize| SERIES.get(at).map_or("XYZ", |series| series.0);
        let mut legs = Vec::from_iter(
            legs.iter().map(|&(ratio, at)| format!("{:+}:{}", if is_mirrored { -ratio } else { ratio }, name(at))),
        );
        legs.rotate_left(usize::from(is_mirrored));
        script += &format!("strategy S{id} {}\n", legs.join(" "));
    }
    let (mpc, variance, rip) = (writer.pick(&[0, 2, 25]), writer.pick(&[4, 250]), writer.pick(&[40, 80]));
    let (origins, basis) = (writer.pick(&["all", "all", "public", "none"]), writer.pick(&["cnbbo", "dcebbo"]));
    script += &format!("set mpc={} mspp-variance={} rip={rip} ", dollars(mpc), dollars(variance));
    script +=
        &format!("auction-origins={origins} improvement-basis={basis} spread-variance=0.02 parity-variance=0.02\n");
    for line in 0..300 {
        script += &match line {
            0..5 => writer.two_sided(0, line, 6),
            15 => "underlying XYZ 1.99 2.01".into(),
            20 => "open XYZ".into(),
            _ => writer.line(line),
        };
        script.push('\n');
    }
    script + "wait 50ms\nclose XYZ\nwait 1m\n"
}

fn dollars(cents: i32) -> String {
    format!("{}{}.{:02}", if cents < 0 { "-" } else { "" }, cents.abs() / 100, cents.abs() % 100)
}

impl Writer {
    fn line(&mut self, id: usize) -> String {
        let strategy = if self.one_in(6) {
            self.random.random_range(0..STRATEGIES.len())
        } else {
            self.pick(&self.favourites.clone())
        };
        let (leg, maker) = (self.pick(STRATEGIES[strategy]).1 % SERIES.len(), self.random.random_range(0..3));
        let (series, strategy, is_buy) = (Instrument::Series(leg), Instrument::Strategy(strategy), self.one_in(2));
        let either = if self.one_in(2) { series } else { strategy };
        match self.random.random_range(0..200) {
            0..36 => {
                let width = self.pick(&[1, 2, 3, 5, 8, 8, 30]);
                self.two_sided(maker, leg, width)
            }
            36..44 => {
                let [bid, offer] = [true, false].map(|is_buy| self.price(series, is_buy, -2));
                format!("away {} X{} {bid}x5 {offer}x5", SERIES[leg].0, maker % 2)
            }
            44..62 => self.order(
                id,
                series,
                is_buy,
                &["", "dnr", "origin=customer dnr", "origin=customer", "tif=ioc", "tif=fok", "post-only"],
            ),
            62..104 => {
                let terms = [
                    "",
                    "",
                    "origin=customer",
                    "origin=customer aoa",
                    "aoa",
                    "aoa-only",
                    "tif=ioc",
                    "tif=gtc",
                    "ixabbo",
                    "do-not-leg",
                ];
                self.order(id, strategy, is_buy, &terms)
            }
            104..122 => {
                let (instrument, is_buy) = (self.auctioned.0, self.auctioned.1 == self.one_in(6));
                match self.one_in(2) {
                    true => self.order(id, instrument, is_buy, &["tif=aoc", "tif=aoc origin=customer"]),
                    false => format!("equote O{id} MM{maker} {} tif=aoc", self.terms(instrument, is_buy, 1)),
                }
            }
            122..126 => format!("equote O{id} MM{maker} {} tif=ioc", self.terms(strategy, is_buy, 1)),
            126..134 => {
                format!("quotes MM{maker} {} {}", self.terms(either, !is_buy, 0), self.terms(strategy, is_buy, 0))
            }
            134 => {
                let [customer, stop] = [0, 1].map(|ahead| dollars(SERIES[leg].1 + ahead));
                let (name, size) = (SERIES[leg].0, self.size());
                format!(
                    "order C{id} EEM0 buy 5 {name} {customer} origin=customer\nprime O{id} EEM1 buy 9 {name} {stop} contra=D{id}\n"
                ) + &format!("order R{id} EEM2 sell {size} {name} {customer} tif=aoc")
            }
            135..150 => self.paired(id, either, is_buy),
            150..164 if !self.orders.is_empty() => {
                let back = self.random.random_range(0..self.orders.len().min(8));
                let (old, instrument, is_buy) = self.orders.remove(self.orders.len() - 1 - back);
                if self.one_in(2) {
                    return format!("cancel O{old}");
                }
                self.orders.push((id, instrument, is_buy));
                format!("replace O{old} O{id} {} {}", self.size(), self.price(instrument, is_buy, 1))
            }
            150..182 => format!("wait {}ms", self.pick(&[20, 50, 100, 200])),
            182..186 => {
                let (bid, state) = (
                    STOCK_CENTS + self.random.random_range(-3..2),
                    self.pick(&["normal", "normal", "normal", "limit", "halted"]),
                );
                format!(
                    "underlying XYZ {} {} state={state}\nwait 30ms\nunderlying XYZ {0} {1}",
                    dollars(bid),
                    dollars(bid + 2)
                )
            }
            186..190 => format!("stock-{} 1-{}", self.pick(&["fill", "fail"]), self.random.random_range(1..60)),
            190..195 => format!("reset MM{maker} XYZ\nssp-reset MM{maker}"),
            195 => format!("purge MM{maker} XYZ {}", self.pick(&["", "hybrid", "market=complex", "market=simple"])),
            196 => format!("mass-cancel EEM{maker} XYZ"),
            197 => format!("tradable {0} off\nwait 10ms\ntradable {0} on", SERIES[leg].0),
            198 => format!("rpm EEM{maker} burst contracts 30/1s cancel"),
            _ => format!("rpm-reset EEM{maker}"),
        }
    }

    fn two_sided(&mut self, maker: usize, series: usize, width: i32) -> String {
        let (name, middle) = SERIES[series];
        let bid = middle + self.random.random_range(-2..=2) - width / 2;
        let (bid_size, offer) = (if bid > 0 { self.size() } else { 0 }, dollars((bid + width).max(1)));
        format!("quotes MM{maker} buy {bid_size} {name} {} sell {} {name} {offer}", dollars(bid), self.size())
    }

    fn order(&mut self, id: usize, instrument: Instrument, is_buy: bool, options: &[&str]) -> String {
        let (member, option) = (self.pick(&["EEM0", "EEM1", "EEM2", "EEM2", "MM1"]), self.pick(options));
        let mut terms = self.terms(instrument, is_buy, 1);
        if self.one_in(12) {
            terms.replace_range(terms.rfind(' ').unwrap().., " market");
        }
        if option.contains("aoa") {
            self.auctioned = (instrument, is_buy);
        }
        self.orders.push((id, instrument, is_buy));
        format!("order O{id} {member} {terms} {option}")
    }

    fn paired(&mut self, id: usize, instrument: Instrument, is_buy: bool) -> String {
        self.auctioned = (instrument, is_buy);
        let (side, name, price) = (self.side(instrument, is_buy), name(instrument), self.price(instrument, is_buy, 2));
        let (verb, size, rest) = match self.random.random_range(0..12) {
            0 => ("cross", self.size(), "kind=customer".into()),
            1 => ("cross", self.pick(&[999, 1_000]), "kind=qcc".into()),
            2 => ("solicit", 500, String::new()),
            3 => ("prime", self.size(), "last-priority".into()),
            4 | 5 => ("prime", 60, "auto-match".into()),
            6 => ("prime", self.size(), format!("auto-match={}", self.price(instrument, is_buy, 0))),
            _ => ("prime", self.size(), String::new()),
        };
        let contras = if size > 4 && self.one_in(4) { format!("C{id}/3,D{id}/{}", size - 3) } else { format!("C{id}") };
        self.orders.push((id, instrument, is_buy));
        format!("{verb} O{id} EEM{} {side} {size} {name} {price} contra={contras} {rest}", id % 3)
    }

    fn terms(&mut self, instrument: Instrument, is_buy: bool, boldness: i32) -> String {
        let size = if self.one_in(40) { 600 } else { self.size() };
        format!(
            "{} {size} {} {}",
            self.side(instrument, is_buy),
            name(instrument),
            self.price(instrument, is_buy, boldness)
        )
    }

    fn is_turned(&self, instrument: Instrument) -> bool {
        self.is_mirrored && matches!(instrument, Instrument::Strategy(_))
    }

    fn side(&self, instrument: Instrument, is_buy: bool) -> &'static str {
        if is_buy != self.is_turned(instrument) { "buy" } else { "sell" }
    }

    fn price(&mut self, instrument: Instrument, is_buy: bool, boldness: i32) -> String {
        let worth =
            |&(ratio, at): &(i32, usize)| SERIES.get(at).map_or(ratio * STOCK_CENTS / 100, |series| ratio * series.1);
        let (middle, reach) = match instrument {
            Instrument::Series(at) => (SERIES[at].1, 2),
            Instrument::Strategy(at) => (STRATEGIES[at].iter().map(worth).sum(), self.pick(&[2, 5, 5, 12, 60])),
        };
        let ahead = self.random.random_range(-reach..=reach) + boldness - 1;
        let cents = middle + if is_buy { ahead } else { -ahead };
        dollars(if self.is_turned(instrument) { -cents } else { cents })
    }

    fn size(&mut self) -> u32 {
        self.random.random_range(1..20)
    }

    fn one_in(&mut self, times: u32) -> bool {
        self.random.random_ratio(1, times)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }
}

fn name(instrument: Instrument) -> String {
    match instrument {
        Instrument::Series(at) => SERIES[at].0.into(),
        Instrument::Strategy(at) => format!("S{at}"),
    }
}
