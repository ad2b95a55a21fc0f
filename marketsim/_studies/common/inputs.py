"""What a study's results depend on: to send to its workers, and to tell whether it has changed."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from marketsim._base.agent_recipe import AGENTS, AgentRecipe
from marketsim._base.plugins import Registry
from marketsim._data.settings import Settings
from marketsim._execution.fingerprint import Fingerprints
from marketsim._execution.installation import installation
from marketsim._execution.store import Identity
from marketsim._execution.user_code import find_user_code
from marketsim._scenario.documents import relocate
from marketsim._scenario.model import plugins_of
from marketsim._units.registry import KINDS
from .batch import Batch


class Inputs:
    """They are taken down once, as the study begins."""

    def __init__(self, batches: Sequence[Batch]) -> None:
        self._batches, self._hashes = batches, Fingerprints()
        self._setups = list(dict.fromkeys(batch.setup for batch in batches))
        self._assigned = [run for batch in batches for run in _runs_of_units(batch)]
        self.recipes = [recipe for recipe, _ in self._assigned]
        sources = [recipe.source for recipe in self.recipes]
        # Hashing the agents finds the modules that they refer to. `identity` reuses the hashes.
        self._hashes.of([(each.source, dict(each.params)) for each in self.recipes])
        references = [(AGENTS, name) for name in {s for s in sources if isinstance(s, str)}]
        references += {each[1:] for setup in self._setups for each in plugins_of(setup.scenario)}
        classes = [each if isinstance(each, type) else type(each) for each in sources]
        self.code = find_user_code(
            references, {each.__module__ for each in classes}, self._hashes.modules
        )

    def identity(self) -> Identity:
        """Files count by their names and content, so that a project can move."""
        parts: defaultdict[str, list[object]] = defaultdict(list)
        texts = {path: self._hashes.of(text) for path, text in self.code.files.items()}

        def named(kind: Registry, source: object) -> object:
            if not isinstance(source, str) or (kind.group, source) not in self.code.targets:
                return source
            place, _, name = self.code.targets[kind.group, source].rpartition(":")
            if place in self.code.files:
                parts[Path(place).name].append(texts[place])
            return Path(place).name, name

        for setup in self._setups:
            for key, value in _without_paths(setup.scenario).items():
                parts[f"the scenario's {key}"].append(value)
            for _, registry, name in plugins_of(setup.scenario):
                parts[f"the {registry.noun}"].append(named(registry, name))
            parts["the data"].append(setup.scenario.data.synthetic is None and setup.data.sha256)
            for key, read in setup.files.items():
                parts[f"the file in {key}"].append(read.sha256)
        for recipe, units in self._assigned:
            parts["the agents"].append((named(AGENTS, recipe.source), dict(recipe.params), units))
        parts["the options"] += [
            (it.detail, it.cell, bool(it.timed), it.options, dict(it.signals))
            for it in self._batches
        ]
        for name, (file, folders) in self.code.modules.items():
            if file:
                suffix = ".py" if folders is None else "/__init__.py"
                parts[name.replace(".", "/") + suffix].append(texts[file])
        hashes = {what: self._hashes.of(values) for what, values in parts.items()}
        return hashes | installation(self.code.installed)


def _runs_of_units(batch: Batch) -> list[tuple[AgentRecipe, int]]:
    """Return each agent in turn, with the number of units in a row that it runs."""
    runs = (list(run) for _, run in groupby(batch.agents.values(), id))
    return [(run[0], len(run)) for run in runs]


def _without_paths(scenario: Settings) -> dict[str, object]:
    dump = scenario.model_dump(warnings=False)
    relocate(type(scenario), dump, lambda path: "")
    kinds = *KINDS, *(scenario.model_extra or ())
    for section in (section for kind in kinds for section in dump[kind]):
        del section["agent"]
    return dump
