! Minimises Rosenbrock's function from its value and its gradient.
module valley
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int) function value(data, n, x, f) bind(c)
    type(c_ptr), value :: data
    integer(c_long), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f
    f = 100 * (x(2) - x(1)**2)**2 + (1 - x(1))**2
    value = 0
  end function

  integer(c_int) function gradient(data, n, x, g) bind(c)
    type(c_ptr), value :: data
    integer(c_long), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: g(n)
    g = [-400 * x(1) * (x(2) - x(1)**2) - 2 * (1 - x(1)), 200 * (x(2) - x(1)**2)]
    gradient = 0
  end function
end module

program rosenbrock
  use trlib
  use valley
  implicit none
  real(c_double) :: x(2) = [-1.2d0, 1d0], g(2)
  type(c_ptr) :: solver

  solver = trlib_ext_new_minimizer(2_c_long, value, gradient, c_null_funptr, c_null_ptr)
  if (trlib_ext_minimize(solver, x, g) /= TRLIB_EXT_CONVERGED) error stop
  print '(2a, 2f9.6)', trlib_ext_message_text(solver), ' at', x
  call trlib_ext_free(solver)
end program
