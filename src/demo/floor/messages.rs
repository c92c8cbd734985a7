//! The flow's orders as FIX messages. Were anything left out, the journaled order would not be the one in the ledger.

use beryl_fix::{Message, Writer};
use beryl_schemas::command::{Order, Paired, Replace};
use beryl_schemas::{
    Contracts, Directory, Instruction, Limit, Origin, Pairing, Product, Right, SeriesId, Side, StrategyId, TimeInForce,
    TradeId,
};

/// The StockClearingAccount (9372) of each stock-option order.
const STOCK_ACCOUNT: &str = "DEMO";

/// A multileg message always buys, so a sale becomes a purchase of the mirror image.
fn turn_to_buy(order: &mut Order) {
    if order.instrument.strategy().is_some() && order.side == Side::Sell {
        order.instrument = order.instrument.mirror();
        (order.side, order.limit) = (Side::Buy, order.instrument.turn(order.limit));
    }
}

/// It leaves `order` as the exchange will journal it.
pub(super) fn write_order(fields: &mut Writer<'_>, order: &mut Order, directory: &Directory) {
    turn_to_buy(order);
    let when = |instruction, text| if order.instructions.has(instruction) { text } else { "" };
    let tif = match order.tif {
        TimeInForce::Opg => b'2',
        TimeInForce::Ioc => b'3',
        TimeInForce::Fok => b'4',
        _ => b'0',
    };
    fields.text(35, if order.instrument.series().is_some() { "D" } else { "AB" }).text(11, order.key.id.as_bytes());
    write_size_and_limit(fields, order.quantity, order.limit);
    if let Some(series) = order.instrument.series() {
        write_option(fields.char(54, side_code(order.side)), series, directory);
    }
    write_legs(fields, order, directory);
    let directed = order.directed.map_or(String::new(), |to| directory.members()[to.index()].name.to_string());
    fields.char(59, tif).char(204, origin_code(order.origin)).text(18, when(Instruction::Iso, "f"));
    fields.text(76, format!("{} {directed}", when(Instruction::Dnr, "DNR")).trim());
    fields.text(9732, when(Instruction::Attributable, "Y")).text(9018, when(Instruction::Aoa, "A"));
    fields.text(9372, stock_account(order, directory));
}

/// Likewise, for PRIME or a Customer Cross.
pub(super) fn write_cross(fields: &mut Writer<'_>, paired: &mut Paired, directory: &Directory) {
    turn_to_buy(&mut paired.agency);
    let (agency, series) = (&paired.agency, paired.agency.instrument.series());
    fields.text(35, if series.is_some() { "s" } else { "As" }).text(548, agency.key.id.as_bytes());
    fields.char(549, if paired.pairing == Pairing::Prime { b'2' } else { b'4' });
    fields.text(9040, if paired.auto_match.is_some() { "1" } else { "" });
    write_size_and_limit(fields, agency.quantity, agency.limit);
    series.into_iter().for_each(|series| write_option(fields, series, directory));
    write_legs(fields, agency, directory);
    fields.integer(if series.is_some() { 552 } else { 73 }, 1 + paired.contras.len());
    let contras =
        paired.contras.iter().map(|contra| (agency.side.opposite(), contra.id, contra.quantity, contra.origin));
    for (side, id, quantity, origin) in
        [(agency.side, agency.key.id, agency.quantity, agency.origin)].into_iter().chain(contras)
    {
        if series.is_some() {
            fields.char(54, side_code(side));
        }
        fields.text(11, id.as_bytes()).integer(78, 1).integer(80, quantity.0).char(204, origin_code(origin));
        fields.text(9372, stock_account(agency, directory));
    }
}

pub(super) fn write_replace(
    fields: &mut Writer<'_>,
    replace: &Replace,
    (series, side): (SeriesId, Side),
    directory: &Directory,
) {
    fields.char(35, b'G').text(11, replace.new_id.as_bytes()).text(41, replace.key.id.as_bytes());
    write_option(fields.char(54, side_code(side)), series, directory);
    write_size_and_limit(fields, replace.quantity, replace.limit);
}

/// The trade that a report tells of, if that has a stock leg.
pub(super) fn stock_trade(report: &Message<'_>) -> Option<TradeId> {
    let has_stock = report.get(442) == Some(b"3") && report.get(32).is_some() && report.get(9372).is_some();
    let (epoch, number) = report.text(1003).filter(|_| has_stock)?.split_once('-')?;
    Some(TradeId { epoch: epoch.parse().ok()?, number: number.parse().ok()? })
}

fn stock_account(order: &Order, directory: &Directory) -> &'static str {
    let has_stock = |strategy: StrategyId| directory.strategies()[strategy.index()].stock().is_some();
    if order.instrument.strategy().is_some_and(has_stock) { STOCK_ACCOUNT } else { "" }
}

fn write_size_and_limit(fields: &mut Writer<'_>, quantity: Contracts, limit: Limit) {
    match limit {
        Limit::Price(price) => fields.char(40, b'2').decimal(44, price.units().into()),
        Limit::Market => fields.char(40, b'1'),
    };
    fields.integer(38, quantity.0);
}

fn write_option(fields: &mut Writer<'_>, series: SeriesId, directory: &Directory) {
    let series = &directory.series()[series.index()];
    fields.text(55, directory.root_of(series)).text(541, super::expiry_digits(series));
    fields.integer(201, u8::from(series.right == Right::Call)).decimal(202, series.strike.units().into());
}

fn write_legs(fields: &mut Writer<'_>, order: &Order, directory: &Directory) {
    let Some(strategy) = order.instrument.strategy() else { return };
    let legs = &directory.strategies()[strategy.index()].legs;
    fields.integer(555, legs.len());
    for leg in legs {
        match leg.product {
            Product::Option(series) => {
                let series = &directory.series()[series.index()];
                fields
                    .text(600, directory.root_of(series))
                    .text(608, if series.right == Right::Call { "OC" } else { "OP" });
                fields.text(611, super::expiry_digits(series)).decimal(612, series.strike.units().into())
            }
            Product::Stock(class) => {
                fields.text(600, directory.classes()[class.index()].name.as_bytes()).text(608, "ES")
            }
        };
        fields.integer(623, leg.ratio.unsigned_abs()).char(624, side_code(leg.side(order.instrument.turn(Side::Buy))));
    }
}

const fn side_code(side: Side) -> u8 {
    b"12"[side.index()]
}

const fn origin_code(origin: Origin) -> u8 {
    match origin {
        Origin::Customer => b'0',
        Origin::Professional => b'8',
        _ => b'1',
    }
}
