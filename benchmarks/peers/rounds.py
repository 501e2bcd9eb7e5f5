"""`staged` beside `marginal` and `adaptive`, in each contest of the standard suite, paired by
instance.

python benchmarks/peers/rounds.py FOLDER

Against `marginal` it has three rounds; against `adaptive`, that one's mean number on the instance,
rounded up. FOLDER keeps the cells, so that a second run resumes.
"""

import argparse
import math
from pathlib import Path

import pandas
from scipy import stats

import smbench

CONTEST = ["family", "pv", "degree_limit", "query_limit"]


def measure(folder: Path) -> pandas.DataFrame:
    """A row for each instance of each contest, with the lead of `staged` over both rivals."""
    results = smbench.run(
        sparsifiers=["staged", "marginal", "adaptive"], study="standard", output=folder / "suite"
    )
    frame = results.to_frame().fillna({"degree_limit": 0, "query_limit": 0})
    frame = frame.astype({"degree_limit": int, "query_limit": int}).set_index([*CONTEST, "graph"])
    staged, marginal, adaptive = (
        frame[frame.sparsifier == name] for name in ("staged", "marginal", "adaptive")
    )
    table = pandas.DataFrame(
        {"rounds": adaptive.rounds.map(math.ceil), "marginal": staged.ratio - marginal.ratio}
    )
    sampling = {key: results.settings[key] for key in ("trials", "repeats", "seed")}
    for (_, pv, degree, queries, rounds), rows in table.groupby([*CONTEST, "rounds"]):
        rerun = smbench.run(
            rows.index.get_level_values("graph").tolist(),
            f"staged:rounds={rounds}",
            pv=pv,
            degree=int(degree) or None,
            queries=int(queries) or None,
            output=folder / "as-many-rounds",
            **sampling,
        )
        table.loc[rows.index, "adaptive"] = [row.ratio for row in rerun.rows] - adaptive.ratio[
            rows.index
        ]
    return table


def report(table: pandas.DataFrame) -> None:
    """The margins are of 95%, contest by contest, so chance alone marks up to one true tie in forty
    as behind.
    """
    contests, rivals = table.groupby(CONTEST), ["marginal", "adaptive"]
    means = contests.mean()
    margins = contests.sem().mul(stats.t.ppf(0.975, contests.size() - 1), axis=0)
    ahead, behind = means > margins + 1e-9, means < -margins - 1e-9
    print(
        "| family | p_v | limit | over `marginal` | rounds | over `adaptive` |\n| --- | --- | --- |"
        + " ---: |" * 3
    )
    for key, mean in means.iterrows():
        family, pv, degree, queries = key
        first, second = (
            f"{mean[rival]:+.4f} ± "
            f"{margins[rival][key]:.4f}{' behind' if behind[rival][key] else ''}"
            for rival in rivals
        )
        limit = smbench.Limits(degree or None, queries or None)
        print(f"| {family} | {pv} | {limit} | {first} | {mean.rounds:.1f} | {second} |")
    for rival in rivals:
        print(
            (
                f"\nOver `{rival}`: {means[rival].mean():+.4f} on average, at least "
                f"{means[rival].min():+.4f}; "
            ),
            end="",
        )
        print(
            f"ahead in {ahead[rival].sum()} of {len(means)} contests, and behind in "
            f"{behind[rival].sum()}."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    report(measure(parser.parse_args().folder))
