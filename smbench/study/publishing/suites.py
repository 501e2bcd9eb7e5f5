"""Whether a saved run that names a suite has that suite's graphs and settings.

A *suite* is a study that comes with smbench, such as ``standard-2``. Its name tells readers that
the author did not choose the problems, so `verify` compares the run with the suite's own file. The
algorithms are the author's to choose. `layout.py` calls `fault_of_suite`.

A name that ends in "(fresh)" says that the run is the suite, but for a seed that ``--fresh`` drew.
Its graphs must then have the seeds that follow from that one.
"""

import re
from dataclasses import replace

from smbench.base.settings import SETTINGS, SPEC
from smbench.base.version import __version__
from smbench.registry.specs import Spec, expand, options_of, without_seed
from smbench.study.fresh_seeds import with_fresh_seed
from smbench.study.runs.rows import Run
from smbench.study.study import CHANGED_MARK, FRESH_MARK, Study, decides_a_suite, make_study
from smbench.study.study_files import BUNDLED


def fault_of_suite(run: Run, study: Study) -> str | None:
    """Say how a ``run`` differs from the suite that it names, if it does.

    ``study`` has the run's settings.
    """
    name = run.rows[0].suite if run.rows else None
    if name is None or name.endswith(CHANGED_MARK):
        return None
    plain_name = name.removesuffix(FRESH_MARK)

    # The name is looked up among the files, and never made into a path.
    file_by_name = {file.stem: file for file in BUNDLED.glob("*.toml")}
    file = file_by_name.get(plain_name)
    # Only a suite with a number is the same in every release. Any other may have changed, or come
    # or gone, so it can be checked only by the release that ran it.
    is_known_and_numbered = file and re.search(r"-\d+$", plain_name)
    is_our_release = run.provenance.get("versions", {}).get("smbench") == __version__
    if not is_known_and_numbered and not is_our_release:
        return None

    if file is None:
        return f"it names the suite {name[:80]!r}, and there is none of that name"
    suite = make_study(file, {})
    if name.endswith(FRESH_MARK):
        suite = replace(suite, fresh=True, seed=study.seed)
    if difference := _first_difference(run, study, suite):
        return f"it names the suite {name}, but differs from that in {difference}"
    return None


def _first_difference(run: Run, study: Study, suite: Study) -> str | None:
    """Return the name of the first setting in which a run differs from a ``suite``, if any."""
    for key, declared in SETTINGS.items():
        # SPECs are compared below. `hard` may differ: a user who gives a suite's own limits again
        # on the command line gets a run without its hard graphs, which still has the suite's name.
        if declared.takes == SPEC or key == "hard":
            continue
        if decides_a_suite(key) and getattr(study, key) != getattr(suite, key):
            return key

    if not _has_the_graphs_of(run, suite):
        return "graphs"

    for key, specs in ("truth", suite.all_truths), ("rules", suite.all_rules):
        names_in_suite = {options_of(str(spec))[0] for spec in specs}
        names_in_run = {options_of(getattr(row, key))[0] for row in run.rows}
        if not names_in_run <= names_in_suite:
            return key
    return None


def _has_the_graphs_of(run: Run, suite: Study) -> bool:
    """Return whether the graphs of a run, but for the hard ones, are exactly those of a suite.

    Each must be named by its SPEC, and be in the family of that SPEC's seeds.
    """
    in_run = set()
    for name, facts in run.graphs.items():
        if not facts.get("hard"):
            in_run.add((name, facts.get("spec"), run.family_of(name)))

    in_suite = set()
    for grid_of_specs in suite.graphs:
        for listed in expand(grid_of_specs):
            spec = str(_as_run(listed, run, suite))
            in_suite.add((spec, spec, without_seed(spec)))
    return in_run == in_suite


def _as_run(spec: Spec, run: Run, suite: Study) -> Spec:
    """Return the SPEC that a run of a suite must have in place of the suite's own ``spec``."""
    if not suite.fresh:
        return spec
    # A fixed graph keeps its SPEC, which has no seed. A generator gains nothing by posing as one,
    # because without a seed of its own it takes the run's.
    is_kept = "seed" not in spec.options and str(spec) in run.graphs
    return spec if is_kept else with_fresh_seed(spec, suite.seed)
