# The one-call solver.

"""
    trlib.solve(H, g, radius; preconditioner, metric, projection, callback, options...) -> Result

Minimises ½⟨s, Hs⟩ + ⟨g, s⟩ subject to √⟨s, Ms⟩ ≤ radius, for a symmetric `H` that may be
indefinite.

An operator is a matrix, anything with `mul!` or `*`, a function `x -> y`, or a function `(y, x)`
that fills y. A function's arguments are reused, so copy what you keep. The library computes in
`Float64`.

# Keywords
- `preconditioner`: the operator M⁻¹, or a `Factorization` of M, which is positive definite. Default
  I.
- `metric`: the operator M. Give it beside a preconditioner that also enforces constraints.
- `projection`: the orthogonal projection onto the null space of A. It adds the constraint As = 0.
- `callback`: gets `(; iterations, multiplier, objective, residual)` after each iteration, and
  returns `true` to stop the solve.
- `options`: $(listed(keys(SOLVER_OPTIONS))). docs/one-call.md describes them;
  `global_search` is its `global`. `nothing` means the default.

# Result
`step` is s, which is feasible whatever the `status`: `:converged`, `:iteration_limit`, `:stopped`,
`:stopped_early` or `:inaccurate`. The other properties are `converged`, `message`,
$(listed(fieldnames(SolverFigures))).

If there is no step, the call throws `ArgumentError` or [`trlib.Error`](@ref). An exception in one
of your functions, Ctrl-C included, reaches you unchanged.

# Example
```jldoctest
julia> round.(trlib.solve([-2 0; 0 1], [3, 16], 5).step; digits = 6)
2-element Vector{Float64}:
 -3.0
 -4.0
```
"""
function solve(H, g::AbstractVector{<:Real}, radius::Real; keywords...)
    @nospecialize
    problem = Subproblem(H, g; keywords...)
    try
        return exclusively(() -> run_solve!(problem, Float64(radius)), problem.handle)
    finally
        free!(problem.handle)
    end
end

"""
    trlib.Subproblem(H, g; keywords...)

A subproblem that keeps its Krylov space, for [`solve!`](@ref), [`regularize!`](@ref) and
[`find_regularization!`](@ref). The arguments are those of [`solve`](@ref). `g` is copied, but the
operators must not change while you use it. One task at a time may do so. The garbage collector
frees its memory.
"""
mutable struct Subproblem
    const handle::Handle
    const g::Doubles
    has_space::Bool
end

function Subproblem(
    H, g::AbstractVector{<:Real};
    preconditioner = nothing, metric = nothing, projection = nothing, callback = nothing,
    options...,
)
    @nospecialize
    n = length(g)
    handle = Handle(n)
    hessian = vector_callback!(handle, Val(:H), product(H, "H", n))
    adopt!(handle, @trlib ext_new(n::Clong, hessian::Ptr{Cvoid}, handle::Ref{Handle})::Ptr{Cvoid})
    set_operator!(handle, Val(:preconditioner), inverse_product, preconditioner)
    set_operator!(handle, Val(:metric), product, metric)
    set_operator!(handle, Val(:projection), product, projection)
    if !isnothing(callback)
        handle.functions[:callback] = callback
        progress = @cfunction(on_progress, Cint, (Ref{Handle}, Clong, Float64, Float64, Float64))
        set_callback!(handle, :progress, progress)
    end
    set_options!(handle, SOLVER_OPTIONS, options)
    return Subproblem(handle, copyto!(zeros(n), g), false)
end

Base.show(io::IO, problem::Subproblem) = print(io, "trlib.Subproblem(n = $(length(problem.g)))")

"""
    trlib.solve!(problem::Subproblem, radius) -> Result

Solves for any radius. A later call reuses the Krylov space, and iterates further only if it must.
After an exception it starts afresh, unless the call was merely refused.
"""
function solve!(problem::Subproblem, radius::Real)
    handle = problem.handle
    return exclusively(handle) do
        result = run_solve!(problem, Float64(radius))
        weigh!(handle, result.iterations)
        return result
    end
end

"""
    trlib.regularize!(problem::Subproblem, shift) -> Result

Minimises with H + shift⋅M in place of H and no radius, over the space that `solve!` has built.
"""
function regularize!(problem::Subproblem, shift::Real)
    handle = problem.handle
    return exclusively(handle) do
        take_step!(problem) do step
            @trlib ext_regularize(handle::Ptr{Cvoid}, shift::Float64, step::Entries)::Clong
        end
    end
end

"""
    trlib.find_regularization!(problem::Subproblem, guess, low, high) -> Result

As [`regularize!`](@ref), for a shift with low ≤ shift/‖s‖ ≤ high, which the TRACE method needs. It
keeps `guess` if that fits. The result's `multiplier` is the shift.
"""
function find_regularization!(problem::Subproblem, guess::Real, low::Real, high::Real)
    handle = problem.handle
    return exclusively(handle) do
        take_step!(problem) do step
            @trlib ext_find_regularization(
                handle::Ptr{Cvoid}, guess::Float64, low::Float64, high::Float64, step::Entries,
            )::Clong
        end
    end
end

function run_solve!(problem::Subproblem, radius::Float64)
    (; handle, g, has_space) = problem
    return take_step!(problem) do step
        if has_space
            @trlib ext_resolve(handle::Ptr{Cvoid}, radius::Float64, step::Entries)::Clong
        else
            @trlib ext_solve(handle::Ptr{Cvoid}, g::Entries, radius::Float64, step::Entries)::Clong
        end
    end
end

function take_step!(call, problem::Subproblem)
    handle = problem.handle
    step = similar(problem.g)
    status = call(step)
    if status ∉ (TRLIB_EXT_ERROR_INPUT, TRLIB_EXT_ERROR_REGULARIZATION)
        problem.has_space = status >= 0
    end
    checked(handle, status)
    return Result((; step, ending(handle, status)..., figures(handle, SolverFigures)...))
end
