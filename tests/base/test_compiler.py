import json
import os
import re
import sys
from pathlib import Path

import pytest
from support import SMBENCH, numbers, run_process

QUICK = "run -g kidney-64 --trials 100 --repeats 3"


@pytest.mark.slow
def test_only_the_first_run_compiles_and_one_after_damage_to_the_cache(tmp_path):
    command = [*SMBENCH, *QUICK.split(), "-s", "greedy"]
    environment = os.environ | {"SMBENCH_CACHE": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    first, second = (run_process(*command, env=environment).stderr for _ in range(2))
    assert sorted(re.findall(r"compiling the kernel (\w+)", first)) == ["cardinality_trials", "fill_rows", "take_edges"]
    assert second == ""
    for number, file in enumerate(sorted(tmp_path.glob("cache/**/*.nb[ic]"))):
        if number in (0, 3, 4, 5):  # of one kernel the code, of one the index, and of one both
            file.write_bytes(file.read_bytes()[: 40 * (number % 2)])
    mended, again = (run_process(*command, env=environment) for _ in range(2))
    assert (mended.returncode, mended.stderr.count("compiling"), again.stderr) == (0, 3, "")


def test_no_writable_cache_is_no_obstacle(write):
    code = "import logging, smbench; logging.basicConfig(level='INFO'); "
    code += "print(smbench.Limits(1).take(smbench.Graph(2, [0], [1]), [0]))"
    environment = os.environ | {"SMBENCH_CACHE": str(Path(write("file", "")).resolve()), "NUMBA_CACHE_DIR": ""}
    done = run_process(sys.executable, "-c", code, env=environment)
    assert done.stdout == "[0]\n"
    assert "cannot be saved" in done.stderr


def test_a_compiled_function_notices_a_changed_callee_in_another_file(write, tmp_path):
    write("outer.py", "import smbench\nfrom inner import inner\n@smbench.compiled\ndef outer():\n    return inner()\n")
    for answer in "1", "22":
        write("inner.py", f"import smbench\n@smbench.compiled\ndef inner():\n    return {answer}\n")
        environment = os.environ | {"SMBENCH_CACHE": str(tmp_path / "cache")}
        done = run_process(sys.executable, "-c", "import outer; print(outer.outer())", env=environment)
        assert json.loads(done.stdout) == int(answer)


@pytest.mark.slow
def test_an_edit_in_another_folder_is_noticed_by_the_kernel_and_by_a_saved_run(write, tmp_path):
    write("library/sizes.py", "EXTRA = 0\n")
    write(
        "mine/plugin.py",
        """
        import smbench
        import loops
        @smbench.compiled
        def size():
            return loops.count()
        def first(graph, limits, rng):
            return range(size())
        @smbench.hookimpl
        def smbench_sparsifiers():
            return [smbench.Sparsifier("first", first)]
        """,
    )
    loops = "import smbench\nfrom sizes import EXTRA\n@smbench.compiled\ndef count():\n    return {} + EXTRA\n"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(["library", "more", "mine"])}
    for count in 1, 22:
        write("more/loops.py", loops.format(count))
        command = "run -g karate --plugin mine/plugin.py -s first --degree none --trials 5 --repeats 1 -o out --json"
        assert (
            json.loads(run_process(*SMBENCH, *command.split(), env=environment).stdout)["rows"][0]["queries"] == count
        )
    write("library/sizes.py", "EXTRA = 100\n")
    assert run_process(sys.executable, "-c", "import plugin; print(plugin.size())", env=environment).stdout == "122\n"


@pytest.mark.slow
def test_without_the_compiler_the_numbers_are_the_same(cli):
    graphs = "-g erdos-renyi:n=14:m=40:weights=none,uniform -g erdos-renyi:n=20:m=150"
    rivals = "-s algorithm1 -s edcs -s adaptive -s marginal:effort=0.001"
    command = f"run {graphs} {rivals} --degree 2 --trials 20 --repeats 1 --json"
    done = run_process(*SMBENCH, *command.split(), env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert (done.returncode, done.stderr) == (0, "")
    assert numbers(json.loads(done.stdout)["rows"]) == numbers(cli(command).json["rows"])


def test_without_the_compiler_a_pool_has_the_same_optimum(cli):
    pool = "-g kidney:pairs=32:altruists=2:seed=2 --cycles 3 --chains 2"
    command = f"run {pool} -s algorithm1 --degree 2 --trials 8 --repeats 1"
    done = run_process(*SMBENCH, *command.split(), "--json", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert json.loads(done.stdout)["rows"][0]["optimum"] == cli(command, "--json").json["rows"][0]["optimum"]
