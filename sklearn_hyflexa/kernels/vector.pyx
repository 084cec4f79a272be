"""Chooses the instruction set for the loops of c/vector.h."""

cdef extern from "vector.h" nogil:
    ctypedef struct VectorOps:
        const char* name
        ArrayOps arrays[2]
        LossOp* losses
        SoftmaxOp softmax

    const VectorOps* hyflexa_variant(int rank)


cdef extern from "Python.h" nogil:
    void* PyMem_RawCalloc(size_t, size_t)


cdef const VectorOps* chosen = hyflexa_variant(0)


cdef const ArrayOps* array_ops(bint single) noexcept nogil:
    return &chosen.arrays[single]


cdef LossOp loss_op(int kind) noexcept nogil:
    return chosen.losses[kind]


cdef SoftmaxOp softmax_op() noexcept nogil:
    return chosen.softmax


cdef void* allocate(Py_ssize_t n_bytes) except NULL nogil:
    """Zeroed memory, for `release` to free."""
    cdef void* memory = PyMem_RawCalloc(n_bytes + 1, 1)
    if not memory:
        raise_memory_error(n_bytes)
    return memory


cdef int raise_memory_error(Py_ssize_t n_bytes) except -1 with gil:
    raise MemoryError(f"No room for a workspace of {n_bytes} bytes.")


def variants():
    """Names of the variants that this processor supports, fastest first."""
    names = []
    while hyflexa_variant(len(names)) != NULL:
        names.append(hyflexa_variant(len(names)).name.decode())
    return names


def use_variant(name):
    """Switch the whole process to one of `variants()`; for tests and benchmarks."""
    global chosen
    chosen = hyflexa_variant(variants().index(name))
