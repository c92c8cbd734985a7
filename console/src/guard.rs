//! What keeps other sites' pages out: the Host and Origin checks, the cookie's terms, and every answer's headers.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use hyper::header::{self, HeaderMap, HeaderValue};
use hyper::http::uri::Authority;

use crate::problem::{Kind, Problem};

const HEADERS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub(crate) struct Guard {
    address: SocketAddr,
    hosts: Vec<String>,
    is_tls: bool,
}

pub(crate) fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name).map(|value| value.to_str().unwrap_or("?"))
}

impl Guard {
    pub(crate) const fn new(address: SocketAddr, hosts: Vec<String>, is_tls: bool) -> Self {
        Self { address, hosts, is_tls }
    }

    pub(crate) fn url(&self) -> String {
        let (scheme, port) = (if self.is_tls { "https" } else { "http" }, self.address.port());
        match self.hosts.first() {
            Some(host) => format!("{scheme}://{host}:{port}"),
            None if self.address.ip().is_unspecified() => format!("{scheme}://{}:{port}", Ipv4Addr::LOCALHOST),
            None => format!("{scheme}://{}", self.address),
        }
    }

    /// Another site can point its own name at this address, but cannot have a browser send one of ours. The port counts
    /// for nothing, since a tunnel has its own.
    pub(crate) fn check_host(&self, headers: &HeaderMap, local: IpAddr) -> Result<(), Problem> {
        let authority = text(headers, "host").filter(|host| !host.contains('@'));
        let is_ours = authority.and_then(|host| host.parse::<Authority>().ok()).is_some_and(|authority| {
            let host = authority.host();
            let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
            address.is_ok_and(|address| address == local || address.is_loopback())
                || self.hosts.iter().map(String::as_str).chain(["localhost"]).any(|own| own.eq_ignore_ascii_case(host))
        });
        let cause = "the Host header is not a name of this console: add it to `console.hosts`, or to --host";
        Kind::ForeignHost.unless(is_ours && headers.get_all(header::HOST).iter().count() == 1, cause)
    }

    /// Another port of this host is another site too, though it shares its cookies.
    pub(crate) fn check_origin(headers: &HeaderMap) -> Result<(), Problem> {
        let is_own = |origin: &str| {
            let authority = origin.split_once("://").map(|(_, authority)| authority);
            authority.zip(text(headers, "host")).is_some_and(|(one, other)| one.eq_ignore_ascii_case(other))
        };
        let is_from_here = text(headers, "origin").is_none_or(is_own)
            && text(headers, "sec-fetch-site").is_none_or(|site| matches!(site, "same-origin" | "none"));
        Kind::Forbidden.unless(is_from_here, "another site's page may not use this console")
    }

    /// No form can send this type, and no other site's script can without leave.
    pub(crate) fn check_json(headers: &HeaderMap) -> Result<(), Problem> {
        let kind = text(headers, "content-type").and_then(|kind| kind.split(';').next());
        let is_json = kind.is_some_and(|kind| kind.trim().eq_ignore_ascii_case("application/json"));
        Kind::NotJson.unless(is_json, "send JSON, with Content-Type: application/json")
    }

    /// Several nodes on one host each need their own.
    fn cookie_name(&self) -> String {
        format!("beryl-{}", self.address.port())
    }

    /// The session's token, from a program or from a browser.
    pub(crate) fn token<'a>(&self, headers: &'a HeaderMap) -> Option<&'a str> {
        if let Some(authorization) = text(headers, "authorization") {
            return authorization
                .split_once(' ')
                .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
                .map(|(_, token)| token.trim());
        }
        // Other programs on this host may have left cookies of any bytes.
        let cookies = headers.get_all(header::COOKIE).iter().flat_map(|all| all.as_bytes().split(|&byte| byte == b';'));
        let name = self.cookie_name();
        cookies.filter_map(|one| str::from_utf8(one).ok()?.trim().strip_prefix(&name)?.strip_prefix('=')).next()
    }

    pub(crate) fn cookie(&self, token: &str) -> HeaderValue {
        let secure = if self.is_tls { "; Secure" } else { "" };
        let cookie = format!("{}={token}; Path=/; HttpOnly; SameSite=Strict{secure}", self.cookie_name());
        cookie.parse().expect("a token is hex digits")
    }

    pub(crate) fn secure(headers: &mut HeaderMap) {
        HEADERS.into_iter().for_each(|(name, value)| _ = headers.insert(name, HeaderValue::from_static(value)));
    }
}
