# Turns whatever the caller gives as an operator into a function `(y, x)` that writes to y.

const Doubles = Vector{Float64}

# Wraps `operator`, which errors call `name`, for vectors of n entries.
function product(operator, name, n)
    @nospecialize operator
    operator isa AbstractArray && check_size(operator, name, (n, n))
    if prefers_mul(operator)
        return (y, x) -> mul!(y, operator, x)
    elseif hasmethod(*, Tuple{typeof(operator),Doubles})
        return (y, x) -> store!(y, operator * x, "a product with $name")
    elseif applicable(operator, Float64[])
        return (y, x) -> store!(y, operator(x), "the result of $name")
    elseif applicable(operator, Float64[], Float64[])
        return filling(operator)
    end
    throw(ArgumentError("$name must be a function, or support mul! or * with a vector"))
end

# NaN exposes a function that returns a new vector, or rebinds y, in place of filling it.
filling(f!) = (y, arguments...) -> f!(fill!(y, NaN), arguments...)

# As `product`, but a factorisation of M stands for its inverse.
inverse_product(operator, name, n) = product(operator, name, n)

function inverse_product(factors::Factorization, name, n)
    check_size(factors, name, (n, n))
    return (y, x) -> store!(y, factors \ x, "a solve with $name")
end

# LinearAlgebra's `mul!` accepts any type, so only a method from outside the standard library shows
# that it works.
function prefers_mul(@nospecialize operator)
    A = typeof(operator)
    is_specialised(mul!, Doubles, A, Doubles) && return true
    is_specialised(mul!, Doubles, A, Doubles, Bool, Bool) && return true
    return operator isa AbstractMatrix && !is_specialised(*, A, Doubles)
end

function is_specialised(f, types::Type...)
    @nospecialize
    return hasmethod(f, types) && which(f, types).module ∉ (LinearAlgebra, SparseArrays)
end

function check_size(@nospecialize(value), name, expected)
    size(value) == expected && return nothing
    throw(DimensionMismatch("$name has the size $(size(value)), not $expected"))
end

function store!(y, values, name)
    if !(values isa AbstractArray)
        throw(ArgumentError("$name is of type $(typeof(values)), not an array"))
    end
    check_size(values, name, size(y))
    return copyto!(y, values)
end
