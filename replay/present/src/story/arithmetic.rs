//! An allocation's arithmetic, in sentences and tables.

use beryl_engine::view::{Basis, Cause, Entitlement, Guarantee, Part, Round, Sharing, is_by_size};
use beryl_replay::Fill;
use beryl_schemas::{Instruction, Interest, Limit, Mechanism, Origin, Reason, Side};

use super::reasons::rule;
use super::text::Teller;
use crate::book::table;
use crate::book::text::{market, mechanism};

/// All that could trade, round by round, and the sum of what each got.
pub(super) fn tell(teller: &Teller<'_>, sharing: &Sharing, fills: &[Fill]) -> Vec<String> {
    let mut lines = vec![cause(teller, sharing, fills)];
    for side in sharing.rounds.chunk_by(|one, other| one.side == other.side) {
        for (number, round) in (1..).zip(side) {
            lines.push(format!("{number}. {}: {}", heading(sharing, round), method(round)));
            let notes = round.entitlement.iter().map(|entitlement| self::entitlement(teller, round, entitlement));
            let notes = notes.chain(round.guarantee.map(|guarantee| self::guarantee(round, guarantee)));
            let details = notes.chain(missing_entitlement(sharing, round)).chain(parts(teller, round));
            lines.extend(details.map(|line| format!("   {line}")));
        }
        let shares = side.iter().map(Round::filled).filter(|&filled| filled > 0).map(|filled| filled.to_string());
        let (shares, total) = (Vec::from_iter(shares), side.iter().map(Round::filled).sum::<u64>());
        let sum = if shares.len() > 1 { format!("{} = ", shares.join(" + ")) } else { String::new() };
        let (verb, trades) = (if side[0].side == Side::Buy { "bought" } else { "sold" }, fills.len());
        lines.push(format!("That makes {sum}{total} {verb}, in {trades} trade{}.", if trades == 1 { "" } else { "s" }));
    }
    lines
}

fn cause(teller: &Teller<'_>, sharing: &Sharing, fills: &[Fill]) -> String {
    let (&Sharing { price, quantity, .. }, side) = (sharing, sharing.rounds[0].side.opposite());
    let nbbo = sharing.nbbo.map_or_else(String::new, |nbbo| format!(", with the NBBO at {}", market(nbbo)));
    let here: u64 = sharing.rounds.iter().map(|round| round.total).sum();
    let name = |interest| fills.iter().find_map(|fill| fill.party(interest)).map_or("It", |party| &party.name);
    match sharing.cause {
        Cause::Incoming(ref holder) => {
            format!("{} came to {side} {quantity}, and met {here} at {price}{nbbo}.", teller.name(holder))
        }
        Cause::Cross(reason) => format!(
            "The {reason} matched {quantity} at {price} ({}). Each side fills by price, and then by the class's allocation.",
            rule(reason)
        ),
        Cause::Auction(ref holder) => {
            format!("The Agency Order {} had {quantity} left to {side} at {price}{nbbo}.", teller.name(holder))
        }
        Cause::Balance(interest) => {
            format!("{} had {quantity} to {side}, and met what was left of the responses at {price}.", name(interest))
        }
        Cause::Leg(interest) => {
            let (name, series) = (name(interest), teller.instrument(sharing.instrument));
            format!("In the leg {series}, {name} came to {side} {quantity}, and met {here} at {price}{nbbo}.")
        }
        Cause::Clearing(how) => {
            let place =
                if how == Mechanism::Book { "on the Strategy Book".into() } else { format!("in {}", mechanism(how)) };
            format!(
                "Bids and offers matched {quantity} at {price}, {place}. Each side fills by price, and then by tier."
            )
        }
        Cause::Legging => {
            format!(
                "The legs could fill {quantity} at {price}, for the orders that may leg ({}).",
                rule(Reason::Legging)
            )
        }
        _ => format!("{quantity} were to be shared at {price}."),
    }
}

fn heading(sharing: &Sharing, round: &Round) -> String {
    let group = match round.reason {
        Reason::PriceTime => "All interest, by time",
        Reason::MarketTurner => "The Market Turner",
        Reason::PriorityCustomer => "Priority Customers, by time",
        Reason::SmallOrder => "The PLMM's small-size order",
        Reason::PlmmEntitlement => "The PLMM's entitlement",
        Reason::DirectedEntitlement => "The Directed Lead Market Maker's entitlement",
        Reason::PriorityQuote => "Priority quotes, by size",
        Reason::ProfessionalInterest => "Professional interest, by size",
        Reason::PrimeCustomer | Reason::ComplexCustomer => "Priority Customers, by time",
        Reason::PrimeMidpoint => "The interest that ended the auction, at a midpoint",
        Reason::PrimeInitiator => "The Initiating Member",
        Reason::PrimeAutoMatch => "The Initiating Member, by auto-match",
        Reason::PrimeQuote => "Market makers with priority quotes, by size",
        Reason::PrimeProfessional => "Professional interest, by size",
        Reason::PrimeBooked | Reason::PrimeBalance => "Responses, by size",
        Reason::ComplexPriority => "Market Maker Priority Interest for Complex, by size",
        Reason::ComplexMaker => "Other market makers' interest, by size",
        Reason::ComplexProfessional => "Professional interest, by size",
        reason => reason.word(),
    };
    let standing = if round.is_unchanged { ", which had rested unchanged since before the auction" } else { "" };
    let place = match (sharing.cause, round.price) {
        (Cause::Incoming(_) | Cause::Auction(_) | Cause::Balance(_) | Cause::Leg(_), _) => String::new(),
        (_, Limit::Market) => format!("Market {}s. ", round.side),
        (_, Limit::Price(price)) => format!("{} at {price}. ", if round.side == Side::Buy { "Bids" } else { "Offers" }),
    };
    format!("{place}{group}{standing} ({})", rule(round.reason))
}

fn method(round: &Round) -> String {
    let &Round { quantity, total, .. } = round;
    let rounded: Option<u64> = round.parts.iter().map(|part| part.rounded_down.map(u64::from)).sum();
    match rounded {
        _ if quantity == 0 => "nothing was left.".into(),
        _ if round.reason != round.parts[0].booked.tier || round.guarantee.is_some() => format!("{quantity} to share."),
        None if total <= quantity => format!("{quantity} to share, enough for all {total}."),
        None => format!("{quantity} to share among {total}, earliest first."),
        Some(rounded) if rounded == quantity => format!("{quantity} to share among {total}."),
        Some(rounded) => format!(
            "{quantity} to share among {total}. Rounding down leaves {}: one each to the largest, the earliest among equals.",
            quantity - rounded
        ),
    }
}

fn entitlement(teller: &Teller<'_>, round: &Round, entitlement: &Entitlement) -> String {
    let &Entitlement { ref holder, reason, others, percent, owed, pro_rata, .. } = entitlement;
    let (name, quantity) = (teller.name(holder), round.quantity);
    if reason == Reason::SmallOrder {
        return match owed {
            0 => format!(
                "The order is for five or fewer, but the PLMM's {name} is for fewer than five, so it shares by size."
            ),
            _ => format!("The order is for five or fewer, and {name} is for at least five, so it gets all {owed}."),
        };
    }
    let (exact, whole) = (fraction(quantity * percent, 100), quantity * percent / 100);
    let adjusted = match () {
        () if owed > whole => ", raised to the least of 1".into(),
        () if owed < whole => format!(", held to its size of {owed}"),
        () if (quantity * percent).is_multiple_of(100) => String::new(),
        () => format!(", rounded down to {owed}"),
    };
    let outcome = if round.reason == reason { "which is less" } else { "which is no less, so it shares by size" };
    let plural = if others == 1 { "" } else { "s" };
    format!(
        "Beside {others} other priority quote{plural}, {name} is entitled to {percent}% of {quantity} = {exact}{adjusted}. \
         By size alone it gets {pro_rata}, {outcome}."
    )
}

fn guarantee(round: &Round, Guarantee { basis, owed, .. }: Guarantee) -> String {
    let rest = round.filled() - owed;
    let mut text = match basis {
        Basis::Last => format!("It chose last priority, so it gets only the {rest} that others leave."),
        Basis::Matching => format!("This price cannot fill the order, so it matches the {owed} of the other interest."),
        Basis::Percentage { percent, of, is_beside_one } => {
            let (exact, nearest) = (fraction(of * percent, 100), (of * percent + 50) / 100);
            let adjusted = match () {
                () if owed > nearest => ", raised to the least of 1".into(),
                () if owed < nearest => format!(", held to the {owed} that are left"),
                () if (of * percent).is_multiple_of(100) => String::new(),
                () => format!(", rounded to {owed}"),
            };
            let others = if is_beside_one { "With just one other member at the price, it" } else { "It" };
            let rest =
                if rest > 0 { format!(" It also gets the {rest} that the others leave.") } else { String::new() };
            format!("{others} is guaranteed {percent}% of {of} = {exact}{adjusted}.{rest}")
        }
    };
    if round.parts.len() > 1 {
        text.push_str(" Its contra orders share that by size.");
    }
    text
}

/// For the PLMM's quote among the priority quotes, when nothing was weighed for it.
fn missing_entitlement(sharing: &Sharing, round: &Round) -> Option<String> {
    let is_plmm = |part: &Part| Some(part.booked.holder.member) == sharing.plmm && part.booked.holder.id.is_none();
    if round.reason != Reason::PriorityQuote || round.quantity == 0 || !round.parts.iter().any(is_plmm) {
        return None;
    }
    let why = match sharing.rounds.iter().find_map(|round| round.entitlement) {
        Some(entitlement) if entitlement.reason != Reason::DirectedEntitlement => return None,
        Some(_) => "the order was directed to another Lead Market Maker",
        None if matches!(sharing.cause, Cause::Leg(_)) => "the leg of a complex order gives none",
        None => "one comes only from an order on its receipt, to a priority quote that is then at the NBBO",
    };
    Some(format!("The PLMM, {}, has no entitlement here: {why}.", sharing.plmm?))
}

fn parts(teller: &Teller<'_>, round: &Round) -> Vec<String> {
    let rows = Vec::from_iter(round.parts.iter().map(|&Part { ref booked, rounded_down, filled, .. }| {
        let share = rounded_down.map_or_else(String::new, |rounded| {
            let exact = fraction(u128::from(round.quantity) * u128::from(booked.open.0), round.total);
            let leftover = if filled > rounded { format!(" + {} left over", filled - rounded) } else { String::new() };
            format!("{} x {}/{} = {exact} -> {rounded}{leftover}", round.quantity, booked.open, round.total)
        });
        let is_quote = booked.holder.id.is_none() || booked.instructions.has(Instruction::Equote);
        let note = match booked.tier {
            Reason::ProfessionalInterest if is_quote => "not a priority quote: one-sided or too wide (Rule 517(b))",
            Reason::ProfessionalInterest if booked.origin == Origin::Customer => "the class has no customer overlay",
            Reason::ComplexMaker if is_quote => "its standard quote does not equal or improve the dcEBBO",
            _ => "",
        };
        let mark = if Some(booked.holder.interest) == teller.own_interest() { '>' } else { ' ' };
        let (name, [since, seq]) = (format!("{mark} {}", teller.name(&booked.holder)), teller.since(booked));
        [name, since, seq, booked.open.to_string(), filled.to_string(), share, note.to_owned()]
    }));
    table::lines(["  interest", "since", ">seq", ">open", ">gets", "share", ""], &rows)
}

/// Who was ahead of resting interest, and why it got nothing if it did.
pub(super) fn verdict(teller: &Teller<'_>, sharing: &Sharing, subject: Interest) -> Option<String> {
    let position = |round: &Round| round.parts.iter().position(|part| part.booked.holder.interest == subject);
    let (at, turn) = sharing.rounds.iter().enumerate().find_map(|(at, round)| Some((at, position(round)?)))?;
    let (round, part) = (&sharing.rounds[at], &sharing.rounds[at].parts[turn]);
    let earlier = sharing.rounds[..at].iter().filter(|other| other.side == round.side);
    let taken =
        |is_counted: &dyn Fn(&Round) -> bool| earlier.clone().filter(|one| is_counted(one)).map(Round::filled).sum();
    let is_entitlement = |other: &Round| other.reason != other.parts[0].booked.tier;
    let is_tier = |other: &Round| !is_entitlement(other) && other.guarantee.is_none();
    let by_time = round.parts[..turn]
        .iter()
        .filter(|_| !is_by_size(round.reason) && round.guarantee.is_none())
        .map(|part| u64::from(part.filled));
    let ahead: [(u64, _); 5] = [
        (taken(&|other| other.price != round.price), "to better prices"),
        (taken(&|other| other.price == round.price && is_tier(other)), "to earlier tiers"),
        (taken(&|other| other.guarantee.is_some()), "to the Initiating Member"),
        (taken(&is_entitlement), "to an entitlement"),
        (by_time.sum(), "to interest that came earlier"),
    ];
    let ahead =
        Vec::from_iter(ahead.iter().filter(|&&(count, _)| count > 0).map(|(count, to)| format!("{count} {to}")));
    let ahead = if ahead.is_empty() {
        "Nothing went ahead of it".into()
    } else {
        format!("Ahead of it went {}", ahead.join(", "))
    };
    let (name, open) = (teller.name(&part.booked.holder), part.booked.open);
    Some(match (part.filled.0, part.rounded_down) {
        (0, Some(_)) => format!(
            "{name} got nothing: its share rounded down to 0, and what was left over went to larger or earlier interest. {ahead}."
        ),
        (0, None) if round.quantity > 0 && round.guarantee.is_some() => format!("{name} got nothing. {ahead}."),
        (0, None) => format!("{name} got nothing. {ahead}, which was all that there was."),
        (filled, _) => format!("{name} got {filled} of its {open}. {ahead}."),
    })
}

/// To two places, cut short and never rounded up, so that its whole part is the share.
fn fraction(numerator: impl Into<u128>, denominator: u64) -> String {
    let (scaled, denominator) = (numerator.into() * 100, u128::from(denominator));
    let digits = format!("{}.{:02}", scaled / denominator / 100, scaled / denominator % 100);
    if scaled.is_multiple_of(denominator) {
        digits.trim_end_matches('0').trim_end_matches('.').into()
    } else {
        digits + "..."
    }
}
