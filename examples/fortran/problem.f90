! The problem of the examples: an indefinite tridiagonal H, and a smooth g.
module example_problem
  use trlib, only: rk => trlib_flt_t
  implicit none
  private
  public :: n, gradient, hessian_times

  integer, parameter :: n = 1000

contains

  pure function gradient() result(g)
    real(rk) :: g(n)
    integer :: i
    g = [(cos(0.01_rk * i), i = 0, n - 1)]
  end function

  pure function hessian_times(x) result(Hx)
    real(rk), intent(in) :: x(n)
    real(rk) :: Hx(n)
    integer :: i
    Hx = [(1 + 0.01_rk * i, i = 0, n - 1)] * x - eoshift(x, -1) - eoshift(x, 1)
  end function

end module example_problem
