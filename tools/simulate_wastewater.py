"""Draw the wastewater starter's two data files, at the values under its [simulated_data]."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.integrate import solve_ivp

STARTERS = Path(__file__).parents[1] / "src/firstwave/starters"
model = tomllib.loads((STARTERS / "wastewater.toml").read_text(encoding="utf-8"))
p = model["parameters"] | model["simulated_data"]
dates = pd.date_range(model["start"], model["end"], name="date")
change = (model["periods"]["measures"] - model["start"]).days


def slopes(t: float, y: np.ndarray) -> list[float]:
    S, E, ill, _ = y
    infection = p["R_open"] * (p["kept"] if t >= change else 1) / p["infectious"] * S * ill / p["N"]
    onset = E / p["latent"]
    return [-infection, infection - onset, onset - ill / p["infectious"], onset]


start, days = [p["N"] - 2 * p["seeds"], p["seeds"], p["seeds"], 0], np.arange(len(dates) + 1)
_, _, ill, onsets = solve_ivp(slopes, (0, len(dates)), start, t_eval=days, rtol=1e-10, atol=1e-8).y
rng = np.random.default_rng(1)

limit = model["data"]["sewage"]["detection_limit"]
copies = pd.Series(rng.lognormal(np.log(p["load"] * ill[1:]), p["scatter"]), dates, name="copies")
samples = copies[dates.day_of_week.isin([0, 3])]
samples.map(lambda x: f"<{limit}" if x < limit else f"{x:.0f}").to_csv(
    STARTERS / "wastewater-simulated-sewage.csv"
)

# The gap between two dates, with the hour of the first spread evenly over its day.
delay = stats.gamma((p["wait"] / 3) ** 2, scale=3**2 / p["wait"])
hours = (np.arange(200)[:, None] + 0.5) / 200
lags = (delay.cdf(days + 1 - hours) - delay.cdf(days - hours)).mean(axis=0)
mean = p["reported"] * np.convolve(np.diff(onsets), lags)[: len(dates)]
cases = rng.negative_binomial(p["size"], p["size"] / (p["size"] + mean))
pd.Series(cases, dates, name="cases").to_csv(STARTERS / "wastewater-simulated-cases.csv")
