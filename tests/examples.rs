//! The programs in `examples/`, against a fresh exchange, as `docs/members.md` runs them.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Duration;

/// Only so that a broken build fails instead of hanging.
const FOREVER: Duration = Duration::from_secs(60);

/// A folder to run `beryl` and the examples in.
struct Desk {
    folder: tempfile::TempDir,
    examples: PathBuf,
}

impl Desk {
    fn new() -> Self {
        let examples = std::env::var_os("BERYL_EXAMPLES").map_or_else(build_examples, PathBuf::from);
        Self { folder: tempfile::tempdir().unwrap(), examples }
    }

    fn start(&self, line: &str) -> Running {
        let (program, arguments) = line.split_once(' ').unwrap();
        // Both of its outputs go into one pipe.
        let (reader, writer) = std::io::pipe().unwrap();
        let path = if program == "beryl" { env!("CARGO_BIN_EXE_beryl").into() } else { self.examples.join(program) };
        let mut command = Command::new(path);
        command.args(arguments.split(' ')).current_dir(self.folder.path()).stdin(Stdio::null());
        let child = command.stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
        let (sender, lines) = sync_channel(1_024);
        std::thread::spawn(move || BufReader::new(reader).lines().try_for_each(|line| sender.send(line.unwrap())));
        Running { child, lines }
    }
}

/// Gives their folder. `cargo test --test examples` does not build them.
fn build_examples() -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    // Cargo sets these for a test. A build script that watches them would have everything built again.
    let is_the_tests = |name: &String| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
    let names = std::env::vars_os().flat_map(|(name, _)| name.into_string());
    names.filter(is_the_tests).for_each(|name| _ = cargo.env_remove(name));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR")).args(["build", "--examples", "--message-format=json"]);
    let built = cargo.args((!cfg!(debug_assertions)).then_some("--release")).output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    let mut notes = built.stdout.lines().flat_map(|line| serde_json::from_str::<serde_json::Value>(&line.unwrap()));
    let example = notes.find(|note| note["target"]["kind"][0] == "example" && note["executable"].is_string()).unwrap();
    Path::new(example["executable"].as_str().unwrap()).parent().unwrap().to_owned()
}

/// A process that is killed if its test ends first.
struct Running {
    child: Child,
    lines: Receiver<String>,
}

impl Running {
    #[track_caller]
    fn says(&mut self, wanted: &str) -> &mut Self {
        let mut others = Vec::new();
        while let Ok(line) = self.lines.recv_timeout(FOREVER) {
            if line.contains(wanted) {
                return self;
            }
            others.push(line);
        }
        panic!("no line has {wanted:?}: {others:#?}");
    }

    #[track_caller]
    fn exits(&mut self, code: i32) {
        let rest = Vec::from_iter(std::iter::from_fn(|| self.lines.recv_timeout(FOREVER).ok()));
        assert_eq!(self.child.wait().unwrap().code(), Some(code), "{rest:#?}");
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn a_quote_and_an_order_give_a_first_fill_that_the_feed_shows() {
    let desk = Desk::new();
    desk.start("beryl init ex").exits(0);
    let script = std::fs::read_to_string(desk.folder.path().join("ex/start.beryl")).unwrap();
    let expiry = &script.split_once("series XYZC50 XYZ ").unwrap().1[..10];
    let order = |price| format!("fix_client ex/clients/EEM1.cfg buy 5 XYZ {expiry} call 50 {price}");
    let quote = |product| format!("quoter ex/clients/sesm/MM1.conf {product} 1.00 1.10 20");
    desk.start(&order("1.10")).says("is `beryl node` running?").exits(1);

    let mut node = desk.start("beryl node ex");
    node.says("ready");
    let mut feed = desk.start("feed_reader ex/clients/feeds/FEED1.conf");
    feed.says(&format!("product 1 is XYZ {} call 50.00", expiry.replace('-', "")));
    let mut quoter = desk.start(&quote(1));
    quoter.says("quoting");
    feed.says("product 1 shows 1.00x20 1.10x20");

    desk.start(&order("1.10")).says("accepted as order 1").says("filled 5 at 1.10, leaving 0").exits(0);
    quoter.says("sold 5 of product 1 at 1.10");
    feed.says("product 1 traded 5 at 1.10").says("product 1 shows 1.00x20 1.10x15");

    // The quotes go with their connection, and the next one's reset lets them back.
    drop(quoter);
    feed.says("product 1 shows - -");
    desk.start(&quote(99)).says("the statuses are OO").exits(1);
    let _quoter = desk.start(&quote(1));
    feed.says("product 1 shows 1.00x20 1.10x20");
    desk.start(&order("1.105")).says("rejected: ").exits(1);
}
