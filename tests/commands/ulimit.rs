//! The default memory under the shell's limits.

use crate::folder::{Folder, succeeded};

#[test]
fn the_default_memory_fits_the_limits_of_the_process() {
    let folder = Folder::with(&[("q.csv", "at\n7\n")]);
    // Piped rows are kept, and these are more than either limit has room for.
    let intervals = format!("yes 1,2,{} | head -n 200000", "x".repeat(1000));
    for limit in ["-v 200000", "-d 100000"] {
        let job = "slabtree stab - q.csv --threads 8 --stats stats.json";
        let script = format!("(echo start,end,note; echo 5,9,a; {intervals}) | (ulimit {limit}; {job})");
        assert_eq!(succeeded(folder.shell(&script).output().unwrap()), "at,start,end,note\n7,5,9,a\n");
        let stats: serde_json::Value = serde_json::from_str(&folder.read("stats.json")).unwrap();
        assert!(stats["memory_bytes"].as_u64().unwrap() < 50 << 20, "{limit}: {stats}");
    }
}
