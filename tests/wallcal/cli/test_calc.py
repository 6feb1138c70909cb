import pytest
from pytest import approx

SARAN = "saran side=active height_m=6 unit_weight_kN_m3=16 phi_deg=30 eta_h_kN_m3=400 top_displacement_mm=99"
EXAMPLES = {
    "m-h y_over_d=0.001 Kp=25 unit_weight_kN_m3=20 sand=dense": "45,417",
    "m-h-rowe density=medium wall=flexible": "Caution: For small movements",
    f"{SARAN} springs=5": "pressure_kPa",
    "packshaw-clay length_m=12 embedment_m=6 unit_weight_kN_m3=20 cu_kPa=15 phi_deg=25": "thrust.Ka_c",
}


def test_it_lists_and_explains_every_calculation(cli):
    listed = cli("calc", "--json").json
    assert {"saran", "m-h", "packshaw-thrust"} <= {each["name"] for each in listed}
    assert "critical-height" in cli("calc").out
    for each in listed:
        shown = cli("calc", each["name"])
        assert shown.code == 0 and each["validity"] in shown.out and each["inputs"][0]["name"] in shown.out


@pytest.mark.parametrize("arguments", EXAMPLES)
def test_it_prints_results_with_their_range(cli, arguments):
    outcome = cli("calc", *arguments.split())
    assert outcome.code == 0 and EXAMPLES[arguments] in outcome.out and "Range:" in outcome.out


def test_json_holds_inputs_with_defaults_and_results_and_no_database_is_made(cli, tmp_path):
    data = cli("calc", "critical-height", "cu_kPa=30", "unit_weight_kN_m3=20", "--json").json
    assert data["inputs"] == {"cu_kPa": 30, "unit_weight_kN_m3": 20, "adhesion_ratio": 0, "surcharge_kPa": 0}
    assert data["results"]["critical_height_m"] == approx(6)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sarah", "Did you mean 'saran'"),
        ("critical-height 30", "NAME=VALUE"),
        ("critical-height cu_kPa=30", "unit_weight_kN_m3"),
        (f"{SARAN} springs=5.5", "whole number"),
        (f"{SARAN} wall_angle_deg=40", "from 0 to 20"),
    ],
)
def test_an_error_is_a_sentence_on_standard_error(cli, arguments, message):
    outcome = cli("calc", *arguments.split(), "--json")
    assert (outcome.code, outcome.out) == (1, "") and message in outcome.err
