//! The operator's end of the admin port.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

use anyhow::{Context, bail};

use super::GREETING;
use crate::config::{Config, Peer, Site, Source, Word};
use crate::init::operator_file;
use crate::tls::Trust;

/// How long a node may take to connect, and to answer a login or a question.
const LOGIN_PATIENCE: Duration = Duration::from_secs(2);
/// How long a leader may be silent during a call.
const ANSWER_PATIENCE: Duration = Duration::from_secs(60);
/// How long nodes that are up may take to elect a leader.
const ELECTION_PATIENCE: Duration = Duration::from_secs(5);
const RETRY_PAUSE: Duration = Duration::from_millis(50);
const MAX_ANSWER_BYTES: u64 = 64 << 20;

trait Stream: Read + Write + Send {}

impl<T: Read + Write + Send> Stream for T {}

/// Why there is no session with a node.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error("{0}")]
    Down(io::Error),
    /// It is up, and trying again would not help.
    #[error("{0}")]
    Denied(String),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            ErrorKind::InvalidData => Self::Denied(format!("{error}; see `ctl.tls` and `admin.tls` in beryl.toml")),
            _ => Self::Down(error),
        }
    }
}

/// A node, as beryl.toml lists it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Node {
    pub(crate) name: Word,
    pub(crate) id: u64,
    pub(crate) site: Site,
    pub(crate) admin: SocketAddr,
}

fn nodes(config: &Config) -> Vec<Node> {
    let node =
        |peer: &Peer| Node { name: peer.name.get_ref().0, id: peer.id(), site: peer.site(), admin: peer.admin.0.0 };
    let alone =
        Node { name: config.name(), id: 1, site: Site::Home, admin: config.admin.listen.get_ref().0.reachable() };
    if config.peers.is_empty() { vec![alone] } else { config.peers.iter().map(node).collect() }
}

#[derive(Clone)]
pub(crate) struct Client {
    pub(crate) nodes: Vec<Node>,
    login_patience: Duration,
    operator: Word,
    secret: String,
    /// Whom it acts for.
    user: Option<Word>,
    trust: Option<Trust>,
}

impl Client {
    pub(crate) fn new(config: &Config, operator: Word) -> anyhow::Result<Self> {
        let path = operator_file(config, operator);
        let file = Source::read(&path).with_context(|| format!("cannot read the secret of operator {operator}"))?;
        let mut pairs = file.text.lines().filter_map(|line| line.split_once('='));
        let secret =
            pairs.find(|(key, _)| key.trim() == "Secret").map(|(_, secret)| secret.trim().trim_matches('"').to_owned());
        let secret = secret.with_context(|| format!("{} has no Secret= line", path.display()))?;
        if let (Some(tls), None) = (&config.admin.tls, &config.ctl.tls) {
            let cause = "to reach this port, name the certificate to trust: [ctl] tls = { ca = \"FILE\" }";
            return Err(config.source.fault(tls.span(), cause));
        }
        let trust = config.trust(config.ctl.tls.as_ref())?;
        Ok(Self { nodes: nodes(config), login_patience: LOGIN_PATIENCE, operator, secret, user: None, trust })
    }

    /// One that takes a node to be down sooner.
    pub(crate) fn with_patience(&self, login_patience: Duration) -> Self {
        Self { login_patience, ..self.clone() }
    }

    /// One whose actions are journaled under this name, with its own after it.
    pub(crate) fn acting_for(self, user: Word) -> Self {
        Self { user: Some(user), ..self }
    }

    /// One that asks only these nodes.
    pub(crate) fn only(&self, nodes: &[Node]) -> Self {
        Self { nodes: nodes.to_vec(), ..self.clone() }
    }

    /// Logs in to one node.
    pub(crate) fn open(&self, address: SocketAddr) -> Result<Session, Failure> {
        let socket = TcpStream::connect_timeout(&address, self.login_patience)?;
        socket.set_nodelay(true)?;
        socket.set_read_timeout(Some(self.login_patience))?;
        socket.set_write_timeout(Some(ANSWER_PATIENCE))?;
        let stream: Box<dyn Stream> = match &self.trust {
            Some(trust) => Box::new(rustls::StreamOwned::new(trust.connect(address.ip())?, socket.try_clone()?)),
            None => Box::new(socket.try_clone()?),
        };
        let stream = BufReader::new(stream).take(MAX_ANSWER_BYTES);
        let mut session = Session { stream, socket, is_leader: false };
        let user = self.user.map_or(String::new(), |user| format!(" {user}"));
        session.send(&format!("{GREETING} {} {}{user}\n", self.operator, self.secret))?;
        match session.next_line()?.as_str() {
            "leader" => session.is_leader = true,
            "standby" => {}
            "denied" => {
                let cause = "the name or the secret is wrong, or this address is not registered";
                return Err(Failure::Denied(format!("operator {} is denied: {cause}", self.operator)));
            }
            _ => return Err(Failure::Denied("this is not the admin port of a node of this release".to_owned())),
        }
        Ok(session)
    }

    /// Logs in to the leader, and waits for one as long as any node is up.
    pub(crate) fn open_leader(&self) -> anyhow::Result<Session> {
        let started = Instant::now();
        loop {
            let (mut is_any_up, mut denial, mut findings) = (false, None, Vec::new());
            // All at once, so that a silent site does not delay a halt.
            let (answer, answers) = std::sync::mpsc::channel();
            for &node in &self.nodes {
                let (client, answer) = (self.clone(), answer.clone());
                std::thread::spawn(move || drop(answer.send((node, client.open(node.admin)))));
            }
            drop(answer);
            for (Node { name, admin: address, .. }, opened) in answers {
                match opened {
                    Ok(session) if session.is_leader => {
                        session.socket.set_read_timeout(Some(ANSWER_PATIENCE))?;
                        return Ok(session);
                    }
                    Ok(_) => {
                        is_any_up = true;
                        findings.push(format!("{name} does not serve"));
                    }
                    Err(Failure::Down(error)) => findings.push(format!("{name} is down ({address}: {error})")),
                    Err(denied) => denial = denial.or(Some(format!("{name} ({address}): {denied}"))),
                }
            }
            findings.sort();
            if let Some(denial) = denial {
                bail!(denial);
            }
            if !is_any_up {
                bail!("no node is running; `beryl node` starts one: {}", findings.join(", "));
            }
            if started.elapsed() >= ELECTION_PATIENCE {
                bail!(
                    "there is no leader that serves, which takes a majority of the voters; see `beryl status`: {}",
                    findings.join(", ")
                );
            }
            std::thread::sleep(RETRY_PAUSE);
        }
    }
}

pub(crate) struct Session {
    stream: io::Take<BufReader<Box<dyn Stream>>>,
    socket: TcpStream,
    is_leader: bool,
}

impl Session {
    pub(crate) fn send(&mut self, text: &str) -> io::Result<()> {
        let stream = self.stream.get_mut().get_mut();
        stream.write_all(text.as_bytes()).and_then(|()| stream.flush()).map_err(explain)
    }

    pub(crate) fn next_line(&mut self) -> io::Result<String> {
        let mut line = String::new();
        self.stream.read_line(&mut line).map_err(explain)?;
        if line.pop() == Some('\n') { Ok(line) } else { Err(explain(ErrorKind::UnexpectedEof.into())) }
    }

    /// Sends a request of one line, and gives the lines of its answer.
    pub(crate) fn ask(mut self, request: &str) -> io::Result<Vec<String>> {
        self.send(&format!("{request}\n"))?;
        let lines = std::iter::repeat_with(|| self.next_line());
        lines.take_while(|line| !line.as_ref().is_ok_and(|line| line == "done")).collect()
    }
}

fn explain(error: io::Error) -> io::Error {
    match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut => io::Error::new(ErrorKind::TimedOut, "it does not answer"),
        ErrorKind::UnexpectedEof => io::Error::new(ErrorKind::UnexpectedEof, "it closed the connection"),
        _ => error,
    }
}
