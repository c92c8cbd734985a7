//! Members of a cluster that loses its leader.

use std::io::{Read, Write};

use crate::fix::Fix;
use crate::harness::{Exchange, wait_until};
use crate::sesm::Sesm;

/// A leader that has committed an operator's command takes members.
fn ready_leader(exchange: &Exchange) -> String {
    wait_until(|| exchange.ctl(&["tick"]).code == Some(0));
    exchange.leader()
}

#[test]
fn fix_and_mei_carry_on_at_the_next_leader() {
    let (mut exchange, voters) = (Exchange::init_cluster(), ["nj1", "nj2", "nj3"]);
    voters.iter().for_each(|node| exchange.start(node));
    let leader = ready_leader(&exchange);
    let follower = voters.into_iter().find(|node| *node != leader).unwrap();
    let mut maker = Sesm::at(&exchange, "MM1", exchange.address(&leader, "mei")).log_in(0);
    let mut client = Fix::at(&exchange, "EEM1", exchange.address(follower, "foi")).log_on("");
    assert_eq!(maker.quote(1, &[(1, 'A', 100, 10), (2, 'A', 100, 10)]), "  ");
    client.place("A", "38=15");
    let (fill, execution) = (client.expect("150=1|32=10"), maker.expect("0'EN"));
    exchange.kill(&leader);
    assert_eq!(client.rest(), [], "the follower that relayed it hangs up");

    let leader = ready_leader(&exchange);
    exchange.ctl(&["order S EEM2 sell 5 XYZC50 1.00"]).ok();
    let mut client = Fix::at(&exchange, "EEM1", exchange.address(&leader, "foi")).numbered(client.next).log_on("");
    client.send("35=2|7=3|16=0");
    client.expect(&format!("34=3|43=Y|32=10|17={}", fill.get(17)));
    client.expect("34=4|43=Y|150=2|32=5");
    client.order("A", "");
    client.expect("150=8|103=6");
    let mut maker = Sesm::at(&exchange, "MM1", exchange.address(&leader, "mei")).log_in(execution.sequence);
    assert_eq!(maker.expect("0'EN"), execution);
    assert_eq!(maker.quote(2, &[(2, 'A', 110, 10)]), "R");
    maker.request("PX", 21, 3, "10'XYZ________");
    assert_eq!(maker.quote(4, &[(2, 'A', 110, 10)]), " ");
    client.place("B", "201=0|44=1.10");
    client.expect("11=B|150=2|31=1.10");
}

#[test]
fn a_leader_that_is_killed_in_an_auction_changes_none_of_its_fills() {
    let mut exchange = Exchange::init_cluster();
    exchange.append("start.beryl", &format!("{}set prime-timer=1s\n", crate::complex::QUOTES));
    ["nj1", "nj2", "nj3"].iter().for_each(|node| exchange.start(node));
    let old = ready_leader(&exchange);
    let mut client = Fix::at(&exchange, "EEM1", exchange.address(&old, "foi")).log_on("");
    client.cross("A", 50, "", "11=K|78=1|80=50|204=1");
    client.place("R", "50=SPON|54=2|44=1.03|59=9|9385=1");
    exchange.kill(&old);
    assert!(!exchange.desk.beryl(&format!("replay ex/{old}")).ok().contains("auction-ended"));

    let leader = ready_leader(&exchange);
    let trades = |events: &str| {
        let trades = events.lines().filter_map(|line| line.split_once(" trade "));
        Vec::from_iter(trades.map(|(_, fields)| fields.to_owned()))
    };
    let replayed = || trades(&exchange.desk.beryl(&format!("replay ex/{leader}")).ok());
    wait_until(|| !replayed().is_empty());
    let mut client = Fix::at(&exchange, "EEM1", exchange.address(&leader, "foi")).numbered(client.next).log_on("");
    client.send("35=2|7=5|16=0");
    for fill in ["11=A|32=10|31=1.03", "11=R|32=10|31=1.03", "11=A|32=40|31=1.05|150=2", "11=K|32=40|31=1.05"] {
        client.expect(fill);
    }
    // The same journal, as if the leader had lived.
    let journal = exchange.journal(&leader);
    let undisturbed =
        format!("{}\nwait 2s\n", journal[..journal.find(" disconnect EEM1").unwrap()].rsplit_once('\n').unwrap().0);
    assert_eq!(trades(&exchange.desk.feed("run -", undisturbed).ok()), replayed());
}

#[test]
fn any_node_relays_a_member_and_the_leader_goes_by_the_members_own_address() {
    let mut exchange = Exchange::init_cluster();
    ["nj1", "nj2", "nj3", "chi1"].iter().for_each(|node| exchange.start(node));
    ready_leader(&exchange);
    let mut maker = Sesm::at(&exchange, "MM1", exchange.address("chi1", "mei")).log_in(0);
    assert_eq!(maker.quote(1, &[(1, 'A', 100, 10)]), " ");
    let mut client = Fix::at(&exchange, "EEM1", exchange.address("chi1", "foi")).log_on("9950=Y");
    client.place("A", "44=0.50");
    assert!(exchange.status().ok().contains(&client.link.stream.local_addr().unwrap().to_string()));

    exchange.kill("chi1");
    wait_until(|| exchange.desk.beryl("replay ex/nj1").ok().contains("cancelled interest=EEM1:A"));
}

#[test]
fn a_relay_without_the_clusters_key_is_refused() {
    let mut exchange = Exchange::init_cluster();
    ["nj1", "nj2", "nj3"].iter().for_each(|node| exchange.start(node));
    let mut stream = std::net::TcpStream::connect(exchange.address(&ready_leader(&exchange), "admin")).unwrap();
    let mut client = Fix::over(&exchange, "EEM1", stream.try_clone().unwrap());
    let logon = client.logon("");
    let logon = client.encode(&logon);
    writeln!(stream, "beryl-relay-1\nfoi 127.0.0.1:9 {}", "0".repeat(64)).unwrap();
    let _ = stream.write_all(&logon);
    let mut answer = String::new();
    let _ = stream.read_to_string(&mut answer);
    assert!(answer.starts_with("challenge ") && answer.lines().count() == 1, "{answer}");
}
