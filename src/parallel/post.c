/* Strip rank 0 of each group handles the letters; the others learn from it what to do. */
#include "parallel/post.h"

#include <string.h>

/* The tags of letters, which go on the world communicator. States go on the time communicator. */
enum { NOTE, TAKEN, SUMMONS, ARRIVED };
enum { WISHES = 0xFFFF, SUMMONED = 1 << 16, STILL_WORKING = 1 << 17, STATE_WANTED = 1 << 18 };

typedef struct {
    ps_note note;
    bool full;
} pigeonhole;

struct ps_post {
    ps_topology *topology;
    ps_agenda agenda;
    ps_range columns;
    ps_vector spare;
    MPI_Datatype column;
    MPI_Request state_in_flight;

    ps_note note_in_flight;
    pigeonhole *inbox; /* by sender */
    long long *letters_to, letters_read;
    int arrivals;
    bool summoned, awaiting_taken, arrived;
};

static int leader_of(const ps_post *post, int group)
{
    return group * post->topology->strips;
}

static bool leads(const ps_post *post)
{
    return post->topology->strip_rank == 0;
}

ps_status ps_post_create(ps_scope *scope, ps_topology *topology, ps_agenda agenda, ps_range columns,
                         ps_vector spare, ps_post **post)
{
    PS_NEW(scope, *post, 1);
    **post = (ps_post){topology, agenda, columns, spare, .state_in_flight = MPI_REQUEST_NULL};
    PS_NEW(scope, (*post)->inbox, topology->groups);
    PS_NEW(scope, (*post)->letters_to, topology->groups);
    return ps_column_type(scope, spare.column_size, &(*post)->column);
}

/* The request can be freed: a note stays put until it is taken, and other letters are empty. */
static void write_letter(ps_post *post, int group, int tag)
{
    MPI_Request request;
    MPI_Isend(&post->note_in_flight, tag == NOTE ? sizeof(ps_note) : 0, MPI_BYTE,
              leader_of(post, group), tag, post->topology->world, &request);
    MPI_Request_free(&request);
    post->letters_to[group]++;
}

static void read_letter(ps_post *post)
{
    ps_note note;
    MPI_Status envelope;
    MPI_Recv(&note, sizeof note, MPI_BYTE, MPI_ANY_SOURCE, MPI_ANY_TAG, post->topology->world,
             &envelope);
    post->letters_read++;
    if (envelope.MPI_TAG == NOTE)
        post->inbox[envelope.MPI_SOURCE / post->topology->strips] = (pigeonhole){note, true};
    post->awaiting_taken &= envelope.MPI_TAG != TAKEN;
    post->summoned |= envelope.MPI_TAG == SUMMONS;
    post->arrivals += envelope.MPI_TAG == ARRIVED;
}

/* In a meeting: reads every letter that was written, so that no old summons calls a new one. */
static void read_all_letters(ps_post *post)
{
    long long expected;
    MPI_Reduce_scatter_block(post->letters_to, &expected, 1, MPI_LONG_LONG, MPI_SUM,
                             post->topology->time);
    while (post->letters_read < expected)
        read_letter(post);
    post->summoned = false;
}

static void tell_group(const ps_post *post, void *bytes, size_t size)
{
    if (post->topology->strips > 1)
        MPI_Bcast(bytes, (int)size, MPI_BYTE, 0, post->topology->strip);
}

static double *own_part(const ps_post *post, ps_vector state)
{
    return ps_length(post->columns) ? ps_column(state, post->columns.begin) : state.values;
}

static double state_bytes(const ps_post *post)
{
    return (double)ps_length(post->columns) * (double)(post->spare.column_size * sizeof(double));
}

static void take_state(const ps_post *post, int group, ps_vector state)
{
    MPI_Recv(own_part(post, state), ps_length(post->columns), post->column, group, 0,
             post->topology->time, MPI_STATUS_IGNORE);
}

static void discard_states(ps_post *post)
{
    tell_group(post, post->inbox, (size_t)post->topology->groups * sizeof *post->inbox);
    for (int group = 0; group < post->topology->groups; group++)
        if (post->inbox[group].full)
            take_state(post, group, post->spare);
    MPI_Wait(&post->state_in_flight, MPI_STATUS_IGNORE);
    memset(post->inbox, 0, (size_t)post->topology->groups * sizeof *post->inbox);
    post->awaiting_taken = false;
}

static ps_status meet(ps_post *post)
{
    const ps_topology *topology = post->topology;
    for (int group = 0; leads(post) && !post->summoned && group < topology->groups; group++)
        if (group != topology->group)
            write_letter(post, group, SUMMONS);
    unsigned wishes =
        post->agenda.wishes(post->agenda.context) | (post->arrived ? 0 : STILL_WORKING);
    MPI_Allreduce(MPI_IN_PLACE, &wishes, 1, MPI_UNSIGNED, MPI_BOR, topology->world);
    if (leads(post))
        read_all_letters(post);
    ps_status status =
        wishes & WISHES ? post->agenda.attend(post->agenda.context, wishes & WISHES) : PS_OK;
    if (status != PS_OK)
        discard_states(post);
    if (status != PS_OK || !(wishes & STILL_WORKING)) {
        post->arrived = false;
        post->arrivals = 0;
    }
    /* No new letter may be written until all the old ones are counted. */
    if (topology->groups > 1)
        MPI_Barrier(topology->time);
    return status;
}

ps_status ps_post_poll(ps_post *post)
{
    for (int waiting = leads(post) && post->topology->groups > 1; waiting;) {
        MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, post->topology->world, &waiting, MPI_STATUS_IGNORE);
        if (waiting)
            read_letter(post);
    }
    unsigned reasons = post->agenda.wishes(post->agenda.context) | (post->summoned ? SUMMONED : 0);
    if (leads(post) && !post->awaiting_taken)
        reasons |= STATE_WANTED;
    if (post->topology->strips > 1)
        MPI_Allreduce(MPI_IN_PLACE, &reasons, 1, MPI_UNSIGNED, MPI_BOR, post->topology->strip);
    /* Many transports move a large message only while its sender is inside MPI. */
    if (reasons & STATE_WANTED)
        MPI_Wait(&post->state_in_flight, MPI_STATUS_IGNORE);
    return reasons & ~(unsigned)STATE_WANTED ? meet(post) : PS_OK;
}

/* Reads letters until *flag has the wanted value, attending any meeting on the way. */
static ps_status await(ps_post *post, const bool *flag, bool wanted)
{
    for (;;) {
        while (leads(post) && *flag != wanted && !post->summoned)
            read_letter(post);
        bool summoned = post->summoned;
        tell_group(post, &summoned, sizeof summoned);
        if (!summoned)
            return PS_OK;
        PS_TRY(meet(post));
    }
}

ps_status ps_post_reserve(ps_post *post)
{
    if (post->state_in_flight == MPI_REQUEST_NULL)
        return PS_OK;
    PS_TRY(await(post, &post->awaiting_taken, false));
    MPI_Wait(&post->state_in_flight, MPI_STATUS_IGNORE);
    return PS_OK;
}

void ps_post_send(ps_post *post, int group, ps_vector state, ps_note note)
{
    if (leads(post)) {
        post->note_in_flight = note;
        post->awaiting_taken = true;
        write_letter(post, group, NOTE);
    }
    MPI_Isend(own_part(post, state), ps_length(post->columns), post->column, group, 0,
              post->topology->time, &post->state_in_flight);
    post->topology->time_bytes += state_bytes(post);
}

ps_status ps_post_receive(ps_post *post, int group, ps_vector state, ps_note *note)
{
    PS_TRY(await(post, &post->inbox[group].full, true));
    post->inbox[group].full = false;
    *note = post->inbox[group].note;
    tell_group(post, note, sizeof *note);
    if (leads(post))
        write_letter(post, group, TAKEN);
    take_state(post, group, state);
    return PS_OK;
}

ps_status ps_post_gather(ps_post *post)
{
    PS_TRY(ps_post_reserve(post));
    bool host = post->topology->group == 0;
    post->arrived = true;
    if (leads(post) && !host)
        write_letter(post, 0, ARRIVED);
    while (post->arrived) {
        while (leads(post) && !post->summoned &&
               !(host && post->arrivals == post->topology->groups - 1))
            read_letter(post);
        PS_TRY(meet(post));
    }
    return PS_OK;
}

void ps_post_broadcast(const ps_post *post, ps_vector state)
{
    ps_topology *topology = post->topology;
    MPI_Bcast(own_part(post, state), ps_length(post->columns), post->column, 0, topology->time);
    topology->time_bytes += topology->group ? state_bytes(post) : 0;
}
