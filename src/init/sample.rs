//! The text of the sample exchange's files.

use std::net::{Ipv4Addr, SocketAddr};

use beryl_schemas::Date;

use crate::config::Word;

/// Both sites. The first three vote.
pub(crate) const CLUSTER: [&str; 6] = ["nj1", "nj2", "nj3", "chi1", "chi2", "chi3"];
const VOTERS: usize = 3;
/// The feeds' ten sides come first, and are the same for every node.
const FEED_PORTS: u16 = 10;
/// Four services, five recovery services, the console, the admin port, and the peers' port.
const NODE_PORTS: u16 = 12;

/// How many ports so many nodes take.
pub(super) const fn port_count(nodes: u16) -> u16 {
    FEED_PORTS + nodes * NODE_PORTS
}

fn node_ports(base_port: u16, place: usize) -> [u16; NODE_PORTS as usize] {
    std::array::from_fn(|offset| base_port + port_count(place as u16) + offset as u16)
}

/// That of the first node.
pub(super) fn console_port(base_port: u16) -> u16 {
    let [.., console, _, _] = node_ports(base_port, 0);
    console
}

/// The `beryl.toml` of the node at `place` in [`CLUSTER`].
pub(super) fn settings(base_port: u16, place: usize, is_cluster: bool) -> String {
    let (name, up) = (CLUSTER[place], if is_cluster { "../" } else { "" });
    let [tom_a, tom_b, order_a, order_b, ais_a, ais_b, ctom_a, ctom_b, opra_a, opra_b] =
        std::array::from_fn(|offset| base_port + offset as u16);
    let [foi, fxd, mei, ctd, tom, order, ais, ctom, opra, console, admin, _] = node_ports(base_port, place);
    let peering = if is_cluster {
        "# The secret that nodes know each other by.\ncluster-key = \"../cluster.key\"\n\
         # What carries their frames: aeron, the default on Linux, or tcp. All must use the same.\n# transport = \"tcp\"\n"
    } else {
        ""
    };
    let mut text = format!(
        r#"# One node of a Beryl exchange. Paths count from this file's folder, where the journal is kept too.
# The node reads this file when it starts. Beryl's docs/operating.md describes every key.

name = "{name}"
# The exchange's FIX CompID.
comp-id = "BERYL"
# Journaled once, at the start of the first day. It lists the classes, the members and their ports.
script = "{up}start.beryl"
# Each login's registered addresses, and the hash of its secret.
credentials = "{up}credentials.toml"
# Where `beryl credential` writes secrets, and where `beryl ctl` finds the operator's.
clients = "{up}clients"
# A snapshot is taken after this many commands, so that a restart replays no more. 0 takes none.
snapshot-commands = 500000
{peering}
# A service without a table is not offered. Any listener takes TLS with this beside `listen`:
#   tls = {{ certificate = "server.pem", key = "server.key" }}

# FIX orders.
[foi]
listen = "127.0.0.1:{foi}"

# FIX drop copies.
[fxd]
listen = "127.0.0.1:{fxd}"

# Market makers' quotes.
[mei]
listen = "127.0.0.1:{mei}"

# The Clearing Trade Drop.
[ctd]
listen = "127.0.0.1:{ctd}"

# The web console, its API, /metrics, /healthz and /readyz. `beryl user` lets people in.
[console]
listen = "127.0.0.1:{console}"
# hosts = ["console.example.com"]

# For `beryl ctl`, `beryl status` and the console.
[admin]
listen = "127.0.0.1:{admin}"

# If the admin port has TLS, this is the certificate that those two trust.
# [ctl]
# tls = {{ ca = "ca.pem" }}

# Each feed's two sides send the same datagrams, to every address in `to`. For multicast:
#   a = {{ to = ["239.1.1.1:5000"], interface = "10.0.0.5", ttl = 1 }}
[feed.tom]
a = {{ to = ["127.0.0.1:{tom_a}"] }}
b = {{ to = ["127.0.0.1:{tom_b}"] }}
recovery = {{ listen = "127.0.0.1:{tom}" }}

[feed.order]
a = {{ to = ["127.0.0.1:{order_a}"] }}
b = {{ to = ["127.0.0.1:{order_b}"] }}
recovery = {{ listen = "127.0.0.1:{order}" }}

[feed.ais]
a = {{ to = ["127.0.0.1:{ais_a}"] }}
b = {{ to = ["127.0.0.1:{ais_b}"] }}
recovery = {{ listen = "127.0.0.1:{ais}" }}

[feed.ctom]
a = {{ to = ["127.0.0.1:{ctom_a}"] }}
b = {{ to = ["127.0.0.1:{ctom_b}"] }}
recovery = {{ listen = "127.0.0.1:{ctom}" }}

[feed.opra]
a = {{ to = ["127.0.0.1:{opra_a}"] }}
b = {{ to = ["127.0.0.1:{opra_b}"] }}
recovery = {{ listen = "127.0.0.1:{opra}" }}

# After each day, the node writes each firm's reports here. With a key from `beryl keygen`, it signs the journal too.
[nightly]
reports = "reports"
# signing-key = "{up}exchange.key"

[limits]
# Members' connections, and those of them that have yet to log on.
connections = 512
pending = 256
pending-per-address = 64
# How long a connection may take to log on, and how long it may leave its output unread.
logon-ms = 15000
stall-ms = 10000

# An away market: its ToM feed comes in, and orders go out through the script's `route` port of the same name.
# [[away]]
# name = "AWAY"
# a = {{ listen = "127.0.0.1:9001" }}
# b = {{ listen = "127.0.0.1:9002" }}
# recovery = {{ connect = ["127.0.0.1:9003"], username = "FEED1", secret-file = "{up}clients/away-feed.secret" }}
# [away.route]
# connect = ["127.0.0.1:9004"]
# sender-comp-id = "EEM1"
# target-comp-id = "BERYL"
# mpid = "EEM1"
# secret-file = "{up}clients/away-route.secret"
# The broker for stock legs is another [[away]], with `stock-broker = true`, a route and no feed.
"#
    );
    if is_cluster {
        text.push_str("\n# Every node, this one included. Voters are the home site, and learners the recovery site.");
        for (place, name) in CLUSTER.into_iter().enumerate() {
            let [.., admin, address] = node_ports(base_port, place).map(|port| (Ipv4Addr::LOCALHOST, port).into());
            text += &peer_table(name, place, place < VOTERS, [address, admin]);
        }
    }
    text
}

/// The `[[peer]]` table of the node at `place`, which counts from 0.
pub(crate) fn peer_table(name: &str, place: usize, is_voter: bool, [address, admin]: [SocketAddr; 2]) -> String {
    let (id, role) = (place + 1, if is_voter { "voter" } else { "learner" });
    format!(
        "\n[[peer]]\nname = \"{name}\"\nid = {id}\nrole = \"{role}\"\naddress = \"{address}\"\nadmin = \"{admin}\"\n"
    )
}

/// The `beryl.toml` of a copy for rehearsals.
pub(super) fn rehearsal(base_port: u16, comp_id: Word) -> String {
    let own = "name = \"rehearsal\"\n# A copy, made by `beryl dr test`. It can have no peers, and routes no orders.\nrehearsal = true";
    let text = settings(base_port, 0, false).replacen(&format!("name = \"{}\"", CLUSTER[0]), own, 1);
    text.replacen("comp-id = \"BERYL\"", &format!("comp-id = \"{comp_id}\""), 1)
}

/// The third Friday of the month that is `months` after `day`'s.
fn expiry(day: Date, months: i32) -> Option<Date> {
    let (year, month, _) = day.parts();
    let month = i32::from(month) - 1 + months;
    // Dates count from a Thursday.
    (15..=21).filter_map(|day| Date::new(year + month / 12, (month % 12 + 1) as u8, day)).find(|date| date.0 % 7 == 1)
}

/// The start-of-day script, unless the calendar ends too soon after `day`.
pub(super) fn script(day: Date, is_scheduled: bool) -> Option<String> {
    let hours = if is_scheduled {
        "# Open, close and roll by the clock.\n\
         set schedule=on"
    } else {
        "# Open now, whatever the hour, without waiting for the underlyings.\nopen *"
    };
    let (near, far) = (expiry(day, 3)?, expiry(day, 6)?);
    Some(format!(
        "\
# The start of the exchange's first day. The first leader journals it, once; after that, use `beryl ctl`.
day {day}

class XYZ plmm=MM1
series XYZC50 XYZ {near} call 50
series XYZP50 XYZ {near} put 50
series XYZC55 XYZ {far} call 55
series XYZP55 XYZ {far} put 55

class ABC ticks=nickel allocation=price-time
series ABCC100 ABC {near} call 100
series ABCP100 ABC {near} put 100

# A test security, for members to try their systems in.
class ZVZZT
series ZVZZTC10 ZVZZT {near} call 10
series ZVZZTP10 ZVZZT {near} put 10

member EEM1 eem
member EEM2 eem
# A Sponsored User has an MPID of its own in its sponsor's firm, so that it reaches only its own orders.
member SPON eem firm=EEM1
member MM1 lmm
member MM2 rmm

# A port's name is its login: the FIX SenderCompID, or the SesM username, which has at most five characters.
port EEM1 EEM1 fix
port EEM2 EEM2 fix
port SPON EEM1 fix members=SPON
port DROP1 EEM1 fxd
port DROP2 EEM2 fxd
port MM1 MM1 mei
port MM1L MM1 mei-limited
port MM1P MM1 mei-purge
port MM2 MM2 mei
# EEM1 clears for MM1.
port CTD1 EEM1 ctd members=EEM1,SPON,MM1
port CTD2 EEM2 ctd members=EEM2

{hours}
"
    ))
}

#[cfg(test)]
mod tests {
    #[test]
    fn series_expire_on_a_third_friday_across_a_year_s_end() {
        let expiry = |day: &str, months| super::expiry(day.parse().unwrap(), months).unwrap().to_string();
        assert_eq!(expiry("2026-12-31", 3), "2027-03-19");
        assert_eq!(expiry("2027-06-01", 6), "2027-12-17");
    }
}
