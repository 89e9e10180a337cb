//! Words for a missing cell, and options that are for one table only.

use crate::support::{run, stab};

#[test]
fn a_null_word_is_missing_even_where_it_looks_like_a_value() {
    let rows = "1,5,2\n".repeat(50);
    let table = format!("start,end,weight\n{rows}1,-1,3\n1, UNKNOWN ,-\n1,5,-1\n");
    stab(&table, "at\n2\n7\n", "--emit sum --null -1 --null unknown --null -").counts(&[103, 3]).is_silent();
    stab("start,end\n2031-05-06,0000-00-00\n", "at\n2040-01-01\n", "--emit count --null 0000-00-00").counts(&[1]);
}

#[test]
fn a_first_row_of_null_words_is_no_header() {
    stab("1,5\n", "gone\n2\n", "--emit count --null gone").gives("gone,0\n2,1\n");
}

#[test]
fn a_null_word_as_a_key_matches_nothing() {
    let intervals = "key,start,end\n-,1,5\nNA,1,5\nna,1,5\n";
    stab(intervals, "key,at\n-,2\nNA,2\nna,2\n", "--emit count --null - --null NA").counts(&[0, 0, 1]);
    stab(intervals, "key,at\n-,2\nNA,2\n", "--emit count --null queries:NA").counts(&[1, 0]);
}

#[test]
fn the_error_for_a_placeholder_names_its_cure() {
    for word in ["Unknown", "-", "0000-00-00 00:00:00", "ongoing"] {
        stab(format!("start,end\n2031-05-06,{word}\n"), "at\n", "").fails(&[&format!("--null \"{word}\"")]);
    }
}

#[test]
fn what_is_running_has_a_start_and_no_end() {
    let jobs = "start,end\n1,\n,5\n,\n1,5\n";
    stab(jobs, "at\n0\n2\n9\n", "--emit count --missing running").counts(&[0, 2, 1]).is_silent();
    let versions = "start,end,from,until\n1,5,1,\n1,5,,9\n";
    stab(versions, "at,time\n2,0\n2,99\n", "--emit count --missing running").counts(&[0, 1]);
}

#[test]
fn each_table_may_be_written_in_its_own_way() {
    let counts = |intervals: &[u8], queries: &[u8], options: &str| {
        stab(intervals, queries, &format!("--emit pairs {options}")).gives("query,interval\n0,0\n").is_silent();
    };
    counts(b"start:end\n1:5\n", b"n,at\n9,2\n", "--delimiter intervals::");
    counts(b"start:end\n1:5\n", b"n!at\n9!2\n", "--delimiter queries:! --delimiter :");
    let may = b"start,end\n01/05/2031,09/05/2031\n";
    counts(may, b"at\n05/06/2031\n", "--date-format intervals:dmy --date-format queries:mdy");
    counts(may, b"at\n2031-05-09 08:00\n", "--date-format dmy --timezone UTC --timezone queries:+09:00");
    counts(b"start;end\n1,200;1,300\n", b"n;at\n0;1.250\n", "--decimal-mark intervals:, --decimal-mark queries:.");
    let encodings = "--encoding intervals:windows-1251 --encoding queries:koi8-r";
    counts(b"key,start,end\n\xe6,1,5\n", b"key,at\n\xd6,2\n", encodings);
    counts(b"start,end\n60,120\n", b"at\n61000\n", "--epoch queries:ms --epoch s");
}

#[test]
fn only_one_table_may_lack_its_header() {
    let options = "--emit count --skip-bad --no-header";
    stab("start,end\n1,5\n", "x\n2\n", &format!("{options}=queries")).gives("2,1\n").says(&["1 bad row of q.csv"]);
    stab("a,b\n1,5\n", "at\n2\n", &format!("{options}=intervals")).gives("at,count\n2,1\n").says(&["of i.csv"]);
}

#[test]
fn an_option_for_no_table_or_given_twice_is_a_wrong_call() {
    run("cover i.csv --timezone queries:UTC", "1,2\n", "").is_wrong_call(&["only one table"]);
    stab("1,2\n", "1\n", "--timezone UTC --timezone Asia/Tokyo").is_wrong_call(&["--timezone is given twice"]);
    stab("1,2\n", "1\n", "--timezone queries:Nowhere").is_wrong_call(&["Nowhere"]);
}

#[test]
fn the_header_lines_of_genomic_queries_come_first_on_request() {
    let top = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n";
    let variant = "c\t5\t.\tA\tT\t.\t.\t.";
    let with = |options: &str| run(&format!("stab i.bed q.vcf {options}"), "c\t0\t9\n", format!("{top}{variant}\n"));
    with("--emit matched").gives(&format!("{variant}\n"));
    with("--emit matched --header").gives(&format!("{top}{variant}\n"));
    with("--emit count --header").gives(&format!("{top}{variant}\t1\n"));
    with("--header --spreadsheet").is_wrong_call(&["--spreadsheet"]);
    stab("1,2\n", "1\n", "--header").is_wrong_call(&["--header", "queries"]);
}
