! Minimises <s,Hs>/2 + <g,s> over |s| <= 100 on OpenMP's threads, for
! H = diag(-1, 0, ..., 18, -1, 0, ...) and g = (1, ..., 1).
module threads_callbacks
  use, intrinsic :: iso_c_binding, only: c_f_procpointer, c_funptr, c_int, c_ptr
  use trlib, only: trlib_ext_task, trlib_flt_t, trlib_int_t
  implicit none

contains

  integer(c_int) function parallel_for(data, count, task, work) bind(c)
    type(c_ptr), value :: data, work
    integer(trlib_int_t), value :: count
    type(c_funptr), value :: task
    procedure(trlib_ext_task), pointer :: run
    integer(trlib_int_t) :: i

    call c_f_procpointer(task, run)
    !$omp parallel do schedule(static)
    do i = 0, count - 1
      call run(work, i)
    end do
    parallel_for = 0
  end function

  integer(c_int) function hessian(data, n, x, y) bind(c)
    type(c_ptr), value :: data
    integer(trlib_int_t), value :: n
    real(trlib_flt_t), intent(in) :: x(n)
    real(trlib_flt_t), intent(out) :: y(n)
    integer(trlib_int_t) :: i

    !$omp parallel do schedule(static)
    do i = 1, n
      y(i) = (mod(i - 1, 20_trlib_int_t) - 1) * x(i)
    end do
    hessian = 0
  end function

end module threads_callbacks

program threads
  use, intrinsic :: iso_c_binding, only: c_funloc, c_null_ptr, c_ptr
  use trlib
  use threads_callbacks, only: hessian, parallel_for
  implicit none
  integer(trlib_int_t), parameter :: n = 200000
  real(trlib_flt_t), allocatable :: g(:), s(:)
  integer(trlib_int_t) :: status
  type(c_ptr) :: solver

  allocate (g(n), s(n), source=1.0_trlib_flt_t)
  solver = trlib_ext_new(n, hessian, c_null_ptr)
  status = trlib_ext_set_parallel_for(solver, c_funloc(parallel_for), c_null_ptr)
  status = trlib_ext_solve(solver, g, 100.0_trlib_flt_t, s)
  print '(a, f0.4)', trlib_ext_message_text(solver) // ': objective ', &
      trlib_ext_get(solver, TRLIB_EXT_OBJECTIVE)
  call trlib_ext_free(solver)
  if (status /= TRLIB_EXT_CONVERGED) error stop
end program threads
