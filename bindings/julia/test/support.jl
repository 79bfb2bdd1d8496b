# The objective at the global minimiser, from a dense eigendecomposition. Not for the hard case.
function least_objective(H, g, radius, M = I(length(g)))
    values, vectors = eigen(Symmetric(Matrix{Float64}(H)), Symmetric(Matrix{Float64}(M)))
    c = vectors' * g
    low = max(0, -values[1])
    high = low + norm(c) / radius
    for _ in 1:200
        middle = (low + high) / 2
        norm(c ./ (values .+ middle)) > radius ? (low = middle) : (high = middle)
    end
    return objective(H, g, -vectors * (c ./ (values .+ high)))
end

objective(H, g, s) = dot(s, H * s) / 2 + dot(g, s)

function random_problem(seed, n)
    rng = Xoshiro(seed)
    A, B = randn(rng, n, n), randn(rng, n, n)
    return A + A', randn(rng, n), B * B' / n + I
end

# The example of trlib 0.4's manual.
example(n = 1000) = Diagonal(collect(range(-1, 100, n))), ones(n)

rosenbrock(x) = (1 - x[1])^2 + 100 * (x[2] - x[1]^2)^2
rosenbrock_g!(G, x) = G .= (2 * (x[1] - 1) - 400x[1] * (x[2] - x[1]^2), 200 * (x[2] - x[1]^2))
rosenbrock_hessian(x) = [2-400x[2]+1200x[1]^2 -400x[1]; -400x[1] 200]
rosenbrock_hv!(y, x, v) = mul!(y, rosenbrock_hessian(x), v)
const START = [-1.2, 1.0]

# Operators that each offer one way to multiply, and nothing else.
mutable struct Times
    A::Any
    products::Int
end
Times(A) = Times(A, 0)
Base.:*(operator::Times, x::AbstractVector) = (operator.products += 1; operator.A * x)

struct Mul3
    A::Any
end
LinearAlgebra.mul!(y, operator::Mul3, x) = mul!(y, operator.A, x)

struct Mul5
    A::Any
end
LinearAlgebra.mul!(y, operator::Mul5, x, a, b) = mul!(y, operator.A, x, a, b)

struct MatrixWithoutEntries <: AbstractMatrix{Float64}
    A::Any
end
Base.size(operator::MatrixWithoutEntries) = size(operator.A)
Base.:*(operator::MatrixWithoutEntries, x::Vector{Float64}) = operator.A * x

struct Callable
    A::Any
end
(operator::Callable)(x) = operator.A * x

function forms(A)
    wrapped = [Form(A) for Form in (Times, Mul3, Mul5, MatrixWithoutEntries, Callable)]
    return [A, sparse(A), Symmetric(A), wrapped..., x -> A * x, (y, x) -> mul!(y, A, x)]
end

function thrown(work)
    try
        work()
    catch exception
        return exception
    end
    return nothing
end

function printed(work)
    return mktemp() do path, io
        redirect_stdout(work, io)
        close(io)
        read(path, String)
    end
end

# What a program prints in a Julia of its own, errors included.
function in_new_julia(program, environment...)
    command = `$(Base.julia_cmd()) --project=$(Base.active_project()) -e "using trlib; $program"`
    output = IOBuffer()
    run(pipeline(ignorestatus(addenv(command, environment...)); stdout = output, stderr = output))
    return String(take!(output))
end
