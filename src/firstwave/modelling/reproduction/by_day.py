"""The effective and basic reproduction numbers along runs of a model."""

import numpy as np

from firstwave.arrays import Floats
from firstwave.engines.trajectories import Trajectories
from firstwave.expressions.evaluate import evaluate
from firstwave.model.lowering.system import fixed_leaves
from firstwave.modelling.reproduction.methods.compartments import before_any_infection
from firstwave.modelling.reproduction.methods.next_generation import NextGeneration


def reproduction_numbers(matrix: NextGeneration, runs: Trajectories, draws: Floats) -> Floats:
    """By kind, day and run: first with the day's susceptibles, then with nobody immune."""
    first_day = fixed_leaves(runs.system, draws, days=1)
    naive_state = {
        state: evaluate(people, first_day)
        for state, people in before_any_infection(runs.system).items()
    }
    effective = matrix.radius(runs.leaves, runs.shape)
    basic = matrix.radius({**runs.leaves, **naive_state}, runs.shape)
    return np.array([effective, basic])
