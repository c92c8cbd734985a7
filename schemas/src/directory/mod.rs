//! Reference data: what is listed, who is a member, and what the settings are.

mod actions;
mod appointments;
mod days;
mod fees;
mod firms;
mod strategies;

use std::fmt;
use std::io::Write;

use borsh::{BorshDeserialize, BorshSerialize};
use foldhash::{HashMap, HashSet};

use self::appointments::Exceptions;
use self::days::Days;
pub use self::firms::Group;
use self::firms::RateRange;
use self::strategies::Strategies;
pub use self::strategies::Strategy;
use crate::binary::MAX_COMMAND_BYTES;
use crate::command::{Class, Member, Quotes, Series, Set, SettingValue};
use crate::fees::FeeSchedule;
use crate::risk::Port;
use crate::{
    Allocation, Asset, ClassId, Classes, Command, Date, GroupId, MemberId, Name, Overlay, PortId, Price, Reason, Right,
    Role, SeriesId, Setting, Settings, Settlement,
};

const MAX_CLASSES: usize = 100_000;
const MAX_SERIES: usize = 10_000_000;
const MAX_MULTIPLIER: u32 = 10_000;
const MAX_MEMBERS: usize = 65_535;
const _: () = assert!((Member::MAX_CLASSES + 8) * size_of::<Name>() <= MAX_COMMAND_BYTES);

/// An OCC symbol has eight digits for the strike, in $0.001.
const STRIKE_STEP: i32 = 10;
const MAX_STRIKE: Price = Price::from_units(99_999_999 * STRIKE_STEP);

/// Why a [`Directory`] turns a command down.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct Refusal {
    /// What the event says.
    pub reason: Reason,
    cause: String,
}

fn require(holds: bool, reason: Reason, cause: fmt::Arguments<'_>) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(Refusal { reason, cause: cause.to_string() }) }
}

/// Gives out dense ids, and maps them to names and back. Names match in any letter case.
///
/// The engine and the text form each keep one. Fed the same commands, they agree on every id.
#[derive(Clone, Debug, Default, BorshSerialize, BorshDeserialize)]
pub struct Directory {
    day: Option<Date>,
    settings: Settings,
    classes: Vec<Class>,
    class_settings: Vec<Settings>,
    series: Vec<Series>,
    strategies: Strategies,
    members: Vec<Member>,
    exceptions: Exceptions,
    groups: Vec<Group>,
    /// How many of those are not firms.
    rpm_groups: usize,
    member_groups: Vec<Vec<GroupId>>,
    ports: Vec<Port>,
    days: Days,
    fees: FeeSchedule,
    // Only ever looked up, so their order cannot reach an event.
    class_ids: HashMap<Name, ClassId>,
    series_ids: HashMap<Name, SeriesId>,
    member_ids: HashMap<Name, MemberId>,
    group_ids: HashMap<Name, GroupId>,
    port_ids: HashMap<Name, PortId>,
    plmms: HashSet<Name>,
}

impl Directory {
    /// Takes in the reference data that `command` carries, if any. A refusal changes nothing.
    #[inline]
    pub fn apply(&mut self, command: &Command) -> Result<(), Refusal> {
        match command {
            Command::Day(date) => self.fix_day(*date),
            Command::Set(set) => self.set(set),
            Command::Class(class) => self.list_class(class),
            Command::Series(series) => self.list_series(series),
            Command::Strategy(strategy) => self.list_strategy(strategy),
            Command::Member(member) => self.admit(member),
            Command::Risk(risk) => self.apply_risk(risk),
            Command::Daily(daily) => self.apply_daily(daily),
            Command::Fees(fees) => self.apply_fees(fees),
            Command::Quotes(bulk) if !(1..=Quotes::MAX).contains(&bulk.quotes.len()) => require(
                false,
                Reason::BulkSize,
                format_args!("a message holds 1 to {} quotes, not {}", Quotes::MAX, bulk.quotes.len()),
            ),
            _ => Ok(()),
        }
    }

    /// The trade date, once `day` or the first series has fixed it.
    pub const fn fixed_day(&self) -> Option<Date> {
        self.day
    }

    /// The trade date.
    pub fn day(&self) -> Date {
        self.day.unwrap_or(Date::DEFAULT)
    }

    /// The settings of the exchange, which a class has unless it has its own.
    pub const fn exchange_settings(&self) -> &Settings {
        &self.settings
    }

    /// The settings in force in a class.
    ///
    /// # Panics
    /// If the class is not listed.
    #[inline]
    pub fn settings(&self, class: ClassId) -> &Settings {
        &self.class_settings[class.index()]
    }

    /// Every class, by [`ClassId`].
    pub fn classes(&self) -> &[Class] {
        &self.classes
    }

    /// Every series, by [`SeriesId`].
    pub fn series(&self) -> &[Series] {
        &self.series
    }

    /// Every series that is not retired, with its id.
    pub fn current_series(&self) -> impl Iterator<Item = (SeriesId, &Series)> {
        (0..).map(SeriesId).zip(&self.series).filter(|(_, series)| !series.is_retired)
    }

    /// Every member, by [`MemberId`].
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The class of this name.
    pub fn find_class(&self, name: Name) -> Option<ClassId> {
        self.class_ids.get(&name.to_uppercase()).copied()
    }

    /// The series of this name, or of this OCC symbol without spaces.
    pub fn find_series(&self, name: Name) -> Option<SeriesId> {
        self.series_ids.get(&name.to_uppercase()).copied()
    }

    /// The series with these terms.
    pub fn find_option(&self, root: &[u8], expiry: Date, right: Right, strike: Price) -> Option<SeriesId> {
        let id = self.find_series(occ_symbol(root, expiry, right, strike)?)?;
        // The symbol has no century and no $0.0001, and another series may have it as a name.
        let found = &self.series[id.index()];
        ((found.expiry, found.right, found.strike) == (expiry, right, strike)).then_some(id)
    }

    /// The root of a series' OCC symbol.
    ///
    /// # Panics
    /// If its class is not listed.
    pub fn root_of<'a>(&'a self, series: &'a Series) -> &'a [u8] {
        series.root.as_ref().map_or(self.classes[series.class.index()].name.as_bytes(), Name::as_bytes)
    }

    /// A series' OCC symbol, without spaces. A root that is far too long gives none.
    ///
    /// # Panics
    /// If its class is not listed.
    pub fn symbol_of(&self, series: &Series) -> Option<Name> {
        occ_symbol(self.root_of(series), series.expiry, series.right, series.strike)
    }

    /// Whether a series has nine months or more to run.
    pub fn is_long_term(&self, series: &Series) -> bool {
        let months_and_day = |(year, month, day): (i32, u8, u8), more| (year * 12 + i32::from(month) + more, day);
        months_and_day(series.expiry.parts(), 0) >= months_and_day(self.day().parts(), 9)
    }

    /// The member of this name.
    pub fn find_member(&self, name: Name) -> Option<MemberId> {
        self.member_ids.get(&name.to_uppercase()).copied()
    }

    fn fix_day(&mut self, date: Date) -> Result<(), Refusal> {
        let cause = format_args!("the trade date is already {}: `day` comes once, before any series", self.day());
        require(self.day.is_none(), Reason::DayFixed, cause)?;
        self.day = Some(date);
        Ok(())
    }

    fn set(&mut self, Set { classes, values }: &Set) -> Result<(), Refusal> {
        let most = Setting::ALL.len();
        let cause = format_args!("`set` takes 1 to {most} of KEY=VALUE");
        require((1..=most).contains(&values.len()), Reason::OutOfRange, cause)?;
        for &SettingValue { setting, value } in values {
            let cause = format_args!("{}", setting.out_of_range(&setting.format_value(value)));
            require(setting.range().contains(&value), Reason::OutOfRange, cause)?;
            let cause = format_args!("{setting} is for the whole exchange, and not for a class");
            require(*classes == Classes::All || !setting.is_exchange_wide(), Reason::OutOfRange, cause)?;
        }
        let change = |settings: &mut Settings| {
            values.iter().for_each(|change| settings.set(change.setting, change.value, *classes != Classes::All));
        };
        match *classes {
            Classes::All => self.class_settings.iter_mut().chain([&mut self.settings]).for_each(change),
            Classes::One(class) => {
                self.require_class(class)?;
                change(&mut self.class_settings[class.index()]);
            }
        }
        Ok(())
    }

    fn require_class(&self, class: ClassId) -> Result<(), Refusal> {
        require(class.index() < self.classes.len(), Reason::UnknownClass, format_args!("no such class"))
    }

    fn list_class(&mut self, class: &Class) -> Result<(), Refusal> {
        let (name, count) = (class.name, self.classes.len());
        require(count < MAX_CLASSES, Reason::Capacity, format_args!("the limit is {MAX_CLASSES} classes"))?;
        require(
            self.find_class(name).is_none(),
            Reason::DuplicateName,
            format_args!("class {name} is listed already"),
        )?;
        check_overlays(class)?;
        let cause = format_args!("only the options on an etf or an index close at 16:15");
        require(!class.closes_late || class.asset != Asset::Equity, Reason::WrongAsset, cause)?;
        let plmm = class.plmm.and_then(|name| self.find_member(name)).map(|member| &self.members[member.index()]);
        plmm.map_or(Ok(()), check_plmm)?;
        self.plmms.extend(class.plmm.map(Name::to_uppercase));
        self.class_settings.push(self.settings.clone());
        self.class_ids.insert(name.to_uppercase(), ClassId(count as u32));
        self.classes.push(class.clone());
        Ok(())
    }

    /// Whether a series may trade on `day`. One that settles in the morning stops a trading day before the others.
    pub fn trades_on(&self, series: &Series, day: Date) -> bool {
        let needed = if series.settlement == Settlement::Am { self.calendar().next_day(day) } else { day };
        !series.is_retired && needed <= series.expiry
    }

    fn list_series(&mut self, series: &Series) -> Result<(), Refusal> {
        let (&Series { name, expiry, .. }, count, day) = (series, self.series.len(), self.day());
        require(count < MAX_SERIES, Reason::Capacity, format_args!("the limit is {MAX_SERIES} series"))?;
        self.check_terms(series)?;
        let cause = format_args!("series {name} expired on {expiry}, before the trade date {day}");
        require(expiry >= day || series.is_retired, Reason::Expired, cause)?;
        let names = [Some(name), self.symbol_of(series).filter(|_| !series.is_retired)];
        for &name in names.iter().flatten() {
            let cause = format_args!("series {name} is listed already");
            require(self.find_instrument(name).is_none(), Reason::DuplicateName, cause)?;
        }
        self.check_unclaimed(series)?;
        self.series_ids.extend(names.iter().flatten().map(|name| (name.to_uppercase(), SeriesId(count as u32))));
        self.series.push(series.clone());
        self.day = Some(day);
        Ok(())
    }

    fn check_terms(&self, &Series { class, strike, multiplier, settlement, .. }: &Series) -> Result<(), Refusal> {
        self.require_class(class)?;
        require(
            strike > Price::ZERO && strike <= MAX_STRIKE && strike.units() % STRIKE_STEP == 0,
            Reason::OutOfRange,
            format_args!("the strike {strike} is not a multiple of 0.001 from 0.001 to {MAX_STRIKE}"),
        )?;
        let cause = format_args!("the multiplier {multiplier} is outside its range, 1 to {MAX_MULTIPLIER}");
        require((1..=MAX_MULTIPLIER).contains(&multiplier), Reason::OutOfRange, cause)?;
        let is_index = self.classes[class.index()].asset == Asset::Index;
        let cause = format_args!("only an index option settles in the morning");
        require(is_index || settlement == Settlement::Pm, Reason::WrongAsset, cause)
    }

    fn admit(&mut self, member: &Member) -> Result<(), Refusal> {
        let (&Member { name, arm, .. }, count) = (member, self.members.len());
        require(count < MAX_MEMBERS, Reason::Capacity, format_args!("the limit is {MAX_MEMBERS} members"))?;
        let cause = format_args!("member {name} is admitted already");
        require(self.find_member(name).is_none(), Reason::DuplicateName, cause)?;
        RateRange::ARM.check(arm)?;
        let appointments = member.classes.as_ref().map_or(0, Vec::len);
        let cause = format_args!("`classes=` lists at most {}", Member::MAX_CLASSES);
        require(appointments <= Member::MAX_CLASSES, Reason::Capacity, cause)?;
        if self.plmms.contains(&name.to_uppercase()) {
            check_plmm(member)?;
        }
        self.join_firm(member)?;
        self.member_ids.insert(name.to_uppercase(), MemberId(count as u16));
        self.members.push(member.clone());
        Ok(())
    }
}

fn occ_symbol(root: &[u8], expiry: Date, right: Right, strike: Price) -> Option<Name> {
    let ((year, month, day), right) = (expiry.parts(), if right == Right::Call { 'C' } else { 'P' });
    let mut symbol = [0; 32];
    let mut rest = &mut symbol[..];
    rest.write_all(root).ok()?;
    write!(rest, "{:02}{month:02}{day:02}{right}{:08}", year % 100, strike.units() / STRIKE_STEP).ok()?;
    let spare = rest.len();
    Name::new(&symbol[..symbol.len() - spare]).ok()
}

/// Rule 514(d).
fn check_overlays(class: &Class) -> Result<(), Refusal> {
    let overlays = class.overlays.as_deref().unwrap_or_default();
    let count = |overlay| overlays.iter().filter(|&&listed| listed == overlay).count();
    let has_entitlement = count(Overlay::Plmm) + count(Overlay::Directed) > 0;
    let limits = [
        (Overlay::ALL.iter().all(|&overlay| count(overlay) <= 1), "an overlay is named twice"),
        (class.allocation == Allocation::ProRata || overlays.is_empty(), "a price-time class has no overlays"),
        (count(Overlay::Turner) == 0 || overlays.len() == 1, "the turner overlay goes with no other"),
        (!has_entitlement || count(Overlay::Customer) > 0, "the plmm and directed overlays need the customer overlay"),
    ];
    limits
        .into_iter()
        .try_for_each(|(holds, cause)| require(holds, Reason::OverlayConflict, format_args!("{cause} (Rule 514(d))")))
}

fn check_plmm(member: &Member) -> Result<(), Refusal> {
    require(
        member.role == Role::Lmm,
        Reason::NotLmm,
        format_args!("{} is a class's PLMM, so it must be an lmm", member.name),
    )
}
