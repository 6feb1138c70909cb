import io

import pytest
from python_ags4 import AGS4

from casedb.errors import InputError
from casedb.files.exporting import export_files


def ags(*rows):
    return "m.ags", "\r\n".join(
        ",".join(f'"{field}"' for field in row.split(",")) if row else "" for row in rows
    )


MOND = (
    "GROUP,MOND",
    "HEADING,LOCA_ID,MONG_ID,MONG_DIS,MOND_DTIM,MOND_TYPE,MOND_RDNG,MOND_UNIT",
    "UNIT,,,m,yyyy-mm-ddThh:mm,,,",
    "TYPE,ID,X,2DP,DT,PA,XN,PU",
    "DATA,I1,S1,2.00,2026-04-07T09:00,DSPA,0.004,m",
    "DATA,I1,S1,2.00,2026-04-07T09:00,DSPB,9,mm",
    "DATA,BH1,PZ,8.00,2026-04-07T09:00,WHD,2,m",
    "DATA,BH1,SP,5.00,2026-04-07T09:00,WDEP,Dry,m",
    "DATA,P1,P1,1.50,2026-04-07T09:00,FORC,600,kN",
    "DATA,C1,C1,1.50,2026-04-07T09:00,PRES,60,kPa",
    "",
    "GROUP,MONG",
    "HEADING,LOCA_ID,MONG_ID,MONG_DIS,MONG_TYPE",
    "DATA,C1,C1,1.50,EPCE",
)
TRIAXIAL = (
    "GROUP,TRIT",
    "HEADING,LOCA_ID,SPEC_DPTH,TRIT_TESN,TRIT_CELL,TRIT_DEVF,TRIT_STRN",
    "UNIT,,m,,kPa,kPa,%",
    "DATA,BH1,4.00,1,80,150,4.5",
    "",
    "GROUP,TRET",
    "HEADING,LOCA_ID,SPEC_DPTH,TRET_TESN,TRET_CELL,TRET_PWPI,TRET_STRN,TRET_DEVF,TRET_PWPF",
    "UNIT,,m,,kPa,kPa,%,kPa,kPa",
    "DATA,BH1,6.00,1,400,300,2.0,210,330",
)


def test_monitoring_readings(dry):
    assert "--spacing" in dry.refusal(ags(*MOND))
    assert dry.read(ags(*MOND), spacing_m=3, keys=("instrument", "quantity", "depth_m", "value")) == [
        ("BH1/PZ", "pore_pressure", 8, 19.6133),
        ("I1", "displacement", 2, 4),
        ("P1", "prop_load", 1.5, 200),
    ]
    assert dry.add(ags(*MOND), spacing_m=3, dry_run=True).skipped == 3
    assert ("I1", 9) in dry.read(ags(*MOND), spacing_m=3, axis="B", keys=("instrument", "value"))


def test_triaxial_results(site):
    site.add(ags(*TRIAXIAL), case="lab")
    case, readings, _ = site.store.snapshot("lab")
    assert {each.name: each.cell_pressure_kPa for each in case.instruments} == {
        "BH1 6.00 m test 1": 100,
        "BH1 4.00 m test 1": 80,
    }
    failures = readings[readings["quantity"] == "failure_deviator_stress"]
    assert sorted(zip(failures["x"], failures["value"], strict=True)) == [(0.02, 210), (0.045, 150)]


def test_faults_name_their_rows(dry):
    message = dry.refusal(ags(*MOND[:5], "DATA,I1,2.00", "DAT,I1", *MOND[5:]))
    assert "row 6: it has 3 fields" in message and "row 7: an AGS4 row starts" in message
    message = dry.refusal(ags(*MOND[:4], "DATA,I1,S1,2.00,soon,DSPA,lots,mm"))
    assert "row 5, column MOND_RDNG" in message and "row 5, column MOND_DTIM" in message
    assert "is AGS3" in dry.refusal(("old.txt", '"**PROJ"\n"*PROJ_ID"\n"1"\n'))


def test_an_export_passes_the_checker_and_imports_as_the_same_readings(site):
    site.add(ags(*MOND, "", *TRIAXIAL), spacing_m=3)
    site.add('stage,depth_m,moment_kNm_m,status,suspect,note\ndig-8,3.048,-12.5,derived,"wet, loose",a | b\n')
    (data,) = export_files(site.store, "w", "ags").values()
    assert AGS4.count_errors(AGS4.check_file(io.StringIO(data.decode("ascii"), newline="")))[0] == 0
    site.add(("w.ags", data), case="copy")
    keys = ["instrument", "quantity", "stage", "time", "depth_m", "x", "value", "status", "suspect", "note"]
    first, second = (
        site.store.readings(id)[keys].sort_values(keys[:2], ignore_index=True) for id in ("w", "copy")
    )
    assert first.equals(second)
    pressures = [
        {each.name: each.cell_pressure_kPa for each in site.store.case(id).instruments}
        for id in ("w", "copy")
    ]
    assert pressures[0] == pressures[1]


def test_a_curve_is_exported_as_its_peak(site):
    with pytest.raises(InputError, match="no monitoring or triaxial"):
        export_files(site.store, "w", "ags")
    site.add(('Tést "1".csv', "eps1 (%),q (kPa)\n0,0\n2,90\n4,80\n"), case="lab")
    (data,) = export_files(site.store, "lab", "ags").values()
    assert AGS4.count_errors(AGS4.check_file(io.StringIO(data.decode("ascii"), newline="")))[0] == 0
    assert site.read(("lab.ags", data), keys=("x", "value")) == [(0.02, 90)]
