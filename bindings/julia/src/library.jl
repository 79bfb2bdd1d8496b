# Finds the shared library, and calls its functions.

const LIBRARY = Ref(C_NULL)
const LIBRARY_NAMES = ["libtrlib.so.0.4", "libtrlib.0.4.dylib", "libtrlib", "trlib"]
const INSTALLATION = """
    Build and install it from trlib's source folder:

        cmake -S . -B build -DCMAKE_INSTALL_PREFIX="\$HOME/.local" -DCMAKE_INSTALL_LIBDIR=lib
        cmake --build build && cmake --install build

    Then put its folder on the loader's path, or set TRLIB_LIBRARY to the file:

        export TRLIB_LIBRARY="\$HOME/.local/lib/libtrlib.$(Libdl.dlext)"
    """

# Loaded on first use, so that packages that depend on this one precompile without it.
function library()
    LIBRARY[] == C_NULL || return LIBRARY[]
    chosen = get(ENV, "TRLIB_LIBRARY", "")
    reasons = String[]
    for name in (isempty(chosen) ? LIBRARY_NAMES : [chosen])
        try
            return LIBRARY[] = open_library(name)
        catch reason
            reason isa ErrorException || rethrow()
            push!(reasons, reason.msg)
        end
    end
    place = isempty(chosen) ? "on the loader's path" : "where TRLIB_LIBRARY says"
    error("There is no usable libtrlib $place: $(first(reasons))\n\n$INSTALLATION")
end

function open_library(name)
    handle = Libdl.dlopen(name)
    if isnothing(Libdl.dlsym(handle, :trlib_ext_version; throw_error = false))
        error("$(Libdl.dlpath(handle)) is not trlib 0.4.1 or later")
    end
    return handle
end

# `@trlib name(argument::Type, ...)::Type` calls the library's `trlib_name`.
macro trlib(declaration)
    call, result = declaration.args
    address = :(Libdl.dlsym(library(), $(QuoteNode(Symbol(:trlib_, call.args[1])))))
    return esc(:(@ccall $(Expr(:$, address))($(call.args[2:end]...))::$result))
end

"""
    trlib.version() -> VersionNumber

The release of the shared library in use.
"""
version() = VersionNumber(unsafe_string(@trlib ext_version()::Cstring))
