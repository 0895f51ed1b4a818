/* Messages along the time axis, and meetings of all ranks.
 *
 * Time groups run freely and wait only for each other's states. Yet a checkpoint, a stop or a
 * failure needs all of them at once. A group that wants one summons the others, which come from
 * wherever they next poll or wait; so every wait here can be interrupted, and nothing synchronises
 * unless it is asked for. All calls are collective over the strip axis. A status other than PS_OK
 * is the outcome of a meeting: all ranks have it, and no message is left in flight. */
#ifndef PS_PARALLEL_POST_H
#define PS_PARALLEL_POST_H

#include "parallel/transfer.h"

typedef struct {
    /* This rank's reasons for a meeting, as bits below 1 << 16. */
    unsigned (*wishes)(void *context);
    /* Collective over all ranks. Acts on everyone's wishes, and returns the same status on all. */
    ps_status (*attend)(void *context, unsigned wishes);
    void *context;
} ps_agenda;

/* A few numbers that travel with a state. */
typedef struct {
    double peak, change;
    int finished_at;
} ps_note;

typedef struct ps_post ps_post;

/* Local. The states that are sent are these columns of a vector. */
ps_status ps_post_create(ps_scope *scope, ps_topology *topology, ps_agenda agenda, ps_range columns,
                         ps_vector spare, ps_post **post);

/* Holds a meeting if anyone wants one. */
ps_status ps_post_poll(ps_post *post);

/* Waits until the last state sent has been taken. Call it before that vector changes, and before
 * the next send. */
ps_status ps_post_reserve(ps_post *post);

void ps_post_send(ps_post *post, int group, ps_vector state, ps_note note);
ps_status ps_post_receive(ps_post *post, int group, ps_vector state, ps_note *note);

/* Waits for all groups. Ordinary collectives are safe after it, until the next call here. */
ps_status ps_post_gather(ps_post *post);

/* Collective over the time axis, after a gather. Gives all groups the state of group 0. */
void ps_post_broadcast(const ps_post *post, ps_vector state);

#endif
