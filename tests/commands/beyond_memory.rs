//! Tables far larger than memory, whose line is cut into memory-loads and whose rows travel compressed.

use serde_json::Value;

use crate::folder::Folder;

const ROWS: usize = 200_000;
const SPAN: u64 = 1_000_000_000;

/// The result of a job on the tree, and the bytes that it moved in `phase`.
fn run(folder: &Folder, job: &str, phase: &str) -> (String, u64) {
    let lines = folder.run(&format!("{job} --plan tree --stats stats.json"));
    let stats: Value = serde_json::from_str(&folder.read("stats.json")).unwrap();
    let phase = stats["phases"].as_array().unwrap().iter().find(|it| it["name"] == phase).unwrap();
    let blocks = phase["blocks_read"].as_u64().unwrap() + phase["blocks_written"].as_u64().unwrap();
    (lines, blocks * stats["block_bytes"].as_u64().unwrap())
}

/// Intervals with lifetimes and weights, of which about three hold each query. A few rows have rare letters.
fn tables(place: impl Fn(u64) -> u64) -> (Folder, Vec<[u64; 4]>, Vec<[u64; 2]>) {
    let mut random = fastrand::Rng::with_seed(7);
    let mut interval = |_| {
        let start = place(random.u64(..SPAN));
        let from = random.u64(..SPAN);
        [start, start + random.u64(..SPAN / 1000), from, from + random.u64(..SPAN / 16)]
    };
    let intervals: Vec<_> = (0..ROWS).map(&mut interval).collect();
    let queries: Vec<_> = (0..ROWS).map(|_| [place(random.u64(..SPAN)), random.u64(..SPAN)]).collect();
    let folder = Folder::with(&[]);
    let line = |(row, [start, end, from, until]): (usize, &[u64; 4])| {
        format!("{start},{end},{from},{until},{},{}", row % 97, if row % 1000 == 1 { "Zürich" } else { "" })
    };
    folder.write_table("i.csv", "start,end,from,until,weight,note", intervals.iter().enumerate().map(line));
    folder.write_table("q.csv", "at,time", queries.iter().map(|[at, time]| format!("{at},{time}")));
    (folder, intervals, queries)
}

fn sorted(lines: &str) -> Vec<&str> {
    let mut lines: Vec<_> = lines.lines().collect();
    lines.sort_unstable();
    lines
}

#[test]
fn memory_loads_give_the_matches_of_brute_force_and_spare_the_buffers() {
    let (folder, intervals, queries) = tables(|at| at);
    let job = "stab i.csv q.csv --threads 1 --memory 1M --emit pairs";
    let (pairs, by_loads) = run(&folder, job, "tree");
    let mut expected = String::from("query,interval\n");
    for (query, [at, time]) in queries.iter().enumerate().take(300) {
        let holds = |[start, end, from, until]: [u64; 4]| (start..end).contains(at) && (from..until).contains(time);
        expected.extend((0..ROWS).filter(|&row| holds(intervals[row])).map(|row| format!("{query},{row}\n")));
    }
    assert!(expected.lines().count() > 300 && pairs.starts_with(&expected));

    let (same, by_buffers) = run(&folder, &format!("{job} --block 2K"), "tree");
    assert!(pairs == same);
    assert!(10 * by_loads < by_buffers, "{by_loads} against {by_buffers}");
}

#[test]
fn all_emits_agree_with_those_in_ample_memory_even_where_points_crowd() {
    let even: fn(u64) -> u64 = |at| at;
    let crowded: fn(u64) -> u64 = |at| if at % 400 == 0 { SPAN / 2 } else { at };
    for place in [even, crowded] {
        let (folder, ..) = tables(place);
        for emit in ["rows", "left", "count,sum", "max", "narrowest"] {
            let job = format!("stab i.csv q.csv --emit {emit}");
            assert!(run(&folder, &format!("{job} --threads 1 --memory 1M"), "tree").0 == folder.run(&job), "{emit}");
        }
    }
}

#[test]
fn long_intervals_are_noticed_on_every_other_row() {
    let (folder, intervals, _) = tables(|at| at);
    for memory in ["1M", "1200K"] {
        let moved = [0, 1].map(|long| {
            // Lines of one width make morsels of one length.
            let line = |(row, [start, _, from, _]): (usize, &[u64; 4])| {
                let end = start + if row % 2 == long { SPAN } else { 999 };
                format!("{},{},{},{},1", start + SPAN, end + SPAN, from + SPAN, from + SPAN + 9999)
            };
            folder.write_table("i.csv", "start,end,from,until,weight", intervals.iter().enumerate().map(line));
            let query = |[at, _, time, _]: &[u64; 4]| format!("{},{}", at + SPAN, time + SPAN);
            folder.write_table("q.csv", "at,time", intervals.iter().map(query));
            run(&folder, &format!("stab i.csv q.csv --emit max --threads 1 --memory {memory}"), "time sort").1
        });
        assert!(moved[0].max(moved[1]) < 2 * moved[0].min(moved[1]), "{moved:?}");
    }
}

#[test]
fn rows_of_numbers_travel_in_fewer_bytes_than_noise_does() {
    let (folder, intervals, _) = tables(|at| at);
    let mut random = fastrand::Rng::with_seed(8);
    let mut moved = |letters: &[u8]| {
        let line = |[start, end, from, until]: &[u64; 4]| {
            let note: String = (0..40).map(|_| char::from(letters[random.usize(..letters.len())])).collect();
            format!("{start},{end},{from},{until},{note}")
        };
        folder.write_table("i.csv", "start,end,from,until,note", intervals.iter().map(line));
        let (lines, bytes) = run(&folder, "stab i.csv q.csv --memory 2M --backend direct", "result sort");
        assert!(lines == folder.run("stab i.csv q.csv"));
        let (in_any_order, _) =
            run(&folder, "stab i.csv q.csv --memory 512K --backend direct --unordered", "result sort");
        assert!(sorted(&in_any_order) == sorted(&lines));
        bytes
    };
    let [of_digits, of_noise] = [&b"0123456789"[..], b"0123456789abcdefghijklmnopqrstuvwxyz"].map(&mut moved);
    assert!(3 * of_digits < 2 * of_noise, "{of_digits} against {of_noise}");
}

#[test]
#[ignore = "slow"]
fn threads_share_the_memory_loads() {
    let folder = Folder::with(&[]);
    folder.run("generate timed 2000000 .");
    let job = "stab intervals.csv queries.csv --emit pairs";
    let (pairs, moved) = run(&folder, &format!("{job} --threads 2 --memory 32M"), "tree");
    assert!(pairs == folder.run(job));
    assert!(moved < 8 << 20, "{moved}");
}
