"""The files of a report: figures, tables, and the page in a browser."""

import csv
import json
import os
import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from selenium import webdriver
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait
from support import run_process

import smbench
from smbench.reports.styles import line_styles

NAMES = ["<script>", "=1+1 | $a_b^c & 50% \\input{x} *[y]*"]


def wreck(graph, limits, rng):
    raise ValueError("<img src=x onerror=alert(1)>")


@pytest.fixture(scope="module")
def results():
    graphs = [
        smbench.load_graph(spec).replace(name=name)
        for spec, name in zip(["kidney-64", "karate"], NAMES, strict=True)
    ]
    return smbench.run(
        graphs, ["iterated", "random", wreck], pe=[0.3, 0.8], degree=[2, 3], trials=200, repeats=8
    )


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    return smbench.report(results, tmp_path_factory.mktemp("report"))[0].parent


def test_figures_come_in_three_formats(folder):
    for name in "ratio-queries", "ratio-degree", "heat-map", "build-time", "degrees":
        assert (folder / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        texts = [element.text for element in ElementTree.parse(folder / f"{name}.svg").iter()]
        assert set(NAMES) <= set(texts)


def test_names_stay_text_in_tables(folder, results):
    rows = list(csv.DictReader((folder / "results.csv").read_text().splitlines()))
    assert [float(row["ratio"]) if row["ratio"] else None for row in rows] == [
        row.ratio for row in results.rows
    ]
    assert rows[-1]["graph"] == "'" + NAMES[1]
    latex = (folder / "results.tex").read_text()
    assert r"\textless{}script\textgreater{}" in latex
    assert r"\$a\_b\textasciicircum{}c \& 50\% \textbackslash{}input\{x\}" in latex
    markdown = (folder / "results.md").read_text()
    assert "<" not in markdown
    table_rows = [line for line in markdown.splitlines() if line.startswith("|")]
    separator_counts = {len(re.findall(r"(?<!\\)\|", line)) for line in table_rows}
    assert len(separator_counts) == 1
    assert re.search(r"\| degree 2 \| \*\*★?0\.\d+\*\* \| 0\.\d+ \| error", markdown)
    assert "&lt;script&gt;" in results._repr_html_()
    assert "<img" not in results._repr_html_()


def test_colours_do_not_depend_on_the_company(results):
    styles = line_styles({row.label: row for row in results.rows})
    assert len({style["color"] for style in styles.values()}) == 3
    for row in results.rows[:3]:
        assert line_styles({row.label: row}) == {row.label: styles[row.label]}


@pytest.mark.slow
def test_a_swept_size_or_limit_is_one_line():
    def lines(*arguments, **settings):
        (axes,) = smbench.run("karate", *arguments, trials=9, repeats=2, **settings).plot().axes
        return [(line.get_label(), len(line.get_xdata())) for line in axes.get_lines()]

    assert lines("algorithm1:rounds=1,2,3") == [("algorithm1", 3)]
    assert lines("greedy", degree=[1, 2], queries=[5, 9, 12]) == [("greedy", 3)] * 2
    assert lines("greedy", degree=[1, 2], queries=[5, 9, 12], separately=True) == [("greedy", 3)]


def test_verdicts(results):
    assert {(pair.first.label, pair.verdict) for pair in results.differences()} <= {
        ("iterated", "better"),
        ("iterated", "cannot tell"),
    }
    assert results.differences()[0].verdict == "better"


@pytest.mark.slow
def test_equal_sparsifiers_are_seldom_told_apart():
    def fair(graph, limits, rng):
        return limits.take(graph, rng.permutation(graph.m))

    twins = [smbench.Sparsifier(f"twin{number}", fair) for number in range(5)]
    runs = (
        smbench.run("kidney-64", twins, degree=[2, 3], trials=100, repeats=5, seed=seed, debug=True)
        for seed in range(40)
    )
    told_apart = [any(pair.verdict != "cannot tell" for pair in run.differences()) for run in runs]
    assert sum(told_apart) <= 3


def test_a_run_of_nothing_but_failures_has_a_report(cli):
    smbench.run("karate", wreck, degree=1, output="out")
    assert "ValueError" in cli("report out").out
    assert "1 of 1 rows failed" in Path("out/report/report.html").read_text()


@pytest.fixture
def browser():
    # Google's comes first: on Ubuntu, `chromium` may be a wrapper for a snap, which the driver
    # cannot start.
    required = os.environ.get("CHROME_BIN")
    names = [required] if required else ["google-chrome", "chrome", "chromium", "chromium-browser"]
    program = next(filter(None, map(shutil.which, names)), None)
    driver = shutil.which("chromedriver")
    if not (program and driver):
        reason = f"needs chromedriver, and one of {names}"
        if required:
            pytest.fail(reason)
        pytest.skip(reason)

    options = webdriver.ChromeOptions()
    options.binary_location = program
    for flag in [
        "headless",
        "disable-gpu",
        "disable-quic",
        "no-first-run",
        "disable-background-networking",
        "disable-component-update",
        "disable-sync",
        "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost",
    ]:
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


def shown_text(browser):
    return browser.execute_script("return document.body.innerText")


def test_the_page_in_a_browser(browser, folder):
    page = (folder / "report.html").as_uri()
    browser.get_log("performance")
    for width in 1400, 380:
        metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
        browser.get(page)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
        figure = browser.find_element("css selector", "figure.lead").rect
        assert figure["y"] + figure["height"] <= 900
        assert browser.find_element("css selector", ".lead .track").rect["width"] >= 120
        assert not browser.find_element("css selector", "table.filtered").is_displayed()
        browser.find_element("css selector", "a[href='#failures']").click()
        WebDriverWait(browser, 10).until(lambda _: "onerror=alert" in shown_text(browser))
        browser.find_element("css selector", "main > button").click()  # which opens every fold
        assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    table = browser.find_element("css selector", "table.filtered")
    ratios = (
        "return [...arguments[0].tBodies[0].rows]"
        ".filter(r => !r.hidden).map(r => +r.cells[4].dataset.value)"
    )
    Select(browser.find_element("css selector", "select[aria-label=sparsifier]")).select_by_value(
        "iterated"
    )
    browser.execute_script("arguments[0].tHead.rows[0].cells[4].click()", table)
    shown = browser.execute_script(ratios, table)
    assert (len(shown), shown) == (8, sorted(shown, reverse=True))
    assert browser.execute_script(
        "return document.images.length > 9 && [...document.images].every(i => i.naturalWidth)"
    )
    assert all(text in shown_text(browser) for text in [*NAMES, "onerror=alert"])
    assert browser.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    requests = [
        event["params"] for event in events if event["method"] == "Network.requestWillBeSent"
    ]
    urls = {request["request"]["url"] for request in requests if request["documentURL"] == page}
    assert {url for url in urls if not url.startswith("data:")} == {page}


@pytest.mark.slow
def test_figures_along_any_axis(cli):
    graphs = "erdos-renyi:n=20,40:m=60:seed=1..2"
    rounds = "algorithm1:rounds=1,3"
    results = smbench.run(
        graphs, [rounds, "greedy"], pe=[0.3, 0.6], degree=3, trials=20, repeats=2, output="out"
    )
    names = {path.stem for path in smbench.report(results, "default")}
    assert {"ratio-pe", "ratio-n", "build-time-n", "ratio-rounds", "ranking"} <= names
    panels = results.plot("n", pe=0.6).axes
    line = next(line for line in panels[0].get_lines() if line.get_label() == "greedy")
    means = [x.ratio for x in results.summary if (x.sparsifier, x.pe) == ("greedy", 0.6)]
    assert (len(panels), list(line.get_xdata()), list(line.get_ydata())) == (1, [20, 40], means)
    assert len({axes.get_ylim() for axes in results.plot("rounds").axes}) == 1
    assert cli("report out --x rounds --y seconds --where n=20").status == 0
    assert [path.name for path in Path("out/report").glob("*.pdf")] == ["build-time-rounds.pdf"]
    assert "Not shown, for want of a value: greedy" in Path("out/report/report.html").read_text()
    cli("report out --x round").refused("'rounds'")
    cli("report out --where pe=0.5").refused("'0.5'")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_fits_an_article_and_breaks_across_pages(folder):
    names = [
        "greedy",
        "random",
        "iterated",
        "edcs",
        "algorithm1:rounds=1..4:ties=fixed",
        "bmatching",
        "adaptive",
    ]
    wide = smbench.run(
        {"x" * 150: "karate"}, names, degree="1..25", trials=2, repeats=1, metrics="coverage"
    )
    smbench.report(wide, "wide", x="degree")
    inputs = "".join(
        rf"\input{{{place}/{name}}}"
        for place in (folder, "wide")
        for name in ("ranking", "results")
    )
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\begin{{document}}{inputs}\end{{document}}"
    )
    done = run_process("pdflatex", "-interaction=nonstopmode", "paper.tex", errors="replace")
    assert (done.returncode, "Overfull" in done.stdout) == (0, False), done.stdout
    assert int(re.search(r"\((\d+) pages", done.stdout)[1]) > 3
