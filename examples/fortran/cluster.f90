! Relaxes 13 Lennard-Jones atoms until no force has a component above 1e-6. One callback gives the
! energy and its gradient, and the program's own loop holds control between the steps.
module lennard_jones
  use, intrinsic :: iso_c_binding
  implicit none
contains
  integer(c_int) function energy(data, n, x, f, g) bind(c)
    type(c_ptr), value :: data
    integer(c_long), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f, g(n)
    real(c_double) :: apart(3), pull(3), sixth
    integer(c_long) :: i, j

    f = 0
    g = 0
    do i = 1, n, 3
      do j = i + 3, n, 3
        apart = x(i:i + 2) - x(j:j + 2)
        sixth = sum(apart**2)**(-3)
        f = f + 4 * sixth * (sixth - 1)
        pull = 24 * sixth * (1 - 2 * sixth) / sum(apart**2) * apart
        g(i:i + 2) = g(i:i + 2) + pull
        g(j:j + 2) = g(j:j + 2) - pull
      end do
    end do
    energy = 0
  end function
end module

program cluster
  use, intrinsic :: iso_fortran_env, only: output_unit
  use trlib
  use lennard_jones
  implicit none
  real(c_double) :: x(39), g(39)
  integer(trlib_int_t) :: status
  type(c_ptr) :: solver
  integer :: k

  ! A distorted icosahedron around one atom.
  x(1:3) = 0
  do k = 0, 11
    x(3 * k + 4:3 * k + 6) = cshift([0d0, (-1)**k * 0.6d0, (-1)**(k / 2) * 1d0], k / 4)
  end do
  x = x + 0.15d0 * sin([(real(k * k, c_double), k=1, 39)])

  solver = trlib_ext_new_combined_minimizer(size(x, kind=c_long), energy, c_null_funptr, c_null_ptr)
  call set(TRLIB_EXT_NORM_TYPE, real(TRLIB_EXT_NORM_LARGEST, c_double))
  call set(TRLIB_EXT_GRADIENT_TOLERANCE, 1d-6)
  call set(TRLIB_EXT_MAX_STEPS, 1d0)

  write (output_unit, '(a6, a14, a15)') 'calls', 'energy', 'largest force'
  status = trlib_ext_minimize(solver, x, g)
  do while (status == TRLIB_EXT_ITERATION_LIMIT)
    write (output_unit, '(i6, f14.6, es15.2)') nint(trlib_ext_get(solver, TRLIB_EXT_EVALUATIONS)), &
        trlib_ext_get(solver, TRLIB_EXT_VALUE), maxval(abs(g))
    status = trlib_ext_resume(solver, x, g)
  end do

  write (output_unit, '(2a, f11.6)') trlib_ext_message_text(solver), ' with the energy', &
      trlib_ext_get(solver, TRLIB_EXT_VALUE)
  if (status /= TRLIB_EXT_CONVERGED .or. maxval(abs(g)) > 1d-6) error stop
  call trlib_ext_free(solver)

contains
  subroutine set(option, value)
    integer(trlib_int_t), intent(in) :: option
    real(c_double), intent(in) :: value

    if (trlib_ext_set(solver, option, value) /= 0) error stop 'an option was refused'
  end subroutine
end program
