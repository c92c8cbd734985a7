//! Signing in, sessions, and each user's share of the console.

use std::collections::HashMap;
use std::io;
use std::net::{IpAddr, Ipv6Addr};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::allowance::Allowance;
use super::{Guest, PasswordHash, Role, User, Users};
use crate::lock;
use crate::problem::{Kind, Problem};

const SESSION_LIFETIME: Duration = Duration::from_secs(12 * 60 * 60);
/// Beyond this, a user's oldest session ends.
const MAX_SESSIONS_PER_USER: usize = 16;
const MAX_REQUESTS_PER_USER: usize = 16;
const ATTEMPT_PERIOD: Duration = Duration::from_secs(5 * 60);
const MAX_FAILURES_PER_NAME_AND_ADDRESS: u32 = 5;
const MAX_FAILURES_PER_ADDRESS: u32 = 25;
/// Well above the first, so that no one address can lock an operator out.
const MAX_FAILURES_PER_NAME: u32 = 100;
/// Each is journaled, even if it is refused.
const MAX_FILINGS_PER_MINUTE: u32 = 120;

/// A token's hash, which compares in constant time.
pub(crate) type SessionKey = blake3::Hash;

struct Session {
    name: String,
    /// The session ends if this is changed. A guest has none.
    password: Option<PasswordHash>,
    began: Instant,
}

struct Failures {
    by_pair: Allowance<(blake3::Hash, IpAddr)>,
    by_address: Allowance<IpAddr>,
    by_name: Allowance<blake3::Hash>,
}

pub(crate) struct Gate {
    users: Option<Box<dyn Users>>,
    guest: Option<Guest>,
    url: String,
    /// The token of the guest's next link.
    link: Mutex<String>,
    sessions: Mutex<HashMap<SessionKey, Session>>,
    failures: Mutex<Failures>,
    filings: Mutex<Allowance<String>>,
    /// By user. Each request that is under way holds a clone.
    places: Mutex<HashMap<String, Arc<()>>>,
}

/// A request of somebody who has signed in.
pub(crate) struct Visit {
    pub(crate) user: User,
    pub(crate) session: SessionKey,
}

impl Gate {
    pub(crate) fn new(users: Option<Box<dyn Users>>, guest: Option<Guest>, url: String) -> io::Result<Self> {
        let failures = Failures {
            by_pair: Allowance::new(MAX_FAILURES_PER_NAME_AND_ADDRESS, ATTEMPT_PERIOD),
            by_address: Allowance::new(MAX_FAILURES_PER_ADDRESS, ATTEMPT_PERIOD),
            by_name: Allowance::new(MAX_FAILURES_PER_NAME, ATTEMPT_PERIOD),
        };
        Ok(Self {
            users,
            guest,
            url,
            link: new_token()?.into(),
            sessions: Mutex::default(),
            failures: failures.into(),
            filings: Allowance::new(MAX_FILINGS_PER_MINUTE, Duration::from_secs(60)).into(),
            places: Mutex::default(),
        })
    }

    pub(crate) fn announce_link(&self) {
        let link = format!("{}/?token={}", self.url, lock(&self.link));
        self.guest.iter().for_each(|guest| (guest.announce)(&link));
    }

    /// A session's token, if that is the link which has not been used.
    pub(crate) fn follow_link(&self, shown: &str) -> io::Result<Option<String>> {
        let mut link = lock(&self.link);
        let Some(guest) = self.guest.as_ref().filter(|_| hash(shown) == hash(&link)) else { return Ok(None) };
        *link = new_token()?;
        drop(link);
        self.announce_link();
        self.begin(&guest.user.name, None).map(Some)
    }

    /// An attempt counts as failed until it succeeds, so that many at once get no more guesses.
    pub(crate) fn count_attempt(&self, name: &str, peer: IpAddr) -> Result<(), Problem> {
        let (Failures { by_pair, by_address, by_name }, now) = (&mut *lock(&self.failures), Instant::now());
        let pair @ (name, address) = guesser(name, peer);
        if let Some(wait) = by_pair.wait(&pair, now).max(by_address.wait(&address, now)).max(by_name.wait(&name, now)) {
            let seconds = wait.as_secs() + 1;
            return Err(Kind::TooMany.because(format_args!("too many sign-ins have failed: try again in {seconds} s")));
        }
        by_pair.count(pair, now);
        by_address.count(address, now);
        by_name.count(name, now);
        Ok(())
    }

    /// Gives a new session's token. A name that is unknown takes as long, and gets the same answer, as a wrong password.
    pub(crate) fn sign_in(&self, name: &str, password: &str, peer: IpAddr) -> Result<String, Problem> {
        let found = match self.users.as_ref().and_then(|users| users.find(name)) {
            Some(found) => Some(found).filter(|(_, hash)| hash.is_of(password)),
            None => PasswordHash::new(password).map(|_| None)?,
        };
        let Some((user, hash)) = found else {
            tracing::info!(%peer, "a sign-in to the console is denied");
            return Err(Kind::SignIn.because("the name or the password is wrong"));
        };
        tracing::info!(%peer, user = %user.name, "signed in to the console");
        let Failures { by_pair, by_address, by_name } = &mut *lock(&self.failures);
        let pair @ (name, address) = guesser(name, peer);
        by_pair.forgive(&pair);
        by_address.forgive(&address);
        by_name.forgive(&name);
        Ok(self.begin(&user.name, Some(hash))?)
    }

    fn begin(&self, name: &str, password: Option<PasswordHash>) -> io::Result<String> {
        let (token, mut sessions) = (new_token()?, lock(&self.sessions));
        sessions.retain(|_, session| session.began.elapsed() < SESSION_LIFETIME);
        let own = sessions.iter().filter(|(_, session)| session.name == name);
        let is_full = own.clone().count() >= MAX_SESSIONS_PER_USER;
        if let Some((&oldest, _)) = own.min_by_key(|(_, session)| session.began).filter(|_| is_full) {
            sessions.remove(&oldest);
        }
        sessions.insert(hash(&token), Session { name: name.to_owned(), password, began: Instant::now() });
        Ok(token)
    }

    pub(crate) fn sign_out(&self, session: &SessionKey) {
        lock(&self.sessions).remove(session);
    }

    /// The user is looked up afresh, so that a removal or a change of role holds at once.
    pub(crate) fn admit(&self, token: Option<&str>) -> Result<Visit, Problem> {
        let visit = token.map(hash).and_then(|key| {
            let sessions = lock(&self.sessions);
            let session = sessions.get(&key).filter(|session| session.began.elapsed() < SESSION_LIFETIME)?;
            let user = match &session.password {
                Some(password) => self.users.as_ref()?.find(&session.name).filter(|(_, now)| now == password)?.0,
                None => self.guest.as_ref()?.user.clone(),
            };
            Some(Visit { user, session: key })
        });
        visit.ok_or_else(|| {
            Kind::SignIn.because(match self.users {
                Some(_) => "sign in first",
                None => "open the last link that `beryl console` printed",
            })
        })
    }

    /// What is given is held until the request's work is done. An operator's action is never turned away.
    pub(crate) fn take_place(&self, user: &User, is_change: bool) -> Result<Arc<()>, Problem> {
        if is_change && user.role == Role::Operator {
            return Ok(Arc::default());
        }
        let mut places = lock(&self.places);
        places.retain(|_, place| Arc::strong_count(place) > 1);
        let place = places.entry(user.name.clone()).or_default();
        let cause = format_args!("{MAX_REQUESTS_PER_USER} of your requests are under way: wait for those");
        Kind::TooMany.unless(Arc::strong_count(place) <= MAX_REQUESTS_PER_USER, cause)?;
        if is_change {
            let (mut filings, now) = (lock(&self.filings), Instant::now());
            let cause = format_args!("the limit is {MAX_FILINGS_PER_MINUTE} changes a minute");
            Kind::TooMany.unless(filings.wait(&user.name, now).is_none(), cause)?;
            filings.count(user.name.clone(), now);
        }
        Ok(Arc::clone(place))
    }
}

fn hash(text: &str) -> blake3::Hash {
    blake3::hash(text.as_bytes())
}

/// One who has an IPv6 address has its whole /64.
fn guesser(name: &str, peer: IpAddr) -> (blake3::Hash, IpAddr) {
    let address = match peer {
        IpAddr::V4(_) => peer,
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
    };
    (hash(&name.to_ascii_lowercase()), address)
}

fn new_token() -> io::Result<String> {
    let mut bytes = [0; 32];
    getrandom::fill(&mut bytes)?;
    Ok(blake3::Hash::from_bytes(bytes).to_string())
}
