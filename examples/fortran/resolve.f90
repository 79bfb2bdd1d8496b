! Minimises <s,Hs>/2 + <g,s> subject to |s| <= radius, then again with a smaller radius, as a
! trust-region method does after a rejected step. The library never sees a vector: each call
! returns an action, and this program carries it out. There is no preconditioner, so v = g.
program resolve
  use, intrinsic :: iso_c_binding, only: c_null_char, c_null_ptr
  use trlib
  use example_problem, only: n, gradient, hessian_times
  implicit none
  integer, parameter :: ik = trlib_int_t, rk = trlib_flt_t
  integer(ik), parameter :: itmax = 200, no = 0

  real(rk) :: s(n), g(n) = 0, g_before(n), p(n) = 0, Hp(n) = 0
  real(rk), allocatable :: q(:, :), fwork(:)
  integer(ik), allocatable :: iwork(:), timing(:)
  integer(ik) :: iwork_size, fwork_size, h_pointer

  if (trlib_krylov_memory_size(itmax, iwork_size, fwork_size, h_pointer) /= 0) error stop
  ! The library's indices count from 0.
  allocate (iwork(0:iwork_size - 1), fwork(0:fwork_size - 1), q(n, 0:itmax - 1))
  allocate (timing(trlib_krylov_timing_size()), source=0_ik)
  if (trlib_krylov_prepare_memory(itmax, fwork) /= 0) error stop

  call solve(TRLIB_CLS_INIT, 20.0_rk)
  ! The hotstart reuses the basis q, so it needs few Hessian products or none.
  call solve(TRLIB_CLS_HOTSTART, 10.0_rk)

contains

  subroutine solve(start, radius)
    integer(ik), intent(in) :: start
    real(rk), intent(in) :: radius
    integer(ik) :: init, status, action, iter, ityp
    real(rk) :: flt1, flt2, flt3

    init = start
    do
      status = trlib_krylov_min(init, radius, equality=no, itmax=itmax, itmax_lanczos=itmax, &
          tol_rel_i=1e-8_rk, tol_abs_i=0.0_rk, tol_rel_b=1e-8_rk, tol_abs_b=0.0_rk, &
          zero=TRLIB_EPS**2, obj_lo=-1e20_rk, ctl_invariant=TRLIB_CLC_NO_EXP_INV, &
          convexify=no, earlyterm=no, &
          g_dot_g=dot_product(g, g), v_dot_g=dot_product(g, g), p_dot_Hp=dot_product(p, Hp), &
          iwork=iwork, fwork=fwork, refine=no, &
          verbose=no, unicode=no, prefix=c_null_char, fout=c_null_ptr, timing=timing, &
          action=action, iter=iter, ityp=ityp, flt1=flt1, flt2=flt2, flt3=flt3)
      call perform(action, iter, ityp == TRLIB_CLT_CG, flt1, flt2, flt3) ! after the last call too
      if (status /= TRLIB_CLR_CONTINUE) exit
      init = 0
    end do
    print '(a, i0, 3(a, f0.6))', 'status ', status, ', |s| = ', norm2(s), &
        ', objective ', fwork(8), ', lambda ', fwork(7)
    if (status < 0) error stop
  end subroutine

  ! The other three actions come only with ctl_invariant or convexify, which are off here.
  subroutine perform(action, iter, cg, flt1, flt2, flt3)
    integer(ik), intent(in) :: action, iter
    logical, intent(in) :: cg
    real(rk), intent(in) :: flt1, flt2, flt3

    select case (action)
    case (TRLIB_CLA_INIT)
      s = 0
      g = gradient()
      g_before = 0
      q(:, 0) = g / norm2(g)
      p = -g
      Hp = hessian_times(p)
    case (TRLIB_CLA_UPDATE_STATIO)
      if (cg) s = s + flt1 * p
    case (TRLIB_CLA_UPDATE_GRAD)
      if (cg) then
        q(:, iter) = flt2 * g
        g_before = g
        g = g + flt1 * Hp
      else
        s = Hp + flt1 * g + flt2 * g_before
        g_before = flt3 * g
        g = s
      end if
    case (TRLIB_CLA_UPDATE_DIR)
      p = flt1 * g + flt2 * p
      if (.not. cg) q(:, iter) = p
      Hp = hessian_times(p)
    case (TRLIB_CLA_RETRANSF)
      s = matmul(q(:, 0:iter), fwork(h_pointer:h_pointer + iter))
    end select
  end subroutine

end program resolve
