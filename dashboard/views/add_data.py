"""The Add data page: upload files, and correct what is stored."""

import streamlit as st

from dashboard import database, display
from dashboard.corrections import show_corrections
from dashboard.uploading import show_upload


def show() -> None:
    st.title("Add data")
    if database.store().read_only:
        st.info("Data cannot be added to a read-only dashboard. It can be started with `--allow-writes`.")
        return
    display.news()
    tabs = st.tabs(["Upload files", "Correct or delete"])
    for tab, part in zip(tabs, (show_upload, show_corrections), strict=True):
        with tab:
            part()


show()
