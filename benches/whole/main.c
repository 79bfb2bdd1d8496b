/* Whole solves, ours beside two peers, as Markdown tables. See `run --help`. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "bench.h"

#define MIB 1048576.0
/* What a solve without a stored basis may take, with the caller's g and s. */
#define MOST_VECTORS 12
#define CALLERS_VECTORS 2

static int quick;

/* The peers' times over ours. */
typedef struct {
    double original, gltr;
} Ratios;

static Method method(int fresh) { return (Method){quick ? 1 : 101, fresh}; }

static void print_heading(const char *title) {
    printf("## %s\n\nTriples are ours / original / GLTR.\n\n"
           "| problem | ours, ms | original ÷ ours | GLTR ÷ ours | Hessian products | peak MiB "
           "| `extra_vectors` | ours with budget 0, ms |\n"
           "| --- | --: | --: | --: | --: | --: | --: | --: |\n",
           title);
}

/* Prints a row, and frees the problem. GLTR stores none, half or all of its vectors. */
static Ratios compare(Problem problem, int fresh) {
    long steps = count_products(&problem, (Entry){.solver = &OURS, .vectors = DEFAULT_VECTORS});
    Entry entries[] = {{.solver = &OURS, .vectors = DEFAULT_VECTORS},
                       {.solver = &ORIGINAL, .vectors = DEFAULT_VECTORS},
                       {.solver = &GLTR, .vectors = 0},
                       {.solver = &GLTR, .vectors = steps / 2},
                       {.solver = &GLTR, .vectors = steps + steps / 50 + 3},
                       {.solver = &OURS, .vectors = 0}};
    Entry *ours = &entries[0], *original = &entries[1], *gltr = &entries[2], *rebuilt = &entries[5];
    measure_times(&problem, method(fresh), COUNT(entries), entries);
    for (Entry *entry = gltr + 1; entry < rebuilt; entry++) {
        if (entry->seconds < gltr->seconds) *gltr = *entry;
    }
    for (Entry *entry = ours; entry <= gltr; entry++) measure_memory(&problem, entry);
    Ratios ratios = {original->seconds / ours->seconds, gltr->seconds / ours->seconds};
    printf("| %s | %.4g | %.2f | %.2f | %ld / %ld / %ld | %.1f / %.1f / %.1f | %ld | %.4g |\n",
           problem.name, 1e3 * ours->seconds, ratios.original, ratios.gltr, ours->products,
           original->products, gltr->products, ours->bytes / MIB, original->bytes / MIB,
           gltr->bytes / MIB, gltr->vectors, 1e3 * rebuilt->seconds);
    problem_free(&problem);
    return ratios;
}

/* SLEQP's tolerance. Its early termination is left out, as GLTR has none. */
static Problem as_sleqp(Problem problem) {
    problem.tolerance = 1e-8;
    return problem;
}

static Problem halved(Problem problem, int times) {
    problem.halvings = times;
    return problem;
}

static void compare_workloads(int fresh) {
    Problem on_boundary[] = {
        as_sleqp(problem_linspace("tiny", 5, -1, 10, 1)),
        as_sleqp(problem_linspace("small", 30, -1, 100, 1)),
        problem_linspace("convex", 1000, 1e-2, 1e3, 1),
        problem_linspace("indefinite", 1000, -1, 100, 10),
        problem_long(),
        halved(problem_linspace("hotstart", 1000, -1, 100, 1), 9),
    };
    Ratios mean = {1, 1};
    for (int i = 0; i < COUNT(on_boundary); i++) {
        Ratios ratios = compare(on_boundary[i], fresh);
        mean.original *= pow(ratios.original, 1.0 / COUNT(on_boundary));
        mean.gltr *= pow(ratios.gltr, 1.0 / COUNT(on_boundary));
    }
    printf("| geometric mean of these six | | %.2f | %.2f | | | | |\n", mean.original, mean.gltr);
    compare(problem_linspace("interior", 1000, 1, 1e3, 1e3), fresh);
}

static void compare_laplacians(int fresh) {
    for (long n = 1000; n <= (quick ? 10000 : 1000000); n *= 10)
        compare(problem_laplacian(n), fresh);
}

static void run_workloads(void) {
    Problem problem = as_sleqp(problem_linspace("small", 30, -1, 100, 1));
    Entry entries[] = {{.solver = &OURS, .vectors = DEFAULT_VECTORS},
                       {.solver = &ORIGINAL, .vectors = DEFAULT_VECTORS}};
    print_heading("Workloads");
    compare_workloads(0);
    problem.early_stop = 1;
    measure_times(&problem, method(0), COUNT(entries), entries);
    printf("| small, stopped early | %.4g | %.2f | | %ld / %ld | | | |\n",
           1e3 * entries[0].seconds, entries[1].seconds / entries[0].seconds, entries[0].products,
           entries[1].products);
    problem_free(&problem);
}

static void run_laplacian(void) {
    print_heading("Shifted Laplacian");
    compare_laplacians(0);
}

static void run_first(void) {
    print_heading("A solver's first solve");
    compare_workloads(1);
    compare_laplacians(1);
}

static void run_scaling(void) {
    static const long SIZES[] = {100000, 200000, 500000, 1000000};
    puts("## Growth with n\n\nPairs are stored / rebuilt basis.\n\n"
         "| n | Hessian products | ms a step | ns a step and entry | peak MiB | peak vectors |\n"
         "| --: | --: | --: | --: | --: | --: |");
    for (int i = 0; i < (quick ? 2 : COUNT(SIZES)); i++) {
        Problem problem = problem_laplacian(SIZES[i]);
        Entry entries[] = {{.solver = &OURS, .vectors = DEFAULT_VECTORS},
                           {.solver = &OURS, .vectors = 0}};
        double step[2], vectors[2];
        measure_times(&problem, method(0), COUNT(entries), entries);
        for (int e = 0; e < COUNT(entries); e++) {
            measure_memory(&problem, &entries[e]);
            step[e] = entries[e].seconds / entries[0].products;
            vectors[e] = entries[e].bytes / (problem.n * sizeof(double));
        }
        printf("| %ld | %ld / %ld | %.2f / %.2f | %.2f / %.2f | %.1f / %.1f | %.1f / %.1f |\n",
               problem.n, entries[0].products, entries[1].products, 1e3 * step[0], 1e3 * step[1],
               1e9 * step[0] / problem.n, 1e9 * step[1] / problem.n, entries[0].bytes / MIB,
               entries[1].bytes / MIB, vectors[0], vectors[1]);
        if (vectors[0] < entries[0].products) fail("the measurement misses the stored basis");
        if (vectors[1] + CALLERS_VECTORS > MOST_VECTORS) fail("over %d vectors", MOST_VECTORS);
        problem_free(&problem);
    }
}

static const struct {
    const char *name;
    void (*run)(void);
} GROUPS[] = {{"workloads", run_workloads},
              {"laplacian", run_laplacian},
              {"first", run_first},
              {"scaling", run_scaling}};

/* Arguments: the paths of the three libraries, then --quick and groups in any order. */
int main(int argc, char **argv) {
    const Solver *solvers[] = {&OURS, &ORIGINAL, &GLTR};
    unsigned chosen = 0;
    if (argc <= COUNT(solvers)) fail("start this through benches/whole/run");
    for (int i = 1 + COUNT(solvers); i < argc; i++) {
        int group = 0;
        while (group < COUNT(GROUPS) && strcmp(argv[i], GROUPS[group].name) != 0) group++;
        if (group < COUNT(GROUPS)) chosen |= 1u << group;
        else if (strcmp(argv[i], "--quick") == 0) quick = 1;
        else fail("unknown argument %s; see --help", argv[i]);
    }
    for (int i = 0; i < COUNT(solvers); i++) solvers[i]->load(argv[1 + i]);
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (int group = 0; group < COUNT(GROUPS); group++) {
        if (chosen && !(chosen >> group & 1)) continue;
        GROUPS[group].run();
        puts("");
    }
    printf("Objectives agree to %.0e.\n", worst_disagreement());
    return 0;
}
