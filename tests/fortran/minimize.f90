! The minimiser's bounds and endings through the Fortran module.
module tilted
  use, intrinsic :: iso_c_binding
  implicit none
contains
  ! -x(1) + (x(2) - 2)^2 + (x(3) - 3)^2, which only a bound on x(1) keeps from falling for ever.
  integer(c_int) function value(data, n, x, f) bind(c)
    type(c_ptr), value :: data
    integer(c_long), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f
    f = -x(1) + sum((x(2:) - [2, 3])**2)
    value = 0
  end function

  integer(c_int) function gradient(data, n, x, g) bind(c)
    type(c_ptr), value :: data
    integer(c_long), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: g(n)
    g = [-1d0, 2 * (x(2:) - [2, 3])]
    gradient = 0
  end function
end module

program minimize
  use, intrinsic :: ieee_arithmetic
  use trlib
  use tilted
  implicit none
  real(c_double) :: x(3), g(3), lower(3), upper(3)
  type(c_ptr) :: solver

  solver = trlib_ext_new_minimizer(3_c_long, value, gradient, c_null_funptr, c_null_ptr)
  lower = [-huge(1d0), 2.5d0, ieee_value(1d0, ieee_negative_inf)]
  upper = [0.1d0, huge(1d0), ieee_value(1d0, ieee_positive_inf)]
  x = 0
  if (trlib_ext_minimize_within(solver, lower, upper, x, g) /= TRLIB_EXT_CONVERGED) error stop 1
  if (any(abs(x - [0.1d0, 2.5d0, 3d0]) > [0d0, 0d0, 1d-7])) error stop 2
  if (nint(trlib_ext_get(solver, TRLIB_EXT_ACTIVE_BOUNDS)) /= 2) error stop 3

  if (trlib_ext_minimize(solver, x, g) /= TRLIB_EXT_UNBOUNDED) error stop 4

  upper(2) = 0
  if (trlib_ext_minimize_within(solver, lower, upper, x, g) /= TRLIB_EXT_ERROR_INPUT) error stop 5
  if (index(trlib_ext_message_text(solver), ' 1') == 0) error stop 6
  call trlib_ext_free(solver)
end program
