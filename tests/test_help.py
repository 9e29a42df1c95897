"""The help of everything public: it is complete, its examples run, and an editor can follow it."""

import doctest
import inspect
import re
import typing

import jedi
import pytest

import truncstats as ts
from truncstats.errors import muted

PUBLIC = {
    name: getattr(module, name)
    for module in (ts, ts.results, ts.datasets, ts.simulation)
    for name in module.__all__
}
FUNCTIONS = [name for name, each in PUBLIC.items() if inspect.isfunction(each)]
CLASSES = [
    name
    for name, each in PUBLIC.items()
    if inspect.isclass(each) and issubclass(each, ts.Sample | ts.results.Result)
]
SAMPLES = [name for name in CLASSES if PUBLIC[name] is not ts.Sample and name in ts.__all__]


def section(text, heading):
    found = re.search(rf"^{heading}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", text, re.M | re.S)
    return found[1] if found else ""


@pytest.mark.parametrize("name", FUNCTIONS + SAMPLES)
def test_every_parameter_is_described(name):
    text = inspect.getdoc(PUBLIC[name])
    entries = re.findall(r"^\S.*", section(text, "Parameters"), re.M)
    described = {part for entry in entries for part in entry.split(", ")}
    assert described == set(inspect.signature(PUBLIC[name]).parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_says_what_it_returns(name):
    function = PUBLIC[name]
    assert section(inspect.getdoc(function), "Returns")
    assert inspect.signature(function).return_annotation is not typing.Any


@pytest.mark.parametrize("name", sorted(ts.samples.registry.ESTIMATORS.keys() & PUBLIC.keys()))
def test_an_estimator_names_its_sources(name):
    assert re.search(r"\(\d{4}\)", section(inspect.getdoc(PUBLIC[name]), "References"))


@pytest.mark.parametrize("name", CLASSES)
def test_every_public_member_has_help(name):
    kind = PUBLIC[name]
    members = inspect.getmembers(kind, lambda m: inspect.isroutine(m) or isinstance(m, property))
    assert [n for n, _ in members if n[0] != "_" and not inspect.getdoc(getattr(kind, n))] == []


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_the_examples_run_and_print_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if inspect.ismodule(each := PUBLIC[name]):
        return
    assert ">>>" in each.__doc__ or name not in FUNCTIONS + CLASSES
    runner, failures = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE), []
    for examples in doctest.DocTestFinder().find(each, name, module=False, globs={}):
        with muted():
            runner.run(examples, out=failures.append)
    assert not failures, "".join(failures)


def test_every_kind_of_result_can_be_imported():
    def last_of(kind):
        return {kind} if not (kinds := kind.__subclasses__()) else set().union(*map(last_of, kinds))

    ours = [kind for kind in last_of(ts.results.Result) if kind.__module__.startswith("truncstats")]
    assert [kind for kind in ours if getattr(ts.results, kind.__name__, None) is not kind] == []


@pytest.mark.parametrize(
    ("call", "offered", "withheld"),
    [
        ('ts.cox(sample, "sex")', "proportional_hazards_test", "sensitivity"),
        ("ts.product_limit(sample)", "at_risk", "difference"),
        ('ts.product_limit(sample, by="sex")', "difference", "params"),
        ('ts.product_limit(sample, "sex")["male"]', "survival", "difference"),
        ("ts.cumulative_incidence(sample)", "event_free", "difference"),
        ("ts.quasi_independence_test(sample)", "tau", "adjusted_for"),
        ('ts.rank_aft(sample, "sex")', "score_map", "sensitivity"),
    ],
)
def test_an_editor_completes_a_result(call, offered, withheld):
    code = f'import truncstats as ts\nsample = ts.datasets.load("channing")\n{call}.'
    project = jedi.Project(ts.__path__[0] + "/..")
    names = {completion.name for completion in jedi.Script(code, project=project).complete()}
    assert offered in names
    assert withheld not in names
