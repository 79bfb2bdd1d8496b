# The functions that the library calls. Each gets its handle as `data`, and finds the caller's
# function there by name, so none is a closure: `@cfunction` cannot make those on every processor.

const Entries = Ptr{Float64}

function copy_in!(buffer::Doubles, entries::Entries, n)
    resize!(buffer, n)
    GC.@preserve buffer unsafe_copyto!(pointer(buffer), entries, n)
    return buffer
end

function copy_out!(entries::Entries, buffer::Doubles, n)
    check_size(buffer, "the vector that a callback has filled", (n,))
    GC.@preserve buffer unsafe_copyto!(entries, pointer(buffer), n)
    return nothing
end

function store_value!(place::Entries, value)
    value isa Real || throw(ArgumentError("f returned a $(typeof(value)), not a real number"))
    unsafe_store!(place, Float64(value)::Float64)
    return nothing
end

function on_vector(handle::Handle, name::Symbol, n, x, y)
    return guarded(handle) do
        handle.functions[name](resize!(handle.y, n), copy_in!(handle.x, x, n))
        copy_out!(y, handle.y, n)
    end
end

# Gives the handle a function `(y, x)`, and returns the callback for it.
function vector_callback! end

for name in QuoteNode.((:H, :preconditioner, :metric, :projection, :g!, :diagonal))
    @eval function vector_callback!(handle::Handle, ::Val{$name}, @nospecialize(f!))
        handle.functions[$name] = f!
        return @cfunction(
            (handle, n, x, y) -> on_vector(handle, $name, n, x, y),
            Cint, (Ref{Handle}, Clong, Entries, Entries),
        )
    end
end

function on_progress(handle::Handle, iterations, multiplier, objective, residual)
    state = (; iterations = Int(iterations), multiplier, objective, residual)
    return guarded(() -> handle.functions[:callback](state), handle)
end

function on_value(handle::Handle, n, x, f)
    return guarded(() -> store_value!(f, handle.functions[:f](copy_in!(handle.x, x, n))), handle)
end

function on_evaluation(handle::Handle, n, x, f, gradient)
    return guarded(handle) do
        store_value!(f, handle.functions[:fg!](resize!(handle.y, n), copy_in!(handle.x, x, n)))
        copy_out!(gradient, handle.y, n)
    end
end

function on_hessian(handle::Handle, n, x, v, y)
    return guarded(handle) do
        hv! = handle.functions[:hv!]
        hv!(resize!(handle.y, n), copy_in!(handle.x, x, n), copy_in!(handle.v, v, n))
        copy_out!(y, handle.y, n)
    end
end

function on_renewal(handle::Handle, n, x)
    return guarded(handle) do
        handle.functions[:renew](copy_in!(handle.x, x, n))
        return nothing
    end
end

function on_step(handle::Handle, n, x, gradient, _steps, _products, _f, _norm, _radius, ratio)
    return guarded(handle) do
        point = map(entries -> copy_in!(Float64[], entries, n), (; x, gradient))
        handle.functions[:callback]((; point..., ratio, figures(handle, MinimizerFigures)...))
    end
end

function on_line(handle::Handle, length, line)
    return guarded(() -> println(unsafe_string(line, length)), handle)
end

# Calls `trlib_ext_set_<name>`, all of which take a callback and its data.
function set_callback!(handle::Handle, name::Symbol, callback::Ptr{Cvoid})
    setter = Libdl.dlsym(library(), Symbol(:trlib_ext_set_, name))
    status = @ccall $setter(handle::Ptr{Cvoid}, callback::Ptr{Cvoid}, handle::Ref{Handle})::Clong
    return checked(handle, status)
end

function set_operator!(handle::Handle, key::Val{name}, wrap, @nospecialize operator) where {name}
    isnothing(operator) && return nothing
    multiply! = wrap(operator, String(name), length(handle.x))
    return set_callback!(handle, name, vector_callback!(handle, key, multiply!))
end
