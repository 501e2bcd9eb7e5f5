"""Numbers and paths as people type them."""

import pytest

import smbench

QUICK = "run -g karate -s greedy --trials 5 --debug --json"


def test_per_cent_and_ranges(cli):
    rows = cli(QUICK, "--pe", "50%,7%", "--degree", "1..2,5").json["rows"]
    assert [(row["pe"], row["degree_limit"]) for row in rows] == [
        (p, d) for p in (0.5, 0.07) for d in (1, 2, 5)
    ]
    assert cli("inspect karate --json --pe 25%").json["p_edge"] == [0.25, 0.25]
    cli(QUICK, "--degree", "5..2").refused("must rise")
    cli(QUICK, "-g", "kidney:seed=1..99999999999").refused("at most")


@pytest.mark.parametrize(
    "command",
    [
        *(
            f"{QUICK} {flag}"
            for flag in (
                "--pe 0,5",
                "--pe 0,01",
                "--queries 1,000",
                "--queries 1,050",
                "--seed 1,000",
            )
        ),
        f"{QUICK} -g kidney:pairs=1,000",
        "inspect karate --pe 0,5",
        "inspect karate --pe 0,1",
        "sparsify karate -o plan.csv --queries 1,000",
    ],
)
def test_a_comma_in_a_number_is_explained(cli, command):
    outcome = cli(command)
    assert outcome.status == 2
    assert "comma" in outcome.err.replace("command", "")


def test_a_grid_that_looks_like_one_number_gets_a_warning(cli):
    outcome = cli(QUICK, "--queries", "2,500")
    assert [row["query_limit"] for row in outcome.json["rows"]] == [2, 500]
    assert "write 2500" in outcome.err
    assert "warning" not in cli(QUICK, "--queries", "50,100").err


@pytest.mark.parametrize(
    "spelling", [r'"data\pool.csv"', r'"data\\pool.csv"', r"'data\pool.csv'", r'"data\new.csv"']
)
def test_backslashes_in_a_study(write, tmp_path, spelling):
    for name in "pool", "new":
        write(f"s/data/{name}.csv", "a,b\nb,c\n")
    write(
        "s/study.toml",
        f"graphs = [{spelling}]\noutput = 'runs\\first'\nsparsifiers = 'greedy'\ntrials = 5\n",
    )
    assert smbench.run(study="s/study.toml", debug=True).ok
    assert (tmp_path / "s/runs/first/run.json").is_file()
