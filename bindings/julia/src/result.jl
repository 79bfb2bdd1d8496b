# Reads the results that constants.jl names, and shows them.

"""
    trlib.Result

What a call has found, read as properties. It is a copy, which later calls leave alone. All have
`status`, a symbol such as `:converged`, and `message`, which says the same in words.
"""
struct Result{Values<:NamedTuple}
    values::Values
end

Base.NamedTuple(result::Result) = getfield(result, :values)
Base.propertynames(result::Result) = keys(NamedTuple(result))
Base.getproperty(result::Result, name::Symbol) = getfield(NamedTuple(result), name)

Base.show(io::IO, result::Result) = print(io, "trlib.Result(", repr(result.status), ", …)")

function Base.show(io::IO, ::MIME"text/plain", result::Result)
    print(io, "trlib.Result: ", result.message)
    width = maximum(length ∘ String, propertynames(result))
    for (name, value) in pairs(NamedTuple(result))
        name === :message && continue
        print(io, "\n  ", rpad(name, width + 2))
        show(IOContext(io, :limit => true, :compact => value isa Array), value)
    end
end

# The library gives every result as a double, and one that is neither a flag nor a count stays so.
const COUNTS = r"(iterations|steps|evaluations|reductions|projections|bounds|products|calls)$"

function figure_type(name)
    name === :cause && return Symbol
    return haskey(FLAGS, name) ? Bool : occursin(COUNTS, String(name)) ? Int : Float64
end

figures_type(names) = NamedTuple{Tuple(names),Tuple{map(figure_type, names)...}}

const RESULTS = merge(SOLVER_RESULTS, MINIMIZER_RESULTS)
const SolverFigures = figures_type(keys(SOLVER_RESULTS))
const MinimizerFigures = figures_type((keys(MINIMIZER_RESULTS)..., :hessian_products))

function figures(handle::Handle, Figures::Type{<:NamedTuple})
    values = map(fieldnames(Figures)) do name
        value = figure(handle, RESULTS[name])
        return name === :cause ? name_of(CAUSES, value) : value
    end
    return Figures(values)::Figures
end

# A newer library may have a number that this package does not know.
name_of(table, number) = something(findfirst(==(number), table), :unknown)::Symbol

function ending(handle::Handle, status)
    converged = status == TRLIB_EXT_CONVERGED
    return (; status = name_of(STATUSES, status), converged, message = message(handle))
end
