/* Time inside the library, ours beside the original, as Markdown tables. See `run --help`. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "replay.h"

#define TIMING_COLUMNS "Hv, original | Hv, ours | original, µs | ours, µs | ratio |"
#define TIMING_RULE "--: | --: | --: | --: | --: |"

static int quick;

static void print_timing(Timing t) {
    printf(" %ld | %ld | %.2f | %.2f | %.2f |", t.hessian_products[ORIGINAL],
           t.hessian_products[OURS], t.microseconds[ORIGINAL], t.microseconds[OURS], speedup(t));
}

/* H has one negative eigenvalue, -1e-2, and the rest spaced geometrically from 1e-2 to `top`. */
static Problem long_problem(long n, double top, double radius) {
    Problem problem = problem_linspace(n, -1e-2, top, radius);
    for (long i = 1; i < n; i++) problem.diagonal[i] = 1e-2 * pow(top / 1e-2, (i - 1.0) / (n - 2));
    return problem;
}

static void run_workloads(Bench bench) {
    struct {
        const char *name;
        Problem problem;
        Settings settings;
        int halvings, on_boundary;
    } rows[] = {
        {"tiny", problem_linspace(5, -1, 10, 1), SLEQP, 0, 1},
        {"small", problem_linspace(30, -1, 100, 1), SLEQP, 0, 1},
        {"interior", problem_linspace(1000, 1, 1e3, 1e3), TIGHT, 0, 0},
        {"convex", problem_linspace(1000, 1e-2, 1e3, 1), TIGHT, 0, 1},
        {"indefinite", problem_linspace(1000, -1, 100, 10), TIGHT, 0, 1},
        {"long", long_problem(5000, 1e3, 1e3), TIGHT, 0, 1},
        {"hotstart", problem_linspace(1000, -1, 100, 1), TIGHT, 9, 1},
    };
    double log_sum = 0;
    int boundary_rows = 0;
    puts("## Workloads\n\n| workload | " TIMING_COLUMNS "\n| --- | " TIMING_RULE);
    for (long i = 0; i < COUNT(rows); i++) {
        Problem *problem = &rows[i].problem;
        Arguments args = arguments_for(problem, rows[i].settings);
        args.itmax = problem->n < 2000 ? 2 * problem->n : 4000;
        strcpy(problem->name, rows[i].name);
        Timing timing = time_solve(&bench, problem, args, rows[i].halvings);
        printf("| %s |", rows[i].name);
        print_timing(timing);
        puts("");
        log_sum += rows[i].on_boundary * log(speedup(timing));
        boundary_rows += rows[i].on_boundary;
        problem_free(problem);
    }
    printf("\nGeometric mean of the %d boundary workloads: %.2f\n", boundary_rows,
           exp(log_sum / boundary_rows));
}

/* Sums over the problems of one row. */
typedef struct {
    Timing total;
    long count;
    double log_sum, lowest;
    char lowest_name[64];
} Tally;

static void print_tally_heading(const char *title) {
    printf("## %s\n\n| group | settings | solves | " TIMING_COLUMNS
           " geometric mean | lowest ratio |\n| --- | --- | --: | " TIMING_RULE " --: | --- |\n",
           title);
}

/* Times the problem, and frees it. */
static void add_to_tally(Tally *tally, Bench bench, Problem *problem, Settings settings,
                         int halvings) {
    /* Hundreds of problems even out the noise of short samples. */
    bench.samples = quick ? 1 : 7;
    bench.sample_seconds /= 10;
    Timing timing = time_solve(&bench, problem, arguments_for(problem, settings), halvings);
    for (int l = 0; l < LIBRARIES; l++) {
        tally->total.microseconds[l] += timing.microseconds[l];
        tally->total.hessian_products[l] += timing.hessian_products[l];
    }
    tally->log_sum += log(speedup(timing));
    if (tally->count++ == 0 || speedup(timing) < tally->lowest) {
        tally->lowest = speedup(timing);
        strcpy(tally->lowest_name, problem->name);
    }
    problem_free(problem);
}

static void print_tally(const char *group, Settings settings, const Tally *tally) {
    printf("| %s | %s | %ld |", group, SETTINGS_NAMES[settings], tally->count);
    print_timing(tally->total);
    printf(" %.2f | %.2f (%s) |\n", exp(tally->log_sum / tally->count), tally->lowest,
           tally->lowest_name);
}

static void run_cutest(Bench bench) {
    print_tally_heading("CUTEst subproblems");
    for (int halvings = 0; halvings <= 1; halvings++) {
        for (Settings settings = TIGHT; settings <= SCIPY; settings++) {
            FILE *file = cutest_open();
            Tally tally = {0};
            Problem problem;
            while (cutest_next(file, &problem))
                add_to_tally(&tally, bench, &problem, settings, halvings);
            fclose(file);
            print_tally(halvings ? "with a hotstart" : "cold", settings, &tally);
        }
    }
}

typedef struct {
    const char *name;
    long n;
    double low, high, radius;
    double leftmost_gradient; /* if not 0, the part of g along an eigenvalue set apart at 2·low */
} Family;

static const Family FAMILIES[] = {
    {"interior, n = 100", 100, 1, 100, 1e3, 0},
    {"convex, n = 100", 100, 1e-2, 100, 0.5, 0},
    {"indefinite, n = 10", 10, -5, 10, 1, 0},
    {"indefinite, n = 100", 100, -10, 100, 1, 0},
    {"indefinite, n = 1,000", 1000, -1, 100, 10, 0},
    {"near-hard, n = 100", 100, -1, 10, 100, 1e-6},
};

static Problem draw(const Family *family, int seed) {
    Problem problem = problem_random(family->n, family->low, family->high, family->radius, seed);
    snprintf(problem.name, sizeof problem.name, "seed %d", seed);
    if (family->leftmost_gradient != 0) {
        problem.diagonal[0] = 2 * family->low;
        problem.gradient[0] = family->leftmost_gradient;
    }
    return problem;
}

static void run_random(Bench bench) {
    print_tally_heading("Seeded random spectra");
    for (long i = 0; i < COUNT(FAMILIES); i++) {
        for (Settings settings = TIGHT; settings <= SCIPY; settings++) {
            Tally tally = {0};
            for (int seed = 1; seed <= (quick ? 3 : 30); seed++) {
                Problem problem = draw(&FAMILIES[i], seed);
                add_to_tally(&tally, bench, &problem, settings, 0);
            }
            print_tally(FAMILIES[i].name, settings, &tally);
        }
    }
}

static void run_steps(Bench bench) {
    static const long STEPS[] = {100, 300, 1000, 3000, 10000};
    puts("## Cost per step\n\n| steps | original, µs a step | ours, µs a step | ratio |\n"
         "| --: | --: | --: | --: |");
    for (long i = 0; i < (quick ? 3 : COUNT(STEPS)); i++) {
        /* "long", with its spectrum stretched so that `itmax` ends it just short of convergence. */
        Problem problem = long_problem(5000, 1.6e-4 * pow(STEPS[i] + 40, 2), 1e3);
        Arguments args = arguments_for(&problem, TIGHT);
        args.itmax = STEPS[i];
        Timing timing = time_solve(&bench, &problem, args, 0);
        for (int l = 0; l < LIBRARIES; l++) {
            long steps = timing.hessian_products[l];
            if (steps < STEPS[i]) fprintf(stderr, "a solve ended after only %ld steps\n", steps);
            timing.microseconds[l] /= steps < STEPS[i] ? steps : STEPS[i];
        }
        printf("| %ld | %.3f | %.3f | %.2f |\n", STEPS[i], timing.microseconds[ORIGINAL],
               timing.microseconds[OURS], speedup(timing));
        problem_free(&problem);
    }
}

static void run_itmax(Bench bench) {
    Problem problem = problem_linspace(30, -1, 100, 1);
    Arguments args = arguments_for(&problem, SLEQP);
    puts("## The \"small\" workload in a larger workspace\n\n| `itmax` | " TIMING_COLUMNS
         "\n| --: | " TIMING_RULE);
    for (args.itmax = 100; args.itmax <= 1000000; args.itmax *= 100) {
        printf("| %ld |", args.itmax);
        print_timing(time_solve(&bench, &problem, args, 0));
        puts("");
    }
    problem_free(&problem);
}

static const struct {
    const char *name;
    void (*run)(Bench);
} GROUPS[] = {{"workloads", run_workloads}, {"cutest", run_cutest}, {"random", run_random},
              {"steps", run_steps},         {"itmax", run_itmax}};

/* Arguments: the original's path, ours, then --quick and the names of groups in any order. */
int main(int argc, char **argv) {
    unsigned chosen = 0;
    if (argc < 3) return fputs("start this through benches/library/run\n", stderr), 2;
    for (int i = 3; i < argc; i++) {
        long group = 0;
        while (group < COUNT(GROUPS) && strcmp(argv[i], GROUPS[group].name) != 0) group++;
        if (group < COUNT(GROUPS)) chosen |= 1u << group;
        else if (strcmp(argv[i], "--quick") == 0) quick = 1;
        else return fprintf(stderr, "unknown argument %s; see --help\n", argv[i]), 2;
    }
    Bench bench = {{load_library(argv[1]), load_library(argv[2])}, quick ? 3 : 101, 1e-3};
    if (bench.libraries[ORIGINAL].min == bench.libraries[OURS].min)
        return fputs("both paths lead to the same library\n", stderr), 1;
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (long group = 0; group < COUNT(GROUPS); group++) {
        if (chosen && !(chosen >> group & 1)) continue;
        GROUPS[group].run(bench);
        puts("");
    }
    return 0;
}
