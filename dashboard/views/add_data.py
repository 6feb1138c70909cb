"""The Add data page: upload files, describe a wall, and correct what is stored."""

import streamlit as st

from dashboard import database, display
from dashboard.corrections import show_corrections
from dashboard.uploading import show_upload
from dashboard.wall_form import show_wall_form


def show() -> None:
    st.title("Add data")
    if database.store().read_only:
        st.info("Data cannot be added to a read-only dashboard. It can be started with `--allow-writes`.")
        return
    news = st.container()  # always there, so that the tabs below keep their place and their state
    if done := st.session_state.pop("done", None):
        sentence, case_id = done
        news.success(display.escaped(sentence))
        st.toast(display.escaped(sentence))  # the button that was pressed may be far down the page
        if case_id:
            st.session_state["last-case"] = case_id
            with news.container(horizontal=True):
                st.page_link(
                    "views/case.py",
                    label="See the case",
                    query_params={"case": case_id},
                    icon=":material/arrow_forward:",
                )
                st.page_link(
                    "views/calibrate.py",
                    label="Calibrate it",
                    query_params={"case": case_id},
                    icon=":material/arrow_forward:",
                )
    tabs = st.tabs(["Upload files", "Describe a wall", "Correct or delete"])
    for tab, part in zip(tabs, (show_upload, show_wall_form, show_corrections), strict=True):
        with tab:
            part()


show()
