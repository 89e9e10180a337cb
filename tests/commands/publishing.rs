//! `-o` over older files that have more than permissions, or that cannot be replaced.

use crate::folder::{Folder, succeeded};
use crate::untested::not_tested;

const JOB: &str = "slabtree stab i.csv q.csv";
const RESULT: &str = "at,start,end\n1,0,5\n";
const OLDER: &str = "an older file, which is longer than the result\n";
/// Mounts that are made under this are the command's own, and end with it.
const PRIVATE: &str = "unshare --map-root-user --mount sh -ec";

/// Inputs, and the older file `out/r`.
fn folder() -> Folder {
    let folder = Folder::with(&[("i.csv", "start,end\n0,5\n"), ("q.csv", "at\n1\n7\n"), ("older", OLDER)]);
    run(&folder, "mkdir out; cp older out/r");
    folder
}

#[track_caller]
fn run(folder: &Folder, script: &str) -> String {
    succeeded(folder.shell(&format!("set -e; {script}")).output().unwrap())
}

/// Says so if this system cannot run `script`, on which a test depends.
fn can(folder: &Folder, script: &str) -> bool {
    let works = folder.shell(script).output().unwrap().status.success();
    if !works {
        not_tested(&format!("this fails here: {script}"));
    }
    works
}

#[test]
fn access_control_lists_and_attributes_are_kept() {
    let folder = folder();
    if can(&folder, "setfacl -m u:4321:rw,g::-,o::- out/r && setfattr -n user.origin -v survey out/r") {
        let show = "getfacl -n out/r; getfattr -d out/r";
        let before = run(&folder, show);
        assert_eq!(run(&folder, &format!("{JOB} -o out/r; {show}")), before);
        assert_eq!(folder.read("out/r"), RESULT);
    }
}

#[test]
fn the_default_list_of_the_folder_is_for_new_files_only() {
    let folder = folder();
    if can(&folder, "setfacl -d -m u:4321:rw out") {
        assert!(!run(&folder, &format!("{JOB} -o out/r; getfacl -n out/r")).contains("4321"));
        assert!(run(&folder, &format!("{JOB} -o out/new; getfacl -n out/new")).contains("4321"));
    }
}

#[test]
fn other_hard_links_keep_the_older_content() {
    assert_eq!(run(&folder(), &format!("ln out/r twin; {JOB} -o out/r; cat out/r twin")), format!("{RESULT}{OLDER}"));
}

#[test]
fn a_mounted_file_gets_a_copy() {
    let mount = "mount --bind older out/r";
    for mounts in [mount.to_owned(), format!("mount --bind out out; mount -o remount,bind,ro out; {mount}")] {
        let folder = folder();
        if can(&folder, &format!("{PRIVATE} '{mounts}'")) {
            assert_eq!(run(&folder, &format!("{PRIVATE} '{mounts}; {JOB} -o out/r'; ls -A out")), "r\n");
            assert_eq!(folder.read("older"), RESULT);
        }
    }
}

#[test]
fn a_mounted_file_on_a_full_disk_stays_as_it_was() {
    let folder = folder();
    let mounts = "mkdir -p small; mount -t tmpfs -o size=16k tmpfs small; cp older small/r; mount --bind small/r out/r";
    if can(&folder, &format!("{PRIVATE} '{mounts}'")) {
        folder.write_table("q.csv", "at", (0..10_000).map(|_| "1".into()));
        let said = run(&folder, &format!("{PRIVATE} '{mounts}; {JOB} -o out/r 2>&1 || cat out/r'"));
        assert!(said.contains("No space") && said.ends_with(OLDER), "{said}");
    }
}

#[test]
fn the_file_of_another_user_in_a_sticky_folder_gets_a_copy() {
    let folder = folder();
    // Without its capabilities, root is a user like any other.
    let plain_user = "setpriv --bounding-set=-all --inh-caps=-all";
    if can(&folder, &format!("chmod 1777 out && chmod 666 out/r && chown 4321 out out/r && {plain_user} true")) {
        assert_eq!(run(&folder, &format!("{plain_user} {JOB} -o out/r; ls -A out; stat -c %u out/r")), "r\n4321\n");
        assert_eq!(folder.read("out/r"), RESULT);
    }
}

#[test]
fn a_signal_while_the_result_is_copied_leaves_no_temporary_file() {
    let folder = folder();
    if can(&folder, "strace -o /dev/null true") {
        let without_links = "env --default-signal strace -f -o calls -e inject=linkat:error=EPERM";
        for (signal, status) in [("INT", 130), ("TERM", 143), ("HUP", 129)] {
            // The second sync is that of the copy.
            let job = format!("{without_links} -e inject=fsync:signal={signal}:when=2 {JOB} -o out/r");
            assert_eq!(run(&folder, &format!("{job} || echo $?; ls -A out")), format!("{status}\nr\n"));
            assert_eq!(folder.read("out/r"), OLDER);
        }
        assert_eq!(run(&folder, &format!("{without_links} {JOB} -o out/r; cat out/r")), RESULT);
    }
}

#[test]
fn any_descriptor_shares_its_offset_with_the_shell() {
    let folder = folder();
    for name in ["/dev/fd/3", "/proc/self/fd/3", "link"] {
        let script = format!("ln -sf /dev/fd/3 link; (echo a >&3; {JOB} -o {name}; echo b >&3) 3> log; cat log");
        assert_eq!(run(&folder, &script), format!("a\n{RESULT}b\n"));
    }
}
