//! The next trading day's start script, from this day's journal.

mod gtc;
mod listings;
mod standing;

use beryl_engine::Engine;
use beryl_journal::Reader;
use beryl_schemas::command::{Set, SettingValue};
use beryl_schemas::daily::{Declaration, EndDay, Follows, MemberClearing};
use beryl_schemas::fees::Volume;
use beryl_schemas::text::ScriptWriter;
use beryl_schemas::{
    Account, ClassId, Classes, Clearing, ClearingNumber, Command, Date, Directory, GroupId, MemberId, Setting,
    Settings, Stamp, Timestamp,
};

use self::gtc::GtcOrders;
use self::listings::Listings;
use self::standing::Standing;
use crate::replay::replay_into;
use crate::{Error, NamedTrades};

/// Every route has timed out by then.
const SETTLING_NS: u64 = 61_000_000_000;
/// A declared date is forgotten when it is this many days old.
const MEMORY_DAYS: u16 = 366;

/// The start of the next trading day.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Roll {
    /// That day.
    pub day: Date,
    /// Its first commands, as a script with no times.
    pub script: String,
    /// Whether the journal's own day had ended. If not, this is as if it ended with its last command.
    pub has_ended: bool,
    /// The lines that the exchange will refuse, each with why. Only a corporate action can lead to one.
    pub refused: Vec<String>,
}

/// Replays a journal, and writes what its next trading day starts with: listings, members, settings, fees, and GTC orders
/// in their priority. The same journal always gives the same script.
pub fn roll(reader: &Reader) -> Result<Roll, Error> {
    let (mut standing, mut orders) = (Standing::default(), GtcOrders::default());
    let mut last = Stamp { seq: 0, time: Timestamp(0), epoch: Stamp::FIRST_EPOCH };
    let (summary, mut exchange) = replay_into(reader, Some(&NamedTrades::of(reader)?), |applied| {
        let (events, directory) = (applied.exchange.events(), applied.exchange.engine().directory());
        standing.follow(applied.command, events);
        orders.follow(applied.command, events, directory);
        last = applied.stamp;
        Ok::<_, Error>(())
    })?;

    let has_ended = exchange.engine().next_day().is_some();
    for (command, later_ns) in [(EndDay {}.into(), 0), (Command::Tick, SETTLING_NS)] {
        exchange.apply(Stamp { time: Timestamp(last.time.0.saturating_add(later_ns)), ..last }, &command);
        orders.follow(&command, exchange.events(), exchange.engine().directory());
    }
    let engine = exchange.engine();
    let (today, day) = (engine.directory(), engine.next_day().expect("the day has been ended"));
    if day == today.day() {
        return Err(Error::LastDay { day });
    }

    let script = &mut Script::default();
    script.add(Command::Day(day));
    script.add(Follows { day: today.day(), digest: summary.digest });
    let declared = today.calendar().declared().filter(|&(date, _)| day.0.saturating_sub(date.0) <= MEMORY_DAYS);
    declared.for_each(|(date, hours)| script.add(Declaration { date, hours }));
    let appointments = standing.write_members(today, script);
    let open = engine.gtc_orders();
    let listings = Listings::write(today, day, &open, script);
    appointments.into_iter().for_each(|appointment| script.add(appointment));
    write_settings(today, script);
    write_accounts(engine, day, script);
    standing.write_controls(&listings, script);
    classes(today)
        .filter(|&class| engine.is_manually_halted(class))
        .for_each(|class| script.add(Command::Halt(Classes::One(class))));
    orders.write(&open, &listings, script);
    // It comes last, so that nothing opens before every order is back, however late the day starts.
    script.set(Classes::All, today.exchange_settings(), |setting, value| setting == Setting::Schedule && value == 1);
    Ok(Roll { day, script: std::mem::take(&mut script.text), has_ended, refused: std::mem::take(&mut script.refused) })
}

fn classes(directory: &Directory) -> impl Iterator<Item = ClassId> {
    (0..).take(directory.classes().len()).map(ClassId)
}

fn write_settings(today: &Directory, script: &mut Script) {
    let before = script.directory().exchange_settings().clone();
    script.set(Classes::All, today.exchange_settings(), |setting, value| {
        setting != Setting::Schedule && value != before.get(setting)
    });
    for class in classes(today) {
        script.set(Classes::One(class), today.settings(class), |setting, _| today.settings(class).is_own(setting));
    }
}

/// Clearing terms, fees, and this month's volumes.
fn write_accounts(engine: &Engine, day: Date, script: &mut Script) {
    let today = engine.directory();
    for member in (0..=u16::MAX).take(today.members().len()).map(MemberId) {
        let terms @ Clearing { give_up, cmta, account } = today.clearing_of(member);
        if terms != Clearing::NONE {
            let [give_up, cmta] = [give_up, cmta].map(|number| (number != ClearingNumber::NONE).then_some(number));
            script.add(MemberClearing {
                member,
                give_up,
                cmta,
                account: (account != Account::EMPTY).then_some(account),
            });
        }
    }
    today.clearing_members().for_each(|member| script.add(member));
    today.fees().commands().for_each(|fee| script.add(fee));
    if day.is_in_month_of(today.day()) {
        let firms = (0..).take(today.groups().len()).map(GroupId);
        let volumes = firms.map(|firm| Volume { firm, contracts: engine.month_volume(firm) });
        volumes.filter(|volume| volume.contracts > 0).for_each(|volume| script.add(volume));
    }
}

/// The script so far. Members, firms, groups, ports and classes keep their ids in it.
#[derive(Default)]
struct Script {
    writer: ScriptWriter,
    text: String,
    refused: Vec<String>,
}

impl Script {
    fn directory(&self) -> &Directory {
        self.writer.directory()
    }

    fn add(&mut self, command: impl Into<Command>) {
        let start = self.text.len();
        if let Some(refusal) = self.writer.write(None, &command.into(), &mut self.text) {
            self.refused.push(format!("{}: {refusal}", self.text[start..].trim_end()));
        }
    }

    fn set(&mut self, classes: Classes, settings: &Settings, is_wanted: impl Fn(Setting, u64) -> bool) {
        let values = Setting::ALL.iter().map(|&setting| SettingValue { setting, value: settings.get(setting) });
        let values = Vec::from_iter(values.filter(|one| is_wanted(one.setting, one.value)));
        if !values.is_empty() {
            self.add(Command::Set(Set { classes, values }));
        }
    }
}
