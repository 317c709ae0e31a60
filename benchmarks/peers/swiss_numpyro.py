"""cases/swiss.toml in NumPyro with diffrax. Its usage is that of `diffrax_nuts.main`."""

import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from diffrax_nuts import daily, main, rises
from hard_counts import swiss_counts, swiss_survey

N, COUNTS = 8.57e6, swiss_counts(Path(sys.argv[1]))
SURVEY_DAY, POSITIVE, TESTED = swiss_survey()
NAMES = ("beta", "gamma", "a", "phi_inv", "p", "eta", "nu", "xi", "E(0)", "I(0)")


def model() -> None:
    beta = numpyro.sample("beta", dist.TruncatedNormal(2, 1, low=0))
    gamma = numpyro.sample("gamma", dist.TruncatedNormal(0.4, 0.5, low=0))
    a = numpyro.sample("a", dist.TruncatedNormal(0.4, 0.5, low=0))
    phi_inv = numpyro.sample("phi_inv", dist.Exponential(5))
    p = numpyro.sample("p", dist.Beta(1, 2))
    eta = numpyro.sample("eta", dist.Beta(2.5, 4))
    nu = numpyro.sample("nu", dist.Exponential(1 / 5))
    xi = numpyro.sample("xi", dist.Uniform(0.5, 1.5))
    e0 = numpyro.sample("E(0)", dist.HalfNormal(10))
    i0 = numpyro.sample("I(0)", dist.HalfNormal(10))

    def slopes(t: float, state: jax.Array, _: None) -> jax.Array:
        e, i, r = state
        force = beta * (eta + (1 - eta) * jax.nn.sigmoid(-xi * (t - 44 - nu)))
        infection = force * (N - e - i - r) * i / N
        return jnp.stack([infection - a * e, a * e - gamma * i, gamma * i])

    _, i, r = daily(slopes, jnp.stack([e0, i0, 0]), len(COUNTS) + 1, 1e-5)[1:].T
    numpyro.sample("cases", dist.NegativeBinomial2(p * rises(i + r), 1 / phi_inv), obs=COUNTS)
    numpyro.sample("survey", dist.Binomial(TESTED, r[SURVEY_DAY] / N), obs=POSITIVE)


if __name__ == "__main__":
    main(model, lambda *values: dict(zip(NAMES, values, strict=True)), dict)
