//! How a trade came about, which ToM and CTD say: the auctions that are running, and each trade's part in one.

use std::collections::BTreeMap;

use beryl_miax::Code;
use beryl_schemas::event::{AuctionStarted, StrategyTrade};
use beryl_schemas::{Instruction, Instrument, Mechanism, OrderId, Reason};
use borsh::{BorshDeserialize, BorshSerialize};

use crate::mei::Party;

#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Auction {
    pub(crate) start: AuctionStarted,
    /// The last order that was accepted before it began.
    last_order: OrderId,
}

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Auctions {
    running: BTreeMap<Instrument, Auction>,
    /// Those that the present command has ended.
    ended: Vec<Auction>,
    pub(super) last_order: Option<OrderId>,
}

impl Auctions {
    #[inline]
    pub(super) fn begin(&mut self) {
        self.ended.clear();
    }

    pub(super) fn start(&mut self, start: AuctionStarted) {
        self.running.insert(start.instrument, Auction { start, last_order: self.last_order.unwrap_or(start.order) });
    }

    pub(super) fn end(&mut self, instrument: Instrument) {
        self.ended.extend(self.running.remove(&instrument));
    }

    pub(super) fn is_running(&self, instrument: Instrument) -> bool {
        self.running.contains_key(&instrument)
    }

    /// The auction whose trades are being reported.
    pub(super) fn concluding(&self, instrument: Instrument) -> Option<Auction> {
        self.ended.iter().rfind(|auction| auction.start.instrument == instrument).copied()
    }
}

#[derive(Clone, Copy, Debug, BorshSerialize, BorshDeserialize)]
pub(crate) struct Occasion {
    pub(crate) mechanism: Mechanism,
    pub(crate) auction: Option<Auction>,
    /// The strategy's trade, if it is that or one of its legs.
    pub(crate) strategy: Option<StrategyTrade>,
    pub(crate) has_stock: bool,
    pub(crate) is_reopening: bool,
    pub(crate) is_sweep: bool,
}

impl Occasion {
    pub(crate) const BOOK: Self = Self {
        mechanism: Mechanism::Book,
        auction: None,
        strategy: None,
        has_stock: false,
        is_reopening: false,
        is_sweep: false,
    };

    /// The AIS event, or 0.
    pub(crate) fn event_id(&self) -> u32 {
        self.auction.map_or(0, |auction| auction.start.id)
    }

    /// ToM's trade condition.
    pub(crate) fn condition(&self) -> Code {
        let is_legged = self.strategy.map(|trade| trade.buy.is_none() || trade.sell.is_none());
        let is_cross = matches!(self.mechanism, Mechanism::CustomerCross | Mechanism::Qcc);
        let is_cprime = self.mechanism == Mechanism::Cprime;
        match is_legged {
            None if is_cross => b'c',
            None if self.mechanism != Mechanism::Book => b'a',
            None if self.is_reopening => b'J',
            None if self.is_sweep => b'S',
            None => b'I',
            Some(_) if self.has_stock && is_cross => b'o',
            Some(_) if self.has_stock && is_cprime => b'k',
            Some(_) if self.has_stock => b'n',
            Some(_) if is_cross => b'h',
            Some(true) if is_cprime => b'l',
            Some(false) if is_cprime => b'g',
            Some(true) => b'j',
            Some(false) => b'f',
        }
    }

    /// CTD's timer role, in the market where the party's own interest is. `reason` is the trade's.
    pub(crate) fn role(&self, party: &Party<'_>, reason: Reason) -> Code {
        let has = |instruction| party.ticket.is_some_and(|ticket| ticket.has(instruction));
        match self.mechanism {
            Mechanism::Book => return b' ',
            Mechanism::CustomerCross => return b'P',
            _ if has(Instruction::Agency) => return b'I',
            _ if has(Instruction::Contra) => return b'K',
            _ if reason == Reason::PrimeManaged => return b'E',
            _ => {}
        }
        let Some(Auction { start, last_order }) = self.auction.filter(|one| one.start.instrument == party.instrument)
        else {
            return b' ';
        };
        let is_alongside = party.side == start.side;
        let roles = match party.ticket {
            Some(ticket) if ticket.id == start.order => return b'I',
            Some(ticket) if ticket.is_held && self.strategy.is_some() => b"RG",
            Some(ticket) if ticket.is_held => b"RR",
            Some(ticket) if ticket.id > last_order => b"AJ",
            _ => b"BT",
        };
        roles[usize::from(is_alongside)]
    }
}
