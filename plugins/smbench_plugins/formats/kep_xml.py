"""Loading kep_solver's XML into the tree that its first JSON layout has, for `kep.py`.

A donor looks like this::

    <entry donor_id="D1">
      <sources><source>R1</source></sources>
      <matches><match><recipient>R2</recipient><score>5</score></match></matches>
    </entry>
"""

from typing import Any

import smbench
from smbench_plugins.formats.xml_events import XmlReader

BLOOD_KEYS = ("bloodtype", "bloodgroup")
_DONOR = "<donor>"  # the key of a donor's entry in their element's state; no tag can be this


def load_xml(file: smbench.InputFile) -> dict[str, Any]:
    """Return the donors under ``data`` and the recipients under ``recipients``, each by id."""
    reader = _PoolReader(file)
    reader.read()
    return {"data": reader.donors, "recipients": reader.recipients}


class _PoolReader(XmlReader):
    """Gathers the entries.

    An element's *state* is the dictionary that `start` returns for it. That of an open ``<match>``
    gathers its fields, such as the score, by their tags.
    """

    def __init__(self, file: smbench.InputFile) -> None:
        super().__init__(file)
        self.donors: dict[str, Any] = {}
        self.recipients: dict[str, Any] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> dict[str, Any]:
        is_child_of_root = len(self.open) == 1
        if tag == "entry" or (is_child_of_root and "donor_id" in attributes):
            name = self.need(tag, attributes, "donor_id")
            if name in self.donors:
                self.refuse(f"the donor {name!r} appears twice")
            self.donors[name] = attributes | {"sources": [], "matches": []}
            return {_DONOR: self.donors[name]}

        if tag == "recipient" and "recip_id" in attributes:
            self.recipients[attributes["recip_id"]] = attributes
        return {}

    def end(self, tag: str, state: dict[str, Any], text: str) -> None:
        donor = next((outer[_DONOR] for _, outer in self.open if _DONOR in outer), None)
        if donor is None:
            if tag in ("match", "source"):
                self.refuse(f"<{tag}> is in no donor's <entry>")
            return

        # As in kep_solver, whatever is in <sources> or <matches> counts, under any tag.
        parent, parent_state = self.open[-1]
        grandparent = self.open[-2][0] if len(self.open) > 1 else ""
        if tag == "source" or parent == "sources":
            donor["sources"].append(text)
        elif tag == "match" or parent == "matches":
            donor["matches"].append(state)
        elif parent == "match" or grandparent == "matches":
            parent_state[tag] = text
        elif tag in ("altruistic", *BLOOD_KEYS):
            donor[tag] = text
