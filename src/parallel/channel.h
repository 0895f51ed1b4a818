/* Messages along the time axis, and interrupts of all ranks.
 *
 * Time groups run freely and wait only for each other's states. Yet a checkpoint, a stop or a
 * failure needs all of them at once. A group with such a request interrupts the others, which join
 * it from wherever they next poll or wait; so every wait here can be interrupted, and nothing
 * synchronises unless it is asked for. All calls are collective over the strip axis. A status other
 * than PS_OK is the outcome of an interrupt: all ranks have it, and no message is left in flight.
 */
#ifndef PS_PARALLEL_CHANNEL_H
#define PS_PARALLEL_CHANNEL_H

#include "parallel/transfer.h"

typedef struct {
    /* This rank's reasons for an interrupt, as bits below 1 << 16. */
    unsigned (*requests)(void *context);
    /* Collective over all ranks. Acts on everyone's requests, and returns the same status on all.
     */
    ps_status (*handle)(void *context, unsigned requests);
    void *context;
} ps_interrupt_handler;

/* A few numbers that travel with a state. */
typedef struct {
    double peak, change;
    int finished_at;
} ps_note;

typedef struct ps_channel ps_channel;

/* Local. The states that are sent are these columns of a vector. */
ps_status ps_channel_create(ps_scope *scope, ps_topology *topology, ps_interrupt_handler handler,
                            ps_range columns, ps_vector spare, ps_channel **channel);

/* Handles an interrupt if anyone requests one. */
ps_status ps_channel_poll(ps_channel *channel);

/* Waits until the last state sent has been taken. Call it before that vector changes, and before
 * the next send. */
ps_status ps_channel_reserve(ps_channel *channel);

void ps_channel_send(ps_channel *channel, int group, ps_vector state, ps_note note);
ps_status ps_channel_receive(ps_channel *channel, int group, ps_vector state, ps_note *note);

/* Waits for all groups. Ordinary collectives are safe after it, until the next call here. */
ps_status ps_channel_gather(ps_channel *channel);

/* Collective over the time axis, after a gather. Sends a state to one group and takes one from
 * another; either may be MPI_PROC_NULL. */
void ps_channel_shift(const ps_channel *channel, int to, ps_vector sent, int from, ps_vector taken);

/* Collective over the time axis, after a gather. Gives all groups the state of group 0. */
void ps_channel_broadcast(const ps_channel *channel, ps_vector state);

#endif
