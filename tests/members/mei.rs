//! Market makers over MEI. Product 1 is XYZC50, 2 is XYZP50 and 5 is ABCC100.

use crate::link::{events, exchange_with, restart, running, wait_for_event};
use crate::sesm::Sesm;

const XYZ: &str = "XYZ________";
const ALL: &str = "___________";

#[track_caller]
fn reset(maker: &mut Sesm, id: u32) {
    maker.request("PX", 21, id, &format!("10'{ALL}"));
    maker.expect(&format!("0'PR 2/4={id} 10'_"));
}

#[test]
fn each_quote_of_a_block_gets_its_own_status() {
    let exchange = exchange_with("member MM3 rmm classes=ABC\nport MM3 MM3 mei\nclose ZVZZT\n");
    let mut maker = Sesm::on(&exchange, "MM1");
    let bad = [(99, 'B', 100, 10), (5, 'B', 101, 10), (1, 'B', 100, 1_000_000), (1, '?', 100, 10), (1, 'B', 101, 9)];
    assert_eq!(maker.quote(1, &[&[(1, 'B', 100, 10)], &bad[..], &[(7, 'B', 100, 10)]].concat()), " OPQSMC");
    maker.request("qq", 67, 2, "18/1=1 51/4=1 55/1=2 56/4=10000 60/4=10 64'B");
    maker.expect("0'QR 2/4=2 21'B");
    maker.request("qq", 51, 3, "18/1=0");
    maker.expect("0'QR 2/4=3 10'R");
    assert_eq!(maker.quote(4, &[(2, 'B', 100, 10); 50]), " ".repeat(50));
    assert_eq!(maker.quote(5, &[(1, 'B', 0, 0)]), " ");
    assert!(events(&exchange).contains("cancelled interest=MM1/XYZC50/buy quantity=10"));
    maker.mpid = "NOPE".to_owned();
    assert_eq!(maker.quote(6, &[(1, 'B', 100, 10)]), "U");
    exchange.desk.beryl("credential ex MM3").ok();
    assert_eq!(Sesm::on(&exchange, "MM3").quote(1, &[(1, 'B', 100, 10), (5, 'B', 100, 10)]), "X ");
}

#[test]
fn an_execution_names_its_quote_on_the_full_and_limited_ports() {
    let exchange = running();
    let (mut maker, mut limited) = (Sesm::on(&exchange, "MM1"), Sesm::on(&exchange, "MM1L"));
    assert_eq!(maker.quote(7, &[(1, 'B', 90, 10), (1, 'A', 110, 10)]), "  ");
    exchange.ctl(&["order B EEM1 buy 4 XYZC50 1.10"]).ok();
    for port in [&mut maker, &mut limited] {
        let fill = port.expect("0'EN 10'MM1_ 14/4=1 18'Q 19/4=7 23/1=1 28/4=1 41'E 42/4=11000 46'S 47/4=4");
        assert_eq!((fill.bytes.len(), fill.number(32, 8), fill.sequence > 0), (51, (1 << 48) + 3, true));
    }
    assert_eq!(maker.quote(8, &[(1, 'B', 110, 10)]), " ");
    assert_ne!(maker.expect("0'XN 14/4=1 18'Q 19/4=7 23/1=1 24'A 25/4=6 37'C").sequence, 0);
}

#[test]
fn an_equote_trades_and_its_rest_is_cancelled() {
    let exchange = exchange_with("order S EEM1 sell 4 XYZC50 1.00\n");
    let mut maker = Sesm::on(&exchange, "MM1L");
    let terms = "18/4=1 22'NI 32/4=10000 36/4=10 40'B";
    maker.request("eq", 45, 1, terms);
    let response = maker.expect("0'ER 2/4=1 10/8=2 18'_");
    assert_eq!(maker.expect("0'EN 18'E 19/4=1 46'B 47/4=4").sequence, response.sequence + 1);
    maker.expect("0'XN 18'E 19/4=1 24'B 25/4=6 37'S");
    let bad = ["2/4=1", "18/4=99", "22'?", "23'?", "32/4=0", "36/4=1000000", "40'?", "22'C 28/4=999"];
    for ((more, status), id) in bad.iter().zip("4IBTPVS3".chars()).zip(2..) {
        maker.request("eq", 45, id, &format!("{terms} {more}"));
        assert!(maker.expect("0'ER").has(&format!("10/8=0 18'{status}")), "{more}");
    }
    maker.request("ce", 61, 20, "22'NI 44'B_");
    maker.expect("0'CR 18'I");

    exchange.ctl(&["halt XYZ"]).ok();
    maker.expect("0'UN 10'XYZ_ 21'HM");
    reset(&mut maker, 21);
    maker.request("eq", 45, 22, &format!("{terms} 23'O"));
    maker.expect("0'ER 2/4=22 10/8=3 18'_");
    maker.request("eq", 45, 23, &format!("{terms} 22'RO 28/4=22 36/4=5"));
    maker.expect("0'ER 2/4=23 10/8=3 18'_");
    maker.request("eq", 45, 24, &format!("{terms} 22'CO 28/4=23"));
    maker.expect("0'ER 2/4=24 18'_");
    assert!(events(&exchange).contains("cancelled interest=MM1:eq-23 quantity=5"));
}

#[test]
fn a_purge_holds_until_its_reset() {
    let exchange = running();
    let (mut maker, mut purger) = (Sesm::on(&exchange, "MM1"), Sesm::on(&exchange, "MM1P"));
    let both = [(1, 'B', 100, 10), (5, 'B', 100, 10)];
    assert_eq!(maker.quote(1, &both), "  ");
    purger.request("xq", 33, 2, &format!("18'{XYZ}"));
    purger.expect("0'XR 2/4=2 10'_");
    assert_eq!(maker.expect("0'QP 10'MM1_XYZ_ 25'U").sequence, 0);
    assert_eq!(maker.quote(3, &both), "R ");
    reset(&mut maker, 4);
    assert_eq!(maker.quote(5, &both), "  ");
    purger.request("xk", 39, 6, &format!("18'{ALL} 29'YN"));
    purger.expect("0'XP 2/4=6 10'_");
    assert_eq!(maker.quote(7, &both), "RR");
    maker.request("PC", 31, 8, &format!("10'{XYZ} 21'YN"));
    maker.expect("0'PK 2/4=8 10'_");
    assert_eq!(maker.quote(9, &both), " R");
    purger.request("xq", 33, 10, "18'NOPE_______");
    purger.expect("0'XR 2/4=10 10'U");
    assert_eq!(purger.unclaimed, []);
}

#[test]
fn arm_is_set_over_mei_and_trips() {
    let exchange = running();
    let mut maker = Sesm::on(&exchange, "MM1");
    let setting = format!("10'S{XYZ} 22/4=50 26/2=15000");
    for (more, status) in [("10'?", 'A'), ("22/4=65536", 'P'), ("26/2=150", 'D'), ("11'NOPE", 'U'), ("", '_')] {
        maker.request("AS", 28, 1, &format!("{setting} {more}"));
        assert!(maker.expect("0'AA").has(&format!("21'{status}")), "{more}");
    }
    maker.expect("0'AN 10'MM1_XYZ_ 25/4=50 29/2=15000 31'ST");
    maker.request("2S", 30, 2, &format!("10'S{XYZ} 22/4=3 26/4=600000"));
    maker.expect("0'2R 21'_");
    maker.expect("0'A2 14'SXYZ_ 26/4=3 30/4=600000");
    for round in 0..3 {
        reset(&mut maker, 10 + round);
        assert_eq!(maker.quote(20 + round, &[(1, 'A', 100, 10)]), " ");
        exchange.ctl(&[&format!("order B{round} EEM1 buy 5 XYZC50 1.00")]).ok();
        maker.expect("0'QP 14'XYZ_ 25'R");
    }
    maker.expect("0'UP 14'XYZ_ 25'T 26/4=3");
    maker.request("PX", 21, 30, &format!("10'{XYZ}"));
    maker.expect("0'PR 2/4=30 10'A");
}

#[test]
fn single_side_protection_blocks_a_side_until_its_reset() {
    let exchange = exchange_with("ssp MM1 on\n");
    let mut maker = Sesm::on(&exchange, "MM1");
    assert_eq!(maker.quote(1, &[(1, 'A', 100, 10)]), " ");
    exchange.ctl(&["order B EEM1 buy 10 XYZC50 1.00"]).ok();
    maker.expect("0'QX 14'P 15/4=1 19'A 20/4=1");
    assert_eq!(maker.quote(2, &[(1, 'A', 100, 10), (1, 'B', 90, 10)]), "Y ");
    maker.request("SS", 20, 3, "10'P 11/4=1 15'A");
    maker.expect("0'SR 14'_");
    assert_eq!(maker.quote(4, &[(1, 'A', 100, 10)]), " ");
}

#[test]
fn a_login_replays_reference_data_and_executions_alike_after_a_restart() {
    let mut exchange = running();
    let mut maker = Sesm::connect(&exchange, "MM1").log_in(1);
    maker.expect("0'!C");
    for text in ["0'SN 10'MEI2.3", "0'QW", "0'SU 10/4=2 14'XYZ_ 25'XYZ_ 39/4=500000 43'P 62'A", "0'SU 10/4=8"] {
        assert!(maker.unclaimed.iter().any(|message| message.has(text)), "{text}");
    }
    assert_eq!(maker.quote(1, &[(1, 'A', 100, 10)]), " ");
    exchange.ctl(&["order B EEM1 buy 4 XYZC50 1.00"]).ok();
    let fill = maker.expect("0'EN");
    restart(&mut exchange);

    assert_eq!(Sesm::connect(&exchange, "MM1").try_login(1_000), 'N');
    let mut again = Sesm::connect(&exchange, "MM1").log_in(1);
    assert_eq!(again.expect("0'EN"), fill);
    assert_eq!(again.unclaimed, maker.unclaimed);
    assert!(again.unclaimed.iter().map(|message| message.sequence).eq(1..fill.sequence));
    assert_eq!(again.quote(2, &[(1, 'A', 100, 10)]), "R");
}

#[test]
fn each_kind_of_port_takes_only_its_requests_and_a_firm_has_only_so_many() {
    let exchange = running();
    let (mut limited, mut purger) = (Sesm::on(&exchange, "MM1L"), Sesm::on(&exchange, "MM1P"));
    assert_eq!(limited.quote(1, &[(1, 'B', 100, 10)]), "X");
    assert_eq!(purger.quote(1, &[(1, 'B', 100, 10)]), "X");
    purger.request("PX", 21, 2, &format!("10'{XYZ}"));
    purger.expect("0'PR 10'X");
    assert_eq!(Sesm::connect(&exchange, "MM1L").try_login(0), 'L');
    for (protocol, most) in [("mei", 2), ("mei-limited", 8), ("mei-purge", 2)] {
        let port = |number| exchange.ctl(&[&format!("port P{}{number} MM1 {protocol}", protocol.len())]).code;
        assert!((1..most).all(|number| port(number) == Some(0)), "{protocol}");
        assert_ne!(port(most), Some(0), "{protocol}");
    }
}

#[test]
fn quotes_are_purged_when_the_last_port_goes_or_falls_silent() {
    let exchange = running();
    let (mut maker, limited) = (Sesm::on(&exchange, "MM1"), Sesm::on(&exchange, "MM1L"));
    let (_purger, mut silent) = (Sesm::on(&exchange, "MM1P"), Sesm::connect(&exchange, "MM2"));
    assert_eq!(silent.try_login(0), ' ');
    assert_eq!(silent.quote(1, &[(1, 'B', 100, 10)]), " ");
    assert_eq!(maker.quote(1, &[(1, 'B', 100, 10)]), " ");
    drop(maker);
    wait_for_event(&exchange, "connection port=MM1 on=off");
    assert!(!events(&exchange).contains("cancelled interest=MM1/"));
    drop(limited);
    wait_for_event(&exchange, "cancelled interest=MM1/XYZC50/buy quantity=10 reason=disconnected");
    let mut maker = Sesm::on(&exchange, "MM1");
    assert_eq!(maker.quote(2, &[(1, 'B', 100, 10)]), "R");
    reset(&mut maker, 3);
    assert_eq!(maker.quote(4, &[(1, 'B', 100, 10)]), " ");
    assert!(silent.rest().last().unwrap().has("0'!G"));
    wait_for_event(&exchange, "cancelled interest=MM2/XYZC50/buy quantity=10 reason=heartbeat-lost");
}
