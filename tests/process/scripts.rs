//! `run`, `replay`, `journal` and `import` on sound journals and on bad input.

use std::io::{BufRead, BufReader};

use serde_json::{Value, json};

use crate::harness::{Desk, LISTINGS, Outcome, long_script, walk};

#[test]
fn a_trade_prints_as_the_manual_says() {
    let orders = "order S EEM1 sell 10 A 1.05\n@09:30:01.5 order B EEM2 buy 4 A market origin=customer\n";
    let out = Desk::new().feed("run -", format!("{LISTINGS}{orders}")).ok();
    let expected = "\
1 2027-01-04T09:30:00.000000000 class class=XYZ
2 09:30:00.000000000 series series=A
3 09:30:00.000000000 member member=EEM1
4 09:30:00.000000000 member member=EEM2
5 09:30:00.000000000 status class=XYZ status=open reason=operator rule=503
5 09:30:00.000000000 opened series=A trade=-
6 09:30:00.000000000 accepted order=EEM1:S id=0 side=sell quantity=10 instrument=A price=1.05 origin=firm tif=day \
instructions=-
6 09:30:00.000000000 top series=A side=sell ebbo=1.05x10 nbbo=1.05x10
7 09:30:01.500000000 accepted order=EEM2:B id=1 side=buy quantity=4 instrument=A price=market origin=customer tif=day \
instructions=-
7 09:30:01.500000000 trade id=1-1 series=A quantity=4 price=1.05 buy=EEM2:B sell=EEM1:S aggressor=buy \
reason=professional-interest rule=514(e)
7 09:30:01.500000000 top series=A side=sell ebbo=1.05x6 nbbo=1.05x6
";
    assert_eq!(out, expected);
}

#[test]
fn json_lines_keep_a_members_text_as_text() {
    let desk = Desk::new();
    let script = format!("{LISTINGS}{}\n", r#"order "a\"},\n\\\x1b[2J" EEM1 buy 0 A 1.00"#);
    let events = desk.feed("run - --journal day", script).ok();
    let json = desk.beryl("replay day --json").ok();
    let lines: Vec<Value> = json.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((lines.len(), events.lines().count()), (7, 7));
    let rejected = json!({
        "seq": 6, "time": "2027-01-04T09:30:00.000000000-05:00", "epoch": 1, "event": "rejected",
        "order": r#"EEM1:"a\"},\n\\\x1b[2J""#, "request": "order", "by": "EEM1", "reason": "invalid-size", "rule": "516",
    });
    assert_eq!(lines[6], rejected);
}

#[test]
fn one_script_gives_one_journal_however_it_was_saved() {
    let (desk, script) = (Desk::new(), long_script(1_500));
    desk.write("plain.beryl", &script);
    let shouted = format!("\u{feff}# é\n\n{}", script.to_uppercase().replace("1.05", "1,05")).replace('\n', "\r\n");
    desk.write("windows.beryl", Vec::from_iter(shouted.encode_utf16().flat_map(u16::to_le_bytes)));
    let events = desk.beryl("run plain.beryl --journal one").ok();
    assert_eq!(desk.beryl("run windows.beryl --journal other").ok(), events);
    assert_eq!(desk.beryl("run plain.beryl").ok(), events);
    assert!(desk.files("one") == desk.files("other"));
}

#[test]
fn readers_take_either_folder_and_write_nothing() {
    let desk = Desk::new();
    let events = desk.feed("run - --journal day", long_script(3_000)).ok();
    let modified =
        || Vec::from_iter(walk(&desk.path("day")).iter().map(|file| file.metadata().unwrap().modified().unwrap()));
    let before = (desk.files("day"), modified());
    for folder in ["day", "day/2027-01-04"] {
        assert_eq!(desk.beryl(&format!("replay {folder}")).ok(), events);
        assert_eq!(desk.beryl(&format!("journal cat {folder}")).ok().lines().count(), 6_006);
        let info = desk.beryl(&format!("journal info {folder}")).ok();
        assert!(info.contains(".seg") && info.contains("sequences 1 to 6006"), "{info}");
        // One at sequence 4,096, and one at the end.
        assert!(desk.beryl(&format!("verify {folder}")).ok().contains("checkpoints  2 reproduced"));
    }
    assert!((desk.files("day"), modified()) == before);
}

#[test]
fn cat_prints_the_range_that_is_asked_for() {
    let desk = Desk::new();
    desk.feed("run - --journal day", long_script(2)).ok();
    let cat = |range: &str| desk.beryl(format!("journal cat day {range}").trim_end());
    let expected = "@09:30:00.000000000 order B0 EEM2 buy 5 A 1.05\n@09:30:00.000000000 order S1 EEM1 sell 5 A 1.05\n";
    assert_eq!(cat("--from 8 --to 9").ok(), expected);
    assert_eq!(cat("--to 7").ok() + &cat("--from 8").ok(), cat("").ok());
    cat("--from 9 --to 8").fails(2, "--from 9 is after --to 8");
    cat("--from 11").fails(2, "sequences 1 to 10");
}

#[test]
fn a_failed_expectation_gives_its_line_and_the_actual_value() {
    let desk = Desk::new();
    let lines = "order S EEM1 sell 10 A 1.05\nexpect top A - 1.05x9\nexpect resting S qty=10\nexpect cancelled S\n";
    let others = "expect filled S 1\nexpect rejected S\nexpect nbbo A - -\nexpect resting S book=1.06\n";
    desk.write("day.beryl", format!("{LISTINGS}{lines}{others}"));
    let outcome = desk.beryl("run day.beryl").fails(1, "6 of 7 expectations failed");
    assert!(outcome.err.contains("day.beryl:7: expectation failed: the top is - 1.05x10\n"), "{}", outcome.err);
    assert!(outcome.err.contains("day.beryl:9: expectation failed: it rests with qty=10 display=1.05 book=1.05\n"));
    desk.feed("run -", format!("{LISTINGS}expect filled EEM1:TYPO 0\n")).fails(1, "it was never sent");
}

#[test]
fn a_bad_line_in_a_file_stops_it_before_anything_runs() {
    let desk = Desk::new();
    desk.write("day.beryl", format!("{LISTINGS}swap XYZ\n"));
    let outcome = desk.beryl("run day.beryl --journal day").fails(2, "day.beryl:6: `swap` is not");
    assert!(outcome.out.is_empty() && !desk.path("day").exists());

    desk.write("long.beryl", format!("{LISTINGS}{}", "x".repeat(2 << 20)));
    desk.beryl("run long.beryl").fails(2, "long.beryl:6: the line is longer than the limit of 1048576 bytes");
    desk.beryl("run absent.beryl").fails(2, "absent.beryl: No such file");
    desk.beryl("verify .").fails(2, "not a journal");
}

#[test]
fn a_bad_line_in_a_pipe_loses_nothing_before_it() {
    let desk = Desk::new();
    let outcome =
        desk.feed("run - --journal day", format!("{LISTINGS}oops\n")).fails(2, "<stdin>:6: `oops` is not a verb");
    assert_eq!(outcome.out.lines().count(), 6);
    assert_eq!(desk.beryl("replay day").ok(), outcome.out);
}

#[test]
fn another_scripts_journal_is_left_alone() {
    let desk = Desk::new();
    desk.feed("run - --journal day", long_script(2)).ok();
    let before = desk.files("day");
    desk.feed("run - --journal day", long_script(2).replace("B1", "X1")).fails(2, "differs at sequence 10");
    desk.feed("run - --journal day", long_script(1)).fails(2, "goes on at sequence 9");
    assert!(desk.files("day") == before);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let desk = Desk::new();
    desk.write("day.beryl", long_script(5_000));
    for arguments in ["run day.beryl --journal day", "replay day", "replay day --json", "journal cat day", "verify day"]
    {
        let mut child = desk.command(arguments).spawn().unwrap();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
        let outcome = Outcome::from(child.wait_with_output().unwrap());
        assert_eq!((outcome.code, outcome.err.as_str()), (Some(0), ""), "{arguments}");
    }
    assert!(desk.beryl("verify day").ok().contains("commands     10006"));
}

#[test]
fn imports_print_scripts_that_run() {
    let desk = Desk::new();
    let header = "Expiration Date,Calls,Bid,Ask,Strike,Puts,Bid,Ask";
    let row = "Fri Aug 20 2027,XYZ270820C00050000,1.01,1.04,50.00,XYZ270820P00050000,0,0.05";
    // A Saturday.
    desk.write("chain.csv", format!("\"Date: July 3, 2027 at 1:00 PM EDT\"\n{header}\n{row}\n"));
    let script = desk.beryl("import chain chain.csv").ok();
    assert!(script.starts_with("day 2027-07-06\n"), "{script}");
    desk.feed("run -", script + "expect nbbo XYZ270820C00050000 1.01x10 1.04x10\n").ok();
    desk.write("chain.csv", format!("{header}\n{}\n", row.replace("1.04", "dear")));
    desk.beryl("import chain chain.csv").fails(2, "chain.csv:2: ");

    let script =
        desk.feed("import lobster - --day 2012-06-21", "34200.5,1,7,100,5850000,1\n34201,4,7,30,5850000,1\n").ok();
    desk.feed("run -", script + "expect top SHARES 585.00x70 -\n").ok();
}

#[test]
fn every_command_has_help_with_an_example() {
    for command in ["demo", "run", "replay", "verify", "journal cat", "journal info", "import chain", "import lobster"]
    {
        let help = Desk::new().beryl(&format!("{command} --help")).ok();
        assert!(help.split_once("Example").is_some_and(|(_, examples)| examples.contains(&format!("beryl {command}"))));
    }
}
