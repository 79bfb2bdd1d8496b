// Times one method on one problem, and measures its memory and its answer.
#include <malloc.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <csignal>
#include <cstdio>
#include <ctime>
#include <fstream>

#include "bench.h"

namespace {

// Runs are repeated until they take this long, which dwarfs the cost of reading the clock.
constexpr double SHORTEST_BATCH = 2e-3;

double now(clockid_t clock) {
    timespec time;
    clock_gettime(clock, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

double mebibytes(const std::string &key) {
    std::ifstream status("/proc/self/status");
    for (std::string word; status >> word;) {
        if (word == key && status >> word) return std::stod(word) / 1024;
    }
    fail("the system does not tell " + key);
}

// Without the pages of code, which processes share.
double peak_mebibytes() { return mebibytes("VmHWM:") - mebibytes("RssFile:"); }

// Otherwise a method could take what the parent has freed, and its memory would not show.
void reset_peak() {
    malloc_trim(0);
    std::ofstream("/proc/self/clear_refs") << 5;
}

Sample measure(const Problem &problem, const Method &method) {
    const size_t starts = problem.starts.size();
    std::vector<Vector> ends = problem.starts;
    Vector gradient(problem.n), tolerances;
    for (const Vector &start : problem.starts) {
        problem.evaluate(start.data(), gradient.data());
        tolerances.push_back(problem.reduction * problem.norm(start.data(), gradient.data()));
    }
    Sample result = {};
    reset_peak();
    const double before = peak_mebibytes();
    for (long repeats = 1;; repeats *= 2) {
        const double runs = repeats * starts;
        const double elapsed = now(CLOCK_MONOTONIC), cpu = now(CLOCK_PROCESS_CPUTIME_ID);
        long evaluations = 0;
        for (size_t count = 0; count < repeats * starts; count++) {
            const size_t k = count % starts;
            ends[k] = problem.starts[k];
            Run run = {problem, ends[k].data(), tolerances[k]};
            method(run);
            evaluations += run.evaluations;
        }
        result.cpu_seconds = (now(CLOCK_PROCESS_CPUTIME_ID) - cpu) / runs;
        result.elapsed_seconds = (now(CLOCK_MONOTONIC) - elapsed) / runs;
        result.evaluations = evaluations / runs;
        if (repeats == 1) result.mebibytes = peak_mebibytes() - before;
        // A short first batch has paid for loading the code.
        if (result.cpu_seconds * runs >= (repeats == 1 ? 5 : 1) * SHORTEST_BATCH) break;
    }
    for (size_t k = 0; k < starts; k++) {
        const double *x = ends[k].data();
        result.value += problem.evaluate(x, gradient.data()) / starts;
        double miss = problem.norm(x, gradient.data()) / tolerances[k];
        for (size_t i = 0; i < problem.lower.size(); i++) {
            if (x[i] < problem.lower[i] || x[i] > problem.upper[i]) miss = INFINITY;
        }
        result.miss = std::max(result.miss, std::isnan(miss) ? INFINITY : miss);
    }
    return result;
}

}  // namespace

Sample sample(const Problem &problem, const Method &method) {
    int channel[2];
    std::fflush(stdout);
    if (pipe(channel) != 0) fail("cannot open a pipe");
    const pid_t child = fork();
    if (child < 0) fail("cannot start a process");
    Sample result;
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        result = measure(problem, method);
        _exit(write(channel[1], &result, sizeof result) != sizeof result);
    }
    close(channel[1]);
    const bool arrived = read(channel[0], &result, sizeof result) == sizeof result;
    close(channel[0]);
    waitpid(child, nullptr, 0);
    if (!arrived) fail("a run has crashed");
    return result;
}

void fail(const std::string &message) {
    std::fflush(stdout);
    std::fprintf(stderr, "%s\n", message.c_str());
    _exit(1);
}
