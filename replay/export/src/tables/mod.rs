//! The four tables, and which events make their rows.

mod batch;
mod columns;
mod csv;
mod orders;
mod parquet;
mod quotes;
mod table;

use beryl_schemas::event::Trade;
use beryl_schemas::{Best, Event, Instruction, Interest, Name, OrderId, Origin, Price, Reason, SeriesId, Side};

use self::batch::Word;
use self::columns::{NbboRow, OrderRow, QuoteRow, Row, TradeRow, What, When};
use self::table::{Encode, Table};
use crate::Error;
use crate::ledger::{Party, Step, Subject, Tops};
use crate::output::{Folder, Output};

pub(crate) struct Tables {
    orders: Table,
    quotes: Table,
    trades: Table,
    nbbo: Table,
}

impl Tables {
    pub(crate) fn parquet(folder: &Folder<'_>) -> Result<Self, Error> {
        Self::start(folder, "parquet", parquet::encode)
    }

    pub(crate) fn csv(folder: &Folder<'_>) -> Result<Self, Error> {
        Self::start(folder, "csv", csv::encode)
    }

    fn start(folder: &Folder<'_>, extension: &str, encode: Encode) -> Result<Self, Error> {
        let start = |name, columns| Table::start(folder.create(&format!("{name}.{extension}"))?, columns, encode);
        Ok(Self {
            orders: start("orders", OrderRow::COLUMNS)?,
            quotes: start("quotes", QuoteRow::COLUMNS)?,
            trades: start("trades", TradeRow::COLUMNS)?,
            nbbo: start("nbbo", NbboRow::COLUMNS)?,
        })
    }

    pub(crate) fn add(&mut self, step: &Step<'_>) -> Result<(), Error> {
        let when = &when(step)?;
        let what = |series| what(step, series);
        let mut push_party = |party: &Party| match party {
            Party::Order(order) => {
                self.orders.push(when, &what(Some(order.terms.instrument.shim())), &orders::row(step, order))
            }
            Party::Quote(quote) => {
                self.quotes.push(when, &what(Some(quote.id.instrument.shim())), &quotes::row(step, quote))
            }
        };
        match (step.event, &step.subject) {
            (_, Subject::One(party)) => push_party(party),
            (Event::Trade(trade), Subject::Both(parties)) => {
                parties.iter().try_for_each(push_party)?;
                self.trades.push(when, &what(Some(trade.series)), &trade_row(step, trade, parties))
            }
            (Event::Rejected(rejected), _) => {
                let (series, row) = orders::rejection(step, rejected);
                self.orders.push(when, &what(series), &row)
            }
            (Event::QuoteRejected(rejected), Subject::Sent(sent)) => {
                self.quotes.push(when, &what(Some(sent.instrument.shim())), &quotes::rejection(step, rejected, sent))
            }
            (Event::Cancelled(cancelled), _) if let Interest::Quote(id) = cancelled.interest => self.quotes.push(
                when,
                &what(Some(id.instrument.shim())),
                &quotes::idle_cancel(step, id, cancelled.reason),
            ),
            // Both sides moved at once. A row between them could show a crossed market that never was.
            (Event::Top(top), _)
                if let Some(Event::Top(next)) = step.next
                    && next.series == top.series
                    && (top.side, next.side) == (Side::Buy, Side::Sell) =>
            {
                Ok(())
            }
            (Event::Top(top), _) => {
                self.nbbo.push(when, &what(Some(top.series)), &nbbo_row(step.ledger.tops(top.series)))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn finish(self) -> Result<Vec<Output>, Error> {
        [self.orders, self.quotes, self.trades, self.nbbo].into_iter().map(Table::finish).collect()
    }
}

fn when(&Step { stamp, index, directory, .. }: &Step<'_>) -> Result<When, Error> {
    if i64::try_from(stamp.time.0).is_err() {
        return Err(Error::TooLate { seq: stamp.seq });
    }
    Ok(When {
        trade_date: Some(directory.day()),
        seq: Some(stamp.seq),
        event_index: Some(index as u64),
        epoch: Some(stamp.epoch.into()),
        time: Some(stamp.time),
        time_ns: Some(stamp.time.0),
    })
}

fn what<'a>(step: &Step<'a>, series: Option<SeriesId>) -> What<'a> {
    series.and_then(|series| step.ledger.names.series(series)).map_or_else(What::default, |listing| What {
        class: Some(&listing.class),
        series: Some(&listing.name),
        osi_symbol: listing.osi_symbol.as_deref(),
        expiry: Some(listing.expiry),
        put_call: word(listing.right.word()),
        strike: Some(listing.strike),
    })
}

fn trade_row<'a>(step: &Step<'a>, trade: &Trade, [buyer, seller]: &[Party; 2]) -> TradeRow<'a> {
    let (buy_member, buy_kind, buy_order, buy_origin) = describe(step, buyer);
    let (sell_member, sell_kind, sell_order, sell_origin) = describe(step, seller);
    let ((buy_order_id, buy_order_number), (sell_order_id, sell_order_number)) =
        (buy_order.unzip(), sell_order.unzip());
    let [nbb_price, nbo_price] = step.ledger.tops(trade.series).nbbo.map(best_price);
    let (reason, rule) = cite(Some(trade.reason));
    TradeRow {
        trade_id: Some(trade.id),
        trade_number: Some(trade.id.number),
        quantity: Some(trade.quantity),
        price: Some(trade.price),
        aggressor: trade.aggressor.map(|side| Word(side.word())),
        buy_member,
        buy_kind: word(buy_kind),
        buy_order_id,
        buy_order_number,
        buy_origin: word(buy_origin.word()),
        sell_member,
        sell_kind: word(sell_kind),
        sell_order_id,
        sell_order_number,
        sell_origin: word(sell_origin.word()),
        nbb_price,
        nbo_price,
        reason,
        rule,
    }
}

/// One side of a trade: its member, its kind, an order's id and number, and its origin.
fn describe<'a>(step: &Step<'a>, party: &Party) -> (Option<&'a str>, &'static str, Option<(Name, OrderId)>, Origin) {
    match party {
        Party::Quote(quote) => (step.ledger.names.member(quote.id.member), "quote", None, Origin::MarketMaker),
        Party::Order(order) => {
            let terms = &order.terms;
            let kind = if terms.instructions.has(Instruction::Equote) { "equote" } else { "order" };
            (step.ledger.names.member(terms.key.member), kind, Some((terms.key.id, order.number)), terms.origin)
        }
    }
}

fn nbbo_row(Tops { nbbo: [nbb, nbo], ebbo: [ebb, ebo] }: Tops) -> NbboRow {
    NbboRow {
        nbb_price: best_price(nbb),
        nbb_size: Some(nbb.size),
        nbo_price: best_price(nbo),
        nbo_size: Some(nbo.size),
        ebb_price: best_price(ebb),
        ebb_size: Some(ebb.size),
        ebo_price: best_price(ebo),
        ebo_size: Some(ebo.size),
    }
}

fn best_price(best: Best) -> Option<Price> {
    (!best.is_none()).then_some(best.price)
}

const fn word(word: &'static str) -> Option<Word> {
    Some(Word(word))
}

/// The columns `reason` and `rule`.
fn cite(reason: Option<Reason>) -> (Option<Word>, Option<Word>) {
    reason.map(|reason| (Word(reason.word()), Word(reason.rule()))).unzip()
}
