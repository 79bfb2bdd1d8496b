! Minimises <s,Hs>/2 + <g,s> subject to |s| <= radius in one call, then again with a smaller
! radius. The library keeps the vectors, and calls back for each product with H.
module one_call_hessian
  use, intrinsic :: iso_c_binding, only: c_f_pointer, c_int, c_ptr
  use trlib, only: trlib_flt_t, trlib_int_t
  use example_problem, only: hessian_times
  implicit none

contains

  ! Has the interface trlib_ext_operator. Here data points to a count of the products.
  integer(c_int) function hessian(data, n, x, y) bind(c)
    type(c_ptr), value :: data
    integer(trlib_int_t), value :: n
    real(trlib_flt_t), intent(in) :: x(n)
    real(trlib_flt_t), intent(out) :: y(n)
    integer, pointer :: products

    call c_f_pointer(data, products)
    products = products + 1
    y = hessian_times(x)
    hessian = 0
  end function

end module one_call_hessian

program one_call
  use, intrinsic :: iso_c_binding, only: c_loc, c_ptr
  use trlib
  use example_problem, only: n, gradient
  use one_call_hessian, only: hessian
  implicit none
  real(trlib_flt_t) :: s(n)
  integer, target :: products = 0
  type(c_ptr) :: solver

  solver = trlib_ext_new(int(n, trlib_int_t), hessian, c_loc(products))
  call report(trlib_ext_solve(solver, gradient(), 20.0_trlib_flt_t, s))
  call report(trlib_ext_resolve(solver, 10.0_trlib_flt_t, s))
  call trlib_ext_free(solver)

contains

  subroutine report(status)
    integer(trlib_int_t), intent(in) :: status

    print '(a, i0, a)', trlib_ext_message_text(solver) // ' after ', products, ' Hessian products'
    if (status /= TRLIB_EXT_CONVERGED) error stop
    print '(3(a, f0.6))', '|s| = ', norm2(s), &
        ', objective ', trlib_ext_get(solver, TRLIB_EXT_OBJECTIVE), &
        ', lambda ', trlib_ext_get(solver, TRLIB_EXT_MULTIPLIER)
  end subroutine

end program one_call
