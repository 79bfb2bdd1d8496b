# What a minimiser can tell about its function at `minimizer.x`. Neither call disturbs a paused run.

"""
    trlib.check_derivatives(minimizer::Minimizer) -> Result

Compares `g!` and `hv!` with differences at `minimizer.x`, within the bounds.

`status` is `:agreed`, `:wrong_gradient`, `:wrong_hessian`, `:not_finite`, or `:inaccurate` if the
differences are too noisy to tell. `entry` is the index of the worst entry or row, and `column` that
of the Hessian's column; each counts from 1, or is `nothing`. There your function gave `given`, and
the differences `expected`.
"""
function check_derivatives(minimizer::Minimizer)
    handle = minimizer.handle
    index(key) = (from_zero = figure(handle, key); from_zero >= 0 ? Int(from_zero) + 1 : nothing)
    return exclusively(handle) do
        lower, upper, x = place(minimizer)
        status = @trlib ext_check_derivatives(
            handle::Ptr{Cvoid}, lower::Entries, upper::Entries, x::Entries,
        )::Clong
        return Result((
            status = checked(handle, status) == 0 ? :agreed : name_of(STATUSES, status),
            message = message(handle),
            entry = index(TRLIB_EXT_WORST_ENTRY),
            column = index(TRLIB_EXT_WORST_COLUMN),
            given = figure(handle, TRLIB_EXT_WORST_GIVEN),
            expected = figure(handle, TRLIB_EXT_WORST_EXPECTED),
        ))
    end
end

"""
    trlib.solve_hessian(minimizer::Minimizer, b) -> Result

Solves Hy = b with the Hessian at `minimizer.x`, on the variables that are not on a bound; the other
entries of y are 0. `b` is a vector, a matrix of columns, or `I` for the inverse, from which a fit
takes its standard errors.

The result has `y`, `converged` and `message`. `status` is `:converged`, `:inaccurate` if y may have
fewer than four digits, or `:not_definite` or `:not_finite`, with which y is NaN.
"""
function solve_hessian(minimizer::Minimizer, b::AbstractVecOrMat{<:Real})
    (; handle, n) = minimizer
    size(b, 1) == n || throw(DimensionMismatch("b has $(size(b, 1)) rows, not $n"))
    y = copyto!(zeros(size(b)), b)
    return exclusively(handle) do
        lower, upper, x = place(minimizer)
        status = @trlib ext_solve_hessian(
            handle::Ptr{Cvoid}, lower::Entries, upper::Entries, x::Entries,
            size(y, 2)::Clong, y::Entries, y::Entries,
        )::Clong
        return Result((; y, ending(handle, checked(handle, status))...))
    end
end

solve_hessian(minimizer::Minimizer, b::UniformScaling) = solve_hessian(minimizer, b(minimizer.n))
