"""A run as Python users hold it."""

import io
from typing import Any

from smbench.runs.rows import Run
from smbench.runs.verdicts import Contest, Difference

FORMAT = 1


class Results(Run):
    """The ``rows`` of a run, with its ``settings`` and ``provenance``. It prints, and shows in a notebook."""

    @classmethod
    def of(cls, run: Run) -> "Results":
        return cls(**vars(run))

    def differences(self) -> list[Difference]:
        """Paired differences between all rivals at each budget, corrected for their number."""
        return Contest(self).differences()

    def to_dict(self) -> dict[str, Any]:
        """What ``--json`` prints."""
        return {
            "format": FORMAT,
            "settings": self.settings,
            "provenance": self.provenance,
            "graphs": self.graphs,
            "notes": self.notes,
            "warnings": self.warnings,
            "reused": self.reused,
            "rows": [row.to_dict() for row in self.rows],
        }

    def to_frame(self) -> Any:
        """The rows as a pandas data frame."""
        try:
            import pandas
        except ImportError:
            raise ImportError("a data frame needs pandas; install it, or smbench's extra 'pandas'") from None
        return pandas.DataFrame([row.to_dict() for row in self.rows])

    def __rich__(self) -> Any:
        from smbench.reports.terminal import TerminalReport

        return TerminalReport(self)

    def __repr__(self) -> str:
        from rich.console import Console

        text = io.StringIO()
        Console(file=text, width=80, color_system=None, force_jupyter=False).print(self)
        return text.getvalue().rstrip()

    def _repr_html_(self) -> str:
        from smbench.reports.html import notebook_html

        return notebook_html(self)
