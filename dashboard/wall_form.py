"""Describing a wall in forms. They edit the same data as a case file, checked by the same reader."""

import hashlib
import math
from collections.abc import Sequence
from typing import Any, Literal, get_args, get_origin

import pandas as pd
import streamlit as st
from pydantic import BaseModel

from casedb.case import Case, Instrument, Layer, Note, Prop, Section, Source, Stage
from casedb.errors import InputError
from casedb.files.cases.case_file import parse_case
from casedb.files.cases.case_update import plan_update
from casedb.readings import readings_frame
from dashboard import database, display, pickers
from wallcal.figures.section import can_draw, section_figure
from wallcal.figures.style import Chart
from wallcal.figures.wording import heading

_NEW = "A new wall"
_LAYER_KEYS = (
    "name", "top_m", "unit_weight_kN_m3", "drainage", "phi_deg", "wall_friction_ratio", "K0", "m_h_kN_m3",
    "G_star_kN_m3", "cohesion_kPa", "cu_kPa", "cu_gradient_kPa_m", "adhesion_ratio", "OCR", "spring_law",
    "k_h_kN_m3", "a", "b",
)  # fmt: skip
_INSTRUMENT_KEYS = ("name", "kind", "datum", "datum_depth_m", "zeroed_at", "depth_m", "prop")
_TEXT_KEYS = (
    "name",
    "install",
    "remove",
    "zeroed_at",
    "prop",
    "key",
    "citation",
    "item",
    "text",
    "source",
    "where",
)
_PROP_LISTS = ("install", "remove")


def _choices(annotation: Any) -> tuple[str, ...]:
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(choice for inner in get_args(annotation) for choice in _choices(inner))


def _column(part: type[BaseModel], key: str) -> tuple[Any, str]:
    """A key's column in an editor, and its type."""
    title = heading(key)
    if key == "order":
        return st.column_config.NumberColumn(title, format="%g", help="2.5 goes between 2 and 3"), "float64"
    if choices := _choices(part.model_fields[key].annotation):
        return st.column_config.SelectboxColumn(title, options=choices), "string"
    if key == "date":
        return st.column_config.DateColumn("Complete on", format="YYYY-MM-DD"), "datetime64[ns]"
    if key in _TEXT_KEYS:
        return st.column_config.TextColumn(title), "string"
    return st.column_config.NumberColumn(title, format="%.10g"), "float64"


def _editor(
    part: type[BaseModel], members: Sequence[BaseModel], key: str, keys: Sequence[str] = ()
) -> list[dict[str, Any]]:
    """The members as edited. Keys with no column of their own get one if any member uses them."""
    rows = [member.model_dump() for member in members]
    if "order" in keys:
        rows = [row | {"order": number} for number, row in enumerate(rows, 1)]
    names = list(
        dict.fromkeys(
            [*(keys or part.model_fields), *(name for row in rows for name in row if row[name] is not None)]
        )
    )
    # A prop's name may itself hold a comma, so a list that was not retyped is not split.
    lists = {", ".join(row[name]): row[name] for row in rows for name in _PROP_LISTS if name in row}
    rows = [row | {name: ", ".join(row[name]) for name in _PROP_LISTS if name in row} for row in rows]
    columns = {name: _column(part, name) for name in names}
    frame = pd.DataFrame(rows or [{}], columns=names).astype(
        {name: kind for name, (_, kind) in columns.items()}
    )
    settings = {name: column for name, (column, _) in columns.items()}
    edited = st.data_editor(
        frame, column_config=settings, num_rows="dynamic", hide_index=True, placeholder="", key=key
    )
    found = []
    for record in edited.to_dict("records"):
        row = {
            name: value
            for name, value in record.items()
            if name in names and not pd.isna(value) and value != ""
        }
        for name in set(_PROP_LISTS) & set(row):
            row[name] = lists.get(row[name]) or [
                each.strip() for each in row[name].split(",") if each.strip()
            ]
        if "date" in row:
            row["date"] = pd.Timestamp(row["date"]).date()
        found += [row] if set(row) - {"order"} else []
    # An editor adds rows only at its foot.
    found.sort(key=lambda row: row.get("order", row.get("top_m", math.inf if "order" in keys else 0.0)))
    return [{name: value for name, value in row.items() if name != "order"} for row in found]


def _number(place: Any, label: str, value: float | None, key: str, words: str | None = None) -> float | None:
    st.session_state.setdefault(key, value)
    number: float | None = place.number_input(label, value=None, format="%.10g", key=key, help=words)
    return number


def _particulars(case: Case, new: bool, key: str) -> dict[str, Any]:
    def text(place: Any, label: str, value: str | None, **more: Any) -> str | None:
        return place.text_input(label, value or "", key=f"{key}-{label}", **more).strip() or None

    row: Sequence[Any] = st.columns(4)
    data: dict[str, Any] = {
        "id": text(
            row[0], "Id", None if new else case.id, disabled=not new, help="Letters, digits and hyphens"
        ),
        "name": text(row[1], "Name", case.name),
        "soil": text(row[2], "Soil", case.soil, help="A class to select by, such as stiff clay"),
    }
    wall: dict[str, Any] = case.wall.model_dump() | {"type": text(row[3], "Wall type", case.wall.type)}
    row = st.columns(3)
    wall["length_m"] = _number(row[0], "Length (m)", case.wall.length_m, f"{key}-length")
    wall["EI_kNm2_m"] = _number(row[1], "EI (kNm²/m)", case.wall.EI_kNm2_m, f"{key}-EI")
    wall["crest_level_m"] = _number(
        row[2],
        "Crest level (m)",
        case.wall.crest_level_m,
        f"{key}-crest",
        "Optional. It turns levels into depths on import.",
    )
    row, water = st.columns(3), case.water
    depth = _number(
        row[0], "Depth to water (m)", water.depth_m if water else None, f"{key}-water", "Blank for dry ground"
    )
    regimes = ("seepage", "hydrostatic")
    regime = row[1].selectbox(
        "Water pressures", regimes, regimes.index(water.regime) if water else 0, key=f"{key}-regime"
    )
    weight = _number(
        row[2], "Unit weight of water (kN/m³)", water.unit_weight_kN_m3 if water else 10.0, f"{key}-weight"
    )
    data["water"] = (
        None if depth is None else {"depth_m": depth, "regime": regime, "unit_weight_kN_m3": weight}
    )
    data["description"] = (
        st.text_area("Description", case.description or "", 68, key=f"{key}-about").strip() or None
    )
    data["synthetic"] = st.checkbox(
        "Synthetic: its readings were not measured", case.synthetic, key=f"{key}-synthetic"
    )
    return data | {"wall": wall}


def _parts(case: Case, key: str) -> dict[str, Any]:
    data = {}
    for group, part, keys, words in (
        (
            "layers",
            Layer,
            _LAYER_KEYS,
            "The first has its top at 0. Model winkler needs m_h, and msd G*.",
        ),
        ("props", Prop, (), "Leave the stiffness blank for a rigid prop."),
        (
            "stages",
            Stage,
            ("order", *Stage.model_fields),
            "Name the props to install or remove, with commas; they go in before the dig.",
        ),
        (
            "instruments",
            Instrument,
            _INSTRUMENT_KEYS,
            "An upload makes those that are missing. Set an inclinometer's datum here.",
        ),
    ):
        st.subheader(group.capitalize())
        display.caption(words)
        data[group] = _editor(part, getattr(case, group), f"{key}-{group}", keys)
    with st.expander("Changes of section, sources, and notes on assumed values"):
        st.caption("The wall's stiffness from each depth down.")
        data["sections"] = _editor(Section, case.wall.sections, f"{key}-sections")
        st.caption("Sources, each with a short key.")
        data["sources"] = _editor(Source, case.sources, f"{key}-sources")
        display.caption("Notes. The item names an input, as in wall.EI_kNm2_m or layers.clay.K0.")
        data["notes"] = _editor(
            Note, case.notes, f"{key}-notes", ("item", "status", "text", "source", "where")
        )
    return data


def _save(case: Case, old: Case | None) -> None:
    with database.store().writing() as writer:
        if old is None and writer.has_case(case.id):
            raise InputError(f"There is already a case '{case.id}'. Choose another id, or edit that one.")
        if old is not None and writer.case(case.id) != old:
            raise InputError(
                f"Case '{case.id}' was changed elsewhere meanwhile. Reload the page, and edit it again."
            )
        action = writer.put_case(case)
    st.session_state["saved-wall"] = case.id
    st.session_state["saves"] = st.session_state.get("saves", 0) + 1
    display.finish(f"Case '{case.id}' is {action}.", case.id)


def _form() -> None:
    store = database.store()
    walls = [case.id for case in pickers.in_order(store.cases()) if case.kind == "wall"]
    if saved := st.session_state.pop("saved-wall", None):
        st.session_state["wall"] = saved
    left, right = st.columns([2, 1], gap="large")
    chosen = left.selectbox("Wall to describe", [_NEW, *walls], key="wall")
    old = None if chosen == _NEW else store.case(chosen)
    start = old or Case(id="new")
    # The form starts afresh whenever the stored description changes.
    digest = hashlib.sha256(start.model_dump_json().encode()).hexdigest()[:12]
    key = f"wall-{st.session_state.get('saves', 0)}-{digest}"
    with left:
        data = start.model_dump() | _particulars(start, old is None, key)
    data |= _parts(start, key)
    data["wall"]["sections"] = data.pop("sections")
    try:
        case = parse_case(data | {"id": data["id"] or "new"})
    except InputError as fault:
        with right:  # in place of the drawing, as well as in place of the button
            display.error(fault)
        raise
    with right:
        if can_draw(case):
            display.chart(
                Chart(section_figure(case, case.stages[-1].name if case.stages else None)), "form-section"
            )
        else:
            st.caption("The section is drawn here once the wall has a length.")
    if old is not None and case != old:
        update = plan_update(old, case, readings_frame())
        st.info(
            display.bullets(
                [*update.conflicts, *update.additions, "Saving makes this wall's stored runs stale."]
            )
        )
    if st.button("Save the wall", type="primary", disabled=case == old):
        if not data["id"]:
            raise InputError("Give the wall an id, such as north-wall.")
        _save(case, old)


@st.fragment
def show_wall_form() -> None:
    with display.sentences():
        _form()
