"""What settings and reports need to know of ceilings, without importing their proofs.

The *effort* is a factor on the time that the proof of one ceiling may take.
"""

CONFIDENCE = 0.99
"""The least chance that a ceiling holds, at any effort."""
USUAL_EFFORT = 1.0


def effort_asked_for(effort: float | None, *, ceiling: bool) -> float | None:
    """Return the effort that the two settings ask for, or None if they ask for no ceiling."""
    if effort is None and ceiling:
        return USUAL_EFFORT
    return effort
