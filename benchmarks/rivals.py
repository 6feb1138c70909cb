"""The check wall in two other programs, for timing only. Neither is a dependency of wallcal."""

import copy
import ctypes
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

LENGTH, EI, WEIGHT, KA, K0, KP, K_H = 17.0, 1e5, 20.0, 1 / 3, 0.5, 3.0, 2e4
PROP_DEPTH, PROP_STIFFNESS, DIGS = 1.5, 5e4, (2.0, 4.0, 6.0, 8.0)
ELEMENTS = 102  # puts a node at the prop and at every dig


def opensees():
    if sys.platform == "linux":
        # Its wheel carries libraries that it does not always find.
        folder = Path(find_spec("openseespylinux").origin).parent / "lib"
        for name in ("libquadmath.so.0", "libgfortran.so.4", "libblas.so.3", "liblapack.so.3"):
            if (folder / name).exists():
                ctypes.CDLL(str(folder / name))
    import openseespy.opensees

    return openseespy.opensees


def opensees_solver():
    """Gives a function returning the largest final displacement in mm. Each stage is one load increment."""
    ops = opensees()
    depth = np.linspace(0, LENGTH, ELEMENTS + 1)
    step, count = LENGTH / ELEMENTS, ELEMENTS + 1
    prop = round(PROP_DEPTH / step)

    def widths(surface):
        width = np.where(depth > surface + 1e-9, step, np.where(depth > surface - 1e-9, step / 2, 0.0))
        width[-1] = step / 2
        return width

    def increment(dig, sides, load):
        ops.wipe()
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        ops.geomTransf("Linear", 1)
        ops.timeSeries("Constant", 1)
        ops.pattern("Plain", 1, 1)
        for node, z in enumerate(depth.tolist(), 1):
            ops.node(node, 0.0, -z)
            ops.node(count + node, 0.0, -z)
            ops.fix(count + node, 1, 1, 1)
            ops.load(node, float(load[node - 1]), 0.0, 0.0)
            if node > 1:
                ops.element("elasticBeamColumn", node, node - 1, node, 1.0, EI, 1.0, 1)
        ops.fix(count, 0, 1, 0)
        tag = count
        for width, towards, away in sides:
            for node in np.flatnonzero(width).tolist():
                tag += 1
                limits = max(towards[node], 1e-12), min(away[node], -1e-12)
                ops.uniaxialMaterial("ElasticPP", tag, K_H * width[node], *limits)
                ops.element("zeroLength", tag, count + node + 1, node + 1, "-mat", tag, "-dir", 1)
        if dig > DIGS[0]:
            ops.uniaxialMaterial("Elastic", tag + 1, PROP_STIFFNESS)
            ops.element("zeroLength", tag + 1, count + prop + 1, prop + 1, "-mat", tag + 1, "-dir", 1)
        ops.system("BandSPD")
        ops.numberer("Plain")
        ops.constraints("Plain")
        ops.test("NormDispIncr", 1e-9, 100)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 1.0)
        ops.analysis("Static")
        if ops.analyze(1):
            raise RuntimeError("OpenSees did not converge")
        return np.array([ops.nodeDisp(node, 1) for node in range(1, count + 1)])

    def solve():
        vertical = before = WEIGHT * depth
        behind = front = K0 * vertical
        total, last = np.zeros(count), 0.0
        for dig in DIGS:
            now = WEIGHT * np.maximum(depth - dig, 0)
            scaled = front * now / np.maximum(before, 1e-12)
            sides = [
                (widths(0), (behind - KA * vertical) / K_H, (behind - KP * vertical) / K_H),
                (widths(dig), (KP * now - scaled) / K_H, (KA * now - scaled) / K_H),
            ]
            moved = increment(dig, sides, front * widths(last) - scaled * widths(dig))
            behind = np.clip(behind - K_H * moved, KA * vertical, KP * vertical)
            front = np.clip(scaled + K_H * moved, KA * now, KP * now)
            total, before, last = total + moved, now, dig
        return 1000 * total.max()

    return solve


def lythos_solver():
    """It makes its own stages, two digs here and not four, so its job is smaller and its answer differs."""
    from lythosspwa.analysis_engine import AnalysisEngine, RetainingWall
    from lythosspwa.beam_spring import BeamSpringAnalysis
    from lythosspwa.config import DEFAULT_CONFIG

    config = copy.deepcopy(DEFAULT_CONFIG)
    anchor = {"depth": PROP_DEPTH, "angle": 0.0, "EA": PROP_STIFFNESS, "free_length": 1.0, "spacing": 1.0}
    config["analysis_options"] |= {"anchors": [anchor], "is_seismic": False}
    config["geometry"] |= {"excavation_depth_H": DIGS[-1], "wall_friction_delta": 0.0}
    config["loads"] = {"surcharge_load": 0.0, "water_level_active": 50.0, "water_level_passive": 50.0}
    config["factors"] |= {"FS_cohesion": 1.0, "FS_friction_angle": 1.0}
    sand = {"thickness": 60.0, "gamma": WEIGHT, "gamma_sat": WEIGHT, "phi": 30.0, "cohesion": 0.0, "k_s": K_H}
    config["soil_profile"] = [config["soil_profile"][0] | sand | {"k_s_method": "manual"}]
    wall = RetainingWall(config)
    wall.ei = EI
    engine = AnalysisEngine(wall)
    engine.run()
    options = {"embedment": LENGTH - DIGS[-1], "element_size": LENGTH / ELEMENTS}
    return lambda: BeamSpringAnalysis(wall, engine, options).run()["actual_max_deflection"]
