from .block cimport Block


# The Hessian of a block's variables is kron(matrix, eye(span)), for a matrix of `order` rows.
cdef struct BlockHessian:
    const double* matrix
    Py_ssize_t order, span


cdef void minimise_block(
    const Block* block, BlockHessian hessian, double* slope, double* w, double* scratch,
    double accuracy, int max_passes,
) noexcept nogil
