"""Pickle small samples and results, with their numbers, for tests/test_released_pickles.py.

Run it against a checkout of the release that is named by its argument:

    PYTHONPATH=/path/to/release python -P tests/data/released/make_pickles.py v1
"""

import lzma
import pickle
import sys
from pathlib import Path

import numpy as np

import truncstats as ts
from tests.estimators import ALL, sample_for
from truncstats.errors import muted


def everything():
    drawn = ts.simulation.ReferralDesign().draw(80).sample.frame
    times = np.ceil(drawn[["referral", "limit", "exit"]] * 10) / 10
    frame = times.rename(columns={"referral": "entry"}).eval("exit = exit + 0.1")
    frame = frame.assign(event=drawn.event, x=drawn.w2, z=drawn.w1.round(2))
    frame["arm"] = np.array(["a", "b", "c"], dtype=object)[np.arange(80) % 3]
    made = {name: estimator(sample_for(name, frame)) for name, estimator in ALL.items()}
    left = made["cox"].sample
    right = ts.RightTruncated(frame, "entry", "limit")
    return made | {
        "left-truncated": left,
        "right-truncated": right,
        "referred": made["wls"].sample,
        "right-censored": made["ksv"].sample,
        "lynden-bell": ts.product_limit(right),
        "terms": ts.cox(left, ["arm", ts.Term("z", "square")]),
        "stateful formula": ts.cox(left, "C(arm) + center(z)"),
        "bootstrap": ts.bootstrap(made["rank_aft"], 10),
        "residual curve": made["rank_aft"].residual_curve(n_boot=10),
        "score map": made["rank_aft"].score_map(size=5),
        "profile": made["frank"].profile([0.1, 0.3]),
        "schoenfeld": made["cox"].proportional_hazards_test(),
        "additivity": made["conditional"].additivity_check("x"),
        "objective": made["partial_rank"].objective_profile(),
        "goodness of fit": made["wls"].goodness_of_fit(20),
    }


def numbers(item):
    found = {"table": item.times if hasattr(item, "excluded") else item.to_frame()}
    if hasattr(item, "predict_survival"):
        found["predicted"] = item.predict_survival(item.sample.frame.head(3), [1, 2, 3], 0.8)
    return {
        name: {str(c): table[c].to_numpy(float).tolist() for c in table.select_dtypes("number")}
        for name, table in found.items()
    }


if __name__ == "__main__":
    with muted():
        stored = {name: (pickle.dumps(item), numbers(item)) for name, item in everything().items()}
    Path(__file__).with_name(f"{sys.argv[1]}.pickle.xz").write_bytes(
        lzma.compress(pickle.dumps(stored))
    )
