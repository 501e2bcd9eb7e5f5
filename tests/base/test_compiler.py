import json
import os
import re
import sys
from pathlib import Path

import numba
import pytest
from support import SMBENCH, numbers, run_process

from smbench.base.numba_internals import LAST_TESTED
from smbench.base.threads import usable_cores

QUICK = "run -g kidney-64 --trials 100 --repeats 3"


@pytest.mark.slow
def test_only_the_first_run_compiles_and_one_after_damage_to_the_cache(tmp_path):
    command = [*SMBENCH, *QUICK.split(), "-s", "greedy"]
    environment = os.environ | {"SMBENCH_CACHE": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": ""}
    first, second = (run_process(*command, env=environment).stderr for _ in range(2))
    assert sorted(re.findall(r"compiling the (.*) for this", first)) == [
        "check of limits",
        "solver for matchings",
    ]
    assert second == ""
    for number, file in enumerate(sorted(tmp_path.glob("cache/**/*.nb[ic]"))):
        if number in (0, 3, 4, 5):  # of one kernel the code, of one the index, and of one both
            file.write_bytes(file.read_bytes()[: 40 * (number % 2)])
    mended, again = (run_process(*command, env=environment) for _ in range(2))
    assert (mended.returncode, mended.stderr.count("compiling"), again.stderr) == (0, 2, "")


@pytest.mark.slow
def test_the_search_for_packings_is_compiled_while_exchanges_are_first_listed(
    tmp_path, monkeypatch
):
    if usable_cores() < 2:
        pytest.skip("one core gains nothing by it")
    monkeypatch.setenv("SMBENCH_CACHE", str(tmp_path))
    monkeypatch.setenv("NUMBA_CACHE_DIR", "")
    start = "import logging, psutil, smbench; logging.basicConfig(level='INFO'); "
    start += "pool = smbench.Pool(2, [0, 1], [1, 0]); "
    listing = run_process(
        sys.executable,
        "-c",
        start + "smbench.exchanges(pool); psutil.Process().children()[0].wait()",
    )
    assert "compiling the solver for cycles and chains" in listing.stderr
    packing = run_process(
        sys.executable, "-c", start + "print(smbench.maximum_matching(pool).value)"
    )
    assert (packing.stdout, packing.stderr) == ("2.0\n", "")


@pytest.mark.slow
@pytest.mark.skipif(
    numba.version_info.short > LAST_TESTED, reason="this numba loads kernels in its own way"
)
def test_saved_kernels_load_without_the_parts_of_numba_that_compile():
    code = """
import sys, smbench
for spec, cycles in ("kidney-64", None), ("freelance-300", None), ("pool-64", 3):
    for name in "marginal:effort=0.05", "algorithm1", "edcs" if cycles is None else "greedy":
        print(smbench.sparsify(spec, name, degree=2, cycles=cycles).edges.tolist())
print("numba.np.linalg" in sys.modules)
"""
    first, second = (run_process(sys.executable, "-c", code).stdout.splitlines() for _ in range(2))
    assert len(first) == 10
    assert second == [*first[:-1], "False"]


@pytest.mark.slow
def test_a_saved_function_of_a_plugin_may_need_any_part_of_numba(write):
    write(
        "words.py",
        """
        import smbench
        @smbench.compiled
        def same(word):
            return hash(word + 's') == hash('as')
        """,
    )
    for _ in range(2):
        assert (
            run_process(sys.executable, "-c", "import words; print(words.same('a'))").stdout
            == "True\n"
        )


def test_loading_the_cache_of_numba_is_no_part_of_a_build(write):
    write("own.py", "import numba\n@numba.njit(cache=True)\ndef one():\n    return 1\n")
    code = """
import own
from smbench.base.stopwatch import Stopwatch
alarms = []
with Stopwatch(alarms.append):
    own.one()
    print(None in alarms, sum(own.one.stats.cache_hits.values()))
"""
    assert [run_process(sys.executable, "-c", code).stdout for _ in range(2)] == [
        "True 0\n",
        "True 1\n",
    ]


def test_no_writable_cache_is_no_obstacle(write):
    code = "import logging, smbench; logging.basicConfig(level='INFO'); "
    code += "print(smbench.Limits(1).take(smbench.Graph(2, [0], [1]), [0]))"
    environment = os.environ | {
        "SMBENCH_CACHE": str(Path(write("file", "")).resolve()),
        "NUMBA_CACHE_DIR": "",
    }
    done = run_process(sys.executable, "-c", code, env=environment)
    assert done.stdout == "[0]\n"
    assert "cannot be saved" in done.stderr


def test_a_compiled_function_notices_a_changed_callee_in_another_file(write, tmp_path):
    write(
        "outer.py",
        """
        import smbench
        from inner import inner
        @smbench.compiled
        def outer():
            return inner()
        """,
    )
    for answer in "1", "22":
        write("inner.py", f"import smbench\n@smbench.compiled\ndef inner():\n    return {answer}\n")
        environment = os.environ | {"SMBENCH_CACHE": str(tmp_path / "cache")}
        done = run_process(
            sys.executable, "-c", "import outer; print(outer.outer())", env=environment
        )
        assert json.loads(done.stdout) == int(answer)


PROBE = """
import logging, numpy, smbench
logging.basicConfig(level="INFO")
@smbench.compiled
def second(numbers):
    return numbers[1]
def main():
    try:
        print(second(numpy.arange(2)[:1]))
    except IndexError:
        print("checked")
"""


def run_probe(before="", **settings):
    """What the probe prints, and whether it was compiled."""
    environment = (
        os.environ
        | {"SMBENCH_CACHE": str(Path("cache").resolve()), "NUMBA_CACHE_DIR": ""}
        | settings
    )
    done = run_process(
        sys.executable, "-c", f"{before}\nimport probe; probe.main()", env=environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), "compiling" in done.stderr


PROBE_WITH_A_STEP = """
import logging
from smbench.base.compiler import kernel, step
logging.basicConfig(level="INFO")
@step
def double(number):
    return 2 * number
@kernel
def quadruple(number):
    return double(double(number))
def main():
    print(quadruple(3))
"""
LATER_NUMBA = """
import numba, numba.core.codegen, numba.core.cpu
numba.version_info = numba.version_info._replace(short=(99, 0))
"""


@pytest.mark.parametrize(
    "change",
    ["del numba.core.codegen.JITCodeLibrary", "del numba.core.cpu._options_mixin._nrt"],
    ids=["without a class that linking overrides", "without an undocumented option"],
)
def test_a_later_numba_compiles_and_loads_in_its_own_way(write, change):
    write("probe.py", PROBE_WITH_A_STEP)
    assert run_probe(LATER_NUMBA + change) == ("12", True)
    assert run_probe(LATER_NUMBA + change) == ("12", False)


@pytest.mark.slow
def test_a_later_numba_also_compiles_a_damaged_kernel_again(write):
    write("probe.py", PROBE_WITH_A_STEP)
    assert run_probe(LATER_NUMBA) == ("12", True)
    (saved_code,) = Path("cache").glob("**/*.nbc")
    saved_code.write_bytes(saved_code.read_bytes()[:40])
    assert run_probe(LATER_NUMBA) == ("12", True)
    assert run_probe(LATER_NUMBA) == ("12", False)


@pytest.mark.slow
def test_kernels_made_under_other_settings_of_numba_are_kept_apart(write):
    write("probe.py", PROBE)
    assert run_probe(NUMBA_OPT="0") == ("1", True)
    assert run_probe("import os, numba; os.environ['NUMBA_BOUNDSCHECK'] = '1'") == ("checked", True)
    assert run_probe() == ("1", True)
    assert run_probe(NUMBA_BOUNDSCHECK="1") == ("checked", False)
    assert run_probe(NUMBA_NUM_THREADS="1") == ("1", False)


@pytest.mark.slow
@pytest.mark.parametrize("code", ["ENOSYS", "ENOLCK"])
def test_a_file_system_without_locks_still_has_a_cache(write, code):
    write("probe.py", PROBE)
    no_locks = f"""
import errno, fcntl
def flock(*_): raise OSError(errno.{code}, 'no locks')
fcntl.flock = flock
"""
    assert run_probe(no_locks) == ("1", True)
    (folder,) = Path("cache").glob("kernels-*/*")
    (folder / "second.lock").write_text(
        "1\nanother-host\n"
    )  # as a marker that a killed process left
    assert run_probe(no_locks) == ("1", False)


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
    loops = """
        import smbench
        from sizes import EXTRA
        @smbench.compiled
        def count():
            return {} + EXTRA
        """
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(["library", "more", "mine"])}
    for count in 1, 22:
        write("more/loops.py", loops.format(count))
        command = "run -g karate --plugin mine/plugin.py -s first --degree none"
        command += " --trials 5 --repeats 1 -o out --json"
        done = run_process(*SMBENCH, *command.split(), env=environment)
        assert json.loads(done.stdout)["rows"][0]["queries"] == count
    write("library/sizes.py", "EXTRA = 100\n")
    assert (
        run_process(
            sys.executable, "-c", "import plugin; print(plugin.size())", env=environment
        ).stdout
        == "122\n"
    )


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
    done = run_process(
        *SMBENCH, *command.split(), "--json", env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert (
        json.loads(done.stdout)["rows"][0]["optimum"]
        == cli(command, "--json").json["rows"][0]["optimum"]
    )
