"""An evaluator for OpenEvolve, which has a language model rewrite a sparsifier again and again.

pip install openevolve
openevolve-run initial_program.py evaluator.py --config YOUR_CONFIG.yaml
"""

import functools
import runpy

import smbench

# With a timeout, each candidate runs in a process of its own, and may hang or crash there.
score = smbench.objective(
    ["kidney:pairs=100:weights=lognormal:seed=101..105", "dating:people=80:seed=101..105"],
    degree=3,
    trials=200,
    timeout=10,
)


def evaluate(program_path):
    """Return the mean ratio of the function `sparsify` in a file, or 0 and the reason."""

    # The file is first run in the candidate's process, since even its import may fail or hang.
    @functools.cache
    def loaded():
        return runpy.run_path(program_path)["sparsify"]

    def candidate(graph, limits, rng):
        return loaded()(graph, limits, rng)

    try:
        return {"combined_score": score(candidate)}
    except smbench.PluginError as error:
        return {"combined_score": 0.0, "error": str(error)}
