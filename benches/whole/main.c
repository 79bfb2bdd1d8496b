/* Whole solves, ours beside the limit and two peers, as Markdown tables. See `run --help`. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

#define MIB 1048576.0
/* What a solve without a stored basis may take, with the caller's g and s. */
#define MOST_VECTORS 12
#define CALLERS_VECTORS 2
/* The workloads start with those on the boundary. */
#define ON_BOUNDARY 6
#define WORKLOADS 7

static int quick;
static const char *our_path;

/* The peers' times over ours. */
typedef struct {
    double original, gltr;
} Ratios;

static Method method(void) { return (Method){.samples = quick ? 1 : 101}; }

/* SLEQP's tolerance. Its early termination is left out, as GLTR has none. */
static Problem as_sleqp(Problem problem) {
    problem.tolerance = 1e-8;
    return problem;
}

static Problem halved(Problem problem, int times) {
    problem.halvings = times;
    return problem;
}

static Problem workload(int index) {
    switch (index) {
    case 0: return as_sleqp(problem_linspace("tiny", 5, -1, 10, 1));
    case 1: return as_sleqp(problem_linspace("small", 30, -1, 100, 1));
    case 2: return problem_linspace("convex", 1000, 1e-2, 1e3, 1);
    case 3: return problem_linspace("indefinite", 1000, -1, 100, 10);
    case 4: return problem_long();
    case 5: return halved(problem_linspace("hotstart", 1000, -1, 100, 1), 9);
    default: return problem_linspace("interior", 1000, 1, 1e3, 1e3);
    }
}

static void print_heading(int fresh) {
    printf("## %s\n\n| problem | ours, ms | ours ÷ limit | original ÷ ours | GLTR ÷ ours "
           "| `extra_vectors` |%s\n| --- | --: | --: | --: | --: | --: |%s\n",
           fresh ? "First solves" : "Repeated solves",
           fresh ? "" : " Hessian products | peak MiB | ours with budget 0, ms |",
           fresh ? "" : " --: | --: | --: |");
}

/* Prints a row, and frees the problem. GLTR stores none, half or all of its vectors. */
static Ratios compare(Problem problem, int fresh) {
    survey(&problem);
    const long steps = problem.steps;
    Entry entries[] = {{&OURS, DEFAULT_VECTORS, .fresh = fresh},
                       {&ORIGINAL, DEFAULT_VECTORS, .fresh = fresh},
                       {&GLTR, 0, .fresh = fresh, .rival = 1},
                       {&GLTR, steps / 2, .fresh = fresh, .rival = 1},
                       {&GLTR, steps + steps / 50 + 3, .fresh = fresh, .rival = 1},
                       {.solver = &LIMIT, .skipped = problem.halvings > 0},
                       {.solver = &OURS, .vectors = 0, .skipped = fresh}};
    Entry *ours = &entries[0], *original = &entries[1], *gltr = &entries[2], *limit = &entries[5];
    const Entry *rebuilt = &entries[6];
    measure_times(&problem, method(), COUNT(entries), entries);
    for (Entry *entry = gltr + 1; entry < limit; entry++) {
        if (entry->seconds < gltr->seconds) *gltr = *entry;
    }
    Ratios ratios = {original->seconds / ours->seconds, gltr->seconds / ours->seconds};
    printf("| %s | %.4g |", problem.name, 1e3 * ours->seconds);
    if (!limit->skipped) printf(" %.2f", ours->seconds / limit->seconds);
    printf(" | %.2f | %.2f | %ld |", ratios.original, ratios.gltr, gltr->vectors);
    if (!fresh) {
        for (Entry *entry = ours; entry <= gltr; entry++) measure_memory(&problem, entry);
        printf(" %ld / %ld / %ld | %.1f / %.1f / %.1f | %.4g |", ours->products, original->products,
               gltr->products, ours->bytes / MIB, original->bytes / MIB, gltr->bytes / MIB,
               1e3 * rebuilt->seconds);
    }
    puts("");
    problem_free(&problem);
    return ratios;
}

static void compare_workloads(int fresh) {
    Ratios mean = {1, 1};
    for (int i = 0; i < ON_BOUNDARY; i++) {
        Ratios ratios = compare(workload(i), fresh);
        mean.original *= pow(ratios.original, 1.0 / ON_BOUNDARY);
        mean.gltr *= pow(ratios.gltr, 1.0 / ON_BOUNDARY);
    }
    printf("| geometric mean of these six | | | %.2f | %.2f | |%s\n", mean.original, mean.gltr,
           fresh ? "" : " | | |");
    compare(workload(ON_BOUNDARY), fresh);
}

static void compare_stencils(int fresh) {
    for (long n = 1000; n <= (quick ? 10000 : 1000000); n *= 10)
        compare(problem_laplacian(n), fresh);
    for (int i = 0; i < (quick ? 1 : 2); i++) {
        const long n = quick ? 10000 : i == 0 ? 100000 : 500000;
        compare(problem_anisotropic(n), fresh);
        compare(problem_preconditioned(n), fresh);
    }
}

/* Two groups share the table of repeated solves. */
static void begin_repeated(void) {
    static int begun;
    if (!begun++) print_heading(0);
}

static void run_workloads(void) {
    Problem problem = workload(1);
    Entry entries[] = {{.solver = &OURS, .vectors = DEFAULT_VECTORS},
                       {.solver = &ORIGINAL, .vectors = DEFAULT_VECTORS}};
    begin_repeated();
    compare_workloads(0);
    problem.early_stop = 1;
    measure_times(&problem, method(), COUNT(entries), entries);
    printf("| small, stopped early | %.4g | | %.2f | | | %ld / %ld | | |\n",
           1e3 * entries[0].seconds, entries[1].seconds / entries[0].seconds, entries[0].products,
           entries[1].products);
    problem_free(&problem);
}

static void run_laplacian(void) {
    begin_repeated();
    compare_stencils(0);
}

static void run_first(void) {
    puts("");
    print_heading(1);
    compare_workloads(1);
    compare_stencils(1);
}

static void run_scaling(void) {
    static const long SIZES[] = {100000, 300000, 1000000};
    puts("\n## Growth with n\n\nThe Laplacian, with the default budget / with a budget of 0.\n\n"
         "| n | Hessian products | ms a step | ns a step and entry | peak MiB | peak vectors |\n"
         "| --: | --: | --: | --: | --: | --: |");
    for (int i = 0; i < (quick ? 1 : COUNT(SIZES)); i++) {
        Problem problem = problem_laplacian(SIZES[i]);
        Entry entries[] = {{.solver = &OURS, .vectors = DEFAULT_VECTORS},
                           {.solver = &OURS, .vectors = 0}};
        double step[2], vectors[2];
        measure_times(&problem, method(), COUNT(entries), entries);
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

static void run_inexact(void) {
    puts("\n## Growth with the steps\n\n"
         "| steps | µs a product, exact | in single precision |\n| --: | --: | --: |");
    for (long steps = 125; steps <= (quick ? 125 : 32000); steps *= 4) {
        printf("| %ld |", steps);
        for (int single = 0; single < 2; single++) {
            Problem problem = problem_near_hard(steps, single);
            Entry entry = {.solver = &OURS, .vectors = 0};
            measure_times(&problem, method(), 1, &entry);
            printf(" %.2f |", 1e6 * entry.seconds / entry.products);
            problem_free(&problem);
        }
        puts("");
    }
}

static void run_threads(void) {
    puts("\n## Two threads\n\n"
         "| problem | one thread, ms | operator on two, ms | with the parallel-for, ms | speed-up "
         "| speed-up of a first solve |\n| --- | --: | --: | --: | --: | --: |");
    POOLED.load(our_path);
    for (long n = 100000; n <= (quick ? 100000 : 1000000); n *= 10) {
        Problem problem = problem_laplacian(n);
        Entry entries[] = {{&OURS, DEFAULT_VECTORS, .threads = 1},
                           {&OURS, DEFAULT_VECTORS, .threads = 2},
                           {&POOLED, DEFAULT_VECTORS, .threads = 2},
                           {&OURS, DEFAULT_VECTORS, .fresh = 1, .threads = 1},
                           {&POOLED, DEFAULT_VECTORS, .fresh = 1, .threads = 2}};
        survey(&problem);
        measure_times(&problem, (Method){method().samples, .elapsed = 1}, COUNT(entries), entries);
        printf("| %s | %.4g | %.4g | %.4g | %.2f | %.2f |\n", problem.name,
               1e3 * entries[0].seconds, 1e3 * entries[1].seconds, 1e3 * entries[2].seconds,
               entries[0].seconds / entries[2].seconds, entries[3].seconds / entries[4].seconds);
        problem_free(&problem);
    }
}

static void run_pages(void) {
    static const size_t SIZES[] = {2, 80, 800};
    const Method busy = {.samples = 5}, idle = {.samples = 1, .idle = 1};
    puts("\n## Cost of new memory\n\n"
         "| MiB | ordinary pages, ms a MiB | huge pages | ordinary, after a pause "
         "| huge, after a pause |\n| --: | --: | --: | --: | --: |");
    for (int i = 0; i < (quick ? 1 : COUNT(SIZES)); i++) {
        printf("| %zu |", SIZES[i]);
        for (int column = 0; column < 4; column++) {
            Method how = column < 2 || quick ? busy : idle;
            printf(" %.2f |", 1e3 * measure_pages(SIZES[i] << 20, column % 2, how) / SIZES[i]);
        }
        puts("");
    }
    puts("\n| first solve after a pause | ours, ms | ours with budget 0 | original | GLTR |\n"
         "| --- | --: | --: | --: | --: |");
    for (long n = 10000; n <= (quick ? 10000 : 1000000); n *= 10) {
        Problem problem = problem_laplacian(n);
        Entry entries[] = {{&OURS, DEFAULT_VECTORS, .fresh = 1},
                           {&OURS, 0, .fresh = 1},
                           {&ORIGINAL, DEFAULT_VECTORS, .fresh = 1},
                           {&GLTR, 0, .fresh = 1}};
        measure_times(&problem, quick ? method() : idle, COUNT(entries), entries);
        printf("| %s |", problem.name);
        for (int e = 0; e < COUNT(entries); e++) printf(" %.4g |", 1e3 * entries[e].seconds);
        puts("");
        problem_free(&problem);
    }
}

/* Prints a row, and frees the problem. */
static void compare_with_baseline(Problem problem) {
    survey(&problem);
    printf("| %s |", problem.name);
    for (int column = 0; column < 3; column++) {
        const long vectors = column == 2 ? 0 : DEFAULT_VECTORS;
        Entry entries[] = {{&OURS, vectors, .fresh = column == 1},
                           {&BASELINE, vectors, .fresh = column == 1}};
        measure_times(&problem, method(), COUNT(entries), entries);
        printf(" %.2f |", entries[1].seconds / entries[0].seconds);
    }
    puts("");
    problem_free(&problem);
}

static void run_baseline(void) {
    const char *path = getenv("TRLIB_BASELINE");
    if (!path) fail("TRLIB_BASELINE must name a build of libtrlib");
    BASELINE.load(path);
    puts("\n## The baseline's time over ours\n\n"
         "| problem | repeated | first | repeated with budget 0 |\n| --- | --: | --: | --: |");
    for (int i = 0; i < WORKLOADS; i++) compare_with_baseline(workload(i));
    for (long n = 100; n <= 10000; n *= 10) compare_with_baseline(problem_laplacian(n));
    for (long n = 100; n <= 10000; n *= 10) compare_with_baseline(problem_preconditioned(n));
}

/* OpenMP's threads would disturb the other groups, so theirs is last. */
static const struct {
    const char *name;
    void (*run)(void);
    int by_default;
} GROUPS[] = {{"workloads", run_workloads, 1}, {"laplacian", run_laplacian, 1},
              {"first", run_first, 1},         {"scaling", run_scaling, 1},
              {"inexact", run_inexact, 1},     {"pages", run_pages, 0},
              {"baseline", run_baseline, 0},   {"threads", run_threads, 1}};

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
    our_path = argv[1];
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (int group = 0; group < COUNT(GROUPS); group++) {
        if (chosen ? chosen >> group & 1 : (unsigned)GROUPS[group].by_default) GROUPS[group].run();
    }
    printf("\nObjectives agree to %.0e.\n", worst_disagreement());
    return 0;
}
