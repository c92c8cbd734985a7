//! `/healthz`, `/readyz`, `/metrics`, and the alert rules.

use std::collections::BTreeMap;

use super::{Browser, start};
use crate::harness::{Exchange, wait_until};

const RULES: &str = include_str!("../../../docs/prometheus/alerts.yml");

fn samples(browser: &Browser) -> BTreeMap<String, f64> {
    let answer = browser.get("/metrics");
    assert!(answer.head.contains("content-type: text/plain; version=0.0.4"));
    let lines = answer.body.lines().filter(|line| !line.starts_with('#'));
    lines
        .map(|line| line.split_once(' ').map(|(name, value)| (name.to_owned(), value.parse().unwrap())).unwrap())
        .collect()
}

#[test]
fn a_serving_node_is_ready_and_has_every_metric_that_an_alert_names() {
    let (exchange, nobody) = start(Exchange::init());
    assert_eq!(["/healthz", "/readyz", "/readyz?leader"].map(|path| nobody.get(path).status), [200; 3]);
    let before = samples(&nobody);
    exchange.ctl(&["halt ABC", "resume ABC"]).ok();
    // Each line is two commands, with its signature.
    wait_until(|| samples(&nobody)["beryl_commands_total"] == before["beryl_commands_total"] + 4.0);
    let now = samples(&nobody);
    assert_eq!(
        now["beryl_applied_sequence"],
        exchange.journal(".").lines().filter(|line| !line.starts_with('#')).count() as f64
    );
    assert!(now["beryl_serving"] == 1.0 && now[r#"beryl_commit_latency_seconds{percentile="99"}"#] > 0.0);
    assert!(now["beryl_disk_free_bytes"] > 0.0 && now["beryl_disk_free_bytes"] <= now["beryl_disk_size_bytes"]);

    let (text, is_in_name) =
        (nobody.get("/metrics").body, |character: char| character.is_ascii_lowercase() || character == '_');
    let named =
        Vec::from_iter(RULES.split(|character| !is_in_name(character)).filter(|word| word.starts_with("beryl_")));
    assert!(named.len() > 10 && named.iter().all(|name| text.contains(&format!("# TYPE {name} "))), "{named:?}");
}

#[test]
fn a_node_is_ready_only_while_it_hears_from_a_leader() {
    let (_turn, mut exchange) = (crate::demo::take_turn(), Exchange::init_cluster());
    exchange.start("chi1");
    let learner = Browser::new(exchange.address("chi1", "console"));
    let statuses = || ["/healthz", "/readyz", "/readyz?leader"].map(|path| learner.get(path).status);
    assert_eq!(statuses(), [200, 503, 503]);
    ["nj1", "nj2", "nj3"].into_iter().for_each(|node| exchange.start(node));
    wait_until(|| statuses() == [200, 200, 503]);
    ["nj1", "nj2", "nj3"].into_iter().for_each(|node| exchange.kill(node));
    wait_until(|| statuses() == [200, 503, 503] && samples(&learner).get("beryl_has_leader") == Some(&0.0));
}
