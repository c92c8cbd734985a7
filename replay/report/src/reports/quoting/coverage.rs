//! Which series each market maker must quote just now, and which of them it does.

use std::collections::BTreeMap;

use beryl_schemas::event::{
    Assigned, Cancelled, ClassListed, MemberAdmitted, Quoted, SeriesListed, SettingChanged, StatusChanged,
    TradableChanged, UnderlyingChanged,
};
use beryl_schemas::{
    ClassId, Classes, Directory, Event, Interest, MemberId, Name, QuoteId, Role, SeriesId, Setting, Side, Status,
    Timestamp, UnderlyingState,
};
use foldhash::{HashMap, HashSet};

use super::tally::{Count, Duty, Sums, Tally};
use crate::pass::Step;

const BEARING: [Setting; 6] = [
    Setting::ValidWidth,
    Setting::QuoteRelief,
    Setting::LongTermRelief,
    Setting::PlmmSeries,
    Setting::LmmSeries,
    Setting::RmmSeries,
];

#[derive(Default)]
pub(super) struct Coverage {
    classes: Vec<Class>,
    series: Vec<Listing>,
    /// Each market maker, and its appointments in capitals unless it has every class.
    makers: Vec<(MemberId, Option<HashSet<Name>>)>,
    /// The exceptions to those, which all come before any class opens.
    exceptions: HashMap<(MemberId, ClassId), bool>,
    /// Of each two-sided quote, in $0.0001.
    widths: HashMap<(SeriesId, MemberId), i64>,
    tallies: BTreeMap<(MemberId, Duty), Tally>,
}

#[derive(Default)]
struct Class {
    series: Vec<SeriesId>,
    is_open: bool,
    has_opened: bool,
    /// Rule 530 lifts the obligation in a Limit or Straddle State.
    is_relieved: bool,
    /// What it adds to each tally. It is empty while there is no obligation.
    counts: BTreeMap<MemberId, (Duty, Count)>,
}

struct Listing {
    class: ClassId,
    /// It is not adjusted, and is not past its last day of trading.
    is_standard: bool,
    is_tradable: bool,
    is_long_term: bool,
    is_added_intraday: bool,
}

impl Listing {
    const fn is_owed(&self, duty: Duty) -> bool {
        let is_left_out = match duty {
            Duty::Plmm => self.is_added_intraday,
            Duty::Lmm => self.is_added_intraday || self.is_long_term,
            Duty::Rmm => self.is_long_term,
        };
        self.is_standard && self.is_tradable && !is_left_out
    }

    /// Rule 603(b)(4).
    fn is_valid(&self, width: Option<i64>, directory: &Directory) -> bool {
        let settings = directory.settings(self.class);
        let long_term = if self.is_long_term { settings.get(Setting::LongTermRelief) } else { 1 };
        let widest = settings.get(Setting::ValidWidth) * settings.get(Setting::QuoteRelief) * long_term;
        width.is_some_and(|width| width <= widest.cast_signed())
    }
}

impl Coverage {
    pub(super) fn follow(&mut self, step: &Step<'_>) {
        // The book is known only as the command left it, so its quotes count from the command's time, after all else.
        for (event, &now) in step.events.iter().zip(step.times) {
            self.follow_reference(event, now, step.engine.directory());
        }
        for event in step.events {
            match *event {
                Event::Quoted(Quoted { quote, .. })
                | Event::Cancelled(Cancelled { interest: Interest::Quote(quote), .. }) => self.requote(quote, step),
                Event::Trade(trade) => {
                    for interest in [trade.buy, trade.sell] {
                        if let Interest::Quote(quote) = interest {
                            self.requote(quote, step);
                        }
                    }
                }
                _ => {}
            }
        }
    }

    /// Each obligation that ran for any time.
    pub(super) fn close(self, now: Timestamp) -> impl Iterator<Item = (MemberId, Duty, Sums)> {
        self.tallies.into_iter().filter_map(move |((member, duty), mut tally)| {
            tally.advance(now);
            (tally.sums.open_ns > 0).then_some((member, duty, tally.sums))
        })
    }

    fn follow_reference(&mut self, event: &Event, now: Timestamp, directory: &Directory) {
        let changed = match *event {
            Event::ClassListed(ClassListed { .. }) => return self.classes.push(Class::default()),
            Event::SeriesListed(SeriesListed { series }) => return self.list(series, now, directory),
            Event::MemberAdmitted(MemberAdmitted { member: id }) => {
                let member = &directory.members()[id.index()];
                if !member.role.is_market_maker() {
                    return;
                }
                let names = member.classes.as_ref().map(|names| names.iter().map(|name| name.to_uppercase()).collect());
                self.makers.push((id, names));
                Classes::All
            }
            Event::Assigned(Assigned { member, class, on, day }) if day == directory.day() => {
                self.exceptions.insert((member, class), on);
                return;
            }
            Event::StatusChanged(StatusChanged { class: id, status, .. }) => {
                let class = &mut self.classes[id.index()];
                class.is_open = status == Status::Open;
                class.has_opened |= class.is_open;
                Classes::One(id)
            }
            Event::UnderlyingChanged(UnderlyingChanged { class, state }) => {
                self.classes[class.index()].is_relieved = state != UnderlyingState::Normal;
                Classes::One(class)
            }
            Event::TradableChanged(TradableChanged { series, on }) => {
                self.series[series.index()].is_tradable = on;
                Classes::One(self.series[series.index()].class)
            }
            Event::SettingChanged(SettingChanged { class, setting }) if BEARING.contains(&setting.setting) => class,
            _ => return,
        };
        match changed {
            Classes::One(class) => self.recount(class, now, directory),
            Classes::All => (0..self.classes.len() as u32).for_each(|id| self.recount(ClassId(id), now, directory)),
        }
    }

    /// It has no quotes yet, so its class need not be counted again.
    fn list(&mut self, id: SeriesId, now: Timestamp, directory: &Directory) {
        let series = &directory.series()[id.index()];
        let class = &mut self.classes[series.class.index()];
        let listing = Listing {
            class: series.class,
            is_standard: !series.is_adjusted && directory.trades_on(series, directory.day()),
            is_tradable: true,
            is_long_term: directory.is_long_term(series),
            is_added_intraday: class.has_opened,
        };
        for (&member, (duty, count)) in class.counts.iter_mut().filter(|(_, (duty, _))| listing.is_owed(*duty)) {
            let old = *count;
            count.owed += 1;
            let tally = self.tallies.entry((member, *duty)).or_default();
            tally.change([old, *count], *duty, now, directory.exchange_settings());
        }
        class.series.push(id);
        self.series.push(listing);
    }

    fn recount(&mut self, id: ClassId, now: Timestamp, directory: &Directory) {
        let (class, settings) = (&mut self.classes[id.index()], directory.exchange_settings());
        for (member, (duty, count)) in std::mem::take(&mut class.counts) {
            self.tallies.entry((member, duty)).or_default().change([count, Count::default()], duty, now, settings);
        }
        if !class.is_open || class.is_relieved {
            return;
        }
        let listed = &directory.classes()[id.index()];
        let (name, plmm) = (listed.name.to_uppercase(), listed.plmm.and_then(|name| directory.find_member(name)));
        for &(member, ref appointments) in &self.makers {
            let is_listed = appointments.as_ref().is_none_or(|names| names.contains(&name));
            let duty = match directory.members()[member.index()].role {
                _ if plmm == Some(member) => Duty::Plmm,
                _ if !self.exceptions.get(&(member, id)).unwrap_or(&is_listed) => continue,
                Role::Lmm => Duty::Lmm,
                _ => Duty::Rmm,
            };
            let mut count = Count::default();
            for &series in class.series.iter().filter(|series| self.series[series.index()].is_owed(duty)) {
                let width = self.widths.get(&(series, member)).copied();
                count.owed += 1;
                count.quoted += u64::from(self.series[series.index()].is_valid(width, directory));
            }
            class.counts.insert(member, (duty, count));
            self.tallies.entry((member, duty)).or_default().change([Count::default(), count], duty, now, settings);
        }
    }

    fn requote(&mut self, quote: QuoteId, &Step { time, engine, .. }: &Step<'_>) {
        let (Some(series), member) = (quote.instrument.series(), quote.member) else { return };
        let limit = |side| Some(i64::from(engine.resting_quote(QuoteId { side, ..quote })?.limit.units()));
        let width = limit(Side::Buy).zip(limit(Side::Sell)).map(|(bid, offer)| offer - bid);
        let old_width = match width {
            Some(width) => self.widths.insert((series, member), width),
            None => self.widths.remove(&(series, member)),
        };
        let (listing, directory) = (&self.series[series.index()], engine.directory());
        let [was_valid, is_valid] = [old_width, width].map(|width| listing.is_valid(width, directory));
        if was_valid != is_valid
            && let Some(&mut (duty, ref mut count)) = self.classes[listing.class.index()].counts.get_mut(&member)
            && listing.is_owed(duty)
        {
            let old = *count;
            count.quoted = if is_valid { old.quoted + 1 } else { old.quoted - 1 };
            let tally = self.tallies.entry((member, duty)).or_default();
            tally.change([old, *count], duty, time, directory.exchange_settings());
        }
    }
}
