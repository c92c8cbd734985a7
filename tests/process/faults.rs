//! Full disks, torn tails, flipped bytes, `kill -9` and a second writer.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use beryl_journal::Reader;

use crate::harness::{Desk, Running, long_script};

/// The journal's last segment, and where its committed batches end.
fn end_of(desk: &Desk) -> (PathBuf, u64) {
    let last = Reader::open(desk.path("day")).unwrap().segments().unwrap().pop().unwrap();
    (last.path, last.used_bytes)
}

fn overwrite(path: &PathBuf, offset: u64, bytes: &[u8]) {
    std::fs::File::options().write(true).open(path).unwrap().write_all_at(bytes, offset).unwrap();
}

/// Feeds `script` to a run that stays open, and waits until it has printed all its events.
fn run_and_hold(desk: &Desk, script: &str) -> Running {
    let events = desk.feed("run -", script).ok();
    let mut running = desk.start("run - --journal day");
    running.0.stdin.as_mut().unwrap().write_all(script.as_bytes()).unwrap();
    let printed = BufReader::new(running.0.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
    assert!(printed.take(events.lines().count()).eq(events.lines()));
    running
}

#[test]
fn a_full_disk_is_an_error_that_loses_nothing_printed() {
    let desk = Desk::new();
    desk.write("day.beryl", long_script(25_000));
    let printed = desk.beryl_on_a_small_disk("run day.beryl --journal day").fails(2, "File too large").out;
    assert!(printed.lines().count() > 10_000);
    assert!(desk.beryl("replay day").ok().starts_with(&printed));

    let events = desk.beryl("run day.beryl --journal day").ok();
    assert!(events == desk.beryl("run day.beryl").ok() && events == desk.beryl("replay day").ok());
}

#[test]
fn the_same_command_carries_on_after_kill_9() {
    let desk = Desk::new();
    desk.write("day.beryl", long_script(20_000));
    let events = desk.beryl("run day.beryl --journal whole").ok();
    for lines in [1, 30_000] {
        let mut running = desk.start("run day.beryl --journal day");
        // It cannot finish, since nobody takes the rest of its output.
        let mut out = BufReader::new(running.0.stdout.take().unwrap()).lines();
        assert_eq!(out.by_ref().take(lines).count(), lines);
        drop(running);
        let survived = desk.beryl("replay day").ok();
        assert!(events.starts_with(&survived) && (lines..events.lines().count()).contains(&survived.lines().count()));
    }
    assert!(desk.beryl("run day.beryl --journal day").ok() == events);
    assert_eq!(desk.digest("day"), desk.digest("whole"));
}

#[test]
fn a_second_writer_is_refused_and_a_reader_is_not() {
    let desk = Desk::new();
    let _running = run_and_hold(&desk, &long_script(10));
    desk.feed("run - --journal day", long_script(10)).fails(2, "locked");
    assert!(desk.beryl("verify day").ok().contains("commands     26"));
}

#[test]
fn a_torn_tail_is_cut_and_reported_and_never_comes_back() {
    let desk = Desk::new();
    drop(run_and_hold(&desk, &long_script(10)));
    let (digest, (segment, end)) = (desk.digest("day"), end_of(&desk));
    // A write of which the first page and a later one reached the disk.
    overwrite(&segment, end, b"torn-start");
    overwrite(&segment, end + 100_000, b"torn-later");
    assert!(desk.beryl("verify day").ok().contains("torn"));
    assert!(desk.beryl("export day --to out").err.contains("torn"));
    assert_eq!(desk.digest("day"), digest);

    let resumed = desk.feed("run - --journal day", long_script(11));
    assert!(resumed.err.contains("torn"), "{}", resumed.err);
    assert_eq!(resumed.ok(), desk.feed("run -", long_script(11)).ok());
    assert!(!std::fs::read(&segment).unwrap().windows(5).any(|bytes| bytes == b"torn-"));
    assert!(!desk.beryl("verify day").ok().contains("torn"));
}

#[test]
fn a_flipped_byte_is_refused_with_its_file_offset_and_sequence() {
    let desk = Desk::new();
    desk.write("day.beryl", long_script(1_500));
    let events = desk.beryl("run day.beryl --journal day").ok();
    let (segment, end) = end_of(&desk);
    // The middle of the file is in the second of three batches of 1,024 commands.
    overwrite(&segment, end / 2, &[!std::fs::read(&segment).unwrap()[end as usize / 2]]);
    let before = desk.files("day");

    let file = segment.file_name().unwrap().to_str().unwrap();
    for arguments in ["verify day", "replay day", "journal cat day", "journal info day", "run day.beryl --journal day"]
    {
        let outcome = desk.beryl(arguments).fails(1, &format!("{file}: damaged at offset "));
        assert!(outcome.err.contains("sequence 1025") && !outcome.out.contains("digest="), "{}", outcome.err);
    }
    let sound = events.split_once("\n1025 ").unwrap().0;
    assert!(desk.beryl("replay day").out.trim_end() == sound);
    assert!(desk.files("day") == before);
}
