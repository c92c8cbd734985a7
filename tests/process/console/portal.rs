//! What a member can see and change.

use serde_json::{Value, json};

use super::{Browser, add_user, after, start};
use crate::harness::Exchange;

fn trades(browser: &Browser, query: &str) -> (Vec<String>, Value) {
    let found = browser.get(&format!("/api/portal/trades?{query}")).ok();
    let name = |fill: &Value| format!("{} {}", &fill["trade"].as_str().unwrap()[11..], fill["side"].as_str().unwrap());
    (found["fills"].as_array().unwrap().iter().map(name).collect(), found["next"].clone())
}

#[test]
fn a_member_is_told_nothing_of_another_firm_or_of_who_it_traded_with() {
    let (exchange, nobody) = start(Exchange::init());
    exchange.ctl(&["order BOLTID2 BOLT sell 5 C50 1.10", "order A2 ACME buy 5 C50 1.10"]).ok();
    let directed = "order BOLTID3 BOLT buy 10 C50 1.20 origin=customer directed=BOLTMM";
    assert!(exchange.ctl(&["marketing-fee 0.25", "quote MM1 sell 10 C50 1.20", directed]).ok().contains(" trade "));
    // A report would take this for the MPID of BOLT that it is, and the portal for a firm the RPM group.
    exchange.desk.feed("user ex/users.toml mpid --password-stdin --role member --firm BOLTMM", super::PASSWORD).ok();
    add_user(&exchange, "group", "--role member --firm POOL");
    let ann = nobody.sign_in("ann");

    let offered = ann.get("/api/portal/reports").ok();
    let reports = offered["reports"]
        .as_array()
        .unwrap()
        .iter()
        .map(|report| format!("report?name={}", report["name"].as_str().unwrap()));
    let paths = Vec::from_iter(
        reports.chain(["trades?", "risk?", "assignments?"].map(String::from)).map(|path| format!("/api/portal/{path}")),
    );
    assert_eq!(paths.len(), 14);
    for path in &paths {
        let answer = ann.get(path);
        assert!(
            answer.status == 200 && ["BOLT", "4321", "pooled"].iter().all(|word| !answer.body.contains(word)),
            "{path}: {answer:?}"
        );
        ann.get(&format!("{path}&firm=BOLT")).fails(403, "only its own firm");
    }
    for stray in ["mpid", "group"].map(|name| nobody.sign_in(name)) {
        [&paths[0]].into_iter().chain(&paths[11..]).for_each(|path| stray.get(path).fails(404, "there is no firm"));
    }
    for name in ["occ", "traded-against"] {
        ann.get(&format!("/api/portal/report?name={name}")).fails(404, "not one of");
    }
    ann.get("/api/portal/report?name=fees&from=2026-12-04").fails(400, "within 31 days");
    for query in ["member=BOLT", "order=BOLTID", "account=BOLTACCT", "side=sell&member=ACME"] {
        assert_eq!(trades(&ann, query).0, [""; 0], "{query}");
    }

    // What is another's gets the same answer as what does not exist, and neither reaches the journal.
    let before = exchange.journal(".");
    for (trade, member) in [("1-1", "BOLTMM"), ("1-9", "NOBODY")] {
        let correction = json!({ "trade": trade, "side": "sell", "account": "X" });
        ann.post("/api/portal/corrections", correction)
            .fails(404, &format!("no sell side of 2027-01-04/{trade} for this firm"));
        let assignment = json!({ "member": member, "class": "XYZ", "on": false });
        ann.post("/api/portal/assignments", assignment).fails(404, &format!("the firm has no MPID {member}"));
        ann.get(&format!("/api/portal/assignments?member={member}")).fails(404, "the firm has no MPID");
    }
    assert_eq!(exchange.journal("."), before);
}

#[test]
fn trades_are_searched_and_paged_and_corrected_only_within_their_hours() {
    let (mut exchange, nobody) = start(Exchange::init());
    let ann = nobody.sign_in("ann");
    exchange
        .ctl(&["quote MM1 sell 20 C50 1.20", "order A2 ACME buy 2 C50 1.20", "ruling 1-2 adjust obvious price=1.15"])
        .ok();
    let correct = |fields: Value| ann.post("/api/portal/corrections", fields);
    correct(json!({ "trade": "1-1", "side": "buy", "give_up": 100_000 })).fails(400, "give_up: ");
    correct(json!({ "trade": "1-1", "side": "buy", "account": "12345678901" })).fails(400, "account: ");
    correct(json!({ "trade": "1-1", "side": "buy", "split": 10 })).fails(409, "correction-terms");
    let done =
        correct(json!({ "trade": "1-1", "side": "buy", "split": 4, "account": "a\" by=BOLT", "position": "close" }));
    let fills = &after(&ann, &done, "/api/portal/trades")["fills"];
    let part = |quantity, account, position| json!({ "quantity": quantity, "give_up": null, "cmta": null, "account": account, "position": position });
    assert_eq!(fills[2]["parts"], json!([part(6, "", "open"), part(4, "a\" by=BOLT", "close")]));
    assert_eq!([&fills[0]["price"], &fills[0]["status"], &fills[0]["member"]], ["1.15", "adjusted", "MM1"]);

    for (query, found, next) in [
        ("limit=2", &["1-2 sell", "1-2 buy"][..], json!(1)),
        ("limit=2&before=1", &["1-1 buy"], Value::Null),
        ("side=buy&symbol=xyz", &["1-2 buy", "1-1 buy"], Value::Null),
        ("member=MM1&symbol=XYZ270820C00050000", &["1-2 sell"], Value::Null),
        ("order=A1&trade=1-1&from=09:59&to=11:00", &["1-1 buy"], Value::Null),
        ("account=a%22+by%3DBOLT", &["1-1 buy"], Value::Null),
        ("symbol=xyz+2027-08-20+50.00+Call&from=10:00&to=10:00&limit=1", &["1-2 sell"], json!(2)),
        ("symbol=ABC", &[], Value::Null),
        ("to=09:59", &[], Value::Null),
    ] {
        assert_eq!(trades(&ann, query), (found.iter().map(|one| one.to_string()).collect(), next), "{query}");
    }

    ann.get("/api/portal/trades?symbol=QQQ").fails(404, "symbol: ");

    // At 18:10 an assignment is too late for the next day. Once the day has rolled, so is a correction.
    let ahead_s =
        super::START_S + 8 * 3_600 + 600 - std::time::SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() as i64;
    std::io::Write::write_all(
        exchange.nodes.get_mut(".").unwrap().0.0.stdin.as_mut().unwrap(),
        format!("{ahead_s}000000000\n").as_bytes(),
    )
    .unwrap();
    crate::harness::wait_until(|| ann.get("/api/portal/assignments").ok()["effective"].is_null());
    ann.post("/api/portal/assignments", json!({ "member": "MM1", "class": "ABC", "on": true }))
        .fails(409, "assignment-hours");
    exchange.ctl(&["end-day"]).ok();
    crate::harness::wait_until(|| ann.get("/api/portal/assignments").body.contains(r#""effective":"2027-01-06""#));
    correct(json!({ "trade": "2027-01-04/1-1", "side": "buy", "cmta": 7 })).fails(404, "corrected by the exchange");
    assert_eq!(ann.get("/api/portal/trades?day=2027-01-04").ok()["correctable"], false);
    assert_eq!(trades(&ann, "day=2027-01-04").0.len(), 3);
}
