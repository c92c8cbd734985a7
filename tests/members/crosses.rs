//! PRIME, Solicitation and the crosses. The call is 1.00 bid and 1.10 offered.

use crate::complex::{QUOTES, watched};
use crate::fix::Fix;
use crate::link::{exchange_with, init};
use crate::sesm::Sesm;

#[test]
fn a_prime_order_is_announced_answered_and_shared() {
    let (exchange, [tom, _, orders, ais]) = watched(init(), "set prime-timer=1s\n");
    let [mut client, mut rival] = ["EEM1", "EEM2"].map(|port| Fix::on(&exchange, port));
    let (mut maker, mut clearer) = (Sesm::on(&exchange, "MM1"), Sesm::on(&exchange, "CTD1"));
    client.cross("A", 50, "", "11=K|78=2|80=30|204=1|467=ONE|1=OWN|80=20|204=8|467=TWO");
    ais.until("0'L 5/4=1 9'P 10/4=1 14/4=10500 18'B 19/4=50 23/4=0");
    maker.request("eq", 45, 7, "18/4=1 22'NA 24/4=1 32/4=10300 36/4=10 40'A");
    rival.order("LATE", "54=2|44=1.04|59=9|9385=2");
    rival.order("R", "54=2|44=1.04|59=9|9385=1");
    rival.expect("11=LATE|150=8|103=4");

    client.expect("11=A|150=0|548=XA|204=0|1=");
    client.expect("11=K|150=0|54=2|38=30|467=ONE|1=OWN");
    client.expect("11=K|150=0|54=2|38=20|467=TWO|204=8|1=");
    maker.expect("0'EN 18'E 19/4=7 24/4=1 42/4=10300 47/4=10");
    rival.expect("11=R|150=2|31=1.04|9385=1");
    // The 30 that are left go to the contra side, by size.
    client.expect("11=K|467=ONE|32=18|31=1.05");
    client.expect("11=K|467=TWO|32=12|31=1.05");
    client.expect("11=A|150=2|14=50|6=1.044");
    client.expect("11=K|467=TWO|150=4|151=0");
    clearer.expect("0'T 54/4=1 113'B 114/4=10300 122'a 140'A6 167'A_ 206'I 296'R");
    clearer.expect("0'T 113'S 118/4=12 167'K_ 206'K 265'TWO_ 296'I");
    tom.until("0'T 19/4=10300 27'a");
    client.place("SHOWN", "44=0.50");
    assert_eq!(orders.until("0'F").messages.iter().find(|message| message.has("0'F")).unwrap().number(20, 4), 5_000);
}

#[test]
fn each_kind_of_cross_trades_with_its_own_condition() {
    let (exchange, [tom, ctom, _, ais]) = watched(init(), "");
    let mut client = Fix::on(&exchange, "EEM1");
    for (id, size, more, origin) in [
        ("CUST", 5, "549=4", 0),
        ("QCC", 1_000, "549=6", 1),
        ("SOL", 500, "549=9", 1),
        ("AUTO", 6, "9040=2|9044=1.02", 1),
        ("LAST", 7, "18=X", 1),
    ] {
        client.cross(id, size, more, &format!("11=K{id}|78=1|80={size}|204={origin}"));
        client.expect(&format!("11={id}|150=2|32={size}|31=1.05"));
        client.expect(&format!("11=K{id}|150=2|54=2"));
    }
    let journal = exchange.journal(crate::harness::SINGLE);
    assert!(["solicit SOL", "auto-match=1.02", "last-priority"].iter().all(|word| journal.contains(word)), "{journal}");
    for (id, kind, origin) in [("CC", 4, 0), ("CP", 2, 1)] {
        let sides = format!("73=2|11={id}|78=1|80=5|204=0|11=K{id}|78=1|80=5|204={origin}");
        let legs = client.legs(&["P|624=2|9564=C", "C|624=2|9564=O"]);
        client.send(&format!("35=As|548={id}|549={kind}|38=5|40=2|44=-2.10|#|{sides}|{legs}"));
        client.expect(&format!("11={id}|442=3|150=2|54=1|31=-2.10"));
        client.expect(&format!("11=K{id}|442=3|150=2|54=2|31=-2.10"));
        client.expect(&format!("11=K{id}|442=2|201=0|54=1|77=C|31=1.05"));
    }
    tom.until("0'T 27'g").has_in_order(&["0'T 23/4=5 27'c", "0'T 23/4=1000 27'c", "0'T 23/4=500 27'a", "0'T 27'h"]);
    ctom.until("0't 13/8=21000 21/4=5 25'S");
    ais.until("0'l 5/4=1 9'P 14'A 15/8=21000 23/4=5 27/4=0");
}

#[test]
fn both_sides_of_a_bad_cross_are_rejected() {
    let exchange = exchange_with(QUOTES);
    let mut client = Fix::on(&exchange, "EEM1");
    for (more, contra, answer) in [
        ("44=1.11", "78=1|80=5|204=1", "58=stop-price (Rule 515A(a)(1)(ii))"),
        ("549=6", "78=1|80=5|204=1", "58=qcc-size (Rule 516(j))"),
        ("", "78=1|80=4|204=1", "103=11|58=paired-terms (Rule 515A)"),
        ("", "78=0", "103=0"),
        ("9044=1.02", "78=1|80=5|204=1", "103=0"),
        ("", "78=1|80=5|204=1|9946=EEM2", "58=FirmMPID (9946) must be an MPID that this port is for"),
    ] {
        client.cross("A", 5, more, &format!("11=K|{contra}"));
        client.expect(&format!("11=A|54=1|150=8|548=XA|{answer}"));
        client.expect(&format!("11=K|54=2|150=8|{answer}"));
    }
    client.expect_none("35=8");
}
