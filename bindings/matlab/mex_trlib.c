/* The MEX function behind trlib_options and trlib_solve. It is not meant for users.
 *
 *   mex_trlib('t')               gives the bytes of an integer in TR.
 *   mex_trlib('i', itmax)        gives a new TR.
 *   mex_trlib('s', TR)           gives TR after one call of trlib_krylov_min.
 *   mex_trlib('s', TR, perform)  gives TR after a whole solve, in which `perform` does the actions.
 *
 * It checks all that it reads, and writes only to arrays that it has made: under Octave even a
 * duplicate shares its data with the caller's array. An error leaves through mexErrMsgIdAndTxt or
 * through the callback, and the host then frees whatever came from its allocator. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include "mex.h"
#include "trlib/trlib_krylov.h"

#define BAD_ARGUMENT "trlib:argument"
#define COUNT(array) (sizeof(array) / sizeof *(array))

/* The fields of TR, in order. Integers are int64 on every platform, whatever trlib_int_t is. */
enum kind { INTEGER, REAL, ARRAY };
static const struct field {
    const char *name;
    enum kind kind;
    double initial;
} FIELDS[] = {
    {"init", INTEGER, TRLIB_CLS_INIT},
    {"radius", REAL, 1},
    {"equality", INTEGER, 0},
    {"itmax", INTEGER, 0},
    {"itmax_lanczos", INTEGER, 100},
    {"tol_rel_i", REAL, -2},
    {"tol_abs_i", REAL, 0},
    {"tol_rel_b", REAL, -3},
    {"tol_abs_b", REAL, 0},
    {"zero", REAL, TRLIB_EPS},
    {"obj_lo", REAL, -1e20},
    {"ctl_invariant", INTEGER, TRLIB_CLC_NO_EXP_INV},
    {"convexify", INTEGER, 1},
    {"earlyterm", INTEGER, 1},
    {"g_dot_g", REAL, 0},
    {"v_dot_g", REAL, 0},
    {"p_dot_Hp", REAL, 0},
    {"iwork", ARRAY, 0},
    {"fwork", ARRAY, 0},
    {"h_pointer", INTEGER, 0},
    {"refine", INTEGER, 1},
    {"verbose", INTEGER, 0},
    {"action", INTEGER, 0},
    {"iter", INTEGER, 0},
    {"ityp", INTEGER, 0},
    {"flt", ARRAY, 0},
    {"krylov_min_retval", INTEGER, 0},
};

/* The arguments of trlib_krylov_min that stay the same during a solve. */
struct settings {
    trlib_int_t equality, itmax_lanczos, ctl_invariant, convexify, earlyterm, refine, verbose;
    double radius, tol_rel_i, tol_abs_i, tol_rel_b, tol_abs_b, zero, obj_lo;
};

struct workspace {
    trlib_int_t itmax, iwork_size, fwork_size, h_pointer;
    trlib_int_t *iwork;
    mxArray *fwork;
};

/* What goes back and forth between the library and the code that holds the vectors. */
struct exchange {
    trlib_int_t init, status, action, iter, ityp;
    double flt[3], g_dot_g, v_dot_g, p_dot_Hp;
};

static int is_real_scalar(const mxArray *value) {
    return value && (mxIsNumeric(value) || mxIsLogical(value)) && !mxIsComplex(value) &&
           !mxIsSparse(value) && mxGetNumberOfElements(value) == 1;
}

static int is_array(const mxArray *value, mxClassID class_id, trlib_int_t size) {
    return value && mxGetClassID(value) == class_id && !mxIsComplex(value) && !mxIsSparse(value) &&
           mxGetNumberOfElements(value) == (size_t)size;
}

static int is_whole(const mxArray *value) {
    return is_real_scalar(value) && mxGetScalar(value) == floor(mxGetScalar(value));
}

/* Saturates at 32 bits, which every trlib_int_t holds. So Inf serves as "no limit". */
static trlib_int_t to_integer(const mxArray *value) {
    return (trlib_int_t)fmax(-INT32_MAX, fmin(mxGetScalar(value), INT32_MAX));
}

static void check_fields(const mxArray *tr) {
    if (!mxIsStruct(tr) || mxGetNumberOfElements(tr) != 1)
        mexErrMsgIdAndTxt(BAD_ARGUMENT, "TR must be a struct from trlib_options.");
    for (size_t i = 0; i < COUNT(FIELDS); i++) {
        const char *name = FIELDS[i].name;
        if (mxGetFieldNumber(tr, name) < 0)
            mexErrMsgIdAndTxt(BAD_ARGUMENT, "TR.%s is missing.", name);
        const mxArray *value = mxGetField(tr, 0, name);
        if (FIELDS[i].kind == REAL && !is_real_scalar(value))
            mexErrMsgIdAndTxt(BAD_ARGUMENT, "TR.%s must be a real number.", name);
        if (FIELDS[i].kind == INTEGER && !is_whole(value))
            mexErrMsgIdAndTxt(BAD_ARGUMENT, "TR.%s must be a whole number.", name);
    }
}

static double get_real(const mxArray *tr, const char *name) {
    return mxGetScalar(mxGetField(tr, 0, name));
}

static trlib_int_t get_integer(const mxArray *tr, const char *name) {
    return to_integer(mxGetField(tr, 0, name));
}

static void set_field(mxArray *tr, const char *name, mxArray *value) {
    mxArray *old = mxGetField(tr, 0, name);
    if (old)
        mxDestroyArray(old);
    mxSetField(tr, 0, name, value);
}

static mxArray *integer_column(const trlib_int_t *values, trlib_int_t size) {
    mxArray *column = mxCreateNumericMatrix(size, 1, mxINT64_CLASS, mxREAL);
    int64_t *entries = mxGetData(column);
    for (trlib_int_t i = 0; i < size; i++)
        entries[i] = values[i];
    return column;
}

static mxArray *real_column(const double *values, trlib_int_t size) {
    mxArray *column = mxCreateDoubleMatrix(size, 1, mxREAL);
    if (size > 0)
        memcpy(mxGetPr(column), values, size * sizeof *values);
    return column;
}

static void set_real(mxArray *tr, const char *name, double value) {
    set_field(tr, name, mxCreateDoubleScalar(value));
}

static void set_integer(mxArray *tr, const char *name, trlib_int_t value) {
    set_field(tr, name, integer_column(&value, 1));
}

static struct settings read_settings(const mxArray *tr) {
    return (struct settings){
        .equality = get_integer(tr, "equality"),
        .itmax_lanczos = get_integer(tr, "itmax_lanczos"),
        .ctl_invariant = get_integer(tr, "ctl_invariant"),
        .convexify = get_integer(tr, "convexify"),
        .earlyterm = get_integer(tr, "earlyterm"),
        .refine = get_integer(tr, "refine"),
        .verbose = get_integer(tr, "verbose"),
        .radius = get_real(tr, "radius"),
        .tol_rel_i = get_real(tr, "tol_rel_i"),
        .tol_abs_i = get_real(tr, "tol_abs_i"),
        .tol_rel_b = get_real(tr, "tol_rel_b"),
        .tol_abs_b = get_real(tr, "tol_abs_b"),
        .zero = get_real(tr, "zero"),
        .obj_lo = get_real(tr, "obj_lo"),
    };
}

/* `name` is what the caller knows `itmax` as. */
static struct workspace new_workspace(const mxArray *itmax, const char *name) {
    if (!is_whole(itmax) || mxGetScalar(itmax) < 1)
        mexErrMsgIdAndTxt(BAD_ARGUMENT, "%s must be a whole number, and at least 1.", name);
    struct workspace work = {.itmax = to_integer(itmax)};
    if (work.itmax == INT32_MAX ||
        trlib_krylov_memory_size(work.itmax, &work.iwork_size, &work.fwork_size, &work.h_pointer))
        mexErrMsgIdAndTxt(BAD_ARGUMENT, "%s is too large.", name);
    work.fwork = mxCreateDoubleMatrix(work.fwork_size, 1, mxREAL);
    work.iwork = mxCalloc(work.iwork_size, sizeof *work.iwork);
    trlib_krylov_prepare_memory(work.itmax, mxGetPr(work.fwork));
    return work;
}

static void load_workspace(struct workspace *work, const mxArray *tr) {
    const mxArray *iwork = mxGetField(tr, 0, "iwork");
    const mxArray *fwork = mxGetField(tr, 0, "fwork");
    if (!is_array(iwork, mxINT64_CLASS, work->iwork_size))
        mexErrMsgIdAndTxt(BAD_ARGUMENT, "TR.iwork must be int64, of the length for TR.itmax.");
    if (!is_array(fwork, mxDOUBLE_CLASS, work->fwork_size))
        mexErrMsgIdAndTxt(BAD_ARGUMENT, "TR.fwork must be double, of the length for TR.itmax.");
    const int64_t *words = mxGetData(iwork);
    for (trlib_int_t i = 0; i < work->iwork_size; i++)
        work->iwork[i] = (trlib_int_t)words[i];
    memcpy(mxGetPr(work->fwork), mxGetPr(fwork), work->fwork_size * sizeof(double));
}

/* Hands the workspace over to `tr`. */
static void store_workspace(mxArray *tr, struct workspace work) {
    set_field(tr, "iwork", integer_column(work.iwork, work.iwork_size));
    set_field(tr, "fwork", work.fwork);
    set_integer(tr, "h_pointer", work.h_pointer + 1);
    mxFree(work.iwork);
}

static void store_exchange(mxArray *tr, const struct exchange *last) {
    set_integer(tr, "init", last->init);
    set_integer(tr, "krylov_min_retval", last->status);
    set_integer(tr, "action", last->action);
    set_integer(tr, "iter", last->iter);
    set_integer(tr, "ityp", last->ityp);
    set_field(tr, "flt", real_column(last->flt, COUNT(last->flt)));
    set_real(tr, "g_dot_g", last->g_dot_g);
    set_real(tr, "v_dot_g", last->v_dot_g);
    set_real(tr, "p_dot_Hp", last->p_dot_Hp);
}

static void call_library(const struct settings *set, struct workspace *work, struct exchange *now) {
    char prefix[] = "mex_trlib: ";
    const trlib_int_t unicode = 0;
    now->status = trlib_krylov_min(
        now->init, set->radius, set->equality, work->itmax, set->itmax_lanczos, set->tol_rel_i,
        set->tol_abs_i, set->tol_rel_b, set->tol_abs_b, set->zero, set->obj_lo, set->ctl_invariant,
        set->convexify, set->earlyterm, now->g_dot_g, now->v_dot_g, now->p_dot_Hp, work->iwork,
        mxGetPr(work->fwork), set->refine, set->verbose, unicode, prefix, stdout, NULL,
        &now->action, &now->iter, &now->ityp, &now->flt[0], &now->flt[1], &now->flt[2]);
    now->init = 0;
    if (set->verbose > 0)
        fflush(stdout);
}

/* Calls dots = perform(action, iter, ityp, flt, h, dots). h is empty unless the action needs it. */
static void call_back(const mxArray *perform, const struct workspace *work, struct exchange *now) {
    const int needs_h = now->action == TRLIB_CLA_RETRANSF || now->action == TRLIB_CLA_CONV_HARD;
    const double dots[] = {now->g_dot_g, now->v_dot_g, now->p_dot_Hp};
    mxArray *arguments[] = {
        (mxArray *)perform,
        mxCreateDoubleScalar((double)now->action),
        mxCreateDoubleScalar((double)now->iter),
        mxCreateDoubleScalar((double)now->ityp),
        real_column(now->flt, COUNT(now->flt)),
        real_column(mxGetPr(work->fwork) + work->h_pointer, needs_h ? now->iter + 1 : 0),
        real_column(dots, COUNT(dots)),
    };
    mxArray *answer = NULL;
    mexCallMATLAB(1, &answer, COUNT(arguments), arguments, "feval");
    if (!is_array(answer, mxDOUBLE_CLASS, COUNT(dots)))
        mexErrMsgIdAndTxt(BAD_ARGUMENT, "perform must return three real doubles.");
    now->g_dot_g = mxGetPr(answer)[0];
    now->v_dot_g = mxGetPr(answer)[1];
    now->p_dot_Hp = mxGetPr(answer)[2];
    mxDestroyArray(answer);
    for (size_t i = 1; i < COUNT(arguments); i++)
        mxDestroyArray(arguments[i]);
}

static mxArray *new_options(const mxArray *itmax) {
    const struct workspace work = new_workspace(itmax, "itmax");
    mxArray *tr = mxCreateStructMatrix(1, 1, 0, NULL);
    for (size_t i = 0; i < COUNT(FIELDS); i++) {
        mxAddField(tr, FIELDS[i].name);
        if (FIELDS[i].kind == INTEGER)
            set_integer(tr, FIELDS[i].name, (trlib_int_t)FIELDS[i].initial);
        else if (FIELDS[i].kind == REAL)
            set_real(tr, FIELDS[i].name, FIELDS[i].initial);
    }
    set_integer(tr, "itmax", work.itmax);
    set_field(tr, "flt", mxCreateDoubleMatrix(3, 1, mxREAL));
    store_workspace(tr, work);
    return tr;
}

/* Makes one call if `perform` is NULL, and else all calls of a solve. The loop is here because each
 * entry into this file copies fwork, which with the default itmax is as large as 21 vectors. */
static mxArray *advance(const mxArray *tr, const mxArray *perform) {
    check_fields(tr);
    const struct settings settings = read_settings(tr);
    struct exchange now = {
        .init = get_integer(tr, "init"),
        .g_dot_g = get_real(tr, "g_dot_g"),
        .v_dot_g = get_real(tr, "v_dot_g"),
        .p_dot_Hp = get_real(tr, "p_dot_Hp"),
    };
    struct workspace work = new_workspace(mxGetField(tr, 0, "itmax"), "TR.itmax");
    if (now.init != TRLIB_CLS_INIT)
        load_workspace(&work, tr);

    /* The library ends the solve within itmax iterations. */
    do {
        call_library(&settings, &work, &now);
        if (perform)
            call_back(perform, &work, &now);
    } while (perform && now.status == TRLIB_CLR_CONTINUE);

    mxArray *result = mxDuplicateArray(tr);
    store_workspace(result, work);
    store_exchange(result, &now);
    return result;
}

void mexFunction(int nlhs, mxArray *plhs[], int nrhs, const mxArray *prhs[]) {
    char command = 0;
    if (nlhs <= 1 && nrhs >= 1 && mxIsChar(prhs[0]) && mxGetNumberOfElements(prhs[0]) == 1)
        command = (char)mxGetChars(prhs[0])[0];

    if (command == 't' && nrhs == 1)
        plhs[0] = mxCreateDoubleScalar(sizeof(int64_t));
    else if (command == 'i' && nrhs == 2)
        plhs[0] = new_options(prhs[1]);
    else if (command == 's' && nrhs == 2)
        plhs[0] = advance(prhs[1], NULL);
    else if (command == 's' && nrhs == 3 && mxIsClass(prhs[2], "function_handle"))
        plhs[0] = advance(prhs[1], prhs[2]);
    else
        mexErrMsgIdAndTxt(BAD_ARGUMENT,
                          "The arguments must be ('t'), ('i', itmax), ('s', TR) or "
                          "('s', TR, perform), and there is one result.");
}
