"""A command's settings: those of a TOML set-up file, overridden by flags."""

import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import click

from ..errors import InputError
from ._console import Refusal, remark
from ._options import COMMANDS, EXPORT, READING, SECTIONS, Values
from ._syntax import require_known

VERSION = 1
# Options that name a file to read, besides those that take values by name.
_TABLES = ("factors", "history", "limits", "groups")
# Keys of the file that would otherwise alter what a flag asks for.
_DISPLACES = {
    "output": ["format"],
    "strategy": ["risk", "model"],
    "risk_free": ["annual_risk_free"],
    "annual_risk_free": ["risk_free"],
}


@dataclass
class Settings:
    """Options by name. One that was not given is absent."""

    values: dict[str, Any] = field(default_factory=dict)
    # The set-up file's strategies by name, and reading options by the option that names the file.
    strategies: dict[str, Any] = field(default_factory=dict)
    reading: dict[str, dict[str, Any]] = field(default_factory=dict)
    flags: Collection[str] = ()
    folder: Path = Path()

    @classmethod
    def of(cls, command: str, flags: dict[str, Any]) -> Self:
        given = {name: value for name, value in flags.items() if value not in (None, ())}
        if len(given.get("file", ())) == 1:
            (given["file"],) = given["file"]
        settings = cls(flags=given.keys())
        if path := given.get("config"):
            try:
                settings._load(path, command)
            except InputError as error:
                raise Refusal(f"{path}: {error}") from error
        for flag in given.keys() & _DISPLACES:
            for name in _DISPLACES[flag]:
                settings.values.pop(name, None)
        settings.values |= given
        for text in given.get("read", ()):
            settings._add_reading(text)
        return settings

    def get(self, name: str, default: Any = None) -> Any:
        return self.values.get(name, default)

    def pick(self, options: Iterable[click.Parameter]) -> dict[str, Any]:
        return {p.name: self.values[p.name] for p in options if p.name and p.name in self.values}

    def folder_of(self, name: str) -> Path:
        """What a path inside this option's text is relative to."""
        return Path() if name in self.flags else self.folder

    def _load(self, path: Path, command: str) -> None:
        from ._catalogue import check_strategies

        tables = _read_toml(path)
        _check_version(tables.pop("version", None))
        require_known(tables, [*SECTIONS, "strategies", "read"], "table")
        self.folder = Path(os.path.expanduser(path)).parent
        own = {option.name for option in COMMANDS[command]}
        for section, options in SECTIONS.items():
            values = self._convert(tables.get(section, {}), options, section)
            if section in ("data", "fit", command):
                self.values |= {name: value for name, value in values.items() if name in own}
        for name, table in _table(tables.get("read", {}), "read").items():
            self._read_as(name, table)
        self.strategies = _table(tables.get("strategies", {}), "strategies")
        check_strategies(self.strategies)

    def _add_reading(self, text: str) -> None:
        key, equals, value = text.partition("=")
        name, dot, option = key.replace("-", "_").partition(".")
        if not (dot and equals):
            raise Refusal(f"--read takes NAME.OPTION=VALUE, such as holdings.sheet=2, not {text!r}")
        self._read_as(name, {option: value})

    def _read_as(self, name: str, table: object) -> None:
        from ._catalogue import file_arguments

        options = [
            str(option.name)
            for section in ("fit", "backtest", "weights", "trades", "accounts")
            for option in SECTIONS[section]
            if isinstance(option.type, Values) or option.name in _TABLES
        ]
        if name not in options:
            require_known([name], [*options, *file_arguments()], "kind of file")
        known = [*READING, *(EXPORT if name in ("holdings", "prices", "limits") else ())]
        self.reading.setdefault(name, {}).update(self._convert(table, known, f"read.{name}"))

    def _convert(
        self, table: object, options: Iterable[click.Parameter], section: str
    ) -> dict[str, Any]:
        known, values = {str(option.name): option for option in options}, {}
        for key, value in _table(table, section).items():
            require_known([key], known, f"key of [{section}]")
            option = known[key]
            try:
                if option.multiple:
                    items = value if isinstance(value, list) else [value]
                    values[key] = tuple(self._value(item, option) for item in items)
                else:
                    values[key] = self._value(value, option)
            except click.BadParameter as error:
                raise InputError(f"{section}.{key}: {error.message}") from None
        return values

    def _value(self, value: object, option: click.Parameter) -> Any:
        if isinstance(value, list) and option.name == "every":
            return option.type.convert(value, option, None)
        if isinstance(value, dict | list) and isinstance(option.type, Values):
            return value
        takes_text = isinstance(option.type, Values | click.Path | click.types.StringParamType)
        if isinstance(value, dict | list) or (isinstance(value, bool) and takes_text):
            raise click.BadParameter(f"it cannot be {value!r}")
        # As text, so that 1.5 or true is no more an integer here than it is in a flag.
        result = option.type.convert(str(value), option, None)
        return relative_to(self.folder, result) if isinstance(result, Path) else result


def relative_to(folder: Path, path: Path | str) -> Path:
    return Path(path) if str(path) == "-" else folder / os.path.expanduser(path)


def _table(value: object, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{name} must be a table, headed [{name}]")
    return value


def _read_toml(path: Path) -> dict[str, Any]:
    import tomllib

    from ..io.cells._source import decode, read_bytes

    data = read_bytes(path)
    assert isinstance(data, bytes)
    # TOML is UTF-8, but Windows editors add a byte-order mark, or save UTF-16 or a code page.
    text, guess = decode(data, None, {})
    try:
        tables = tomllib.loads(text.removeprefix("\ufeff"))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        slashes = "; write paths with / or in 'single quotes'" if b"\\" in data else ""
        raise InputError(f"it is not valid TOML: {error}{slashes}") from None
    if guess and not str(tables).isascii():
        remark(f"{path}: its code page is taken to be {guess}; save it as UTF-8 if a name is wrong")
    return tables


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        found = "no format version" if version is None else f"the format version {version!r}"
        raise InputError(f"it has {found}; put 'version = {VERSION}' above its first table")
    if version > VERSION:
        raise InputError(
            f"its format version is {version}, and this tailfolio reads up to {VERSION}; upgrade it"
        )
