using LinearAlgebra, Random, SparseArrays, Test
using trlib

include("support.jl")

const FILES = ["classic", "subproblem", "minimize", "derivatives", "safety", "library"]

@testset verbose = true "trlib" begin
    for name in (isempty(ARGS) ? FILES : ARGS)
        @testset "$name" include("$name.jl")
    end
end
