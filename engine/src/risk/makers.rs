//! What stops a market maker's quoting: ARM, ARM², Single Side Protection, purges and halts (Rules 504, 519C, 612).

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Included, Unbounded};

use beryl_schemas::command::Member;
use beryl_schemas::event::{Engaged, SingleSideChanged};
use beryl_schemas::risk::Rate;
use beryl_schemas::{
    ClassId, Classes, Contracts, GroupId, Instrument, MemberId, Members, QuoteId, Reason, Side, Timestamp, Venue,
};
use borsh::{BorshDeserialize, BorshSerialize};

use super::window::{Percentages, Window, has_left};
use super::{Cancellation, Notices};

/// Standard quotes and eQuotes are stopped separately, and so are the two markets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) enum Kind {
    Standard,
    Equote,
    ComplexStandard,
    ComplexEquote,
}

pub(super) const KINDS: usize = 4;

impl Kind {
    /// In one market, or in both.
    pub(super) const fn of(venue: Option<Venue>, with_equotes: bool) -> &'static [Self] {
        use Kind::{ComplexEquote, ComplexStandard, Equote, Standard};
        match (venue, with_equotes) {
            (None, true) => &[Standard, Equote, ComplexStandard, ComplexEquote],
            (None, false) => &[Standard, ComplexStandard],
            (Some(Venue::Simple), true) => &[Standard, Equote],
            (Some(Venue::Simple), false) => &[Standard],
            (Some(Venue::Complex), true) => &[ComplexStandard, ComplexEquote],
            (Some(Venue::Complex), false) => &[ComplexStandard],
        }
    }

    #[inline(always)]
    pub(crate) const fn standard(venue: Venue) -> Self {
        Self::of(Some(venue), true)[0]
    }

    pub(crate) const fn equote(venue: Venue) -> Self {
        Self::of(Some(venue), true)[1]
    }
}

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Makers {
    /// By seat.
    pub(super) makers: Vec<Maker>,
    /// By class, then by seat, as far as any is needed.
    pub(super) standings: Vec<Vec<Standing>>,
    /// Only the firms that have ever had ARM² Firm Protection.
    pub(super) firms: BTreeMap<GroupId, Firm>,
    /// Whether any has quoted today.
    pub(crate) have_quoted: bool,
}

/// What belongs to one MPID, in every class.
#[derive(Debug, BorshSerialize, BorshDeserialize)]
pub(super) struct Maker {
    member: MemberId,
    firm: GroupId,
    /// What a class that is listed later starts with, after a purge of every class.
    pub(super) later_locks: [Option<Reason>; KINDS],
    /// By market: whether a purge may still lock it out of some class. It spares a view the search.
    pub(super) may_be_locked: [bool; 2],
    pub(super) holds: Holds,
    is_killed: bool,
    pub(super) rates: Rates,
    pub(super) resets_on_quote: bool,
    pub(super) has_ssp: bool,
    blocked_sides: BTreeSet<(Instrument, Side)>,
}

/// One MPID in one class.
#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Standing {
    /// By kind: why it must reset before it quotes. Every hold comes with one.
    pub(super) locks: [Option<Reason>; KINDS],
    pub(super) holds: Holds,
    pub(super) rates: Rates,
    pub(super) percentages: Percentages,
    pub(super) triggers: Window,
    /// By market: where it has quoted since its last purge, so that the next visits nowhere else.
    quoted: [Vec<Instrument>; 2],
}

/// What only the operator can lift.
#[derive(Clone, Copy, Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Holds {
    /// By kind.
    pub(super) blocks: [bool; KINDS],
    pub(super) arm2: Option<Reason>,
}

#[derive(Clone, Copy, Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Rates {
    pub(super) arm: Option<Rate>,
    pub(super) arm2: Option<Rate>,
}

#[derive(Debug, Default, BorshSerialize, BorshDeserialize)]
pub(super) struct Firm {
    pub(super) rate: Option<Rate>,
    /// When ARM last triggered in each class, within the period.
    pub(super) triggers: Vec<(ClassId, Timestamp)>,
    pub(super) is_engaged: bool,
}

impl Holds {
    #[inline]
    pub(super) fn on(self, kind: Kind) -> Option<Reason> {
        let is_standard = matches!(kind, Kind::Standard | Kind::ComplexStandard);
        if self.blocks[kind as usize] { Some(Reason::Blocked) } else { self.arm2.filter(|_| is_standard) }
    }
}

impl Maker {
    #[inline]
    pub(super) fn hold(&self, kind: Kind) -> Option<Reason> {
        if self.is_killed { Some(Reason::KillSwitch) } else { self.holds.on(kind) }
    }
}

impl Makers {
    pub(super) fn add_class(&mut self) {
        let locked =
            self.makers.iter().rposition(|maker| maker.later_locks != [None; KINDS]).map_or(0, |last| last + 1);
        let standing = |maker: &Maker| Standing { locks: maker.later_locks, ..Standing::default() };
        self.standings.push(self.makers[..locked].iter().map(standing).collect());
    }

    /// Gives its seat.
    pub(super) fn admit(&mut self, member: MemberId, terms: &Member, firm: GroupId, is_killed: bool) -> u16 {
        let arm2 = self.firms.get(&firm).filter(|firm| firm.is_engaged).map(|_| Reason::Arm2Firm);
        let (holds, rates) = (Holds { arm2, ..Holds::default() }, Rates { arm: Some(terms.arm), arm2: None });
        let blocked_sides = BTreeSet::new();
        self.makers.push(Maker {
            member,
            firm,
            later_locks: [None; KINDS],
            may_be_locked: [false; 2],
            holds,
            is_killed,
            rates,
            resets_on_quote: true,
            has_ssp: terms.ssp,
            blocked_sides,
        });
        self.makers.len() as u16 - 1
    }

    /// Whether the market maker may quote in the class.
    #[inline(always)]
    pub(crate) fn check(&self, seat: u16, class: ClassId, kind: Kind) -> Result<(), Reason> {
        self.makers[usize::from(seat)].hold(kind).map_or(Ok(()), Err)?;
        let Some(standing) = self.standings[class.index()].get(usize::from(seat)) else { return Ok(()) };
        standing.locks[kind as usize].map_or(Ok(()), |lock| Err(standing.holds.on(kind).unwrap_or(lock)))
    }

    #[inline(always)]
    pub(crate) fn check_side(&self, seat: u16, instrument: Instrument, side: Side) -> Result<(), Reason> {
        let blocked = &self.makers[usize::from(seat)].blocked_sides;
        if blocked.is_empty() || !blocked.contains(&(instrument, side)) { Ok(()) } else { Err(Reason::SingleSide) }
    }

    /// For its first quote, or resting eQuote, in an instrument since its last purge.
    #[cold]
    pub(crate) fn note_quoted(&mut self, seat: u16, class: ClassId, instrument: Instrument) {
        self.have_quoted = true;
        self.standing(seat, class).quoted[instrument.venue() as usize].push(instrument);
    }

    /// Gives those of one market in order, and forgets them.
    pub(crate) fn take_quoted(&mut self, seat: u16, class: ClassId, venue: Venue) -> Vec<Instrument> {
        let mut quoted = std::mem::take(&mut self.standing(seat, class).quoted[venue as usize]);
        quoted.sort_unstable();
        quoted
    }

    /// Reset on Quote. It says whether that is on.
    #[cold]
    pub(crate) fn requote(&mut self, seat: u16, class: ClassId, quote: (Instrument, Side)) -> bool {
        let is_on = self.makers[usize::from(seat)].resets_on_quote;
        if is_on {
            self.standing(seat, class).percentages.clear(quote);
        }
        is_on
    }

    /// Counts a standard quote's trade, and engages ARM, and then ARM², if it must.
    pub(super) fn count(
        &mut self,
        seat: u16,
        class: ClassId,
        quote: (Instrument, Side),
        [traded, quoted]: [Contracts; 2],
        notices: &mut Notices<'_>,
    ) {
        let Maker { member, firm, rates, .. } = self.makers[usize::from(seat)];
        let (standing, who) = (self.standing(seat, class), Members::One(member));
        let rate = standing.rates.arm.or(rates.arm).unwrap_or(Rate::ARM);
        // An opening may go on trading a quote whose purge is already due.
        if standing.locks[Kind::standard(quote.0.venue()) as usize].is_some()
            || !standing.percentages.add(notices.now, quote, traded, quoted, rate)
        {
            return;
        }
        standing.percentages = Percentages::default();
        notices.emit(Engaged { who, class: Classes::One(class), reason: Reason::Arm });
        if let Some(rate) = standing.rates.arm2.or(rates.arm2)
            && standing.triggers.add(notices.now, 1, &rate, rate.count).is_some()
        {
            (standing.holds.arm2, standing.triggers) = (Some(Reason::Arm2Class), Window::default());
            notices.emit(Engaged { who, class: Classes::One(class), reason: Reason::Arm2Class });
        }
        self.purge(seat, Classes::One(class), Kind::of(None, false), [Reason::Arm; 2], notices);
        self.count_for_firm(firm, class, notices);
    }

    fn count_for_firm(&mut self, id: GroupId, class: ClassId, notices: &mut Notices<'_>) {
        let Some((rate, firm)) = self.firms.get_mut(&id).and_then(|firm| Some((firm.rate?, firm))) else { return };
        firm.triggers.retain(|&(other, then)| other != class && !has_left(then, notices.now, rate.period_ns));
        firm.triggers.push((class, notices.now));
        if firm.triggers.len() < rate.count as usize {
            return;
        }
        (firm.triggers, firm.is_engaged) = (Vec::new(), true);
        notices.emit(Engaged { who: Members::Group(id), class: Classes::All, reason: Reason::Arm2Firm });
        for seat in self.seats(Members::Group(id)) {
            self.makers[usize::from(seat)].holds.arm2 = Some(Reason::Arm2Firm);
            self.purge(seat, Classes::All, Kind::of(None, false), [Reason::Arm2Firm, Reason::Arm], notices);
        }
    }

    /// Single Side Protection, for a trade that leaves nothing of a standard quote, or of an IOC or FOK eQuote.
    pub(super) fn note_exhausted(
        &mut self,
        seat: u16,
        (instrument, side): (Instrument, Side),
        notices: &mut Notices<'_>,
    ) {
        let maker = &mut self.makers[usize::from(seat)];
        if maker.has_ssp && maker.blocked_sides.insert((instrument, side)) {
            notices.emit(SingleSideChanged { quote: QuoteId { instrument, member: maker.member, side }, on: true });
            notices.due.push(Cancellation::Side { seat, instrument, side });
        }
    }

    /// Cancels quotes for `reason`, and refuses more for `lock` until a reset.
    pub(super) fn purge(
        &mut self,
        seat: u16,
        classes: Classes,
        kinds: &[Kind],
        [reason, lock]: [Reason; 2],
        notices: &mut Notices<'_>,
    ) {
        let Maker { later_locks, may_be_locked, .. } = &mut self.makers[usize::from(seat)];
        for &venue in Venue::ALL {
            may_be_locked[venue as usize] |= kinds.contains(&Kind::standard(venue));
        }
        kinds.iter().filter(|_| classes == Classes::All).for_each(|&kind| later_locks[kind as usize] = Some(lock));
        for class in self.each(classes) {
            let standing = self.standing(seat, class);
            kinds.iter().for_each(|&kind| standing.locks[kind as usize] = Some(lock));
            for &venue in Venue::ALL.iter().filter(|&&venue| kinds.contains(&Kind::standard(venue))) {
                let with_equotes = kinds.contains(&Kind::equote(venue));
                if !standing.quoted[venue as usize].is_empty() {
                    notices.due.push(Cancellation::Quotes { seat, class, venue, with_equotes, reason });
                }
            }
        }
    }

    /// Rule 504. The halt does its own cancelling.
    pub(crate) fn lock_out(&mut self, class: ClassId) {
        (0..)
            .take(self.makers.len())
            .for_each(|seat| self.standing(seat, class).locks = [Some(Reason::AwaitingReset); KINDS]);
    }

    /// A reset of every class, or of both markets, passes over those that need the operator.
    pub(crate) fn reset(&mut self, seat: u16, classes: Classes, venue: Option<Venue>) -> Result<(), Reason> {
        let Some(venue) = venue else {
            let [simple, complex] = [Venue::Simple, Venue::Complex].map(|venue| self.reset(seat, classes, Some(venue)));
            return if complex.is_ok() { complex } else { simple };
        };
        self.makers[usize::from(seat)].hold(Kind::standard(venue)).map_or(Ok(()), Err)?;
        let unlock = |locks: &mut [Option<Reason>; KINDS]| {
            Kind::of(Some(venue), true).iter().for_each(|&kind| locks[kind as usize] = None);
        };
        if classes == Classes::All {
            let maker = &mut self.makers[usize::from(seat)];
            unlock(&mut maker.later_locks);
            maker.may_be_locked[venue as usize] = false;
        }
        for class in self.each(classes) {
            let Some(standing) = self.standings[class.index()].get_mut(usize::from(seat)) else { continue };
            match standing.holds.on(Kind::standard(venue)) {
                None => unlock(&mut standing.locks),
                Some(hold) if classes != Classes::All => return Err(hold),
                Some(_) => self.makers[usize::from(seat)].may_be_locked[venue as usize] = true,
            }
        }
        Ok(())
    }

    pub(super) fn block(&mut self, seat: u16, classes: Classes, kinds: &[Kind]) {
        let holds = match classes {
            Classes::All => &mut self.makers[usize::from(seat)].holds,
            Classes::One(class) => &mut self.standing(seat, class).holds,
        };
        kinds.iter().for_each(|&kind| holds.blocks[kind as usize] = true);
    }

    /// Says whether anything was blocked.
    pub(super) fn unblock(&mut self, seat: u16) -> bool {
        let own = standings_of(&mut self.standings, seat, Classes::All).map(|standing| &mut standing.holds);
        let all = own.chain([&mut self.makers[usize::from(seat)].holds]);
        all.map(|holds| std::mem::take(&mut holds.blocks)).filter(|&blocks| blocks != [false; KINDS]).count() > 0
    }

    pub(super) fn set_killed(&mut self, seat: u16, on: bool) {
        self.makers[usize::from(seat)].is_killed = on;
    }

    pub(super) fn set_arm(&mut self, seat: u16, classes: Classes, rate: Option<Rate>, now: Timestamp) {
        // What has left the old window does not come back into a longer one.
        let usual = self.makers[usize::from(seat)].rates.arm.unwrap_or(Rate::ARM);
        standings_of(&mut self.standings, seat, classes)
            .for_each(|own| own.percentages.expire(now, own.rates.arm.unwrap_or(usual)));
        self.rates(seat, classes).arm = rate;
    }

    pub(super) fn set_class_protection(&mut self, seat: u16, classes: Classes, rate: Option<Rate>) {
        // Sending a rate again must not be a way round it.
        let before = self.makers[usize::from(seat)].rates.arm2;
        let after = if classes == Classes::All { rate } else { before };
        for own in standings_of(&mut self.standings, seat, classes) {
            let own_after = if classes == Classes::All { own.rates.arm2 } else { rate };
            if own.rates.arm2.or(before) != own_after.or(after) {
                own.triggers = Window::default();
            }
        }
        self.rates(seat, classes).arm2 = rate;
    }

    pub(super) fn set_firm_protection(&mut self, firm: GroupId, rate: Option<Rate>) {
        let firm = self.firms.entry(firm).or_default();
        if std::mem::replace(&mut firm.rate, rate) != rate {
            firm.triggers.clear();
        }
    }

    /// Says whether it was engaged.
    pub(super) fn reset_class_protection(&mut self, seat: u16, classes: Classes) -> bool {
        standings_of(&mut self.standings, seat, classes).filter_map(|own| own.holds.arm2.take()).count() > 0
    }

    /// Says whether it was engaged.
    pub(super) fn reset_firm_protection(&mut self, firm: GroupId) -> bool {
        self.makers.iter_mut().filter(|maker| maker.firm == firm).for_each(|maker| maker.holds.arm2 = None);
        self.firms.get_mut(&firm).is_some_and(|firm| std::mem::take(&mut firm.is_engaged))
    }

    pub(super) fn set_reset_on_quote(&mut self, seat: u16, on: bool) {
        self.makers[usize::from(seat)].resets_on_quote = on;
    }

    pub(super) fn set_ssp(&mut self, seat: u16, on: bool) {
        self.makers[usize::from(seat)].has_ssp = on;
    }

    /// Lifts the blocks that match, and says whether there were any.
    pub(super) fn reset_sides(
        &mut self,
        seat: u16,
        venue: Option<Venue>,
        instrument: Option<Instrument>,
        side: Option<Side>,
        notices: &mut Notices<'_>,
    ) -> bool {
        let Maker { member, ref mut blocked_sides, .. } = self.makers[usize::from(seat)];
        let range =
            instrument.map_or((Unbounded, Unbounded), |one| (Included((one, Side::Buy)), Included((one, Side::Sell))));
        let lifted = blocked_sides.extract_if(range, |blocked| {
            side.is_none_or(|side| side == blocked.1) && venue.is_none_or(|venue| venue == blocked.0.venue())
        });
        let mut is_lifted = false;
        for (instrument, side) in lifted {
            notices.emit(SingleSideChanged { quote: QuoteId { instrument, member, side }, on: false });
            is_lifted = true;
        }
        is_lifted
    }

    /// Of one MPID, or of a firm, in the order of admission.
    pub(super) fn seats(&self, who: Members) -> Vec<u16> {
        let is_meant = |maker: &Maker| who == Members::One(maker.member) || who == Members::Group(maker.firm);
        (0..).zip(&self.makers).filter(|(_, maker)| is_meant(maker)).map(|(seat, _)| seat).collect()
    }

    fn each(&self, classes: Classes) -> impl Iterator<Item = ClassId> + use<> {
        span(classes, self.standings.len()).map(|class| ClassId(class as u32))
    }

    fn rates(&mut self, seat: u16, classes: Classes) -> &mut Rates {
        match classes {
            Classes::All => &mut self.makers[usize::from(seat)].rates,
            Classes::One(class) => &mut self.standing(seat, class).rates,
        }
    }

    fn standing(&mut self, seat: u16, class: ClassId) -> &mut Standing {
        let (standings, seat) = (&mut self.standings[class.index()], usize::from(seat));
        standings.resize_with(standings.len().max(seat + 1), Standing::default);
        &mut standings[seat]
    }
}

fn standings_of(standings: &mut [Vec<Standing>], seat: u16, classes: Classes) -> impl Iterator<Item = &mut Standing> {
    let classes = span(classes, standings.len());
    standings[classes].iter_mut().filter_map(move |standings| standings.get_mut(usize::from(seat)))
}

const fn span(classes: Classes, listed: usize) -> std::ops::Range<usize> {
    match classes {
        Classes::All => 0..listed,
        Classes::One(class) => class.index()..class.index() + 1,
    }
}
