import pytest
from playwright.sync_api import expect
from pytest import approx

pytestmark = pytest.mark.browser

SEX, RESIDUALS = "sex: male vs female", "adjusted to the average"


def test_panel_serve_opens_on_channing_and_follows_the_controls(visitor, serve):
    address = serve("panel", "serve", "app", "--address", "127.0.0.1", "--port", "{port}")
    visitor.page.goto(address)
    visitor.sees("95% bootstrap band")
    visitor.sees("Channing House, left-truncated: 462 subjects")
    assert visitor.cell(SEX) == approx(-0.030, abs=0.001)
    assert visitor.cell("γ (entry)") == approx(0.26, abs=0.01)

    at_estimate = visitor.drawn(RESIDUALS)
    assert at_estimate > 0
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


def test_the_first_run_says_that_it_is_compiling(visitor, serve, tmp_path):
    empty_cache = str(tmp_path / "cache")
    address = serve("panel", "serve", "app", "--port", "{port}", NUMBA_CACHE_DIR=empty_cache)
    visitor.page.goto(address)
    visitor.sees("Compiling the numerical kernels")
    visitor.sees("Residual product-limit curves")


def test_a_family_or_a_tau_redraws_the_density_and_the_curves(visitor, serve):
    visitor.page.goto(serve("truncstats", "serve", "--port", "{port}"))
    visitor.sees("95% bootstrap band")
    visitor.choose("Data", "Transfusion AIDS")
    visitor.open_tab("Dependence")
    visitor.sees("Copulas ranked")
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
    page.goto(serve("truncstats", "serve", "--port", "{port}"))
    visitor.sees("95% bootstrap band")
    menu = page.get_by_role("combobox").filter(has_text="Rank AFT")
    for _ in range(40):
        page.keyboard.press("Tab")
        if menu.evaluate("menu => menu.matches(':focus')"):
            break
    page.keyboard.press("Enter")
    expect(page.locator(".MuiMenuItem-root:focus")).to_have_text("Rank AFT")
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    visitor.sees("Scaled Schoenfeld residuals")
    assert visitor.cell(SEX) == approx(0.3163, abs=1e-4)


def test_several_workers_serve_every_visit_from_this_computer(visitor, serve):
    address = serve("truncstats", "serve", "--workers", "2", "--port", "{port}")
    for _ in range(4):  # a page and its connection often reach different workers
        visitor.page.goto(f"{address}/?view=survival")
        visitor.sees("Medians")
        visitor.settle()
    assert visitor.outside == []
