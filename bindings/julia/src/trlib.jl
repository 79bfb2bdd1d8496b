"""
Trust-region subproblems and smooth minimisation, by the library `libtrlib`.

- [`trlib.solve`](@ref) and [`trlib.Subproblem`](@ref) solve the trust-region subproblem.
- [`trlib.minimize`](@ref) and [`trlib.Minimizer`](@ref) minimise a function, within bounds or not.
- [`trlib.trlib_data`](@ref) and [`trlib.trlib_solve`](@ref) are the interface of trlib 0.4.

The module exports nothing. It loads the file that the environment variable `TRLIB_LIBRARY` names,
or else looks on the loader's path.
"""
module trlib

using Libdl: Libdl
using LinearAlgebra: LinearAlgebra, Factorization, I, UniformScaling, dot, mul!, svd!
using Random: Xoshiro
using SparseArrays: SparseArrays, sparse

include("constants.jl")
include("library.jl")
include("operators.jl")
include("classic.jl")
include("protocol.jl")
include("handle.jl")
include("options.jl")
include("result.jl")
include("callbacks.jl")
include("subproblem.jl")
include("minimize.jl")
include("derivatives.jl")

end
