using LinearAlgebra, Random, SparseArrays, Test
using trlib

include("support.jl")

@testset verbose = true "trlib" begin
    for name in (isempty(ARGS) ? ["classic", "subproblem", "minimize", "safety", "library"] : ARGS)
        @testset "$name" include("$name.jl")
    end
end
