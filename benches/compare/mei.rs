//! `mei`: the SPY flow's bulk quotes through MEI, with ToM publishing, against the engine alone.

use std::time::Instant;

use anyhow::{bail, ensure};
use beryl_engine::Engine;
use beryl_miax::mei::{self, BulkQuote, Response, SingleSideReset};
use beryl_miax::sesm::{self, Packet};
use beryl_miax::{Alpha, Header, Layout};
use beryl_schemas::command::Quote;
use beryl_schemas::risk::Risk;
use beryl_schemas::{Classes, Command, Event, MemberId, Side};

use crate::engine::stamp;
use crate::measure::{self, Comparison, Timed, median, time};
use crate::quotes::{COMMANDS, spy_flow};
use crate::wire::node::{self, Node};
use crate::wire::sesm::Sesm;
use crate::wire::{print_beside_manual, tom};

const MAKERS: u16 = 6;
/// The flow is sent in rounds of so many requests, each maker's share of a round in one write.
const ROUND_REQUESTS: usize = 256;
/// This is several of the node's batches. With no limit, one maker would run ahead and trade with the others' stale
/// quotes, which is other work than the baseline's.
const ROUNDS_IN_FLIGHT: usize = 4;
/// One maker has a sixth of the quotes, so it takes a longer stretch of the flow.
const ONE_PORT_COMMANDS: usize = 500_000;

pub(crate) fn compare() -> anyhow::Result<Vec<Comparison>> {
    let (one, _) = Quoting::new(1, ONE_PORT_COMMANDS)?.compare("one market maker alone")?;
    let (all, tom_rate) = Quoting::new(MAKERS, COMMANDS)?.compare("six market makers, each on its own port")?;
    print_beside_manual("quotes on one port", one.ours, 200_000);
    print_beside_manual("ToM messages on each side, under six makers", tom_rate, 1_200_000);
    Ok(vec![all])
}

#[derive(Debug, Default)]
struct Work {
    answered: u64,
    rejected: u64,
    /// Changes of the top of book, and trades.
    published: u64,
}

impl Work {
    /// Connections interleave, so the node sees the quotes in a slightly different order.
    fn agrees(&self, engine: &Self) -> bool {
        self.answered == engine.answered
            && self.rejected <= engine.rejected + engine.answered / 1_000
            && self.published.abs_diff(engine.published) <= engine.published / 20
    }
}

/// One maker's part of a round.
#[derive(Clone, Default)]
struct Share {
    packets: Vec<u8>,
    requests: usize,
}

struct Quoting {
    makers: u16,
    setup: Vec<Command>,
    /// Bulk quotes, and the resets that one maker needs for its Single Side Protection.
    requests: Vec<Command>,
    rounds: Vec<Vec<Share>>,
    quotes: usize,
}

impl Quoting {
    /// What the first `makers` send in the flow's first `commands`.
    fn new(makers: u16, commands: usize) -> anyhow::Result<Self> {
        let mut flow = spy_flow()?;
        let setup_len = flow.setup_len();
        let setup = flow.by_ref().take(setup_len).chain([Command::Open(Classes::All)]).collect();
        let is_sent = |command: &Command| sender(command).is_some_and(|maker| maker.0 < makers);
        let requests = Vec::from_iter(flow.take(commands - setup_len).filter(is_sent));
        let rounds = requests.chunks(ROUND_REQUESTS).map(|round| {
            let mut shares = vec![Share::default(); makers.into()];
            for request in round {
                let maker = sender(request).expect("it was filtered");
                let share = &mut shares[maker.index()];
                sesm::unsequenced(&mut share.packets, |out| encode(request, maker, share.requests as u32, out));
                share.requests += 1;
            }
            shares
        });
        let quotes = requests.iter().map(|request| quotes_of(request).len()).sum();
        Ok(Self { makers, setup, rounds: rounds.collect(), requests, quotes })
    }

    /// Gives ToM's rate too.
    fn compare(&self, name: &str) -> anyhow::Result<(Comparison, f64)> {
        let ports = (0..self.makers).map(mpid).map(|mpid| format!("port {mpid} {mpid} mei\n"));
        let (script, mut tom_rates, mut tom_lost) = (node::script(&self.setup) + &String::from_iter(ports), vec![], 0);
        let ours = || {
            let node = Node::start(&script)?;
            // They stay open until ToM is counted, since a port that closes purges its quotes.
            let ports = (0..self.makers).map(|maker| node.sesm("mei", &mpid(maker)));
            let mut ports = ports.collect::<anyhow::Result<Vec<_>>>()?;
            let ((started, answered, mut work), sides) = tom::listen(node.tom_sides(), || self.send(&mut ports))?;
            let elapsed = sides.iter().filter_map(|side| side.last_heard).fold(answered, Ord::max) - started;
            work.published = sides[0].published().min(sides[1].published());
            tom_lost += sides.iter().map(|side| side.published() - side.received).sum::<u64>();
            tom_rates.push(work.published as f64 / elapsed.as_secs_f64());
            Ok((elapsed, work))
        };
        let comparison = measure::compare(name, self.quotes, ours, || self.in_the_engine(), Work::agrees)?;
        println!("    the subscriber missed {tom_lost} ToM messages, over both sides of all runs");
        // The first run warmed up.
        Ok((comparison, median(tom_rates.split_off(1))))
    }

    /// Gives when the first request was sent, and when the last was answered.
    fn send(&self, ports: &mut [Sesm]) -> anyhow::Result<(Instant, Instant, Work)> {
        let (started, mut unsent, mut work) = (Instant::now(), self.rounds.iter(), Work::default());
        for (place, round) in self.rounds.iter().enumerate() {
            for next in unsent.by_ref().take(if place == 0 { ROUNDS_IN_FLIGHT } else { 1 }) {
                ports.iter_mut().zip(next).try_for_each(|(port, share)| port.send(&share.packets))?;
            }
            for (port, share) in ports.iter_mut().zip(round) {
                port.receive(share.requests, |packet| count_response(packet, &mut work))?;
            }
        }
        Ok((started, Instant::now(), work))
    }

    fn in_the_engine(&self) -> Timed<Work> {
        let (mut engine, mut events) = (Engine::new(), Vec::new());
        (1..).zip(&self.setup).for_each(|(seq, command)| engine.apply(stamp(seq), command, &mut events));
        time(|| {
            let mut work = Work::default();
            for (seq, request) in (self.setup.len() as u64 + 1..).zip(&self.requests) {
                events.clear();
                engine.apply(stamp(seq), request, &mut events);
                work.answered += quotes_of(request).len() as u64;
                for event in &events {
                    work.rejected += u64::from(matches!(event, Event::QuoteRejected(_)));
                    work.published += u64::from(matches!(event, Event::Top(_) | Event::Trade(_)));
                }
            }
            Ok(work)
        })
    }
}

fn mpid(maker: u16) -> String {
    format!("MM{}", maker + 1)
}

fn sender(command: &Command) -> Option<MemberId> {
    match command {
        Command::Quotes(bulk) if !bulk.quotes.is_empty() => Some(bulk.member),
        Command::Risk(risk) => match &**risk {
            Risk::ResetSsp(reset) => Some(reset.member),
            _ => None,
        },
        _ => None,
    }
}

fn quotes_of(request: &Command) -> &[Quote] {
    if let Command::Quotes(bulk) = request { &bulk.quotes } else { &[] }
}

fn encode(request: &Command, maker: MemberId, client_message_id: u32, out: &mut Vec<u8>) {
    let mpid = Alpha::new(mpid(maker.0));
    let Command::Quotes(bulk) = request else {
        return SingleSideReset { client_message_id, mpid, id_kind: b'P', id: 0, side: b'N' }.encode(out);
    };
    let entries = bulk.quotes.iter().map(|quote| mei::Quote {
        product_id: quote.instrument.series().expect("the flow is simple").0 + 1,
        handling: quote.post_only.into(),
        price: quote.price.units().unsigned_abs(),
        size: quote.size.0,
        side: if quote.side == Side::Buy { b'B' } else { b'A' },
    });
    BulkQuote { client_message_id, mpid, ..BulkQuote::default() }.encode_with(&Vec::from_iter(entries), out);
}

/// Says whether it answers a request. Notices do not.
fn count_response(packet: Packet<'_>, work: &mut Work) -> anyhow::Result<bool> {
    let Packet::Unsequenced(message) = packet else { return Ok(false) };
    match Response::decode(message)? {
        Response::BulkQuoteResponse(response) => {
            ensure!(response.header.status == b' ', "a bulk quote was refused: {}", response.header);
            work.answered += u64::from(response.header.quote_count);
            work.rejected += u64::from(response.header.reject_count);
        }
        Response::SingleSideResetResponse(response) if response.status == b' ' => {}
        Response::SingleSideResetResponse(response) => bail!("a reset was refused: {response}"),
        _ => return Ok(false),
    }
    Ok(true)
}
