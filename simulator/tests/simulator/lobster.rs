use std::io::read_to_string;

use beryl_schemas::{Best, Event, Price, SeriesId};
use beryl_simulator::{ImportError, Lobster, LobsterOptions};
use proptest::prelude::*;

use crate::{Exchange, damaged, date, savings, script, seeded, shared};

const HEADER: &str = "Time,Type,Order ID,Size,Price,Direction\n";
const FILE: &str = "34200.001,1,1101,1200,251000,1
34200.25,1,1102,300,251500,-1
34201.123456789,4,1101,100,251000,1
34202,2,1101,200,251000,1
34203,5,0,50,251250,1
34203,6,-1,900,251200,-1
34204.75,2,1009,500,249000,1
34205,3,1009,1500,249000,1
";

fn read(text: impl AsRef<[u8]>) -> Result<Lobster, ImportError> {
    let mut options = LobsterOptions::default();
    options.path = Some("in/wid_2027-03-05_34200000_57600000_message_10.csv".into());
    Lobster::read(text.as_ref(), options)
}

fn printed(lobster: &Lobster) -> String {
    script(lobster.commands().map(|(time, command)| (Some(time), command)))
}

/// The distinct states of the top of the book, and the shares traded.
fn run(lobster: &Lobster) -> (Vec<[Best; 2]>, u64) {
    let (mut exchange, mut tops, mut traded) = (Exchange::default(), Vec::new(), 0);
    for (_, command) in lobster.commands() {
        let events = exchange.accept(&command);
        traded += events
            .iter()
            .map(|event| if let Event::Trade(trade) = event { trade.quantity.into() } else { 0 })
            .sum::<u64>();
        if exchange.seq > 6 {
            tops.push(exchange.engine.ebbo(SeriesId(0)));
        }
    }
    tops.dedup();
    (tops, traded)
}

fn best(cents: i32, size: u64) -> Best {
    Best::new(Price::cents(cents), size)
}

#[test]
fn each_type_becomes_its_command() {
    let expected = "@09:30:00.001000000 day 2027-03-05
@09:30:00.001000000 class WID ticks=penny-all allocation=price-time
@09:30:00.001000000 series SHARES WID 2027-03-05 call 0.01
@09:30:00.001000000 member MAKER eem
@09:30:00.001000000 member TAKER eem
@09:30:00.001000000 open WID
@09:30:00.001000000 order 1009 MAKER buy 2000 SHARES 24.90
@09:30:00.001000000 order 1101 MAKER buy 1200 SHARES 25.10
@09:30:00.250000000 order 1102 MAKER sell 300 SHARES 25.15
@09:30:01.123456789 order T1 TAKER sell 100 SHARES 25.10 tif=ioc
@09:30:02.000000000 replace MAKER:1101 1101.1 1000 25.10
@09:30:04.750000000 replace MAKER:1009 1009.1 1500 24.90
@09:30:05.000000000 cancel MAKER:1009.1
";
    let lobster = read(FILE).unwrap();
    assert_eq!(printed(&lobster), expected);
    let notes = [
        "executions of hidden orders (type 5), left out: 1",
        "auction crosses (type 6), left out: 1",
        "orders that the file names but never adds, placed first: 1",
    ];
    assert_eq!(lobster.notes(), notes);
    assert_eq!(run(&lobster).0.last(), Some(&[best(2510, 900), best(2515, 300)]));
}

#[test]
fn options_come_before_the_file_name_and_defaults_after_it() {
    let mut options = LobsterOptions::default();
    options.path = Some("my_messages.csv".into());
    let start =
        |options| printed(&Lobster::read(FILE.as_bytes(), options).unwrap()).replace("@09:30:00.001000000 ", "");
    assert!(start(options.clone()).starts_with("day 2027-01-04\nclass STOCK "));
    (options.ticker, options.day) = (Some("gad".parse().unwrap()), Some(date("2020-07-01")));
    assert!(start(options.clone()).starts_with("day 2020-07-01\nclass GAD "));
    options.path = Some("GAD_2021-02-03_message.csv".into());
    options.day = None;
    options.ticker = Some("other".parse().unwrap());
    assert!(start(options).starts_with("day 2021-02-03\nclass OTHER "));
}

#[test]
fn every_way_of_saving_gives_the_same_commands() {
    let reversed = |line: &str| format!("x,{}\n", line.rsplit(',').collect::<Vec<_>>().join(","));
    let with_header = format!("{HEADER}{FILE}");
    let spellings = [
        with_header.lines().map(reversed).collect(),
        with_header.replace("34203,5", &format!("{HEADER}34203,5")),
        FILE.replace('\n', ",null\n"),
        FILE.replace("251000", "\"251,000\"").replace("1200", "1200.0"),
        FILE.replace(',', ";").replace('.', ",").replace("251000", "251.000").replace("34200,", "34.200,"),
        FILE.replace("34200.25", "09:30:00.25").replace("34200.001", "3.4200001E+04"),
        FILE.replace("34201.123456789", "34201.123456788996"),
        FILE.replace(",-1\n", ",Sell\n"),
    ];
    let spellings = spellings.map(|text: String| ("spelling", text.into_bytes()));
    for (name, bytes) in savings(FILE).into_iter().chain(savings(&with_header)).chain(spellings) {
        assert_eq!(read(&bytes), Ok(read(FILE).unwrap()), "{name}: {}", String::from_utf8_lossy(&bytes));
    }
}

#[test]
fn an_execution_out_of_turn_leaves_the_queue_as_nasdaq_has_it() {
    let lobster =
        read("1,1,7,100,10000,1\n2,1,8,50,10000,1\n3,4,8,20,10000,1\n4,3,7,100,10000,1\n5,4,8,5,10000,1").unwrap();
    let bids = [100, 150, 130, 30, 25].map(|size| [best(100, size), Best::NONE]);
    assert_eq!(run(&lobster), (bids.to_vec(), 5));
    assert_eq!(lobster.notes(), ["executions out of turn, made as size cuts without a trade: 1"]);
}

#[test]
fn an_order_that_the_market_moves_through_is_cancelled_and_may_return() {
    // Order 7 leaves unseen. Order 9 is placed first, but cannot have been there until order 8 had gone.
    let lobster = read("1,1,7,100,10100,1\n2,1,8,50,9900,-1\n3,3,8,50,9900,-1\n4,4,9,30,10000,1").unwrap();
    let (tops, traded) = run(&lobster);
    assert_eq!(
        tops[tops.len() - 4..],
        [[Best::NONE, best(99, 50)], [Best::NONE; 2], [best(100, 30), Best::NONE], [Best::NONE; 2]]
    );
    assert_eq!(traded, 30);
}

#[test]
fn what_is_wrong_is_named_with_its_line() {
    let change = |from, to| FILE.replace(from, to);
    let cases = [
        ("\n\n".into(), 1, "the file is empty"),
        (HEADER.into(), 1, "no rows"),
        ("day 2027-01-04\n".into(), 1, "is not a LOBSTER message file"),
        ("251500,300,251000,1200\n".into(), 1, "order-book file"),
        (HEADER.replace(",Size", "") + FILE, 1, "no column Size"),
        (FILE[..FILE.len() - 5].into(), 8, "has 5 of 6 cells"),
        (change("34200.001", "#REF!"), 1, "`#REF!`"),
        (change("34200.001", "34200,001"), 1, "7 cells"),
        (change("34202", "34201"), 4, "`34201` in column 1 goes back"),
        (change("34205", "86400"), 8, "not a time of day"),
        (change("34203,6,-1,900,251200", "34203,7,0,0,-1"), 6, "is not imported"),
        (change("34202,2", "34202,8"), 4, "from 1 to 7"),
        (change("1102", "1.1E+03"), 2, "scientific notation"),
        (change("1102", "1101"), 2, "order 1101, first named on line 1, is added again"),
        (change(",300,", ",1000000,"), 2, "from 1 to 999999"),
        (change(",200,", ",1101,"), 4, "has at most 1100 left"),
        (change("251500", "25.15"), 2, "dollars times 10000"),
        (change("251500", "1000000000"), 2, "to 999999900"),
        (change("251500,-1", "251500,0"), 2, "is not a side"),
        (change("200,251000,1\n34203", "200,251000,-1\n34203"), 4, "is a buy at 25.10, not a sell"),
        (format!("{FILE}34206,3,1009,1,249000,1"), 9, "is already gone"),
        ("34200;1;7;1.200;251000;1".into(), 1, "`1.200` in column 4 is ambiguous"),
    ];
    for (file, line, cause) in cases {
        let error = read(&file).expect_err(cause);
        assert!(error.line() == line && error.cause().contains(cause), "wanted line {line}, {cause}; got {error}");
    }
}

#[test]
#[ignore = "needs the shared data"]
fn the_aapl_hour_gives_nasdaqs_top_of_book() {
    let (path, messages) = shared("AAPL_2012-06-21_34200000_37800000_message_50.csv");
    let mut options = LobsterOptions::default();
    options.path = Some(path);
    let lobster = Lobster::read(messages, options).unwrap();
    assert!(printed(&lobster).starts_with("@09:30:00.004241176 day 2012-06-21\n"));
    assert!(lobster.notes().iter().any(|note| note.ends_with("placed first: 80")));

    let book = read_to_string(shared("AAPL_2012-06-21_34200000_37800000_orderbook_1.csv").1).unwrap();
    let state = |row: &str| {
        let cells: Vec<i32> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
        [2, 0].map(|at| Best::new(Price::from_units(cells[at]), cells[at + 1] as u64))
    };
    let mut nasdaq: Vec<_> = book.lines().map(state).collect();
    nasdaq.dedup();

    // Nasdaq's file starts after the first message, and so after the set-up and the 80 orders that are placed first.
    let (mut exchange, mut ours) = (Exchange::default(), Vec::new());
    for (_, command) in lobster.commands() {
        exchange.accept(&command);
        if exchange.seq > 6 + 80 {
            ours.push(exchange.engine.ebbo(SeriesId(0)));
        }
    }
    ours.dedup();
    assert_eq!(ours[..1_105], nasdaq[..1_105]);
    assert_eq!(ours[ours.len() - 20..], nasdaq[nasdaq.len() - 20..]);
}

proptest! {
    #![proptest_config(seeded(1_500))]

    #[test]
    fn a_damaged_file_is_refused_or_runs(file in damaged(FILE)) {
        match read(&file) {
            Err(error) => prop_assert!(error.line() <= file.lines().count() as u64),
            Ok(lobster) => prop_assert!(run(&lobster).1 <= 999_999),
        }
    }

    /// Orders come, go and trade at any price, as they seem to in a file that shows few levels.
    #[test]
    fn only_executions_trade_and_each_in_full(rows in prop::collection::vec((0..12_usize, 1..5_u32), 1..60)) {
        let (mut file, mut is_named, mut is_gone) = (String::new(), [false; 12], [false; 12]);
        for (id, kind) in rows {
            if !(is_gone[id] || kind == 1 && is_named[id]) {
                let (size, price, side) = (if kind == 1 { 100 } else { 1 }, 10_000 + id % 3 * 100, [1, -1][id % 2]);
                file += &format!("1,{kind},{id},{size},{price},{side}\n");
                (is_named[id], is_gone[id]) = (true, kind == 3);
            }
        }
        let lobster = read(&file).unwrap();
        let cuts = lobster.notes().iter().find(|note| note.contains("out of turn"));
        let cuts: u64 = cuts.map_or(0, |note| note.rsplit(' ').next().unwrap().parse().unwrap());
        prop_assert_eq!(run(&lobster).1 + cuts, file.lines().filter(|row| row.starts_with("1,4,")).count() as u64);
    }
}
