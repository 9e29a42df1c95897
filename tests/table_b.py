"""Eight subjects, few enough to fit in R's survival package and to check by hand."""

import pandas as pd

import truncstats as ts

B = pd.DataFrame(
    {
        "exit": range(1, 9),
        "event": [1, 1, 1, 0, 1, 1, 0, 1],
        "x": [1, 0, 1, 1, 0, 1, 0, 0],
        "age": [67, 58, 73, 44, 49, 62, 70, 41],
        "stage": [3, 1, 2, 3, 2, 1, 3, 1],
        "year": [1993, 1999, 1991, 2010, 1997, 2002, 1995, 2006],
        "dose": [1, 2, 4, 2, 1, 3, 5, 3],
        "id": range(8),
    }
)


def sample_b(frame=B):
    return ts.RightCensored(frame, "exit", "event")
