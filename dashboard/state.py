"""A wall's state against its triggers, in colour and in words."""

import html

import streamlit as st

from calibration.review.results import Review
from dashboard import database, work
from wallcal import review_text as text
from wallcal.jobs import reviewing


@st.cache_data(max_entries=512, show_spinner=False)
def _standing(case_id: str, revision: str, last_review: int | None) -> Review:
    return reviewing.as_it_stands(database.store(), case_id)


def standing(case_id: str) -> Review:
    """Its review; or, if that is out of date, the readings against the triggers alone."""
    return _standing(case_id, database.revision(case_id), database.store().last_review_id(case_id))


def banner(review: Review, heading: str = "") -> None:
    words = html.escape(heading + text.state_words(review))
    inside = f"<b>{words}</b><br>{html.escape(review.headline)}"
    st.html(f'<div class="state {text.state_colour(review)}" role="status">{inside}</div>')


def review_key(case_id: str) -> str:
    return f"review-{database.revision(case_id)}-{case_id}"


def start_review(case_id: str) -> None:
    store = database.store()
    work.start(
        review_key(case_id),
        f"Reviewing {case_id}",
        lambda progress: reviewing.review(store, case_id, progress=progress),
    )


def reviewed(case_id: str) -> Review:
    """As `standing`, after waiting for any review that is under way."""
    key = review_key(case_id)
    if (made := work.collect(key)) and made.id is None:
        st.session_state[key] = made  # a read-only dashboard cannot store it
    found: Review = st.session_state.get(key) or standing(case_id)
    return found
