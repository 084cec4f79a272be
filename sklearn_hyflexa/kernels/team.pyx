"""Threads that share out the tasks of a job without the GIL."""

cdef extern from "team.h" nogil:
    enum:
        TEAM_INNER
        TEAM_OUTER

    void team_init(TeamState*)
    void team_destroy(TeamState*)
    void team_run(TeamState*, int, Task, void*, Py_ssize_t)
    void team_serve(TeamState*)
    void team_dismiss(TeamState*)


cdef class Job:
    """Work cut into tasks. Each writes its own output, so it cannot matter who runs which."""

    cdef void run(self, Py_ssize_t task) noexcept nogil:
        pass


cdef class Calls(Job):
    """Calls of a Python function, which overlap as far as it releases the GIL."""

    cdef object function, items
    cdef list results, errors

    cdef void run(self, Py_ssize_t task) noexcept nogil:
        with gil:
            self.call(task)

    cdef void call(self, Py_ssize_t task) noexcept:
        try:
            if not self.errors:
                self.results[task] = self.function(self.items[task])
        except BaseException as error:
            self.errors.append(error)


cdef void run_task(void* job, Py_ssize_t task) noexcept nogil:
    (<Job>job).run(task)


cdef class Team:
    """The calling thread, and up to `size - 1` others while they are inside `serve`."""

    def __cinit__(self, int size=1):
        self.size = size
        team_init(&self.state)

    def __dealloc__(self):
        team_destroy(&self.state)

    def recruit_after(self, Py_ssize_t n_tasks, recruit):
        """Call `recruit()`, to start the other threads, once there have been this many tasks."""
        self.recruit, self.n_tasks_alone, self.is_alone = recruit, n_tasks, True

    def serve(self):
        """Take tasks until the team is dismissed."""
        with nogil:
            team_serve(&self.state)

    def dismiss(self):
        """Make every present and future call of `serve` return."""
        self.recruit = None
        with nogil:
            team_dismiss(&self.state)

    def map(self, function, items, Py_ssize_t weight=1):
        """[function(item) for item in items], where a call is as long as `weight` tasks."""
        cdef Py_ssize_t n_tasks = len(items)
        if n_tasks > 1:
            self.count(weight * n_tasks)
        if n_tasks < 2 or self.size == 1 or self.is_alone:
            return [function(item) for item in items]
        cdef Calls job = Calls()
        job.function, job.items, job.results, job.errors = function, items, [None] * n_tasks, []
        with nogil:
            team_run(&self.state, TEAM_OUTER, run_task, <void*>job, n_tasks)
        if job.errors:
            raise job.errors[0]
        return job.results

    cdef int run(self, Job job, Py_ssize_t n_tasks) except -1:
        with nogil:
            self.spread(run_task, <void*>job, n_tasks)
        return 0

    cdef int spread(self, Task task, void* job, Py_ssize_t n_tasks) except -1 nogil:
        """Call task(job, index) for each index below n_tasks."""
        if n_tasks > 1:
            self.count(n_tasks)
        self.share(task, job, n_tasks)
        return 0

    cdef void share(self, Task task, void* job, Py_ssize_t n_tasks) noexcept nogil:
        """Like `spread`, but never start the workers."""
        cdef Py_ssize_t index
        if n_tasks > 1 and self.size > 1 and not self.is_alone:
            team_run(&self.state, TEAM_INNER, task, job, n_tasks)
        else:
            for index in range(n_tasks):
                task(job, index)

    cdef int count(self, Py_ssize_t n_tasks) except -1 nogil:
        if self.is_alone:
            self.n_tasks_alone -= n_tasks - 1
            if self.n_tasks_alone <= 0:
                self.start_workers()
        return 0

    cdef int start_workers(self) except -1 with gil:
        recruit, self.recruit, self.is_alone = self.recruit, None, False
        if recruit is not None:
            recruit()
        return 0
