/* Strip rank 0 of each group handles the control messages; the others learn from it what to do. */
#include "parallel/channel.h"

#include <string.h>

/* Control messages go on the world communicator, and states on the time communicator. */
enum { NOTE, TAKEN, INTERRUPT, ARRIVED };
enum { REQUESTS = 0xFFFF, INTERRUPTED = 1 << 16, STILL_WORKING = 1 << 17, STATE_WANTED = 1 << 18 };

typedef struct {
    ps_note note;
    bool full;
} pending_note;

struct ps_channel {
    ps_topology *topology;
    ps_interrupt_handler handler;
    ps_range columns;
    ps_vector spare;
    MPI_Datatype state;
    MPI_Request state_in_flight;

    ps_note note_in_flight;
    pending_note *inbox; /* by sender */
    long long *sent_to, received;
    int arrivals;
    bool interrupted, awaiting_taken, arrived;
};

static int leader_of(const ps_channel *channel, int group)
{
    return group * channel->topology->strips;
}

static bool leads(const ps_channel *channel)
{
    return channel->topology->strip_rank == 0;
}

ps_status ps_channel_create(ps_scope *scope, ps_topology *topology, ps_interrupt_handler handler,
                            ps_range columns, ps_vector spare, ps_channel **channel)
{
    PS_NEW(scope, *channel, 1);
    **channel =
        (ps_channel){topology, handler, columns, spare, .state_in_flight = MPI_REQUEST_NULL};
    PS_NEW(scope, (*channel)->inbox, topology->groups);
    PS_NEW(scope, (*channel)->sent_to, topology->groups);
    return ps_vector_type(scope, spare, ps_length(columns), &(*channel)->state);
}

/* The request can be freed: a note stays put until it is taken, and other messages are empty. */
static void send_control(ps_channel *channel, int group, int tag)
{
    MPI_Request request;
    MPI_Isend(&channel->note_in_flight, tag == NOTE ? sizeof(ps_note) : 0, MPI_BYTE,
              leader_of(channel, group), tag, channel->topology->world, &request);
    MPI_Request_free(&request);
    channel->sent_to[group]++;
}

static void receive_control(ps_channel *channel)
{
    ps_note note;
    MPI_Status envelope;
    MPI_Recv(&note, sizeof note, MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG, channel->topology->world,
             &envelope);
    channel->received++;
    if (envelope.MPI_TAG == NOTE)
        channel->inbox[envelope.MPI_SOURCE / channel->topology->strips] =
            (pending_note){note, true};
    channel->awaiting_taken &= envelope.MPI_TAG != TAKEN;
    channel->interrupted |= envelope.MPI_TAG == INTERRUPT;
    channel->arrivals += envelope.MPI_TAG == ARRIVED;
}

/* Receives every control message that was sent, so that no old interrupt starts a new one. */
static void drain_controls(ps_channel *channel)
{
    long long expected;
    MPI_Reduce_scatter_block(channel->sent_to, &expected, 1, MPI_LONG_LONG, MPI_SUM,
                             channel->topology->time);
    while (channel->received < expected)
        receive_control(channel);
    channel->interrupted = false;
}

static void tell_group(const ps_channel *channel, void *bytes, size_t size)
{
    if (channel->topology->strips > 1)
        MPI_Bcast(bytes, (int)size, MPI_BYTE, 0, channel->topology->strip);
}

static double *own_part(const ps_channel *channel, ps_vector state)
{
    return ps_length(channel->columns) ? ps_column(state, channel->columns.begin) : state.values;
}

static double state_bytes(const ps_channel *channel)
{
    return (double)ps_length(channel->columns) * channel->spare.parts *
           (double)(channel->spare.column_size * sizeof(double));
}

static void take_state(const ps_channel *channel, int group, ps_vector state)
{
    MPI_Recv(own_part(channel, state), 1, channel->state, group, 0, channel->topology->time,
             MPI_STATUS_IGNORE);
}

static void discard_states(ps_channel *channel)
{
    tell_group(channel, channel->inbox, (size_t)channel->topology->groups * sizeof *channel->inbox);
    for (int group = 0; group < channel->topology->groups; group++)
        if (channel->inbox[group].full)
            take_state(channel, group, channel->spare);
    MPI_Wait(&channel->state_in_flight, MPI_STATUS_IGNORE);
    memset(channel->inbox, 0, (size_t)channel->topology->groups * sizeof *channel->inbox);
    channel->awaiting_taken = false;
}

static ps_status synchronise(ps_channel *channel)
{
    const ps_topology *topology = channel->topology;
    for (int group = 0; leads(channel) && !channel->interrupted && group < topology->groups;
         group++)
        if (group != topology->group)
            send_control(channel, group, INTERRUPT);
    unsigned requests = channel->handler.requests(channel->handler.context) |
                        (channel->arrived ? 0 : STILL_WORKING);
    MPI_Allreduce(MPI_IN_PLACE, &requests, 1, MPI_UNSIGNED, MPI_BOR, topology->world);
    if (leads(channel))
        drain_controls(channel);
    ps_status status = requests & REQUESTS
                           ? channel->handler.handle(channel->handler.context, requests & REQUESTS)
                           : PS_OK;
    if (status != PS_OK)
        discard_states(channel);
    if (status != PS_OK || !(requests & STILL_WORKING)) {
        channel->arrived = false;
        channel->arrivals = 0;
    }
    /* No new control message may be sent until all the old ones are counted. */
    if (topology->groups > 1)
        MPI_Barrier(topology->time);
    return status;
}

ps_status ps_channel_poll(ps_channel *channel)
{
    for (int waiting = leads(channel) && channel->topology->groups > 1; waiting;) {
        MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, channel->topology->world, &waiting,
                   MPI_STATUS_IGNORE);
        if (waiting)
            receive_control(channel);
    }
    unsigned reasons = channel->handler.requests(channel->handler.context) |
                       (channel->interrupted ? INTERRUPTED : 0);
    if (leads(channel) && !channel->awaiting_taken)
        reasons |= STATE_WANTED;
    if (channel->topology->strips > 1)
        MPI_Allreduce(MPI_IN_PLACE, &reasons, 1, MPI_UNSIGNED, MPI_BOR, channel->topology->strip);
    /* Many transports move a large message only while its sender is inside MPI. */
    if (reasons & STATE_WANTED)
        MPI_Wait(&channel->state_in_flight, MPI_STATUS_IGNORE);
    return reasons & ~(unsigned)STATE_WANTED ? synchronise(channel) : PS_OK;
}

/* Receives until *flag has the wanted value, and handles any interrupt on the way. */
static ps_status await(ps_channel *channel, const bool *flag, bool wanted)
{
    for (;;) {
        while (leads(channel) && *flag != wanted && !channel->interrupted)
            receive_control(channel);
        bool interrupted = channel->interrupted;
        tell_group(channel, &interrupted, sizeof interrupted);
        if (!interrupted)
            return PS_OK;
        PS_TRY(synchronise(channel));
    }
}

ps_status ps_channel_reserve(ps_channel *channel)
{
    if (channel->state_in_flight == MPI_REQUEST_NULL)
        return PS_OK;
    PS_TRY(await(channel, &channel->awaiting_taken, false));
    MPI_Wait(&channel->state_in_flight, MPI_STATUS_IGNORE);
    return PS_OK;
}

void ps_channel_send(ps_channel *channel, int group, ps_vector state, ps_note note)
{
    if (leads(channel)) {
        channel->note_in_flight = note;
        channel->awaiting_taken = true;
        send_control(channel, group, NOTE);
    }
    MPI_Isend(own_part(channel, state), 1, channel->state, group, 0, channel->topology->time,
              &channel->state_in_flight);
    channel->topology->time_bytes += state_bytes(channel);
}

ps_status ps_channel_receive(ps_channel *channel, int group, ps_vector state, ps_note *note)
{
    PS_TRY(await(channel, &channel->inbox[group].full, true));
    channel->inbox[group].full = false;
    *note = channel->inbox[group].note;
    tell_group(channel, note, sizeof *note);
    if (leads(channel))
        send_control(channel, group, TAKEN);
    take_state(channel, group, state);
    return PS_OK;
}

ps_status ps_channel_gather(ps_channel *channel)
{
    PS_TRY(ps_channel_reserve(channel));
    bool host = channel->topology->group == 0;
    channel->arrived = true;
    if (leads(channel) && !host)
        send_control(channel, 0, ARRIVED);
    while (channel->arrived) {
        while (leads(channel) && !channel->interrupted &&
               !(host && channel->arrivals == channel->topology->groups - 1))
            receive_control(channel);
        PS_TRY(synchronise(channel));
    }
    return PS_OK;
}

void ps_channel_broadcast(const ps_channel *channel, ps_vector state)
{
    ps_topology *topology = channel->topology;
    MPI_Bcast(own_part(channel, state), 1, channel->state, 0, topology->time);
    topology->time_bytes += topology->group ? state_bytes(channel) : 0;
}

void ps_channel_shift(const ps_channel *channel, int to, ps_vector sent, int from, ps_vector taken)
{
    MPI_Sendrecv(own_part(channel, sent), 1, channel->state, to, 0, own_part(channel, taken), 1,
                 channel->state, from, 0, channel->topology->time, MPI_STATUS_IGNORE);
    channel->topology->time_bytes += (to != MPI_PROC_NULL) * state_bytes(channel);
}
