# The caller's side of `trlib_krylov_min`. docs/protocol.md defines the actions.

# Where `fwork` has the results, counted from 1.
const MULTIPLIER_SLOT = 8
const OBJECTIVE_SLOT = 9
# A basis of up to this many entries has all its itmax + 1 columns from the start, as in trlib 0.4.
const FIRST_BASIS_ENTRIES = 2^16

struct Caller
    TR::trlib_data
    grad::Doubles
    H!::Any
    invM!::Any
end

function run_protocol!(caller::Caller, init, radius)
    TR = caller.TR
    # The library ends within `itmax` iterations.
    request = krylov_min(TR, init, radius)
    perform!(caller, request)
    while TR.ret == TRLIB_CLR_CONTINUE
        request = krylov_min(TR, 0, radius)
        perform!(caller, request)
    end
    # These two re-entries find h, but do not ask for the step.
    if init in (TRLIB_CLS_HOTSTART_R, TRLIB_CLS_HOTSTART_T) && TR.ret >= 0
        combine!(TR.sol, TR.Q, TR, request.column)
    end
end

function krylov_min(TR, init, radius)
    action, iter, ityp = Ref{Clong}(0), Ref{Clong}(0), Ref{Clong}(0)
    flt1, flt2, flt3 = Ref(0.0), Ref(0.0), Ref(0.0)
    # Julia and C each have their own buffer for the standard output.
    TR.verbose > 0 && flush(stdout)
    TR.ret = @trlib krylov_min(
        init::Clong, radius::Float64, TR.equality::Clong, TR.itmax::Clong, TR.itmax_lanczos::Clong,
        TR.tol_rel_i::Float64, TR.tol_abs_i::Float64, TR.tol_rel_b::Float64, TR.tol_abs_b::Float64,
        TR.zero::Float64, TR.obj_lb::Float64,
        TR.ctl_invariant::Clong, TR.convexify::Clong, TR.earlyterm::Clong,
        TR.g_dot_g::Float64, TR.v_dot_g::Float64, TR.p_dot_Hp::Float64,
        TR.iwork::Ptr{Clong}, TR.fwork::Ptr{Float64}, TR.refine::Clong,
        TR.verbose::Clong, 0::Clong, C_NULL::Ptr{Cchar}, C_NULL::Ptr{Cvoid}, TR.timing::Ptr{Clong},
        action::Ref{Clong}, iter::Ref{Clong}, ityp::Ref{Clong},
        flt1::Ref{Float64}, flt2::Ref{Float64}, flt3::Ref{Float64},
    )::Clong
    TR.verbose > 0 && Libc.flush_cstdio()
    return (
        action = action[], column = iter[] + 1, in_cg = ityp[] == TRLIB_CLT_CG,
        flt1 = flt1[], flt2 = flt2[], flt3 = flt3[],
    )
end

function perform!(caller::Caller, request)
    (; action, column, in_cg, flt1, flt2, flt3) = request
    (; TR, grad) = caller
    (; sol, g, gm, v, p, Hp) = TR
    if action == TRLIB_CLA_INIT
        open_space!(caller, grad, 1)
        p .= .-v
        take_direction!(caller)
    elseif action == TRLIB_CLA_RETRANSF
        combine!(sol, TR.Q, TR, column)
    elseif action == TRLIB_CLA_UPDATE_STATIO && in_cg
        sol .+= flt1 .* p
    elseif action == TRLIB_CLA_UPDATE_GRAD && in_cg
        store_column!(TR, column, flt2)
        gm .= g
        g .+= flt1 .* Hp
        take_gradient!(caller)
    elseif action == TRLIB_CLA_UPDATE_GRAD
        sol .= Hp .+ flt1 .* g .+ flt2 .* gm
        gm .= flt3 .* g
        g .= sol
        take_gradient!(caller)
    elseif action == TRLIB_CLA_UPDATE_DIR
        p .= flt1 .* v .+ flt2 .* p
        in_cg || store_column!(TR, column, flt1)
        take_direction!(caller)
    elseif action == TRLIB_CLA_NEW_KRYLOV
        open_space!(caller, random_orthogonal(TR.Q[:, 1:column]), column + 1)
        p .= view(TR.Q, :, column + 1)
        take_direction!(caller)
    elseif action == TRLIB_CLA_CONV_HARD
        residual = image(caller.H!, sol) + grad
        # An interior solution has no h.
        flt1 == 0 || (residual += flt1 * combine!(similar(sol), TR.MQ, TR, column))
        TR.v_dot_g = dot(residual, image(caller.invM!, residual))
    elseif action == TRLIB_CLA_OBJVAL
        TR.g_dot_g = dot(sol, image(caller.H!, sol) / 2 + grad)
    end
    return nothing
end

function image(multiply!, x)
    y = zero(x)
    multiply!(y, x)
    return y
end

function open_space!(caller::Caller, first_g, column)
    TR = caller.TR
    TR.g .= first_g
    TR.gm .= 0
    take_gradient!(caller)
    # A vector without a norm leaves a column of zeros, and the library then decides.
    store_column!(TR, column, 0 < TR.v_dot_g < Inf ? 1 / sqrt(TR.v_dot_g) : false)
end

function take_gradient!((; TR, invM!)::Caller)
    invM!(TR.v, TR.g)
    TR.g_dot_g = dot(TR.g, TR.g)
    TR.v_dot_g = dot(TR.v, TR.g)
end

function take_direction!((; TR, H!)::Caller)
    H!(TR.Hp, TR.p)
    TR.p_dot_Hp = dot(TR.p, TR.Hp)
end

function store_column!(TR, column, factor)
    TR.Q = widened(TR.Q, column, TR.itmax + 1)
    TR.Q[:, column] .= factor .* TR.v
    size(TR.MQ, 1) == 0 && return nothing
    TR.MQ = widened(TR.MQ, column, TR.itmax + 1)
    TR.MQ[:, column] .= factor .* TR.g
    return nothing
end

function widened(basis, column, limit)
    column <= size(basis, 2) && return basis
    return copyto!(zeros(size(basis, 1), min(2column, limit)), basis)
end

function combine!(y, basis, TR, columns)
    return mul!(y, view(basis, :, 1:columns), view(TR.fwork, TR.h_pointer .+ (1:columns)))
end

# The same on every run, and the caller's random generator is left alone.
function random_orthogonal(columns)
    z = randn(Xoshiro(0), size(columns, 1))
    # The columns are orthogonal only in M's inner product, and rounding can make them dependent.
    (; U, S) = svd!(columns)
    span = U[:, S .> maximum(size(columns)) * eps() * S[1]]
    size(span, 2) == length(z) && return zero(z)
    # The second pass removes the rounding error of the first.
    for _ in 1:2
        z -= span * (span' * z)
    end
    return z
end
