//! Market makers and away markets.

use std::collections::VecDeque;
use std::ops::Range;

use beryl_schemas::command::{Away, Quote, Quotes};
use beryl_schemas::risk::ResetSsp;
use beryl_schemas::{Best, Command, Contracts, MemberId, Price, SeriesId, Side};

use super::World;
use super::market::{AWAY, EVERYONE, Level, MAKERS, ORDER, POST_ONLY, away_code};
use super::members::SINGLE_SIDE;
use crate::random::Weights;

const SERIES_PER_MESSAGE: usize = Quotes::MAX / 2;
/// None is below the default minimum quote size.
const SIZES: [u32; 16] = [10, 10, 12, 15, 20, 20, 25, 30, 40, 50, 50, 75, 100, 120, 200, 350];
/// How many increments behind the fair market a quote stands. Most join at the best price.
const MAKER_STEPS_BACK: [u8; 8] = [0, 0, 0, 0, 0, 1, 1, 2];
const AWAY_STEPS_BACK: [u8; 4] = [0, 0, 1, 2];
/// Once in so many, a Post-Only quote aims at the other side of the fair market.
const BOLD_QUOTES_TO_LEAN: u64 = 200;
const MAX_STALE: usize = 64;

#[derive(Clone, Debug)]
pub(super) struct Quoting {
    activity: Weights,
    /// The series and seats of away quotes that the market has moved through. They are the next to change.
    stale: VecDeque<(usize, usize)>,
}

impl Quoting {
    pub(super) fn new(activity: Weights) -> Self {
        Self { activity, stale: VecDeque::new() }
    }

    /// A message of the rotation before an opening, in which every maker quotes every series once.
    pub(super) fn rotation(&mut self, world: &mut World, message: usize) -> Option<Command> {
        let first = message / MAKERS.len() * SERIES_PER_MESSAGE;
        let strip = first..world.markets.len().min(first + SERIES_PER_MESSAGE);
        (!strip.is_empty()).then(|| self.bulk(world, message % MAKERS.len(), strip, false))
    }

    /// One maker requotes a run of neighbouring strikes.
    pub(super) fn requote(&mut self, world: &mut World) -> Command {
        let count = world.markets.len();
        let len = (1 + world.random.index(SERIES_PER_MESSAGE)).min(count);
        let first = self.activity.draw(&mut world.random).saturating_sub(len / 2).min(count - len);
        let maker = world.random.index(MAKERS.len());
        self.bulk(world, maker, first..first + len, POST_ONLY.contains(&maker))
    }

    pub(super) fn away(&mut self, world: &mut World) -> Command {
        let random = &mut world.random;
        let any = || (self.activity.draw(random), AWAY.start + random.index(AWAY.len()));
        let (series, seat) = self.stale.pop_front().unwrap_or_else(any);
        let [bid, ask] = self.reprice(world, series, seat, &AWAY_STEPS_BACK, false).1.map(|level| match level {
            Level::NONE => Best::NONE,
            _ => Best::new(level.price(), world.random.pick(&SIZES).into()),
        });
        Command::Away(Away { series: SeriesId(series as u32), market: away_code(seat), bid, ask })
    }

    fn bulk(&mut self, world: &mut World, maker: usize, strip: Range<usize>, is_bold: bool) -> Command {
        let mut quotes = Vec::with_capacity(2 * strip.len());
        // Rule 515A(a)(1)(iv): no PRIME starts beside a Post-Only quote, so some strikes are kept free of them.
        let is_barred = |series: &usize| series % 4 >= 2;
        let keeps_away = world.has_auctions && POST_ONLY.contains(&maker);
        if keeps_away && strip.clone().all(|series| is_barred(&series)) {
            return self.bulk(world, maker % POST_ONLY.start, strip, false);
        }
        for series in strip.filter(|series| !(keeps_away && is_barred(series))) {
            let (old, new) = self.reprice(world, series, maker, &MAKER_STEPS_BACK, is_bold);
            // The offer moves first where the new bid would meet the old offer.
            let first = if new[0].locks(old[1]) { Side::Sell } else { Side::Buy };
            for side in [first, first.opposite()] {
                let (size, price) = match (old[side.index()], new[side.index()]) {
                    (Level::NONE, Level::NONE) => continue,
                    (_, Level::NONE) => (0, Price::ZERO),
                    (_, level) => (world.random.pick(&SIZES), level.price()),
                };
                let mut quote = Quote::new(side, Contracts(size), SeriesId(series as u32), price);
                quote.post_only = POST_ONLY.contains(&maker);
                quotes.push(quote);
            }
        }
        let member = MemberId(maker as u16);
        if member != SINGLE_SIDE {
            return Command::Quotes(Quotes { member, quotes });
        }
        // It cannot see which of its quotes have been exhausted.
        world.next.push_back(Command::Quotes(Quotes { member, quotes }));
        ResetSsp { venue: None, member, instrument: None, side: None }.into()
    }

    /// Moves a seat to the fair market, as far as the others leave room. Returns its old levels and its new ones.
    ///
    /// A bold one leaves it to the exchange to keep it off others' quotes.
    fn reprice(
        &mut self,
        world: &mut World,
        series: usize,
        seat: usize,
        steps_back: &[u8],
        is_bold: bool,
    ) -> ([Level; 2], [Level; 2]) {
        let (fair, market, ticks) = (world.model.fair_market(series), &mut world.markets[series], world.ticks);
        let old = [Side::Buy, Side::Sell].map(|side| market.show(side, seat, Level::NONE));
        let new = [Side::Buy, Side::Sell].map(|side| {
            let aim = if is_bold && world.random.below(BOLD_QUOTES_TO_LEAN) == 0 { side.opposite() } else { side };
            let tightest = Level::at(side, fair[aim.index()].max(i32::from(side == Side::Sell)), ticks);
            let wanted = (0..world.random.pick(steps_back)).fold(tightest, |level, _| level.behind(side, ticks));
            let contra = market.best(side.opposite(), EVERYONE);
            let level = wanted.clear_of(
                if is_bold {
                    market.level(side.opposite(), ORDER).max(market.level(side.opposite(), seat))
                } else {
                    contra
                },
                side,
                ticks,
            );
            if wanted.locks(contra) {
                for away in AWAY.filter(|&away| wanted.locks(market.level(side.opposite(), away))) {
                    if self.stale.len() < MAX_STALE && !self.stale.contains(&(series, away)) {
                        self.stale.push_back((series, away));
                    }
                }
            }
            market.show(side, seat, level);
            level
        });
        (old, new)
    }
}
