"""What all agents share: a name, typed options, and random numbers that have an address."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import mesa
import numpy as np

from mse.errors import InputError
from mse.settings.keys import Section
from mse.settings.plugins import Named, describe_error


class Society(mesa.Model):  # type: ignore[misc]
    """The agents of one fleet in one replicate."""

    def __init__(self) -> None:
        super().__init__(rng=0)
        self.year = 0

    def begin(self, year: int, seed: int) -> None:
        """Start a year. Both of mesa's generators take that year's addressed seed."""
        self.year, self.rng = year, np.random.default_rng(seed)
        self.random.seed(seed)

    def settle(self) -> None:
        """Call once the agents are made. Some versions of mesa would hold on to every model."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)


class Agent(mesa.Agent, Named):  # type: ignore[misc]
    """An agent that YAML names with `model`. The fields of its `Options` are its keys."""

    Options: ClassVar[type[Section]] = Section

    def __init__(self, model: Society, options: Any) -> None:
        super().__init__(model)
        self.options = options


@contextmanager
def blaming_agents() -> Iterator[None]:
    """An agent is part of the truth, so its error has no fallback and stops the run."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise InputError(f"an agent fails: {describe_error(error)}", "mend its class") from error
