/* Time by interleaved medians, and peak memory in a process of its own. */
#include <malloc.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "bench.h"

/* A short solve is repeated to fill a sample, and a long one gets fewer samples. */
#define SAMPLE_SECONDS 1e-3
#define SECONDS_FOR_A_LONG_SOLVE 0.5
#define FEWEST_SAMPLES 5
/* A rival is timed no further if its best of two solves takes this much longer than another's. */
#define BEATEN 1.15
/* Linux reports free memory to a hypervisor after two seconds. */
#define IDLE_SECONDS 4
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
    problem->threads = entry->threads;
    for (int i = 0; i <= problem->halvings; i++, radius /= 2) {
        entry->solver->solve(used, i > 0, radius, step);
        if (objectives) objectives[i] = objective(problem, step);
    }
    if (!state) entry->solver->destroy(used);
}

/* Processor time includes the kernel's, and leaves out waiting for a core. */
static double now(Method method) {
    struct timespec time;
    clock_gettime(method.elapsed ? CLOCK_MONOTONIC : CLOCK_PROCESS_CPUTIME_ID, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void use_pages(size_t bytes, int huge) {
    volatile char *block = map_pages(bytes, huge);
    for (size_t i = 0; i < bytes; i += 4096) block[i] = 1;
    munmap((void *)block, bytes);
}

/* A hypervisor may take back memory that has lain free, and then adds a fault of its own to each
 * page. So that it does this to all samples or to none, each follows a pause or a use of memory. */
static void prepare_pages(size_t bytes, Method method) {
    /* Or malloc would hand some solvers the pages of the last one, and others new ones. */
    malloc_trim(0);
    if (method.idle) sleep(IDLE_SECONDS);
    else if (bytes > 4 * HUGE_PAGE) use_pages(WHOLE_HUGE_PAGES(bytes), 1);
}

static double sample(Problem *problem, Method method, const Entry *entry, void *state, double *step,
                     long repeats) {
    long vectors = entry->vectors == DEFAULT_VECTORS ? problem->steps : entry->vectors;
    if (!state) prepare_pages((vectors + 12) * problem->n * sizeof(double), method);
    double started = now(method);
    for (long i = 0; i < repeats; i++) run(problem, entry, state, step, NULL);
    return (now(method) - started) / repeats;
}

static int ascending(const void *a, const void *b) {
    double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static double median(int count, double *values) {
    qsort(values, count, sizeof *values, ascending);
    return values[count / 2];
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

static int is_beaten(const Entry *entry, int count, const Entry *entries) {
    for (int e = 0; e < count && entry->rival; e++) {
        if (entries[e].rival && entry->seconds > BEATEN * entries[e].seconds) return 1;
    }
    return 0;
}

void measure_times(Problem *problem, Method method, int count, Entry *entries) {
    void *states[count];
    long repeats[count];
    int samples = method.samples;
    double seconds[count][samples], objectives[count][problem->halvings + 1];
    double *step = new_step(problem);
    for (int e = 0; e < count; e++) {
        Entry *entry = &entries[e];
        states[e] = NULL;
        if (entry->skipped) continue;
        if (!entry->fresh) states[e] = entry->solver->create(problem, entry->vectors);
        /* A solve like those that are timed. It may not live off another solver's answer. */
        if (states[e]) run(problem, entry, states[e], step, NULL);
        memset(step, 0, problem->n * sizeof *step);
        problem->products = 0;
        double started = now(method);
        run(problem, entry, states[e], step, objectives[e]);
        entry->seconds = now(method) - started;
        entry->products = problem->products;
        compare(problem, entry, objectives[e], objectives[0]);
        repeats[e] = entry->fresh ? 1 : 1 + (long)(SAMPLE_SECONDS / entry->seconds);
        while (samples > FEWEST_SAMPLES && samples * entry->seconds > SECONDS_FOR_A_LONG_SOLVE)
            samples -= 2;
    }
    for (int i = 0; i < samples; i++) {
        for (int e = 0; e < count; e++) {
            Entry *entry = &entries[e];
            const int slow = i > 0 && samples == FEWEST_SAMPLES;
            if (entry->skipped || (slow && is_beaten(entry, count, entries))) {
                seconds[e][i] = INFINITY;
                continue;
            }
            seconds[e][i] = sample(problem, method, entry, states[e], step, repeats[e]);
            if (i == 0) entry->seconds = fmin(entry->seconds, seconds[e][i]);
        }
    }
    for (int e = 0; e < count; e++) {
        entries[e].seconds = median(samples, seconds[e]);
        if (states[e]) entries[e].solver->destroy(states[e]);
    }
    free(step);
}

double measure_pages(size_t bytes, int huge, Method method) {
    double seconds[method.samples];
    for (int i = 0; i < method.samples; i++) {
        prepare_pages(bytes, method);
        double started = now(method);
        use_pages(bytes, huge);
        seconds[i] = now(method) - started;
    }
    return median(method.samples, seconds);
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

/* How far repeated solves raise the resident set, without the caller's H, g and s. */
static double peak_growth(Problem *problem, const Entry *entry) {
    /* A small solve pages the code in, and the trim hands back what malloc could reuse unseen. */
    Problem small = problem_linspace("warm-up", 100, -1, 100, 1);
    double *step = new_step(problem);
    run(&small, entry, NULL, new_step(&small), NULL);
    malloc_trim(0);
    FILE *peak = fopen("/proc/self/clear_refs", "w");
    if (!peak || fputs("5", peak) < 0 || fclose(peak) != 0) fail("cannot reset the peak");
    double before = status_bytes("VmRSS: %lf");
    /* Where new memory is slow, our first solve stores only a part of its basis. */
    void *solver = entry->solver->create(problem, entry->vectors);
    for (int solve = 0; solve < 2; solve++) run(problem, entry, solver, step, NULL);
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
