"""Monte Carlo option pricing on every core, with an error bar and the same bits everywhere.

>>> import pathfold
>>> result = pathfold.price({
...     "model": {"type": "black_scholes", "spot": [100] * 5, "vol": 0.2, "rate": 0.05,
...               "correlation": 0.1},
...     "product": {"type": "european", "right": "call", "strike": 100, "maturity": 1},
... })
>>> round(result.price, 3)
7.023

`help(pathfold.price)` lists every model and product with its fields.
"""

from ._calibrate import Calibration, calibrate
from ._native import __version__
from ._paths import longstaff_schwartz, paths, policy
from ._price import price
from ._result import Record, Result
from ._total import total

__all__ = [
    "Calibration",
    "Record",
    "Result",
    "__version__",
    "calibrate",
    "longstaff_schwartz",
    "paths",
    "policy",
    "price",
    "total",
]
