// A sparsifier for smbench: test the edges of the highest expected weight first.
// It keeps to --degree and --queries, on two-way graphs. `smbench plugins new --language cpp`
// writes a longer one, which also knows budgets and pools.
//
//     c++ -O2 -o heaviest examples/heaviest.cpp
//     smbench run -g dating-200 -s ./heaviest -s marginal --degree 3

#include <algorithm>
#include <iostream>
#include <vector>

struct Edge {
    int id, u, v;
    double score;
};

int main() {
    long long n, m, degree, queries, cycles, chains, seed;
    double budget;
    while (std::cin >> n >> m >> degree >> queries >> budget >> cycles >> chains >> seed) {
        double weight, p_edge, cost, altruist;
        std::vector<double> p_vertex(n);
        for (double& chance : p_vertex) std::cin >> chance >> cost >> altruist;

        std::vector<Edge> edges;
        for (int id = 0, u, v; id < m; id++) {
            std::cin >> u >> v >> weight >> p_edge >> cost;
            edges.push_back({id, u, v, weight * p_edge * p_vertex[u] * p_vertex[v]});
        }
        std::stable_sort(edges.begin(), edges.end(), [](Edge a, Edge b) { return a.score > b.score; });

        // A limit of 0 is no limit.
        std::vector<long long> room(n, degree ? degree : m);
        std::size_t most_tests = queries ? queries : m;
        std::vector<int> plan;
        for (Edge edge : edges) {
            if (plan.size() == most_tests || !room[edge.u] || !room[edge.v]) continue;
            room[edge.u] -= 1;
            room[edge.v] -= 1;
            plan.push_back(edge.id);
        }

        std::cout << plan.size();
        for (int id : plan) std::cout << ' ' << id;
        std::cout << std::endl;  // which also flushes the line
    }
}
