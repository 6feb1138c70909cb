"""The case file: TOML to a checked `Case` and the readings written in it, and back."""

import datetime as dt
import re
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import pandas as pd
import tomli_w
from pydantic import BaseModel, Field, ValidationError

from casedb.case import Case, Name, NonNegative, Part, Text
from casedb.errors import InputError, unknown
from casedb.files import limits
from casedb.files.cells.text import decode, read_bytes
from casedb.files.faults import Faults
from casedb.files.notation import units
from casedb.files.notation.dates import parse_dates
from casedb.quantities import QUANTITIES
from casedb.readings import readings_frame

KeyPath = tuple[str | int, ...]
# Found before parsing, whose time and memory grow as the square of a key's length.
_LONG_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){100}""")


class ReadingsBlock(Part):
    quantity: Name
    instrument: Name
    stage: Name | None = None
    time: dt.datetime | None = None
    depth_m: tuple[float, ...] | None = None
    x: tuple[float, ...] | None = None
    value: Annotated[tuple[float, ...], Field(min_length=1)]
    unit: Name | None = None
    uncertainty: tuple[NonNegative, ...] | None = None
    status: Literal["measured", "derived", "synthetic"] = "measured"
    suspect: Text | None = None
    note: Text | None = None


class _Readings(Part):
    readings: tuple[ReadingsBlock, ...] = ()


def read_case_file(path: Path, *, encoding: str | None = None) -> tuple[Case, pd.DataFrame]:
    """The case, and the readings written inside its file."""
    path = Path(path)
    text, _ = decode(path.name, read_bytes(path), encoding)
    return read_case_text(path.name, text)


def read_case_text(name: str, text: str, date_order: str | None = None) -> tuple[Case, pd.DataFrame]:
    limits.check_bytes(name, len(text), limits.CASE_FILE_BYTES, "a case file")
    data = _load_toml(name, text)
    inside = {key: data.pop(key) for key in list(data) if _folded(key) == "readings"}
    faults = Faults()
    with faults.gathering(f"{name}: "):
        case = parse_part(Case, data, date_order)
    with faults.gathering(f"{name}: "):
        blocks = parse_part(_Readings, inside, date_order).readings
    faults.raise_any()
    rows: list[dict[str, Any]] = []
    for number, block in enumerate(blocks, 1):
        with faults.gathering(f"{name}: readings[{number}]: "):
            rows += _block_rows(case, block)
    faults.raise_any()
    return case, readings_frame(rows)


def parse_case(data: Mapping[str, Any], date_order: str | None = None) -> Case:
    """A case from plain data. A FaultsError lists every fault, each with the path of its key."""
    return parse_part(Case, data, date_order)


def case_to_toml(case: Case) -> str:
    """The case as a case file, leaving out what is at its default."""
    return "\n".join(_toml_tables(case_data(case), "", "")).lstrip("\n")


def case_data(case: Case) -> dict[str, Any]:
    data = case.model_dump(exclude_defaults=True)
    # These two are clearer written out, even at their defaults.
    for group, key in (("layers", "top_m"), ("instruments", "kind")):
        if group in data:
            members = zip(getattr(case, group), data[group], strict=True)
            data[group] = tuple({"name": each.name, key: getattr(each, key)} | rest for each, rest in members)
    return data


def _toml_tables(data: dict[str, Any], header: str, path: str) -> list[str]:
    """tomli-w would put short tables on one line, which is not how people write or edit them."""
    nested = {
        key: value
        for key, value in data.items()
        if isinstance(value, dict) or (isinstance(value, tuple) and value and isinstance(value[0], dict))
    }
    tables = [header + tomli_w.dumps({key: value for key, value in data.items() if key not in nested})]
    for key, value in nested.items():
        for member in [value] if isinstance(value, dict) else value:
            form = "[{}]\n" if isinstance(value, dict) else "[[{}]]\n"
            tables += _toml_tables(member, form.format(path + key), f"{path}{key}.")
    return tables


def _load_toml(name: str, text: str) -> dict[str, Any]:
    lines = text.split("\n")
    if _LONG_KEY.search(text):
        raise _too_deep(name)
    for _ in range(200):
        try:
            return _shallow(name, tomllib.loads("\n".join(lines)))
        except RecursionError:
            raise _too_deep(name) from None
        except ValueError as error:
            place = re.search(r" \(at line (\d+), column (\d+)\)", str(error))
            if not place:
                raise InputError(f"{name} is not valid TOML: {error}.") from None
            line = lines[int(place[1]) - 1]
            lines[int(place[1]) - 1] = _mended(line)
            if _mended(line) == line:
                raise InputError(
                    f"{name}, row {place[1]}, column {place[2]}: {str(error)[: place.start()]} in "
                    f"`{line.strip()[:80]}`. Write key = value once for each key, with text in straight "
                    "quotes, numbers like 1200.5 with no unit, and dates like 2026-03-02."
                ) from None
    raise InputError(f"{name} is not valid TOML. Start from `wallcal template`.")


def _shallow(name: str, data: dict[str, Any]) -> dict[str, Any]:
    level: list[Any] = [data]
    for _ in range(limits.NESTING):
        inner = (member for each in level for member in (each.values() if isinstance(each, dict) else each))
        level = [member for member in inner if isinstance(member, dict | list)]
    if level:
        raise _too_deep(name)
    return data


def _too_deep(name: str) -> InputError:
    return InputError(
        f"{name} nests its keys or brackets too deeply to be a case file: the limit is {limits.NESTING} "
        "levels. Start from `wallcal template`."
    )


def _mended(line: str) -> str:
    """A line that TOML refuses, without what a word processor or a local habit did to it."""
    line = re.sub("[“”„]", '"', re.sub("[\u00a0\u202f\u3000]", " ", line)).replace("−", "-")
    line = re.sub("[\u200b\ufeff]", "", line)
    # Quoted, these reach the checks that know which spellings are ambiguous.
    loose = r"-?\d+,\d+(?:[eE][-+]?\d+)?|\d+[-/.]\d+[-/.]\d+|\d+[- ][A-Za-z]{3,9}[- ]\d+"
    return re.sub(rf"^(\s*\w+\s*=\s*)({loose})(\s*(?:#.*)?)$", r'\1"\2"\3', line)


def _folded(key: object) -> str:
    return re.sub(r"[\s_-]+", "_", str(key).strip().casefold())


def _kinds(annotation: Any) -> list[Any]:
    """The types inside an annotation, through unions, tuples and constraints."""
    if get_origin(annotation) in (None, Literal):
        return [annotation]
    return [get_origin(annotation), *(kind for inner in get_args(annotation) for kind in _kinds(inner))]


class _Tidier:
    """Puts keys and values into the model's own spelling, and notes what cannot be."""

    def __init__(self, date_order: str | None) -> None:
        self.date_order = date_order
        self.faults: dict[KeyPath, str] = {}
        self._dates: list[tuple[dict[str, Any], KeyPath, bool]] = []

    def table(self, model: type[BaseModel], data: Any, path: KeyPath) -> Any:
        if not isinstance(data, Mapping):
            return data
        known = {_folded(key): key for key in model.model_fields}
        tidy: dict[str, Any] = {}
        for given, value in data.items():
            key = known.get(_folded(given))
            if key is None:
                self.faults[(*path, given)] = _unknown_key(_folded(given), known)
            elif key in tidy:
                self.faults[(*path, given)] = "is given twice."
            elif value is not None:
                kinds = _kinds(model.model_fields[key].annotation)
                if tuple in kinds:
                    members = value if isinstance(value, list | tuple) else [value]
                    tidy[key] = [self.value(kinds, each, (*path, key, n)) for n, each in enumerate(members)]
                else:
                    tidy[key] = self.value(kinds, value, (*path, key))
                if dt.date in kinds or dt.datetime in kinds:
                    self._dates.append((tidy, (*path, key), dt.date in kinds))
        return tidy

    def value(self, kinds: list[Any], value: Any, path: KeyPath) -> Any:
        for kind in kinds:
            if get_origin(kind) is Literal:
                return next((each for each in get_args(kind) if _folded(each) == _folded(value)), value)
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                return self.table(kind, value, path)
        if float in kinds and isinstance(value, bool):
            self.faults[path] = f"needs a number, not {str(value).lower()}."
        elif float in kinds and isinstance(value, str):
            if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", value.strip()):
                self.faults[path] = f"'{value}' could be thousands or a decimal. Write it with no comma."
            return value.replace(",", ".") if value.count(",") == 1 and "." not in value else value
        elif str in kinds and type(value) is int:
            return str(value)
        return value

    def settle_dates(self) -> None:
        cells = [table[str(path[-1])] for table, path, _ in self._dates]
        dates = parse_dates(cells, self.date_order, "Write it like 2026-03-02, or give --date-order.")
        for at, (table, path, day_only) in enumerate(self._dates):
            if at in dates.problems:
                self.faults[path] = dates.problems[at]
            else:
                time = dates.times[at].item()
                table[str(path[-1])] = time.date() if day_only else time


def _unknown_key(key: str, known: dict[str, str]) -> str:
    close = [name for name in known if name.startswith(key + "_")] or get_close_matches(key, known, n=1)
    hint = (
        f"Did you mean '{known[close[0]]}'?" if close else f"The keys here are {', '.join(known.values())}."
    )
    return f"is not a known key. {hint}"


def parse_part(model: type[Part], data: Mapping[str, Any], date_order: str | None = None) -> Any:
    """`data` as a case or one of its parts."""
    tidier = _Tidier(date_order)
    tidy = tidier.table(model, data, ())
    tidier.settle_dates()
    faults = Faults()
    for path, cause in tidier.faults.items():
        faults.add(f"{_key_path(tidy, path)} {cause}")
    try:
        checked = model.model_validate(tidy)
    except ValidationError as error:
        for each in error.errors():
            if each["loc"] not in tidier.faults:
                for cause in _causes(each):
                    where = _key_path(tidy, each["loc"])
                    faults.add(f"{where}{cause}." if where else f"{cause.lstrip(': ')}.")
    faults.raise_any()
    return checked


def _key_path(data: Any, path: KeyPath) -> str:
    """As in `layers.clay.K0`. A table with no name is counted from one: `notes[2].text`."""
    text = ""
    for step in path:
        if isinstance(step, int):
            data = data[step] if isinstance(data, list) else None
            name = data.get("name") if isinstance(data, dict) else None
            text += f".{name}" if name and isinstance(name, str) else f"[{step + 1}]"
        else:
            data = data.get(step) if isinstance(data, dict) else None
            text += f".{step}"
    return text.lstrip(".")


def _causes(error: Any) -> list[str]:
    kind, given = error["type"], repr(error["input"])[:60]
    if kind == "value_error":
        return [f": {line}" for line in str(error["ctx"]["error"]).split("\n")]
    if kind == "missing":
        return [" is missing"]
    if kind == "model_type":
        return [" must be a table of keys: [name] for one, or [[name]] for each of several"]
    if kind == "string_pattern_mismatch" and error["loc"] == ("id",):
        return [f" must be up to 100 letters, digits, '-', '_' and '.', with no spaces, not {given}"]
    if kind == "string_pattern_mismatch":
        return [" holds a line break or another control character"]
    if kind in ("float_parsing", "float_type"):
        return [f" needs a number with no unit, not {given}"]
    if kind in ("too_short", "string_too_short"):
        return [" is empty"]
    return [f" {re.sub(r'^(Input|String) should', 'must', error['msg'])}, not {given}"]


def _block_rows(case: Case, block: ReadingsBlock) -> list[dict[str, Any]]:
    faults = Faults()
    for what, name, known in (
        ("quantity", block.quantity, list(QUANTITIES)),
        ("instrument", block.instrument, [each.name for each in case.instruments]),
        ("stage", block.stage, [each.name for each in case.stages]),
    ):
        if name is not None and name not in known:
            faults.add(str(unknown(what, name, known)))
    lists = {
        key: getattr(block, key) for key in ("value", "depth_m", "x", "uncertainty") if getattr(block, key)
    }
    count = max(len(numbers) for numbers in lists.values())
    if any(len(numbers) not in (1, count) for numbers in lists.values()):
        sizes = ", ".join(f"{key} has {len(numbers)}" for key, numbers in lists.items())
        faults.add(f"the lists must be of equal length, but {sizes}.")
    quantity = QUANTITIES.get(block.quantity)
    if quantity and quantity.needs_depth and not block.depth_m:
        faults.add(f"{block.quantity} needs depth_m.")
    with faults.gathering():
        scale = units.factor(block.unit, quantity.unit) if quantity and block.unit else 1.0
    faults.raise_any()
    shared = block.model_dump(exclude={"unit", "value", "depth_m", "x", "uncertainty"})
    xs = lists.get("x", ())
    # A point's place on a triaxial curve is its order; on other curves only a repeated x needs telling apart.
    repeats = pd.Series(xs).groupby(list(xs)).cumcount().tolist() if len(xs) == count else [0] * count
    steps = list(range(count)) if block.quantity == "deviator_stress" else repeats
    return [
        shared
        | {
            key: numbers[at % len(numbers)] * (scale if key in ("value", "uncertainty") else 1.0)
            for key, numbers in lists.items()
        }
        | {"step": steps[at]}
        for at in range(count)
    ]
