//! The same, over three series of one class, with strategies, auctions and crosses.

use rand::RngExt;

use super::{Writer, dollars};

const SETUP: &str = "\
series S0 X 2027-08-20 call 50
series S1 X 2027-08-20 call 50.5
series S2 X 2027-08-20 call 51
member MM0 lmm firm=F arm=900/1s
member MM1 lmm firm=F arm=65535/1s
member MM2 rmm arm=250/2s
member MM3 rmm arm=65535/1s ssp=on
member EEM0 eem mpo=on
member EEM1 eem resubmit=on
strategy VERT +1:S0 -1:S1
strategy TREV -1:S0 +1:S1
strategy RATIO +1:S0 -2:S2
strategy ODD +2:S1 -3:S2
strategy FLY +1:S0 -2:S1 +1:S2
strategy BOTH +1:S1 +1:S2
strategy WRITE -1:S0 +100:X
strategy LOT +1:S1 -47:X
set min-quote-size=2 priority-width=0.06 halt-notice=300ms imbalance-repeats=0 opening-fallback=1s
underlying X 51.48 51.51
";

const CLASSES: [&str; 5] = [
    "plmm=MM0 derived=on",
    "allocation=price-time ticks=penny-all derived=on",
    "overlays=turner ticks=nickel derived=on",
    "plmm=MM0",
    "ticks=nickel",
];

const SETTINGS: [&str; 3] = [
    "mpc=0.02 mspp-variance=0.07 cmom=0.12 spread-variance=0.02 parity-variance=0.01",
    "valid-width=0.25 mpc=0 mspp-variance=0.03 stock-increment=0.01 legging-legs=2",
    "iip=90 urip=50 rip=100",
];

/// In cents.
const MIDDLES: [i32; 3] = [150, 100, 60];

const STRATEGIES: [(&str, i32); 8] = [
    ("VERT", 50),
    ("TREV", -50),
    ("RATIO", 30),
    ("ODD", 20),
    ("FLY", 10),
    ("BOTH", 160),
    ("WRITE", 5_000),
    ("LOT", -2_320),
];

pub(crate) fn script(seed: u64) -> String {
    let (mut writer, class) = (Writer::new(seed), CLASSES[seed as usize % CLASSES.len()]);
    let step = if class.contains("nickel") { 5 } else { 1 };
    let strategies = [(); 3].map(|()| writer.pick(&STRATEGIES));
    let mut script = format!("class X {class}\n{SETUP}set {}\n", SETTINGS[seed as usize % SETTINGS.len()]);
    // Lines tend to stay with one instrument, so that auctions get responses.
    let mut strategy = None;
    writer.series = 0;
    for id in 0..400 {
        if writer.random.random_ratio(1, 3) {
            writer.series = writer.random.random_range(0..MIDDLES.len());
            strategy = writer.random.random_bool(0.5).then(|| writer.pick(&strategies));
        }
        writer.prices = (MIDDLES[writer.series], step);
        script += &match (id, writer.random.random_range(0..100)) {
            (20, _) => "open *".into(),
            (_, 0..7) => writer.wide_quotes(step),
            (_, 7..14) => format!("wait {}ms", writer.pick(&[50, 100, 250])),
            (_, 14..17) => writer.control(),
            (_, 17..42) => writer.auction_line(id, strategy),
            _ => match strategy {
                Some(strategy) => writer.complex_line(id, strategy),
                None => writer.line(id),
            },
        };
        script.push('\n');
    }
    script + "close *\nwait 1m\n"
}

impl Writer {
    /// They keep the legs from being wide for long.
    fn wide_quotes(&mut self, step: i32) -> String {
        let (maker, size, half) = (self.pick(&[0, 1]), self.size() * 3, step * self.pick(&[2, 3, 4]));
        let sides = MIDDLES.iter().enumerate().map(|(series, middle)| {
            format!(" buy {size} S{series} {} sell {size} S{series} {}", dollars(middle - half), dollars(middle + half))
        });
        format!("reset MM{maker} *\nquotes MM{maker}{}", sides.collect::<String>())
    }

    fn control(&mut self) -> String {
        let (market, maker, size) = (self.pick(&["simple", "complex"]), self.pick(&[0, 1, 2, 3]), self.size());
        match self.random.random_range(0..12) {
            0 => format!("purge MM{maker} * market={market}"),
            1 => format!("reset MM{maker} * market={market}"),
            2 => format!(
                "order-limits EEM0 * size={} orders={size} contracts={} crossing=60 complex",
                size + 9,
                size * 30
            ),
            3 => format!("order-limits EEM0 * orders={} crossing={}", size + 9, size * 50),
            4 => format!("rpm EEM1 orders orders {size}/1s {}\nrpm-reset EEM1", self.pick(&["block", "cancel"])),
            5 => format!("tradable S{0} off\ntradable S{0} on", self.series),
            6 => "underlying X 51.48 51.51 state=limit\nunderlying X 51.48 51.51".into(),
            7 | 8 => format!("stock-{} 1-{}", self.pick(&["fill", "fail"]), self.random.random_range(1..60)),
            _ => format!("underlying X {} 51.5{}", self.pick(&["51.45", "51.49", "51.50", "51.47", "-"]), maker),
        }
    }

    fn net_price(&mut self, side: &str, middle: i32, most_through: i32) -> String {
        let behind = self.random.random_range(-most_through * self.prices.1..=3 * self.prices.1);
        dollars(middle + if side == "buy" { -behind } else { behind })
    }

    fn origin(&mut self) -> &'static str {
        self.pick(&["firm", "professional", "customer", "customer"])
    }

    /// A paired order, or a response.
    fn auction_line(&mut self, id: usize, strategy: Option<(&str, i32)>) -> String {
        let (name, middle) = strategy.map_or((format!("S{}", self.series), self.prices.0), |one| (one.0.into(), one.1));
        let (side, size, member, origin) =
            (self.pick(&["buy", "sell"]), self.size(), self.pick(&[0, 1]), self.origin());
        let [price, better] = [1, 2].map(|most| dollars(middle + self.random.random_range(-most..=most)));
        let paired = |verb, size| format!("{verb} O{id} EEM{member} {side} {size} {name} {price} contra=C{id}");
        match self.random.random_range(0..20) {
            0..3 => paired("prime", size * 3) + self.pick(&["", "", " last-priority", " auto-match"]),
            3 => paired("prime", size + 1) + &format!("/1,D{id}/{size} auto-match={better}"),
            4 => paired("solicit", 500),
            5 => paired("cross", size) + " kind=customer",
            6 => paired("cross", 1_000) + " kind=qcc",
            7..11 => format!("equote O{id} MM{} {side} {size} {name} {better} tif=aoc", self.pick(&[0, 1, 2, 3])),
            _ => {
                self.orders.push((id, side));
                let size = size * self.pick(&[1, 1, 1, 30]);
                format!("order O{id} EEM{member} {side} {size} {name} {better} tif=aoc origin={origin}")
            }
        }
    }

    fn complex_line(&mut self, id: usize, (name, middle): (&str, i32)) -> String {
        let (side, size, maker) = (self.pick(&["buy", "sell"]), self.size(), self.pick(&[0, 1, 2, 3]));
        let most_through = self.pick(&[2, 2, 6, 16]);
        let price = self.net_price(side, middle, most_through);
        match self.random.random_range(0..20) {
            0..4 => format!("quote MM{maker} {side} {} {name} {price}", self.pick(&[size, size, size, 0])),
            4 => format!("equote O{id} MM{maker} {side} {size} {name} {price} tif=ioc"),
            5 => format!("order O{id} MM{maker} {side} {size} {name} {price}"),
            6 | 7 if !self.orders.is_empty() => format!("cancel O{}", self.pick(&self.orders.clone()).0),
            _ => {
                let price = if self.random.random_ratio(1, 15) { "market".into() } else { price };
                let terms =
                    self.pick(&["", "", "", "", "tif=ioc", "tif=gtc", "aoa", "aoa-only", "do-not-leg", "ixabbo"]);
                let (member, origin) = (self.pick(&[0, 1]), self.origin());
                let order = format!("order O{id} EEM{member} {side} {size} {name} {price} origin={origin} {terms}");
                if self.random.random_ratio(1, 8) {
                    return format!("{order}\nreplace O{id} R{id} {} {}", self.size(), self.net_price(side, middle, 4));
                }
                self.orders.push((id, side));
                order
            }
        }
    }
}
