"""From a model and a scenario to the system of equations that engines run."""
