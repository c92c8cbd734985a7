//! Who takes part, and their risk settings.

use beryl_schemas::command::Member;
use beryl_schemas::risk::{self, Measure, Rate, Response};
use beryl_schemas::{Classes, Command, GroupId, MemberId, Members, Role};

use super::CLASS;
use super::market::MAKERS;
use super::trading::BROKERS;
use crate::name;

/// The market maker that has Single Side Protection.
pub(super) const SINGLE_SIDE: MemberId = MemberId(3);
const SECOND_NS: u64 = 1_000_000_000;

/// Every control counts. The flow sees neither events nor the clock, so each is too wide to trip at any speed.
pub(super) fn setup() -> Vec<Command> {
    let makers = MAKERS.map(|seat| {
        let mut maker = Member::new(name(&format!("MM{}", seat + 1)), if seat < 2 { Role::Lmm } else { Role::Rmm });
        (maker.ssp, maker.arm) = (seat == SINGLE_SIDE.index(), Rate { count: 65_535, period_ns: SECOND_NS / 10 });
        maker
    });
    let brokers = BROKERS.map(|(mpid, _)| Member::new(name(mpid), Role::Eem));
    let mut commands = Vec::from_iter(makers.chain(brokers).map(|member| Command::Member(Box::new(member))));

    // Each member is a firm of its own, so they are numbered alike.
    let (brokers, group) = (MAKERS.end as u16..commands.len() as u16, GroupId(commands.len() as u32));
    let rate = Some(Rate { count: 3, period_ns: 60 * SECOND_NS });
    for maker in MAKERS {
        let each = [Members::One(MemberId(maker as u16)), Members::Group(GroupId(maker as u32))];
        commands.extend(each.map(|member| risk::Arm2 { member, class: Classes::All, rate }.into()));
    }
    for firm in brokers.clone().map(|broker| GroupId(broker.into())) {
        let (size, orders, contracts) = (Some(10_000), Some(100_000), Some(10_000_000));
        commands.push(
            risk::OrderLimits {
                crossing: None,
                is_complex: false,
                firm,
                class: Classes::One(CLASS),
                size,
                orders,
                contracts,
            }
            .into(),
        );
    }
    let (owner, members) = (MemberId(brokers.start), brokers.map(MemberId).collect());
    commands
        .push(risk::Group { name: name("CLEARED"), owner, members, is_clearing: true, is_controlled: false }.into());
    let (measure, rate) = (Measure::Contracts, Rate { count: 10_000_000, period_ns: SECOND_NS });
    commands.push(
        risk::Metric { group, name: name("volume"), measure, rate, response: Response::Warn, warn_at: Some(80) }.into(),
    );
    commands
}
