//! Logs in time order, which are answered in one pass, against brute force.

use fastrand::Rng;

use crate::folder::{Folder, assert_mentions, failed, succeeded};

const ROWS: usize = 40_000;
const KEYS: usize = 200;
const WIDTH: i64 = 90_000;
/// It makes windows of 4,096 intervals.
const SMALL: &str = "--memory 8M --threads 2 --closed left";

#[derive(Clone, Copy)]
struct Row {
    key: usize,
    start: i64,
    end: i64,
    weight: i64,
}

/// A row starts up to `jitter` late, and one in a hundred is long.
fn log(random: &mut Rng, jitter: i64) -> Vec<Row> {
    let row = |number| {
        let start = 10 * number as i64 + random.i64(0..=jitter);
        let longest = if random.u8(..100) == 0 { 100_000 } else { 4000 };
        Row { key: random.usize(..KEYS), start, end: start + random.i64(1..longest), weight: random.i64(0..1000) }
    };
    (0..ROWS).map(row).collect()
}

fn write(intervals: &[Row], queries: &[Row]) -> Folder {
    let folder = Folder::with(&[]);
    let interval = |row: &Row| format!("k{},{},{},{}", row.key, row.start, row.end, row.weight);
    folder.write_table("i.csv", "key,start,end,weight", intervals.iter().map(interval));
    folder.write_table("q.csv", "key,at", queries.iter().map(|row| format!("k{},{}", row.key, row.start)));
    folder
}

/// Each job, with its result by brute force.
fn jobs(intervals: &[Row], queries: &[Row]) -> [(&'static str, String); 5] {
    let mut by_key = vec![Vec::new(); KEYS];
    intervals.iter().enumerate().for_each(|(number, row)| by_key[row.key].push((number, *row)));
    let mut pairs = "query,interval\n".to_owned();
    let mut totals = "key,at,count,max\n".to_owned();
    let mut as_of = "at,weight,distance\n".to_owned();
    for (query, &Row { key, start: at, .. }) in queries.iter().enumerate() {
        let matches: Vec<_> = by_key[key].iter().filter(|(_, row)| (row.start..row.end).contains(&at)).collect();
        pairs.extend(matches.iter().map(|(interval, _)| format!("{query},{interval}\n")));
        let most = matches.iter().map(|(_, row)| row.weight).max();
        totals += &format!("k{key},{at},{},{}\n", matches.len(), most.map_or(String::new(), |it| it.to_string()));
        as_of += &match by_key[key].iter().map(|(_, row)| row).filter(|row| row.start <= at).max_by_key(|row| row.start)
        {
            Some(last) => format!("{at},{},{}\n", last.weight, at - last.start),
            None => format!("{at},,\n"),
        };
    }
    let peak = |(key, rows): (usize, &Vec<(usize, Row)>)| {
        let depth = |at| rows.iter().filter(|(_, row)| (row.start..row.end).contains(&at)).count();
        format!("k{key},{}\n", rows.iter().map(|(_, row)| depth(row.start)).max().unwrap())
    };
    let mut peaks: Vec<_> = by_key.iter().enumerate().map(peak).collect();
    peaks.sort();
    let windows_of = |(key, rows): (usize, &Vec<(usize, Row)>)| {
        let line = |start: i64| {
            let inside = |at: i64| at.clamp(start, start + WIDTH);
            let depth = |at| rows.iter().filter(|(_, row)| (row.start..row.end).contains(&at)).count();
            let most = rows.iter().map(|(_, row)| inside(row.start)).filter(|&at| at < start + WIDTH).map(depth).max();
            let load: i64 = rows.iter().map(|(_, row)| inside(row.end) - inside(row.start)).sum();
            (load > 0).then(|| format!("k{key},{start},{},{},{load}\n", start + WIDTH, most.unwrap()))
        };
        (0..8).filter_map(|window| line(window * WIDTH)).collect::<String>()
    };
    let mut windows: Vec<_> = by_key.iter().enumerate().map(windows_of).collect();
    windows.sort();
    [
        ("stab i.csv q.csv --emit pairs", pairs),
        ("stab i.csv q.csv --emit count,max", totals),
        ("nearest i.csv q.csv --point start --direction before --select at,weight,distance", as_of),
        ("cover i.csv --key key --select key,max_depth", "key,max_depth\n".to_owned() + &peaks.concat()),
        ("cover i.csv --key key --every 90000", "key,start,end,max_depth,load\n".to_owned() + &windows.concat()),
    ]
}

fn statistics(folder: &Folder) -> serde_json::Value {
    serde_json::from_str(&folder.read("stats.json")).unwrap()
}

#[test]
fn logs_that_are_nearly_in_order_need_no_scratch() {
    for (seed, jitter) in [0, 9, 2000].into_iter().enumerate() {
        let random = &mut Rng::with_seed(seed as u64);
        let [intervals, queries] = [(); 2].map(|()| log(random, jitter));
        let folder = write(&intervals, &queries);
        for (job, expected) in jobs(&intervals, &queries) {
            folder.run(&format!("{job} {SMALL} -o out.csv --stats stats.json"));
            assert!(folder.read("out.csv") == expected, "{job} with a jitter of {jitter}");
            let statistics = statistics(&folder);
            let size = |name: &str| if job.contains(name) { folder.read(name).len() } else { 0 };
            assert_eq!(statistics["input_bytes"], size("i.csv") + size("q.csv"), "{job}");
            assert_eq!(
                (&statistics["plan"], &statistics["peak_scratch_bytes"]),
                (&"in-order".into(), &0.into()),
                "{job}"
            );
        }
    }
}

#[test]
fn windows_of_time_are_those_of_the_sort_and_too_many_are_left_to_it() {
    let folder = Folder::with(&[]);
    let time = |place: i64| jiff::Timestamp::from_millisecond(1_700_000_000_000 + 60_007 * place).unwrap();
    let line = |row: &Row| format!("k{},{},{},{}.25", row.key % 7, time(row.start), time(row.end), row.weight);
    folder.write_table("i.csv", "key,start,end,cpus", log(&mut Rng::with_seed(3), 9).iter().map(line));
    for (options, plan) in [
        ("--every 1mo --timezone Europe/Berlin", "in-order"),
        ("--every 7d --weight cpus", "in-order"),
        ("--every 1mo --weight cpus --format jsonl", "in-order"),
        ("--every 1h", "tree"),
    ] {
        let job = format!("cover i.csv {SMALL} {options}");
        assert!(folder.run(&format!("{job} --stats stats.json")) == folder.run(&format!("{job} --block 4K")), "{job}");
        assert_eq!(statistics(&folder)["plan"], plan, "{job}");
    }
}

#[test]
fn a_row_far_out_of_order_changes_no_byte() {
    let places = [0, ROWS / 7, ROWS / 2, ROWS - 2000, ROWS - 1];
    for (seed, place) in places.into_iter().enumerate() {
        for table in 0..2 {
            let random = &mut Rng::with_seed(seed as u64);
            let mut tables = [(); 2].map(|()| log(random, 50));
            let stray = tables[table].remove((place + ROWS / 3) % ROWS);
            tables[table].insert(place, stray);
            let folder = write(&tables[0], &tables[1]);
            for (job, expected) in jobs(&tables[0], &tables[1]) {
                assert!(folder.run(&format!("{job} {SMALL}")) == expected, "{job}: row {place} of table {table}");
            }
            let [(job, expected), ..] = jobs(&tables[0], &tables[1]);
            folder.run(&format!("{job} {SMALL} -o out.csv"));
            assert!(folder.read("out.csv") == expected, "row {place} of table {table}");
            succeeded(folder.shell(&format!("slabtree {job} {SMALL} > out.csv")).output().unwrap());
            assert!(folder.read("out.csv") == expected, "row {place} of table {table}, redirected");
        }
    }
}

#[test]
fn a_late_bad_row_or_fraction_is_treated_as_on_the_tree() {
    let random = &mut Rng::with_seed(1);
    let folder = write(&log(random, 0), &log(random, 0));
    let tables = ["i.csv", "q.csv"].map(|name| (name, folder.read(name)));
    let job = format!("stab i.csv q.csv --emit count {SMALL}");
    for ((name, text), [bad, fraction]) in
        tables.iter().zip([["k1,x,5,1", "k1,399990.5,400500,1"], ["k1,x", "k1,400000.5"]])
    {
        std::fs::write(folder.path(name), format!("{text}{bad}\n")).unwrap();
        assert_mentions(&folder.fail(&job, 1), &[name, &format!("line {}", ROWS + 2)]);
        folder.fail(&format!("{job} -o out.csv"), 1);
        assert!(!folder.path("out.csv").exists());
        std::fs::write(folder.path(name), format!("{text}{fraction}\n")).unwrap();
        assert!(folder.run(&job) == folder.run(&format!("{job} --plan tree")), "{name}");
        std::fs::write(folder.path(name), text).unwrap();
    }
}

#[test]
fn output_that_fails_midway_ends_the_pass_and_leaves_nothing() {
    let random = &mut Rng::with_seed(2);
    let folder = write(&log(random, 0), &log(random, 0));
    let job = format!("slabtree stab i.csv q.csv --emit pairs {SMALL}");
    let run = |script: &str| folder.shell(script).output().unwrap();
    succeeded(run(&format!("{job} --stats stats.json > out.csv")));
    assert_eq!(statistics(&folder)["plan"], "in-order");
    succeeded(run("rm stats.json out.csv"));
    assert_eq!(succeeded(run(&format!("{job} | head -n 1"))), "query,interval\n");
    assert_mentions(&failed(run(&format!("{job} -o /dev/full")), 1), &["/dev/full", "No space"]);
    assert_mentions(&failed(run(&format!("ulimit -f 64; {job} -o out.csv")), 1), &["out.csv", "too large"]);
    assert_eq!(std::fs::read_dir(folder.path(".")).unwrap().count(), 2);
    assert_mentions(&failed(run(&format!("ulimit -f 64; {job} > out.csv")), 1), &["standard output", "too large"]);
    assert_eq!(folder.read("out.csv"), "");
}
