"""What a study's results depend on: to send to its workers, and to tell whether it has changed."""

from collections.abc import Sequence

from .._execution.fingerprint import Fingerprints
from .._execution.gathering import gather
from .._execution.installation import installation
from .._execution.progress import Identity
from .._plugins import AGENTS, AgentRecipe
from .._scenario.markets import PRICE_RULES, RULES
from .jobs import Batch


class Inputs:
    """They are taken down once, as the study begins."""

    def __init__(self, batches: Sequence[Batch]) -> None:
        scenarios = {batch.setup: batch.setup.scenario for batch in batches}
        self.recipes = [recipe for batch in batches for recipe in _recipes(batch)]
        hashes = Fingerprints()
        self._hashes = {
            "the scenario": hashes.of(
                [each.model_dump(warnings=False) for each in scenarios.values()]
            ),
            "the data": hashes.of(
                [setup.data.sha256 for setup, each in scenarios.items() if each.data.file]
            ),
            "the agents": hashes.of([(each.source, dict(each.params)) for each in self.recipes]),
            "the options": hashes.of([_options(batch) for batch in batches]),
        }
        sources = [recipe.source for recipe in self.recipes]
        rules = {each.real_time.rule for each in scenarios.values()} - RULES.keys()
        references = [(AGENTS, name) for name in {s for s in sources if isinstance(s, str)}]
        references += [(PRICE_RULES, name) for name in rules]
        classes = [each if isinstance(each, type) else type(each) for each in sources]
        self.code = gather(references, {each.__module__ for each in classes}, hashes.modules)
        self._hashes |= {path: hashes.of(text) for path, text in self.code.files.items()}
        self._hashes["the agents"] += hashes.of(sorted(self.code.targets.items()))

    def identity(self) -> Identity:
        return self._hashes | installation(self.code.installed)


def _recipes(batch: Batch) -> list[AgentRecipe]:
    return list({id(recipe): recipe for recipe in batch.agents.values()}.values())


def _options(batch: Batch) -> tuple[object, ...]:
    gauge = batch.gauge and (batch.gauge.columns, batch.gauge.lone_load)
    return batch.detail, batch.cell, bool(batch.timed), gauge
