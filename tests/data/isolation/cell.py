# Stands for a notebook cell: feed it to `python -`, so that it has no file.
import json

import ranking

import smbench


def trial(graph, limits, rng):
    return limits.take(graph, ranking.order(graph))


done = smbench.run("karate", trial, degree=2, trials=50, repeats=2, jobs=1, output="saved")
print(json.dumps({"rows": [{"sparsifier": "trial", "ratio": done.rows[0].ratio}]}))
