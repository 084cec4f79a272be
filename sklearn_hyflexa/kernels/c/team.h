/* Hands numbered tasks to whichever threads are free, the caller among them.
 *
 * The caller waits only for workers that have joined its job, so a worker that starts late, or
 * never, delays nobody. There are two levels of job: a task of an outer job may run inner jobs,
 * which threads that have no outer task left then join. A job whose level is taken runs alone.
 */
#ifndef HYFLEXA_TEAM_H
#define HYFLEXA_TEAM_H

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stddef.h>

/* About a millisecond of polling, which bridges the Python between two jobs; then sleep.
 * Each poll yields the core, so that more threads than cores still make progress. */
#define TEAM_POLLS 2000

typedef void (*TeamTask)(void *job, ptrdiff_t index);

enum { TEAM_INNER, TEAM_OUTER };

typedef struct {
    TeamTask task; /* NULL while there is no job to join */
    void *job;
    ptrdiff_t n_tasks;
    atomic_ptrdiff_t next_task;
    atomic_int n_busy, is_taken;
} TeamLevel;

typedef struct {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    TeamLevel levels[2];
    int dismissed;
    atomic_long announcements; /* counts jobs and the dismissal */
} TeamState;

static inline void team_init(TeamState *team) {
    *team = (TeamState){.dismissed = 0};
    pthread_mutex_init(&team->lock, NULL);
    pthread_cond_init(&team->changed, NULL);
}

static inline void team_destroy(TeamState *team) {
    pthread_cond_destroy(&team->changed);
    pthread_mutex_destroy(&team->lock);
}

static inline void team_claim_tasks(TeamLevel *level, TeamTask task) {
    for (ptrdiff_t index; (index = level->next_task++) < level->n_tasks;) task(level->job, index);
}

/* Releases the lock. */
static inline void team_announce(TeamState *team) {
    team->announcements++;
    pthread_cond_broadcast(&team->changed);
    pthread_mutex_unlock(&team->lock);
}

static inline void team_join(TeamState *team, TeamLevel *level) {
    pthread_mutex_lock(&team->lock);
    TeamTask task = level->task;
    if (task) level->n_busy++;
    pthread_mutex_unlock(&team->lock);
    if (task) {
        team_claim_tasks(level, task);
        level->n_busy--;
    }
}

static inline void team_run(TeamState *team, int depth, TeamTask task, void *job,
                            ptrdiff_t n_tasks) {
    TeamLevel *level = &team->levels[depth];
    if (atomic_exchange(&level->is_taken, 1)) {
        for (ptrdiff_t index = 0; index < n_tasks; index++) task(job, index);
        return;
    }
    pthread_mutex_lock(&team->lock);
    level->task = task, level->job = job, level->n_tasks = n_tasks, level->next_task = 0;
    team_announce(team);

    team_claim_tasks(level, task);

    pthread_mutex_lock(&team->lock);
    level->task = NULL;
    pthread_mutex_unlock(&team->lock);
    for (long seen = 0; level->n_busy; sched_yield()) /* for one task at most */
        if (depth == TEAM_OUTER && seen != team->announcements) {
            seen = team->announcements;
            team_join(team, &team->levels[TEAM_INNER]);
        }
    level->is_taken = 0;
}

static inline void team_serve(TeamState *team) {
    for (long seen = 0;;) {
        for (int poll = 0; poll < TEAM_POLLS && team->announcements == seen; poll++) sched_yield();

        pthread_mutex_lock(&team->lock);
        while (team->announcements == seen) pthread_cond_wait(&team->changed, &team->lock);
        seen = team->announcements;
        int dismissed = team->dismissed;
        pthread_mutex_unlock(&team->lock);

        team_join(team, &team->levels[TEAM_OUTER]);
        team_join(team, &team->levels[TEAM_INNER]);
        if (dismissed) return;
    }
}

static inline void team_dismiss(TeamState *team) {
    pthread_mutex_lock(&team->lock);
    team->dismissed = 1;
    team_announce(team);
}

#endif
