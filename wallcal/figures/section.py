"""The section through a wall at one stage, to scale, with the dig on the right."""

import math

import plotly.graph_objects as go

from calibration.models.walls.staging import StageState, stage_states
from casedb.case import Case
from wallcal.figures.style import GREY, INK, Spec, axis, faded, figure_of, label, line, literal, marks

_SOILS = ("#c2a878", "#8f8a7a", "#a9855c", "#7f9080", "#c9b99b")
_WATER = "#56b4e9"


def can_draw(case: Case) -> bool:
    return case.wall.length_m is not None


def depth_axis(bottom: float) -> Spec:
    return axis("Depth below crest (m)", range=[1.06 * bottom, -0.08 * bottom], zeroline=False)


def section_axis(bottom: float, **more: object) -> Spec:
    """Its range starts too narrow, so that keeping the scale widens it and leaves the depths alone."""
    narrow = [-bottom / 50, bottom / 50]
    return axis(
        "Section, to scale (m)", range=narrow, scaleanchor="y", showgrid=False, zeroline=False, **more
    )


def _block(left: float, right: float, top: float, bottom: float, colour: str) -> Spec:
    edge = {"width": 0.5, "color": GREY}
    corners = {"x0": left, "x1": right, "y0": top, "y1": bottom}
    return {"type": "rect", **corners, "fillcolor": faded(colour, 0.38), "line": edge, "layer": "below"}


def _beside(text: str, side: int, depth: float, anchor: str) -> Spec:
    """Text at the left (0) or right (1) edge of the drawing."""
    place = {"xref": "x domain", "xanchor": ("left", "right")[side], "yanchor": anchor, "font": {"size": 11}}
    return label(literal(text if len(text) < 24 else text[:22] + "…"), side, depth, **place)


def _ground(case: Case, dig: float, length: float, far: float) -> tuple[list[Spec], list[Spec]]:
    tops = [layer.top_m for layer in case.layers] or [0.0]
    shapes, labels = [], []
    for number, (top, bottom) in enumerate(zip(tops, [*tops[1:], far], strict=True)):
        colour = _SOILS[number % len(_SOILS)]
        shapes.append(_block(-far, 0, top, bottom, colour))
        if bottom > dig:
            shapes.append(_block(0, far, max(top, dig), bottom, colour))
        if case.layers and top < length and bottom - top > 0.02 * length:
            labels.append(_beside(case.layers[number].name, 0, (top + min(bottom, length)) / 2, "middle"))
    return shapes, labels


def _works(case: Case, state: StageState, length: float, far: float) -> tuple[list[Spec], list[Spec]]:
    traces, labels = [], []
    for side, level in ((-1, state.water.behind), (1, state.water.front)):
        if math.isfinite(level):
            traces.append(line([0, side * far], [level, level], None, _WATER, "dash", 1.5))
            pointer = marks([side * 0.04 * length], [level - 0.012 * length], "Water level", _WATER)
            pointer["marker"] |= {"symbol": "triangle-down", "size": 8}
            traces.append(pointer | {"hovertemplate": f"Water at {level:g} m<extra></extra>"})
    for prop in state.props:
        # An anchor holds from behind. Its length and slope are not part of a case.
        side = -1 if prop.kind == "anchor" else 1
        width = {"strut": 3.5, "slab": 7, "anchor": 1.5}[prop.kind]
        traces.append(line([0, side * far], [prop.depth_m] * 2, None, INK, width=width))
        text = f"{prop.name}, {prop.depth_m:g} m" + ("" if prop.kind == "strut" else f" ({prop.kind})")
        labels.append(_beside(text, 1, prop.depth_m, "bottom") | {"yshift": 2})
    if state.dig:
        labels.append(_beside(f"Dig {state.dig:g} m", 1, state.dig, "top"))
    if state.surcharge:
        labels.append(_beside(f"↓ {state.surcharge:g} kPa", 0, 0, "bottom"))
    if (final := case.final_dig_m or 0.0) > state.dig:
        traces.append(line([0, far], [final, final], "Final dig", GREY, "dot", 1))
    return traces, labels


def section_parts(case: Case, stage: str | None) -> tuple[list[Spec], list[Spec], list[Spec]]:
    """Traces, shapes and labels, on the first pair of axes."""
    length = case.wall.length_m
    assert length is not None
    far = 20 * length
    state = next((each for each in stage_states(case) if each.name == stage), None)
    shapes, labels = _ground(case, state.dig if state else 0.0, length, far)
    traces, more = _works(case, state, length, far) if state else ([], [])
    traces.append(line([0, 0], [0, length], None, INK, width=5))
    labels.append(_beside(f"Toe {length:g} m", 1, length, "middle"))
    return traces, shapes, labels + more


def section_figure(case: Case, stage: str | None, height: int = 420) -> go.Figure:
    traces, shapes, labels = section_parts(case, stage)
    bottom = case.wall.length_m or 1.0
    axes = {"xaxis": section_axis(bottom), "yaxis": depth_axis(bottom)}
    return figure_of(traces, height, shapes=shapes, annotations=labels, **axes)
