! Values alone, the printer, the check, unsetting and the release through the Fortran module.
module bowl
  use, intrinsic :: iso_c_binding
  implicit none
  integer :: log_unit
contains
  integer(c_int) function value(data, n, x, f) bind(c)
    type(c_ptr), value :: data
    integer(c_long), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f
    f = sum(cosh(x - [1, 2, 3]))
    value = 0
  end function

  ! Its last entry has the wrong sign.
  integer(c_int) function gradient(data, n, x, g) bind(c)
    type(c_ptr), value :: data
    integer(c_long), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: g(n)
    g = sinh(x - [1, 2, 3]) * [1, 1, -1]
    gradient = 0
  end function

  integer(c_int) function to_unit(data, length, line) bind(c)
    type(c_ptr), value :: data
    integer(c_long), value :: length
    character(kind=c_char), intent(in) :: line(length)
    write (log_unit, '(*(a))') line
    to_unit = 0
  end function
end module

program control
  use trlib
  use bowl
  implicit none
  real(c_double), parameter :: none(3) = huge(1d0)
  real(c_double) :: x(3), g(3)
  procedure(trlib_ext_printer), pointer :: printer
  type(c_ptr) :: solver
  character(len=100) :: line
  integer :: step

  solver = trlib_ext_new_minimizer(3_c_long, value, c_null_funptr, c_null_funptr, c_null_ptr)
  open (newunit=log_unit, status='scratch')
  printer => to_unit
  if (trlib_ext_set_printer(solver, c_funloc(printer), c_null_ptr) /= 0) error stop 1
  if (trlib_ext_set(solver, TRLIB_EXT_TABLE, 1d0) /= 0) error stop 2
  if (trlib_ext_set(solver, TRLIB_EXT_MAX_EVALUATIONS, 20d0) /= 0) error stop 3
  x = 0
  if (trlib_ext_minimize(solver, x, g) /= TRLIB_EXT_EVALUATION_LIMIT) error stop 4
  if (trlib_ext_unset(solver, TRLIB_EXT_MAX_EVALUATIONS) /= 0) error stop 5
  if (trlib_ext_resume(solver, x, g) /= TRLIB_EXT_CONVERGED) error stop 6
  if (any(abs(x - [1, 2, 3]) > 1d-6)) error stop 7
  backspace (log_unit)
  read (log_unit, *) step
  if (step /= nint(trlib_ext_get(solver, TRLIB_EXT_STEPS))) error stop 8
  call trlib_ext_free(solver)

  solver = trlib_ext_new_minimizer(3_c_long, value, gradient, c_null_funptr, c_null_ptr)
  x = 0.5
  if (trlib_ext_check_derivatives(solver, -none, none, x) /= TRLIB_EXT_WRONG_GRADIENT) error stop 9
  if (nint(trlib_ext_get(solver, TRLIB_EXT_WORST_ENTRY)) /= 2) error stop 10
  call trlib_ext_free(solver)

  write (line, '(i0, 2(".", i0))') int(TRLIB_EXT_VERSION_NUMBER / 1d4), &
      mod(int(TRLIB_EXT_VERSION_NUMBER / 1d2), 100), mod(TRLIB_EXT_VERSION_NUMBER, 100_c_long)
  if (trlib_ext_version_text() /= line) error stop 11
end program
