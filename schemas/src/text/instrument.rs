//! Instruments and legs as words. A strategy goes by its name, or else by its legs: `+1:A,-1:B`.

use super::TextError;
use super::field::{Field, Names, append};
use super::number::parse_whole;
use super::words::{list, parse_name, split_once};
use crate::{Instrument, Leg, Product, StrategyId};

const LATEST: &str = "^";
const STOCK: &str = "stock:";

impl Field for Instrument {
    fn print(&self, names: Names<'_>, out: &mut String) {
        let strategy = self.strategy().and_then(|strategy| names.directory.strategies().get(strategy.index()));
        match (self.series(), strategy) {
            (Some(series), _) => series.print(names, out),
            (_, Some(strategy)) if let Some(name) = strategy.names[usize::from(self.is_mirrored())] => {
                append!(out, "{name}");
            }
            (_, Some(strategy)) => {
                for (turn, &leg) in strategy.legs.iter().enumerate() {
                    out.extend((turn > 0).then_some(','));
                    Leg { ratio: if self.is_mirrored() { -leg.ratio } else { leg.ratio }, ..leg }.print(names, out);
                }
            }
            _ if *self == Self::LATEST => out.push_str(LATEST),
            _ => append!(out, "?{}", self.0),
        }
    }

    fn parse(word: &str, names: Names<'_>) -> Result<Self, TextError> {
        if let Some(id) = word.strip_prefix('?') {
            return parse_whole(id, "an id").map(Self);
        }
        let found = match split_once(word, ':') {
            _ if word == LATEST => Some(Self::LATEST),
            Some(_) if word.starts_with(['+', '-']) => {
                names.directory.find_strategy(&list(word).map(|leg| names.parse(leg)).collect::<Result<Vec<_>, _>>()?)
            }
            _ => names.directory.find_instrument(parse_name(word)?),
        };
        found.ok_or_else(|| {
            TextError::about(word, "is not a series or a strategy: no earlier `series` or `strategy` line lists it")
        })
    }
}

impl Field for StrategyId {
    fn print(&self, names: Names<'_>, out: &mut String) {
        match names.directory.strategies().get(self.index()) {
            Some(_) => Instrument::from(*self).print(names, out),
            None => append!(out, "?{}", self.0),
        }
    }

    fn parse(word: &str, names: Names<'_>) -> Result<Self, TextError> {
        if let Some(id) = word.strip_prefix('?') {
            return parse_whole(id, "an id").map(Self);
        }
        let instrument: Instrument = names.parse(word)?;
        let strategy = instrument.strategy().filter(|_| !instrument.is_mirrored() && instrument != Instrument::LATEST);
        strategy.ok_or_else(|| TextError::about(word, "is not a strategy in its canonical form"))
    }
}

/// A name that is both a series' and a class's means the series, so the stock is then `stock:NAME`.
impl Field for Leg {
    fn print(&self, names: Names<'_>, out: &mut String) {
        append!(out, "{:+}:", self.ratio);
        match self.product {
            Product::Option(series) => series.print(names, out),
            Product::Stock(class) => {
                let name = names.directory.classes().get(class.index()).map(|class| class.name);
                if name.is_none_or(|name| names.directory.find_series(name).is_some()) {
                    out.push_str(STOCK);
                }
                class.print(names, out);
            }
        }
    }

    fn parse(word: &str, names: Names<'_>) -> Result<Self, TextError> {
        let wrong = || TextError::about(word, "is not a leg: write a signed ratio and a series or a class, as +1:A");
        let (ratio, product) = split_once(word, ':').ok_or_else(wrong)?;
        let ratio = ratio.replace('\u{2212}', "-").parse().map_err(|_| wrong())?;
        let product = match product.strip_prefix(STOCK) {
            Some(class) => Product::Stock(names.parse(class)?),
            None => (names.parse(product).map(Product::Option))
                .or_else(|error| names.parse(product).map(Product::Stock).or(Err(error)))?,
        };
        Ok(Self { product, ratio })
    }
}
