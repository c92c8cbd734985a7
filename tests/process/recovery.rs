//! Repair, snapshots, changes of members and of site, and the drill, as an operator meets them.

use std::fs;

use serde_json::Value;

use crate::harness::{Desk, Exchange, SINGLE, wait_until};

const HOME: [&str; 3] = ["nj1", "nj2", "nj3"];
const RECOVERY: [&str; 3] = ["chi1", "chi2", "chi3"];
const SELL: &str = "order S EEM1 sell 10 XYZC50 1.05";

fn running(nodes: &[&str]) -> Exchange {
    let mut exchange = Exchange::init_cluster();
    exchange.append("start.beryl", "set halt-notice=0s\n");
    nodes.iter().for_each(|node| exchange.start(node));
    exchange.ctl(&[SELL]).ok();
    await_level(&exchange, nodes);
    exchange
}

fn status_of(exchange: &Exchange, node: &str) -> Value {
    let all: Value = serde_json::from_str(&exchange.desk.beryl("status ex --json").out).unwrap();
    all["nodes"].as_array().unwrap().iter().find(|entry| entry["name"] == node).unwrap()["status"].clone()
}

fn await_level(exchange: &Exchange, nodes: &[&str]) {
    wait_until(|| {
        let leader = status_of(exchange, &exchange.leader());
        let is_level = |own: Value| ["applied_index", "digest", "repairing"].iter().all(|key| own[key] == leader[key]);
        nodes.iter().all(|node| is_level(status_of(exchange, node)))
    });
}

fn buy(exchange: &Exchange, id: &str, quantity: u32) -> String {
    exchange.ctl(&[&format!("order {id} EEM2 buy {quantity} XYZC50 1.05")]).ok()
}

fn day_folder(exchange: &Exchange, node: &str) -> std::path::PathBuf {
    let day = exchange.read("start.beryl").lines().find_map(|line| line.strip_prefix("day ")).unwrap().to_owned();
    exchange.path(node).join(day)
}

fn flip(path: &std::path::Path, offset: usize) {
    let mut bytes = fs::read(path).unwrap();
    bytes[offset] ^= 1;
    fs::write(path, bytes).unwrap();
}

#[test]
fn a_wiped_a_damaged_and_a_stale_node_each_repair_themselves() {
    let mut exchange = running(&HOME);
    let node = HOME.into_iter().find(|&node| node != exchange.leader()).unwrap();
    let day = day_folder(&exchange, node);
    exchange.stop(node);
    let old = Vec::from_iter(fs::read_dir(&day).unwrap().map(|entry| entry.unwrap().path()));
    let old = Vec::from_iter(old.into_iter().map(|path| (fs::read(&path).unwrap(), path)));
    let faults: [&dyn Fn(); 3] = [
        &|| fs::remove_dir_all(&day).unwrap(),
        &|| flip(&old.iter().find(|file| file.1.extension().is_some_and(|end| end == "seg")).unwrap().1, 600),
        &|| old.iter().for_each(|(bytes, path)| fs::write(path, bytes).unwrap()),
    ];
    for (round, fault) in faults.into_iter().enumerate() {
        fault();
        exchange.start(node);
        buy(&exchange, &format!("B{round}"), 1);
        await_level(&exchange, &HOME);
        exchange.stop(node);
        assert_eq!(
            exchange.desk.digest(&format!("ex/{node}")),
            exchange.desk.digest(&format!("ex/{}", exchange.leader()))
        );
    }
    assert!(day.with_extension("damaged-1").is_dir() && exchange.log(node).contains("has forgotten"));
}

#[test]
fn a_wiped_node_does_not_help_a_stale_one_to_lead() {
    let mut exchange = running(&HOME);
    let leader = exchange.leader();
    let [stale, wiped] = Vec::from_iter(HOME.into_iter().filter(|&node| node != leader))[..] else { panic!() };
    exchange.kill(stale);
    buy(&exchange, "B", 3);
    [&leader, wiped].iter().for_each(|node| exchange.kill(node));
    fs::remove_dir_all(day_folder(&exchange, wiped)).unwrap();
    [stale, wiped].iter().for_each(|node| exchange.start(node));
    exchange.ctl(&["tick"]).fails(2, "no leader");
    exchange.start(&leader);
    await_level(&exchange, &HOME);
    assert!(buy(&exchange, "C", 10).contains("quantity=7"));
}

#[test]
fn a_node_starts_from_its_snapshot_and_sets_a_damaged_one_aside() {
    let mut exchange = Exchange::init();
    exchange.edit("beryl.toml", "snapshot-commands = 500000", "snapshot-commands = 50");
    exchange.start(SINGLE);
    let sells = Vec::from_iter((1..=40).map(|id| format!("order S{id} EEM1 sell 1 ABCC100 1.05")));
    exchange.ctl(&Vec::from_iter(sells.iter().map(String::as_str))).ok();
    let snapshots = |exchange: &Exchange| {
        let paths = fs::read_dir(day_folder(exchange, SINGLE)).unwrap().map(|entry| entry.unwrap().path());
        Vec::from_iter(paths.filter(|path| path.extension().is_some_and(|end| end == "snap")))
    };
    wait_until(|| !snapshots(&exchange).is_empty());
    exchange.edit("beryl.toml", "snapshot-commands = 50", "snapshot-commands = 0");
    for id in 1..=2 {
        exchange.kill(SINGLE);
        if id == 2 {
            snapshots(&exchange).iter().for_each(|path| flip(path, 200));
        }
        exchange.start(SINGLE);
        let printed = exchange.ctl(&[&format!("order B{id} EEM2 buy 1 ABCC100 1.05")]).ok();
        assert!(printed.contains(&format!("sell=EEM1:S{id} ")), "time priority is kept: {printed}");
        assert_eq!(exchange.log(SINGLE).contains("damaged, and set aside"), id == 2);
    }
    let live = status_of(&exchange, "nj1")["digest"].clone();
    exchange.stop(SINGLE);
    assert!(snapshots(&exchange).is_empty() && exchange.desk.digest("ex").ends_with(live.as_str().unwrap()));
}

#[test]
fn a_promotion_that_leaves_a_tail_must_be_confirmed_and_the_tail_is_reported() {
    let mut exchange = running(&[HOME, RECOVERY].concat());
    let last_seq = status_of(&exchange, "chi1")["last_seq"].clone();
    RECOVERY.iter().for_each(|node| exchange.kill(node));
    assert!(buy(&exchange, "TAIL", 4).contains(" trade id=1-1 "));
    HOME.iter().for_each(|node| exchange.kill(node));
    exchange.start("chi1");
    exchange.desk.beryl("dr promote ex --confirm-down").fails(1, "only 1 of the recovery site's 3 nodes");
    ["chi2", "chi3"].iter().for_each(|node| exchange.start(node));
    exchange.desk.beryl("dr promote ex").fails(1, "--confirm-down");
    let printed = exchange.desk.beryl("dr promote ex --confirm-down").ok();
    assert!(printed.contains("epoch 2 ") && printed.contains(&format!("took over is {last_seq}\n")), "{printed}");
    exchange.desk.beryl("dr promote ex").fails(1, "has the market already");
    assert!(
        buy(&exchange, "NEW", 10).contains(" trade id=2-1 "),
        "the whole order is there, and the class has reopened"
    );
    assert!(exchange.journal(&exchange.leader()).contains("halt *"));

    HOME.iter().for_each(|node| exchange.start(node));
    await_level(&exchange, &HOME);
    assert!(exchange.status().ok().contains("Has a tail to reconcile"));
    let report = exchange.desk.beryl("dr tail ex").fails(1, "commands 2, trades 1").out;
    assert_eq!(report.matches("buy=EEM2:TAIL sell=EEM1:S").count(), 1, "{report}");
    let ruling = exchange.desk.beryl("review ex --tail --script").ok();
    let events = exchange.ctl(&ruling.lines().collect::<Vec<_>>()).ok();
    assert!(events.contains("1-1") && !events.contains("2-1"), "{ruling}{events}");
    let cleared = exchange.desk.beryl(&format!("report clearing ex/{}", exchange.leader())).ok();
    assert!(cleared.contains("2-1") && !cleared.contains("TAIL"), "{cleared}");
    flip(&day_folder(&exchange, "nj1").with_extension("tail-1").join("00000001.seg"), 600);
    exchange.desk.beryl("dr tail ex").fails(1, "commands 2, trades 1");
    assert!(exchange.desk.beryl("dr failback ex").ok().contains("epoch 3 "));
    assert!(HOME.contains(&exchange.leader().as_str()));
}

#[test]
fn a_planned_promotion_loses_nothing_and_keeps_the_mode_and_an_operators_halt() {
    let mut exchange = running(&[HOME, RECOVERY].concat());
    wait_until(|| exchange.desk.beryl("dr mode ex sync").code == Some(0));
    exchange.ctl(&["halt ABC"]).ok();
    assert!(exchange.desk.beryl("dr promote ex").ok().contains("other site is synchronous"));
    assert!(buy(&exchange, "B", 1).contains(" trade "));
    exchange.ctl(&["resume ABC"]).ok();
    await_level(&exchange, &HOME);
    let info = exchange.desk.beryl("journal info ex/nj1").ok();
    assert!(
        info.contains(": synchronous, by admin\n")
            && info.contains(": epoch 2, rules revision 1, learner 1,")
            && info.contains("voter 6, by admin\n"),
        "{info}"
    );
    assert_eq!(exchange.desk.beryl("dr tail ex").ok(), "no command has been set aside\n");

    // With one of three left at the standby site, nothing is answered until an operator says so.
    ["nj1", "nj2"].iter().for_each(|node| exchange.kill(node));
    let mut waiting = exchange.desk.command("ctl ex").arg("order C EEM2 buy 1 XYZC50 1.05").spawn().unwrap();
    let leader = exchange.leader();
    wait_until(|| exchange.log(&leader).contains("alarm: trading has stopped"));
    exchange.status().fails(1, "trading has stopped");
    assert!(waiting.try_wait().unwrap().is_none());
    exchange.desk.beryl("dr mode ex async").ok();
    assert!(waiting.wait().unwrap().success());
    wait_until(|| status_of(&exchange, &leader)["stalled"] == false);
}

#[test]
fn a_node_is_added_given_the_lead_and_takes_another_s_place() {
    let mut exchange = running(&HOME);
    // A recovery node that has never run lends its ports.
    exchange.desk.beryl("cluster remove ex chi3").ok();
    for node in [HOME, RECOVERY].concat() {
        exchange.edit(&format!("{node}/beryl.toml"), "id = 6\nrole = \"learner\"", "id = 7\nrole = \"voter\"");
    }
    exchange.desk.beryl("cluster add ex chi3").fails(2, "start chi3 first");
    exchange.start("chi3");
    exchange.desk.beryl("cluster handover ex chi3").fails(1, "chi3 is not another voter");
    assert_eq!(exchange.desk.beryl("cluster add ex chi3").ok(), "chi3 is a voter\n");
    let old = exchange.leader();
    exchange.desk.beryl(&format!("cluster remove ex {old}")).ok();
    exchange.kill(&old);
    assert_eq!(exchange.desk.beryl("cluster handover ex chi3").ok(), "chi3 leads\n");
    exchange.kill(HOME.into_iter().find(|&node| node != old).unwrap());
    assert!(buy(&exchange, "B", 10).contains(" trade "));
}

#[test]
fn another_clusters_node_is_not_heard() {
    let mut exchange = running(&HOME);
    exchange.write("other.key", "ab".repeat(32));
    exchange.edit("chi1/beryl.toml", "../cluster.key", "../other.key");
    exchange.start("chi1");
    exchange.start("chi2");
    await_level(&exchange, &["chi2"]);
    assert_eq!(status_of(&exchange, "chi1")["last_index"], 0);
    exchange.kill("chi1");
    exchange.write("other.key", "cd".repeat(32));
    exchange.desk.beryl("node ex/chi1").fails(2, "written under another cluster key");
    exchange.write("other.key", "short");
    exchange.desk.beryl("node ex/chi1").fails(2, "`cluster-key`");
}

#[test]
fn a_rehearsal_trades_on_a_copy_that_production_would_not_take_back() {
    let mut exchange = running(&[&HOME[..], &["chi1"]].concat());
    wait_until(|| exchange.journal("chi1").contains("order S "));
    exchange.desk.beryl("dr test ex/chi1 ex/nj1").fails(2, "not an empty folder");
    exchange.desk.beryl("dr test ex/chi1 ex/try").ok();
    exchange.start("try");
    assert!(exchange.desk.beryl("status ex/try").ok().contains("REHEARSAL"));
    assert!(exchange.desk.feed("ctl ex/try -", "order B EEM2 buy 10 XYZC50 1.05").ok().contains(" trade id=2-1 "));
    exchange.stop("try");
    exchange.desk.digest("ex/try");
    assert!(buy(&exchange, "B", 10).contains(" trade id=1-1 "), "production still has the order");

    fs::rename(day_folder(&exchange, "try"), day_folder(&exchange, "chi2")).unwrap();
    exchange.desk.beryl("node ex/chi2").fails(2, "not of node 5");
}

#[test]
fn the_drill_loses_and_doubles_nothing_in_either_mode_over_either_transport() {
    for arguments in ["--sync", "--transport tcp"] {
        let report = Desk::new().beryl(&format!("drill --json --rate 500 {arguments}")).ok();
        let report: Value = serde_json::from_str(&report).unwrap();
        let number = |key: &str| report[key].as_u64().unwrap();
        assert_eq!((number("lost"), number("duplicated"), &report["digests_agree"]), (0, 0, &true.into()), "{report}");
        assert!(["acknowledged", "leader_failover_ms", "site_failover_ms"].iter().all(|key| number(key) > 0));
        assert_eq!(number("tail") == 0, arguments == "--sync", "{report}");
    }
}

#[test]
fn orders_that_would_stop_trading_are_refused() {
    let mut exchange = running(&HOME);
    let [dead, live] = Vec::from_iter(HOME.into_iter().filter(|&node| node != exchange.leader()))[..] else { panic!() };
    exchange.kill(dead);
    exchange.desk.beryl(&format!("cluster remove ex {live}")).fails(1, "too few voters would be up");
    exchange.desk.beryl("dr mode ex sync").fails(1, "trading would stop");
    assert!(buy(&exchange, "B", 1).contains(" trade "));
}
