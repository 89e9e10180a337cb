"""The command that comes with the package behaves as the binary does."""

import os
import signal
import subprocess
import sys
from importlib.metadata import PackageNotFoundError, distribution

import pytest

COMMAND = [sys.executable, "-m", "slabtree"]
on_posix = pytest.mark.skipif(os.name != "posix", reason="it needs signals and named pipes")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "i.csv").write_text("start,end\n" + "0,5\n" * 500)
    (tmp_path / "q.csv").write_text("at\n1\n7\n")
    return tmp_path


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("stab i.csv q.csv --emit count", 0),
        ("--version", 0),
        ("stab --help", 0),
        ("cover q.csv", 1),
        ("stab i.csv q.csv --emit all", 2),
        ("", 2),
    ],
)
def test_it_says_what_the_binary_says(arguments, status, command_line):
    ours = subprocess.run([*COMMAND, *arguments.split()], capture_output=True, text=True)
    binary = command_line(*arguments.split())
    assert (ours.returncode, ours.stdout, ours.stderr) == (status, binary.stdout, binary.stderr)


def test_the_package_installs_it_and_carries_its_licences():
    try:
        package = distribution("slabtree")
    except PackageNotFoundError:
        pytest.skip("the package is not installed")
    files = {file.name: file.locate() for file in package.files}
    assert {"LICENSE-APACHE", "LICENSE-MIT"} <= files.keys()
    assert "slabtree.stab" in package.read_text("METADATA")
    script = files.get("slabtree") or files["slabtree.exe"]
    assert subprocess.check_output([script, "stab", "i.csv", "q.csv", "--emit", "unmatched"]) == b"at\n7\n"


@on_posix
@pytest.mark.parametrize(("inherited", "status"), [(signal.SIG_DFL, -signal.SIGINT), (signal.SIG_IGN, 0)])
def test_ctrl_c_ends_it_at_once_unless_it_is_ignored(inherited, status, folder):
    os.mkfifo("pipe")
    job = subprocess.Popen(
        [*COMMAND, "stab", "i.csv", "pipe", "-o", "out.csv"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, inherited),
    )
    # This returns once the job has opened the other end.
    with (folder / "pipe").open("w"):
        job.send_signal(signal.SIGINT)
    assert (job.communicate()[1], job.returncode) == (b"", status)
    assert (folder / "out.csv").exists() == (status == 0)


@on_posix
def test_a_closed_pipe_ends_it_quietly():
    job = subprocess.Popen([*COMMAND, "overlap", "i.csv", "i.csv"], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert job.stdout.readline() == b"start,end,start_right,end_right\n"
    job.stdout.close()
    assert (job.stderr.read(), job.wait()) == (b"", 0)


@on_posix
def test_no_file_takes_the_place_of_a_closed_stream(folder):
    arguments = [*COMMAND, "stab", "i.csv", "q.csv", "--stats", "stats.json"]
    assert subprocess.run(arguments, preexec_fn=lambda: os.close(1)).returncode == 0
    assert (folder / "stats.json").read_text().startswith("{")
