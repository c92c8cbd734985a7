//! Operators' actions.

use std::io::Write;
use std::net::TcpStream;

use serde_json::json;

use super::{after, start};
use crate::harness::Exchange;

#[test]
fn each_action_is_one_line_under_the_user_s_name_whatever_a_name_holds() {
    let (exchange, nobody) = start(Exchange::init());
    let operator = nobody.sign_in("op");
    exchange.ctl(&["mass-cancel ACME * block", "class \"A B\""]).ok();
    let blocks = |done| after(&operator, &done, "/api/firms?prefix=ac")["firms"][0]["blocks"].as_array().unwrap().len();
    let reset = |control, firm, member: Option<&str>| {
        operator.post("/api/risk-reset", json!({ "control": control, "firm": firm, "member": member }))
    };

    let halted = operator.post("/api/halt", json!({ "class": "A B" }));
    let classes = after(&operator, &halted, "/api/classes?limit=1");
    assert_eq!(
        [&classes["halted"], &classes["total"], &classes["classes"][0]["name"]],
        [&json!(1), &json!(3), &json!("A B")]
    );
    assert_eq!(blocks(halted), 1);
    assert_eq!(blocks(reset("block", "ACME", Some("ACME"))), 0);
    // Nothing is engaged, so these are journaled and refused.
    for (control, firm, member) in
        [("rpm", "POOL", Some("BOLT")), ("arm2", "ACME", None), ("arm2", "ACME", Some("MM1"))]
    {
        reset(control, firm, member).fails(409, "is not engaged");
    }
    operator.post("/api/halt", json!({ "class": "*" })).ok();
    operator.post("/api/halt", json!({ "class": "XYZ\nend-day" })).fails(400, "nothing was journaled");
    operator.post("/api/kill", json!({ "firm": "BOLT on #", "on": false })).fails(400, "nothing was journaled");

    let journal = exchange.journal(".");
    let signed =
        Vec::from_iter(journal.split("operator \"op@console\"\n").skip(1).map(|rest| rest.lines().next().unwrap()));
    let expected = [
        "halt \"A B\"",
        "unblock ACME",
        "rpm-reset POOL by=BOLT",
        "arm2-reset firm:ACME *",
        "arm2-reset MM1 *",
        "halt *",
    ];
    assert!(
        signed.len() == expected.len() && signed.iter().zip(expected).all(|(line, end)| line.ends_with(end)),
        "{signed:?}"
    );
}

#[test]
fn browsers_that_stall_hold_up_neither_trading_nor_a_halt() {
    let (exchange, nobody) = start(Exchange::init());
    let [operator, regulator] = ["op", "reg"].map(|name| nobody.sign_in(name));
    // Some never finish a request, and the others ask for far more than their sockets hold, and read none of it.
    let greedy = regulator.request("GET /api/openapi.json", "").replace("Connection: close\r\n", "").repeat(200);
    let _stalled = Vec::from_iter([greedy.as_str(); 3].into_iter().chain(["GET / HT"; 40]).map(|text| {
        let mut stream = TcpStream::connect(nobody.address).unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    }));
    assert!(
        exchange
            .ctl(&["order S2 BOLT sell 1 C50 1.00", "order B2 ACME buy 1 C50 1.00"])
            .ok()
            .contains(" trade id=1-2 ")
    );
    assert!(
        operator.post("/api/halt", json!({ "class": "XYZ" })).ok()["events"][0]
            .as_str()
            .unwrap()
            .contains("status=halted")
    );
}
