import pytest

import wallcal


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
