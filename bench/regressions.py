"""What each regression does for the price, as Markdown: python -m bench.regressions

Paletta's 20 puts on 1,000 paths and a quintic, against the tree, with and without the control.
"""

from typing import get_args

import gpu_lsmc as gl
from gpu_lsmc.lsmc.settings import Regression
from gpu_lsmc.tools.benchmark import markdown
from gpu_lsmc.tools.benchmark.workloads import PUT

BOOK = [
    PUT | {"spot": spot, "vol": vol, "maturity": years, "dates": 50 * years}
    for spot in (36, 38, 40, 42, 44)
    for vol in (0.2, 0.4)
    for years in (1, 2)
]
METHOD = {"paths": 1000, "replications": 100, "degree": 5, "antithetic": False}
METHOD["basis"] = "polynomial"
COLUMNS = {
    "In sample": {"estimator": "in_sample", "control": "none"},
    "Leave-one-out": {"estimator": "loo", "control": "none"},
    "Two-pass": {"estimator": "two_pass", "control": "none"},
    "Leave-one-out, with the control": {"estimator": "loo"},
}


def main():
    exact = gl.price_book(BOOK, engine="tree")
    book = [put | {"reference": row["price"]} for put, row in zip(BOOK, exact, strict=True)]
    rows = []
    for regression in get_args(Regression):
        rows.append({"`regression`": f"`{regression}`"})
        for title, fields in COLUMNS.items():
            overall = gl.study(book, regression=regression, **METHOD, **fields)[-1]
            bias, stderr = overall["relative_bias"], overall["relative_stderr"]
            rows[-1][title] = f"{100 * bias:+.2f} ± {100 * stderr:.2f}"
    print(markdown.table(rows))


if __name__ == "__main__":
    main()
