/* Stresses the hand-off of kernels/c/team.h. Run by .ci/check-c, under the thread sanitizer.
 *
 * Inputs and outputs are plain memory, so the sanitizer reports any hand-off that fails to order
 * them. Teams are made and dismissed as fits do, with workers that come late or after the end.
 */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "team.h"

enum { MAX_WORKERS = 7, MAX_TASKS = 40, MAX_OUTER_TASKS = 5, JOBS_PER_TEAM = 300 };

typedef struct {
    long input, outputs[MAX_TASKS];
    pthread_t caller;
} Job;

static atomic_long tasks_by_workers;

static void add_input(void *data, ptrdiff_t index) {
    Job *job = data;
    if (index % 8 == 0) sched_yield(); /* lets the others in, even on one core */
    job->outputs[index] += job->input + index;
    if (!pthread_equal(pthread_self(), job->caller))
        atomic_fetch_add_explicit(&tasks_by_workers, 1, memory_order_relaxed);
}

static void *serve(void *team) {
    team_serve(team);
    return NULL;
}

static void run_job(TeamState *team, int n_tasks, long input) {
    Job *job = calloc(1, sizeof *job);
    job->input = input, job->caller = pthread_self();
    team_run(team, TEAM_INNER, add_input, job, n_tasks);
    for (int index = 0; index < MAX_TASKS; index++)
        assert(job->outputs[index] == (index < n_tasks ? job->input + index : 0));
    free(job);
}

/* Each task of an outer job runs inner jobs, which compete for their level. */
typedef struct {
    TeamState *team;
    int sizes[MAX_OUTER_TASKS], n_runs[MAX_OUTER_TASKS];
} Outer;

static void run_inner_jobs(void *data, ptrdiff_t index) {
    Outer *outer = data;
    for (int job = 0; job <= index; job++) run_job(outer->team, outer->sizes[index], 1 + job);
    outer->n_runs[index]++;
}

static void run_nested_job(TeamState *team) {
    Outer outer = {.team = team};
    int n_tasks = rand() % (MAX_OUTER_TASKS + 1);
    for (int index = 0; index < n_tasks; index++) outer.sizes[index] = rand() % (MAX_TASKS + 1);
    team_run(team, TEAM_OUTER, run_inner_jobs, &outer, n_tasks);
    for (int index = 0; index < MAX_OUTER_TASKS; index++)
        assert(outer.n_runs[index] == (index < n_tasks));
}

static void run_team(int n_workers, int n_jobs) {
    TeamState team;
    pthread_t workers[MAX_WORKERS];
    int n_started = 0;
    team_init(&team);
    for (int job = 0; job < n_jobs; job++) {
        if (n_started < n_workers && rand() % 10 == 0)
            pthread_create(&workers[n_started++], NULL, serve, &team);
        if (rand() % 100 == 0) usleep(5000); /* long enough for the workers to fall asleep */
        if (rand() % 8 == 0)
            run_nested_job(&team);
        else
            run_job(&team, rand() % (MAX_TASKS + 1), 1L + rand());
    }
    team_dismiss(&team);
    while (n_started < n_workers) pthread_create(&workers[n_started++], NULL, serve, &team);
    for (int worker = 0; worker < n_workers; worker++) pthread_join(workers[worker], NULL);
    team_destroy(&team);
}

int main(int argc, char **argv) {
    int n_teams = argc > 1 ? atoi(argv[1]) : 16;
    for (int team = 0; team < n_teams; team++)
        run_team(team % (MAX_WORKERS + 1), team % 5 ? JOBS_PER_TEAM : rand() % 3);
    assert(tasks_by_workers > 0);
    printf("%d teams ran every task once; workers took %ld.\n", n_teams, (long)tasks_by_workers);
}
