//! What a firm is shown of its risk controls. Each value is worked out from `docs/rules.md`.

use beryl_engine::Engine;
use beryl_schemas::risk::Control;
use beryl_schemas::text::{Action, ScriptReader};
use beryl_schemas::{Classes, Date, Event, GroupId, Members, Stamp, Timestamp};

const MILLISECOND: u64 = 1_000_000;
const SETUP: &str = "
    class XYZ
    series A XYZ 2027-08-20 call 50
    class ABC
    series C ABC 2027-08-20 call 50
    member MM1 rmm firm=M
    member MM2 rmm firm=M ssp=on arm=200/2s
    member E1 eem firm=E
    member E2 eem firm=E
    member X1 eem firm=X
    open *";
const NOTHING: [&str; 0] = [];

#[derive(Default)]
pub(crate) struct Exchange(ScriptReader, pub(crate) Engine);

impl Exchange {
    fn new() -> Self {
        let mut exchange = Self::default();
        exchange.run(SETUP);
        exchange
    }

    pub(crate) fn run(&mut self, script: &str) -> &Self {
        script.split(['\n', ';']).for_each(|line| self.0.read_line(1, line).unwrap());
        self.0.release();
        while let Some(step) = self.0.next_step() {
            let (Action::Submit(command), mut events) = (step.action, Vec::new()) else { unreachable!() };
            self.1.apply(Stamp { seq: 1, time: step.time, epoch: 1 }, &command, &mut events);
            let is_refusal = |event| matches!(event, &Event::Refused(_) | Event::Rejected(_) | Event::QuoteRejected(_));
            assert!(!events.iter().any(is_refusal), "{command:?}: {events:?}");
        }
        self
    }

    fn group(&self, name: &str) -> GroupId {
        self.1.directory().find_group(name.parse().unwrap()).unwrap()
    }

    fn subject(&self, who: Members, class: Classes) -> String {
        let directory = self.1.directory();
        let who = match who {
            Members::One(member) => directory.members()[member.index()].name,
            Members::Group(group) => directory.groups()[group.index()].name,
        };
        match class {
            Classes::All => format!("{who} *"),
            Classes::One(class) => format!("{who} {}", directory.classes()[class.index()].name),
        }
    }

    /// As of so long after 09:30.
    fn gauges(&self, firm: &str, control: Control, after_ms: u64) -> Vec<String> {
        let now = Timestamp(Date::DEFAULT.opening_time().0 + after_ms * MILLISECOND);
        let rows = self.1.gauges(self.group(firm), now).into_iter().filter(|row| row.control == control);
        Vec::from_iter(rows.map(|row| {
            let words = [
                Some(self.subject(row.who, row.class)),
                row.venue.map(|venue| venue.to_string()),
                row.metric.map(|name| format!("{name}:")),
                row.used.map(|used| format!("{used} of")),
                Some(format!("{} {}", row.limit, row.measure)),
                row.period_ns.map(|period| format!("in {}ms", period / MILLISECOND)),
                row.response.map(|response| response.to_string()),
            ];
            Vec::from_iter(words.into_iter().flatten()).join(" ")
        }))
    }

    fn blocks(&self, group: &str) -> Vec<String> {
        let blocks = self.1.blocks(self.group(group)).into_iter();
        blocks.map(|block| format!("{} {}", self.subject(block.who, block.class), block.reason)).collect()
    }
}

#[test]
fn the_order_monitor_shows_its_defaults_a_firms_own_limits_and_what_is_open() {
    let mut exchange = Exchange::new();
    exchange.run(
        "order-limits E * size=500 orders=20
        order B1 E1 buy 10 A 1.00; order B2 E2 buy 7 C 1.00; order S1 X1 sell 4 A 1.00
        order-limits E XYZ size=50 contracts=30; order-limits E * crossing=900 complex",
    );
    let expected = [
        "E * simple 500 order size",
        "E * simple 999999 crossing size",
        "E * simple 2 of 20 open orders",
        "E * simple 13 of 1000000000 open contracts",
        "E XYZ simple 50 order size",
        "E XYZ simple 6 of 30 open contracts",
        "E * complex 999999 order size",
        "E * complex 900 crossing size",
        "E * complex 0 of 1000000 open orders",
        "E * complex 0 of 1000000000 open contracts",
    ];
    assert_eq!(exchange.gauges("E", Control::OrderLimits, 0), expected);

    exchange.run("order-limits E * orders=1; order-limits E XYZ");
    let rows = exchange.gauges("E", Control::OrderLimits, 0);
    assert_eq!((rows.len(), &*rows[2]), (8, "E * simple 2 of 1 open orders"));
}

#[test]
fn a_metric_shows_what_is_still_in_its_window_and_a_groups_only_to_its_owner() {
    let mut exchange = Exchange::new();
    exchange.run(
        "group G X1 E1,X1; rpm G all contracts 100/5s warn; rpm E orders orders 10/2s cancel
        order B1 E1 buy 10 A 1.00; order B2 E2 buy 1 C 1.00
        @09:30:00.5 order S1 X1 sell 4 A 1.00
        @09:30:01 order S2 X1 sell 3 A 1.00; order B3 E2 buy 1 C 1.00",
    );
    for (after_ms, orders, contracts) in [(1_499, 3, 7), (1_500, 3, 3), (1_999, 3, 3), (2_000, 1, 0), (3_000, 0, 0)] {
        let expected = [
            format!("E * orders: {orders} of 10 orders in 2000ms cancel"),
            format!("E * contracts: {contracts} of 50000000 contracts in 1000ms block"),
        ];
        assert_eq!(exchange.gauges("E", Control::Rpm, after_ms), expected);
    }
    // Both sides of each trade are in the group.
    assert_eq!(exchange.gauges("X", Control::Rpm, 5_499)[2..], ["G * all: 14 of 100 contracts in 5000ms warn"]);
    assert_eq!(exchange.gauges("X", Control::Rpm, 5_500)[2..], ["G * all: 6 of 100 contracts in 5000ms warn"]);
    assert_eq!(exchange.gauges("G", Control::Rpm, 1_000), NOTHING);
    assert!(exchange.1.gauges(GroupId(99), Timestamp(0)).is_empty() && exchange.1.blocks(GroupId(99)).is_empty());
}

#[test]
fn arm_shows_a_class_that_has_a_setting_or_a_count() {
    let mut exchange = Exchange::new();
    exchange.run(
        "arm MM2 ABC 50/500ms; roq MM2 off; quote MM1 sell 30 A 1.10
        order B1 E1 buy 10 A 1.10
        @09:30:00.4 order B2 E1 buy 10 A 1.10",
    );
    let rows = |counted: &[&'static str]| {
        let [first, last] = [["MM1 * 105 percent in 1000ms"], ["MM2 ABC 0 of 50 percent in 500ms"]];
        [&first, counted, &["MM2 * 200 percent in 2000ms"], &last].concat()
    };
    assert_eq!(exchange.gauges("M", Control::Arm, 999), rows(&["MM1 XYZ 66 of 105 percent in 1000ms"]));
    assert_eq!(exchange.gauges("M", Control::Arm, 1_000), rows(&["MM1 XYZ 33 of 105 percent in 1000ms"]));
    assert_eq!(exchange.gauges("M", Control::Arm, 1_400), rows(&[]));
    assert_eq!(exchange.gauges("M", Control::Roq, 400), ["MM1 * 1 switch", "MM2 * 0 switch"]);
    assert_eq!(exchange.gauges("M", Control::Ssp, 400), ["MM1 * 0 switch", "MM2 * 1 switch"]);
    assert_eq!(exchange.gauges("M", Control::Arm2, 400), NOTHING);
    assert_eq!(exchange.gauges("E", Control::Arm, 400), NOTHING);
}

#[test]
fn arm2_counts_triggers_and_classes_and_then_blocks() {
    let mut exchange = Exchange::new();
    let trigger =
        |id, series| format!("reset MM1 *; quote MM1 sell 10 {series} 1.10; order {id} E1 buy 10 {series} 1.10");
    exchange.run("arm MM1 * 100/1s; arm2 MM1 * 3/10s; arm2 firm:M * 2/5s");
    assert_eq!(exchange.run(&trigger("B1", "A")).blocks("M"), ["MM1 XYZ arm"]);
    exchange.run(&format!("@09:30:02 {}", trigger("B2", "A")));
    for (after_ms, triggers, classes) in [(6_999, 2, 1), (7_000, 2, 0), (10_000, 1, 0)] {
        let expected = [
            "MM1 * 3 triggers in 10000ms".to_owned(),
            format!("MM1 XYZ {triggers} of 3 triggers in 10000ms"),
            format!("M * {classes} of 2 classes in 5000ms"),
        ];
        assert_eq!(exchange.gauges("M", Control::Arm2, after_ms), expected);
    }
    assert_eq!(exchange.run(&trigger("B3", "A")).blocks("M"), ["MM1 XYZ arm2-class"]);
    assert_eq!(exchange.run(&trigger("B4", "C")).blocks("M"), ["M * arm2-firm", "MM1 XYZ arm2-class"]);
    assert_eq!(exchange.run("arm2-reset firm:M *; arm2-reset MM1 XYZ").blocks("M"), ["MM1 * arm", "MM2 * arm"]);
    assert_eq!(exchange.run("reset MM1 XYZ; reset MM2 *").blocks("M"), ["MM1 ABC arm"]);
    assert_eq!(exchange.run("reset MM1 ABC").blocks("M"), NOTHING);
}

#[test]
fn blocks_last_until_each_is_lifted() {
    let mut exchange = Exchange::new();
    assert_eq!(exchange.run("quote MM2 sell 10 A 1.10; order B0 X1 buy 10 A 1.10; halt ABC").blocks("M"), NOTHING);
    assert_eq!(exchange.run("kill M on").blocks("M"), ["M * kill-switch"]);
    assert_eq!(exchange.run("kill M off; reset MM1 *").blocks("M"), ["MM2 * mass-cancel"]);
    assert_eq!(exchange.run("purge firm:M XYZ block; reset MM1 *; reset MM2 *").blocks("M"), ["M XYZ blocked"]);
    assert_eq!(exchange.run("unblock MM1").blocks("M"), ["MM1 XYZ mass-cancel", "MM2 XYZ blocked"]);
    assert_eq!(exchange.run("unblock firm:M; reset MM1 *; reset MM2 *").blocks("M"), NOTHING);

    // It blocks every new order, whichever class it cancels in.
    assert_eq!(exchange.run("mass-cancel firm:E XYZ block").blocks("E"), ["E * blocked"]);
    assert_eq!(exchange.run("unblock E1; group G X1 E1,X1; rpm G few orders 1/1s block").blocks("E"), ["E2 * blocked"]);
    assert_eq!(exchange.run("order B1 E1 buy 1 A 1.00").blocks("G"), NOTHING);
    assert_eq!(exchange.run("order B2 X1 buy 1 A 1.00").blocks("G"), ["G * rpm-orders"]);
    assert_eq!(exchange.blocks("E"), ["E2 * blocked", "G * rpm-orders"]);
    assert_eq!(exchange.run("rpm-reset G by=X1").blocks("X"), NOTHING);
}
