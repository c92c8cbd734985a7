//! A ToM subscriber, which keeps the exchange's best bids and offers.

use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use anyhow::Context;
use beryl_miax::feed::Feed;
use beryl_miax::feed::tom::Level;
use beryl_miax::net::{self, Listener};
use beryl_miax::sesm::LoginRequest;
use beryl_miax::subscriber::{Config, Event, TopOfMarket};
use beryl_schemas::{Best, Price};

use crate::demo::cluster::NODES;
use crate::demo::site::{Port, Site};
use crate::init::FIRST_SUBSCRIBER;

pub(super) struct Subscriber {
    socket: UdpSocket,
    config: Config,
    services: [SocketAddr; NODES.len()],
    /// With the node whose recovery service it uses.
    listener: Option<(usize, Listener)>,
    book: TopOfMarket,
    series_count: usize,
    /// When a heartbeat came, if nothing has since.
    quiet_at: Option<Instant>,
}

impl Subscriber {
    pub(super) fn new(site: &Site) -> anyhow::Result<Self> {
        let secret = site.secret(&format!("feeds/{FIRST_SUBSCRIBER}.conf"), "ComputerID")?;
        let login = Some(LoginRequest::new(FIRST_SUBSCRIBER, &secret, Feed::Tom.protocol()));
        let (address, series_count) = (site.tom_address(), site.directory.series().len());
        Ok(Self {
            socket: net::bind(address, None).with_context(|| format!("cannot listen on {address}"))?,
            config: Config { login, ..Config::new(Feed::Tom) },
            services: site.addresses(Port::TomRecovery),
            listener: None,
            book: TopOfMarket::new(series_count),
            series_count,
            quiet_at: None,
        })
    }

    /// Starts again from the first message, which the leader's recovery service makes good.
    pub(super) fn subscribe(&mut self, leader: usize) -> anyhow::Result<()> {
        let listener = Listener::new(self.config, self.socket.try_clone()?, None, Some(self.services[leader]))?;
        (self.listener, self.quiet_at) = (Some((leader, listener)), None);
        Ok(())
    }

    pub(super) fn read(&mut self) -> anyhow::Result<()> {
        let Some((leader, listener)) = &mut self.listener else { return Ok(()) };
        let (leader, mut applied, mut is_lost) = (*leader, Ok(None), false);
        listener.poll(Duration::ZERO, |event| {
            match event {
                Event::Heartbeat { .. } => self.quiet_at = Some(Instant::now()),
                Event::Message { .. } | Event::Refreshed { .. } => self.quiet_at = None,
                _ => tracing::info!("the ToM subscriber: {event}"),
            }
            is_lost |= matches!(event, Event::Lost { .. });
            applied = applied.and_then(|_| self.book.apply(event));
        })?;
        applied.context("the ToM subscriber cannot keep its book")?;
        if is_lost { self.subscribe(leader) } else { Ok(()) }
    }

    /// Whether a heartbeat after `time` shows that it has everything.
    pub(super) fn is_current_since(&self, time: Instant) -> bool {
        let is_current = self.listener.as_ref().is_some_and(|(_, listener)| listener.subscriber().is_current());
        is_current && self.quiet_at.is_some_and(|at| at > time)
    }

    /// By series.
    pub(super) fn book(&self) -> Vec<[Best; 2]> {
        let best = |level: Level| Best::new(Price::from_units(level.price.cast_signed()), level.size.into());
        let products = (1..=self.series_count as u32).map(|id| self.book.product(id).copied().unwrap_or_default());
        products.map(|product| [product.bid, product.offer].map(best)).collect()
    }
}
