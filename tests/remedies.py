"""Calls that raise each note whose remedy changes the call, and the following of such a remedy."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

import truncstats as ts
from truncstats.advice import curve_estimator
from truncstats.errors import muted
from truncstats.notes import as_note
from truncstats.simulation import AgeingDesign, ReferralDesign

_OF_THE_SAMPLE = {
    "delay_entry": lambda sample, lag, _: sample.delay_entry(lag),
    "from_entry": lambda sample, *_: sample.from_entry(),
    "split": lambda sample, cuts, _: sample.split(cuts),
    "up_to": lambda sample, cut, _: sample.subset(sample.times[cut[0]] <= cut[1]),
    "largest_component": lambda sample, _, by: sample.largest_component(by),
    "positive": lambda sample, role, _: sample.subset(sample.times[role] > 0),
}


@dataclass(frozen=True)
class Call:
    """What a user writes: a sample, an estimator with its arguments, and a use of the result."""

    design: type
    frame: pd.DataFrame
    roles: dict
    estimator: Callable = ts.describe
    arguments: dict = field(default_factory=dict)
    changes: tuple = ()
    reading: Callable | None = None
    options: dict = field(default_factory=dict)

    def to(self, estimator, formula=None, **arguments):
        arguments |= {} if formula is None else {"formula": formula}
        return replace(self, estimator=estimator, arguments=arguments)

    def then(self, reading, **options):
        return replace(self, reading=reading, options=options)

    def sample(self):
        with muted():
            sample = self.design(self.frame, **self.roles)
            for name, value in self.changes:
                sample = _OF_THE_SAMPLE[name](sample, value, self.arguments.get("by"))
        return sample

    def run(self):
        """The result, or None if the call is refused; and all that it says."""
        with muted() as said:
            try:
                result = self.estimator(self.sample(), **self.arguments)
                said += [*result._shown_notes, *getattr(result, "_answers", {}).values()]
                if self.reading:
                    self.reading(result, **self.options)
            except ts.DataError as error:
                return None, [as_note(error)]
        return result, list(map(as_note, said))

    def following(self, remedy):
        call = self
        for name, value in remedy.change.items():
            if name == "estimator":
                formula = call.arguments.get("formula", "x")
                call = replace(call, estimator=getattr(ts, value), arguments={"formula": formula})
            elif name == "given" and call.estimator is ts.verdict:  # It is advice about the curve.
                call = call.to(curve_estimator(call.sample()), given=value)
            elif name in _OF_THE_SAMPLE:
                call = replace(call, changes=(*call.changes, (name, value)))
            else:
                takes = {"options": call.reading, "arguments": call.estimator, "roles": call.design}
                part = next(p for p, f in takes.items() if f and name in _parameters(f))
                given = getattr(call, part) | {name: value}
                call = replace(call, **{part: {k: v for k, v in given.items() if v is not None}})
        return call

    def events(self):
        """Those that the call rests on, counted from the sample's times."""
        sample, given = self.sample(), self.options.get("given", self.arguments.get("given"))
        times = sample.times
        ends = times["event"] | (sample._cause_codes() > 0)
        if given is not None:
            later = times.get("exit", times.get("time")) > given
            ends &= ~later if self.design is ts.RightTruncated else later
        return int(ends.sum())


def _parameters(function):
    return inspect.signature(function).parameters


def cohort(seed, n=120, earliest=1.0):
    """Sound, with independent entry: a binary x, a numeric z, and two kinds of event."""
    random = np.random.default_rng(seed)
    x, z = random.integers(0, 2, n), random.normal(size=n)
    entry = earliest + np.maximum(random.uniform(-1, 3, n), 0)
    life, censoring = random.exponential(3 * np.exp(-0.5 * x - 0.3 * z)), random.uniform(2, 9, n)
    columns = {"entry": entry, "exit": entry + np.minimum(life, censoring), "x": x, "z": z}
    frame = pd.DataFrame(columns).assign(event=1 * (life < censoring), ones=1)
    return frame.assign(kind=frame.event * random.integers(1, 3, n))


def left(frame, **roles):
    return Call(
        ts.LeftTruncated, frame, {"entry": "entry", "exit": "exit", "event": "event"} | roles
    )


def competing(frame):
    return left(frame, event="kind", competing_value=2)


def right(frame, **roles):
    return Call(ts.RightTruncated, frame, {"time": "entry", "limit": "exit"} | roles)


def censored(frame):
    return Call(ts.RightCensored, frame, {"exit": "exit", "event": "event"})


def double(frame):
    frame = frame.assign(opens=frame.entry - 2)
    return Call(ts.DoublyTruncated, frame, {"time": "entry", "lower": "opens", "upper": "exit"})


def referred(seed):
    frame = ReferralDesign().draw(150, seed).sample.frame
    roles = {role: role for role in ("referral", "limit", "exit", "event")}
    return Call(ts.Referred, frame, roles)


def with_first(seed, *rows):
    """A cohort that enters from 5 on, after a few subjects: (entry, exit, kind of event)."""
    frame = cohort(seed, earliest=5.0)
    frame.loc[: len(rows) - 1, ["entry", "exit", "kind"]] = rows
    return frame.assign(event=np.minimum(frame.kind, 1))


def in_two_rows(frame, recurring=False):
    middle = (frame.entry + frame.exit) / 2
    first = frame.assign(exit=middle, event=frame.x * recurring)
    return pd.concat([first, frame.assign(entry=middle)]).rename_axis("id").reset_index()


def where(frame, rows, **values):
    frame = frame.copy()
    for name, value in values.items():
        frame[name] = frame[name].mask(rows, frame[value] if isinstance(value, str) else value)
    return frame


def apart(seed):
    """A third of the subjects come after every other's follow-up has ended."""
    frame = cohort(seed)
    return frame.assign(**{t: frame[t] + 50 * (frame.index % 3 == 0) for t in ("entry", "exit")})


def shifted_groups(seed):
    """One group enters later, which the estimators that use the entry times also rule out."""
    frame = cohort(seed, 400)
    return frame.assign(entry=frame.entry + 2 * frame.x, exit=frame.exit + 2 * frame.x)


def entry_misleads(seed):
    """z raises the hazard a little, and delays entry by too little for the test of entry to see."""
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.normal(size=(300, 7)), columns=list("zabcdef"))
    entry = random.uniform(0, 10, 300) * np.exp(0.1 * frame.z)
    life = random.exponential(10 * np.exp(-0.05 * frame.z))
    return frame.assign(entry=entry, exit=entry + np.minimum(life, 1), event=life < 1)


def fading(seed):
    """x raises the hazard fourfold until time 2, by when a third of the events have come."""
    random, frame = np.random.default_rng([2, seed]), cohort(seed, 300)
    early, late = random.exponential(12 / 4**frame.x), random.exponential(3, len(frame))
    return frame.assign(entry=0, exit=np.where(early < 2, early, 2 + late), event=1)


def short_follow_up(seed):
    frame = cohort(seed, 200)
    frame = frame.assign(entry=frame.entry * 10, exit=frame.entry * 9 + frame.exit)
    return left(frame).to(ts.rank_aft, "x")


def ill_at_entry(seed, gamma=0.0):
    design = AgeingDesign(ill=0.1, gamma=gamma, follow_up=(5, 20))
    return left(design.draw(1200, seed).sample.frame)


def in_whole_years(seed, n=3000, **roles):
    """Entry is independent, and five years of follow-up are recorded as ages in whole years."""
    random = np.random.default_rng(seed)
    entry = random.uniform(65, 90, 4 * n)
    life = 10 * np.log1p(5000 * random.exponential(size=4 * n))
    times = {"entry": np.floor(entry), "exit": np.floor(np.minimum(life, entry + 5))}
    return left(pd.DataFrame(times | {"event": life <= entry + 5})[entry < life].head(n), **roles)


def confounded_thrice(seed, n=3000):
    """Each of three habits makes people enter earlier and die sooner."""
    random = np.random.default_rng(seed)
    habits = pd.DataFrame(random.integers(0, 2, (n, 3)), columns=["a", "b", "c"])
    entry = 3 - 0.6 * habits.sum(axis=1) + random.uniform(0, 2, n)
    life = entry + random.exponential(8 * np.exp(-0.6 * habits.sum(axis=1)))
    return left(habits.assign(entry=entry, exit=life, event=1))


def _table(fit, kind="wald"):
    return fit.to_frame(kind=kind)


def _padded(_, types=None):
    return ts.read_table(b"months,size\n12,025\n30,110\n", types=types)


def _prediction(fit, given=None):
    return fit.predict_survival(pd.DataFrame({"x": [0]}), [8.0], given)


def _risks(fit):
    predict = getattr(fit, "predict_incidence", None) or fit.predict_survival
    return predict(pd.DataFrame({"x": [0]}), [3.0])


def _residuals(fit, min_at_risk=1):
    return fit.residual_curve(min_at_risk=min_at_risk)


_COLLAPSE, _THIN = [(1, 2, 1)], [(1, 4, 1), (1, 6, 0), (1, 7, 0)]
_aids = {"time": "incubation", "limit": "limit"}

# For each code, functions from a seed to a call. Each must raise the code for some of the seeds.
CASES = {
    "additive-not-solved": [
        lambda s: left(cohort(s, 40).eval("exit = exit + z - entry + 9").eval("entry = z + 9")).to(
            ts.additive_hazards, "z", method="pairwise"
        )
    ],
    "cannot-augment": [lambda s: left(cohort(s), entry="ones").to(ts.cox, "x", method="augmented")],
    "changes-over-time": [
        lambda s: left(in_two_rows(cohort(s)).eval("z = z + exit"), id="id").to(
            ts.additive_hazards, "z", method="pairwise"
        )
    ],
    "partly-missing": [
        lambda s: left(where(f := in_two_rows(cohort(s)), f.index < 5, z=np.nan), id="id").to(
            ts.additive_hazards, "z", method="pairwise"
        )
    ],
    "collapse": [
        lambda s: left(with_first(s, *_COLLAPSE)).to(ts.product_limit),
        lambda s: competing(with_first(s, *_COLLAPSE)).to(ts.cumulative_incidence),
    ],
    "constant-entry": [
        lambda s: left(cohort(s), entry="ones").to(ts.additive_hazards, "x", method="pairwise")
    ],
    "dependence-remains": [lambda s: ill_at_entry(s, gamma=-0.5).to(ts.verdict)],
    "early-events": [lambda s: ill_at_entry(s).to(ts.verdict)],
    "entry-starts-a-clock": [
        lambda s: ill_at_entry(s).to(ts.verdict),
        lambda s: ill_at_entry(s, gamma=-0.5).to(ts.verdict),
    ],
    "entry-determined": [lambda s: left(cohort(s), entry="ones").to(ts.rank_aft, "x")],
    "entry-of-all-kinds": [
        lambda s: competing(cohort(s)).to(ts.additive_hazards, "x", method="pairwise")
    ],
    "entry-depends-on-covariates": [
        lambda s: left(shifted_groups(s)).to(ts.additive_hazards, "x", method="pairwise"),
        lambda s: left(shifted_groups(s)).to(ts.cox, "x", method="augmented"),
    ],
    "event-at-entry": [lambda s: left(where(f := cohort(s), f.z > 1, exit="entry"))],
    "no-rows": [lambda s: left(cohort(s).assign(exit=lambda f: f.entry, event=1))],
    "event-before-last-row": [lambda s: left(in_two_rows(cohort(s), recurring=True), id="id")],
    "exit-is-a-length": [lambda s: left(cohort(s, earliest=60.0).eval("exit = exit - entry"))],
    "fractional-weights": [lambda s: left(cohort(s).eval("w = 1.5 + x"), weights="w")],
    "gamma-not-solved": [short_follow_up],
    "gaps-in-follow-up": [
        lambda s: left(in_two_rows(cohort(s)).eval("exit = (entry + exit) / 2"), id="id").to(
            ts.additive_hazards, "x", method="pairwise"
        )
    ],
    "groups-end-apart": [
        lambda s: right(
            shifted_groups(s).eval("entry = entry + 4 * x * z.gt(0)").eval("exit = 4 + 7 * x")
        ).to(ts.product_limit, by="x"),
        lambda s: double(cohort(s).eval("entry = entry * (1 + x)").eval("exit = entry + 2")).to(
            ts.product_limit, by="x"
        ),
    ],
    "groups-start-apart": [
        lambda s: left(shifted_groups(s)).to(ts.product_limit, by="x"),
        lambda s: competing(shifted_groups(s)).to(ts.cumulative_incidence, by="x"),
    ],
    "hazards-not-proportional": [
        lambda s, formula=formula: (
            left(fading(s)).to(ts.cox, formula).then(lambda fit: fit.proportional_hazards_test())
        )
        for formula in ("z + C(x)", [ts.Term("z", per=2), "x"])
    ],
    "heavy-competing-event": [
        lambda s: competing(with_first(s, (1, 4.9, 2), (1, 9, 0))).to(ts.fine_gray, "x")
    ],
    "ignores-referral": [lambda s: referred(s).to(ts.least_squares_aft, "w1", method="stute")],
    "impossible-times": [
        lambda s: right(cohort(s, earliest=0.0)).to(ts.parametric, "x"),
    ],
    "invalid-rows": [lambda s: left(where(f := cohort(s), f.z > 0.5, exit=0.5))],
    "iteration-unsettled": [
        lambda s: censored(cohort(s + 3, 12).eval("event = event * z.gt(0.5)")).to(
            ts.least_squares_aft, "x + z", method="buckley_james", n_boot=0
        )
    ],
    "ksv-biased": [lambda s: referred(s).to(ts.least_squares_aft, "w1", method="ksv")],
    "left-censored-rows": [
        lambda s: right(cohort(s), event="event").to(ts.cox, "x", method="weighted")
    ],
    "method-not-for-sample": [lambda s: left(cohort(s)).to(ts.cox, "x", method="weighted")],
    "no-bootstrap": [lambda s: left(cohort(s, 30)).to(ts.partial_rank, "z + x", n_boot=0)],
    "no-competing-events": [lambda s: left(cohort(s)).to(ts.fine_gray, "x")],
    "no-entry-times": [
        lambda s: censored(cohort(s)).to(ts.rank_aft, "x"),
        lambda s: censored(cohort(s)).to(ts.partial_rank, "z + x", entry_only=True, n_boot=0),
    ],
    "no-follow-up": [
        lambda s: left(cohort(s).eval("event = 0"), exit="entry").to(
            ts.additive_hazards, "x", method="conditional"
        )
    ],
    "no-logarithm": [lambda s: left(cohort(s, earliest=0.0)).to(ts.rank_aft, "x")],
    "no-risk-from-one-hazard": [lambda s: competing(cohort(s)).to(ts.cox, "x").then(_risks)],
    "no-supremum-for-windows": [
        lambda s: double(cohort(s)).to(ts.quasi_independence_test, method="supremum"),
        lambda s: double(cohort(s)).to(ts.verdict, adjust="x"),
    ],
    "nobody-at-risk": [lambda s: left(with_first(s, (1, 2, 0))).to(ts.product_limit)],
    "not-on-log-time": [lambda s: referred(s).to(ts.parametric, "", distribution="gompertz")],
    "padded-numbers": [lambda s: left(cohort(s)).then(_padded)],
    "pooled-collapse": [
        lambda s: left(with_first(s, *_COLLAPSE)).to(ts.logrank_test, by="x", rho=1)
    ],
    "recurrent-events": [lambda s: left(in_two_rows(cohort(s), recurring=True))],
    "rows-of-one-subject": [lambda s: left(in_two_rows(cohort(s)))],
    "several-covariates": [lambda s: confounded_thrice(s).to(ts.verdict)],
    "signs-disagree": [lambda s: left(entry_misleads(s)).to(ts.additive_hazards, list("zabcdef"))],
    "times-look-rounded": [
        lambda s: in_whole_years(s).to(ts.quasi_independence_test),
        lambda s: in_whole_years(s).to(ts.hazard_since_entry),
        lambda s: in_whole_years(s).to(ts.copula_npmle, family="frank"),
        lambda s: in_whole_years(s).to(ts.verdict),
        lambda s: in_whole_years(s, closed="both").to(ts.verdict),
    ],
    "thin-start": [
        lambda s: left(with_first(s, *_THIN)).to(ts.product_limit),
        lambda s: left(with_first(s, *_THIN)).to(ts.cox, "x").then(_prediction),
        lambda s: (
            left(with_first(s, *_THIN)).to(ts.rank_aft, "x", dependent=False).then(_residuals)
        ),
    ],
    "too-many-times": [
        lambda s: right(cohort(s, 3500)).to(ts.copula_npmle, family="independence", bins=9000)
    ],
    "unlinked-limits": [lambda s: right(apart(s)).to(ts.cox, "x", method="weighted")],
    "unlinked-risk-sets": [lambda s: competing(with_first(s, (1, 2, 2))).to(ts.fine_gray, "x")],
    "unlinked-stragglers": [
        lambda s: competing(with_first(s, (30, 31, 2), (32, 33, 1))).to(ts.fine_gray, "x")
    ],
    "unlinked-windows": [lambda s: double(apart(s)).to(ts.product_limit)],
    "whole-first-unit": [lambda s: left(cohort(s).round(), closed="both", rounded=True)],
    "wald-misleads": [
        lambda s: left(cohort(s, 60)).to(ts.rank_aft, "x").then(_table),
        lambda s: (
            Call(ts.RightTruncated, ts.datasets.load("aids").frame, _aids)
            .to(ts.copula_npmle, family="frank")
            .then(_table)
        ),
    ],
}
