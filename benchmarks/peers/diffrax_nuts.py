"""What the peers share that join NumPyro to diffrax. Import it before JAX makes any array."""

import json
import sys
from collections.abc import Callable

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro.infer import MCMC, NUTS, init_to_median, log_likelihood

numpyro.set_host_device_count(2)
numpyro.enable_x64()

Sites = dict[str, jax.Array]


def daily(slopes: Callable, start: jax.Array, days: int, tolerance: float) -> jax.Array:
    """The state at the start and at the end of each day. A run that fails is not finite.

    Each peer gives the loosest power of ten at which, in every peak, the log-likelihood's error has
    an sd under 0.01. That is what firstwave asks of itself.
    """
    return diffrax.diffeqsolve(
        diffrax.ODETerm(slopes),
        diffrax.Tsit5(),
        0,
        days,
        0.5,
        start,
        saveat=diffrax.SaveAt(ts=jnp.arange(days + 1.0)),
        stepsize_controller=diffrax.PIDController(tolerance, tolerance),
        # With a dozen unknowns this is quicker than reverse mode, to run and to compile.
        adjoint=diffrax.ForwardMode(),
        max_steps=512,
        throw=False,
    ).ys


def rises(totals: jax.Array) -> jax.Array:
    """From day to day. Once an outbreak is over, the solver's error could make them negative."""
    return jnp.diff(totals, axis=0).clip(1e-9)


def kernel(model: Callable[[], None]) -> NUTS:
    return NUTS(
        model, dense_mass=True, init_strategy=init_to_median, forward_mode_differentiation=True
    )


def main(
    model: Callable[[], None], to_sites: Callable[..., Sites], to_unknowns: Callable[[Sites], Sites]
) -> None:
    """Usage: DATA_FOLDER DRAWS_A_CHAIN SEED, or DATA_FOLDER likelihood POINTS_AS_JSON.

    The unknowns are those of the model file, in its order. `to_sites` takes one argument for each.
    """
    if sys.argv[2] == "likelihood":
        points = to_sites(*jnp.array(json.loads(sys.argv[3])).T)
        terms = log_likelihood(model, points).values()
        print(json.dumps(sum(x.reshape(len(x), -1).sum(axis=1) for x in terms).tolist()))
        return
    length, seed = map(int, sys.argv[2:])
    mcmc = MCMC(kernel(model), num_warmup=500, num_samples=length, num_chains=2, progress_bar=False)
    mcmc.run(jax.random.key(seed))
    found = to_unknowns(mcmc.get_samples(group_by_chain=True))
    draws = np.stack(list(found.values()), axis=2)
    # Added up over the chains, so that two which sit in different peaks still reach an ESS.
    ess = sum(numpyro.diagnostics.effective_sample_size(chain[None]) for chain in draws).min()
    print(json.dumps({"draws": {k: x.ravel().tolist() for k, x in found.items()}, "ess": ess}))
