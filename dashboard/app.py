"""The dashboard's script. Start it with `wallcal dashboard`."""

import streamlit as st

from dashboard import database, display

PAGES = {
    "library": "Library",
    "case": "Case",
    "calibrate": "Calibrate",
    "forecast": "Forecast",
    "design_values": "Design values",
    "add_data": "Add data",
}

st.set_page_config(page_title="wallcal", layout="wide", page_icon=display.ICON)
display.apply_style()
pages = [st.Page(f"views/{name}.py", title=title, default=name == "library") for name, title in PAGES.items()]
page = st.navigation(pages, position="top")
st.set_page_config(page_title=f"{page.title} · wallcal")
if page.title == PAGES["library"] and {"run", "case"} & set(st.query_params):
    target = "calibrate" if "run" in st.query_params else "case"
    st.switch_page(f"views/{target}.py", query_params=st.query_params.to_dict())
with display.sentences():
    if database.store().read_only:
        st.caption(
            "Read-only: this dashboard is served beyond its own machine, so nothing done here is stored."
        )
    page.run()
