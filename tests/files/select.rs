//! `--select`.

use crate::support::{run, stab};

const INTERVALS: &str = "id,start,end,who\n1,1,5,\"a,\n\"\"b\"\"\"\n2,2,4,5\" c\n";
const QUERIES: &str = "id,at,note\n7,3,x\n8,9,y\n";

#[test]
fn every_selection_is_a_projection_of_the_whole_result() {
    let lines = [
        ["id", "at", "note", "id_right", "start", "end", "who"],
        ["7", "3", "x", "1", "1", "5", "\"a,\n\"\"b\"\"\""],
        ["7", "3", "x", "2", "2", "4", "\"5\"\" c\""],
        ["8", "9", "y", "", "", "", ""],
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..45 {
        let places: Vec<_> = (0..random.usize(1..6)).map(|_| random.usize(..7)).collect();
        let spelled = |&place: &usize| match random.u8(..3) {
            0 => (place + 1).to_string(),
            1 => lines[0][place].to_uppercase(),
            _ => lines[0][place].into(),
        };
        let selection = places.iter().map(spelled).collect::<Vec<_>>().join(",");
        let expected = lines.map(|line| places.iter().map(|&place| line[place]).collect::<Vec<_>>().join(",") + "\n");
        let plan = ["tree", "index-intervals", "index-queries"][round % 3];
        stab(INTERVALS, QUERIES, &format!("--emit left --plan {plan} --select {selection}")).gives(&expected.concat());
    }
}

#[test]
fn computed_columns_can_be_selected_in_every_job() {
    stab(INTERVALS, QUERIES, "--emit count --select count,id").gives("count,id\n2,7\n0,8\n");
    stab(INTERVALS, QUERIES, "--emit count --select 4").gives("count\n2\n0\n");
    stab(INTERVALS, QUERIES, "--emit pairs --select interval").gives("interval\n0\n1\n");
    stab(INTERVALS, QUERIES, "--select who,at --format tsv").gives("who\tat\n\"a,\n\"\"b\"\"\"\t3\n5\" c\t3\n");
    run("cover i.csv --key id --emit merged --select end,id", INTERVALS, "").gives("end,id\n5,1\n4,2\n");
    let log = "op,id,start,end,at\ninsert,a,1,5,\nquery,q,,,2\n";
    run("replay log.csv --select interval", log, "").gives("interval\na\n");

    stab(INTERVALS, QUERIES, "--emit count --select who").fails(&["no column \"who\"", "\"note\", \"count\""]);
    stab(INTERVALS, QUERIES, "--select 8").fails(&["no column \"8\""]);
    stab("start,end,x,x\n", QUERIES, "--select x").is_wrong_call(&["more than one"]);
}

#[test]
fn members_and_the_names_of_a_genomic_format_can_be_selected() {
    let log = "{\"at\":3,\"flow\":{\"host\":\"a\",\"port\":80}}\n";
    run("stab i.csv q.jsonl --emit count --select flow.port,count", INTERVALS, log).gives("flow.port,count\n80,2\n");
    let genes = "c\t1\t9\t\"g\t0\t+\textra\n";
    run("overlap i.bed q.bed --select name,chrom,start_right", genes, "c\t2\t3\n").gives("\"\"\"g\"\tc\t1\n");
}
