import pytest

CURVE = "Axial strain (%),q (kPa),p' (kPa),epsv (%)\n0,3,101,0\n1,150,150,0.2\n1,140,146.7,0.2\n"


def test_a_curve_keeps_its_order_and_finds_its_cell_pressure(site):
    site.add(("T1.csv", CURVE), case="lab")
    case, readings, _ = site.store.snapshot("lab")
    assert readings.sort_values("step")[["x", "value"]].to_numpy().tolist() == [
        [0, 3],
        [0.01, 150],
        [0.01, 140],
    ]
    (specimen,) = case.instruments
    assert (case.kind, specimen.name, specimen.cell_pressure_kPa, specimen.drainage) == (
        "laboratory",
        "T1",
        100,
        "drained",
    )


def test_back_pressure_is_taken_off_for_each_specimen(site):
    text = "Specimen,Strain (-),Deviator stress (MPa),Cell pressure (kPa),u (kPa)\n"
    site.add(text + "A,0,0,400,300\nA,0.02,0.1,400,340\nB,0,0,500,300\nB,0.02,0.2,500,380\n", case="lab")
    case, readings, _ = site.store.snapshot("lab")
    assert [(each.cell_pressure_kPa, each.drainage) for each in case.instruments] == [
        (100, "undrained"),
        (200, "undrained"),
    ]
    assert readings["value"].max() == pytest.approx(200)


def test_what_the_file_lacks_is_asked_for(site):
    text = "eps1 (%),q (kPa)\n0,0\n2,90\n"
    assert "--cell-pressure" in site.add(text, case="lab").warnings[0]
    site.add(text, case="lab", cell_pressure_kPa=50, drainage="drained")
    assert site.store.case("lab").instruments[0].cell_pressure_kPa == 50
    assert "above 100%" in site.refusal(text.replace("(%)", "(-)"), case="lab")


def test_two_curves_are_not_mixed_in_one_specimen(site):
    site.add(CURVE, case="lab")
    assert "already has a different curve" in site.refusal(
        CURVE.replace("\n1,", "\n2,"), case="lab", replace=True
    )
