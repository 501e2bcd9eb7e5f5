// Takes the edges of the highest weight times chance first. test_programs.py has its twin in Python.
// With --adaptive=true it tests one edge at a time, and skips those at a matched vertex.
#include <algorithm>
#include <cstdio>
#include <cstring>
#include <vector>

int main(int count, char** arguments) {
    bool adaptive = count > 1 && !std::strcmp(arguments[1], "--adaptive=true");
    int n, m, degree, queries, cycles, chains;
    double budget;
    long long seed;
    while (std::scanf("%d %d %d %d %lf %d %d %lld", &n, &m, &degree, &queries, &budget, &cycles, &chains, &seed) == 8) {
        std::vector<double> owed(n), score(m), cost(m);
        std::vector<int> u(m), v(m), order(m), used(2 * n), matched(n), plan;
        for (int x = 0; x < n; x++) std::scanf("%*f %lf %*d", &owed[x]);
        for (int e = 0; e < m; e++) {
            double weight, chance;
            std::scanf("%d %d %lf %lf %lf", &u[e], &v[e], &weight, &chance, &cost[e]);
            score[e] = weight * chance;
            order[e] = e;
        }
        std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return score[a] > score[b]; });

        double money = 0;
        for (int e : order) {
            int second = v[e] + (cycles ? n : 0);
            double price = cost[e] + owed[u[e]] + owed[v[e]];
            if (matched[u[e]] || matched[v[e]]) continue;
            if (degree && std::max(used[u[e]], used[second]) == degree) continue;
            if ((queries && int(plan.size()) == queries) || (budget && money + price > budget)) continue;
            used[u[e]]++, used[second]++, money += price, owed[u[e]] = owed[v[e]] = 0;
            plan.push_back(e);
            if (adaptive) {
                std::printf("1 %d\n", e);
                std::fflush(stdout);
                std::scanf("%d", &matched[u[e]]);
                matched[v[e]] = matched[u[e]];
            }
        }
        if (adaptive) plan.clear();
        std::printf("%zu", plan.size());
        for (int e : plan) std::printf(" %d", e);
        std::printf("\n");
        std::fflush(stdout);
    }
}
