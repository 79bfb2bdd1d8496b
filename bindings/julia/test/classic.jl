using trlib: trlib_data, trlib_solve

function tight(TR)
    TR.tol_rel_i = TR.tol_rel_b = 1e-10
    TR.earlyterm = 0
    return TR
end

solved(TR, radius) = (trlib_solve(TR, radius); TR)

@testset "the fields have trlib 0.4's defaults" begin
    H, g = example()
    TR = trlib_data(H, g)
    defaults = (
        itmax = 2000, itmax_lanczos = 100, obj_lb = -1e20, tol_rel_i = -2.0, tol_abs_i = 0.0,
        tol_rel_b = -3.0, tol_abs_b = 0.0, zero = 2e-16, equality = 0, ctl_invariant = 0,
        convexify = 1, earlyterm = 1, refine = 1, verbose = 0, lam = 0.0, obj = 0.0, ret = 0,
        init = 1,
    )
    @test map(name -> getfield(TR, name), keys(defaults)) == values(defaults)
    @test TR.H === H && TR.grad === g && TR.invM == I && issparse(TR.invM)
    @test length.((TR.sol, TR.g, TR.v, TR.gm, TR.p, TR.Hp)) == ntuple(_ -> 1000, 6)
    @test TR.h_pointer == 19 + 4 * 2000
    @test names(trlib) == [:trlib]
end

@testset "the values recorded on trlib 0.4" begin
    TR = trlib_data(example()...)
    @test printed(() -> @test trlib_solve(TR, 1.0) == 2 == TR.init) == ""
    @test [TR.lam, TR.obj, TR.ret] ≈ [2.9355512148709, -15.283315647553, 0] rtol = 1e-13
    trlib_solve(TR, 0.5)
    @test [TR.lam, TR.obj, TR.ret] ≈ [28.860019828697, -11.016021776750, 7] rtol = 1e-13
    @test objective(TR.H, TR.grad, TR.sol) ≈ TR.obj
    TR = solved(trlib_data(Diagonal([1.0, 2, 3]), ones(3)), 10)
    @test TR.sol ≈ fill(-0.5, 3) && TR.ret == 1
end

@testset "random problems, with hotstarts to either side" begin
    for seed in 1:10, explore in 0:2
        H, g, M = random_problem(seed, 3seed)
        # No curvature along the first direction makes the solve turn to Lanczos.
        v = M \ g
        iseven(seed) && (H -= dot(v, H, v) / dot(v, g)^2 * g * g')
        TR = tight(trlib_data(H, inv(M), g))
        TR.ctl_invariant = explore
        for radius in (1, 0.1, 3)
            trlib_solve(TR, radius)
            @test objective(H, g, TR.sol) ≈ least_objective(H, g, radius, M) rtol = 1e-6
        end
    end
end

@testset "invM comes before or after grad, and operators take any form" begin
    H, g, M = random_problem(1, 8)
    best = least_objective(H, g, 1, M)
    @test solved(tight(trlib_data(H, g, cholesky(M))), 1).obj ≈ best
    for (A, invM) in zip(forms(H), forms(inv(Symmetric(M)) |> Matrix))
        @test solved(tight(trlib_data(A, invM, g)), 1).obj ≈ best
        @test solved(tight(trlib_data(A, g, invM)), 1).obj ≈ best
    end
end

@testset "verbose prints the log, in order with Julia's own lines" begin
    TR = trlib_data(example()...)
    TR.verbose = 1
    log = printed(() -> (println("before"); trlib_solve(TR, 1); println("after")))
    @test occursin(r"^before\n.*iter.*objective.*after\n$"s, log)
end

@testset "ctl_invariant solves the hard case" begin
    H, g = Diagonal([0.0, -20, 0]), [1.0, 0, -1]
    @test solved(trlib_data(H, g), 1).lam ≈ √2
    state = copy(Random.default_rng())
    for m in (1, 4)
        TR = trlib_data(H, I / m, g)
        TR.ctl_invariant = 2
        trlib_solve(TR, 1)
        @test TR.lam ≈ 20 / m
        @test objective(H, g, TR.sol) ≈ -10 / m - 1 / 20
    end
    @test copy(Random.default_rng()) == state
end

@testset "the library is told the residual of an exhausted space" begin
    # Only a small residual keeps it from opening another.
    TR = tight(trlib_data(Diagonal([1.0, -20, 2]), Diagonal([0.5, 1, 3]), [10.0, 0, -10]))
    TR.ctl_invariant = 1
    trlib_solve(TR, 1)
    @test TR.ret >= 0 && TR.sol[2] == 0
    @test (TR.H + TR.lam * inv(TR.invM)) * TR.sol ≈ -TR.grad
end

@testset "the library is told the objective of a doubtful step" begin
    asked = 0
    for stiffness in (1e8, 1e12), n in (3, 5, 8)
        H = stiffness * Diagonal([-1e-10; range(0.1, 1, n - 1)])
        TR = solved(tight(trlib_data(H, fill(stiffness, n))), 20)
        @test TR.obj ≈ objective(H, TR.grad, TR.sol) rtol = 1e-6
        asked += TR.g_dot_g ≈ objective(H, TR.grad, TR.sol)
    end
    @test asked > 0
end

@testset "a zero gradient gives a zero step" begin
    TR = solved(trlib_data(Diagonal([1.0, 2, 3]), zeros(3)), 1)
    @test TR.sol == zeros(3) && TR.ret == 5
end

@testset "the caller's gradient is never changed" begin
    g = ones(3)
    TR = solved(trlib_data(2I, g), 10)
    TR.init = 1
    @test solved(TR, 10).sol ≈ fill(-0.5, 3)
    @test g == ones(3)
    TR.grad = TR.sol
    @test solved(TR, 10).sol ≈ fill(0.25, 3)
    @test TR.grad ≈ fill(-0.5, 3)
end

@testset "a changed problem is noticed" begin
    changes = [
        TR -> TR.grad[3] = 5, TR -> TR.grad = -TR.grad, TR -> TR.H.A[1, 1] = -9,
        TR -> TR.H = Times(2TR.H.A), TR -> TR.invM[2, 2] = 7,
        TR -> (TR.H = Times([1 2; 2 1]); TR.invM = I(2); TR.grad = [1, 3]),
    ]
    for change! in changes
        H, g, _ = random_problem(2, 12)
        TR = solved(tight(trlib_data(Times(H), g)), 1)
        change!(TR)
        @test solved(TR, 0.5).obj ≈ least_objective(TR.H.A, TR.grad, 0.5, inv(Matrix(TR.invM)))
    end
    TR = solved(trlib_data(Diagonal([1.0, 2, 3]), ones(3)), 10)
    @test solved(tight(TR), 10).sol ≈ -1 ./ (1:3)
    TR.equality = 1
    @test norm(solved(TR, 10).sol) ≈ 10
end

@testset "an unchanged problem is a hotstart" begin
    H, g = example()
    TR = solved(trlib_data(Times(H), g), 1)
    before = TR.H.products
    foreach(radius -> trlib_solve(TR, radius), (0.25, 0.5, 1))
    @test TR.H.products == before + 3
end

@testset "a larger radius is solved to the tolerance, even with earlyterm" begin
    H, g = example()
    function grown(tolerance)
        TR = trlib_data(H, g)
        TR.tol_rel_i = tolerance
        foreach(radius -> trlib_solve(TR, radius), (1, 0.5, 2))
        return TR
    end
    # The basis of radius 1 has an interior minimiser of norm 1.137, with a residual of 0.48 ‖g‖.
    TR = grown(0.4)
    @test norm(TR.sol) ≈ 2 && TR.lam > 0 && TR.ret == 0
    # That meets the default tolerance, so a first solve ends there too.
    TR = grown(-2)
    @test TR.ret == 1 && TR.sol == solved(trlib_data(H, g), 2).sol
end

@testset "a TRACE re-entry gives its step" begin
    TR = solved(tight(trlib_data(Diagonal([1.0, 2, 3]), ones(3))), 0.1)
    TR.init = 5
    @test solved(TR, 2).sol ≈ -1 ./ (3:5)
end

@testset "no field can make the library overrun an array" begin
    H, g = example(100)
    best = least_objective(H, g, 1)
    TR = tight(trlib_data(H, g))
    TR.itmax = 2
    @test solved(TR, 1).ret == -1
    TR.itmax = 100_000
    @test solved(TR, 1).obj ≈ best
    for name in (:iwork, :fwork, :sol, :g, :v, :gm, :p, :Hp)
        resize!(getfield(TR, name), 1)
        @test solved(TR, 1).obj ≈ best
    end
    TR.itmax = 0
    @test_throws "itmax = 0" trlib_solve(TR, 1)
    @test_throws DimensionMismatch trlib_data(H, ones(3))
    @test_throws DimensionMismatch trlib_data(H, I(3), g)
    @test_throws DimensionMismatch trlib_solve(trlib_data(x -> x[1:2], g), 1)
    @test_throws ArgumentError trlib_data(H, g, g)
    @test_throws ArgumentError trlib_data(I, Float64[])
end

@testset "a failed solve leaves nothing behind" begin
    H, g = example(100)
    TR = tight(trlib_data(H, g))
    for radius in (NaN, -1)
        TR.init = 1
        @test solved(TR, radius).ret < 0
        @test solved(TR, 1).obj ≈ least_objective(H, g, 1)
    end
    products_left = Ref(typemax(Int))
    TR = tight(trlib_data(x -> (products_left[] -= 1) == 0 ? error("broken") : H * x, g))
    trlib_solve(TR, 0.01)
    products_left[] = 4
    @test_throws "broken" trlib_solve(TR, 1)
    @test solved(TR, 1).obj ≈ least_objective(H, g, 1)
end

@testset "memory is taken as needed, and sol stays the same array" begin
    H, g = example(100_000)
    TR = tight(trlib_data(H, g))
    @test TR.itmax == 2000
    @test Base.summarysize(TR) < 20 * sizeof(g)
    sol = TR.sol
    trlib_solve(TR, 10)
    columns = count(!iszero, eachcol(TR.Q))
    @test 20 < columns <= size(TR.Q, 2) <= 2 * (columns + 1)
    TR.init = 1
    @test (@allocated trlib_solve(TR, 10)) < 10 * sizeof(g)
    @test TR.sol === sol
end

@testset "the workspaces are C's long, and start as zeros" begin
    TR = trlib_data(I, ones(3))
    @test eltype(TR.iwork) == eltype(TR.timing) == typeof(TR.itmax) == Clong
    @test iszero(TR.iwork) && iszero(TR.timing) && iszero(TR.sol)
end
