# trlib 0.4's type and function. protocol.jl does the vector work.

# What a hotstart relies on. It is valid only while the problem still has the same print.
struct Fingerprint
    grad::Doubles
    products::NTuple{2,Doubles}
    settings::Tuple
end

"""
    trlib_data(H, grad)
    trlib_data(H, invM, grad)
    trlib_data(H, grad, invM)

The problem, options and state of [`trlib_solve`](@ref), as in trlib 0.4. `H` is symmetric, and
`invM` applies the inverse of a positive definite M. Each is a matrix, a function, or anything with
`mul!` or `*`. `grad` is neither copied nor changed. New programs should use [`solve`](@ref).

Set an option by assigning its field. It means what it does for `trlib_krylov_min` in C.

| fields                   | defaults              |
|:-------------------------|:----------------------|
| `itmax`, `itmax_lanczos` | min(2n, 2e8/n), 100   |
| `tol_rel_i`, `tol_abs_i` | -2, 0                 |
| `tol_rel_b`, `tol_abs_b` | -3, 0                 |
| `zero`, `obj_lb`         | 2e-16, -1e20          |
| `equality`, `verbose`    | 0                     |
| `convexify`, `refine`    | 1                     |
| `earlyterm`              | 1                     |
| `ctl_invariant`          | 0; 2 for a hard case  |

These tolerances are loose: a solve may end once it has halved the residual. The basis `Q` grows as
needed, and a nonzero `ctl_invariant` doubles its memory.
"""
Base.@kwdef mutable struct trlib_data
    H::Any
    invM::Any
    grad::AbstractVector{<:Real}
    itmax::Clong
    itmax_lanczos::Clong = 100
    obj_lb::Float64 = -1e20
    tol_rel_i::Float64 = -2
    tol_abs_i::Float64 = 0
    tol_rel_b::Float64 = -3
    tol_abs_b::Float64 = 0
    zero::Float64 = 2e-16
    equality::Clong = 0
    ctl_invariant::Clong = TRLIB_CLC_NO_EXP_INV
    convexify::Clong = 1
    earlyterm::Clong = 1
    refine::Clong = 1
    verbose::Clong = 0
    sol::Doubles = []
    lam::Float64 = 0
    obj::Float64 = 0
    ret::Clong = 0
    init::Clong = TRLIB_CLS_INIT
    h_pointer::Clong = 0
    iwork::Vector{Clong} = []
    fwork::Doubles = []
    timing::Vector{Clong} = []
    g::Doubles = []
    v::Doubles = []
    gm::Doubles = []
    p::Doubles = []
    Hp::Doubles = []
    Q::Matrix{Float64} = zeros(0, 0)
    # The rest is private. CONV_HARD needs Ms, which invM cannot give; MQ comes at no product.
    MQ::Matrix{Float64} = zeros(0, 0)
    g_dot_g::Float64 = 0
    v_dot_g::Float64 = 0
    p_dot_Hp::Float64 = 0
    explored_radius::Float64 = 0
    solved::Union{Nothing,Fingerprint} = nothing
end

function trlib_data(H, invM, grad::AbstractVector{<:Real})
    n = length(grad)
    n > 0 || throw(ArgumentError("grad is empty"))
    TR = trlib_data(; H, invM, grad, itmax = clamp(round(2e8 / n), 1, 2n))
    operators(TR) # refuses a wrong one now
    return reset!(TR)
end

trlib_data(H, grad::AbstractVector{<:Real}) = trlib_data(H, sparse(1.0I(length(grad))), grad)
trlib_data(H, grad::AbstractVector{<:Real}, invM) = trlib_data(H, invM, grad)

function trlib_data(_, ::AbstractVector{<:Real}, ::AbstractVector{<:Real})
    throw(ArgumentError("invM must be an operator, not a vector"))
end

function Base.show(io::IO, TR::trlib_data)
    print(io, "trlib_data", (; n = length(TR.grad), TR.ret, TR.lam, TR.obj))
end

"""
    trlib_solve(TR::trlib_data, radius)

Minimises ½⟨s, Hs⟩ + ⟨grad, s⟩ subject to √⟨s, Ms⟩ ≤ radius. Afterwards `TR.sol` is s, `TR.lam` its
multiplier and `TR.obj` its objective. The next solve overwrites `TR.sol`.

Check `TR.ret`, the status of `trlib_krylov_min`, because a negative one throws nothing. It is 0 or
4 after convergence on the boundary, 1 inside, 2 or 5 if the Krylov space is exhausted, 7 if
`earlyterm` ended the solve, and -1 at a limit on iterations.

The function sets `TR.init` to 2 and returns that, so the next call is a hotstart: it reuses the
basis for its new radius. A call starts afresh instead if you have set `TR.init` to 1, or changed
the problem, a tolerance, `itmax`, `equality` or `ctl_invariant`. To notice a change inside `H` or
`invM`, each call takes one more product with each. With `earlyterm` a hotstart cannot iterate, so a
radius beyond that of the basis starts afresh too.
"""
function trlib_solve(TR::trlib_data, radius::Real)
    H!, invM! = operators(TR)
    problem = Fingerprint(TR, H!, invM!)
    init = choose_init(TR, problem, radius)
    # If an exception ends the loop, there is nothing to go on from.
    TR.solved = nothing
    init == TRLIB_CLS_INIT && reset!(TR)
    run_protocol!(Caller(TR, problem.grad, H!, invM!), init, Float64(radius))
    TR.lam = TR.fwork[MULTIPLIER_SLOT]
    TR.obj = TR.fwork[OBJECTIVE_SLOT]
    if TR.ret ∉ (TRLIB_CLR_FAIL_NUMERIC, TRLIB_CLR_FAIL_TTR)
        TR.solved = problem
        init == TRLIB_CLS_INIT && (TR.explored_radius = radius)
    end
    return TR.init = TRLIB_CLS_HOTSTART
end

function operators(TR)
    n = length(TR.grad)
    return product(TR.H, "H", n), inverse_product(TR.invM, "invM", n)
end

function Fingerprint(TR::trlib_data, H!, invM!)
    n = length(TR.grad)
    # Unlike the solve's own vectors, a random one misses no entry and no direction.
    probe(multiply!) = (y = zeros(n); multiply!(y, randn(Xoshiro(1), n)); y)
    tolerances = (TR.tol_rel_i, TR.tol_abs_i, TR.tol_rel_b, TR.tol_abs_b)
    settings = (tolerances, TR.equality, TR.ctl_invariant, TR.itmax)
    return Fingerprint(copyto!(zeros(n), TR.grad), (probe(H!), probe(invM!)), settings)
end

function choose_init(TR, problem, radius)
    solved = TR.solved
    if isnothing(solved) || !fits(TR)
        return TRLIB_CLS_INIT
    elseif TR.init != TRLIB_CLS_HOTSTART
        # The other re-entries change the gradient or the tolerances on purpose.
        return Int(TR.init)
    end
    same = all(name -> getfield(solved, name) == getfield(problem, name), fieldnames(Fingerprint))
    outgrown = TR.earlyterm != 0 && radius > TR.explored_radius
    return same && !outgrown ? TRLIB_CLS_HOTSTART : TRLIB_CLS_INIT
end

vectors(TR) = (TR.sol, TR.g, TR.v, TR.gm, TR.p, TR.Hp)
workspaces(TR) = (TR.iwork, TR.fwork, TR.timing)

# The lengths of the three workspaces, and h_pointer.
function layout(itmax)
    iwork, fwork, h_pointer = Ref{Clong}(), Ref{Clong}(), Ref{Clong}()
    status = @trlib krylov_memory_size(
        itmax::Clong, iwork::Ref{Clong}, fwork::Ref{Clong}, h_pointer::Ref{Clong},
    )::Clong
    status == 0 && itmax >= 1 || throw(ArgumentError("itmax = $itmax is out of range"))
    return (iwork[], fwork[], @trlib krylov_timing_size()::Clong), h_pointer[]
end

# The caller may have assigned any field, and the library cannot see an array's length.
function fits(TR)
    n = length(TR.grad)
    return (length.(workspaces(TR)), TR.h_pointer) == layout(TR.itmax) &&
           all(==(n) ∘ length, vectors(TR)) && size(TR.Q, 1) == n
end

function reset!(TR)
    n = length(TR.grad)
    lengths, TR.h_pointer = layout(TR.itmax)
    # After `TR.grad = TR.sol`, say, the gradient must survive.
    any(x -> Base.mightalias(x, TR.grad), vectors(TR)) && (TR.grad = copy(TR.grad))
    foreach((work, length) -> fill!(resize!(work, length), 0), workspaces(TR), lengths)
    foreach(x -> fill!(resize!(x, n), 0), vectors(TR))
    @trlib krylov_prepare_memory(TR.itmax::Clong, TR.fwork::Ptr{Float64})::Clong
    size(TR.Q, 1) == n || (TR.Q = zeros(n, min(TR.itmax + 1, cld(FIRST_BASIS_ENTRIES, n))))
    TR.MQ = zeros(TR.ctl_invariant == TRLIB_CLC_NO_EXP_INV ? 0 : n, 0)
    return TR
end
