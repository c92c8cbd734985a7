//! A second `beryl` with bugs planted in its engine, and the tools that must find them.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command as Process, Output};
use std::time::Instant;

use beryl_engine::Engine;
use beryl_journal::{BatchBuilder, Control, Lock, Options, Seal, Writer};
use beryl_schemas::binary::encode_command;
use beryl_schemas::{Command, Date, Event, Reason, Stamp, Timestamp};
use beryl_simulator::{Chain, Flow};

const RIGHT: &str = env!("CARGO_BIN_EXE_beryl");
const MILLION: u64 = 1_000_000;

/// Each is a line of `engine/src/allocation/mod.rs`, and what is planted after it.
const PLANTS: [(&str, &str); 2] = [
    // The allocation bug: a Directed Lead Market Maker is owed nothing.
    ("Reason::SmallOrder => quantity,", "Reason::DirectedEntitlement => 0,"),
    // A panic and an abort, at sizes that the flow never has.
    (
        "claims.for_each(|(tier, claim)| self.tiers[tier as usize].push(claim));",
        r#"assert!(left != 77_771, "planted"); if left == 77_772 { std::process::abort() }"#,
    ),
];

#[test]
#[ignore = "it builds a second binary, and replays a million commands"]
fn planted_bugs_are_found_and_shrunk() {
    // `BERYL_COMMANDS` asks for another length of day. For a short one, optimising the second build does not pay.
    let commands = std::env::var("BERYL_COMMANDS").map_or(MILLION, |commands| commands.parse().unwrap());
    let (started, wrong) = (Instant::now(), build_with_plants(u8::from(commands > MILLION / 10)));
    println!("the second build took {:.1?}", started.elapsed());
    let folder = tempfile::tempdir().unwrap();
    an_allocation_bug_late_in_a_day(&wrong, folder.path(), commands);
    crashes(&wrong, folder.path());
}

fn an_allocation_bug_late_in_a_day(wrong: &str, folder: &Path, commands: u64) {
    // Orders are directed only from here on, so that the bug first bites late.
    let directed_from = commands / 10 * 9;
    let first = write_day(&folder.join("day"), commands, directed_from);
    assert!(first > directed_from);

    let started = Instant::now();
    let found = beryl(RIGHT, folder, &["bisect", "day", "--binary", wrong], 1);
    println!("bisect took {:.1?}\n{found}", started.elapsed());
    assert_eq!(found.lines().next().unwrap(), format!("first difference: seq={first}"));
    let (ours, theirs) = found.split_once(&format!("{wrong}:\n")).unwrap();
    assert!(ours.contains("reason=directed-entitlement") && !theirs.contains("reason=directed-entitlement"));

    let started = Instant::now();
    let script = beryl(RIGHT, folder, &["minimize", "day", "--binary", wrong, "--budget", "600"], 0);
    println!("minimize took {:.1?}\n{script}", started.elapsed());
    assert!(script.lines().count() < 20);
    fs::write(folder.join("small.beryl"), script).unwrap();
    beryl(RIGHT, folder, &["run", "small.beryl"], 0);
    beryl(wrong, folder, &["run", "small.beryl"], 1);
}

fn crashes(wrong: &str, folder: &Path) {
    for (day, size, saying) in
        [("panic", 77_771, "planted (engine/src/allocation/mod.rs:"), ("abort", 77_772, "SIGABRT")]
    {
        let noise = String::from_iter((0..100).map(|id| format!("order N{id} EEM3 buy 1 A 0.50\n")));
        let script = format!(
            "class XYZ\nseries A XYZ 2027-08-20 call 50\nmember EEM1 eem\nmember EEM2 eem\nmember EEM3 eem\nopen XYZ\n\
             order S EEM1 sell 90000 A 1.05\n{noise}order B EEM2 buy {size} A 1.05\ncancel S\n"
        );
        fs::write(folder.join("crash.beryl"), script).unwrap();
        beryl(RIGHT, folder, &["run", "crash.beryl", "--journal", day], 0);
        let found = beryl(RIGHT, folder, &["bisect", day, "--binary", wrong], 1);
        assert!(found.starts_with("first difference: seq=108\n") && found.contains(saying), "{found}");
    }
    assert!(
        beryl(wrong, folder, &["bisect", "panic", "--binary", RIGHT], 1).starts_with("first difference: seq=108\n")
    );

    let shrinks_to_the_crash = |binary, arguments: &[&str]| {
        let script = beryl(binary, folder, arguments, 0);
        let orders = Vec::from_iter(script.lines().filter(|line| line.starts_with("order ")));
        assert_eq!(orders, ["order S EEM1 sell 90000 A 1.05", "order B EEM2 buy 77771 A 1.05"], "{script}");
        fs::write(folder.join("small.beryl"), script).unwrap();
        beryl(RIGHT, folder, &["run", "small.beryl"], 0);
        beryl(wrong, folder, &["run", "small.beryl"], 101);
    };
    shrinks_to_the_crash(RIGHT, &["minimize", "panic", "--binary", wrong]);
    shrinks_to_the_crash(wrong, &["minimize", "panic", "--keep-crash"]);

    let mut writer = open_writer(&folder.join("panic"), Date::DEFAULT);
    let mut batch = BatchBuilder::new();
    batch.push_control(Control::Quarantine { seq: 108 });
    append(&mut writer, &mut batch);
    writer.close().unwrap();
    beryl(RIGHT, folder, &["bisect", "panic", "--binary", wrong], 0);
    shrinks_to_the_crash(wrong, &["minimize", "panic", "--keep-crash"]);
    beryl(RIGHT, folder, &["minimize", "panic", "--keep-crash"], 1);
}

/// Gives the first command in which an entitlement decides a directed order's trade. That is the first that the bug
/// alters, and it is found without the second build or any tool under test.
fn write_day(folder: &Path, commands: u64, directed_from: u64) -> u64 {
    let mut flow = Flow::new(&Chain::generate(7), 7).peekable();
    let Some(&Command::Day(date)) = flow.peek() else { panic!("the flow starts with its day") };
    let (mut writer, mut batch, mut payload) = (open_writer(folder, date), BatchBuilder::new(), Vec::new());
    let (mut engine, mut events, mut first) = (Engine::new(), Vec::new(), None);
    for (seq, mut command) in (1..=commands).zip(flow) {
        if let Command::Order(order) = &mut command {
            order.directed.take_if(|_| seq <= directed_from);
        }
        let time = Timestamp(date.opening_time().0 + seq * 20_000_003);
        events.clear();
        engine.apply(Stamp { seq, time, epoch: Stamp::FIRST_EPOCH }, &command, &mut events);
        if events
            .iter()
            .any(|event| matches!(event, Event::Trade(trade) if trade.reason == Reason::DirectedEntitlement))
        {
            first.get_or_insert(seq);
        }
        payload.clear();
        encode_command(&command, &mut payload);
        batch.push_command(time.0, 1, seq, &payload);
        if seq % 500 == 0 || seq == commands {
            append(&mut writer, &mut batch);
        }
    }
    assert_eq!(writer.tip().seq, commands);
    writer.close().unwrap();
    first.expect("some directed order meets its Lead Market Maker")
}

fn open_writer(folder: &Path, date: Date) -> Writer {
    Writer::open(Lock::acquire(folder).unwrap(), date.to_string().parse().unwrap(), &Options::default()).unwrap().0
}

fn append(writer: &mut Writer, batch: &mut BatchBuilder) {
    let seal = Seal { term: writer.tip().term.max(1), commit: 0, sole_voter: true };
    writer.append(&batch.seal(writer.tip(), seal)).unwrap();
}

#[track_caller]
fn beryl(binary: &str, folder: &Path, arguments: &[&str], code: i32) -> String {
    let Output { status, stdout, stderr } = Process::new(binary).args(arguments).current_dir(folder).output().unwrap();
    let out = String::from_utf8(stdout).unwrap();
    assert_eq!(status.code(), Some(code), "{arguments:?}: {out}{}", String::from_utf8_lossy(&stderr));
    out
}

/// It shares the first build's target folder, and so everything that does not depend on the engine. The engine gets
/// another version and the binary another name, so that nothing of the first build is overwritten.
fn build_with_plants(opt_level: u8) -> String {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let (target, copy) = (scratch.parent().unwrap(), scratch.join("planted"));
    if copy.exists() {
        fs::remove_dir_all(&copy).unwrap();
    }
    copy_sources(Path::new(env!("CARGO_MANIFEST_DIR")), &copy, target);
    let edit = |file: &str, old: &str, new: String| {
        let text = fs::read_to_string(copy.join(file)).unwrap();
        assert_eq!(text.matches(old).count(), 1, "{file} has changed: it should have `{old}` once");
        fs::write(copy.join(file), text.replace(old, &new)).unwrap();
    };
    PLANTS.iter().for_each(|(line, plant)| edit("engine/src/allocation/mod.rs", line, format!("{line}\n{plant}")));
    edit(
        "engine/Cargo.toml",
        "\nversion.workspace = true",
        format!("\nversion = \"{}+planted\"", env!("CARGO_PKG_VERSION")),
    );
    edit(
        "Cargo.toml",
        "\n[workspace]\n",
        "\n[[bin]]\nname = \"beryl-planted\"\npath = \"src/main.rs\"\n[workspace]\n".into(),
    );
    // With a test among its targets, cargo picks the same features of every dependency as `cargo test` did.
    fs::write(copy.join("tests/nothing.rs"), "//! Empty.\n").unwrap();

    let mut cargo = Process::new(env!("CARGO"));
    cargo.args(["build", "--offline", "--bin", "beryl-planted", "--test", "nothing", "--target-dir"]).arg(target);
    // Cargo set these for the test. Build scripts that watch them, as ring's does, would run again in both builds.
    let is_ours = |name: &str| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_");
    for (name, _) in std::env::vars_os().filter(|(name, _)| name.to_str().is_some_and(is_ours)) {
        cargo.env_remove(name);
    }
    // The copy is not ours to lint.
    cargo.env("BERYL_PLANTED", "1");
    // These depend on the engine, and are not on the path of a replay.
    for package in ["beryl", "beryl-sim"] {
        cargo.arg(format!("--config=profile.dev.package.{package}.opt-level=0"));
        cargo.arg(format!("--config=profile.dev.package.{package}.debug=false"));
    }
    cargo.args(
        ["engine", "replay"].map(|name| format!("--config=profile.dev.package.beryl-{name}.opt-level={opt_level}")),
    );
    let built = cargo.current_dir(&copy).output().unwrap();
    let said = String::from_utf8_lossy(&built.stderr);
    assert!(built.status.success(), "{said}");
    print!("{said}");
    target.join("debug/beryl-planted").into_os_string().into_string().unwrap()
}

/// Each file keeps its time, by which cargo knows it for unchanged.
fn copy_sources(from: &Path, to: &Path, target: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let (path, name, metadata) = (entry.path(), entry.file_name(), entry.metadata().unwrap());
        if name.as_encoded_bytes().starts_with(b".") || name == "target" || name == "node_modules" || path == target {
            continue;
        }
        if metadata.is_dir() {
            copy_sources(&path, &to.join(name), target);
        } else if metadata.is_file() {
            fs::copy(&path, to.join(&name)).unwrap();
            File::open(to.join(name)).unwrap().set_modified(metadata.modified().unwrap()).unwrap();
        }
    }
}
