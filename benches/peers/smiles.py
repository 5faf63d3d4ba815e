"""The made-up surface of the benchmarks, as `src/smiles.rs` has it."""

import math


def total_variance(log_strike: float, expiry: float) -> float:
    variance = 0.04 * expiry
    x = log_strike / math.sqrt(variance * (1 + variance))
    return 0.5 * variance * (1 - 0.7 * x + math.sqrt((x - 0.7) ** 2 + 0.51))


def smile(expiry: float, strikes: int, is_ragged: bool) -> list[tuple[float, float]]:
    """The (strike, vol) quotes of one expiry."""
    logs = [(5 * index / (strikes - 1) - 3) * math.sqrt(0.04 * expiry) for index in range(strikes)]
    vols = [round(math.sqrt(total_variance(log, expiry) / expiry), 4) for log in logs]
    noise = [((17 * index**2 + 28 * expiry) % 41 - 20) * 5e-4 for index in range(strikes)]
    vols = [vol + is_ragged * error for vol, error in zip(vols, noise, strict=True)]
    return [(100 * math.exp(log), vol) for log, vol in zip(logs, vols, strict=True)]


def local_vol(spot: float, time: float) -> float:
    """The local vol, by Dupire's formula in total variance."""
    k, h = math.log(spot / 100), 1e-4
    down, w, up = (total_variance(k + step, time) for step in (-h, 0, h))
    slope, bend = (up - down) / (2 * h), (up - 2 * w + down) / h**2
    density = (1 - 0.5 * k * slope / w) ** 2 - 0.25 * slope**2 * (1 / w + 0.25) + 0.5 * bend
    return math.sqrt((total_variance(k, time + h) - w) / h / density)
