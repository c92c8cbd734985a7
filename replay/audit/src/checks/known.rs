//! An event is about something that exists. Every other check relies on that.

use beryl_schemas::event::*;
use beryl_schemas::{Classes, Interest, MemberId, Members, OrderId, QuoteId, SeriesId};

use crate::book::Book;

/// What is wrong with the names in `event`, if anything is.
pub(crate) fn fault(book: &Book, event: &Event) -> Option<&'static str> {
    let directory = &book.directory;
    let series = |series: SeriesId| series.index() < directory.series().len();
    let member = |member: MemberId| member.index() < directory.members().len();
    let quote = |quote: QuoteId| series(quote.instrument.shim()) && member(quote.member);
    let classes = |classes| !matches!(classes, Classes::One(class) if class.index() >= directory.classes().len());
    let members = |members| match members {
        Members::One(one) => member(one),
        Members::Group(group) => group.index() < directory.groups().len(),
    };
    let live = |name| book.find(name).is_some();
    let order = |order: OrderId| live(Interest::Order(order));
    let listed = |holds: bool| (!holds).then_some("names something that is not listed");
    let on_book = |holds: bool| (!holds).then_some("names interest that is not on the book");
    match *event {
        Event::Quoted(Quoted { quote: id, .. }) | Event::SingleSideChanged(SingleSideChanged { quote: id, .. }) => {
            listed(quote(id))
        }
        Event::Top(Top { series: id, .. })
        | Event::Opened(Opened { series: id, .. })
        | Event::NotOpened(NotOpened { series: id, .. })
        | Event::Imbalance(Imbalance { series: id, .. })
        | Event::TradableChanged(TradableChanged { series: id, .. })
        | Event::ClosingOnlyChanged(ClosingOnlyChanged { series: id, .. }) => listed(series(id)),
        Event::Accepted(accepted) if accepted.id.index() != book.orders_accepted() => {
            Some("does not give its order the next id")
        }
        Event::Accepted(accepted) => listed(series(accepted.instrument.shim()) && member(accepted.order.member)),
        Event::Cancelled(Cancelled { interest: Interest::Quote(id), quantity, .. }) if quantity.0 == 0 => {
            listed(quote(id))
        }
        Event::Cancelled(Cancelled { interest, .. }) | Event::Repriced(Repriced { interest, .. }) => {
            on_book(live(interest))
        }
        Event::Trade(trade) => listed(series(trade.series)).or(on_book(live(trade.buy) && live(trade.sell))),
        Event::Routed(routed) => listed(series(routed.series)).or(on_book(order(routed.order))),
        Event::Replaced(Replaced { order: id, .. })
        | Event::Resubmitted(Resubmitted { order: id, .. })
        | Event::AwayFilled(AwayFilled { order: id, .. })
        | Event::Returned(Returned { order: id, .. }) => on_book(order(id)),
        Event::StatusChanged(StatusChanged { class, .. })
        | Event::UnderlyingChanged(UnderlyingChanged { class, .. }) => listed(classes(Classes::One(class))),
        Event::Reentered(Reentered { member: id, class }) => listed(member(id) && classes(class)),
        Event::Engaged(Engaged { who, class, .. })
        | Event::Released(Released { who, class, .. })
        | Event::Configured(Configured { who, class, .. }) => listed(members(who) && classes(class)),
        Event::RpmNotice(notice) => listed(members(Members::Group(notice.group))),
        _ => None,
    }
}
