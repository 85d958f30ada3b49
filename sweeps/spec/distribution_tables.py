"""This module reads the two distributions that have keys beyond their fields: mixtures, and histograms of files."""

import dataclasses
from pathlib import Path
from typing import Any

from basins.checks import InputError, instance
from basins.distributions import Distribution, Mixture
from basins.documents.parsing import DEEPEST, TOO_DEEP
from basins.documents.text_files import show
from basins.documents.typed_values import table
from basins.fields import Declared
from basins.histograms.histogram import Histogram
from basins.messages.errors import refusal, under
from basins.tables.parameters import ParameterTable
from basins.tables.reader import TableReader
from basins.tables.recipes import Under
from sweeps.spec.file_histogram import FILE_KEYS, FromFile, histogram_from

_DEEPEST_MIXTURE = DEEPEST // 2 - 1  # each is a list and a table
_COMPONENTS = 'a list of tables, such as [{ weight = 1, distribution = "delta", v0 = 0 }]'


class DistributionTableReader(TableReader):
    """This reader looks for files in `folder`. Its table lies within `depth` mixtures."""

    def __init__(
        self,
        given: dict[str, Any],
        parameters: ParameterTable,
        affixes: tuple[str, str],
        folder: Path | None,
        depth: int = 0,
    ) -> None:
        super().__init__(given, parameters, affixes)
        self._folder = folder
        self._depth = depth

    def _field_keys(self, kind: type, within: tuple[type, ...]) -> list[str]:
        return [*super()._field_keys(kind, within), *(FILE_KEYS if kind is Histogram else ())]

    def _arguments(self, kind: type) -> dict[str, Any]:
        if kind is Mixture and "components" in self.given:
            return {"components": self._components(self.given["components"])}
        if kind is Histogram and any(key in self.given for key in FILE_KEYS):
            file = self.given.get("file", "")
            self._replace_file()
            arguments = super()._arguments(kind)
            self.filled |= {key: FromFile(self.filled[key], show(file)) for key in ("edges", "weights")}
            return arguments
        return super()._arguments(kind)

    def _replace_file(self) -> None:
        """Put the histogram in place of its file, so that the stored spec needs none."""
        options = {key: self.given.pop(key) for key in FILE_KEYS if key in self.given}
        if "file" not in options or "edges" in self.given or "weights" in self.given:
            raise refusal(next(iter(options)), "is for a histogram from a file. Give file, or edges and weights")
        for key in options.keys() & {"offset", "scale"}:
            options[key] = self._parameters.constant(key, options[key])[0]
        try:
            self.given |= dataclasses.asdict(histogram_from(options, self._folder))
        except InputError as error:
            error.keys = error.keys if error.keys and error.keys[0] in options else ("file",)
            raise
        self.filled = {key: value for key, value in self.filled.items() if key not in options}

    def _components(self, raw: Any) -> list[Under]:
        instance("components", raw, list | tuple, _COMPONENTS)
        if self._depth >= _DEEPEST_MIXTURE:
            raise InputError(TOO_DEEP, keys=("components",))
        components = []
        self.filled["components"] = []
        for index, item in enumerate(raw):
            with under("components", index):
                given = table("each of components", item)
                reader = DistributionTableReader(given, self._parameters, ("", ""), self._folder, self._depth + 1)
                distribution = reader.describe(Distribution, "weight").recipe
                if given.get("weight") is None:
                    raise refusal("weight", "is missing. Each component has one, and they sum to 1")
                weight = reader.value("weight", Declared("weight", float), given["weight"])
                if reader.axes:
                    advice = "Give one number, or the name of an axis in [parameters]"
                    raise refusal(reader.axes[0].name, f"cannot be an axis in a mixture. {advice}")
            components.append(Under(("components", index), (weight, distribution)))
            self.filled["components"].append(reader.filled)
        return components
