import bz2
import gzip
import struct
import subprocess
import sys
import tracemalloc
import zlib

import pytest
import scipy.sparse as sp
from support.files import CBF, SDPA, SEDUMI, TEXTS, mat_bytes

from dikin import TooLargeError, memory, solve
from dikin.formats import compression

GIGABYTE = 10**9
LIAR = zlib.compress(struct.pack("<II", 14, 4 * GIGABYTE))
ABSURD = {
    "block.dat-s": SDPA.replace("2 -2", "1000000 -2"),
    "diagonal.dat-s": SDPA.replace("2 -2", f"2 -{10**25}"),
    "variables.cbf": CBF.replace("4 2\n", f"{10**12} 2\n"),
    "order.cbf": CBF.replace("PSDVAR\n1\n2", "PSDVAR\n1\n4000000000"),
    "cone.mat": mat_bytes(SEDUMI | {"K": {"s": 1e6}}),
    "shape.mat": mat_bytes(SEDUMI | {"b": sp.csc_array((2 * GIGABYTE, 1))}),
    "packed.mat": mat_bytes({}) + struct.pack("<II", 15, len(LIAR)) + LIAR,
}


@pytest.fixture
def system(tmp_path, monkeypatch):
    """Stands in for the system's files, starting with 8 GB of free memory."""
    monkeypatch.setattr(memory, "PROC", tmp_path / "proc")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path / "cgroup")
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY,) * 2)

    def put(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    put("proc/meminfo", "MemTotal: 16000000 kB\nMemAvailable: 7812500 kB\n")
    return put


pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's memory accounting")


@pytest.mark.usefixtures("system")
@pytest.mark.parametrize("name", ABSURD)
def test_absurd_sizes_are_refused_with_estimate_and_limit(load, name):
    with pytest.raises(TooLargeError, match=r"sample.*needs about .*B of memory, but only 8 GB"):
        load(ABSURD[name], name)


@pytest.mark.usefixtures("system")
def test_a_bomb_is_refused_from_its_first_part(load):
    # From Python 3.12 on, gzip reads ahead, which hides two thirds of such an expansion.
    with pytest.raises(TooLargeError, match=r"GB of unpacked data needs about"):
        load(gzip.compress(b" " * 10**6) * 20_000, "mps.gz")


@pytest.mark.usefixtures("system")
def test_an_impossible_expansion_is_refused(load):
    with pytest.raises(TooLargeError, match="limit of 2000 to 1"):
        load(bz2.compress(b" " * 10**6) * 100, "mps.bz2")


@pytest.mark.parametrize(
    ("entry", "limit_file", "usage"),
    [
        ("0::", "job/memory.max", "anon"),
        ("4:memory:", "memory/job/memory.limit_in_bytes", "total_rss"),
    ],
)
def test_the_limit_of_an_enclosing_control_group_counts(system, entry, limit_file, usage):
    system("proc/self/cgroup", f"3:cpu:/other\n{entry}/job/step\n")
    system("cgroup/job/step/memory.max", "max\n")
    assert memory.available_bytes() == 8 * GIGABYTE
    system(f"cgroup/{limit_file}", f"{3 * GIGABYTE}\n")
    system(f"cgroup/{limit_file.rpartition('/')[0]}/memory.stat", f"file 7\n{usage} {GIGABYTE}\n")
    assert memory.available_bytes() == 2 * GIGABYTE


def test_a_cap_on_the_address_space_counts(tmp_path):
    path = tmp_path / "large.dat-s"
    path.write_text(SDPA.replace("2 -2", "4000 -2"))
    script = (
        "import resource, sys; from dikin import read\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 2 * 10**8,) * 2)\n"
        "read(sys.argv[1])"
    )
    run = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert "needs about 1.02 GB of memory, but only" in run.stderr


def peak_of(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("suffix", "mark"), [("mps", "*"), ("lp", "\\"), ("cbf", "#")])
def test_comments_are_not_kept(load, monkeypatch, suffix, mark):
    monkeypatch.setattr(compression, "CHUNK", 2**12)
    content = (f"{mark} a remark\n" * 300_000 + TEXTS[suffix]).encode()
    assert peak_of(lambda: load(content, suffix)) < len(content) / 4


def test_the_estimates_cover_a_declared_matrix(load, monkeypatch):
    text = "VER\n3\nOBJSENSE\nMIN\nPSDVAR\n1\n700\n"
    peak = peak_of(lambda: load(text, "cbf"))
    problem = load(text, "cbf")
    monkeypatch.setattr(memory, "available_bytes", lambda: peak)
    with pytest.raises(TooLargeError, match="PSDVAR of order 700 needs about"):
        load(text, "cbf")
    with pytest.raises(TooLargeError, match="245350 variables and 245350 rows needs about"):
        solve(problem)
