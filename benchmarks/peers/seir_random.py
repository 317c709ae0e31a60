"""A stochastic SEIR model in three other tools. Each gives the final size of every run."""

import numpy as np


def with_numpy(
    people: int, seeds: int, beta: float, sigma: float, gamma: float, days: int, runs: int
) -> np.ndarray:
    rng = np.random.default_rng(1)
    s, e, i, r = (np.full(runs, x) for x in (people - seeds, 0, seeds, 0))
    record = np.empty((days, 7, runs), np.int64)
    for day in range(days):
        infected, ill, recovered = (
            rng.binomial(s, i * (beta / people)),
            rng.binomial(e, sigma),
            rng.binomial(i, gamma),
        )
        s, e, i, r = s - infected, e + infected - ill, i + ill - recovered, r + recovered
        record[day] = s, e, i, r, infected, ill, recovered
    return record[-1, 3]


def with_epydemix(
    people: int, seeds: int, beta: float, sigma: float, gamma: float, days: int, runs: int
) -> np.ndarray:
    from epydemix import EpiModel

    model = EpiModel(compartments=list("SEIR"), default_population_size=people)
    model.add_transition("S", "E", "mediated", (beta, "I"))
    model.add_transition("E", "I", "spontaneous", sigma)
    model.add_transition("I", "R", "spontaneous", gamma)
    start = {
        name: np.array([x]) for name, x in zip("SEIR", (people - seeds, 0, seeds, 0), strict=True)
    }
    first = np.datetime64("2020-01-01")
    last = first + np.timedelta64(days - 1, "D")
    results = model.run_simulations(
        str(first), str(last), start, runs, apply_linear_approximation=True, rng=1
    )
    return results.get_stacked_compartments()["R_total"][:, -1]


def with_rebop(
    people: int, seeds: int, beta: float, sigma: float, gamma: float, days: int, runs: int
) -> np.ndarray:
    import rebop

    model = rebop.Gillespie()
    model.add_reaction(beta / people, ["S", "I"], ["E", "I"])
    model.add_reaction(sigma, ["E"], ["I"])
    model.add_reaction(gamma, ["I"], ["R"])
    start = {"S": people - seeds, "I": seeds}
    return np.array([model.run(start, days, days, rng=seed).R.values[-1] for seed in range(runs)])
