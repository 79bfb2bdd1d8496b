using trlib: Subproblem, solve, solve!

@testset "a closed form, and how it prints" begin
    result = @inferred solve!(Subproblem([-2 0; 0 1], [3, 16]), 5)
    @test result.step ≈ [-3, -4] && result.multiplier ≈ 3 && result.objective ≈ -74
    @test result.status === :converged && result.converged && result.on_boundary === true
    @test result.iterations === 2 && result.hard_case === false
    text = repr("text/plain", result)
    @test occursin(r"^trlib.Result: .+\n  step +\[-3.0, -4.0\]\n  status +:converged\n", text)
    @test length(repr("text/plain", solve(example()..., 1))) < 1000
end

@testset "operators take any form" begin
    H, g, M = random_problem(3, 15)
    best = least_objective(H, g, 2, M)
    for (A, preconditioner) in zip(forms(H), forms(inv(Symmetric(M)) |> Matrix))
        @test objective(H, g, solve(A, g, 2; preconditioner).step) ≈ best
    end
    for factors in (cholesky(M), lu(sparse(M)))
        @test solve(H, g, 2; preconditioner = factors).objective ≈ best
    end
    @test solve(2I, view(Float32[1, 2, 3, 4], 1:2:3), 10).step ≈ [-0.5, -1.5]
    @test solve(-, 3:4, 10).step ≈ [-6, -8]
end

@testset "constraints, by a projection or by a preconditioner with its metric" begin
    H, g, M = random_problem(4, 10)
    A = ones(1, 10)
    Z = nullspace(A)
    result = solve(H, g, 1; projection = Z * Z')
    @test result.objective ≈ least_objective(Z' * H * Z, Z' * g, 1) && result.projections > 0
    result = solve(H, g, 1; preconditioner = Z * inv(Z' * M * Z) * Z', metric = M)
    @test result.objective ≈ least_objective(Z' * H * Z, Z' * g, 1, Z' * M * Z)
    @test result.metric_products > 0
end

@testset "options and the callback" begin
    H, g = example()
    @test solve(H, g, 1; max_iterations = 3).status === :iteration_limit
    iterations(tolerance) = solve(H, g, 1; tolerance).iterations
    @test iterations(0.1) < iterations(nothing) == iterations(1e-8)
    @test solve(I, [3, 4], 10; equality = true).step ≈ [-6, -8]
    result = solve(Diagonal([0, -20, 0]), [1, 0, -1], 1; global_search = true)
    @test result.hard_case && result.multiplier ≈ 20
    seen = []
    result = solve(H, g, 1; callback = state -> length(push!(seen, state)) == 4)
    @test result.status === :stopped && !result.converged
    @test last(seen).objective ≈ result.objective && last(seen).iterations == result.iterations
    @test solve(H, g, 1; callback = state -> push!(seen, state)).converged
end

@testset "re-solves reuse the space" begin
    H, g = example(100)
    problem = Subproblem(H, g)
    @test_throws ArgumentError trlib.regularize!(problem, 5)
    g .= 0
    first_result = solve!(problem, 1)
    @test_throws ArgumentError solve!(problem, -1)
    @test thrown(() -> trlib.regularize!(problem, 0)).status === :error_regularization
    result = solve!(problem, 0.5)
    @test result.objective ≈ least_objective(H, ones(100), 0.5)
    @test result.hessian_products <= 1
    @test norm(first_result.step) ≈ 1
    @test trlib.regularize!(problem, 50).step ≈ -1 ./ (diag(H) .+ 50)
    result = trlib.find_regularization!(problem, 1, 100, 101)
    @test 100 <= result.multiplier / norm(result.step) <= 101
end

@testset "bad input is named" begin
    @test_throws r"no option tol; .*tolerance" solve(I, [1], 1; tol = 1)
    @test_throws "tolerance = -1" solve(I, [1], 1; tolerance = -1)
    @test_throws "seed must be a real number" solve(I, [1], 1; seed = "1")
    @test_throws "radius" solve(I, [1], NaN)
    @test_throws "H must be" solve("H", [1], 1)
    @test_throws "H has the size (2, 2)" solve(I(2), [1], 1)
    @test_throws "preconditioner has the size" solve(I, [1], 1; preconditioner = lu(ones(2, 2) + I))
    @test_throws "the result of H has the size" solve(x -> [1], [1, 2], 1)
    @test_throws DimensionMismatch solve((y, x) -> resize!(y, 1), [1, 2], 1)
    @test thrown(() -> solve((y, x) -> 2x, [1, 2], 1)).status === :error_not_finite
    @test thrown(() -> solve(I, [1, 2], 1; preconditioner = -I)).status === :error_preconditioner
end
