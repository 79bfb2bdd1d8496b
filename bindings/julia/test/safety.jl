using trlib: Combined, Minimizer, Subproblem, minimize, minimize!, solve, solve!

# Passes calls on to `f`, but on the second it calls `action` first.
function second_call(action, f)
    calls = Ref(0)
    return (x, rest...) -> ((calls[] += 1) == 2 && action(); f(x, rest...))
end

# For each callback, a solver that does `action` in it once. It comes with a check of its next run.
function solvers_that(action)
    H, g = example(50)
    subproblem(problem) = () -> solve!(problem, 1).objective ≈ least_objective(H, g, 1)
    minimizer(arguments...; keywords...) =
        (m = Minimizer(arguments..., START; keywords...); () -> norm(minimize!(m).x .- 1) < 1e-5)
    once(f) = second_call(action, f)
    f, g!, hv! = rosenbrock, rosenbrock_g!, rosenbrock_hv!
    return [
        subproblem(Subproblem(once(x -> H * x), g)),
        subproblem(Subproblem(H, g; preconditioner = once(copy))),
        subproblem(Subproblem(H, g; preconditioner = I, metric = once(copy))),
        subproblem(Subproblem(H, g; projection = once(copy))),
        subproblem(Subproblem(H, g; callback = once(Returns(false)))),
        minimizer(once(f), g!),
        minimizer(f, once(g!)),
        minimizer(f, g!, once(hv!)),
        minimizer(Combined(once((G, x) -> (g!(G, x); f(x))))),
        minimizer(f, g!, hv!; diagonal = once((d, x) -> d .= 1)),
        minimizer(f, g!, hv!; renew = once(identity)),
        minimizer(f, g!; callback = once(Returns(false))),
    ]
end

@testset "an exception reaches the caller, and the solver goes on" begin
    exception = ErrorException("100%s mine")
    for run in solvers_that(() -> throw(exception))
        @test thrown(run) === exception
        @test run()
    end
    culprit(x) = throw(exception)
    report = try
        solve(culprit, [1], 1)
    catch
        sprint(show, current_exceptions())
    end
    @test occursin("culprit", report)
end

Sys.isunix() && @testset "Ctrl-C, in a callback or in the library" begin
    Base.exit_on_sigint(false)
    function press_and_wait()
        @ccall kill(getpid()::Cint, 2::Cint)::Cint
        for _ in 1:2000
            Libc.systemsleep(0.01)
            GC.safepoint()
        end
    end
    for run in solvers_that(press_and_wait)[[1, end]]
        @test thrown(run) isa InterruptException
        @test run()
    end
    # With so cheap an H, the signal nearly always finds the library at work.
    H, g = example(20_000)
    for delay in 1:5
        started = Ref(false)
        function press_soon(_)
            started[] || run(`sh -c "sleep 0.0$delay; kill -INT $(getpid())"`; wait = false)
            started[] = true
            return false
        end
        problem = Subproblem(H, g; reorthogonalize = true, callback = press_soon)
        @test thrown(() -> for _ in 1:100_000; solve!(problem, 100); end) isa InterruptException
        @test solve!(problem, 1).converged
    end
    Base.exit_on_sigint(!isinteractive())
end

@testset "a callback may collect garbage, yield, solve, and keep or spoil its argument" begin
    for run in solvers_that(() -> (GC.gc(false); yield(); solve(I, [1], 1)))
        @test run()
    end
    H, g = example(50)
    kept = []
    spoil(x) = (push!(kept, x); y = H * x; x .= 7; y)
    @test solve(spoil, g, 1).objective ≈ least_objective(H, g, 1)
    GC.gc()
    @test all(==(fill(7, 50)), kept)
end

@testset "a solver has one user at a time" begin
    local problem
    problem = Subproblem(second_call(() -> solve!(problem, 2), x -> [1, 2] .* x), [1, 1])
    @test_throws ConcurrencyViolationError solve!(problem, 1)
    @test solve!(problem, 10).step ≈ [-1, -0.5]
    @test_throws ArgumentError deepcopy(problem)
end

@testset "solvers on different tasks do not disturb each other" begin
    function job(k)
        H, g, _ = random_problem(k, 20)
        multiply(x) = (yield(); k % 4 == 0 ? error("task $k") : H * x)
        k % 4 == 0 && return thrown(() -> solve(multiply, g, 1)).msg
        TR = trlib.trlib_data(multiply, g)
        trlib.trlib_solve(TR, 1)
        f(x) = (yield(); rosenbrock(x))
        return TR.sol, solve(multiply, g, 1).step, minimize(f, rosenbrock_g!, g[1:2]).x
    end
    @test fetch.([Threads.@spawn job(k) for k in 1:16]) == map(job, 1:16)
end

resident_bytes() = 1024 * parse(Int, match(r"VmRSS:\s*(\d+)", read("/proc/self/status", String))[1])

Sys.islinux() && @testset "memory is freed without the caller's help" begin
    # Each solve stores 24 MB, so each loop would leak up to 1.4 GB.
    H, g = example(10_000)
    options = (max_iterations = 300, tolerance = 1e-15)
    failing() = solve(H, g, 1e3; options..., callback = state -> state.iterations == 299 && error())
    for work in (() -> solve!(Subproblem(H, g; options...), 1e3), () -> thrown(failing))
        GC.gc()
        before = resident_bytes()
        growth = maximum(_ -> (work(); resident_bytes() - before), 1:60)
        @test growth < 500e6
    end
end

@testset "the collector is told of a paused run's memory" begin
    minimizer = Minimizer(x -> sum(cosh, x), (G, x) -> G .= sinh.(x), fill(3, 1000); max_steps = 1)
    before = Base.summarysize(minimizer)
    minimize!(minimizer)
    @test Base.summarysize(minimizer) > before + 20 * sizeof(minimizer.x)
end
