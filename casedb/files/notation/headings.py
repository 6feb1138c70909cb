"""What a column's heading says it holds, and in what unit."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from casedb.files.notation.units import find_unit

# Each role has its meaning, and the headings that are taken for it.
_ROLES: dict[str, tuple[str, str]] = {
    "instrument": (
        "The instrument or specimen",
        "instrument id,instrument name,sensor,sensor id,sensor name,inclinometer,borehole,hole,hole id,"
        "casing,piezometer,standpipe,load cell,gauge,gauge id,specimen,test,test id,sample",
    ),
    "prop": ("The prop that a load is on", "prop id,prop name,strut,strut id,anchor,anchor id"),
    "stage": ("The stage's name", "stage name,construction stage,excavation stage,dig stage,phase"),
    "date": (
        "The date, with or without a time",
        "date time,datetime,date and time,timestamp,time stamp,survey date,date survey,datum,fecha",
    ),
    "time": ("The time of day", "time day,uhrzeit"),
    "depth": (
        "Depth below the crest",
        "z,depth below crest,depth from top,depth below top,depth below ground,depth bgl,tip depth,"
        "sensor depth,gauge depth,tiefe,profondeur,profundidad",
    ),
    "level": ("Level, turned into depth from the crest's", "elevation,elev,reduced level,rl,tip level"),
    "displacement": (
        "Displacement, positive towards the dig",
        "cumulative,displacements,deflection,deflections,movement,disp,displ,defl,displacement "
        "a,deflection a,"
        "a displacement,a deflection,verschiebung,deplacement,desplazamiento",
    ),
    "moment": ("Bending moment, positive with the dig face in tension", "bending moment,bm,moments"),
    "prop_load": (
        "Load in a prop",
        "load,loads,force,prop loads,prop force,strut load,strut force,anchor load,anchor force,axial force",
    ),
    "pore_pressure": (
        "Pore pressure, or head above the tip",
        "pressure,pore water pressure,porewater pressure,water pressure,pwp,u,head,pressure head,water head",
    ),
    "water_depth": ("Depth to water", "depth water,dip,groundwater depth,depth groundwater,dtw"),
    "water_level": (
        "Level of the water, turned into depth",
        "water elevation,elevation h2o,groundwater level,groundwater elevation,piezometric level,gwl",
    ),
    "strain": ("Strain from one gauge", ""),
    "strain_front": (
        "Strain on the dig face, tension positive",
        "front strain,front,strain dig,dig strain,strain excavation,excavation strain,strain excavated",
    ),
    "strain_back": (
        "Strain on the retained face, tension positive",
        "back strain,back,rear strain,strain rear,strain retained,retained strain,strain soil,soil strain",
    ),
    "a0": ("Raw inclinometer reading, A0", "a 0,a+,a plus"),
    "a180": ("Raw inclinometer reading, A180", "a 180,a-,a minus"),
    "b0": ("Raw inclinometer reading, B0", "b 0,b+,b plus"),
    "b180": ("Raw inclinometer reading, B180", "b 180,b-,b minus"),
    "axial_strain": ("Triaxial axial strain", "eps1,eps 1,epsa,eps a,ea,epsilon1,epsilon a,vertical strain"),
    "deviator_stress": ("Triaxial q", "q,deviator,deviatoric stress,deviator stress q,sigma1 sigma3"),
    "mean_stress": ("Triaxial effective mean stress p'", "p,p eff,mean effective stress"),
    "cell_pressure": ("Triaxial σ3", "sigma3,sigma 3,confining pressure,confining stress,radial stress"),
    "effective_cell_pressure": (
        "Triaxial σ3'",
        "sigma3 eff,sigma eff 3,sigma 3 eff,effective confining pressure,effective confining stress",
    ),
    "volumetric_strain": ("Triaxial volumetric strain, which shows the drainage", "epsv,eps v,ev"),
    "quantity": ("The quantity of each row's value", ""),
    "value": ("A value of the row's quantity", "reading,readings,result"),
    "unit": ("The unit of each row's value", "units"),
    "uncertainty": ("One standard deviation", "sd,std,std dev,standard deviation"),
    "status": ("measured, derived or synthetic", ""),
    "suspect": ("Why the reading is doubted", ""),
    "note": ("A remark", "notes,comment,comments,remark,remarks"),
    "x": ("The abscissa of a test curve", ""),
    "step": ("The order along a test curve", ""),
    "ignore": ("Not read", ""),
}
ROLES = {role: meaning for role, (meaning, _) in _ROLES.items()}
MEASURED_ROLES = (
    "displacement",
    "moment",
    "prop_load",
    "pore_pressure",
    "water_depth",
    "water_level",
    "strain",
)
_PADDING = "measured cumulative cum horizontal horiz lateral wall reading readings of to the face side axis"
_LEVEL_UNIT = re.compile(r"m ?(a?od|asl|pd|ahd|rl|nap|cd|sd)", re.IGNORECASE)
_DEPTH_UNIT = re.compile(r"(m|ft) ?b(gl|gs|toc)", re.IGNORECASE)
_ELAPSED = re.compile(r"s|secs?|mins?|h|hrs?|hours|d|days", re.IGNORECASE)
_DIG_DEPTH = re.compile(r"(?!depth|level|elev|z)[a-z].*\d ?(m|ft)", re.IGNORECASE)
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")


@dataclass(frozen=True)
class Heading:
    text: str
    name: str  # without its unit
    role: str | None
    unit: str | None  # as written; it may be one that is not known
    date_order: str | None = None


@lru_cache(maxsize=8192, typed=True)
def folded(text: object) -> str:
    """For comparing names whatever their case and spacing."""
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", str(text)).casefold()).strip()


def _key(text: str) -> str:
    text = re.sub("[–−]", "-", unicodedata.normalize("NFKD", text).casefold())
    text = re.sub(r"(?<=[\w])['′’]", " eff ", text).replace("σ", "sigma").replace("ε", "eps")
    text = re.sub(r"\b([ab]) ?([+-])\s*$", lambda m: m[1] + ("plus" if m[2] == "+" else "minus"), text)
    text = re.sub(r"towards? (the )?(dig|excavation)", "", re.sub(r"^cumulative a$", "displacement", text))
    words = re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", text))
    return "".join([word for word in words if word not in _PADDING.split()] or words)


_KNOWN = {
    _key(spelling): role
    for role, (_, others) in _ROLES.items()
    for spelling in (role, *filter(None, others.split(",")))
}


def role_named(text: str) -> str | None:
    """The role that a heading with no unit, or a role's own name, stands for."""
    key = _key(text)
    # Words run together, as in HorizontalDisplacement.
    return _KNOWN.get(key) or _KNOWN.get(_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def date_order_in(text: str) -> str | None:
    """The order that a pattern such as dd/mm/yyyy or (m/d/y) gives."""
    found = re.search(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b", text.casefold())
    order = "".join(found.groups()) if found else None
    return order if order in ("dmy", "mdy", "ymd") else None


@lru_cache(maxsize=4096)
def read_heading(text: str, below: str = "") -> Heading:
    """`below` is the column's cell in a row of units."""
    plain = unicodedata.normalize("NFKC", text[:200]).strip()
    name, unit = _split_unit(plain)
    under = below.strip("()[]{} ")
    role = role_named(name)
    if under and (unit is None or not find_unit(unit)):
        unit = under
    if (
        unit
        and role in ("date", "time")
        and (find_unit(unit) not in (None, find_unit("-")) or _ELAPSED.fullmatch(unit))
    ):
        role = None  # a datum's level, or time since the start
    elif unit and _LEVEL_UNIT.fullmatch(unit):
        role = {"depth": "level", "water_depth": "water_level"}.get(role or "", role)
    elif unit and _DEPTH_UNIT.fullmatch(unit):
        role = {"level": "depth", "water_level": "water_depth"}.get(role or "", role)
    return Heading(text.strip(), name, role, unit, date_order_in(f"{plain} {below}"))


def _split_unit(text: str) -> tuple[str, str | None]:
    bracketed = [inner.strip() for inner in _BRACKETS.findall(text)]
    outside = " ".join(_BRACKETS.sub(" ", text).split())
    known = next((inner for inner in bracketed if find_unit(inner)), None)
    if known is not None:
        # Other brackets are part of the name: "Displacement (B axis) (mm)" is not the A axis.
        others = [inner for inner in bracketed if inner != known]
        return " ".join([outside, *others]).strip(), known
    if bracketed and role_named(outside):
        return outside, bracketed[-1] or None
    if role_named(text) or _DIG_DEPTH.fullmatch(text):  # "dig to 4 m" names a stage
        return text, None
    for gap in re.finditer(r"[\s_,/:.-]+(?:in[\s_]+(?=\S))?|(?<=[a-z\d])(?=[A-Za-zµμ%])", outside):
        name, unit = outside[: gap.start()], outside[gap.end() :]
        found = find_unit(unit) or find_unit(re.sub(r"[ -]", "/", unit))
        if found and unit != "-" and (gap[0] or role_named(name) or name[-1].isdigit()):
            return name, unit if find_unit(unit) else found.name
    return text, None
