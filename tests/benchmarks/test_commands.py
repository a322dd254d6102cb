import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import scipy.io

import dikin
from benchmarks import derivatives
from benchmarks.gather import checksum
from benchmarks.problems.families import FAMILIES


def command(*arguments):
    line = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.run(line, cwd=Path(__file__).parents[2], capture_output=True, text=True)


def records_of(folder, *arguments):
    done = command(*arguments, "--output", folder / "results.json")
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "results.json").read_text())["records"]


def test_clarabel_and_highs_agree_on_a_generated_lp(tmp_path):
    arguments = "--family", "sparse_lp", "--factor", 1e-3, "--solver", "clarabel", "highs"
    records = records_of(tmp_path, "benchmarks.scale", *arguments)
    assert [record["error"] < 1e-6 for record in records] == [True, True]


def test_every_family_is_solvable(tmp_path):
    records = records_of(tmp_path, "benchmarks.scale", "--factor", 1e-4, "--solver", "clarabel")
    assert [record["suite"] for record in records if record["verdict"] == "solved"] == [*FAMILIES]


def test_sedumi_answers_speak_of_the_primal(tmp_path):
    # Minimize f + 2 tr X over a free f and X ⪰ 0, with f = X₁₂ and tr X given.
    A = np.array([[1, 0, -0.5, -0.5, 0], [0, 1, 0, 0, 1]])
    for name, trace in ("feasible", 1.0), ("infeasible", -1.0):
        data = {"A": A, "b": [0, trace], "c": [1.0, 2, 0, 0, 2], "K": {"f": 1, "s": 2}}
        scipy.io.savemat(tmp_path / f"{name}.mat", data)
    (tmp_path / "reference.csv").write_text(
        "suite,name,file,status,objective,rel_tol,basis\n"
        "sdp,feasible,feasible.mat,optimal,1.5,1e-6,\n"
        "sdp,infeasible,infeasible.mat,infeasible,,1e-6,\n"
    )
    records = records_of(tmp_path, "benchmarks", tmp_path, "--solver", "clarabel")
    assert [record["verdict"] for record in records] == ["solved", "solved"]


def test_a_missing_folder_is_one_line(tmp_path):
    done = command("benchmarks", tmp_path / "nowhere")
    assert done.returncode == 2
    [line] = done.stderr.splitlines()
    assert "reference.csv" in line


def test_problems_are_gathered_from_a_repository(tmp_path):
    repository = tmp_path / "host" / "someone" / "problems"
    (repository / "deep").mkdir(parents=True)
    content = (Path(__file__).parents[2] / "examples" / "data" / "blend.mps").read_bytes()
    (repository / "deep" / "BLEND.SIF").write_bytes(content)
    (repository / "blend.mps").write_bytes(b"another problem of that name")
    git = ["git", "-C", repository, "-c", "user.name=test", "-c", "user.email=test@invalid"]
    for arguments in ["init"], ["add", "."], ["commit", "-m", "Add problems"]:
        subprocess.run([*git, *arguments], check=True, capture_output=True)
    value = dikin.solve(dikin.read(Path(__file__).parents[2] / "examples/data/blend.mps")).objective
    (tmp_path / "list.csv").write_text(
        "suite,name,file,status,objective,rel_tol,basis,repository,sha256\n"
        f"lp,blend,lp/blend.mps.gz,optimal,{value},1e-6,,someone/problems,{checksum(content)}\n"
        "lp,gone,lp/gone.mps.gz,optimal,0,1e-6,,someone/problems,0\n"
    )
    options = "--host", tmp_path / "host", "--list", tmp_path / "list.csv"
    done = command("benchmarks.gather", tmp_path / "folder", *options)
    assert done.stdout == "Gathered 1 of 2 problems.\nNot found: gone\n"
    records = records_of(tmp_path, "benchmarks", tmp_path / "folder", "--solver", "highs")
    assert [record["verdict"] for record in records] == ["solved"]


def test_the_planted_derivatives_are_right():
    for family in derivatives.quadratic, derivatives.second_order, derivatives.semidefinite:
        case = family(20)
        dense = derivatives.by_diffcp(case, {"eps": 1e-9, "mode": "dense"})[1]
        for gradient in derivatives.by_dikin(case)[1], dense:
            assert np.linalg.norm(gradient - case.truth) < 1e-5 * np.linalg.norm(case.truth)


def test_a_problem_without_a_reference_counts_if_it_is_verified(tmp_path):
    (tmp_path / "p.lp").write_text("Minimize\n x\nSubject To\n x >= 1\nGenerals\n x\nEnd\n")
    columns = "suite,name,file,status,objective,rel_tol,basis"
    (tmp_path / "reference.csv").write_text(f"{columns}\nlp,p,p.lp,,,,unknown\n")
    (record,) = records_of(tmp_path, "benchmarks", tmp_path, "--solver", "dikin")
    assert record["verdict"] == "solved"


def test_a_saved_run_is_reported_again_with_its_pictures(tmp_path):
    arguments = "--family", "sparse_lp", "--factor", 1e-3, "--solver", "dikin", "highs"
    first = command("benchmarks.scale", *arguments, "--output", tmp_path / "run.json")
    pictures = "--ratios", tmp_path / "ratios.svg", "--profiles", tmp_path / "profiles.svg"
    again = command("benchmarks.report", tmp_path / "run.json", *pictures)
    assert again.returncode == 0, again.stderr
    assert again.stdout == first.stdout
    for picture in pictures[1::2]:
        assert "sparse_lp" in picture.read_text("utf-8")
