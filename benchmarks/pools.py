"""Cycles and chains."""

from .common import api, pinned


class Pools:
    params = (["none", "integer"],)
    param_names = ("weights",)
    timeout = 300

    def setup(self, weights: str) -> None:
        api("Pool")
        self.value = api("expected_value")
        self.pool = api("load_graph")(
            f"kidney:pairs=128:altruists=3:weights={weights}:seed=1", cycles=3, chains=2
        )
        self.plan = api("sparsify")(self.pool, "algorithm1", degree=5).edges

    @pinned()
    def time_optimum(self, weights: str) -> None:
        self.value(self.pool, trials=10)

    @pinned()
    def time_plan(self, weights: str) -> None:
        self.value(self.pool, self.plan, trials=1000)

    @pinned("1 - ratio")
    def track_marginal_loss(self, weights: str) -> float:
        return (
            1
            - api("run")(self.pool, "marginal", degree=3, trials=100, repeats=1, debug=True)
            .rows[0]
            .ratio
        )
