"""What is released keeps working: these names and arguments may be added to, never changed."""

import inspect

import pytest

import wallcal

SIGNATURES = {
    "Database.cases": "",
    "Database.case": "case",
    "Database.readings": "case",
    "Database.import_files": "paths options",
    "Database.export": "case path overwrite",
    "Database.predict": "case model values options run",
    "Database.compare": "case values",
    "Database.calibrate": "case model fit until values options priors bounds prior_from exclude "
    "include_suspect loss starts posterior seed",
    "Database.runs": "case",
    "Database.run": "run",
    "Database.validate": "model cases soil wall_type",
    "Database.design_values": "model cases soil wall_type",
    "Run.forecast": "triggers_mm case",
    "Run.report": "path",
    "Run.to_dict": "",
}


@pytest.mark.parametrize(("name", "arguments"), SIGNATURES.items())
def test_arguments_keep_their_names_and_order(name, arguments):
    owner, method = name.split(".")
    found = list(inspect.signature(getattr(getattr(wallcal, owner), method)).parameters)[1:]
    assert found[: len(arguments.split())] == arguments.split()


def test_the_whole_job_in_a_few_lines(tmp_path):
    with wallcal.Database(tmp_path / "mine.db") as db:
        assert db.cases().loc["hackney", "dig_m"] == 7.5 and db.case("hackney")["wall"]["length_m"] == 18
        assert db.readings("hackney").query("quantity == 'displacement'").value.tolist() == [
            2.5,
            4.8,
            3.2,
            2.9,
        ]
        run = db.calibrate(
            "ashford", "msd", fit="G_star,phi", priors={"phi": (24, 2)}, bounds={"G_star": (100, None)}
        )
        assert run.parameters.index.tolist() == run.draws.columns.tolist() == ["G_star", "phi"]
        assert db.run(run.id).to_dict() == run.to_dict() and db.runs().index.tolist() == [run.id]
        assert run.forecast([1])["chance_over_1_mm"].tolist() == [1]
        profiles = db.predict("ashford", run=run.id)
        assert profiles.attrs["model"] == "msd" and profiles.depth_m.max() == 20.25
        assert "published" in set(db.compare("ashford").kind)
        assert len(db.validate("msd")) == db.design_values("msd").cases["G_star"] == 5
        assert db.import_files(*db.export("ashford", tmp_path))["stored"] == 0
        with pytest.raises(wallcal.InputError, match="Did you mean 'replace'"):
            db.import_files("x.csv", replaces=True)
    assert wallcal.calculate("rankine", phi_deg=30)["Kp_horizontal"] == pytest.approx(3)
    assert "m_h" in wallcal.models().parameters["winkler"]
