// Runs the rows that the arguments name, checks them, and prints the tables. `run` has the usage.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <map>
#include <set>

#include "bench.h"

namespace {

struct Family {
    std::string name;
    Problem (*make)(long size, bool bounded);
    // The sizes in each table.
    std::map<std::string, std::vector<long>> sizes;
};

const Family FAMILIES[] = {
    {"rosenbrock", rosenbrock,
     {{"free", {10, 100, 1000, 10000, 100000, 1000000}},
      {"bounded", {10, 100, 1000, 10000, 100000, 1000000}},
      {"threads", {100000, 1000000}}}},
    {"surface", surface, {{"free", {10, 31, 100, 317}}, {"bounded", {10, 31, 100, 317}}}},
    {"pde", pde, {{"free", {10, 22, 47, 100}}, {"bounded", {10, 22, 47}}, {"threads", {47, 100}}}},
    {"cluster", cluster, {{"free", {13, 38, 150, 500}}}},
};

constexpr long SMALL = 1000, LARGE = 100000;
// From LARGE on, our peak memory may be so many times that of LBFGS++.
constexpr double MOST_MEMORY = 1.5;
// A method is sampled in each round until it has used this much CPU time.
constexpr int ROUNDS = 15;
constexpr double SECONDS = 0.5;

bool is_quick = false;
std::set<std::string> tables, families;
std::set<long> lengths;

template <typename T>
bool admits(const std::set<T> &chosen, const T &item) {
    return chosen.empty() || chosen.count(item);
}

// The methods take turns, and the least times of each count.
std::vector<Sample> race(const Problem &problem, const std::vector<Method> &methods) {
    std::vector<Sample> best;
    for (const Method &method : methods) best.push_back(sample(problem, method));
    for (int round = 1; round < (is_quick ? 1 : ROUNDS); round++) {
        for (size_t k = 0; k < methods.size(); k++) {
            if (round * best[k].cpu_seconds * problem.starts.size() > SECONDS) continue;
            const Sample next = sample(problem, methods[k]);
            best[k].cpu_seconds = std::min(best[k].cpu_seconds, next.cpu_seconds);
            best[k].elapsed_seconds = std::min(best[k].elapsed_seconds, next.elapsed_seconds);
        }
    }
    return best;
}

// The slack is for the order in which a norm is summed.
bool has_converged(const Sample &sample) { return sample.miss <= 1 + 1e-9; }

void check(const Problem &problem, const Sample &own, const Sample &peer) {
    if (!has_converged(own)) fail("trlib has missed the tolerance or left the bounds");
    if (problem.is_convex && !(std::fabs(own.value - peer.value) <= 1e-7 * std::fabs(peer.value)))
        fail("trlib and the peer end at different values of a convex function");
}

// Our time over the peer's. A star marks a peer that gave up before the tolerance.
void print_ratio(const Sample &own, const Sample &peer) {
    std::printf(" %.2f%s |", own.cpu_seconds / peer.cpu_seconds, has_converged(peer) ? "" : "\\*");
}

void print_memory(const Problem &problem, const Sample &own, const Sample &peer) {
    if (problem.n >= LARGE) std::printf(" %.1f / %.1f", own.mebibytes, peer.mebibytes);
    std::printf(" |\n");
}

// Ratios by the name of their line in the summary.
std::map<std::string, Vector> summary;

void free_row(const Problem &problem) {
    const auto samples = race(problem, {ours(0, 1), ours(PEER_PAIRS, 1), lbfgspp, liblbfgs, lbfgsb});
    const Sample &own = samples[0], &alike = samples[1], &first_peer = samples[2];
    const Sample bare = race(problem, {limit(std::lround(alike.evaluations))})[0];
    double fastest = INFINITY;
    std::printf(" %.3g |", 1e3 * own.cpu_seconds);
    for (size_t k = 2; k < samples.size(); k++) {
        print_ratio(own, samples[k]);
        fastest = std::min(fastest, samples[k].cpu_seconds);
    }
    std::printf(" %.2f | %.2f | %.0f / %.0f |", alike.cpu_seconds / fastest,
                alike.cpu_seconds / bare.cpu_seconds, own.evaluations, first_peer.evaluations);
    print_memory(problem, own, first_peer);
    check(problem, own, first_peer);
    check(problem, alike, first_peer);
    if (problem.n >= LARGE && !(own.mebibytes <= MOST_MEMORY * first_peer.mebibytes))
        fail("trlib takes too much memory");
    const std::string size = problem.n <= SMALL ? "n ≤ 1,000" : "n > 1,000";
    summary["the fastest peer's, " + size].push_back(own.cpu_seconds / fastest);
    summary["the fastest peer's, " + size + ", with 6 pairs"].push_back(alike.cpu_seconds / fastest);
    summary["the limit, " + size + ", with 6 pairs"].push_back(alike.cpu_seconds / bare.cpu_seconds);
}

void bounded_row(const Problem &problem) {
    const auto samples = race(problem, {ours(0, 1), lbfgsb});
    const Sample &own = samples[0], &peer = samples[1];
    std::printf(" %.3g |", 1e3 * own.cpu_seconds);
    print_ratio(own, peer);
    std::printf(" %.0f / %.0f |", own.evaluations, peer.evaluations);
    print_memory(problem, own, peer);
    check(problem, own, peer);
    summary["L-BFGS-B's, with bounds"].push_back(own.cpu_seconds / peer.cpu_seconds);
}

void threads_row(const Problem &problem) {
    const auto samples = race(problem, {ours(0, 1), ours(0, 2)});
    const Sample &one = samples[0], &two = samples[1];
    std::printf(" %.3g | %.2f |\n", 1e3 * one.elapsed_seconds,
                two.elapsed_seconds / one.elapsed_seconds);
    check(problem, two, one);
    if (one.value != two.value || one.miss != two.miss) fail("threads have changed the result");
}

// Returns the number of rows.
int print_table(const std::string &table, const std::string &columns, void (*row)(const Problem &)) {
    int rows = 0;
    for (const Family &family : FAMILIES) {
        if (!admits(tables, table) || !admits(families, family.name)) continue;
        if (!family.sizes.count(table)) continue;
        for (long size : family.sizes.at(table)) {
            const Problem problem = family.make(size, table == "bounded");
            const bool is_slow = problem.n > 2 * LARGE || (family.name == "surface" && size > 100) ||
                                 (family.name == "cluster" && size > 150);
            if (!admits(lengths, problem.n) || (is_quick && is_slow)) continue;
            if (rows++ == 0) {
                std::printf("<!-- %s -->\n| problem | n | %s |\n| --- | --: | --: |", table.c_str(),
                            columns.c_str());
                for (char c : columns) std::printf("%s", c == '|' ? " --: |" : "");
                std::printf("\n");
            }
            std::printf("| %s | %ld |", family.name.c_str(), problem.n);
            row(problem);
        }
    }
    if (rows > 0) std::printf("\n");
    return rows;
}

void print_summary() {
    std::printf("<!-- summary -->\n| our time over | geometric mean | worst |\n| --- | --: | --: |\n");
    for (const auto &[name, ratios] : summary) {
        double logarithm = 0;
        for (double ratio : ratios) logarithm += std::log(ratio) / ratios.size();
        std::printf("| %s | %.2f | %.2f |\n", name.c_str(), std::exp(logarithm),
                    *std::max_element(ratios.begin(), ratios.end()));
    }
}

}  // namespace

int main(int count, char **arguments) {
    for (const std::string &word : std::vector<std::string>(arguments + 1, arguments + count)) {
        auto is_named = [&](const Family &family) { return family.name == word; };
        if (word == "--quick") {
            is_quick = true;
        } else if (word == "free" || word == "bounded" || word == "threads") {
            tables.insert(word);
        } else if (std::any_of(std::begin(FAMILIES), std::end(FAMILIES), is_named)) {
            families.insert(word);
        } else if (long n = std::atol(word.c_str()); n > 0) {
            lengths.insert(n);
        } else {
            fail("unknown argument " + word + "; try --help");
        }
    }
    int rows = print_table(
        "free", "ms | LBFGS++ | liblbfgs | L-BFGS-B | 6 pairs | limit | evaluations | MiB", free_row);
    rows += print_table("bounded", "ms | L-BFGS-B | evaluations | MiB", bounded_row);
    rows += print_table("threads", "ms on one thread | two threads over one", threads_row);
    if (rows == 0) fail("no row matches the arguments");
    if (!summary.empty()) print_summary();
}
