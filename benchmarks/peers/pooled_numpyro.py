"""cases/pooled.toml in NumPyro with diffrax. Its usage is that of `diffrax_nuts.main`."""

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from diffrax_nuts import Sites, daily, main, rises
from hard_counts import pooled_counts

COUNTS = pooled_counts()
DAYS, REGIONS = COUNTS.shape


def model() -> None:
    m = numpyro.sample("m", dist.Normal(-1, 0.5))
    s = numpyro.sample("s", dist.HalfNormal(0.3))
    # Centred, since the data fix each region's rate closely.
    log_b = numpyro.sample("log_b", dist.Normal(m, s).expand([REGIONS]))
    p = numpyro.sample("p", dist.Beta(2, 4))
    size = numpyro.sample("size", dist.LogNormal(2, 1))
    b = jnp.exp(log_b)

    def slopes(_: float, state: jax.Array, __: None) -> jax.Array:
        infected, i = state
        infection = b * (99_990 - infected) * i / 1e5
        return jnp.stack([infection, infection - 0.2 * i])

    start = jnp.stack([jnp.zeros(REGIONS), jnp.full(REGIONS, 10.0)])
    infections = rises(daily(slopes, start, DAYS, 1e-4)[:, 0])
    numpyro.sample("cases", dist.NegativeBinomial2(p * infections, size), obs=COUNTS)


def to_sites(m: jax.Array, s: jax.Array, *others: jax.Array) -> Sites:
    *z, p, size = others
    return {"m": m, "s": s, "log_b": (m + s * jnp.array(z)).T, "p": p, "size": size}


def to_unknowns(sites: Sites) -> Sites:
    log_b = sites.pop("log_b")
    return sites | {
        f"z[{region}]": (log_b[..., k] - sites["m"]) / sites["s"]
        for k, region in enumerate("abcdefgh")
    }


if __name__ == "__main__":
    main(model, to_sites, to_unknowns)
