! SPDX-License-Identifier: MIT
!
! The interface of trlib for Fortran 2008. Compile this file with your program and link to trlib.
! The C headers beside it describe each argument. From Fortran:
!  - indices such as iter and h_pointer count from 0, so declare fwork(0:) and q(:, 0:);
!  - prefix must end in c_null_char;
!  - fout is a C stream, or c_null_ptr for standard output;
!  - timing has as many entries as the timing_size function says, usually none.
module trlib
  use, intrinsic :: iso_c_binding, only: c_char, c_double, c_funptr, c_int, c_long, c_ptr
  implicit none
  private :: c_char, c_double, c_funptr, c_int, c_long, c_ptr, new_from_pointer, text_at

  ! The kinds of every integer and every real of the interface.
  integer, parameter :: trlib_int_t = c_long, trlib_flt_t = c_double

  ! The distance from 1 to the next double, and its powers 0.4, 0.5 and 0.75.
  real(trlib_flt_t), parameter :: TRLIB_EPS = 2.2204460492503131e-16_trlib_flt_t
  real(trlib_flt_t), parameter :: TRLIB_EPS_POW_4 = 5.4774205922939014e-07_trlib_flt_t
  real(trlib_flt_t), parameter :: TRLIB_EPS_POW_5 = 1.4901161193847656e-08_trlib_flt_t
  real(trlib_flt_t), parameter :: TRLIB_EPS_POW_75 = 1.8189894035458565e-12_trlib_flt_t

  ! Statuses of trlib_krylov_min.
  integer(trlib_int_t), parameter :: &
      TRLIB_CLR_CONV_BOUND = 0, TRLIB_CLR_CONV_INTERIOR = 1, TRLIB_CLR_APPROX_HARD = 2, &
      TRLIB_CLR_NEWTON_BREAK = 3, TRLIB_CLR_HARD_INIT_LAM = 4, TRLIB_CLR_FAIL_HARD = 5, &
      TRLIB_CLR_UNBDBEL = 6, TRLIB_CLR_UNLIKE_CONV = 7, TRLIB_CLR_CONTINUE = 10, &
      TRLIB_CLR_ITMAX = -1, TRLIB_CLR_FAIL_FACTOR = -3, TRLIB_CLR_FAIL_LINSOLVE = -4, &
      TRLIB_CLR_FAIL_NUMERIC = -5, TRLIB_CLR_FAIL_TTR = -7, TRLIB_CLR_PCINDEF = -8, &
      TRLIB_CLR_UNEXPECT_INT = -9

  ! Values of ityp, then the kinds of heading in the log.
  integer(trlib_int_t), parameter :: &
      TRLIB_CLT_CG = 1, TRLIB_CLT_L = 2, TRLIB_CLT_CG_INT = 0, TRLIB_CLT_CG_BOUND = 1, &
      TRLIB_CLT_LANCZOS = 2, TRLIB_CLT_HOTSTART = 3

  ! Actions.
  integer(trlib_int_t), parameter :: &
      TRLIB_CLA_TRIVIAL = 0, TRLIB_CLA_INIT = 1, TRLIB_CLA_RETRANSF = 2, &
      TRLIB_CLA_UPDATE_STATIO = 3, TRLIB_CLA_UPDATE_GRAD = 4, TRLIB_CLA_UPDATE_DIR = 5, &
      TRLIB_CLA_NEW_KRYLOV = 6, TRLIB_CLA_CONV_HARD = 7, TRLIB_CLA_OBJVAL = 8

  ! Values of init. Those from 7 on name internal states.
  integer(trlib_int_t), parameter :: &
      TRLIB_CLS_INIT = 1, TRLIB_CLS_HOTSTART = 2, TRLIB_CLS_HOTSTART_G = 3, &
      TRLIB_CLS_HOTSTART_P = 4, TRLIB_CLS_HOTSTART_R = 5, TRLIB_CLS_HOTSTART_T = 6, &
      TRLIB_CLS_VEC_INIT = 7, TRLIB_CLS_CG_NEW_ITER = 8, TRLIB_CLS_CG_UPDATE_S = 9, &
      TRLIB_CLS_CG_UPDATE_GV = 10, TRLIB_CLS_CG_UPDATE_P = 11, TRLIB_CLS_LANCZOS_SWT = 12, &
      TRLIB_CLS_L_UPDATE_P = 13, TRLIB_CLS_L_CMP_CONV = 14, TRLIB_CLS_L_CMP_CONV_RT = 15, &
      TRLIB_CLS_L_CHK_CONV = 16, TRLIB_CLS_L_NEW_ITER = 17, TRLIB_CLS_CG_IF_IRBLK_P = 18, &
      TRLIB_CLS_CG_IF_IRBLK_C = 19, TRLIB_CLS_CG_IF_IRBLK_N = 20

  ! Values of ctl_invariant.
  integer(trlib_int_t), parameter :: &
      TRLIB_CLC_NO_EXP_INV = 0, TRLIB_CLC_EXP_INV_LOC = 1, TRLIB_CLC_EXP_INV_GLO = 2

  ! Statuses of the trlib_tri_factor functions.
  integer(trlib_int_t), parameter :: &
      TRLIB_TTR_CONV_BOUND = 0, TRLIB_TTR_CONV_INTERIOR = 1, TRLIB_TTR_HARD = 2, &
      TRLIB_TTR_NEWTON_BREAK = 3, TRLIB_TTR_HARD_INIT_LAM = 4, TRLIB_TTR_ITMAX = -1, &
      TRLIB_TTR_FAIL_FACTOR = -2, TRLIB_TTR_FAIL_LINSOLVE = -3, TRLIB_TTR_FAIL_EIG = -4, &
      TRLIB_TTR_FAIL_LM = -5, TRLIB_TTR_FAIL_HARD = -10

  ! Statuses of the trlib_leftmost functions.
  integer(trlib_int_t), parameter :: &
      TRLIB_LMR_CONV = 0, TRLIB_LMR_ITMAX = -1, TRLIB_LMR_NEWTON_BREAK = 3

  ! Statuses of trlib_eigen_inverse, and a constant of trlib 0.4.
  integer(trlib_int_t), parameter :: &
      TRLIB_EIR_CONV = 0, TRLIB_EIR_ITMAX = -1, TRLIB_EIR_FAIL_FACTOR = -2, &
      TRLIB_EIR_FAIL_LINSOLVE = -3, TRLIB_EIR_N_STARTVEC = 5

  ! The constants from here on are generated from the Rust source. Do not edit them.
  integer(trlib_int_t), parameter :: TRLIB_EXT_VERSION_NUMBER = 401
  integer(trlib_int_t), parameter :: TRLIB_EXT_CONVERGED = 0
  integer(trlib_int_t), parameter :: TRLIB_EXT_ITERATION_LIMIT = 1
  integer(trlib_int_t), parameter :: TRLIB_EXT_STOPPED = 2
  integer(trlib_int_t), parameter :: TRLIB_EXT_STOPPED_EARLY = 3
  integer(trlib_int_t), parameter :: TRLIB_EXT_INACCURATE = 4
  integer(trlib_int_t), parameter :: TRLIB_EXT_ERROR_INPUT = -1
  integer(trlib_int_t), parameter :: TRLIB_EXT_ERROR_CALLBACK = -2
  integer(trlib_int_t), parameter :: TRLIB_EXT_ERROR_MEMORY = -3
  integer(trlib_int_t), parameter :: TRLIB_EXT_ERROR_NOT_FINITE = -4
  integer(trlib_int_t), parameter :: TRLIB_EXT_ERROR_PRECONDITIONER = -5
  integer(trlib_int_t), parameter :: TRLIB_EXT_ERROR_REGULARIZATION = -6
  integer(trlib_int_t), parameter :: TRLIB_EXT_ERROR_OTHER_RANK = -7
  integer(trlib_int_t), parameter :: TRLIB_EXT_ERROR_INTERNAL = -8
  integer(trlib_int_t), parameter :: TRLIB_EXT_ERROR_PROJECTION = -9
  integer(trlib_int_t), parameter :: TRLIB_EXT_TOLERANCE = 1
  integer(trlib_int_t), parameter :: TRLIB_EXT_BOUNDARY_TOLERANCE = 2
  integer(trlib_int_t), parameter :: TRLIB_EXT_ABSOLUTE_TOLERANCE = 3
  integer(trlib_int_t), parameter :: TRLIB_EXT_MAX_ITERATIONS = 4
  integer(trlib_int_t), parameter :: TRLIB_EXT_EQUALITY = 5
  integer(trlib_int_t), parameter :: TRLIB_EXT_GLOBAL = 6
  integer(trlib_int_t), parameter :: TRLIB_EXT_SEED = 7
  integer(trlib_int_t), parameter :: TRLIB_EXT_REORTHOGONALIZE = 8
  integer(trlib_int_t), parameter :: TRLIB_EXT_EARLY_STOP = 9
  integer(trlib_int_t), parameter :: TRLIB_EXT_MEMORY_BUDGET = 10
  integer(trlib_int_t), parameter :: TRLIB_EXT_VERIFY = 11
  integer(trlib_int_t), parameter :: TRLIB_EXT_DIMENSION = 12
  integer(trlib_int_t), parameter :: TRLIB_EXT_MULTIPLIER = 101
  integer(trlib_int_t), parameter :: TRLIB_EXT_OBJECTIVE = 102
  integer(trlib_int_t), parameter :: TRLIB_EXT_RESIDUAL = 103
  integer(trlib_int_t), parameter :: TRLIB_EXT_NORM = 104
  integer(trlib_int_t), parameter :: TRLIB_EXT_ON_BOUNDARY = 105
  integer(trlib_int_t), parameter :: TRLIB_EXT_HARD_CASE = 106
  integer(trlib_int_t), parameter :: TRLIB_EXT_ITERATIONS = 107
  integer(trlib_int_t), parameter :: TRLIB_EXT_HESSIAN_PRODUCTS = 108
  integer(trlib_int_t), parameter :: TRLIB_EXT_PRECONDITIONER_PRODUCTS = 109
  integer(trlib_int_t), parameter :: TRLIB_EXT_REDUCTIONS = 110
  integer(trlib_int_t), parameter :: TRLIB_EXT_PROJECTIONS = 111
  integer(trlib_int_t), parameter :: TRLIB_EXT_REPAIRED = 112
  integer(trlib_int_t), parameter :: TRLIB_EXT_METRIC_PRODUCTS = 113
  integer(trlib_int_t), parameter :: TRLIB_EXT_NEEDS_METRIC = 114
  integer(trlib_int_t), parameter :: TRLIB_EXT_NO_PROGRESS = 21
  integer(trlib_int_t), parameter :: TRLIB_EXT_NOT_FINITE = 22
  integer(trlib_int_t), parameter :: TRLIB_EXT_UNBOUNDED = 23
  integer(trlib_int_t), parameter :: TRLIB_EXT_EVALUATION_LIMIT = 24
  integer(trlib_int_t), parameter :: TRLIB_EXT_WRONG_GRADIENT = 25
  integer(trlib_int_t), parameter :: TRLIB_EXT_WRONG_HESSIAN = 26
  integer(trlib_int_t), parameter :: TRLIB_EXT_NOT_DEFINITE = 27
  integer(trlib_int_t), parameter :: TRLIB_EXT_GRADIENT_TOLERANCE = 21
  integer(trlib_int_t), parameter :: TRLIB_EXT_MAX_STEPS = 22
  integer(trlib_int_t), parameter :: TRLIB_EXT_INITIAL_RADIUS = 23
  integer(trlib_int_t), parameter :: TRLIB_EXT_MAX_RADIUS = 24
  integer(trlib_int_t), parameter :: TRLIB_EXT_ACCEPTANCE = 25
  integer(trlib_int_t), parameter :: TRLIB_EXT_NOISE = 26
  integer(trlib_int_t), parameter :: TRLIB_EXT_PRECISION = 27
  integer(trlib_int_t), parameter :: TRLIB_EXT_LEAVE_SADDLES = 28
  integer(trlib_int_t), parameter :: TRLIB_EXT_TABLE = 29
  integer(trlib_int_t), parameter :: TRLIB_EXT_ACCEPT_ROUNDING = 30
  integer(trlib_int_t), parameter :: TRLIB_EXT_RELATIVE_TOLERANCE = 31
  integer(trlib_int_t), parameter :: TRLIB_EXT_VALUE_TOLERANCE = 32
  integer(trlib_int_t), parameter :: TRLIB_EXT_NORM_TYPE = 33
  integer(trlib_int_t), parameter :: TRLIB_EXT_MAX_EVALUATIONS = 34
  integer(trlib_int_t), parameter :: TRLIB_EXT_PAIRS = 35
  integer(trlib_int_t), parameter :: TRLIB_EXT_NORM_EUCLIDEAN = 0
  integer(trlib_int_t), parameter :: TRLIB_EXT_NORM_LARGEST = 1
  integer(trlib_int_t), parameter :: TRLIB_EXT_NORM_DUAL = 2
  integer(trlib_int_t), parameter :: TRLIB_EXT_VALUE = 121
  integer(trlib_int_t), parameter :: TRLIB_EXT_GRADIENT_NORM = 122
  integer(trlib_int_t), parameter :: TRLIB_EXT_RADIUS = 123
  integer(trlib_int_t), parameter :: TRLIB_EXT_STEPS = 124
  integer(trlib_int_t), parameter :: TRLIB_EXT_VALUE_CALLS = 125
  integer(trlib_int_t), parameter :: TRLIB_EXT_GRADIENT_CALLS = 126
  integer(trlib_int_t), parameter :: TRLIB_EXT_ACTIVE_BOUNDS = 127
  integer(trlib_int_t), parameter :: TRLIB_EXT_AT_ROUNDING = 128
  integer(trlib_int_t), parameter :: TRLIB_EXT_EVALUATIONS = 129
  integer(trlib_int_t), parameter :: TRLIB_EXT_CAUSE = 130
  integer(trlib_int_t), parameter :: TRLIB_EXT_WORST_ENTRY = 131
  integer(trlib_int_t), parameter :: TRLIB_EXT_WORST_COLUMN = 132
  integer(trlib_int_t), parameter :: TRLIB_EXT_WORST_GIVEN = 133
  integer(trlib_int_t), parameter :: TRLIB_EXT_WORST_EXPECTED = 134
  integer(trlib_int_t), parameter :: TRLIB_EXT_CAUSE_NONE = 0
  integer(trlib_int_t), parameter :: TRLIB_EXT_CAUSE_ROUNDING = 1
  integer(trlib_int_t), parameter :: TRLIB_EXT_CAUSE_NOISE = 2
  integer(trlib_int_t), parameter :: TRLIB_EXT_CAUSE_DERIVATIVE = 3
  integer(trlib_int_t), parameter :: TRLIB_EXT_CAUSE_NOT_SMOOTH = 4
  ! End of the generated constants.

  ! The callbacks of the one-call solver. Each returns 0 for success.
  abstract interface
    integer(c_int) function trlib_ext_operator(data, n, x, y) bind(c)
      import
      type(c_ptr), value :: data
      integer(trlib_int_t), value :: n
      real(trlib_flt_t), intent(in) :: x(n)
      real(trlib_flt_t), intent(out) :: y(n)
    end function

    integer(c_int) function trlib_ext_sum(data, count, values) bind(c)
      import
      type(c_ptr), value :: data
      integer(trlib_int_t), value :: count
      real(trlib_flt_t), intent(inout) :: values(count)
    end function

    integer(c_int) function trlib_ext_progress(data, iterations, multiplier, objective, &
        residual) bind(c)
      import
      type(c_ptr), value :: data
      integer(trlib_int_t), value :: iterations
      real(trlib_flt_t), value :: multiplier, objective, residual
    end function

    subroutine trlib_ext_task(work, index) bind(c)
      import
      type(c_ptr), value :: work
      integer(trlib_int_t), value :: index
    end subroutine

    integer(c_int) function trlib_ext_parallel_for(data, count, task, work) bind(c)
      import
      type(c_ptr), value :: data, work
      integer(trlib_int_t), value :: count
      type(c_funptr), value :: task
    end function

    integer(c_int) function trlib_ext_dot(data, x, y, result) bind(c)
      import
      type(c_ptr), value :: data
      real(trlib_flt_t), intent(in) :: x(*), y(*)
      real(trlib_flt_t), intent(out) :: result
    end function

    integer(c_int) function trlib_ext_combine(data, y, a, x, b) bind(c)
      import
      type(c_ptr), value :: data
      real(trlib_flt_t), intent(inout) :: y(*)
      real(trlib_flt_t), value :: a, b
      real(trlib_flt_t), intent(in) :: x(*)
    end function

    integer(c_int) function trlib_ext_randomize(data, x, seed) bind(c)
      import
      type(c_ptr), value :: data
      real(trlib_flt_t), intent(inout) :: x(*)
      real(trlib_flt_t), value :: seed
    end function

    integer(c_int) function trlib_ext_release(data, x) bind(c)
      import
      type(c_ptr), value :: data
      real(trlib_flt_t), intent(inout) :: x(*)
    end function
  end interface

  ! The one-call solver. Pass a callback that may be absent as c_funloc(f) or c_null_funptr.
  interface
    type(c_ptr) function trlib_ext_new(n, hessian, data) bind(c)
      import
      integer(trlib_int_t), value :: n
      procedure(trlib_ext_operator), bind(c) :: hessian
      type(c_ptr), value :: data
    end function

    subroutine trlib_ext_free(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end subroutine

    integer(trlib_int_t) function trlib_ext_set(solver, option, value) bind(c)
      import
      type(c_ptr), value :: solver
      integer(trlib_int_t), value :: option
      real(trlib_flt_t), value :: value
    end function

    integer(trlib_int_t) function trlib_ext_unset(solver, option) bind(c)
      import
      type(c_ptr), value :: solver
      integer(trlib_int_t), value :: option
    end function

    integer(trlib_int_t) function trlib_ext_set_preconditioner(solver, inverse, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      type(c_funptr), value :: inverse
    end function

    integer(trlib_int_t) function trlib_ext_set_metric(solver, metric, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      type(c_funptr), value :: metric
    end function

    integer(trlib_int_t) function trlib_ext_set_projection(solver, projection, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      type(c_funptr), value :: projection
    end function

    integer(trlib_int_t) function trlib_ext_set_sum(solver, sum, data, offset) bind(c)
      import
      type(c_ptr), value :: solver, data
      type(c_funptr), value :: sum
      integer(trlib_int_t), value :: offset
    end function

    integer(trlib_int_t) function trlib_ext_set_progress(solver, progress, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      type(c_funptr), value :: progress
    end function

    integer(trlib_int_t) function trlib_ext_set_parallel_for(solver, parallel_for, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      type(c_funptr), value :: parallel_for
    end function

    integer(trlib_int_t) function trlib_ext_set_algebra(solver, dot, combine, randomize, release, &
        data, bytes) bind(c)
      import
      type(c_ptr), value :: solver, data
      procedure(trlib_ext_dot), bind(c) :: dot
      procedure(trlib_ext_combine), bind(c) :: combine
      type(c_funptr), value :: randomize, release
      real(trlib_flt_t), value :: bytes
    end function

    integer(trlib_int_t) function trlib_ext_solve(solver, gradient, radius, step) bind(c)
      import
      type(c_ptr), value :: solver
      real(trlib_flt_t), intent(in) :: gradient(*)
      real(trlib_flt_t), value :: radius
      real(trlib_flt_t), intent(inout) :: step(*)
    end function

    integer(trlib_int_t) function trlib_ext_resolve(solver, radius, step) bind(c)
      import
      type(c_ptr), value :: solver
      real(trlib_flt_t), value :: radius
      real(trlib_flt_t), intent(inout) :: step(*)
    end function

    integer(trlib_int_t) function trlib_ext_regularize(solver, shift, step) bind(c)
      import
      type(c_ptr), value :: solver
      real(trlib_flt_t), value :: shift
      real(trlib_flt_t), intent(inout) :: step(*)
    end function

    integer(trlib_int_t) function trlib_ext_find_regularization(solver, guess, low, high, &
        step) bind(c)
      import
      type(c_ptr), value :: solver
      real(trlib_flt_t), value :: guess, low, high
      real(trlib_flt_t), intent(inout) :: step(*)
    end function

    real(trlib_flt_t) function trlib_ext_get(solver, key) bind(c)
      import
      type(c_ptr), value :: solver
      integer(trlib_int_t), value :: key
    end function

    type(c_ptr) function trlib_ext_message(solver) bind(c)
      import
      type(c_ptr), value :: solver
    end function

    type(c_ptr) function trlib_ext_version() bind(c)
      import
    end function
  end interface

  ! The minimiser's callbacks.
  abstract interface
    integer(c_int) function trlib_ext_function(data, n, x, f) bind(c)
      import
      type(c_ptr), value :: data
      integer(trlib_int_t), value :: n
      real(trlib_flt_t), intent(in) :: x(n)
      real(trlib_flt_t), intent(out) :: f
    end function

    integer(c_int) function trlib_ext_derivative(data, n, x, y) bind(c)
      import
      type(c_ptr), value :: data
      integer(trlib_int_t), value :: n
      real(trlib_flt_t), intent(in) :: x(n)
      real(trlib_flt_t), intent(out) :: y(n)
    end function

    integer(c_int) function trlib_ext_evaluation(data, n, x, f, gradient) bind(c)
      import
      type(c_ptr), value :: data
      integer(trlib_int_t), value :: n
      real(trlib_flt_t), intent(in) :: x(n)
      real(trlib_flt_t), intent(out) :: f, gradient(n)
    end function

    integer(c_int) function trlib_ext_hessian(data, n, x, v, y) bind(c)
      import
      type(c_ptr), value :: data
      integer(trlib_int_t), value :: n
      real(trlib_flt_t), intent(in) :: x(n), v(n)
      real(trlib_flt_t), intent(out) :: y(n)
    end function

    integer(c_int) function trlib_ext_renewal(data, n, x) bind(c)
      import
      type(c_ptr), value :: data
      integer(trlib_int_t), value :: n
      real(trlib_flt_t), intent(in) :: x(n)
    end function

    integer(c_int) function trlib_ext_monitor(data, n, x, gradient, steps, products, f, &
        gradient_norm, radius, ratio) bind(c)
      import
      type(c_ptr), value :: data
      integer(trlib_int_t), value :: n, steps, products
      real(trlib_flt_t), intent(in) :: x(n), gradient(n)
      real(trlib_flt_t), value :: f, gradient_norm, radius, ratio
    end function

    integer(c_int) function trlib_ext_printer(data, length, line) bind(c)
      import
      type(c_ptr), value :: data
      integer(trlib_int_t), value :: length
      character(kind=c_char), intent(in) :: line(length)
    end function
  end interface

  ! The minimiser. The one-call solver's setters, get, message and free apply to it too.
  interface
    type(c_ptr) function trlib_ext_new_minimizer(n, value, gradient, hessian, data) bind(c)
      import
      integer(trlib_int_t), value :: n
      procedure(trlib_ext_function), bind(c) :: value
      procedure(trlib_ext_derivative), bind(c) :: gradient
      type(c_funptr), value :: hessian
      type(c_ptr), value :: data
    end function

    type(c_ptr) function trlib_ext_new_combined_minimizer(n, evaluate, hessian, data) bind(c)
      import
      integer(trlib_int_t), value :: n
      procedure(trlib_ext_evaluation), bind(c) :: evaluate
      type(c_funptr), value :: hessian
      type(c_ptr), value :: data
    end function

    integer(trlib_int_t) function trlib_ext_set_renewal(solver, renew, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      type(c_funptr), value :: renew
    end function

    integer(trlib_int_t) function trlib_ext_set_diagonal(solver, diagonal, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      type(c_funptr), value :: diagonal
    end function

    integer(trlib_int_t) function trlib_ext_set_monitor(solver, monitor, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      type(c_funptr), value :: monitor
    end function

    integer(trlib_int_t) function trlib_ext_set_printer(solver, print, data) bind(c)
      import
      type(c_ptr), value :: solver, data
      type(c_funptr), value :: print
    end function

    integer(trlib_int_t) function trlib_ext_minimize(solver, x, gradient) bind(c)
      import
      type(c_ptr), value :: solver
      real(trlib_flt_t), intent(inout) :: x(*), gradient(*)
    end function

    integer(trlib_int_t) function trlib_ext_minimize_within(solver, lower, upper, x, gradient) &
        bind(c)
      import
      type(c_ptr), value :: solver
      real(trlib_flt_t), intent(in) :: lower(*), upper(*)
      real(trlib_flt_t), intent(inout) :: x(*), gradient(*)
    end function

    integer(trlib_int_t) function trlib_ext_resume(solver, x, gradient) bind(c)
      import
      type(c_ptr), value :: solver
      real(trlib_flt_t), intent(inout) :: x(*), gradient(*)
    end function

    integer(trlib_int_t) function trlib_ext_check_derivatives(solver, lower, upper, x) bind(c)
      import
      type(c_ptr), value :: solver
      real(trlib_flt_t), intent(in) :: lower(*), upper(*), x(*)
    end function

    integer(trlib_int_t) function trlib_ext_solve_hessian(solver, lower, upper, x, count, b, y) &
        bind(c)
      import
      type(c_ptr), value :: solver
      real(trlib_flt_t), intent(in) :: lower(*), upper(*), x(*), b(*)
      integer(trlib_int_t), value :: count
      real(trlib_flt_t), intent(inout) :: y(*)
    end function
  end interface

  ! With c_null_funptr as the gradient, it minimises from values alone.
  interface trlib_ext_new_minimizer
    procedure :: trlib_ext_new_minimizer, new_from_pointer
  end interface

  ! The interface of trlib 0.4.
  interface
    integer(trlib_int_t) function trlib_krylov_min(init, radius, equality, itmax, itmax_lanczos, &
        tol_rel_i, tol_abs_i, tol_rel_b, tol_abs_b, zero, obj_lo, ctl_invariant, convexify, &
        earlyterm, g_dot_g, v_dot_g, p_dot_Hp, iwork, fwork, refine, verbose, unicode, prefix, &
        fout, timing, action, iter, ityp, flt1, flt2, flt3) bind(c)
      import
      integer(trlib_int_t), value :: init, equality, itmax, itmax_lanczos, ctl_invariant, &
          convexify, earlyterm, refine, verbose, unicode
      real(trlib_flt_t), value :: radius, tol_rel_i, tol_abs_i, tol_rel_b, tol_abs_b, zero, &
          obj_lo, g_dot_g, v_dot_g, p_dot_Hp
      type(c_ptr), value :: fout
      character(kind=c_char), intent(in) :: prefix(*)
      integer(trlib_int_t), intent(inout) :: iwork(*), timing(*), action, iter, ityp
      real(trlib_flt_t), intent(inout) :: fwork(*), flt1, flt2, flt3
    end function

    integer(trlib_int_t) function trlib_krylov_prepare_memory(itmax, fwork) bind(c)
      import
      integer(trlib_int_t), value :: itmax
      real(trlib_flt_t), intent(inout) :: fwork(*)
    end function

    integer(trlib_int_t) function trlib_krylov_memory_size(itmax, iwork_size, fwork_size, &
        h_pointer) bind(c)
      import
      integer(trlib_int_t), value :: itmax
      integer(trlib_int_t), intent(out) :: iwork_size, fwork_size, h_pointer
    end function

    integer(trlib_int_t) function trlib_krylov_timing_size() bind(c)
      import
    end function

    integer(trlib_int_t) function trlib_krylov_gt(itmax, gt_pointer) bind(c)
      import
      integer(trlib_int_t), value :: itmax
      integer(trlib_int_t), intent(out) :: gt_pointer
    end function

    integer(trlib_int_t) function trlib_tri_factor_min(nirblk, irblk, diag, offdiag, neglin, &
        radius, itmax, tol_rel, tol_newton_tiny, pos_def, equality, warm0, lam0, warm, lam, &
        warm_leftmost, ileftmost, leftmost, warm_fac0, diag_fac0, offdiag_fac0, warm_fac, &
        diag_fac, offdiag_fac, sol0, sol, ones, fwork, refine, verbose, unicode, prefix, fout, &
        timing, obj, iter_newton, sub_fail) bind(c)
      import
      integer(trlib_int_t), value :: nirblk, itmax, pos_def, equality, refine, verbose, unicode
      real(trlib_flt_t), value :: radius, tol_rel, tol_newton_tiny
      type(c_ptr), value :: fout
      integer(trlib_int_t), intent(in) :: irblk(*)
      real(trlib_flt_t), intent(in) :: diag(*), offdiag(*), neglin(*), ones(*)
      character(kind=c_char), intent(in) :: prefix(*)
      integer(trlib_int_t), intent(inout) :: warm0, warm, warm_leftmost, ileftmost, warm_fac0, &
          warm_fac, timing(*), sub_fail
      real(trlib_flt_t), intent(inout) :: lam0, lam, leftmost(*), diag_fac0(*), offdiag_fac0(*), &
          diag_fac(*), offdiag_fac(*), sol0(*), sol(*), fwork(*)
      integer(trlib_int_t), intent(out) :: iter_newton
      real(trlib_flt_t), intent(out) :: obj
    end function

    integer(trlib_int_t) function trlib_tri_factor_regularized_umin(n, diag, offdiag, neglin, lam, &
        sol, ones, fwork, refine, verbose, unicode, prefix, fout, timing, norm_sol, sub_fail) &
        bind(c)
      import
      integer(trlib_int_t), value :: n, refine, verbose, unicode
      real(trlib_flt_t), value :: lam
      type(c_ptr), value :: fout
      real(trlib_flt_t), intent(in) :: diag(*), offdiag(*), neglin(*), ones(*)
      character(kind=c_char), intent(in) :: prefix(*)
      integer(trlib_int_t), intent(inout) :: timing(*), sub_fail
      real(trlib_flt_t), intent(inout) :: sol(*), fwork(*)
      real(trlib_flt_t), intent(out) :: norm_sol
    end function

    integer(trlib_int_t) function trlib_tri_factor_get_regularization(n, diag, offdiag, neglin, &
        lam, sigma, sigma_l, sigma_u, sol, ones, fwork, refine, verbose, unicode, prefix, fout, &
        timing, norm_sol, sub_fail) bind(c)
      import
      integer(trlib_int_t), value :: n, refine, verbose, unicode
      real(trlib_flt_t), value :: sigma, sigma_l, sigma_u
      type(c_ptr), value :: fout
      real(trlib_flt_t), intent(in) :: diag(*), offdiag(*), neglin(*), ones(*)
      character(kind=c_char), intent(in) :: prefix(*)
      integer(trlib_int_t), intent(inout) :: timing(*), sub_fail
      real(trlib_flt_t), intent(inout) :: lam, sol(*), fwork(*)
      real(trlib_flt_t), intent(out) :: norm_sol
    end function

    integer(trlib_int_t) function trlib_tri_factor_regularize_posdef(n, diag, offdiag, tol_away, &
        security_step, regdiag) bind(c)
      import
      integer(trlib_int_t), value :: n
      real(trlib_flt_t), value :: tol_away, security_step
      real(trlib_flt_t), intent(in) :: diag(*), offdiag(*)
      real(trlib_flt_t), intent(inout) :: regdiag(*)
    end function

    integer(trlib_int_t) function trlib_tri_factor_memory_size(n) bind(c)
      import
      integer(trlib_int_t), value :: n
    end function

    integer(trlib_int_t) function trlib_tri_timing_size() bind(c)
      import
    end function

    integer(trlib_int_t) function trlib_leftmost(nirblk, irblk, diag, offdiag, warm, &
        leftmost_minor, itmax, tol_abs, verbose, unicode, prefix, fout, timing, ileftmost, &
        leftmost) bind(c)
      import
      integer(trlib_int_t), value :: nirblk, warm, itmax, verbose, unicode
      real(trlib_flt_t), value :: leftmost_minor, tol_abs
      type(c_ptr), value :: fout
      integer(trlib_int_t), intent(in) :: irblk(*)
      real(trlib_flt_t), intent(in) :: diag(*), offdiag(*)
      character(kind=c_char), intent(in) :: prefix(*)
      integer(trlib_int_t), intent(inout) :: timing(*), ileftmost
      real(trlib_flt_t), intent(inout) :: leftmost(*)
    end function

    integer(trlib_int_t) function trlib_leftmost_irreducible(n, diag, offdiag, warm, &
        leftmost_minor, itmax, tol_abs, verbose, unicode, prefix, fout, timing, leftmost, iter_pr) &
        bind(c)
      import
      integer(trlib_int_t), value :: n, warm, itmax, verbose, unicode
      real(trlib_flt_t), value :: leftmost_minor, tol_abs
      type(c_ptr), value :: fout
      real(trlib_flt_t), intent(in) :: diag(*), offdiag(*)
      character(kind=c_char), intent(in) :: prefix(*)
      integer(trlib_int_t), intent(inout) :: timing(*)
      real(trlib_flt_t), intent(inout) :: leftmost
      integer(trlib_int_t), intent(out) :: iter_pr
    end function

    integer(trlib_int_t) function trlib_leftmost_timing_size() bind(c)
      import
    end function

    integer(trlib_int_t) function trlib_eigen_inverse(n, diag, offdiag, lam_init, itmax, tol_abs, &
        ones, diag_fac, offdiag_fac, eig, verbose, unicode, prefix, fout, timing, lam_pert, pert, &
        iter_inv) bind(c)
      import
      integer(trlib_int_t), value :: n, itmax, verbose, unicode
      real(trlib_flt_t), value :: lam_init, tol_abs
      type(c_ptr), value :: fout
      real(trlib_flt_t), intent(in) :: diag(*), offdiag(*), ones(*)
      character(kind=c_char), intent(in) :: prefix(*)
      integer(trlib_int_t), intent(inout) :: timing(*)
      real(trlib_flt_t), intent(inout) :: diag_fac(*), offdiag_fac(*), eig(*)
      integer(trlib_int_t), intent(out) :: iter_inv
      real(trlib_flt_t), intent(out) :: lam_pert, pert
    end function

    integer(trlib_int_t) function trlib_eigen_timing_size() bind(c)
      import
    end function

    integer(trlib_int_t) function trlib_quadratic_zero(c_abs, c_lin, tol, verbose, unicode, &
        prefix, fout, t1, t2) bind(c)
      import
      integer(trlib_int_t), value :: verbose, unicode
      real(trlib_flt_t), value :: c_abs, c_lin, tol
      type(c_ptr), value :: fout
      character(kind=c_char), intent(in) :: prefix(*)
      real(trlib_flt_t), intent(out) :: t1, t2
    end function
  end interface

contains

  type(c_ptr) function new_from_pointer(n, value, gradient, hessian, data) result(solver)
    use, intrinsic :: iso_c_binding, only: c_f_procpointer, c_funloc
    integer(trlib_int_t), intent(in) :: n
    procedure(trlib_ext_function), bind(c) :: value
    type(c_funptr), intent(in) :: gradient, hessian
    type(c_ptr), intent(in) :: data
    abstract interface
      type(c_ptr) function with_pointer(n, value, gradient, hessian, data) bind(c)
        import
        integer(trlib_int_t), value :: n
        procedure(trlib_ext_function), bind(c) :: value
        type(c_funptr), value :: gradient, hessian
        type(c_ptr), value :: data
      end function
    end interface
    procedure(with_pointer), pointer :: new

    ! Fortran 2008 can pass no absent procedure to C, and allows a C function only one interface.
    call c_f_procpointer(c_funloc(trlib_ext_new_minimizer), new)
    solver = new(n, value, gradient, hessian, data)
  end function

  ! The text of trlib_ext_message.
  function trlib_ext_message_text(solver) result(text)
    type(c_ptr), intent(in) :: solver
    character(len=:), allocatable :: text

    text = text_at(trlib_ext_message(solver))
  end function

  ! The text of trlib_ext_version.
  function trlib_ext_version_text() result(text)
    character(len=:), allocatable :: text

    text = text_at(trlib_ext_version())
  end function

  function text_at(string) result(text)
    use, intrinsic :: iso_c_binding, only: c_f_pointer, c_size_t
    type(c_ptr), intent(in) :: string
    character(len=:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    interface
      integer(c_size_t) function strlen(string) bind(c)
        import
        type(c_ptr), value :: string
      end function
    end interface

    call c_f_pointer(string, letters, [strlen(string)])
    allocate (character(len=size(letters)) :: text)
    text = transfer(letters, text)
  end function

end module trlib
