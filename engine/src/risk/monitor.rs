//! The Risk Protection Monitor of one firm or group (Rule 519A).

use beryl_schemas::event::RpmNotice;
use beryl_schemas::risk::{self, Measure, Rate, Response};
use beryl_schemas::{Event, GroupId, Name, Reason, Setting, Settings, Timestamp};
use borsh::{BorshDeserialize, BorshSerialize};

use super::window::Window;

/// A firm's mandatory two are among them.
const MAX_METRICS: usize = 16;

#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(super) struct Metric {
    pub(super) window: Window,
    pub(super) rate: Rate,
    /// The count at which it warns, or else at which it is exceeded.
    first_level: u32,
    pub(super) response: Response,
    /// It follows the exchange's setting.
    is_default: bool,
    pub(super) name: Name,
}

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Monitor {
    /// By measure, and then in the order in which they were added.
    pub(super) metrics: [Vec<Metric>; 2],
    /// Why it blocks new orders.
    pub(super) engaged: Option<Reason>,
}

/// What a count has set off.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tripped {
    pub(super) blocks: bool,
    pub(super) cancels: bool,
}

pub(super) const fn reason_for(measure: Measure) -> Reason {
    match measure {
        Measure::Orders => Reason::RpmOrders,
        Measure::Contracts => Reason::RpmContracts,
    }
}

impl Metric {
    fn new(name: Name, rate: Rate, response: Response, warn_at: Option<u64>) -> Self {
        let first_level =
            warn_at.map_or(rate.count + 1, |percent| (u64::from(rate.count) * percent).div_ceil(100) as u32);
        Self { window: Window::default(), rate, first_level, response, is_default: false, name }
    }

    /// Reports each level that the count has passed from below, and says whether one was its rate.
    #[cold]
    fn notify(&self, group: GroupId, measure: Measure, (before, count): (u32, u32), events: &mut Vec<Event>) -> bool {
        let &Self { name: metric, rate: Rate { count: rate, .. }, response, .. } = self;
        let passes = |level| before < level && level <= count;
        let (warns, exceeds) = (self.first_level <= rate && passes(self.first_level), passes(rate + 1));
        for (_, reason) in
            [(warns, Reason::RpmWarning), (exceeds, reason_for(measure))].into_iter().filter(|notice| notice.0)
        {
            events.push(RpmNotice { group, metric, count, rate, response, reason }.into());
        }
        exceeds
    }
}

impl Monitor {
    #[inline(always)]
    pub(super) fn count(
        &mut self,
        group: GroupId,
        measure: Measure,
        amount: u32,
        now: Timestamp,
        events: &mut Vec<Event>,
    ) -> Tripped {
        let mut tripped = Tripped::default();
        for metric in &mut self.metrics[measure as usize] {
            if let Some(count) = metric.window.add(now, amount, &metric.rate, metric.first_level)
                && metric.notify(group, measure, (count - amount, count), events)
            {
                tripped.blocks |= metric.response != Response::Warn;
                tripped.cancels |= metric.response == Response::Cancel;
            }
        }
        tripped
    }

    pub(super) fn add(&mut self, metric: &risk::Metric) -> Result<(), Reason> {
        let &risk::Metric { name, measure, rate, response, warn_at, .. } = metric;
        let mut new = Metric::new(name, rate, response, warn_at);
        match self.delete(name) {
            // Sending a rate again must not be a way round it.
            Ok((counted, old)) if (counted, old.rate) == (measure, rate) => new.window = old.window,
            Err(_) if self.metrics.iter().map(Vec::len).sum::<usize>() == MAX_METRICS => return Err(Reason::Capacity),
            _ => {}
        }
        new.window.look_next_time();
        self.metrics[measure as usize].push(new);
        Ok(())
    }

    pub(super) fn delete(&mut self, name: Name) -> Result<(Measure, Metric), Reason> {
        let mut by_measure = Measure::ALL.iter().zip(&mut self.metrics);
        let found = by_measure.find_map(|(&measure, metrics)| Some((measure, position(metrics, name)?, metrics)));
        found.map(|(measure, at, metrics)| (measure, metrics.remove(at))).ok_or(Reason::UnknownMetric)
    }

    /// Rule 519A(b), for a firm: a mandatory metric that it has not set blocks at the exchange's rate.
    pub(super) fn follow(&mut self, settings: &Settings) {
        for (measure, setting) in [(Measure::Orders, Setting::RpmOrders), (Measure::Contracts, Setting::RpmContracts)] {
            let (name, metrics) = (measure.word().parse().expect("a short name"), &mut self.metrics[measure as usize]);
            let rate = Rate { count: settings.get(setting) as u32, period_ns: 1_000_000_000 };
            let default = Metric { is_default: true, ..Metric::new(name, rate, Response::Block, None) };
            match position(metrics, name) {
                None => metrics.push(default),
                Some(at) if metrics[at].is_default && metrics[at].rate != rate => metrics[at] = default,
                Some(_) => {}
            }
        }
    }

    /// Gives why it was engaged.
    pub(super) fn reset(&mut self) -> Result<Reason, Reason> {
        let reason = self.engaged.take().ok_or(Reason::NotEngaged)?;
        self.metrics.iter_mut().flatten().for_each(|metric| metric.window = Window::default());
        Ok(reason)
    }
}

fn position(metrics: &[Metric], name: Name) -> Option<usize> {
    metrics.iter().position(|metric| metric.name.to_uppercase() == name.to_uppercase())
}
