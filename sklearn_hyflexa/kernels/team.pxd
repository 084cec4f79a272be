cdef extern from "team.h" nogil:
    ctypedef struct TeamState:
        pass


ctypedef void (*Task)(void* job, Py_ssize_t index) noexcept nogil


cdef class Job:
    cdef void run(self, Py_ssize_t task) noexcept nogil


cdef class Team:
    cdef TeamState state
    cdef readonly int size
    cdef object recruit
    cdef bint is_alone
    cdef Py_ssize_t n_tasks_alone

    cdef int run(self, Job job, Py_ssize_t n_tasks) except -1
    cdef int spread(self, Task task, void* job, Py_ssize_t n_tasks) except -1 nogil
    cdef int count(self, Py_ssize_t n_tasks) except -1 nogil
    cdef int start_workers(self) except -1 with gil
    cdef void share(self, Task task, void* job, Py_ssize_t n_tasks) noexcept nogil
