/* Bad input to trlib_krylov_min, at every call of solves that between them use every action. */
#include <limits.h>
#include <stddef.h>

#include "check.h"

typedef struct {
    const char *name;
    size_t offset;
} Field;
#define FIELD(name) {#name, offsetof(Arguments, name)}

static const Field DOT_PRODUCTS[] = {FIELD(v_dot_g), FIELD(p_dot_Hp)};
static const Field POINTERS[] = {FIELD(iwork), FIELD(fwork), FIELD(action), FIELD(iter),
                                 FIELD(ityp),  FIELD(flt1),  FIELD(flt2)};
static const double NOT_FINITE[] = {NAN, INFINITY, -INFINITY};

typedef enum { INSIDE_THEN_BOUNDARY, LANCZOS, HARD_CASE, CONVEXIFIED, SCENARIOS } Scenario;

/* A point in a solve: `calls` calls have been made and their actions performed. */
typedef struct {
    Scenario scenario;
    long calls;
} Moment;

static Problem problem_of(Scenario scenario) {
    switch (scenario) {
    case INSIDE_THEN_BOUNDARY: return problem_linspace(4, -1, 10, 3);
    case LANCZOS: return problem_diagonal(4, VALUES(-2, -1, 1, 2), NULL, 1);
    case HARD_CASE: return problem_diagonal(4, VALUES(-2, -1, 1, 2), VALUES(0, 0, 1, 1), 0.5);
    default:
        return problem_diagonal(4, VALUES(-1e-3, 1e6, 2e6, 3e6), VALUES(1, 1e-9, 1e-9, 1e-9), 1e-5);
    }
}

static long init_at(Moment moment) { return moment.calls == 0 ? TRLIB_CLS_INIT : 0; }

static Caller *advance_to(Moment moment) {
    Problem problem = problem_of(moment.scenario);
    Arguments args = arguments_for(&problem, TIGHT);
    args.itmax = 6;
    args.zero = moment.scenario == LANCZOS ? 1e-14 : 1e-24;
    args.ctl_invariant = moment.scenario == HARD_CASE ? TRLIB_CLC_EXP_INV_GLO : 0;
    args.convexify = moment.scenario == CONVEXIFIED;
    Caller *c = solver_new(problem, args);
    c->status = TRLIB_CLR_CONTINUE;
    for (long call = 0; call < moment.calls; call++) caller_step(c, call == 0 ? TRLIB_CLS_INIT : 0);
    return c;
}

/* Makes the call, which must fail and name `culprit` in the log. */
static void expect_refusal(Caller *c, long init, const char *culprit) {
    c->args.verbose = 1;
    c->args.fout = log_open();
    c->action = c->args.action ? -1 : TRLIB_CLA_TRIVIAL;
    CHECK_EQUAL(caller_step(c, init), TRLIB_CLR_FAIL_NUMERIC);
    CHECK(c->action == TRLIB_CLA_TRIVIAL || (init == 0 && c->action == TRLIB_CLA_RETRANSF));
    log_check_blames(c->args.fout, culprit);
    for (long i = 0; i < c->problem->n; i++) CHECK(isfinite(c->s[i]));
}

static Caller *spoil(Moment moment, Field field, const void *value, size_t size) {
    Caller *c = advance_to(moment);
    check_context("scenario %d, call %ld, %s", moment.scenario, moment.calls, field.name);
    memcpy((char *)&c->args + field.offset, value, size);
    expect_refusal(c, init_at(moment), field.name);
    return c;
}

static void spoil_parameters(Moment moment) {
    static const long ITMAX[] = {0, -1, LONG_MIN, LONG_MAX, LONG_MAX / 20};
    const void *null = NULL;
    solver_free(spoil(moment, (Field)FIELD(radius), &NOT_FINITE[0], sizeof(double)));
    for (long i = 0; i < COUNT(POINTERS); i++)
        solver_free(spoil(moment, POINTERS[i], &null, sizeof null));
    for (long i = 0; i < COUNT(ITMAX); i++)
        solver_free(spoil(moment, (Field)FIELD(itmax), &ITMAX[i], sizeof(long)));
    for (long changed = 5; moment.calls > 0 && changed <= 7; changed += 2)
        solver_free(spoil(moment, (Field)FIELD(itmax), &changed, sizeof changed));
}

/* Those that enter T. Bit i stands for DOT_PRODUCTS[i]. */
static unsigned products_needed(const Caller *c) {
    enum { V_G = 1, P_HP = 2 };
    switch (c->action) {
    case TRLIB_CLA_INIT:
    case TRLIB_CLA_NEW_KRYLOV: return V_G | P_HP;
    case TRLIB_CLA_UPDATE_GRAD: return V_G;
    case TRLIB_CLA_UPDATE_DIR: return P_HP;
    default: return 0;
    }
}

/* The other answers only steer, and the solve does without them. */
static void withhold_answers(Moment moment) {
    Caller *c = advance_to(moment);
    check_context("scenario %d, call %ld, no answer", moment.scenario, moment.calls);
    c->args.g_dot_g = NAN;
    if (c->action == TRLIB_CLA_CONV_HARD) c->args.v_dot_g = NAN;
    CHECK(caller_run(c, 0) != TRLIB_CLR_FAIL_NUMERIC && c->status != PROTOCOL_BROKEN);
    CHECK(step_objective(c) < 0);
    solver_free(c);
}

static void spoil_products(Moment moment, unsigned asked) {
    for (long i = 0; i < COUNT(DOT_PRODUCTS); i++) {
        for (long j = 0; asked >> i & 1 && j < COUNT(NOT_FINITE); j++) {
            Caller *c = spoil(moment, DOT_PRODUCTS[i], &NOT_FINITE[j], sizeof(double));
            CHECK(step_norm(c) <= c->args.radius * (1 + 1e-9));
            solver_free(c);
        }
    }
}

static void check_request_in_bounds(Caller *c, long init) {
    (void)init;
    ++*(long *)c->observer;
    CHECK(c->action >= TRLIB_CLA_TRIVIAL && c->action <= TRLIB_CLA_OBJVAL);
    if (c->action != TRLIB_CLA_TRIVIAL) CHECK(c->iter >= 0 && c->iter < c->itmax);
    if (c->action == TRLIB_CLA_NEW_KRYLOV) CHECK(c->iter + 1 < c->itmax);
}

/* Not all damage can be noticed, but the solve must end and stay in bounds. */
static void finish_damaged(Caller *c) {
    long calls = 0;
    c->observe = check_request_in_bounds;
    c->observer = &calls;
    caller_run(c, 0);
    CHECK(calls < 4 * c->itmax + 20);
    solver_free(c);
}

static void damage_slots(Moment moment, long iwork_size, long fwork_size) {
    static const long INTEGERS[] = {LONG_MIN, -2, 0, 1, 5, 6, 14, LONG_MAX};
    static const double REALS[] = {NAN, INFINITY, -1e300, 0};
    /* Each slot meets each value at some call, which keeps the run short under valgrind. */
    for (long slot = 0; slot < iwork_size + fwork_size; slot++) {
        Caller *c = advance_to(moment);
        long turn = slot + moment.calls;
        check_context("scenario %d, call %ld, slot %ld", moment.scenario, moment.calls, slot);
        if (slot < iwork_size) c->iwork[slot] = INTEGERS[turn % COUNT(INTEGERS)];
        else c->fwork[slot - iwork_size] = REALS[turn % COUNT(REALS)];
        finish_damaged(c);
    }
}

static void damage_noticeably(Moment moment) {
    static const struct {
        long slot, value;
    } DAMAGE[] = {{0, -1}, {0, 12345}, {ITERATION, -1}, {ITERATION, 7}, {ITERATION, LONG_MAX}};
    for (long i = 0; i < COUNT(DAMAGE); i++) {
        Caller *c = advance_to(moment);
        check_context("scenario %d, call %ld, damage %ld", moment.scenario, moment.calls, i);
        c->iwork[DAMAGE[i].slot] = DAMAGE[i].value;
        expect_refusal(c, 0, "work");
        solver_free(c);
    }
}

/* Returns the actions met, one bit each. */
static unsigned spoil_every_call(Scenario scenario) {
    unsigned actions = 0;
    for (Moment moment = {scenario, 0}; CHECK(moment.calls < 50); moment.calls++) {
        Caller *c = advance_to(moment);
        int running = c->status == TRLIB_CLR_CONTINUE;
        actions |= 1u << c->action;
        if (running) spoil_parameters(moment);
        if (running && moment.calls > 0) {
            spoil_products(moment, products_needed(c));
            withhold_answers(moment);
            damage_noticeably(moment);
            damage_slots(moment, c->iwork_size, c->fwork_size);
        }
        solver_free(c);
        if (!running) break;
    }
    return actions;
}

static void reentries(long init) {
    for (int byte = 0; byte <= 0xff; byte += 0x55) {
        Caller *c = advance_to((Moment){INSIDE_THEN_BOUNDARY, 0});
        check_context("init %ld before a solve, workspaces of 0x%x", init, byte);
        memset(c->iwork, byte, c->iwork_size * sizeof *c->iwork);
        memset(c->fwork, byte, c->fwork_size * sizeof *c->fwork);
        trlib_krylov_prepare_memory(c->itmax, c->fwork);
        expect_refusal(c, init, "");
        solver_free(c);
    }
    Caller *c = advance_to((Moment){INSIDE_THEN_BOUNDARY, 0});
    check_context("init %ld with a NaN radius", init);
    caller_run(c, TRLIB_CLS_INIT);
    c->args.radius = NAN;
    if (init != TRLIB_CLS_HOTSTART_T) expect_refusal(c, init, "radius");
    solver_free(c);
}

static void workspace_helpers(void) {
    static const long ITMAX[] = {-1, LONG_MIN, LONG_MAX, LONG_MAX / 20};
    long a, b, c;
    double untouched = 7;
    check_context("workspace helpers");
    for (long i = 0; i < COUNT(ITMAX); i++) {
        CHECK_EQUAL(trlib_krylov_memory_size(ITMAX[i], &a, &b, &c), -1);
        CHECK_EQUAL(trlib_krylov_gt(ITMAX[i], &a), -1);
        CHECK_EQUAL(trlib_krylov_prepare_memory(ITMAX[i], &untouched), -1);
    }
    CHECK_EQUAL(untouched, 7);
    CHECK_EQUAL(trlib_krylov_memory_size(5, NULL, &b, &c), -1);
    CHECK_EQUAL(trlib_krylov_memory_size(5, &a, NULL, &c), -1);
    CHECK_EQUAL(trlib_krylov_memory_size(5, &a, &b, NULL), -1);
    CHECK_EQUAL(trlib_krylov_gt(5, NULL), -1);
    CHECK_EQUAL(trlib_krylov_prepare_memory(5, NULL), -1);
}

/* Not bad input: no products exist before the first call, and a refusal spoils no later solve. */
static void recovery(void) {
    Caller *c = solver_for(problem_linspace(6, 1, 6, 10), TIGHT);
    check_context("recovery");
    CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_INIT, NAN), TRLIB_CLR_FAIL_NUMERIC);
    c->args.g_dot_g = c->args.v_dot_g = c->args.p_dot_Hp = NAN;
    CHECK(caller_reenter(c, TRLIB_CLS_INIT, 10) >= 0);
    CHECK_CLOSE(step_objective(c), -1.225, 1e-12);
    solver_free(c);
}

static void prefix_is_text(char *prefix) {
    Caller *c = advance_to((Moment){INSIDE_THEN_BOUNDARY, 0});
    long lines = 0;
    check_context("prefix %s", prefix ? prefix : "NULL");
    c->args.verbose = 1;
    c->args.prefix = prefix;
    c->args.fout = log_open();
    CHECK(caller_run(c, TRLIB_CLS_INIT) >= 0);
    caller_reenter(c, TRLIB_CLS_HOTSTART, NAN);
    char *text = log_close(c->args.fout);
    for (char *line = strtok(text, "\n"); line; line = strtok(NULL, "\n"), lines++)
        CHECK(!prefix || strncmp(line, prefix, strlen(prefix)) == 0);
    CHECK(lines > 4);
    free(text);
    solver_free(c);
}

int main(void) {
    unsigned actions = 0;
    for (Scenario scenario = 0; scenario < SCENARIOS; scenario++)
        actions |= spoil_every_call(scenario);
    check_context("coverage");
    CHECK_EQUAL(actions, (2u << TRLIB_CLA_OBJVAL) - 1);
    for (long init = TRLIB_CLS_HOTSTART; init <= TRLIB_CLS_HOTSTART_T; init++) reentries(init);
    workspace_helpers();
    recovery();
    prefix_is_text("100% %s%n%d %");
    prefix_is_text(NULL);
    return check_summary();
}
