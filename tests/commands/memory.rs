//! Peak resident memory on inputs that are many times larger than `--memory`, in shapes that hurt.

use std::io::Read;
use std::process::Stdio;

use crate::folder::Folder;

/// The code of a test build takes at least 12 MiB more than that of a release build.
const ALLOWANCE_MIB: u64 = if cfg!(debug_assertions) { 32 + 12 } else { 32 };
const ROWS: u64 = 2_000_000;

/// Gives the number of lines that a job writes, and the most memory in MiB that it has had when it
/// is about to write its last ones: the kernel forgets the figure as soon as a process ends.
fn measure(folder: &Folder, arguments: &str) -> (u64, u64) {
    let mut run = folder.command(arguments).stdout(Stdio::piped()).spawn().unwrap();
    let (mut pipe, status) = (run.stdout.take().unwrap(), format!("/proc/{}/status", run.id()));
    let (mut lines, mut peak, mut buffer) = (0, 0, vec![0; 1 << 16]);
    while let length @ 1.. = pipe.read(&mut buffer).unwrap() {
        lines += buffer[..length].iter().filter(|&&byte| byte == b'\n').count() as u64;
        let status = std::fs::read_to_string(&status).unwrap();
        let kibibytes =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<u64>().ok());
        peak = peak.max(kibibytes.unwrap_or(0).div_ceil(1024));
    }
    assert!(run.wait().unwrap().success() && peak > 0, "{arguments}");
    (lines - 1, peak)
}

#[track_caller]
fn within(folder: &Folder, arguments: &str) -> u64 {
    let (lines, peak) = measure(folder, &format!("{arguments} --memory 16M"));
    assert!(peak <= 16 + ALLOWANCE_MIB, "{arguments}: {peak} MiB");
    lines
}

/// The numbers below `ROWS`, shuffled.
fn mixed(row: u64) -> u64 {
    row * 1_234_567 % ROWS
}

fn tables(intervals: (&str, u64, fn(u64) -> String), queries: (&str, u64, fn(u64) -> String)) -> Folder {
    let folder = Folder::with(&[]);
    for (name, (header, rows, row)) in [("i.csv", intervals), ("q.csv", queries)] {
        folder.write_table(name, header, (0..rows).map(row));
    }
    folder
}

#[test]
#[ignore = "slow"]
fn the_nearest_of_ranges_that_all_overlap_and_of_ranges_that_none_do() {
    let nested = |row| format!("{},{}", mixed(row), 2 * ROWS - mixed(row) / 2);
    let folder = tables(("start,end", ROWS, nested), ("start,end", ROWS, |row| format!("-{0},-{0}", 2 + mixed(row))));
    assert_eq!(within(&folder, "nearest i.csv i.csv"), ROWS);
    assert_eq!(within(&folder, "nearest i.csv q.csv --closed both"), ROWS);
}

#[test]
#[ignore = "slow"]
fn every_job_on_a_plain_input_and_any_number_of_threads() {
    let folder = Folder::with(&[]);
    folder.run(&format!("generate timed {ROWS} ."));
    let matches = within(&folder, "stab intervals.csv queries.csv --threads 64");
    assert_eq!(within(&folder, "stab intervals.csv queries.csv --unordered --backend direct"), matches);
    assert_eq!(within(&folder, "stab intervals.csv queries.csv --emit latest --leaves block"), ROWS);
    assert!(within(&folder, "overlap intervals.csv --emit pairs") > 0);
    assert!(within(&folder, "cover intervals.csv --emit depth") > ROWS);
    assert!(within(&folder, "cover intervals.csv --weight from --every 1000") > 0);
    folder.run(&format!("generate log {} .", ROWS / 2));
    assert!(within(&folder, "replay log.csv") > ROWS / 2);
}

#[test]
#[ignore = "slow"]
fn a_large_table_passes_by_an_index_of_a_small_one() {
    let log: fn(u64) -> String = |row| format!("host-{},{},{},{row}", row % 50, mixed(row), mixed(row) + 1000);
    let few: fn(u64) -> String = |row| format!("host-{},{},{},{row}", row % 50, 100 * row, 100 * row + 5000);
    let folder = tables(("key,start,end,weight", ROWS, log), ("key,start,end,weight", 20_000, few));
    for options in ["--emit left", "--emit left --stream", "--emit sum --threads 64"] {
        assert_eq!(within(&folder, &format!("stab q.csv i.csv --at start --plan index-intervals {options}")), ROWS);
    }
    let by_queries = "stab i.csv q.csv --at start --plan index-queries";
    assert!(within(&folder, by_queries) > 20_000);
    assert_eq!(within(&folder, &format!("{by_queries} --emit narrowest --threads 64")), 20_000);
}

#[test]
#[ignore = "slow"]
fn every_query_matches_every_interval_of_an_index() {
    let intervals: fn(u64) -> String = |row| format!("-{row},9,{}", "x".repeat(40));
    let folder = tables(("start,end,note", 20_000, intervals), ("at", 100, |_| "5".into()));
    for plan in ["index-intervals", "index-queries"] {
        assert_eq!(within(&folder, &format!("stab i.csv q.csv --plan {plan}")), ROWS);
    }
}

#[test]
#[ignore = "slow"]
fn a_different_key_on_every_row() {
    let folder = tables(
        ("key,start,end", ROWS, |row| format!("user-{row},0,9")),
        ("key,at", ROWS, |row| format!("user-{},5", mixed(row))),
    );
    assert_eq!(within(&folder, "stab i.csv q.csv"), ROWS);
    assert_eq!(within(&folder, "cover i.csv"), ROWS);
    assert_eq!(within(&folder, "pair q.csv --id key --time at"), ROWS);
    assert_eq!(within(&folder, "pair q.csv --id at --time at"), ROWS);
}

#[test]
#[ignore = "slow"]
fn equal_endpoints_and_nested_intervals() {
    let queries: (_, _, fn(u64) -> String) = ("at", ROWS, |row| mixed(row).to_string());
    assert_eq!(within(&tables(("start,end", ROWS, |_| "7,8".into()), queries), "stab i.csv q.csv"), ROWS);
    let nested = tables(("start,end", ROWS, |row| format!("{},{}", mixed(row), 2 * ROWS - mixed(row))), queries);
    assert_eq!(within(&nested, "stab i.csv q.csv --emit matched"), ROWS);
    assert_eq!(within(&nested, "stab i.csv q.csv --emit narrowest"), ROWS);
}

#[test]
#[ignore = "slow"]
fn one_query_that_matches_everything_and_one_interval_that_does() {
    let folder = tables(("start,end", ROWS, |row| format!("-{row},{}", mixed(row) + 1)), ("at", 1, |_| "0".into()));
    assert_eq!(within(&folder, "stab i.csv q.csv"), ROWS);
    assert_eq!(within(&folder, "stab i.csv q.csv --plan tree"), ROWS);
    let folder = tables(("start,end", 1, |_| "0,inf".into()), ("at", ROWS, |row| mixed(row).to_string()));
    assert_eq!(within(&folder, "stab i.csv q.csv"), ROWS);
    assert_eq!(within(&folder, "stab i.csv q.csv --plan tree"), ROWS);
}

#[test]
#[ignore = "slow"]
fn intervals_that_span_the_line_but_live_briefly() {
    let intervals: fn(u64) -> String = |row| format!("-1,{ROWS},{},{}", mixed(row), mixed(row) + 1);
    let folder =
        tables(("start,end,from,until", ROWS, intervals), ("at,time", ROWS, |row| format!("{},{row}", mixed(row))));
    assert_eq!(within(&folder, "stab i.csv q.csv"), ROWS);
}

#[test]
#[ignore = "slow"]
fn sorted_and_reversed_input() {
    let intervals: fn(u64) -> String = |row| format!("{row},{0},{row},{0}", row + 1);
    let folder =
        tables(("start,end,from,until", ROWS, intervals), ("at,time", ROWS, |row| format!("{0},{0}", ROWS - 1 - row)));
    assert_eq!(within(&folder, "stab i.csv q.csv"), ROWS);
}

#[test]
#[ignore = "slow"]
fn sorted_rows_that_fill_many_memory_loads_in_turn() {
    fn address(row: u64) -> String {
        format!("2001:{:x}:{:x}::", row >> 16, row & 0xffff)
    }
    let interval: fn(u64) -> String =
        |row| format!("{0}1,{0}9,{1},{2},{row}", address(row), mixed(row), mixed(row) + ROWS / 10);
    let query: fn(u64) -> String = |row| format!("{}5,{}", address(row), mixed(row));
    let folder = tables(("start,end,from,until,weight", ROWS, interval), ("at,time", ROWS, query));
    assert_eq!(within(&folder, "stab i.csv q.csv --emit sum --plan tree --threads 2"), ROWS);
}

#[test]
#[ignore = "slow"]
fn ranges_that_all_overlap_and_a_union_that_does_not_fit() {
    let nested: fn(u64) -> String = |row| format!("-{row},{}", mixed(row) + 1);
    let folder = tables(("start,end", ROWS, nested), ("start,end", ROWS, nested));
    assert_eq!(within(&folder, "overlap i.csv q.csv --emit covered"), ROWS);
    assert_eq!(within(&folder, "overlap i.csv --emit count"), ROWS);
    let folder = tables(
        ("start,end", ROWS, |row| format!("{},{}", 3 * row + 1, 3 * row + 2)),
        ("start,end", ROWS, |row| format!("{},{}", 3 * (ROWS - 1 - row), 3 * (ROWS - row))),
    );
    assert_eq!(within(&folder, "overlap i.csv q.csv --emit gaps"), 2 * ROWS);
    assert_eq!(within(&folder, "overlap i.csv q.csv --emit intersection --min-overlap 1"), ROWS);
}

#[test]
#[ignore = "slow"]
fn rows_of_a_megabyte() {
    let intervals: fn(u64) -> String = |row| format!("{row},{},\"{}\"", row + 2, "x".repeat(1 << 20));
    let folder = tables(
        ("start,end,note", 80, intervals),
        ("at,note", 80, |row| format!("{},{}", 80 - row, "y".repeat(1 << 20))),
    );
    assert_eq!(within(&folder, "stab i.csv q.csv --threads 64"), 159);
    assert_eq!(within(&folder, "stab i.csv q.csv --unordered"), 159);
}

#[test]
#[ignore = "slow"]
fn long_rows_among_many_short_ones() {
    let query: fn(u64) -> String = |row| match row {
        ..300_000 => format!("1,\"{}\"", "x".repeat(300)),
        303_000..303_024 | 306_194..306_218 => format!("1,\"{}\"", "x".repeat(2_000_000)),
        _ => "1,".into(),
    };
    let folder = tables(("start,end", 1, |_| "0,5".into()), ("at,note", 309_218, query));
    assert_eq!(within(&folder, "stab i.csv q.csv --emit count --block 512"), 309_218);
    assert_eq!(within(&folder, "stab i.csv q.csv --emit count --plan index-intervals"), 309_218);
}

#[test]
#[ignore = "slow"]
fn a_large_memory_is_only_a_ceiling() {
    let folder = tables(("start,end", 200, |row| format!("0,{}", row + 1000)), ("at", 200, |row| row.to_string()));
    let (lines, peak) = measure(&folder, "stab i.csv q.csv --memory 1T");
    assert!(lines == 40_000 && peak <= ALLOWANCE_MIB, "{peak} MiB");
}

#[test]
#[ignore = "slow"]
fn logs_in_order_and_one_whose_intervals_never_end() {
    let log: fn(u64) -> String = |row| format!("host-{},{row},{},{}", row % 8000, row + 1000, row % 7);
    let endless: fn(u64) -> String = |row| format!("host-{},{row},,{}", row % 8000, row % 7);
    for intervals in [log, endless] {
        let folder = tables(("key,start,end,weight", ROWS, intervals), ("key,start,end,weight", ROWS, log));
        assert_eq!(within(&folder, "stab i.csv q.csv --at start --closed left --emit count,max"), ROWS);
        assert_eq!(within(&folder, "nearest i.csv q.csv --point start --at start --direction before"), ROWS);
        assert_eq!(within(&folder, "cover i.csv --closed left"), 8000);
    }
}
