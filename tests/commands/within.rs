//! Several totals at once, and intervals that are widened.

use fastrand::Rng;

use crate::folder::{Folder, assert_mentions};
use crate::model::seeds;
use crate::scene::{PLANS, Scene};

#[test]
fn totals_of_widened_intervals_equal_brute_force() {
    for seed in seeds(24) {
        let random = &mut Rng::with_seed(seed);
        let scene = Scene::random(random, seed, false);
        let by = random.choice([None, Some(0), Some(1), Some(3), Some(50)]).unwrap();
        let mut totals = vec!["count", "sum", "mean", "min", "max"];
        random.shuffle(&mut totals);
        totals.truncate(random.usize(1..=5));

        let job = if scene.has_ranges { "overlap" } else { "stab" };
        let within = by.map_or(String::new(), |by| format!("--within {}", scene.axis.length(by)));
        scene.check(seed, &format!("{job} --emit {} {within}", totals.join(",")), |query| {
            let matches = scene.intervals.iter().filter(|interval| interval.matches(query, by.unwrap_or(0)));
            let weights = || matches.clone().filter_map(|interval| interval.weight);
            let sum = weights().sum::<i64>() as f64 / 8.0;
            let value = |total: &str| match total {
                "count" => Some(matches.clone().count() as f64),
                "sum" => Some(sum),
                "mean" => weights().next().map(|_| sum / weights().count() as f64),
                "min" => weights().min().map(|eighths| eighths as f64 / 8.0),
                _ => weights().max().map(|eighths| eighths as f64 / 8.0),
            };
            let cells: Vec<_> =
                totals.iter().map(|total| value(total).map_or(String::new(), |it| it.to_string())).collect();
            cells.join(",")
        });
    }
}

#[test]
fn totals_go_with_lifetimes_and_with_weights_of_many_places() {
    let folder = Folder::with(&[
        ("i.csv", "start,end,from,until,weight\n0,9,0,5,1e-12\n0,9,3,9,2\n0,9,3,9,\n"),
        ("q.csv", "at,time\n1,1\n1,4\n1,9\n"),
    ]);
    let expected = "at,time,mean,count,max\n1,1,0.000000000001,1,0.000000000001\n1,4,1.0000000000005,3,2\n1,9,,0,\n";
    for plan in PLANS {
        assert_eq!(folder.run(&format!("stab i.csv q.csv --emit mean,count,max {plan} --stats s.json")), expected);
        assert_mentions(&folder.read("s.json").replace(' ', ""), &["\"matches\":3,"]);
    }
}

#[test]
fn an_amount_may_be_finer_or_wider_than_its_axis() {
    for (interval, points, within, counts) in [
        ("10,20", "9 9.4 9.5 20 20.5", "0.5", "00110"),
        ("10,20", "9 10 20 21", "0.5", "0110"),
        ("9223372036854775800,9223372036854775807", "9223372036854775789 9223372036854775816", "10", "01"),
        ("10,20", "-9223372036854775808 18446744073709551615", "1e300", "11"),
        ("2024-03-01,2024-03-02", "2024-02-29T22:59:59 2024-02-29T23:00:00 2024-03-02T00:59:59", "1h", "011"),
        ("2024-03-01,2024-03-02", "2024-03-02T00:00:00.249 2024-03-02T00:00:00.25", "250ms", "10"),
        ("::2,::5", ":: ::f ::10", "10", "110"),
    ] {
        let queries = format!("at\n{}\n", points.replace(' ', "\n"));
        let folder = Folder::with(&[("i.csv", &format!("start,end\n{interval}\n")), ("q.csv", &queries)]);
        for plan in PLANS {
            let output = folder.run(&format!("stab i.csv q.csv --emit count --within {within} {plan}"));
            let found: String = output.lines().skip(1).filter_map(|line| line.chars().last()).collect();
            assert_eq!(found, counts, "{interval} {within} {plan}");
        }
    }
}

#[test]
fn a_widened_interval_keeps_its_cells_and_gets_no_warning_for_lying_apart() {
    let folder = Folder::with(&[("i.csv", "start,end\n10,20\n"), ("q.csv", "at\n22\n")]);
    let output = folder.command("stab i.csv q.csv --within 3").output().unwrap();
    assert_eq!((&output.stdout[..], &output.stderr[..]), (&b"at,start,end\n22,10,20\n"[..], &b""[..]));
}

#[test]
fn lists_and_amounts_without_meaning_are_wrong_calls() {
    let folder = Folder::with(&[("i.csv", "start,end,weight\n10,20,1\n"), ("q.csv", "at\n22\n")]);
    for (options, words) in [
        ("--emit count,rows", "only of count"),
        ("--emit matched,count", "only of count"),
        ("--emit max,max", "twice"),
        ("--within -1", "negative"),
        ("--within 1h", "is a duration"),
    ] {
        assert_mentions(&folder.fail(&format!("stab i.csv q.csv {options}"), 2), &[words]);
    }
}
