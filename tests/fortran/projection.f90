! Equality-constrained solves with H = diag(1, 2, 3) and g = (1 + c, c, c), by both setters, and
! one with a constraint preconditioner and its metric.
module constrained_operators
  use, intrinsic :: iso_c_binding, only: c_int, c_ptr
  use trlib, only: rk => trlib_flt_t, ik => trlib_int_t
  implicit none
  real(rk), parameter :: h(3) = [1, 2, 3], m(3) = [1, 2, 4]

contains

  integer(c_int) function hessian(data, n, x, y) bind(c)
    type(c_ptr), value :: data
    integer(ik), value :: n
    real(rk), intent(in) :: x(n)
    real(rk), intent(out) :: y(n)

    y = h * x
    hessian = 0
  end function

  integer(c_int) function subtract_mean(data, n, x, y) bind(c)
    type(c_ptr), value :: data
    integer(ik), value :: n
    real(rk), intent(in) :: x(n)
    real(rk), intent(out) :: y(n)

    y = x - sum(x) / n
    subtract_mean = 0
  end function

  ! For A = [1 1 1; 1 1 1.001], through the Cholesky factor of AA'.
  integer(c_int) function by_cholesky(data, n, x, y) bind(c)
    type(c_ptr), value :: data
    integer(ik), value :: n
    real(rk), intent(in) :: x(n)
    real(rk), intent(out) :: y(n)
    real(rk), parameter :: b(3) = [1.0_rk, 1.0_rk, 1.001_rk]
    real(rk), parameter :: l11 = sqrt(3.0_rk), l21 = sum(b) / l11, l22 = sqrt(sum(b**2) - l21**2)
    real(rk) :: w1, w2

    w2 = (dot_product(b, x) - l21 * sum(x) / l11) / l22 / l22
    w1 = (sum(x) / l11 - l21 * w2) / l11
    y = x - (w1 + w2 * b)
    by_cholesky = 0
  end function

  integer(c_int) function metric(data, n, x, y) bind(c)
    type(c_ptr), value :: data
    integer(ik), value :: n
    real(rk), intent(in) :: x(n)
    real(rk), intent(out) :: y(n)

    y = m * x
    metric = 0
  end function

  integer(c_int) function constraint_inverse(data, n, x, y) bind(c)
    type(c_ptr), value :: data
    integer(ik), value :: n
    real(rk), intent(in) :: x(n)
    real(rk), intent(out) :: y(n)

    y = (x - sum(x / m) / sum(1 / m)) / m
    constraint_inverse = 0
  end function

end module constrained_operators

program projection
  use, intrinsic :: iso_c_binding, only: c_funloc, c_funptr, c_null_ptr
  use trlib
  use constrained_operators
  implicit none
  integer :: route

  do route = 1, 2
    call check(c_funloc(subtract_mean), c=1e8_rk, radius=0.1_rk, minimum=-0.074195_rk)
    call check(c_funloc(subtract_mean), c=1e9_rk, radius=0.1_rk, minimum=-0.074195_rk)
    call check(c_funloc(by_cholesky), c=0.0_rk, radius=1.0_rk, minimum=-1 / 6.0_rk)
  end do
  call check_metric()

contains

  subroutine check(project, c, radius, minimum)
    type(c_funptr), value :: project
    real(rk), intent(in) :: c, radius, minimum
    real(rk) :: s(3)
    integer(ik) :: status
    type(c_ptr) :: solver

    solver = trlib_ext_new(3_ik, hessian, c_null_ptr)
    if (route == 1) status = trlib_ext_set_projection(solver, project, c_null_ptr)
    if (route == 2) status = trlib_ext_set_preconditioner(solver, project, c_null_ptr)
    if (status /= 0) error stop 'the setter'
    if (trlib_ext_solve(solver, [1 + c, c, c], radius, s) /= TRLIB_EXT_CONVERGED) error stop 'status'
    if (abs(sum(h * s**2) / 2 + s(1) - minimum) > 1e-6_rk) error stop 'a poor step'
    if (abs(sum(s)) > 1e-9_rk) error stop 'an infeasible step'
    if (route == 1 .and. .not. trlib_ext_get(solver, TRLIB_EXT_PROJECTIONS) > 0) error stop 'count'
    call trlib_ext_free(solver)
  end subroutine

  subroutine check_metric()
    real(rk), parameter :: t = 1e-10_rk
    real(rk) :: s(3)
    type(c_ptr) :: solver

    solver = trlib_ext_new(3_ik, hessian, c_null_ptr)
    if (trlib_ext_set_preconditioner(solver, c_funloc(constraint_inverse), c_null_ptr) /= 0) error stop 'K'
    if (trlib_ext_set_metric(solver, c_funloc(metric), c_null_ptr) /= 0) error stop 'M'
    if (trlib_ext_solve(solver, [1 + t, 1.0_rk, 1 - t], 1.0_rk, s) /= TRLIB_EXT_CONVERGED) error stop 'status'
    if (maxval(abs(11 * s / t - [-7, 2, 5])) > 1e-3_rk) error stop 'a poor step with the metric'
    if (.not. trlib_ext_get(solver, TRLIB_EXT_METRIC_PRODUCTS) > 0) error stop 'count'
    call trlib_ext_free(solver)
  end subroutine

end program projection
