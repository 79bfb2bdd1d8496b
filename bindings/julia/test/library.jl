@testset "the package and the library are one release" begin
    @test trlib.version() == pkgversion(trlib)
end

@testset "the library is found, or its lack explained" begin
    path = trlib.Libdl.dlpath(trlib.library())
    program = """
        for file in ("/no/such/libtrlib", Base.libm_name)
            ENV["TRLIB_LIBRARY"] = file
            try trlib.solve([1;;], [1], 1) catch error showerror(stdout, error) end
        end
        delete!(ENV, "TRLIB_LIBRARY")
        print("found ", trlib.version())"""
    output = in_new_julia(program, (Sys.isapple() ? "DY" : "") * "LD_LIBRARY_PATH" => dirname(path))
    @test occursin(r"TRLIB_LIBRARY says.*/no/such/libtrlib.*cmake --install"s, output)
    @test occursin("is not trlib 0.4.1 or later", output)
    @test endswith(output, "found $(trlib.version())")
end

@testset "the examples in the docstrings are right" begin
    examples = 0
    for docs in values(Docs.meta(trlib)), doc in values(docs.docs)
        text = join(filter(part -> part isa String, collect(doc.text)))
        for found in eachmatch(r"julia> (.*)\n((?:[^`\n].*\n)*)", text)
            value = include_string(Main, found[1])
            isempty(found[2]) || @test repr("text/plain", value) == chomp(found[2])
            examples += 1
        end
    end
    @test examples >= 3
end
