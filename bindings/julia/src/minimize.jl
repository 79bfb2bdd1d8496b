# The minimiser.

"""
    trlib.Combined(fg!)

Takes the place of `f, g!` in [`minimize`](@ref). `fg!(G, x)` fills G with the gradient, and returns
the value.
"""
struct Combined
    fg!::Any
end

"""
    trlib.minimize(f, [g!, [hv!,]] x0; lower, upper, keywords...) -> Result
    trlib.minimize(trlib.Combined(fg!), [hv!,] x0; lower, upper, keywords...) -> Result

Minimises a smooth function from the vector `x0`, which is not changed.

`f(x)` returns the value; one that is not finite rejects x. `g!(G, x)` fills G with the gradient,
and `hv!(y, x, v)` fills y with the Hessian at x times v. Without `hv!` the run takes quasi-Newton
steps, and without `g!` it takes differences of `f`. Their arguments are reused, so copy what you
keep.

# Keywords
- `lower`, `upper`: bounds, each a vector or one number. No function sees an x outside them.
- `preconditioner`: M⁻¹, in any form that [`solve`](@ref) takes.
- `diagonal`: in its place, a function `(d, x)` that fills d with the Hessian's diagonal.
- `renew`: gets x before the first product with the Hessian or M⁻¹ there. Assemble either in it.
- `callback`: gets a named tuple after each step, with `x`, `gradient`, `ratio` and the figures of
  the result. It returns `true` to stop the run.
- `subproblem`: a named tuple of options of [`solve`](@ref), which replace the minimiser's own
  choice.
- The options $(listed(keys(MINIMIZER_OPTIONS))), as in docs/minimize.md. `norm_type` is one of
  `$(keys(NORMS))`, and `nothing` means the default.

# Result
`x` is the last iterate, and `gradient` the gradient there. `status` is `:converged`,
`:iteration_limit`, `:evaluation_limit`, `:stopped`, `:no_progress`, `:not_finite` or `:unbounded`.
The other properties are `converged`, `message`, $(listed(fieldnames(MinimizerFigures))).

An exception in one of your functions, Ctrl-C included, reaches you unchanged.

# Example
```jldoctest
julia> result = trlib.minimize(x -> sum(abs2, x), (G, x) -> G .= 2 .* x, [3, 4]; lower = 1);

julia> result.x, result.status
([1.0, 1.0], :converged)
```
"""
function minimize(arguments...; keywords...)
    @nospecialize
    minimizer = Minimizer(arguments...; keywords...)
    try
        return exclusively(() -> run!(minimizer), minimizer.handle)
    finally
        free!(minimizer.handle)
    end
end

"""
    trlib.Minimizer(f, [g!, [hv!,]] x0; keywords...)

A run that can be paused, for [`minimize!`](@ref), [`check_derivatives`](@ref) and
[`solve_hessian`](@ref). The arguments are those of [`minimize`](@ref). Its field `x` holds the last
iterate, after an exception too. One task at a time may use it. The garbage collector frees its
memory.
"""
mutable struct Minimizer
    const handle::Handle
    const x::Doubles
    const lower::Union{Nothing,Doubles}
    const upper::Union{Nothing,Doubles}
    const n::Int
    paused::Bool

    function Minimizer(
        objective, arguments...;
        lower = nothing, upper = nothing, preconditioner = nothing, diagonal = nothing,
        renew = nothing, callback = nothing, subproblem = (;), options...,
    )
        @nospecialize
        if isempty(arguments) || !(last(arguments) isa AbstractVector{<:Real})
            throw(ArgumentError("the last argument must be x0, a real vector"))
        end
        derivatives..., x0 = arguments
        n = length(x0)
        handle = Handle(n)
        adopt!(handle, new_minimizer(handle, objective, derivatives...))
        set_operator!(handle, Val(:preconditioner), inverse_product, preconditioner)
        set_operator!(handle, Val(:diagonal), (d!, _, _) -> filling(d!), diagonal)
        set_observers!(handle, renew, callback)
        set_options!(handle, MINIMIZER_OPTIONS, options)
        set_options!(handle, SOLVER_OPTIONS, subproblem)
        bounds = (bound(lower, "lower", n), bound(upper, "upper", n))
        return new(handle, copyto!(zeros(n), x0), bounds..., n, false)
    end
end

Base.show(io::IO, minimizer::Minimizer) = print(io, "trlib.Minimizer(n = $(minimizer.n))")

function new_minimizer(handle::Handle, f, g! = nothing, hv! = nothing)
    @nospecialize
    handle.functions[:f] = f
    value = @cfunction(on_value, Cint, (Ref{Handle}, Clong, Entries, Entries))
    gradient = isnothing(g!) ? C_NULL : vector_callback!(handle, Val(:g!), filling(g!))
    return @trlib ext_new_minimizer(
        length(handle.x)::Clong, value::Ptr{Cvoid}, gradient::Ptr{Cvoid},
        hessian_callback!(handle, hv!)::Ptr{Cvoid}, handle::Ref{Handle},
    )::Ptr{Cvoid}
end

function new_minimizer(handle::Handle, objective::Combined, hv! = nothing)
    @nospecialize
    handle.functions[:fg!] = filling(objective.fg!)
    evaluate = @cfunction(on_evaluation, Cint, (Ref{Handle}, Clong, Entries, Entries, Entries))
    return @trlib ext_new_combined_minimizer(
        length(handle.x)::Clong, evaluate::Ptr{Cvoid},
        hessian_callback!(handle, hv!)::Ptr{Cvoid}, handle::Ref{Handle},
    )::Ptr{Cvoid}
end

function hessian_callback!(handle::Handle, @nospecialize hv!)
    isnothing(hv!) && return C_NULL
    handle.functions[:hv!] = filling(hv!)
    return @cfunction(on_hessian, Cint, (Ref{Handle}, Clong, Entries, Entries, Entries))
end

function set_observers!(handle::Handle, renew, callback)
    @nospecialize
    handle.functions[:renew], handle.functions[:callback] = renew, callback
    renewal = @cfunction(on_renewal, Cint, (Ref{Handle}, Clong, Entries))
    monitor = @cfunction(
        on_step, Cint,
        (Ref{Handle}, Clong, Entries, Entries, Clong, Clong, Float64, Float64, Float64, Float64),
    )
    isnothing(renew) || set_callback!(handle, :renewal, renewal)
    isnothing(callback) || set_callback!(handle, :monitor, monitor)
    set_callback!(handle, :printer, @cfunction(on_line, Cint, (Ref{Handle}, Clong, Ptr{UInt8})))
end

bound(::Nothing, name, n) = nothing
bound(value::Real, name, n) = fill(Float64(value), n)
bound(values, name, n) = store!(zeros(n), values, name)

# The arguments `lower`, `upper` and `x` of the library's functions.
function place(minimizer::Minimizer)
    (; lower, upper, x, n) = minimizer
    check_size(x, "x", (n,))
    return something(lower, Entries(0)), something(upper, Entries(0)), x
end

"""
    trlib.minimize!(minimizer::Minimizer; options...) -> Result

Sets the options, and runs the minimiser. A run that was stopped or reached a limit goes on with all
that it has learnt: limits count for each call, and the results are totals. Any other starts afresh
from `minimizer.x`.
"""
function minimize!(minimizer::Minimizer; options...)
    handle = minimizer.handle
    return exclusively(handle) do
        set_options!(handle, MINIMIZER_OPTIONS, options)
        result = run!(minimizer)
        # The order of magnitude is enough: a run keeps some dozens of vectors.
        weigh!(handle, 64)
        return result
    end
end

function run!(minimizer::Minimizer)
    handle = minimizer.handle
    lower, upper, x = place(minimizer)
    gradient = fill(NaN, minimizer.n)
    status = if minimizer.paused
        @trlib ext_resume(handle::Ptr{Cvoid}, x::Entries, gradient::Entries)::Clong
    elseif isnothing(minimizer.lower) && isnothing(minimizer.upper)
        @trlib ext_minimize(handle::Ptr{Cvoid}, x::Entries, gradient::Entries)::Clong
    else
        @trlib ext_minimize_within(
            handle::Ptr{Cvoid}, lower::Entries, upper::Entries, x::Entries, gradient::Entries,
        )::Clong
    end
    pauses = (TRLIB_EXT_STOPPED, TRLIB_EXT_ITERATION_LIMIT, TRLIB_EXT_EVALUATION_LIMIT)
    minimizer.paused = status in pauses
    checked(handle, status)
    point = (; x = copy(x), gradient)
    return Result(merge(point, ending(handle, status), figures(handle, MinimizerFigures)))
end
