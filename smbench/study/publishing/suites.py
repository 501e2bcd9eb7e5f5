"""Whether a run that bears the name of a bundled study, such as ``standard-2``, has that study's problems."""

import re

from smbench.base.settings import SETTINGS, SPEC
from smbench.base.version import __version__
from smbench.registry.specs import expand, options_of, without_seed
from smbench.study.runs.rows import Run
from smbench.study.study import BUNDLED, Study, decides_a_suite, make_study


def fault_of_suite(run: Run, study: Study) -> str | None:
    """Say how a ``run``, whose settings are in ``study``, differs from the suite that it names, if it does."""
    suite = next((row.suite for row in run.rows), None)
    if suite is None or suite.endswith(" (changed)"):
        return None
    file = {file.stem: file for file in BUNDLED.glob("*.toml")}.get(suite)
    # Only a suite with a number is the same in every release.
    is_numbered = file and re.search(r"-\d+$", suite)
    if not is_numbered and run.provenance.get("versions", {}).get("smbench") != __version__:
        return None
    if file is None:
        return f"it names the suite {suite[:80]!r}, and there is none of that name"
    if difference := _first_difference(run, study, make_study(file, {})):
        return f"it names the suite {suite}, but differs from that in {difference}"
    return None


def _first_difference(run: Run, study: Study, suite: Study) -> str | None:
    for key, declared in SETTINGS.items():
        # Repeating a suite's own limits on the command line leaves its hard graphs out, and keeps its name.
        is_plain = declared.takes != SPEC and key != "hard"
        if is_plain and decides_a_suite(key) and getattr(study, key) != getattr(suite, key):
            return key
    own_graphs = [name for name, facts in run.graphs.items() if not facts.get("hard")]
    described = {(name, run.graphs[name].get("spec"), run.family_of(name)) for name in own_graphs}
    specs = {str(spec) for text in suite.graphs for spec in expand(text)}
    if described != {(spec, spec, without_seed(spec)) for spec in specs}:
        return "graphs"
    for key, texts in ("truth", suite.all_truths), ("rules", suite.all_rules):
        allowed = {options_of(str(text))[0] for text in texts}
        if {options_of(getattr(row, key))[0] for row in run.rows} - allowed:
            return key
    return None
