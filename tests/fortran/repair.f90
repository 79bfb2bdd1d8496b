! A Gauss-Newton matrix in single precision, with g almost in its range: the step must be repaired.
module gauss_newton
  use, intrinsic :: iso_c_binding, only: c_float, c_int, c_ptr
  use trlib, only: trlib_flt_t, trlib_int_t
  implicit none
  real(c_float), parameter :: h(3, 3) = reshape([1, -2, -1, -2, 5, 1, -1, 1, 2], [3, 3])

contains

  integer(c_int) function hessian(data, n, x, y) bind(c)
    type(c_ptr), value :: data
    integer(trlib_int_t), value :: n
    real(trlib_flt_t), intent(in) :: x(n)
    real(trlib_flt_t), intent(out) :: y(n)

    y = matmul(h, real(x, c_float))
    hessian = 0
  end function

end module gauss_newton

program repair
  use, intrinsic :: iso_c_binding, only: c_null_ptr
  use trlib
  use gauss_newton
  implicit none
  real(trlib_flt_t), parameter :: g(3) = [1.000001d0, -2d0, -1d0]
  real(trlib_flt_t) :: s(3), objective
  type(c_ptr) :: solver

  solver = trlib_ext_new(3_trlib_int_t, hessian, c_null_ptr)
  if (trlib_ext_solve(solver, g, 1d5, s) /= TRLIB_EXT_INACCURATE) error stop 'status'
  objective = dot_product(s, matmul(real(h, trlib_flt_t), s) / 2 + g)
  if (objective > -0.4999d0) error stop 'a poor step'
  if (abs(trlib_ext_get(solver, TRLIB_EXT_OBJECTIVE) - objective) > 1d-4) error stop 'a false report'
  call trlib_ext_free(solver)
end program repair
