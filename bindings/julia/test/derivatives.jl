using trlib: Minimizer, check_derivatives, solve_hessian

@testset "a wrong entry is named, counting from 1" begin
    check(g!, hv!) = check_derivatives(Minimizer(rosenbrock, g!, hv!, START))
    @test check(rosenbrock_g!, rosenbrock_hv!).status === :agreed
    result = check((G, x) -> rosenbrock_g!(G, x)[2] = 5, nothing)
    @test (result.status, result.entry, result.column) == (:wrong_gradient, 2, nothing)
    @test [result.given, result.expected] ≈ [5, -88] rtol = 1e-6
    result = check(rosenbrock_g!, (y, x, v) -> rosenbrock_hv!(y, x, v)[1] += 100v[2])
    @test (result.status, result.entry, result.column) == (:wrong_hessian, 1, 2)
end

@testset "solves with the Hessian" begin
    minimizer = Minimizer(rosenbrock, rosenbrock_g!, rosenbrock_hv!, [1, 1])
    @test solve_hessian(minimizer, I).y ≈ inv(rosenbrock_hessian([1, 1])) rtol = 1e-6
    @test_throws DimensionMismatch solve_hessian(minimizer, [1])
    bounded = Minimizer(rosenbrock, rosenbrock_g!, [1, 1]; upper = [1, 2])
    @test solve_hessian(bounded, [1, 1]).y ≈ [0, 1 / 200] rtol = 1e-4
    @test solve_hessian(Minimizer(x -> -x[1]^2, [1]), [1]).status === :not_definite
end
