//! Who is let in, and to what.

use std::collections::BTreeSet;
use std::io::Write;
use std::net::TcpStream;
use std::sync::Arc;

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use serde_json::json;

use super::{Answer, Browser, PASSWORD, SCRIPT, serve, start};
use crate::harness::{Desk, Exchange};

/// Each route, a body that would be good, and what an operator, a regulator and a member get.
const ROUTES: [(&str, &str, [u16; 3]); 29] = [
    ("GET /api/session", "", [200, 200, 200]),
    ("GET /api/openapi.json", "", [200, 200, 200]),
    ("GET /api/cluster", "", [200, 200, 403]),
    ("GET /api/classes", "", [200, 200, 403]),
    ("GET /api/firms", "", [200, 200, 403]),
    ("GET /api/chain?class=XYZ", "", [200, 200, 403]),
    ("GET /api/book?instrument=C50", "", [200, 200, 403]),
    ("GET /api/sales?class=XYZ", "", [200, 200, 403]),
    ("GET /api/strategies?class=XYZ", "", [200, 200, 403]),
    ("GET /api/auctions?class=XYZ", "", [200, 200, 403]),
    ("GET /api/chart", "", [200, 200, 403]),
    ("GET /api/moment", "", [200, 200, 403]),
    ("GET /api/explain?id=1-1", "", [200, 200, 403]),
    ("GET /api/audit", "", [200, 200, 403]),
    ("GET /api/witnesses", "", [200, 200, 403]),
    ("GET /api/bisect?until=expect+open+C50", "", [200, 200, 403]),
    ("POST /api/halt", r#"{"class":"ABC"}"#, [200, 403, 403]),
    ("POST /api/resume", r#"{"class":"ABC"}"#, [200, 403, 403]),
    ("POST /api/kill", r#"{"firm":"BOLT","on":true}"#, [200, 403, 403]),
    ("POST /api/risk-reset", r#"{"control":"block","firm":"BOLT"}"#, [200, 403, 403]),
    // One node has no other site.
    ("POST /api/promote", r#"{"site":"recovery"}"#, [409, 403, 403]),
    ("GET /api/portal/trades?firm=ACME", "", [200, 200, 200]),
    ("POST /api/portal/corrections", r#"{"trade":"1-1","side":"buy","account":"NEW"}"#, [403, 403, 200]),
    ("GET /api/portal/assignments?firm=ACME", "", [200, 200, 200]),
    ("POST /api/portal/assignments", r#"{"member":"MM1","class":"ABC","on":true}"#, [403, 403, 200]),
    ("GET /api/portal/risk?firm=ACME", "", [200, 200, 200]),
    ("GET /api/portal/reports", "", [200, 200, 200]),
    ("GET /api/portal/report?firm=ACME&name=fees", "", [200, 200, 200]),
    ("DELETE /api/session", "", [200, 200, 200]),
];

#[test]
fn every_route_is_tried_with_every_role_and_with_none() {
    let (exchange, nobody) = start(Exchange::init());
    let users = ["op", "reg", "ann"].map(|name| nobody.sign_in(name));
    exchange.ctl(&["mass-cancel firm:BOLT * block"]).ok();
    let description = users[0].get("/api/openapi.json").ok();
    let described = description["paths"].as_object().unwrap().iter().flat_map(|(path, methods)| {
        methods.as_object().unwrap().keys().map(move |method| format!("{} {path}", method.to_uppercase()))
    });
    let tried = ROUTES.map(|(line, ..)| line.split('?').next().unwrap().to_owned());
    assert_eq!(BTreeSet::from_iter(described), BTreeSet::from_iter(tried.into_iter().chain(["POST /session".into()])));

    for (line, body, statuses) in ROUTES {
        for stranger in [nobody.clone(), nobody.with("Authorization", "Bearer 00")] {
            stranger.send(line, body).fails(401, "sign in first");
        }
        let answers = users.each_ref().map(|user| user.send(line, body));
        assert_eq!(answers.each_ref().map(|answer| answer.status), statuses, "{line}: {answers:?}");
    }
    // All three have now signed out.
    for (user, path) in users.iter().zip(["/api/session", "/api/", "/api/nothing"]) {
        user.get(path).fails(401, "sign in first");
    }
    let journal = exchange.journal(".");
    let signatures = journal.lines().filter_map(|line| line.split_once("operator ")).map(|(_, name)| name);
    assert_eq!(
        Vec::from_iter(signatures),
        [&["admin"][..], &[r#""op@console""#; 4], &[r#""ann@console""#; 2]].concat()
    );
}

#[test]
fn another_site_s_requests_and_names_are_refused_and_so_is_bad_input() {
    let exchange = Exchange::init();
    exchange.edit("beryl.toml", "# hosts =", "hosts =");
    let (exchange, nobody) = start(exchange);
    let signed_in = nobody.post("/session", json!({ "user": "OP", "password": PASSWORD }));
    assert!(signed_in.head.contains("; httponly; samesite=strict") && signed_in.ok()["token"].is_null());
    let (operator, halt) = (nobody.with_cookie_of(&signed_in), json!({ "class": "XYZ" }));

    let other_port = format!("http://127.0.0.1:{}", nobody.address.port() + 1);
    for (name, value) in [
        ("Origin", "https://elsewhere.example"),
        ("Origin", &other_port),
        ("Origin", "null"),
        ("Sec-Fetch-Site", "same-site"),
    ] {
        operator.with(name, value).post("/api/halt", halt.clone()).fails(403, "another site");
        operator.with(name, value).get("/api/classes").fails(403, "another site");
        nobody.with(name, value).try_password("op", PASSWORD).fails(403, "another site");
    }
    operator.with("Content-Type", "text/plain").post("/api/halt", halt).fails(415, "application/json");
    for host in ["elsewhere.example", "localhost.elsewhere.example", "elsewhere.example@localhost", "192.0.2.1", ""] {
        for path in ["/", "/api/session", "/metrics"] {
            operator.with("Host", host).get(path).fails(421, "Host header");
        }
    }
    for host in ["localhost:9", "Console.Example.com", "[::1]:9"] {
        assert_eq!(operator.with("Host", host).get("/api/session").ok()["user"], "op");
    }
    let page = nobody.get("/travel?at=3");
    assert!(
        page.body.contains("<title>Beryl")
            && page.head.contains("content-security-policy: default-src 'none'; script-src 'self';")
    );

    for (path, status, cause) in [
        ("/api/chain", 400, "missing field `class`"),
        ("/api/chain?class=XYZ&limit=1001", 400, "limit: write a whole number from 1 to 1000"),
        ("/api/chain?class=XYZ&colour=red", 400, "unknown field `colour`"),
        ("/api/chain?class=XYZ&day=soon", 400, "day: "),
        ("/api/chain?class=XYZ&day=2027-01-05", 404, "no journal of 2027-01-05"),
        ("/api/chain?class=QQQ", 404, "no class QQQ"),
        ("/api/book?instrument=C51", 404, "the nearest are C50"),
        ("/api/moment?at=999", 400, "outside the journal"),
        ("/api/chart?width=9", 400, "width: "),
        ("/api/chart?from=9&to=3", 400, "from: "),
        ("/api/bisect?against=ex", 404, "not one of /api/witnesses"),
        ("/api/halt", 405, "POST"),
        ("/web/../beryl.toml", 404, "no such page"),
    ] {
        operator.get(path).fails(status, cause);
    }
    operator.send("POST /api/halt", "{").fails(400, "EOF");
    operator.send("POST /api/halt", &" ".repeat(16_385)).fails(413, "16384 bytes");
    assert!(!exchange.journal(".").contains("halt"));
}

#[test]
fn guesses_are_limited_and_a_session_ends_with_its_user_or_its_password() {
    let (exchange, nobody) = start(Exchange::init());
    let [regulator, member] = ["reg", "ann"].map(|name| nobody.sign_in(name));
    for name in ["op", "nobody"] {
        (0..5).for_each(|_| nobody.try_password(name, "a wrong guess").fails(401, "the name or the password is wrong"));
        nobody.try_password(&name.to_uppercase(), PASSWORD).fails(429, "try again in");
    }
    (0..15).for_each(|number| nobody.try_password(&format!("user{number}"), PASSWORD).fails(401, "wrong"));
    nobody.try_password("reg", PASSWORD).fails(429, "try again in");

    exchange.append("users.toml", "[user.half");
    regulator.get("/api/classes").ok();
    assert!(exchange.log(".").contains("users.toml:"));
    exchange.edit("users.toml", "[user.half", "");
    exchange.desk.beryl("user ex reg --remove").ok();
    regulator.get("/api/classes").fails(401, "sign in");
    member.get("/api/session").ok();
    exchange.desk.beryl("user ex ann").ok();
    member.get("/api/session").fails(401, "sign in");
}

#[test]
fn a_link_lets_one_regulator_in_once_and_nothing_can_be_changed() {
    let desk = Desk::new();
    desk.feed("run - --journal day", SCRIPT).ok();
    desk.feed("user staff.toml op --role operator --password-stdin", PASSWORD).ok();
    let before = desk.files("day");
    let (_running, nobody, link) = serve(&desk, "day --users staff.toml");
    assert!(!nobody.get("/?token=00").head.contains("set-cookie"));
    let guest = nobody.with_cookie_of(&nobody.get(&link));
    assert!(!nobody.get(&link).head.contains("set-cookie"));
    let session = json!({ "user": "guest", "role": "regulator", "firm": null, "live": false, "days": ["2027-01-04"] });
    assert_eq!(guest.get("/api/session").ok(), session);
    nobody.sign_in("op").post("/api/halt", json!({ "class": "XYZ" })).fails(409, "a journal alone");
    guest.get("/api/moment?at=5").ok();
    assert!(desk.files("day") == before);
    desk.beryl("console nowhere").fails(2, "nowhere");
}

#[test]
fn with_tls_its_cookie_never_goes_in_the_clear() {
    let exchange = Exchange::init();
    exchange.make_certificate();
    exchange.edit(
        "beryl.toml",
        "[console]\n",
        "[console]\ntls = { certificate = \"server.pem\", key = \"server.key\" }\n",
    );
    let (exchange, Browser { address, headers }) = start(exchange);
    let mut roots = rustls::RootCertStore::empty();
    roots.add(CertificateDer::from_pem_file(exchange.path("server.pem")).unwrap()).unwrap();
    #[allow(deprecated, reason = "it is the provider that Beryl is built with")]
    let config = rustls::ClientConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let config = Arc::new(
        config.with_safe_default_protocol_versions().unwrap().with_root_certificates(roots).with_no_client_auth(),
    );
    let tls = rustls::ClientConnection::new(config, address.ip().into()).unwrap();
    let mut stream = rustls::StreamOwned::new(tls, TcpStream::connect(address).unwrap());
    let body = json!({ "user": "reg", "password": PASSWORD }).to_string();
    stream.write_all(Browser { address, headers }.request("POST /session", &body).as_bytes()).unwrap();
    let answer = Answer::read(stream);
    assert!(answer.status == 200 && answer.head.contains("samesite=strict; secure"), "{answer:?}");
}
