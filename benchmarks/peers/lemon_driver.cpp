// Times LEMON on realizations of a graph: each one is drawn, built and solved.
//
//     lemon_driver GRAPH SECONDS
//
// GRAPH is binary: int64 n, m and weighted; then u and v (int32), weight, p_edge and p_vertex (double).
// Prints the trials run, the seconds that they took, and the mean and standard error of their values.

#include <lemon/matching.h>
#include <lemon/smart_graph.h>

#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <vector>

using lemon::SmartGraph;

struct SplitMix {
    uint64_t state = 1;
    bool chance(uint32_t threshold) {
        uint64_t x = state += 0x9E3779B97F4A7C15ULL;
        x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9ULL;
        return ((x ^ (x >> 27)) * 0x94D049BB133111EBULL) >> 33 < threshold;
    }
};

template <class T>
std::vector<T> read(std::ifstream& file, size_t count) {
    std::vector<T> values(count);
    file.read(reinterpret_cast<char*>(values.data()), count * sizeof(T));
    return values;
}

std::vector<uint32_t> thresholds(const std::vector<double>& probabilities) {
    std::vector<uint32_t> result;
    for (double p : probabilities) result.push_back(std::llround(p * 2147483648.0));
    return result;
}

int main(int argc, char** argv) {
    if (argc != 3) return 2;
    std::ifstream file(argv[1], std::ios::binary);
    const auto header = read<int64_t>(file, 3);
    const int n = header[0], m = header[1];
    const bool weighted = header[2];
    const auto u = read<int32_t>(file, m), v = read<int32_t>(file, m);
    const auto weight = read<double>(file, m);
    const auto edge_threshold = thresholds(read<double>(file, m));
    const auto vertex_threshold = thresholds(read<double>(file, n));
    if (!file) return 2;

    SplitMix random;
    SmartGraph graph;
    graph.reserveNode(n);
    graph.reserveEdge(m);
    std::vector<int> node(n), drawn(m + 1);
    double sum = 0, squares = 0, seconds = 0;
    long trials = 0;
    const auto start = std::chrono::steady_clock::now();
    do {
        graph.clear();
        for (int i = 0; i < n; ++i) node[i] = random.chance(vertex_threshold[i]) ? graph.id(graph.addNode()) : -1;
        int count = 0;
        for (int e = 0; e < m; ++e) {  // without a branch, which would be mispredicted half the time
            drawn[count] = e;
            count += random.chance(edge_threshold[e]) & ((node[u[e]] | node[v[e]]) >= 0);
        }
        for (int i = 0; i < count; ++i)
            graph.addEdge(graph.nodeFromId(node[u[drawn[i]]]), graph.nodeFromId(node[v[drawn[i]]]));
        double value;
        if (weighted) {
            SmartGraph::EdgeMap<double> weights(graph);
            for (int i = 0; i < count; ++i) weights[graph.edgeFromId(i)] = weight[drawn[i]];
            lemon::MaxWeightedMatching<SmartGraph, SmartGraph::EdgeMap<double>> matching(graph, weights);
            matching.run();
            value = matching.matchingWeight();
        } else {
            lemon::MaxMatching<SmartGraph> matching(graph);
            matching.run();
            value = matching.matchingSize() * weight[0];
        }
        sum += value;
        squares += value * value;
        ++trials;
        seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    } while (seconds < std::atof(argv[2]));
    const double mean = sum / trials;
    const double variance = trials > 1 ? std::fmax(0, squares - sum * mean) / (trials - 1) : 0;
    std::printf("%ld %.9g %.17g %.9g\n", trials, seconds, mean, std::sqrt(variance / trials));
}
