//! Running `beryl` in a folder of its own.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};

pub(crate) const LISTINGS: &str = "\
class XYZ
series A XYZ 2027-08-20 call 50
member EEM1 eem
member EEM2 eem
open XYZ
";

/// Listings, then `pairs` of orders that trade with each other.
pub(crate) fn long_script(pairs: usize) -> String {
    let pair = |id| format!("order S{id} EEM1 sell 5 A 1.05\norder B{id} EEM2 buy 5 A 1.05\n");
    format!("day 2027-01-04\n@09:30:00 {LISTINGS}{}", String::from_iter((0..pairs).map(pair)))
}

pub(crate) struct Desk(tempfile::TempDir);

#[derive(Debug)]
pub(crate) struct Outcome {
    /// `None` if a signal ended it.
    pub(crate) code: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl From<Output> for Outcome {
    fn from(Output { status, stdout, stderr }: Output) -> Self {
        Self { code: status.code(), out: String::from_utf8(stdout).unwrap(), err: String::from_utf8(stderr).unwrap() }
    }
}

impl Outcome {
    /// Its standard output, given that it succeeded.
    #[track_caller]
    pub(crate) fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.err);
        self.out
    }

    #[track_caller]
    pub(crate) fn fails(self, code: i32, saying: &str) -> Self {
        assert!(self.code == Some(code) && self.err.contains(saying), "exit {:?}: {}", self.code, self.err);
        self
    }
}

impl Desk {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    /// `arguments` are split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        self.piped(Command::new(env!("CARGO_BIN_EXE_beryl")), arguments)
    }

    fn piped(&self, mut command: Command, arguments: &str) -> Command {
        command.args(arguments.split(' ')).current_dir(self.0.path()).env("XDG_CACHE_HOME", self.path("cache"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn beryl(&self, arguments: &str) -> Outcome {
        self.command(arguments).output().unwrap().into()
    }

    /// As if the disk had room for no file over about 3 MiB. Shells count `ulimit -f` in 512 or 1,024 bytes, and the
    /// 4 MiB segment is too large either way.
    pub(crate) fn beryl_on_a_small_disk(&self, arguments: &str) -> Outcome {
        let mut shell = Command::new("sh");
        shell.args(["-c", r#"ulimit -f 3000 && exec "$0" "$@""#, env!("CARGO_BIN_EXE_beryl")]);
        self.piped(shell, arguments).output().unwrap().into()
    }

    pub(crate) fn feed(&self, arguments: &str, input: impl AsRef<[u8]>) -> Outcome {
        let mut child = self.command(arguments).spawn().unwrap();
        let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref());
        std::thread::scope(|scope| {
            // It may rightly stop reading at a bad line.
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap().into()
        })
    }

    pub(crate) fn start(&self, arguments: &str) -> Running {
        Running(self.command(arguments).spawn().unwrap())
    }

    /// Every file below `name`, with its bytes.
    pub(crate) fn files(&self, name: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        let root = self.path(name);
        let relative = |path: &Path| path.strip_prefix(&root).unwrap().to_owned();
        walk(&root).iter().map(|path| (relative(path), std::fs::read(path).unwrap())).collect()
    }

    /// The last line of `beryl verify`.
    pub(crate) fn digest(&self, name: &str) -> String {
        digest_line(&self.beryl(&format!("verify {name}")).ok())
    }
}

#[track_caller]
pub(crate) fn digest_line(out: &str) -> String {
    let last = out.lines().last().unwrap_or_default();
    let hex = last.strip_prefix("digest=").unwrap_or_default();
    assert!(hex.len() == 32 && hex.bytes().all(|digit| digit.is_ascii_hexdigit()), "{out}");
    last.to_owned()
}

pub(crate) fn walk(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files = Vec::from_iter(paths.flat_map(|path| if path.is_dir() { walk(&path) } else { vec![path] }));
    files.sort();
    files
}

/// A process that is killed if its test ends first.
pub(crate) struct Running(pub(crate) Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// The limit is only there so that a broken build fails instead of hanging.
#[track_caller]
pub(crate) fn wait_until(mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(120), "it never came to hold");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A sample exchange from `beryl init`, in the folder `ex` of its desk. Paths count from that folder, so a node of a
/// cluster is `"nj1"`, and a single node is [`SINGLE`].
pub(crate) struct Exchange {
    /// First, so that they end before their folder is removed.
    pub(crate) nodes: BTreeMap<String, (Running, String)>,
    pub(crate) desk: Desk,
}

pub(crate) const SINGLE: &str = ".";

impl Exchange {
    /// A single node, not yet started.
    pub(crate) fn init() -> Self {
        Self::init_with("init ex")
    }

    /// Six nodes, not yet started.
    pub(crate) fn init_cluster() -> Self {
        Self::init_with("init ex --cluster")
    }

    /// A single node that is ready.
    pub(crate) fn running() -> Self {
        let mut exchange = Self::init();
        exchange.start(SINGLE);
        exchange
    }

    /// `beryl init` draws ports that are free now, which another test's exchange may be about to use.
    fn init_with(arguments: &str) -> Self {
        const CLUSTER_PORTS: u16 = 90;
        static DRAWN: Mutex<Vec<u16>> = Mutex::new(Vec::new());
        loop {
            let exchange = Self { nodes: BTreeMap::new(), desk: Desk::new() };
            exchange.desk.beryl(arguments).ok();
            let port: u16 = exchange.client("EEM1.cfg")["SocketConnectPort"].parse().unwrap();
            let mut drawn = DRAWN.lock().unwrap();
            if drawn.iter().all(|other| other.abs_diff(port) > CLUSTER_PORTS) {
                drawn.push(port);
                return exchange;
            }
        }
    }

    pub(crate) fn path(&self, file: &str) -> PathBuf {
        self.desk.path("ex").join(file)
    }

    pub(crate) fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.path(file)).unwrap()
    }

    pub(crate) fn write(&self, file: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(file), contents).unwrap();
    }

    pub(crate) fn append(&self, file: &str, text: &str) {
        self.write(file, self.read(file) + text);
    }

    /// Replaces the first `old` in a file.
    #[track_caller]
    pub(crate) fn edit(&self, file: &str, old: &str, new: &str) {
        let text = self.read(file);
        assert!(text.contains(old), "{file} has no {old:?}");
        self.write(file, text.replacen(old, new, 1));
    }

    /// The `key=value` lines of a file in `clients/`, such as `EEM1.cfg` or `sesm/MM1.conf`.
    pub(crate) fn client(&self, file: &str) -> BTreeMap<String, String> {
        let text = self.read(&format!("clients/{file}"));
        let pairs = text.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once('='));
        pairs.map(|(key, value)| (key.to_owned(), value.to_owned())).collect()
    }

    /// Writes a self-signed certificate for loopback, as `server.pem` and `server.key`.
    pub(crate) fn make_certificate(&self) {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned(), "localhost".to_owned()]).unwrap();
        self.write("server.pem", made.cert.pem());
        self.write("server.key", made.signing_key.serialize_pem());
    }

    /// Starts a node, or starts it again, and waits for `ready`.
    #[track_caller]
    pub(crate) fn start(&mut self, node: &str) {
        self.start_by("node", node);
    }

    /// The same, with another command than `beryl node`.
    #[track_caller]
    pub(crate) fn start_by(&mut self, command: &str, node: &str) {
        let log = std::fs::File::options().create(true).append(true).open(self.log_path(node)).unwrap();
        let mut running = Running(self.desk.command(&format!("{command} ex/{node}")).stderr(log).spawn().unwrap());
        let (mut stdout, mut printed) = (BufReader::new(running.0.stdout.take().unwrap()), String::new());
        while !printed.ends_with("\nready\n") {
            assert!(stdout.read_line(&mut printed).unwrap() > 0, "{node} ended: {}", self.log(node));
        }
        assert!(self.nodes.insert(node.to_owned(), (running, printed)).is_none(), "{node} was running");
    }

    /// As `kill -9`.
    pub(crate) fn kill(&mut self, node: &str) {
        drop(self.nodes.remove(node).unwrap());
    }

    /// Sends SIGTERM, and waits for a clean exit.
    #[track_caller]
    pub(crate) fn stop(&mut self, node: &str) {
        let (mut running, _) = self.nodes.remove(node).unwrap();
        kill_process(Pid::from_child(&running.0), Signal::TERM).unwrap();
        assert!(running.0.wait().unwrap().success(), "{}", self.log(node));
    }

    /// The address that a running node printed for `foi`, `mei`, `tom-recovery`, `tom-a`, `admin` and so on.
    #[track_caller]
    pub(crate) fn address(&self, node: &str, service: &str) -> SocketAddr {
        let line = self.nodes[node].1.lines().find(|line| line.split(' ').next() == Some(service));
        line.and_then(|line| line.rsplit(' ').next()?.parse().ok()).unwrap()
    }

    /// All that the node has written to standard error, in every run.
    pub(crate) fn log(&self, node: &str) -> String {
        std::fs::read_to_string(self.log_path(node)).unwrap()
    }

    fn log_path(&self, node: &str) -> PathBuf {
        self.desk.path(&format!("node-{node}.log"))
    }

    pub(crate) fn ctl(&self, lines: &[&str]) -> Outcome {
        self.desk.command("ctl ex").args(lines).output().unwrap().into()
    }

    pub(crate) fn status(&self) -> Outcome {
        self.desk.beryl("status ex")
    }

    /// Waits for a leader, and gives its name.
    pub(crate) fn leader(&self) -> String {
        let mut leader = None;
        wait_until(|| {
            let out = self.status().out;
            let line = out.lines().find(|line| line.split_whitespace().nth(1) == Some("leader"));
            leader = line.and_then(|line| line.split(' ').next()).map(str::to_owned);
            leader.is_some()
        });
        leader.unwrap()
    }

    /// A node's journal, as a script.
    pub(crate) fn journal(&self, node: &str) -> String {
        self.desk.beryl(&format!("journal cat ex/{node}")).ok()
    }
}
