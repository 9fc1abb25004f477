import contextlib
import io
import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from experiments import knee, report
from experiments.cli import main
from experiments.reporting.web import charts
from loops import Study, optimize
from problems import Choice, Constraint, Integer, Problem, Real
from tests.experiments.reporting import paper
from tests.helpers import mixed_problem

SCRIPT = "<script>alert(1)</script>"
IMAGE = "<img src=x onerror=alert(2)>"
PHONE = {"viewport": {"width": 390, "height": 800}, "is_mobile": True, "has_touch": True}


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        pytest.skip("Chromium is not installed")
    # Chromium's sandbox cannot start as root.
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=chromium,
            chromium_sandbox=not is_root,
            args=["--disable-gpu"],
        )
        yield launched
        launched.close()


@contextlib.contextmanager
def window(browser, **device):
    """Gives a function that opens a file, and a list of the errors, alerts and network uses."""
    page = browser.new_context(offline=True, **device).new_page()
    trouble = []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append("an alert"), dialog.dismiss()))
    page.on(
        "request",
        lambda request: (
            request.url.startswith(("file:", "data:", "blob:")) or trouble.append(request.url)
        ),
    )

    def go(path, size=None):
        if size and size != page.viewport_size:
            page.set_viewport_size(size)
        page.goto(Path(path).absolute().as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield go, trouble
    page.context.close()
    assert trouble == []


@pytest.fixture(scope="module")
def desktop(browser):
    """One window for all tests, as a new one costs Chromium five times as much as a page."""
    with window(browser) as opened:
        yield opened


@pytest.fixture
def visit(desktop):
    go, trouble = desktop
    yield lambda path: go(path, {"width": 1200, "height": 2400})
    own, trouble[:] = trouble[:], []
    assert own == []


@pytest.fixture(scope="module")
def phone(browser, house, tmp_path_factory):
    with window(browser, **PHONE) as (go, _):
        yield go(report(house, tmp_path_factory.mktemp("phone") / "report.html", models=False))


def table_rows(page):
    return page.locator("#front-table td:first-child").all_inner_texts()


def plotted(page, name, side="x"):
    script = (
        "([name, side]) => document.querySelector('#front').data.find(t => t.name == name)[side]"
    )
    return page.evaluate(script, [name, side])


def middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def on_axis(page, name, share):
    """The point at this share of an upright axis, from its foot."""
    box = page.locator(f'.axis[data-name="{name}"]').bounding_box()
    return box["x"], box["y"] + (1 - share) * box["height"]


def after_a_change(page, action):
    before = page.inner_text("#shown")
    action()
    page.wait_for_function("text => document.querySelector('#shown').innerText != text", arg=before)


def brush(page, name, start, end):
    def drag():
        page.mouse.move(*on_axis(page, name, start))
        page.mouse.down()
        page.mouse.move(*on_axis(page, name, end))
        page.mouse.up()

    after_a_change(page, drag)


def download(page):
    with page.expect_download() as event:
        page.click("#download")
    event.value.save_as("chosen.csv")
    return pd.read_csv("chosen.csv")


def test_brushing_and_clicking_link_the_three_views(visit, house):
    page = visit(report(house, cost="price", yearly_cost="bill", models=False))
    front = house.front

    def check_selected(row):
        chosen = page.locator('#front-table [aria-selected="true"]')
        assert chosen.locator("td").first.inner_text() == str(row)
        assert page.get_attribute("#parallel", "data-selected") == chosen.get_attribute(
            "data-place"
        )
        ring = page.evaluate("document.querySelector('#front').layout.shapes[0]")
        assert [ring["xanchor"], ring["yanchor"]] == list(house.history.loc[row, ["price", "bill"]])
        assert page.inner_text("#selected h3").startswith(f"Row {row}:")

    check_selected(knee(house).name)
    assert plotted(page, "baseline", "y") == [2700] and plotted(page, "knee") == [knee(house).price]
    assert not page.locator(".modebar").count()
    ticks = page.locator('.axis[data-name="panels"] .tick').all_inner_texts()
    assert ticks[0] == "absent" and all(map(str.isdigit, ticks[1:]))
    assert "2,000" in page.locator("#front .ytick").all_text_contents()
    summary = page.inner_text("#shortlist")
    assert "bill [EUR/a]" in summary and "quickest payback" in summary

    page.locator("#front-table tbody tr").nth(1).click()
    check_selected(front.index[1])
    page.mouse.click(*middle(page.locator("#front .trace").nth(1).locator(".point").last))
    page.wait_for_selector("#selected h3:has-text('baseline')")
    check_selected(house.baseline.name)
    # The dearest design has the lowest bill, so its line runs from the top to the foot.
    (left, top), (right, foot) = on_axis(page, "price", 1), on_axis(page, "bill", 0)
    page.mouse.click(left + 0.15 * (right - left), top + 0.15 * (foot - top))
    check_selected(front.index[-1])

    brush(page, "price", 1.02, 0.5)
    dear = front[front["price"] >= (1000 + front["price"].max()) / 2]
    assert table_rows(page) == list(map(str, dear.index)) and 0 < len(dear) < len(front)
    assert plotted(page, "front") == dear["price"].tolist()
    brush(page, "panels", 0.9, 1.02)
    dear = dear[dear["panels"] == 3]
    for _ in range(2):
        page.click("#front-table th:has-text('price [EUR]')")
    assert table_rows(page) == list(map(str, dear.index[::-1]))
    saved = download(page)
    assert saved["bill [EUR/a]"].tolist() == pytest.approx(dear["bill"].tolist()[::-1], rel=1e-15)
    assert len(Study(house.problem, initial="chosen.csv").result().front) == len(dear)

    page.click("#zoom")
    assert "Outside this view" in page.inner_text("#front-note")
    after_a_change(page, lambda: page.click("#reset"))
    page.check("#scope-all")
    page.check("#extras")
    assert sorted(map(int, table_rows(page))) == list(range(40))
    # The baseline has a peak of 13.5 kW, and the axis runs from the least peak up to that.
    assert "infeasible, breaks peak" in page.inner_text("#front-table tr:has-text('baseline')")
    page.click("#front-table tr:has-text('baseline')")
    assert "peak is 13.5 kW, 35% above its limit of 10" in page.inner_text("#selected")
    limit = middle(page.locator('.axis[data-name="peak"] .limit'))
    assert limit == pytest.approx(on_axis(page, "peak", (10 - 2.4) / (13.5 - 2.4)), abs=1.5)
    assert page.locator('.axis[data-name="heat"]').count() and "sold" in page.inner_text(
        "#selected"
    )
    assert page.evaluate("document.querySelector('#front').layout.yaxis.range[1]") < 4000
    brush(page, "panels", -0.02, 0.03)
    assert set(download(page)["roof"]) == {"plain"} and len(table_rows(page)) == 10
    assert "marker" in page.inner_text("#suspects") and "convergence" in page.inner_text(
        "#failures"
    )

    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_function("document.documentElement.scrollWidth <= 380")


def test_the_users_text_stays_text(visit):
    def simulate(d):
        if d["x"] > 0.8:
            raise RuntimeError(IMAGE)
        bad = 1 - np.sqrt(d["x"]) + (d["kind"] != SCRIPT)
        return {"cost": d["x"] * 100, IMAGE: bad, "=mass": -d["x"], "say": '@a,"b"\rc'}

    variables = [Real("x", 0, 1), Choice("kind", [SCRIPT, "=1+1"])]
    problem = Problem(variables, ["cost", IMAGE, "=mass"], simulate=simulate, name=SCRIPT)
    result = optimize(problem, loop="random", budget=12, seed=0)
    page = visit(report(result, models=False))
    assert page.inner_text("h1") == SCRIPT and "budget" in page.inner_text("#why")
    assert IMAGE in page.inner_text("#failures") and IMAGE in page.inner_text("#parallel")
    page.mouse.move(*middle(page.locator("#front .trace").last.locator(".point")))
    assert f"kind: {SCRIPT}" in page.locator("#front .hovertext").text_content()
    page.select_option("#y-objective", label="=mass")
    assert "=mass" in page.locator("#front .ytitle").text_content()

    page.check("#scope-all")
    saved = download(page).set_index("row").sort_index()
    assert set(saved["kind"]) == {SCRIPT, "'=1+1"} and saved["'=mass"].max() < 0
    assert set(saved["say"].dropna()) == {'\'@a,"b"\rc'}
    with pytest.warns(UserWarning, match="failed"):
        again = Study(problem, initial="chosen.csv").result()
    assert again.front.to_numpy().tolist() == result.front.drop(columns="say").to_numpy().tolist()


def test_slices_and_predictions_are_marked_as_such(visit, half_known):
    page, front = visit(report(half_known)), half_known.front
    assert "spread over the whole space" in page.inner_text("body")
    band, curve, baseline, _ = page.evaluate("document.querySelector('#slice-1-0').data")
    truth = (9 - np.arange(10)) ** 2 + knee(half_known)["x1"]
    assert curve["y"] == pytest.approx(truth, abs=3) and baseline["x"] == [4, 4]
    assert (np.array(band["y"][:10]) < curve["y"]).all()
    assert all(map(str.isdigit, page.locator("#slice-1-1 .xtick").all_text_contents()))
    assert "predicted" not in page.inner_text("#front-table")
    assert plotted(page, "front") == front["f"].tolist()

    page.check("#scope-predicted")
    predicted = half_known.predicted_front()
    assert page.is_visible("#prediction") and plotted(page, "predicted") == predicted["f"].tolist()
    assert plotted(page, "predicted", "error_y")["array"] == predicted["g_std"].tolist()
    saved = download(page)
    assert set(saved["kind"]) == {"predicted"} and "g" not in saved
    assert saved["probability"].tolist() == pytest.approx(predicted["probability"].tolist())


def test_a_noisy_front_is_shown_as_estimates(noisy_house):
    text = report(noisy_house).read_text(encoding="utf-8")
    assert "1,500 ± 10" in text and "Results (estimates)" in text
    designs = json.loads(re.search(r'id="designs"[^>]*>(.*?)</script>', text)[1])
    bill = designs["columns"][1]
    assert designs["kinds"] == ["front"] * 2 + ["single run"] * 4 + ["infeasible"] * 2 + ["mean"]
    assert designs["columns"][bill["errors"][0]]["values"][:3] == [10, 10, None]
    assert bill["values"][designs["baseline"]] == 2700


def test_the_small_charts_keep_text_as_text():
    curve = pd.DataFrame({"x": [0, 1], "predicted": 1.0, "low": 0.0, "high": 2.0})
    drawn = [charts.slice_chart(IMAGE, IMAGE, curve, options=[IMAGE, SCRIPT])]
    drawn.append(charts.importance_chart("f", pd.Series({IMAGE: 0.5})))
    assert "<" not in json.dumps(drawn).replace("<br>", "") and "&lt;img" in json.dumps(drawn)


@pytest.mark.filterwarnings("ignore:No simulated design")
def test_a_running_store_with_nothing_to_show_yet(visit):
    problem = mixed_problem(objectives=["cost"], constraints=[Constraint("cost", upper=0)])
    with Study(problem, store="s.db") as study:
        first, _ = study.ask(2)
        assert "still running" in report("s.db").read_text(encoding="utf-8")
        study.tell(first, {"cost": 1})
        page = visit(report("s.db"))
        assert "front is empty" in page.inner_text("body") and table_rows(page) == ["0"]


def test_a_study_prints_whole_from_a_phone_and_a_desktop(visit):
    names = [f"thickness_of_layer_{letter}" for letter in "abcdefghi"]

    def simulate(d):
        return {"price": d[names[0]] + d[names[1]], "heat": d[names[2]] - d[names[0]] + 9000}

    problem = Problem([Integer(n, 1000, 9999) for n in names], ["price", "heat"], (), simulate)
    result = optimize(problem, loop="random", budget=70, seed=0)
    runs = result.history[["price", "heat", *names]].astype(int)
    shares = ((runs - runs.min()) / (runs.max() - runs.min())).loc[knee(result).name].tolist()
    page = visit(report(result, models=False))
    page.check("#scope-all")
    for width in (390, 1400):
        sheets = paper.printed(page, width)
        for name, values in runs.items():
            # Each value stands in its row, on a sheet that has its column's heading.
            lines = "".join(sheet for sheet in sheets if re.search(rf"kind\b.*{name}\b", sheet))
            for row, value in values.items():
                assert re.search(rf"^ *{row} .* {value:,}\b", lines, re.MULTILINE), (name, row)
        (scatter,) = (sheet for sheet in sheets if "price (lower is better)" in sheet)
        assert "heat (lower is better)" in scatter
        last = next(at for at, sheet in enumerate(sheets) if "70 of 70 runs" in sheet)
        first, *others = (row for at in (last - 1, last) for row in paper.knee_on_axes(at))
        assert [row[0] for row in others] == pytest.approx([first[-1]], abs=0.02)
        assert first + others[0][1:] == pytest.approx(shares, abs=0.02)
    assert page.is_visible("#front-table") and not page.locator(".part").count()
    assert page.locator("#front svg").first.bounding_box()["width"] > 720


def test_an_emulator_prints_whole_from_a_phone_and_a_desktop(visit):
    options = [f"triple glazing, {gas} filled" for gas in ("air", "argon", "krypton", "xenon")]
    runs = pd.DataFrame({"glass": options * 6, "depth": np.arange(24) % 5})
    runs.assign(heat=runs["depth"] + runs.index % 4).to_csv("runs.csv", index=False)
    main(["fit", "runs.csv", "--output", "heat", "--surrogate", "linear", "--report", "fit.html"])
    page = visit("fit.html")
    for width in (390, 1400):
        page.set_viewport_size({"width": width, "height": 800})
        labels = page.locator(".tiny:has-text('glass') .xtick text").all()
        assert len(labels) == 4 and all(label.is_visible() for label in labels)
        assert "xenon" in labels[-1].text_content()
    on_screen = page.locator("th, td, .xtitle, .ytitle").all_text_contents()
    phone, desktop = (paper.printed(page, width) for width in (390, 1400))
    assert phone == desktop
    text = " ".join(" ".join(phone).split())
    assert [cell for cell in on_screen if cell not in text] == []
    assert f"pass through glass={options[0]}, depth=2" in text


def test_a_swipe_scrolls_and_a_tap_selects(phone):
    phone.locator("#front").scroll_into_view_if_needed()
    phone.touchscreen.tap(*middle(phone.locator("#front .trace").nth(1).locator(".point").last))
    phone.wait_for_selector("#selected h3:has-text('baseline')")
    view = "[scrollY, document.querySelector('#front').layout.yaxis.range]"
    (x, y), before = middle(phone.locator("#front")), phone.evaluate(view)
    finger = phone.context.new_cdp_session(phone)
    for kind, rise in [("Start", 0), ("Move", 40), ("Move", 80), ("Move", 120), ("End", None)]:
        points = [] if rise is None else [{"x": x, "y": y - rise}]
        finger.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    phone.wait_for_function("top => scrollY > top + 50", arg=before[0])
    assert phone.evaluate(view)[1] == before[1]


# Only a browser whose user prefers dark pages lets one opt out of being darkened.
@pytest.mark.parametrize(("preferred", "contrast"), [("dark", 120), ("light", 80)])
def test_the_automatic_dark_mode_leaves_the_numbers_legible(phone, preferred, contrast):
    phone.emulate_media(color_scheme=preferred)
    browser = phone.context.new_cdp_session(phone)
    browser.send("Emulation.setAutoDarkModeOverride", {"enabled": True})
    shot = phone.locator("#front .ytick").first.screenshot()
    browser.detach()
    darkest, lightest = Image.open(io.BytesIO(shot)).convert("L").getextrema()
    assert lightest - darkest > contrast


def test_after_back_the_controls_name_what_is_drawn(phone):
    phone.check("#scope-all")
    phone.check("#extras")
    phone.select_option("#y-objective", label="wall")
    Path("other.html").write_text("<link rel='icon' href='data:,'>Another page")
    phone.goto(Path("other.html").absolute().as_uri())
    phone.go_back()
    phone.wait_for_selector("body[data-drawn]")
    assert phone.is_checked("#scope-all") == (len(table_rows(phone)) == 40)
    assert phone.is_checked("#extras") == ("sold" in phone.inner_text("#front-table"))
    chosen = phone.locator("#y-objective option:checked").text_content()
    assert phone.locator("#front .ytitle").text_content().startswith(chosen)


def test_without_objectives_no_run_is_dominated_and_no_front_is_counted(visit):
    problem = Problem([Integer("n", 1, 5)], outputs=["y"], simulate=lambda d: {"y": d["n"] ** 2})
    page = visit(report(optimize(problem, loop="random", seed=0), "r.html", models=False))
    assert len(table_rows(page)) == 5
    text = page.inner_text("body")
    assert "dominated" not in text and "on the front" not in text and "true front" not in text
