"""This week's survey, from the dropped file to the new review."""

from dataclasses import replace

import streamlit as st

from casedb.errors import InputError
from casedb.files.importing import ImportOptions, import_files
from dashboard import database, display, state
from dashboard.uploading import cautions, outcome


def show_update(case_id: str) -> None:
    """A file is read as the instrument's earlier ones were, so it needs no settings."""
    store, key = database.store(), f"weekly-{case_id}-{st.session_state.get('uploads', 0)}"
    uploaded = st.file_uploader("A new survey", accept_multiple_files=True, key=key)
    if not uploaded:
        return
    files, options = [(each.name, each.getvalue()) for each in uploaded], ImportOptions(case=case_id)
    try:
        trial = import_files(store, files, replace(options, dry_run=True))
    except InputError as fault:
        display.error(fault)
        st.page_link(
            "views/add_data.py",
            label="Say how to read it on the Add data page",
            icon=":material/arrow_forward:",
        )
        return
    found = [
        f"{each.instrument}: {each.lowest:.3g} to {each.highest:.3g} {each.unit}"
        for file in trial.files
        for each in file.series
    ]
    st.info(display.escaped(f"Nothing is stored yet. This gives {outcome(trial)} {'; '.join(found[:6])}"))
    display.warn(cautions(trial))
    if st.button("Store and review", type="primary"):
        import_files(store, files, options)
        st.session_state["uploads"] = st.session_state.get("uploads", 0) + 1
        state.start_review(case_id)
        st.rerun()
