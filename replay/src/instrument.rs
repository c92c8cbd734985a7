//! A series or a strategy, as a person names it.

use beryl_schemas::command::Series;
use beryl_schemas::{Directory, Instrument, Leg, Name, Product, Right, SeriesId, StrategyId};

/// How many names are offered in place of an unknown one.
const MAX_NEAR: usize = 5;
/// An OSI symbol counts its strike in $0.001.
const STRIKE_UNITS: i32 = 10;

/// A series by its name or its OSI symbol, or a strategy by its name or its legs, such as `+1:A,-1:B`. A strategy is
/// given as it was named, which may be as its mirror image.
pub fn find_instrument(directory: &Directory, text: &str) -> Option<Instrument> {
    let by_name = || directory.find_instrument(text.parse().ok()?);
    let by_legs = || {
        let legs = text.split([',', ' ']).filter(|word| !word.is_empty()).map(|word| find_leg(directory, word));
        directory.find_strategy(&legs.collect::<Option<Vec<_>>>()?)
    };
    let by_quoted_name = || strategies(directory).find(|&one| instrument_name(directory, one) == text);
    let is_quoted = text.contains('"');
    let series = find_series(directory, text).map(Instrument::from);
    series.or_else(by_name).or_else(by_legs).or_else(|| is_quoted.then(by_quoted_name).flatten())
}

/// What events and scripts call it: its name, or a strategy's legs if it has none. It is `?` if it is not listed.
pub fn instrument_name(directory: &Directory, instrument: Instrument) -> String {
    let series = |series: SeriesId| directory.series().get(series.index()).map(|series| series.name.to_string());
    let Some(strategy) = instrument.strategy().and_then(|id| directory.strategies().get(id.index())) else {
        return instrument.series().and_then(series).unwrap_or_else(|| "?".into());
    };
    let legs = strategy.legs.iter().map(|leg| {
        let stock = directory.classes()[strategy.class.index()].name;
        let prefix = if directory.find_series(stock).is_some() { "stock:" } else { "" };
        let product = leg.series().and_then(series).unwrap_or_else(|| format!("{prefix}{stock}"));
        format!("{:+}:{product}", if instrument.is_mirrored() { -leg.ratio } else { leg.ratio })
    });
    let name = strategy.names[usize::from(instrument.is_mirrored())];
    name.map_or_else(|| Vec::from_iter(legs).join(","), |name| name.to_string())
}

/// Each strategy, and its mirror image.
fn strategies(directory: &Directory) -> impl Iterator<Item = Instrument> {
    let ids = (0..directory.strategies().len() as u32).map(|id| Instrument::from(StrategyId(id)));
    ids.flat_map(|strategy| [strategy, strategy.mirror()])
}

fn find_leg(directory: &Directory, word: &str) -> Option<Leg> {
    let (ratio, name) = word.split_once(':')?;
    let stock = || directory.find_class(name.strip_prefix("stock:").unwrap_or(name).parse().ok()?);
    let product = find_series(directory, name).map(Product::Option).or_else(|| stock().map(Product::Stock))?;
    Some(Leg { product, ratio: ratio.replace('\u{2212}', "-").parse().ok()? })
}

/// By its name or its OSI symbol, which may have its root padded with spaces.
fn find_series(directory: &Directory, text: &str) -> Option<SeriesId> {
    let find = |text: &str| directory.find_series(text.parse().ok()?);
    let by_quoted_name =
        || directory.series().iter().take_while(|_| text.contains('"')).position(|one| one.name.to_string() == text);
    find(text).or_else(|| find(&text.replace(' ', ""))).or_else(|| by_quoted_name().map(|at| SeriesId(at as u32)))
}

/// Its OSI symbol, without the padding.
pub(crate) fn symbol(directory: &Directory, series: &Series) -> String {
    let ((year, month, day), right) = (series.expiry.parts(), if series.right == Right::Call { 'C' } else { 'P' });
    let root = Name::<32>::new(directory.root_of(series)).expect("a root is a name");
    format!("{root}{:02}{month:02}{day:02}{right}{:08}", year % 100, series.strike.units() / STRIKE_UNITS)
}

/// The names or symbols that are the fewest edits from `text`, nearest first. A class's name brings its own series.
pub(crate) fn near(directory: &Directory, text: &str) -> Vec<String> {
    let class = text.parse().ok().and_then(|name| directory.find_class(name));
    let text = String::from_iter(text.to_ascii_uppercase().chars().filter(|&character| character != ' ').take(64));
    let listed = directory.series().iter().filter(|series| class.is_none_or(|class| class == series.class));
    let mut ranked = Vec::from_iter(listed.map(|series| {
        let spellings = [series.name.to_string(), symbol(directory, series)];
        let [name, symbol] = spellings.map(|name| (strsim::levenshtein(&text, &name.to_ascii_uppercase()), name));
        name.min(symbol)
    }));
    let names = strategies(directory).filter(|_| class.is_none()).map(|one| instrument_name(directory, one));
    ranked.extend(names.map(|name| (strsim::levenshtein(&text, &name.to_ascii_uppercase()), name)));
    ranked.sort_by_key(|&(edits, _)| edits);
    ranked.into_iter().take(MAX_NEAR).map(|(_, name)| name).collect()
}
