//! Good messages with random damage, in random splits; and the limits that take too long to meet in real time.

use beryl_gateway::Service;
use beryl_miax::sesm::{self, Packet};
use beryl_miax::{Alpha, Header, Layout, mei};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::abuse::{SERVICES, check};
use crate::rig::Rig;

const OPTION: &str = "55=XYZ|200=202708|205=20|201=1|202=50|";
const LEGS: &str =
    "555=2|600=XYZ|608=OP|611=20270820|612=50|623=1|624=2|654=P|600=XYZ|608=OC|611=20270820|612=50|623=1|624=1|";

pub(crate) fn fix_samples() -> Vec<Vec<u8>> {
    let samples = [
        format!("35=D|11=A|38=5|40=2|44=1.10|54=1|{OPTION}1=ACCOUNT|58=note|204=0|76=DNR|18=o|"),
        format!("35=D|50=EEM1|11=B|38=5|40=2|44=1.05|54=2|{OPTION}59=1|9732=Y|1090=3|439=123|"),
        format!("35=D|11=C|38=500|40=1|54=2|{OPTION}541=20270820|97=Y|"),
        format!("35=G|11=D|41=B|38=7|40=2|44=1.04|54=2|{OPTION}"),
        "35=F|11=E|41=B|".into(),
        "35=F|11=F|9100=34|55=XYZ|".into(),
        "35=H|11=A|".into(),
        "35=AE|11=G|".into(),
        "35=1|112=ping|".into(),
        "35=2|7=1|16=0|".into(),
        "35=4|36=9|123=Y|".into(),
        format!("35=AB|11=H|38=5|40=2|44=-0.05|9018=A C|{LEGS}"),
        format!("35=AC|11=I|41=H|38=6|40=2|44=0.05|{LEGS}"),
        format!(
            "35=s|548=X|549=2|38=5|40=2|44=1.05|9040=1|{OPTION}552=2|54=1|11=J|78=1|80=5|204=0|54=2|11=K|78=2|80=2|204=1|80=3|204=1|"
        ),
        format!("35=As|548=Y|549=4|38=5|40=2|44=0|73=2|11=L|78=1|80=5|204=0|11=M|78=1|80=5|204=0|{LEGS}"),
    ];
    samples.map(String::into_bytes).to_vec()
}

fn bytes_of(message: impl Layout) -> Vec<u8> {
    let mut out = Vec::new();
    message.encode(&mut out);
    out
}

pub(crate) fn bulk_quote() -> Vec<u8> {
    let (quote, mut out) = (mei::Quote { product_id: 1, handling: 0, price: 11_000, size: 10, side: b'B' }, Vec::new());
    let quotes =
        [quote, mei::Quote { side: b'A', price: 12_000, handling: 1, ..quote }, mei::Quote { size: 0, ..quote }];
    mei::BulkQuote { mpid: Alpha::new("MM1"), ..Default::default() }.encode_with(&quotes, &mut out);
    out
}

pub(crate) fn mei_samples() -> Vec<Vec<u8>> {
    let (mpid, underlying) = (Alpha::new("MM1"), Alpha::new("XYZ"));
    let equote = mei::EQuote {
        mpid,
        product_id: 1,
        action: b'N',
        kind: b'I',
        price: 10_000,
        size: 1,
        side: b'A',
        ..Default::default()
    };
    vec![
        bulk_quote(),
        bytes_of(equote),
        bytes_of(mei::EQuote { action: b'R', client_message_id: 1, ..equote }),
        bytes_of(mei::ComplexEQuote {
            mpid,
            strategy_id: 1,
            action: b'N',
            kind: b'I',
            size: 1,
            side: b'A',
            ..Default::default()
        }),
        bytes_of(mei::MassQuoteCancel { mpid, underlying, ..Default::default() }),
        bytes_of(mei::MassLiquidityCancel { mpid, underlying, simple: b'Q', complex: b'N', ..Default::default() }),
        bytes_of(mei::QuoteProtectionReset { mpid, ..Default::default() }),
        bytes_of(mei::LiquidityProtectionReset { mpid, simple: b'Y', complex: b'Y', ..Default::default() }),
        bytes_of(mei::SingleSideReset { mpid, id_kind: b'P', id: 1, side: b'B', ..Default::default() }),
        bytes_of(mei::ArmSettings { mpid, action: b'S', engagement_percent: 1, period_ms: 100, ..Default::default() }),
        bytes_of(mei::Arm2Settings {
            mpid,
            action: b'S',
            underlying,
            threshold: 3,
            period_ms: 1_000,
            ..Default::default()
        }),
        b"RQ".to_vec(),
    ]
}

#[test]
fn no_damage_and_no_split_upsets_a_service() {
    let (fix, binary) = (fix_samples(), mei_samples());
    for seed in 0..3_000 {
        let (mut random, service) =
            (ChaCha8Rng::seed_from_u64(seed), SERVICES[[0, 2, 0, 2, 1, 3, 4][seed as usize % 7]]);
        let samples = if matches!(service, Service::Foi | Service::Fxd) { &fix } else { &binary };
        let messages = Vec::from_iter((0..12).map(|_| {
            let mut message = samples[random.random_range(0..samples.len())].clone();
            for _ in 0..random.random_range(0..3) {
                let (at, other) =
                    (random.random_range(0..message.len()), message[random.random_range(0..message.len())]);
                match random.random_range(0..12) {
                    0 => message.insert(at, other),
                    1 => message.splice(at..at, [other; 70]).for_each(drop),
                    2..6 => message[at] = random.random(),
                    _ => message[at] = other,
                }
            }
            (!random.random_ratio(1, 40), message)
        }));
        let messages = Vec::from_iter(messages.iter().map(|(is_framed, message)| (*is_framed, &message[..])));
        let piece = random.random_range(1..60);
        assert!(std::panic::catch_unwind(|| check(service, &messages, piece)).is_ok(), "seed {seed}");
    }
}

pub(crate) fn holds(answer: &[u8], text: &str) -> bool {
    answer.windows(text.len()).any(|window| window == text.as_bytes())
}

#[test]
fn a_flood_ends_at_its_limit_and_not_before() {
    for (service, count, goes_on) in [
        (Service::Foi, 9_999, true),
        (Service::Foi, 10_000, false),
        (Service::Mei, 9_999, true),
        (Service::Mei, 10_000, false),
    ] {
        let mut rig = Rig::listed();
        // The logon is one of the 10,000.
        let mut stream = rig.greeting(service);
        for number in 2..count + 2 {
            if service == Service::Foi {
                stream.extend(rig.fix(service, number, b"35=0|"))
            } else {
                Packet::ClientHeartbeat.encode(&mut stream)
            }
        }
        let id = rig.connect(service);
        let (answer, went_on) = rig.exchange(id, &stream, usize::MAX);
        assert_eq!((went_on, !holds(&answer, "More than 10000 messages in a second")), (goes_on, goes_on));
    }
}

#[test]
fn a_market_maker_that_does_not_read_is_not_read_either() {
    let (mut rig, mut request) = (Rig::listed(), Vec::new());
    let (id, greeting) = (rig.connect(Service::Mei), rig.greeting(Service::Mei));
    rig.exchange(id, &greeting, usize::MAX);
    sesm::unsequenced(&mut request, |out| out.extend(bulk_quote()));
    let mut taken = 0_usize;
    while rig.with(|gateway, view| gateway.receive(id, &request, view)) > 0 {
        rig.commit();
        taken += 1;
    }
    // Each response is a SesM header, a `QR` and three entries.
    assert_eq!(taken, (256_usize << 10).div_ceil(3 + 21 + 3 * 9));

    rig.now.0 += 3_000_000_001;
    assert!(rig.with(|gateway, view| gateway.transmit(id, &mut Vec::new(), 0, view)));
    let (answer, goes_on) = rig.exchange(id, &[], 1);
    assert!(!goes_on && holds(&answer, "Responses are not being read"));
}

#[test]
fn silence_before_a_logon_ends_the_connection_and_leaves_no_record() {
    for (service, seconds) in SERVICES.into_iter().zip([10, 10, 10, 10, 2]) {
        let mut rig = Rig::listed();
        let (id, commands) = (rig.connect(service), rig.journal.len());
        rig.now.0 += seconds * 1_000_000_000 - 1;
        assert!(rig.exchange(id, &[], 1).1);
        rig.now.0 += 2;
        assert!(!rig.exchange(id, &[], 1).1);
        rig.with(|gateway, view| gateway.close(id, view));
        rig.commit();
        assert_eq!(rig.journal.len(), commands);
    }
}
