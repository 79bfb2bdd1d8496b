# Keyword options. Their names are those of constants.jl, so a new one needs nothing here.

function set_options!(handle::Handle, known, options)
    @nospecialize
    for (name, value) in pairs(options)
        if !haskey(known, name)
            throw(ArgumentError("there is no option $name; there are $(join(keys(known), ", "))"))
        end
        set_option!(handle, name, known[name], value) == 0 && continue
        throw(ArgumentError("$name = $(repr(value)): $(message(handle))"))
    end
end

function set_option!(handle, name, key, @nospecialize value)
    isnothing(value) && return @trlib ext_unset(handle::Ptr{Cvoid}, key::Clong)::Clong
    number = key == TRLIB_EXT_NORM_TYPE ? norm_number(value) : value
    number isa Real || throw(ArgumentError("$name must be a real number, not $(repr(value))"))
    return @trlib ext_set(handle::Ptr{Cvoid}, key::Clong, Float64(number)::Float64)::Clong
end

function norm_number(norm)
    norm in keys(NORMS) && return NORMS[norm]
    throw(ArgumentError("norm_type must be one of $(keys(NORMS)), not $(repr(norm))"))
end

# For the docstrings.
listed(names) = join(("`$name`" for name in names), ", ", " and ")
