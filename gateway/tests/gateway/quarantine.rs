//! A member whose command is quarantined, and so applied as a tick, is still answered.

use beryl_gateway::{ConnectionId, Service};
use beryl_miax::mei::Response;
use beryl_miax::sesm::Packet;
use beryl_schemas::Command;

use crate::peers::{fix_samples, holds, mei_samples};
use crate::rig::{Rig, packets};

fn logged_on(service: Service) -> (Rig, ConnectionId) {
    let mut rig = Rig::listed();
    let (id, greeting) = (rig.connect(service), rig.greeting(service));
    rig.exchange(id, &greeting, usize::MAX);
    (rig, id)
}

/// Gives the answer to a message whose command is quarantined.
fn quarantine(rig: &mut Rig, id: ConnectionId, message: &[u8]) -> Vec<u8> {
    assert_eq!(rig.with(|gateway, view| gateway.receive(id, message, view)), message.len());
    let [step @ Command::Message(_), _] = &rig.commands()[..] else { panic!("it did not become one command") };
    rig.apply(step.clone());
    rig.apply(Command::Tick);
    // A later tick answers nothing.
    rig.apply(Command::Tick);
    rig.exchange(id, &[], 1).0
}

#[test]
fn a_fix_request_is_rejected_and_the_session_goes_on() {
    let ((mut rig, id), samples) = (logged_on(Service::Foi), fix_samples());
    let resting = rig.fix(Service::Foi, 2, &samples[1]);
    rig.exchange(id, &resting, usize::MAX);
    let cases: [(_, &[&str]); 4] = [
        (0, &["35=8", "11=A", "150=8", "37=NONE"]),
        (3, &["35=9", "11=D", "41=B", "39=0", "434=2"]),
        (4, &["35=9", "11=E", "41=B", "39=0", "434=1"]),
        (5, &["35=9", "11=F", "434=1"]),
    ];
    for (number, (sample, expected)) in (3..).zip(cases) {
        let request = rig.fix(Service::Foi, number, &samples[sample]);
        let answer = String::from_utf8(quarantine(&mut rig, id, &request)).unwrap();
        let fields = Vec::from_iter(answer.split('\x01'));
        assert!(expected.iter().all(|field| fields.contains(field)), "{fields:?}");
        assert_eq!((answer.matches("8=FIX").count(), answer.matches("set this request aside").count()), (1, 1));
    }
    let again = rig.fix(Service::Foi, 7, &samples[0]);
    assert!(holds(&rig.exchange(id, &again, usize::MAX).0, "\x01150=0\x01"));
}

#[test]
fn an_mei_request_gets_status_z() {
    let ((mut rig, id), samples) = (logged_on(Service::Mei), mei_samples());
    for sample in [0, 1, 2, 4, 5, 6, 7, 8, 9, 10] {
        let mut request = Vec::new();
        Packet::Unsequenced(&samples[sample]).encode(&mut request);
        let answer = quarantine(&mut rig, id, &request);
        let [Packet::Unsequenced(message) | Packet::Sequenced { message, .. }] = packets(&answer)[..] else {
            panic!("request {sample} has not one answer: {:?}", packets(&answer));
        };
        match Response::decode(message).unwrap() {
            Response::BulkQuoteResponse(block) => {
                assert_eq!((block.header.status, block.header.reject_count), (b'R', 3));
                assert_eq!(Vec::from_iter(block.entries().map(|entry| entry.status)), b"ZZZ");
            }
            // Every other response ends with its status.
            other => assert_eq!(message.last(), Some(&b'Z'), "{other:?}"),
        }
    }
}

#[test]
fn an_order_whose_strategy_is_quarantined_does_not_trade_an_earlier_one() {
    let (mut rig, id) = logged_on(Service::Foi);
    let first = fix_samples().into_iter().find(|sample| sample.starts_with(b"35=AB")).unwrap();
    let second = String::from_utf8_lossy(&first).replace("11=H", "11=N").replace("624=2", "624=1");
    let message = rig.fix(Service::Foi, 2, &first);
    assert!(holds(&rig.exchange(id, &message, usize::MAX).0, "\x01150=0\x01"));

    let message = rig.fix(Service::Foi, 3, second.as_bytes());
    rig.with(|gateway, view| gateway.receive(id, &message, view));
    let [step, Command::Strategy(_), order] = &rig.commands()[..] else { panic!("it listed no strategy") };
    [step.clone(), Command::Tick, order.clone()].into_iter().for_each(|command| drop(rig.apply(command)));
    let answer = String::from_utf8(rig.exchange(id, &[], 1).0).unwrap();
    assert!(answer.matches("\x0135=8\x01").count() == 1 && answer.contains("58=unknown-strategy"), "{answer}");
}
