using trlib: Combined, Minimizer, minimize, minimize!

rosenbrock_fg!(G, x) = (rosenbrock_g!(G, x); rosenbrock(x))
const OBJECTIVES = [
    (rosenbrock,), (rosenbrock, rosenbrock_g!), (rosenbrock, rosenbrock_g!, rosenbrock_hv!),
    (Combined(rosenbrock_fg!),), (Combined(rosenbrock_fg!), rosenbrock_hv!),
]

@testset "each form of the objective, with and without bounds" begin
    for functions in OBJECTIVES
        result = minimize(functions..., START)
        @test result.converged && result.cause === :none
        @test result.x ≈ [1, 1] atol = 1e-5
        result = minimize(functions..., START; lower = -2, upper = [0.5, Inf])
        @test result.x[1] == 0.5 && result.active_bounds === 1
        @test [result.x[2]; result.value; result.gradient] ≈ [0.25, 0.25, -1, 0] atol = 1e-5
    end
    @test START == [-1.2, 1]
    @test minimize(x -> sum(abs2, x), 3:4; lower = 1:2).x == [1, 2]
    text = repr("text/plain", minimize(OBJECTIVES[3]..., START))
    @test occursin(r"\n  x +\[1.0, 1.0\]\n.*\n  steps +\d+\n"s, text)
end

@testset "the counts are those of the calls" begin
    calls = [0, 0, 0]
    counted(f, k) = (arguments...) -> (calls[k] += 1; f(arguments...))
    result = minimize(map(counted, OBJECTIVES[3], (1, 2, 3))..., START)
    @test calls == [result.value_calls, result.gradient_calls, result.hessian_products]
end

@testset "a preconditioner, a diagonal and their renewal" begin
    d = exp10.(range(0, 4, 50))
    f(x) = dot(x, d .* x) / 2 - sum(x)
    functions = (f, (G, x) -> G .= d .* x .- 1, (y, x, v) -> y .= d .* v)
    plain = minimize(functions..., zeros(50))
    inverse = Diagonal(fill(NaN, 50))
    renewed = (preconditioner = inverse, renew = x -> (inverse.diag .= 1 ./ d; true))
    for keywords in (renewed, (diagonal = (y, x) -> y .= d,))
        result = minimize(functions..., zeros(50); keywords...)
        @test result.x ≈ 1 ./ d rtol = 1e-6
        @test result.hessian_products < plain.hessian_products / 4
    end
    capped = minimize(functions..., zeros(50); max_steps = 30, subproblem = (max_iterations = 1,))
    @test capped.status === :iteration_limit && capped.hessian_products <= 62
end

@testset "options and endings" begin
    run(; options...) = minimize(rosenbrock, rosenbrock_g!, START; options...)
    @test run(max_steps = 3).steps == 3
    result = run(max_evaluations = 7)
    @test result.status === :evaluation_limit && result.evaluations <= 7
    result = run(gradient_tolerance = 1e-2, norm_type = :largest)
    @test 1e-7 < result.gradient_norm == norm(result.gradient, Inf) <= 1e-2
    @test run(relative_tolerance = 0.1).steps < run().steps
    @test run(pairs = 1).steps != run(pairs = nothing).steps
    @test count('\n', printed(() -> run(table = true, max_steps = 5))) > 5
    @test minimize(x -> NaN, [1]).status === :not_finite
    @test minimize(x -> -x[1]^2, (G, x) -> G .= -2x, [1]).status === :unbounded
    result = minimize(x -> sum(abs2, x), (G, x) -> G .= -2x, [1, 2])
    @test result.status === :no_progress && result.cause === :derivative
end

@testset "the callback sees copies, and can stop the run" begin
    seen = []
    result = minimize(OBJECTIVES[3]..., START; callback = state -> length(push!(seen, state)) == 5)
    @test result.status === :stopped && [state.steps for state in seen] == 1:5
    @test all(state -> state.value == rosenbrock(state.x), seen)
    @test last(seen).x == result.x && last(seen).gradient == result.gradient
end

@testset "a run in pieces has the bits of a whole one" begin
    whole = minimize(rosenbrock, rosenbrock_g!, START; upper = 0.9)
    minimizer = Minimizer(rosenbrock, rosenbrock_g!, START; upper = 0.9, max_steps = 1)
    @test [minimize!(minimizer).steps for _ in 1:5] == 1:5
    @test_throws ArgumentError minimize!(minimizer; pairs = 0)
    result = minimize!(minimizer; max_steps = nothing)
    @test (result.x, result.evaluations) == (whole.x, whole.evaluations)
    @test minimize!(minimizer).steps < whole.steps
end

@testset "bad input is named" begin
    @test_throws "x0" minimize(rosenbrock)
    @test_throws "no option max_iterations" minimize(rosenbrock, START; max_iterations = 5)
    @test_throws ":largest" minimize(rosenbrock, START; norm_type = :max)
    @test_throws "lower has the size (1,)" minimize(rosenbrock, START; lower = [0])
    @test_throws ArgumentError minimize(rosenbrock, START; lower = 1, upper = 0)
    @test_throws "not a real number" minimize(x -> x, START)
    @test minimize(rosenbrock, (G, x) -> 2x, START).status === :not_finite
    minimizer = Minimizer(rosenbrock, START)
    pop!(minimizer.x)
    @test_throws DimensionMismatch minimize!(minimizer)
end
