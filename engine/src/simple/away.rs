//! Other exchanges' quotes in one series.

use beryl_schemas::command::Away;
use beryl_schemas::{Best, Contracts, MarketCode, Price, Reason, Side, Ticks};
use borsh::{BorshDeserialize, BorshSerialize};

use super::checks;
use crate::book::best_of;
use crate::view;

/// The most away markets that can quote one series at a time.
const MAX_AWAY_MARKETS: usize = 32;

type Shown = (Price, Contracts);
const NOTHING: Shown = (Price::ZERO, Contracts::ZERO);

/// In the order in which the markets began to quote.
#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct AwayQuotes(Vec<AwayQuote>);

#[derive(Debug, BorshSerialize, BorshDeserialize)]
struct AwayQuote {
    market: MarketCode,
    /// Less what has been routed there since it quoted.
    sides: [Shown; 2],
    is_ignored: bool,
}

impl AwayQuotes {
    /// Records the quote, and says whether it differs from that market's last.
    #[inline]
    pub(super) fn update(&mut self, away: &Away, self_help: &[MarketCode]) -> Result<bool, Reason> {
        // Feeds show a series that nobody bids for as bid at zero.
        let bid = if away.bid.price == Price::ZERO { NOTHING } else { check(away.bid)? };
        let (market, sides) = (away.market, [bid, check(away.ask)?]);
        match self.0.iter().position(|known| known.market == market) {
            Some(at) if sides == [NOTHING; 2] => drop(self.0.remove(at)),
            Some(at) => return Ok(std::mem::replace(&mut self.0[at].sides, sides) != sides),
            None if sides == [NOTHING; 2] => return Ok(false),
            None if self.0.len() == MAX_AWAY_MARKETS => return Err(Reason::Capacity),
            None => self.0.push(AwayQuote { market, sides, is_ignored: self_help.contains(&market) }),
        }
        Ok(true)
    }

    /// Says whether that market quotes here.
    pub(super) fn ignore(&mut self, market: MarketCode, on: bool) -> bool {
        self.0.iter_mut().find(|quote| quote.market == market).map(|quote| quote.is_ignored = on).is_some()
    }

    /// The bid and offer of each market that counts.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = [Best; 2]> {
        let counted = self.0.iter().filter(|quote| !quote.is_ignored);
        counted.map(|quote| quote.sides.map(|(price, size)| Best::new(price, size.into())))
    }

    /// The same, by market.
    pub(crate) fn by_market(&self) -> impl Iterator<Item = (MarketCode, [Best; 2])> {
        self.view().filter(|quote| !quote.is_under_self_help).map(|quote| (quote.market, quote.sides))
    }

    /// Every market's, those under self-help too.
    pub(super) fn view(&self) -> impl Iterator<Item = view::AwayQuote> {
        self.0.iter().map(|&AwayQuote { market, sides, is_ignored }| view::AwayQuote {
            market,
            sides: sides.map(|(price, size)| Best::new(price, size.into())),
            is_under_self_help: is_ignored,
        })
    }

    #[inline]
    pub(super) fn abbo(&self) -> [Best; 2] {
        let better = |[bid, ask]: [Best; 2], quote: [Best; 2]| {
            [best_of(Side::Buy, bid, quote[0]), best_of(Side::Sell, ask, quote[1])]
        };
        self.iter().fold([Best::NONE; 2], better)
    }

    /// Takes up to `wanted` off the first market that shows `price` on `side`.
    pub(super) fn take(&mut self, side: Side, price: Price, wanted: Contracts) -> Option<(MarketCode, Contracts)> {
        let quote = self.0.iter_mut().find(|quote| !quote.is_ignored && quote.sides[side.index()].0 == price)?;
        let shown = &mut quote.sides[side.index()];
        let taken = wanted.min(shown.1);
        *shown = if taken == shown.1 { NOTHING } else { (price, shown.1 - taken) };
        Some((quote.market, taken))
    }
}

/// Another exchange may quote in pennies where this one does not.
#[inline]
fn check(best: Best) -> Result<Shown, Reason> {
    match u32::try_from(best.size).map(Contracts) {
        Ok(Contracts::ZERO) => Ok(NOTHING),
        Ok(size) if size <= Contracts::MAX => checks::price(Ticks::PennyAll, best.price).map(|()| (best.price, size)),
        _ => Err(Reason::InvalidSize),
    }
}
