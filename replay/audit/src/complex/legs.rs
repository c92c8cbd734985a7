//! The legs of one strategy trade (Rules 518(c)(1), 518.01).

use beryl_schemas::event::{StockLeg, StrategyTrade, Trade};
use beryl_schemas::{Event, Leg, Price, Reason, SeriesId, Side};

use super::party;
use crate::book::Book;
use crate::checks::allocation::{self, is_notice};
use crate::checks::known;
use crate::finding::{Check, Log, require};
use crate::grid::is_in_pennies;
use crate::market::price_of;

/// A strategy trade, with the events that give its legs.
#[derive(Debug)]
pub(crate) struct Legs<'a> {
    pub(crate) of: &'a StrategyTrade,
    pub(crate) options: Vec<&'a Trade>,
    pub(crate) stock: Option<&'a StockLeg>,
}

impl<'a> Legs<'a> {
    /// `rest` is the events that follow the strategy trade.
    pub(crate) fn new(book: &Book, of: &'a StrategyTrade, rest: &'a [Event]) -> Self {
        let mut legs = Self { of, options: Vec::new(), stock: None };
        let is_party = |name| [of.buy, of.sell].contains(&Some(name));
        for event in rest.iter().filter(|event| !is_notice(event) && known::fault(book, event).is_none()) {
            match event {
                Event::Trade(trade) if is_party(trade.buy) || is_party(trade.sell) => legs.options.push(trade),
                Event::StockLeg(stock) if stock.reason == Reason::StockSent && legs.stock.is_none() => {
                    legs.stock = Some(stock);
                }
                _ => break,
            }
        }
        legs
    }

    pub(crate) fn trades_in(&self, series: SeriesId) -> Vec<&'a Trade> {
        self.options.iter().copied().filter(|trade| trade.series == series).collect()
    }

    fn each(&self, book: &Book) -> impl Iterator<Item = (&'a Trade, Leg)> {
        let legs = book.strategy(self.of.strategy).options();
        legs.flat_map(|(series, leg)| self.trades_in(series).into_iter().map(move |trade| (trade, leg)))
    }

    /// They are in ratio, between the right parties, in pennies above zero, and add up to the net price.
    pub(crate) fn add_up(&self, book: &Book, log: &mut Log) {
        let (of, strategy, mut case) = (self.of, book.strategy(self.of.strategy), log.case(Check::Legs));
        let (name, units) = (book.instrument_name(of.strategy), u64::from(of.quantity));
        let is_whole = units > 0 && self.each(book).count() == self.options.len();
        require!(case, is_whole, "518(a)(5)", "{name} trades nothing, or in a series that is none of its legs");
        for (series, leg) in strategy.options() {
            let traded: u64 = self.trades_in(series).iter().map(|trade| u64::from(trade.quantity)).sum();
            let (due, series) = (units * u64::from(leg.ratio.unsigned_abs()), book.instrument_name(series));
            require!(case, traded == due, "518(a)(5)", "{units} of {name} take {due} of {series}, and {traded} trade");
        }
        let mut paid = 0;
        for (trade, leg) in self.each(book) {
            let (series, price) = (book.instrument_name(trade.series), trade.price);
            let has_parties = Side::ALL.iter().all(|&side| {
                let given = allocation::party(trade, leg.side(side));
                let is_simple = || book.find(given).is_some_and(|slot| !book[slot].is_complex());
                party(of, side).map_or_else(is_simple, |due| due == given)
            });
            require!(case, has_parties, "518(a)(5)", "the leg of {name} in {series} is not between its parties");
            let is_permitted = price > Price::ZERO && is_in_pennies(price);
            require!(
                case,
                is_permitted,
                "518(c)(1)",
                "{series} is a leg at {price}, which is not whole cents above zero"
            );
            paid += i128::from(leg.ratio.signum()) * i128::from(trade.quantity.0) * i128::from(price.units());
        }
        paid *= i128::from(strategy.multiplier);
        match (strategy.stock(), self.stock) {
            (None, None) => {}
            (Some(leg), Some(stock)) => {
                let (shares, value) = (units * u64::from(leg.ratio.unsigned_abs()), i128::from(stock.value.0));
                let parties = [Side::Buy, Side::Sell].map(|side| party(of, leg.side(side)));
                let is_its = (stock.trade, stock.class, u64::from(stock.shares)) == (of.id, strategy.class, shares)
                    && parties == [Some(stock.buy), Some(stock.sell)]
                    && (i128::from(stock.price.units()) * i128::from(shares) - value).abs() * 2 <= shares.into();
                require!(case, is_its, "518.01", "the stock leg of {name} is not {shares} shares between its parties");
                paid += i128::from(leg.ratio.signum()) * value;
            }
            _ => case.find("518.01", format!("the stock leg of {name} is missing, or is none of its legs")),
        }
        let due = i128::from(of.price.units()) * i128::from(units) * i128::from(strategy.multiplier);
        require!(case, paid == due, "518(c)(1)", "the legs of {name} do not add up to {}", of.price);
    }

    /// Where complex interest meets: no leg is outside its own market, or at a Priority Customer's price unless another
    /// improves on its own.
    pub(crate) fn within_markets(&self, book: &Book, log: &mut Log) {
        let mut case = log.case(Check::Legs);
        for &side in Side::ALL {
            let (mut customer, mut improves) = (None, false);
            for (&Trade { series, price, .. }, leg) in self.each(book) {
                let (side, name) = (leg.side(side), book.instrument_name(series));
                match book.market(series).firm_book(side).filter(|&best| side.reaches(best, price)) {
                    Some(best) if best != price => {
                        case.find("518(c)(1)", format!("{name} is a leg at {price}, through its own market at {best}"));
                    }
                    Some(_) if book.has_customer(series, side, price) => customer = Some((name, price)),
                    Some(_) => {}
                    None => improves = true,
                }
            }
            if let Some((name, price)) = customer.filter(|_| !improves) {
                case.find(
                    "518(c)(3)",
                    format!("{name} is a leg at a Priority Customer's {price}, and no other improves"),
                );
            }
        }
    }

    pub(crate) fn stock_within_nbbo(&self, book: &Book, log: &mut Log) {
        let Some(&StockLeg { price, .. }) = self.stock else { return };
        let [bid, offer] = [Side::Buy, Side::Sell].map(|side| book.stock(book.market(self.of.strategy).class, side));
        let holds = price_of(bid).zip(price_of(offer)).is_some_and(|(bid, offer)| (bid..=offer).contains(&price));
        require!(
            log.case(Check::Legs),
            holds,
            "518.01",
            "the stock is a leg at {price}, outside its NBBO of {bid} {offer}"
        );
    }
}
