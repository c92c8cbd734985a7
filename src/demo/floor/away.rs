//! The away markets' ToM feeds, over MACH. The first carries the underlying too.
//!
//! They have no recovery service. In its place each new leader gets a new session, which restates every series.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use beryl_miax::feed::tom::{Level, TopUpdate};
use beryl_miax::feed::{SeriesUpdate, UnderlyingQuote};
use beryl_miax::mach::{self, Body, MAX_DATAGRAM_BYTES, Packet};
use beryl_miax::{Alpha, Layout};
use beryl_schemas::command::{Away, Underlying};
use beryl_schemas::{Best, Command, Directory, Right};
use beryl_simulator::AWAY_MARKETS;

use crate::demo::cluster::NODES;
use crate::demo::site::{Port, Site};

const FLUSH_EVERY: Duration = Duration::from_millis(2);
const HEARTBEAT: Duration = Duration::from_millis(500);
/// With each flush. It fills about two datagrams, so that the leader's socket does not overflow.
const RESTATED_AT_ONCE: usize = 24;
/// A [`SeriesUpdate`], with its header.
const MAX_PACKET_BYTES: usize = 85;

struct Market {
    socket: UdpSocket,
    addresses: [SocketAddr; NODES.len()],
    /// The node that hears it, once there is one.
    leader: Option<usize>,
    session: u8,
    sequence: u64,
    datagram: Vec<u8>,
    sent_at: Instant,
    /// By series.
    quotes: Vec<[Best; 2]>,
}

impl Market {
    fn push(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        if self.datagram.len() + MAX_PACKET_BYTES > MAX_DATAGRAM_BYTES {
            self.send();
        }
        self.sequence += 1;
        mach::message(&mut self.datagram, self.session, self.sequence, write);
    }

    fn push_quote(&mut self, series: usize) {
        let [bid, offer] = self.quotes[series].map(|best| {
            let (price, size) = wire(best);
            Some(Level { price, size, customer_size: 0, condition: b'A' })
        });
        self.push(|out| TopUpdate { product_id: series as u32 + 1, bid, offer, ..TopUpdate::default() }.encode(out));
    }

    fn flush(&mut self) {
        if self.datagram.is_empty() && self.sent_at.elapsed() >= HEARTBEAT {
            Packet { sequence: self.sequence, session: self.session, body: Body::Heartbeat }.encode(&mut self.datagram);
        }
        if !self.datagram.is_empty() {
            self.send();
        }
    }

    fn send(&mut self) {
        if let Some(leader) = self.leader {
            // A datagram may be lost anyway, and the node logs the gap.
            let _ = self.socket.send_to(&self.datagram, self.addresses[leader]);
        }
        self.datagram.clear();
        self.sent_at = Instant::now();
    }
}

pub(super) struct AwayMarkets {
    markets: Vec<Market>,
    underlying: Alpha<11>,
    /// The series that this session has yet to restate.
    unstated: std::ops::Range<usize>,
    flushed_at: Instant,
}

impl AwayMarkets {
    pub(super) fn new(site: &Site) -> anyhow::Result<Self> {
        let market = |place| {
            anyhow::Ok(Market {
                socket: UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?,
                addresses: site.addresses(Port::Away(place)),
                leader: None,
                session: 0,
                sequence: 0,
                datagram: Vec::new(),
                sent_at: Instant::now(),
                quotes: vec![[Best::NONE; 2]; site.directory.series().len()],
            })
        };
        Ok(Self {
            markets: (0..AWAY_MARKETS.len()).map(market).collect::<Result<_, _>>()?,
            underlying: Alpha::new(site.directory.classes()[0].name.as_bytes()),
            unstated: 0..0,
            flushed_at: Instant::now(),
        })
    }

    pub(super) fn start_session(&mut self, leader: usize) {
        for market in &mut self.markets {
            let session = market.session % u8::MAX + 1;
            (market.leader, market.session, market.sequence) = (Some(leader), session, 0);
            market.datagram.clear();
            Packet { sequence: 0, session, body: Body::StartOfSession }.encode(&mut market.datagram);
            self.unstated = 0..market.quotes.len();
        }
    }

    pub(super) fn is_restated(&self) -> bool {
        self.unstated.is_empty()
    }

    fn market(&mut self, quote: &Away) -> &mut Market {
        let place = AWAY_MARKETS.iter().position(|code| code.as_bytes() == quote.market.as_bytes());
        &mut self.markets[place.expect("the flow has no other market")]
    }

    pub(super) fn remember(&mut self, quote: &Away) {
        self.market(quote).quotes[quote.series.index()] = [quote.bid, quote.ask];
    }

    /// Publishes the underlying's quote, or an away quote that it has remembered.
    pub(super) fn publish(&mut self, command: &Command) {
        match *command {
            Command::Away(ref quote) => self.market(quote).push_quote(quote.series.index()),
            Command::Underlying(Underlying { bid, ask, .. }) => {
                let ((bid_price, bid_size), (offer_price, offer_size)) = (wire(bid), wire(ask));
                let (nanos, underlying, state) = (0, self.underlying, b'N');
                let quote = UnderlyingQuote { nanos, underlying, state, bid_price, bid_size, offer_price, offer_size };
                self.markets[0].push(|out| quote.encode(out));
            }
            _ => unreachable!("a feed does not carry {command:?}"),
        }
    }

    pub(super) fn flush(&mut self, directory: &Directory) {
        if self.flushed_at.elapsed() < FLUSH_EVERY {
            return;
        }
        self.flushed_at = Instant::now();
        for place in self.unstated.by_ref().take(RESTATED_AT_ONCE) {
            let series = &directory.series()[place];
            let terms = SeriesUpdate {
                product_id: place as u32 + 1,
                underlying: self.underlying,
                root: Alpha::new(directory.root_of(series)),
                expiry: Alpha::new(super::expiry_digits(series)),
                strike: series.strike.units().unsigned_abs(),
                call_put: if series.right == Right::Call { b'C' } else { b'P' },
                active: b'A',
                ..SeriesUpdate::default()
            };
            for market in &mut self.markets {
                market.push(|out| terms.encode(out));
                market.push_quote(place);
            }
        }
        self.markets.iter_mut().for_each(Market::flush);
    }
}

fn wire(best: Best) -> (u32, u32) {
    (best.price.units().unsigned_abs(), best.size.try_into().unwrap_or(u32::MAX))
}
