//! Kinds of value that settings share.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use beryl_gateway::IpNet;
use beryl_schemas::Name;

/// A name that is safe as it stands in a file's name, a TOML key, a FIX field and a line of the admin protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Word<const N: usize = 32>(pub(crate) Name<N>);

impl<const N: usize> Word<N> {
    pub(crate) fn as_str(&self) -> &str {
        str::from_utf8(self.0.as_bytes()).expect("a word is ASCII")
    }
}

impl<const N: usize> FromStr for Word<N> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_plain = text.starts_with(|first: char| first.is_ascii_alphanumeric())
            && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte));
        let name = text.parse().ok().filter(|_| is_plain);
        name.map(Self)
            .ok_or_else(|| format!("write 1 to {N} letters, digits, - and _, starting with a letter or digit"))
    }
}

impl<const N: usize> fmt::Display for Word<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// An IP address and a port. A host's name is not taken, since looking it up would block the node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Address(pub(crate) SocketAddr);

impl Address {
    /// Where a client on the same machine finds a listener.
    pub(crate) fn reachable(self) -> SocketAddr {
        match self.0.ip() {
            ip if !ip.is_unspecified() => self.0,
            IpAddr::V4(_) => (std::net::Ipv4Addr::LOCALHOST, self.0.port()).into(),
            IpAddr::V6(_) => (std::net::Ipv6Addr::LOCALHOST, self.0.port()).into(),
        }
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let address = text.parse().ok().filter(|address: &SocketAddr| address.port() != 0);
        address.map(Self).ok_or_else(|| format!("{text:?} is not an IP address and a port, as in \"127.0.0.1:9000\""))
    }
}

/// A name that browsers know the console by.
#[derive(Clone, Debug)]
pub(crate) struct Host(pub(crate) String);

impl FromStr for Host {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let is_name =
            !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte));
        let host = if text.parse::<std::net::Ipv6Addr>().is_ok() {
            Some(format!("[{text}]"))
        } else {
            is_name.then(|| text.into())
        };
        host.map(Self).ok_or_else(|| format!("{text:?} is not a host's name alone, as in \"console.example.com\""))
    }
}

/// A network, or one address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Network(pub(crate) IpNet);

impl FromStr for Network {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network.map(Self).map_err(|_| format!("{text:?} is not an IP address, or a network as in \"10.1.0.0/16\""))
    }
}
