"""Write the bundled pools anew from their recipes."""

import gzip

import smbench
from smbench_datasets import FOLDER, recipes

for name, recipe in recipes().items():
    plain = FOLDER / f"{name}.graphml"
    smbench.export(
        smbench.load_graph(recipe["spec"], cycles=3 if "arcs" in recipe else None), plain
    )
    (FOLDER / f"{name}.graphml.gz").write_bytes(gzip.compress(plain.read_bytes(), mtime=0))
    plain.unlink()
