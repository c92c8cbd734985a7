//! The console's API, from a plain HTTP client. `console/browser` tests its pages.

mod access;
mod actions;
mod books;
mod portal;
mod probes;
mod users;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::SystemTime;

use serde_json::{Value, json};

use crate::harness::{Desk, Exchange, Running, SINGLE, wait_until};

const PASSWORD: &str = "correct horse battery";
/// 10:00 Eastern on 2027-01-04.
const START_S: i64 = 1_799_074_800;
const SCRIPT: &str = "\
day 2027-01-04
class XYZ
class ABC
series C50 XYZ 2027-08-20 call 50
member ACME eem
member MM1 rmm firm=ACME classes=XYZ
member BOLT eem
member BOLTMM lmm firm=BOLT
group POOL BOLT ACME,BOLT
rpm POOL pooled orders 100/60s warn
open *
order BOLTID BOLT sell 10 C50 1.10 account=BOLTACCT give-up=4321
order A1 ACME buy 10 C50 1.10 origin=customer directed=BOLTMM
";

#[derive(Debug)]
struct Answer {
    status: u16,
    /// In lower case.
    head: String,
    body: String,
}

impl Answer {
    fn read(mut stream: impl Read) -> Self {
        let mut bytes = Vec::new();
        // A server that has answered need not read the rest, and so may reset the connection.
        let _ = stream.read_to_end(&mut bytes);
        let text = String::from_utf8(bytes).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").expect(&text);
        Self { status: head[9..12].parse().unwrap(), head: head.to_lowercase(), body: body.to_owned() }
    }

    #[track_caller]
    fn ok(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.body);
        self.body.parse().unwrap()
    }

    #[track_caller]
    fn fails(&self, status: u16, saying: &str) {
        let is_said = self
            .body
            .parse::<Value>()
            .is_ok_and(|body| body["message"].as_str().is_some_and(|text| text.contains(saying)));
        assert!(self.status == status && is_said, "{} {}", self.status, self.body);
    }
}

#[derive(Clone)]
struct Browser {
    address: SocketAddr,
    headers: Vec<(&'static str, String)>,
}

impl Browser {
    fn new(address: SocketAddr) -> Self {
        Self { address, headers: vec![("Host", address.to_string()), ("Content-Type", "application/json".into())] }
    }

    fn with(&self, name: &'static str, value: &str) -> Self {
        let others = self.headers.iter().filter(|header| header.0 != name).cloned();
        Self { address: self.address, headers: others.chain([(name, value.to_owned())]).collect() }
    }

    /// `line` is a method and a path.
    fn request(&self, line: &str, body: &str) -> String {
        let headers = String::from_iter(self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")));
        format!("{line} HTTP/1.1\r\n{headers}Connection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len())
    }

    fn send(&self, line: &str, body: &str) -> Answer {
        loop {
            let mut stream = TcpStream::connect(self.address).unwrap();
            stream.write_all(self.request(line, body).as_bytes()).unwrap();
            let answer = Answer::read(stream);
            if !answer.body.starts_with(r#"{"error":"loading""#) {
                return answer;
            }
        }
    }

    fn get(&self, path: &str) -> Answer {
        self.send(&format!("GET {path}"), "")
    }

    fn post(&self, path: &str, body: Value) -> Answer {
        self.send(&format!("POST {path}"), &body.to_string())
    }

    fn try_password(&self, user: &str, password: &str) -> Answer {
        self.post("/session", json!({ "user": user, "password": password, "bearer": true }))
    }

    fn sign_in(&self, user: &str) -> Self {
        self.with(
            "Authorization",
            &format!("Bearer {}", self.try_password(user, PASSWORD).ok()["token"].as_str().unwrap()),
        )
    }

    fn with_cookie_of(&self, answer: &Answer) -> Self {
        self.with("Cookie", answer.head.split_once("set-cookie: ").unwrap().1.split(';').next().unwrap())
    }
}

fn add_user(exchange: &Exchange, name: &str, options: &str) {
    exchange.desk.feed(&format!("user ex {name} --password-stdin {options}"), PASSWORD).ok();
}

/// A node at 10:00 that has made one trade, with the users `op`, `reg`, and `ann` of ACME.
fn start(mut exchange: Exchange) -> (Exchange, Browser) {
    exchange.write("start.beryl", SCRIPT);
    let ahead_s = START_S - SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() as i64;
    exchange.start_by(&format!("child-node --clock-offset-ns {ahead_s}000000000"), SINGLE);
    for (name, options) in
        [("op", "--role operator"), ("reg", "--role regulator"), ("ann", "--role member --firm ACME")]
    {
        add_user(&exchange, name, options);
    }
    let browser = Browser::new(exchange.address(SINGLE, "console"));
    (exchange, browser)
}

/// Waits until an answer shows all up to the command of `done`.
fn after(browser: &Browser, done: &Answer, path: &str) -> Value {
    wait_until(|| browser.get(path).ok()["as_of"]["seq"].as_u64() >= done.ok()["seq"].as_u64());
    browser.get(path).ok()
}

/// `beryl console`, a browser that has not signed in, and the path of its first link.
fn serve(desk: &Desk, arguments: &str) -> (Running, Browser, String) {
    let (mut running, mut link) =
        (desk.start(&format!("console {arguments} --listen 127.0.0.1:0 --index index")), String::new());
    BufReader::new(running.0.stdout.as_mut().unwrap()).read_line(&mut link).unwrap();
    let (address, path) = link.trim().strip_prefix("http://").and_then(|rest| rest.split_once('/')).expect(&link);
    (running, Browser::new(address.parse().unwrap()), format!("/{path}"))
}

/// The same, with a browser that has followed the link.
fn visit(desk: &Desk, arguments: &str) -> (Running, Browser) {
    let (running, browser, link) = serve(desk, arguments);
    (running, browser.with_cookie_of(&browser.get(&link)))
}
