/* Time by interleaved medians, and peak memory in a process of its own. */
#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "bench.h"

/* A short solve is repeated to fill a sample, and a long one gets fewer samples. */
#define SAMPLE_SECONDS 1e-3
#define SECONDS_FOR_A_LONG_SOLVE 1.0
#define FEWEST_SAMPLES 7
/* The relative difference allowed in an objective. */
#define AGREEMENT 1e-8

static double disagreement;

double worst_disagreement(void) { return disagreement; }

static double *new_step(const Problem *problem) {
    return memset(allocate(problem->n, sizeof(double)), 0, problem->n * sizeof(double));
}

/* Solves for every radius, with a solver of its own if `state` is NULL. */
static void run(Problem *problem, const Entry *entry, void *state, double *step,
                double *objectives) {
    void *used = state ? state : entry->solver->create(problem, entry->vectors);
    double radius = problem->radius;
    for (int i = 0; i <= problem->halvings; i++, radius /= 2) {
        entry->solver->solve(used, i > 0, radius, step);
        if (objectives) objectives[i] = objective(problem, step);
    }
    if (!state) entry->solver->destroy(used);
}

long count_products(Problem *problem, Entry entry) {
    Problem once = *problem;
    double *step = new_step(problem);
    once.halvings = once.products = 0;
    run(&once, &entry, NULL, step, NULL);
    free(step);
    return once.products;
}

/* Processor time, the kernel's included, so that waiting for a core does not count. */
static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static double sample(Problem *problem, const Entry *entry, void *state, double *step,
                     long repeats) {
    /* Or malloc would hand some solvers the pages of the last one, and others new ones. */
    if (!state) malloc_trim(0);
    double started = now();
    for (long i = 0; i < repeats; i++) run(problem, entry, state, step, NULL);
    return (now() - started) / repeats;
}

static int ascending(const void *a, const void *b) {
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static void compare(const Problem *problem, const Entry *entry, const double *found,
                    const double *expected) {
    for (int i = 0; i <= problem->halvings; i++) {
        double difference = fabs(found[i] / expected[i] - 1);
        if (!(difference <= AGREEMENT))
            fail("%s: %s with %ld vectors reaches %.15g, not %.15g", problem->name,
                 entry->solver->name, entry->vectors, found[i], expected[i]);
        disagreement = fmax(disagreement, difference);
    }
}

void measure_times(Problem *problem, Method method, int count, Entry *entries) {
    void *states[count];
    long repeats[count];
    int samples = method.samples;
    double seconds[count][samples], objectives[count][problem->halvings + 1];
    double *step = new_step(problem);
    for (int e = 0; e < count; e++) {
        Entry *entry = &entries[e];
        states[e] = method.fresh ? NULL : entry->solver->create(problem, entry->vectors);
        double once = sample(problem, entry, states[e], step, 1);
        repeats[e] = method.fresh ? 1 : 1 + (long)(SAMPLE_SECONDS / once);
        while (samples > FEWEST_SAMPLES && samples * once > SECONDS_FOR_A_LONG_SOLVE) samples -= 2;
        /* A second solve, like those that are timed. It may not live off the last answer. */
        memset(step, 0, problem->n * sizeof *step);
        problem->products = 0;
        run(problem, entry, states[e], step, objectives[e]);
        entry->products = problem->products;
        compare(problem, entry, objectives[e], objectives[0]);
    }
    for (int i = 0; i < samples; i++) {
        for (int e = 0; e < count; e++)
            seconds[e][i] = sample(problem, &entries[e], states[e], step, repeats[e]);
    }
    for (int e = 0; e < count; e++) {
        qsort(seconds[e], samples, sizeof(double), ascending);
        entries[e].seconds = seconds[e][samples / 2];
        if (states[e]) entries[e].solver->destroy(states[e]);
    }
    free(step);
}

/* A line of /proc/self/status, by its scanf format. */
static double status_bytes(const char *format) {
    char line[256];
    double kibibytes = -1;
    FILE *file = fopen("/proc/self/status", "r");
    while (file && fgets(line, sizeof line, file)) sscanf(line, format, &kibibytes);
    if (kibibytes < 0) fail("cannot read /proc/self/status");
    fclose(file);
    return 1024 * kibibytes;
}

/* How far a solve raises the resident set, without the caller's H, g and s. */
static double peak_growth(Problem *problem, const Entry *entry) {
    /* A small solve pages the code in, and the trim hands back what malloc could reuse unseen. */
    Problem small = problem_linspace("warm-up", 100, -1, 100, 1);
    double *step = new_step(problem);
    count_products(&small, *entry);
    malloc_trim(0);
    FILE *peak = fopen("/proc/self/clear_refs", "w");
    if (!peak || fputs("5", peak) < 0 || fclose(peak) != 0) fail("cannot reset the peak");
    double before = status_bytes("VmRSS: %lf");
    run(problem, entry, entry->solver->create(problem, entry->vectors), step, NULL);
    return status_bytes("VmHWM: %lf") - before;
}

void measure_memory(Problem *problem, Entry *entry) {
    const ssize_t size = sizeof entry->bytes;
    int ends[2];
    pid_t child;
    fflush(stdout);
    if (pipe(ends) != 0 || (child = fork()) < 0) fail("cannot start a process");
    if (child == 0) {
        entry->bytes = peak_growth(problem, entry);
        _exit(write(ends[1], &entry->bytes, size) != size);
    }
    close(ends[1]);
    if (read(ends[0], &entry->bytes, size) != size) fail("%s: no memory figure", problem->name);
    close(ends[0]);
    waitpid(child, NULL, 0);
}
