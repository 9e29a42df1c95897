import re
from time import monotonic, sleep

import pytest
from playwright.sync_api import expect
from pytest import approx

from tests.browser import driver

pytestmark = pytest.mark.browser

SEX, RESIDUALS = "sex: male vs female", "adjusted to the average"


def test_panel_serve_opens_on_the_picture_and_follows_the_controls(visitor, serve):
    address = serve("panel", "serve", "app", "--address", "127.0.0.1", "--port", "{port}")
    visitor.page.goto(address)
    visitor.sees("that is truncation")
    assert visitor.drawn("Age (years)") > 0
    visitor.press("Rank AFT model")
    visitor.sees("95% bootstrap band")
    visitor.sees("Channing House, left-truncated: 462 subjects")
    visitor.press("Coefficients")
    assert visitor.cell(SEX) == approx(-0.030, abs=0.001)
    assert visitor.cell("γ (entry)") == approx(0.26, abs=0.01)

    at_estimate = visitor.drawn(RESIDUALS)
    assert at_estimate > 0
    visitor.press("Estimating functions")
    visitor.sees("Click to try another value")
    visitor.settle()
    visitor.click_figure("β (sex")
    visitor.sees("At the trial value")
    visitor.waits_for_redraw(RESIDUALS, at_estimate)

    visitor.toggle("Dependent truncation")
    visitor.sees("Rank AFT (Lai-Ying)")
    assert visitor.cell(SEX) == approx(-0.0356, abs=0.001)

    # One figure draws ratios, whose null is 1, and then differences.
    for model, axis, null in [("Cox", "Hazard ratio", "1"), ("Rank AFT", "Change in log", "0")]:
        visitor.choose("Model", model)
        visitor.settle()
        assert {"0", "1"} & set(visitor.ticks(axis)) == {null}

    visitor.open_tab("Survival")
    visitor.sees("log-rank chi-square 3.38")
    visitor.toggle("Condition on a time")
    visitor.sees("The curve collapses to zero at 781")
    visitor.choose("Data", "Transfusion AIDS")
    visitor.sees("Lynden-Bell curve")
    visitor.open_tab("Regression")
    visitor.choose("Model", "Additive hazards")
    visitor.sees("conditional estimator")
    visitor.settle()
    assert visitor.ticks("Added reverse-time hazard")[:2] == ["0", "0.0005"]
    visitor.open_tab("Data")
    visitor.sees("Wang (1989)")


def test_the_first_run_draws_at_once_and_says_when_it_is_compiling(visitor, serve, tmp_path):
    cache = tmp_path / "cache"
    visitor.page.goto(serve("truncstats", "serve", "--port", "{port}", NUMBA_CACHE_DIR=str(cache)))
    visitor.waits_for_redraw("Age (years)", 0)
    assert not list(cache.rglob("copulas*/*.nbc"))
    visitor.press("Rank AFT model")
    visitor.sees("Compiling the numerical kernels")
    visitor.sees("Residual product-limit curves")


def test_typing_twice_back_and_forward_and_a_lost_server(visitor, serve):
    page, address = visitor.page, serve("truncstats", "serve", "--port", "{port}")

    def typed(text, expected):
        page.keyboard.type(text)
        page.keyboard.press("Enter")
        expect(page).to_have_url(re.compile(expected))

    page.goto(address)
    visitor.press("The Lab")
    seed = visitor._field("Seed").locator("input")
    seed.select_text()
    typed("5", "seed=5$")
    page.keyboard.press("Control+a")
    typed("7", "seed=7$")
    page.keyboard.press("Control+a")
    typed("-3", "seed=7$")  # A refused value gives way to the one in force.
    expect(seed).to_have_value("7")
    visitor.open_tab("Survival")
    given = visitor._field("Given survival to").locator("input")
    for time in ("900", "850"):
        visitor._field("Given survival to").get_by_role("button").first.focus()
        page.keyboard.press("Tab")
        typed(time, f"given={time}&")
    page.go_back()
    expect(given).to_have_value("900")
    visitor.sees("event-free at 900")
    for _ in range(3):
        page.go_back()
    expect(seed).to_have_value("5")
    page.go_back()
    page.go_back()
    visitor.sees("that is truncation")
    page.go_forward()
    expect(seed).to_be_visible()
    expect(seed).to_have_value("0")
    visitor.settle()
    driver.listener(address).terminate()
    visitor.sees("The connection to the server is lost")
    page.goto("about:blank")
    visitor.errors.clear()  # They are Bokeh's attempts to connect again.


def test_a_family_or_a_tau_redraws_the_density_and_the_curves(visitor, serve):
    visitor.page.goto(serve("truncstats", "serve", "--port", "{port}"))
    visitor.press("Copulas on AIDS")
    visitor.press("Copulas ranked")
    actions = [
        (lambda: visitor.choose("Copula", "Frank"), "Frank, with tau estimated as 0.40"),
        (lambda: visitor.slide("Kendall's tau", "PageDown"), "Frank, with tau fixed at"),
        (lambda: visitor.page.locator("tr", has_text="Plackett").click(), "Plackett, with tau"),
    ]
    for act, caption in actions:
        before = {part: visitor.drawn("Incubation", part) for part in ("image", "y")}
        act()
        visitor.sees(caption)
        for part, drawn in before.items():
            visitor.waits_for_redraw("Incubation", drawn, part)


def test_a_model_is_fitted_by_keyboard_alone(visitor, serve):
    page = visitor.page
    page.goto(serve("truncstats", "serve", "--port", "{port}") + "/?data=channing")
    visitor.sees("95% bootstrap band")
    menu = page.get_by_role("combobox").filter(has_text="Rank AFT")
    for _ in range(60):
        page.keyboard.press("Tab")
        if menu.evaluate("menu => menu.matches(':focus')"):
            break
    page.keyboard.press("Enter")
    expect(page.locator(".MuiMenuItem-root:focus")).to_have_text("Rank AFT")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    visitor.sees("Scaled Schoenfeld residuals")
    page.get_by_role("button", name="Coefficients").press("Enter")
    assert visitor.cell(SEX) == approx(0.3163, abs=1e-4)


def test_several_workers_serve_every_visit_from_this_computer_and_end_together(visitor, serve):
    address = serve("truncstats", "serve", "--workers", "2", "--port", "{port}")
    for _ in range(3):  # a page and its connection often reach different workers
        visitor.page.goto(f"{address}/?view=survival")
        visitor.sees("Medians")
        visitor.settle()
    assert visitor.outside == []
    for script in ("static/js/bokeh.min.js", "static/extensions/panel/panel.min.js"):
        answer = visitor.context.request.get(f"{address}/{script}?v=1")
        assert int(answer.headers["content-length"]) < len(answer.body()) / 3
        assert "max-age" in answer.headers["cache-control"]
    visitor.page.goto("about:blank")
    family = (parent := driver.listener(address)).children()
    parent.terminate()
    deadline = monotonic() + 20
    while any(map(driver.is_running, family)):
        assert monotonic() < deadline
        sleep(0.1)
    assert len(family) >= 2


def test_on_a_phone_every_tab_fits_and_a_lessons_answer_waits_to_be_asked_for(visitor, serve):
    page = visitor.page
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto(serve("truncstats", "serve", "--port", "{port}") + "/?view=lab&lesson=immortal-time")
    visitor.sees("150 seen")
    for tab in page.get_by_role("tab").all():
        expect(tab).to_be_in_viewport(ratio=1)
    expect(page.get_by_text("the truth is")).to_have_count(0)
    visitor.press("The answer")
    expect(page.get_by_text("the truth is 50%")).to_be_in_viewport()
    page.set_viewport_size({"width": 1366, "height": 768})
    page.wait_for_timeout(1000)
    assert page.locator("canvas").first.bounding_box()["width"] > 1000
