//! Rows that are odd but must be neither lost nor refused.

use crate::support::{run, stab};

#[test]
fn a_first_row_of_placeholders_is_not_a_header() {
    let intervals = "start,end\n1,5\n";
    for word in ["-", "--", "?", ".", "Unknown", "(null)", "<NA>", "n.a.", "not available"] {
        for queries in [format!("{word}\n2\n"), format!("{word},x,{word}\n2,y,7\n"), format!("{word}\t9\t8\n2\t9\t8\n")]
        {
            stab(intervals, &queries, "--emit pairs --skip-bad --format csv")
                .gives("query,interval\n1,0\n")
                .says(&["1 bad row"]);
        }
        stab(format!("{word},NULL\n1,5\n"), "2\n", "").fails(&["i.csv, line 1"]);
    }
    stab(intervals, "-,size\n2,7\n", "--at 1 --emit count").gives("-,size,count\n2,7,1\n");
    stab(intervals, "Visits\n------\n2,a\n3,b\n", "--emit count").counts(&[1, 1]);
}

#[test]
fn half_a_surrogate_pair_stays_as_its_escape() {
    let row = |note: &str| format!("{{\"start\":1,\"end\":5,\"note\":\"{note}\"}}\n");
    let intervals = [r"a\ud83d", r"\uDE00\ud83d\ude00\ud83d\n", r"\\ud83d\ud83e\u00e9"].map(row).concat();
    let rows = "at,start,end,note\n2,1,5,a\\ud83d\n2,1,5,\"\\uDE00😀\\ud83d\n\"\n2,1,5,\\ud83d\\ud83eé\n";
    run("stab i.jsonl q.csv", intervals, "at\n2\n").gives(rows).is_silent();
    run("stab - q.csv --emit count", r#"{"\ud83d":["\udc00"],"start":1,"end":5}"#, "at\n2\n").counts(&[1]);
    run("stab i.jsonl q.csv", row(r"\ud83d\x"), "at\n2\n").fails(&["JSON"]);
}
