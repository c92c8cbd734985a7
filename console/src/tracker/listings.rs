//! Each class's chain in the order in which traders read it, and its strategies.

use std::collections::BTreeMap;

use beryl_schemas::event::{SeriesListed, StrategyListed};
use beryl_schemas::{ClassId, Date, Directory, Event, Name, Price, SeriesId, StrategyId};

/// One line of a chain: its expiry, its strike and its root.
pub(crate) type Line = (Date, Price, Name);

#[derive(Default)]
pub(crate) struct Listing {
    /// Each line's call and put.
    pub(crate) chain: BTreeMap<Line, [Option<SeriesId>; 2]>,
    pub(crate) series: usize,
    pub(crate) strategies: Vec<StrategyId>,
}

/// By class.
#[derive(Default)]
pub(crate) struct Listings(Vec<Listing>);

impl Listings {
    pub(crate) fn of(&self, class: ClassId) -> &Listing {
        &self.0[class.index()]
    }

    #[inline]
    pub(super) fn note(&mut self, event: &Event, directory: &Directory) {
        match *event {
            Event::ClassListed(_) => self.0.push(Listing::default()),
            Event::SeriesListed(SeriesListed { series: id }) => {
                let series = &directory.series()[id.index()];
                if !series.is_retired {
                    let root = Name::new(directory.root_of(series)).expect("a root is a name");
                    let listing = &mut self.0[series.class.index()];
                    listing.chain.entry((series.expiry, series.strike, root)).or_default()[series.right as usize] =
                        Some(id);
                    listing.series += 1;
                }
            }
            Event::StrategyListed(StrategyListed { strategy }) => {
                let listed = &mut self.0[directory.strategies()[strategy.index()].class.index()].strategies;
                // One that is only given another name is not listed twice.
                if listed.last().is_none_or(|&last| last < strategy) {
                    listed.push(strategy);
                }
            }
            _ => {}
        }
    }
}
