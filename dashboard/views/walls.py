"""The first page: each of the user's walls against its triggers, worst first."""

import streamlit as st

from calibration.review.results import Review
from dashboard import database, display, state, work
from wallcal import review_text as text
from wallcal.jobs import reviewing
from wallcal.text import spanned

_ALL = "review-all"


def _welcome() -> None:
    st.markdown(
        "Your own walls will be listed here, each against its trigger levels. Describe one and upload its "
        "surveys, or begin with the published case histories."
    )
    with st.container(horizontal=True):
        st.page_link("views/describe.py", label="Describe a wall", icon=":material/edit:")
        st.page_link("views/add_data.py", label="Upload a case file or readings", icon=":material/upload:")
        st.page_link("views/library.py", label="See the published library", icon=":material/library_books:")


def _card(review: Review, title: str) -> None:
    left, latest, ahead, link = st.columns([5, 2, 2, 1.5], vertical_alignment="center")
    with left:
        state.banner(review, f"{title}: ")
    with latest:
        st.caption("Latest reading")
        st.markdown(display.escaped(text.read_text(review.latest[0] if review.latest else None)))
    with ahead:
        last = review.to_come[-1] if review.to_come else None
        display.caption(f"Forecast for {last.name} (5% to 95%)" if last else "Forecast")
        absent = (
            "Not reviewed since it changed"
            if review.stale
            else "No stage is to come"
            if review.stages
            else "None"
        )
        st.markdown(f"{spanned(last.leading)} mm" if last else absent)
    link.page_link(
        "views/review.py", label="Open", icon=":material/arrow_forward:", query_params={"case": review.case}
    )


def show() -> None:
    store = database.store()
    walls = {case.id: store.case(case.id) for case in reviewing.own_walls(store)}
    heading = st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute")
    heading.title("Your walls")
    if not walls:
        return _welcome()
    waiting = st.container()
    reviews = sorted(map(state.standing, walls), key=lambda each: each.urgency)
    behind = [each.case for each in reviews if each.stale and each.latest]
    if (
        behind
        and not store.read_only
        and heading.button(f"Review the {len(behind)} that changed", type="primary")
    ):
        work.start(
            _ALL,
            "Reviewing the walls",
            lambda progress: reviewing.review_all(store, behind, progress=progress),
        )
    for job in dict.fromkeys(walls[each.case].job for each in reviews):
        if job:
            st.header(display.escaped(job))
        for review in (each for each in reviews if walls[each.case].job == job):
            _card(review, walls[review.case].title)
    with waiting:
        sections = work.collect(_ALL)
    if sections and not any(each.error for each in sections):
        st.rerun()
    display.warn([f"{each.case}: {each.error}" for each in sections or () if each.error])


show()
