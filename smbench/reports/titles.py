"""Short titles for a run's families and graphs, such as ``kidney, 128 pairs, weighted``.

A generated graph's name is its *recipe*, a SPEC such as ``kidney:pairs=128:weights=lognormal``.
Keys, JSON and CSV keep the recipes. Titles are made from them whenever a run is shown, so a run of
any release has them. A title is the name of the graphs' source, and a *phrase* for each option. A
name without options is its own title, and no two names of a run have the same title.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from smbench.registry.specs import options_of, without_seed
from smbench.study.runs.rows import Run, grouped

_LONGEST_TITLE = 48  # in characters; a longer one loses phrases, if it can do without them
_LEFT_OUT = "…"
# The options whose value is a number of these things, as in "128 pairs".
_COUNTING_OPTIONS = {
    "altruists",
    "arrivals",
    "jobs",
    "pairs",
    "people",
    "runs",
    "skills",
    "workers",
}
# The options that mostly, but not in every source, give one of the graph's sizes.
_SIZE_BY_OPTION = {"n": "vertices", "m": "edges"}

HARD_FOR = {
    "blocks:sizes=25/39/39/25:joins=AxA/A-B/A-D/BxB/B-C": "algorithm1",
    "blocks:sizes=41/41/10/5:joins=A-A/A-B/AxC/AxD/CxC": "frequent",
    "blocks:sizes=72/1/72/54:joins=AxA/A-B/A-C/B-C/BxD": "edcs",
    "blocks:sizes=40/40/40/40/40:joins=AxA/AxB/A-C/A-D/A-E/BxB/B-C/B-D/B-E": "greedy",
    "blocks:sizes=40/40/40/40/14/11:joins=AxA/A-B/AxC/A-D/A-E/B-C/C-D/CxE/E-F": "random",
    "blocks:sizes=66/66/66:joins=AxB@1.01/A-C@2.06/BxC": "iterated",
    "blocks:sizes=32/32/18/32/9:joins=A-B@3/AxC@2.5/BxC@2.55/B-D@3/BxE@3/ExE": "bmatching",
    "blocks:sizes=22/22:joins=AxA/A-B": "marginal",
    "blocks:sizes=21/78:joins=AxB@1.92/BxB": "adaptive",
}
"""For each graph of the hard suite, the built-in algorithm whose worst graph it is."""


class Titles(dict[str, str]):
    """The title of each name. Any other name is its own title, so `Titles()` shows the recipes."""

    def __missing__(self, name: str) -> str:
        return name


def titles_of(run: Run, other_recipes: Iterable[str] = ()) -> Titles:
    """Return the titles of a run's families and graphs, and of some ``other_recipes``."""
    graphs_by_family = run.families
    recipes = dict.fromkeys([*graphs_by_family, *other_recipes])
    seeded = {name for name in run.graphs if name not in recipes and without_seed(name) in recipes}
    recipes |= dict.fromkeys(name for name in run.graphs if name not in seeded)

    titles = Titles()
    graphs_by_source = grouped(run.graphs, _source_of)
    for source, of_source in grouped(recipes, _source_of).items():
        sizes = _options_that_are_sizes(run, graphs_by_source.get(source, []))
        titles.update(_titles_of_one_source(source, of_source, sizes))

    labels = {row.sparsifier: row.name for row in run.rows if row.name and not row.params}
    for recipe, algorithm in HARD_FOR.items():
        if recipe in titles:
            titles[recipe] = f"hard for {labels.get(algorithm, algorithm)}"
    for name in seeded:
        seed = options_of(name)[1].get("seed")
        titles[name] = f"{titles[without_seed(name)]}, seed {seed}"
    return _without_clashes(titles)


def _source_of(recipe: str) -> str:
    return options_of(recipe)[0]


def _options_that_are_sizes(run: Run, graphs: Sequence[str]) -> dict[str, str]:
    """Return the part of `_SIZE_BY_OPTION` that holds for all these graphs of one source."""
    sizes = dict(_SIZE_BY_OPTION)
    for name in graphs:
        _, options = options_of(name)
        for key, size in _SIZE_BY_OPTION.items():
            if key in options and options[key] != str(run.graphs[name].get(size)):
                sizes.pop(key, None)
    return sizes


def _titles_of_one_source(
    source: str, recipes: list[str], sizes: Mapping[str, str]
) -> dict[str, str]:
    options_by_recipe = {recipe: options_of(recipe)[1] for recipe in recipes}
    kinds_of_weights = {options.get("weights", "none") for options in options_by_recipe.values()}
    names_weights = len(kinds_of_weights - {"none"}) > 1

    phrases_by_recipe = {}
    for recipe, options in options_by_recipe.items():
        phrases_by_recipe[recipe] = [
            _phrase(key, value, sizes, names_weights=names_weights)
            for key, value in options.items()
        ]
    shared = set.intersection(*map(set, phrases_by_recipe.values()))
    return {
        recipe: _fitted(source, phrases, shared) for recipe, phrases in phrases_by_recipe.items()
    }


def _phrase(key: str, value: str, sizes: Mapping[str, str], *, names_weights: bool) -> str:
    if key == "weights" and value == "none":
        return "unweighted"
    if key == "weights":
        return f"{value} weights" if names_weights else "weighted"
    if value == "true":
        return key
    # A noun in the plural does not suit the number 1.
    if value.isdecimal() and value != "1" and (key in sizes or key in _COUNTING_OPTIONS):
        return f"{value} {sizes.get(key, key)}"
    return f"{key} {value}"


def _fitted(source: str, phrases: list[str], shared: set[str]) -> str:
    """Return a title. If it is too long, the last of the ``shared`` phrases give way to a mark.

    All recipes of the source have those phrases, so they tell none from another.
    """
    title = ", ".join([source, *phrases])
    kept = list(phrases)
    for phrase in reversed(phrases[1:]):
        if len(title) > _LONGEST_TITLE and phrase in shared:
            kept.remove(phrase)
            title = ", ".join([source, *kept, _LEFT_OUT])
    return title


def _without_clashes(titles: Titles) -> Titles:
    """Return the titles, with the name itself in place of each that several names have."""
    while True:
        uses = Counter(titles.values())
        clashing = [name for name, title in titles.items() if uses[title] > 1 and title != name]
        if not clashing:
            return titles
        # A name may in turn be the title of another, so they are counted again.
        titles = Titles(titles | {name: name for name in clashing})
