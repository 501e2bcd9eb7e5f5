"""The studies behind the bundles in this folder, which were measured as on an x86 processor without AVX2 and FMA.

    GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4 NUMBA_CPU_NAME=generic python make.py

The bundle lognormal-0.3.0.zip is that of the first study, as smbench 0.3.0 wrote it.
"""

import tempfile

import smbench

STUDIES = {
    "lognormal": {
        "graphs": "kidney:pairs=128:weights=lognormal:seed=4..5",
        "sparsifiers": "greedy",
        "truth": ["believed", "noisy"],
        "edge_cost": "weight",
        "degree": 2,
        "trials": 10,
        "repeats": 1,
    },
    "untested": {
        "graphs": "kidney:pairs=40:altruists=2:seed=1..3",
        "sparsifiers": ["random", "adaptive"],
        "rules": "untested:final=heaviest",
        "cycles": 4,
        "chains": 2,
        "degree": 2,
        "trials": 15,
        "repeats": 2,
    },
    "gap": {
        "graphs": "kidney:pairs=128:seed=6",
        "sparsifiers": "random",
        "gap": 0.05,
        "cycles": 3,
        "pv": 1,
        "pe": 1,
        "degree": 6,
        "trials": 2,
        "repeats": 2,
    },
}

if __name__ == "__main__":
    for name, settings in STUDIES.items():
        with tempfile.TemporaryDirectory() as folder:
            smbench.run(**settings, output=folder)
            smbench.bundle(folder, f"{name}.zip")
