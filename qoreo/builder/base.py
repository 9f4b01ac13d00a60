"""What can be done with any program, whether it was built in Python or read from a file."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Literal, Unpack

from qoreo import study
from qoreo.builder.options import Options, by_name, count, misuse, placing, takes_options, warn
from qoreo.costs.analysis import costs
from qoreo.display.markup import element
from qoreo.display.mermaid import as_mermaid
from qoreo.display.outline import DEPTH, STEPS
from qoreo.display.svg import as_svg
from qoreo.display.terminal import as_text
from qoreo.errors import DiagnosedError
from qoreo.results.given import condition
from qoreo.simulator.budget import DEFAULT_BUDGET
from qoreo.syntax.printer import print_module
from qoreo.syntax.surface import Module

if TYPE_CHECKING:
    from qoreo.builder.actors import Actor
    from qoreo.costs.model import Costs
    from qoreo.network.config.network_file import NetworkDocument
    from qoreo.network.deployment import Deployment
    from qoreo.results.counts import Counts
    from qoreo.results.distribution import Distribution
    from qoreo.verify.verdicts import Verification


class BaseProgram(ABC):
    """`params` go by their names, and `inputs` by names such as "Alice.secret".

    `externs` has the functions behind `extern def`: a dict by their names, or the path of a Python file.

    `given`, such as `{"Bob.ok": 1}`, keeps only the outcomes with these values.

    `network` is the path of a `network.yaml`, or a dict with its keys. Without it the network is the one that the
    program was loaded from, or else ideal.
    """

    _network: NetworkDocument | None = None

    @abstractmethod
    def tree(self) -> Module:
        """The syntax tree that the parser would make of this program's text."""

    @takes_options
    def check(self, **options: Unpack[Options]) -> Costs:
        """Raises `ProgramError` if the program is rejected, also for this network. Returns what one shot costs."""
        return costs(self._deployment(options).choreography)

    @takes_options
    def simulate(
        self, *, given: Mapping[str, object] | None = None, budget: int = DEFAULT_BUDGET, **options: Unpack[Options]
    ) -> Distribution:
        """The exact probability of each outcome, with the network's noise."""
        deployment = self._deployment(options)
        chosen = condition(deployment, by_name("given", given).items())
        return study.distribution(deployment, count("budget", budget), chosen)

    @takes_options
    def sample(
        self,
        shots: int,
        *,
        seed: int,
        given: Mapping[str, object] | None = None,
        budget: int = DEFAULT_BUDGET,
        jobs: int | None = None,
        **options: Unpack[Options],
    ) -> Counts:
        """Sampled shots, also of a program too large to be exact. One seed gives one result, whatever `jobs` is.

        A long run uses up to `jobs` processes, by default one for each core. Ctrl-C raises `KeyboardInterrupt`,
        whose `result` holds the shots so far.
        """
        if not isinstance(seed, Integral):
            raise misuse(f"`seed` must be an int, not {seed!r}")
        deployment = self._deployment(options)
        chosen = condition(deployment, by_name("given", given).items())
        jobs = None if jobs is None else count("jobs", jobs)
        return study.samples(deployment, count("shots", shots), int(seed), count("budget", budget), chosen, jobs)

    @takes_options
    def verify(self, *, budget: int = DEFAULT_BUDGET, **options: Unpack[Options]) -> Verification:
        """Compares each proc with what it `implements`, as quantum channels, and gives its fidelity on a network."""
        return study.verification(self._deployment(options), count("budget", budget))

    @takes_options
    def draw(
        self,
        format: Literal["text", "svg", "mermaid"] = "text",
        *,
        actors: str | Collection[str | Actor] = (),
        depth: int = DEPTH,
        steps: int = STEPS,
        **options: Unpack[Options],
    ) -> str:
        """A sequence diagram, as `qoreo draw` makes it."""
        names = [actors] if isinstance(actors, str) else [getattr(actor, "name", str(actor)) for actor in actors]
        diagram = study.diagram(self._deployment(options), names, depth, steps)
        match format:
            case "text":
                return as_text(diagram)
            case "svg":
                return as_svg(diagram)
            case "mermaid":
                return as_mermaid(diagram)
        raise misuse(f"there is no format {format!r}", 'there are "text", "svg" and "mermaid"')

    def __str__(self) -> str:
        return print_module(self.tree())

    __repr__ = __str__

    def _repr_html_(self) -> str:
        """In a notebook: the diagram. A program that is unfinished shows its text, and what it lacks."""
        try:
            diagram = study.diagram(self._deployment({}), (), DEPTH, STEPS)
        except DiagnosedError as error:
            return element("pre", f"{self}\n{error}")
        return element("div", as_svg(diagram), style="overflow: auto; max-height: 60em")

    def _deployment(self, options: Options) -> Deployment:
        deployment = placing(self.tree(), self._network, options)()
        warn(deployment.warnings)
        return deployment
