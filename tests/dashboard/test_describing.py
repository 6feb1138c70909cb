import datetime as dt


def edit(page, group, **changes):
    """What an editor sends when its cells are typed in. It has to be sent again with every run."""
    key = next(each.key for each in page.app.dataframe if (each.key or "").endswith(group))
    page.app.session_state[key] = {"edited_rows": {}, "added_rows": [], "deleted_rows": []} | changes


def test_a_wall_is_described_in_forms(visit, store):
    page = visit("describe")

    def fill(dig, first="18/09/2026"):
        layers = [{"name": "clay", "top_m": 3}, {"name": "fill", "top_m": 0, "phi_deg": 30}]
        edit(page, "layers", added_rows=layers)
        edit(page, "props", added_rows=[{"name": "P1", "depth_m": 1}])
        second = {"order": 2, "name": "two", "install": "P1", "dig_m": dig, "date": "08/01/2027"}
        edit(page, "stages", added_rows=[second, {"order": 1, "name": "one", "dig_m": 2, "date": first}])

    page.widget("text_input", "Id").set_value("hackney")
    fill(13)
    assert "at or below the toe" in page.set("number_input", "Length", 12.0).said("error")[0]
    fill(6, "2026-09-18")
    assert "could be 8 January 2027 or 1 August 2027" in page.run().said("error")[0]
    fill(6)
    assert page.run().figure("form-section")["layout"]["shapes"]
    fill(6)
    assert "already a case 'hackney'" in page.press("Save the wall").said("error")[0]
    page.widget("text_input", "Id").set_value("north")
    fill(6)
    assert page.press("Save the wall").said("success") == ["Case 'north' is created."]
    case = store.case("north")
    assert (case.wall.length_m, case.water, [layer.name for layer in case.layers]) == (
        12,
        None,
        ["fill", "clay"],
    )
    assert [(stage.name, stage.install, stage.date) for stage in case.stages] == [
        ("one", (), dt.date(2026, 9, 18)),
        ("two", ("P1",), dt.date(2027, 1, 8)),
    ]
    assert store.case("hackney").wall.length_m == 18


def test_editing_a_wall_changes_that_and_nothing_else(visit, store):
    before = store.case("hackney")
    page = (
        visit("describe").set("selectbox", "Wall to describe", "hackney").set("number_input", "Length", 19.0)
    )
    assert "changes from 18 to 19" in page.said("info")[0]
    page.press("Save the wall")
    assert store.case("hackney") == before.model_copy(
        update={"wall": before.wall.model_copy(update={"length_m": 19})}
    )
    assert len(store.readings("hackney")) == 5


def test_two_tabs_keep_both_edits_or_say_why_not(visit, store):
    first, second, third = (visit("describe", wall="hackney") for _ in range(3))
    first.set("number_input", "Length", 19.0).press("Save the wall")
    second.set("text_input", "Job", "Depot").press("Save the wall")
    assert (store.case("hackney").wall.length_m, store.case("hackney").job) == (19, "Depot")
    third.set("number_input", "Length", 20.0).press("Save the wall")
    assert (
        "also changed elsewhere" in third.said("error")[0]
        and third.widget("number_input", "Length").value == 20
    )
    assert store.case("hackney").wall.length_m == 19


def test_a_refresh_keeps_what_was_typed(visit):
    page = visit("describe").set("number_input", "Length", 12.5)
    draft = page.app.query_params["draft"]
    again = visit("describe", draft=draft if isinstance(draft, str) else draft[0])
    assert again.widget("number_input", "Length").value == 12.5


def test_levels_and_a_copy(visit, store):
    page = (
        visit("describe", wall="hackney")
        .set("number_input", "Crest level", 30.0)
        .set("toggle", "In levels", True)
    )
    assert page.widget("number_input", "Toe level").value == 12
    page.press("Copy it").set("text_input", "Id", "south").set("number_input", "Toe level", 10.0).press(
        "Save the wall"
    )
    copy, original = store.case("south"), store.case("hackney")
    assert (copy.wall.length_m, copy.stages, copy.layers, copy.water) == (
        20,
        original.stages,
        original.layers,
        original.water,
    )
    assert original.wall.crest_level_m is None and not len(store.readings("south"))
