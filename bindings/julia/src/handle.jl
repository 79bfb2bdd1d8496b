# Owns a solver of the library's, and brings errors across the C boundary in both directions.

"""
    trlib.Error <: Exception

The library could not go on, as when a product is not finite. `status` names the kind, and `message`
the cause. Invalid input throws `ArgumentError` or `DimensionMismatch` instead.
"""
struct Error <: Exception
    status::Symbol
    message::String
end

Base.showerror(io::IO, error::Error) = print(io, "trlib.Error: ", error.message)

mutable struct Handle
    pointer::Ptr{Cvoid}
    @atomic busy::Bool
    failure::Union{Nothing,CapturedException}
    ballast::Vector{UInt8}
    const functions::Dict{Symbol,Any}
    # The caller's functions see only these copies, so one that keeps an argument does no harm.
    const x::Doubles
    const v::Doubles
    const y::Doubles
end

function Handle(n)
    buffers = ntuple(_ -> Doubles(undef, n), 3)
    return finalizer(free!, Handle(C_NULL, false, nothing, [], Dict(), buffers...))
end

Base.unsafe_convert(::Type{Ptr{Cvoid}}, handle::Handle) = handle.pointer
Base.deepcopy_internal(::Handle, ::IdDict) = throw(ArgumentError("a solver cannot be copied"))

function adopt!(handle::Handle, pointer)
    pointer == C_NULL && throw(OutOfMemoryError())
    handle.pointer = pointer
    return handle
end

function free!(handle::Handle)
    # Finalizers also run at exit, when another thread may be in the middle of a solve.
    (@atomic handle.busy) && return nothing
    disable_sigint() do
        @trlib ext_free(handle::Ptr{Cvoid})::Cvoid
        handle.pointer = C_NULL
    end
    return nothing
end

# The collector cannot see the library's memory, and would let abandoned solvers pile up. It does
# see an array of that size, which takes no real memory as long as nothing writes to it.
function weigh!(handle::Handle, vectors)
    bytes = min(vectors * sizeof(handle.x), figure(handle, TRLIB_EXT_MEMORY_BUDGET), MOST_BALLAST)
    bytes > 2 * length(handle.ballast) && (handle.ballast = Vector{UInt8}(undef, floor(Int, bytes)))
    return nothing
end

const MOST_BALLAST = 2^30

# Runs `work` as the solver's only user. Ctrl-C waits meanwhile, except inside `guarded`: an
# exception that unwinds through the library would leave the solver busy for ever.
function exclusively(work, handle::Handle)
    return disable_sigint() do
        if @atomicswap handle.busy = true
            throw(ConcurrencyViolationError("the solver is already running"))
        end
        try
            return work()
        finally
            handle.failure = nothing
            @atomic handle.busy = false
        end
    end
end

# Runs the body of a callback, and keeps an exception for `checked`. A result of `true` stops the
# run.
function guarded(work, handle::Handle)::Cint
    isnothing(handle.failure) || return 1
    try
        return reenable_sigint(work) === true
    catch exception
        handle.failure = CapturedException(exception, catch_backtrace())
        return 1
    end
end

# Returns a status that is no error, and otherwise throws.
function checked(handle::Handle, status)
    failure = handle.failure
    if !isnothing(failure)
        # The caller catches the very exception. Uncaught, it also shows where it came from.
        try
            throw(failure)
        catch
            throw(failure.ex)
        end
    end
    status >= 0 && return status
    status == TRLIB_EXT_ERROR_INPUT && throw(ArgumentError(message(handle)))
    status == TRLIB_EXT_ERROR_MEMORY && throw(OutOfMemoryError())
    throw(Error(name_of(STATUSES, status), message(handle)))
end

message(handle::Handle) = unsafe_string(@trlib ext_message(handle::Ptr{Cvoid})::Cstring)
figure(handle::Handle, key) = @trlib ext_get(handle::Ptr{Cvoid}, key::Clong)::Float64
