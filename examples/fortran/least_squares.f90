! Fits b(1) * (1 - exp(-b(2) * t)) to NIST's data set BoxBOD, and gives the standard errors.
module oxygen
  use, intrinsic :: iso_c_binding
  implicit none
  real(c_double), parameter :: t(6) = [1, 2, 3, 5, 7, 10], y(6) = [109, 149, 149, 191, 213, 224]
contains
  function jacobian(b)
    real(c_double), intent(in) :: b(2)
    real(c_double) :: jacobian(size(t), 2)
    jacobian(:, 1) = 1 - exp(-b(2) * t)
    jacobian(:, 2) = b(1) * t * exp(-b(2) * t)
  end function

  integer(c_int) function half_squares(data, n, b, f, g) bind(c)
    type(c_ptr), value :: data
    integer(c_long), value :: n
    real(c_double), intent(in) :: b(n)
    real(c_double), intent(out) :: f, g(n)
    real(c_double) :: residuals(size(t)), j(size(t), 2)
    residuals = b(1) * (1 - exp(-b(2) * t)) - y
    j = jacobian(b)
    f = sum(residuals**2) / 2
    g = matmul(residuals, j)
    half_squares = 0
  end function

  integer(c_int) function gauss_newton(data, n, b, v, product) bind(c)
    type(c_ptr), value :: data
    integer(c_long), value :: n
    real(c_double), intent(in) :: b(n), v(n)
    real(c_double), intent(out) :: product(n)
    real(c_double) :: j(size(t), 2)
    j = jacobian(b)
    product = matmul(matmul(j, v), j)
    gauss_newton = 0
  end function

  integer(c_int) function diagonal(data, n, b, d) bind(c)
    type(c_ptr), value :: data
    integer(c_long), value :: n
    real(c_double), intent(in) :: b(n)
    real(c_double), intent(out) :: d(n)
    d = sum(jacobian(b)**2, dim=1)
    diagonal = 0
  end function
end module

program least_squares
  use trlib
  use oxygen
  implicit none
  real(c_double), parameter :: none(2) = huge(1d0), identity(2, 2) = reshape([1, 0, 0, 1], [2, 2])
  real(c_double) :: b(2) = [100d0, 0.75d0], g(2), inverse(2, 2), variance
  type(c_ptr) :: solver
  integer :: i

  solver = trlib_ext_new_combined_minimizer(2_c_long, half_squares, c_funloc(gauss_newton), c_null_ptr)
  if (trlib_ext_set_diagonal(solver, c_funloc(diagonal), c_null_ptr) /= 0) error stop
  if (trlib_ext_minimize(solver, b, g) /= TRLIB_EXT_CONVERGED) error stop

  if (trlib_ext_solve_hessian(solver, -none, none, b, 2_c_long, identity, inverse) /= 0) error stop
  variance = 2 * trlib_ext_get(solver, TRLIB_EXT_VALUE) / (size(t) - 2)
  print '(f8.4, " +- ", f7.4)', (b(i), sqrt(variance * inverse(i, i)), i=1, 2)
  call trlib_ext_free(solver)
end program
