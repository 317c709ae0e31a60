"""The engines and the samplers. Each is declared here, and nowhere else.

Model files, the schema and the flags all need these names before anything is compiled, so a class
is given by its address and imported only when it runs.
"""

import pkgutil
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Entry:
    address: str

    def load(self) -> Any:
        return pkgutil.resolve_name(f"firstwave.{self.address}")


@dataclass(frozen=True)
class EngineEntry(Entry):
    stepped: bool = False
    """Whether it moves in steps of the model's `step` days."""
    deterministic_twin: str | None = None
    """For a random engine, the one that it follows on average."""
    relative_error: float = 1e-12
    """Two runs that differ by less than this share differ only by the engine's own error."""

    @property
    def is_random(self) -> bool:
        return self.deterministic_twin is not None

    @property
    def event_by_event(self) -> bool:
        """Whether its work grows with the number of people who move."""
        return self.is_random and not self.stepped


ENGINES = {
    "ode": EngineEntry("engines.ode:DormandPrince", relative_error=1e-7),
    "euler": EngineEntry("engines.euler:Euler", stepped=True),
    "binomial": EngineEntry("engines.binomial:Binomial", stepped=True, deterministic_twin="euler"),
    "gillespie": EngineEntry("engines.gillespie:Gillespie", deterministic_twin="ode"),
}

SAMPLERS = {
    "mixture": Entry("inference.samplers.mixture.sampler:MixtureSampler"),
    "hmc": Entry("inference.samplers.hamiltonian:Hamiltonian"),
    "metropolis": Entry("inference.samplers.metropolis:Metropolis"),
    "dram": Entry("inference.samplers.dram:DelayedRejection"),
}
SAMPLER_CHOICES = ("auto", *SAMPLERS)
DEFAULT_MAX_RUNS = 10_000_000
DEFAULT_LEVEL = 0.95
