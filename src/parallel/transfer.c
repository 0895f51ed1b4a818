#include "parallel/transfer.h"

#include <string.h>

typedef struct {
    int rank;
    ps_range columns; /* as this rank numbers them */
    bool outgoing;
} message;

struct ps_transfer {
    ps_topology *topology;
    MPI_Datatype column;
    ps_range kept;
    int count;
    message *messages;
    MPI_Request *requests;
};

static void free_type(void *type)
{
    MPI_Type_free(type);
}

static ps_status column_type(ps_scope *scope, size_t column_size, MPI_Datatype *type)
{
    MPI_Type_contiguous((int)column_size, MPI_DOUBLE, type);
    MPI_Type_commit(type);
    return ps_defer(scope, free_type, type);
}

ps_status ps_vector_type(ps_scope *scope, ps_vector like, int columns, MPI_Datatype *type)
{
    MPI_Datatype column;
    MPI_Type_contiguous((int)like.column_size, MPI_DOUBLE, &column);
    MPI_Type_create_hvector(like.parts, columns, (MPI_Aint)(like.part_size * sizeof(double)),
                            column, type);
    MPI_Type_commit(type);
    MPI_Type_free(&column);
    return ps_defer(scope, free_type, type);
}

/* The columns that one rank needs of another's, if those count `turn` further on. */
static void plan_message(ps_transfer *t, ps_range held, ps_range wanted, int turn, message m)
{
    m.columns = ps_intersect((ps_range){held.begin + turn, held.end + turn}, wanted);
    if (m.outgoing)
        m.columns = (ps_range){m.columns.begin - turn, m.columns.end - turn};
    if (m.rank == t->topology->strip_rank && turn == 0)
        t->kept = m.columns;
    else if (ps_length(m.columns))
        t->messages[t->count++] = m;
}

ps_status ps_transfer_create(ps_scope *scope, ps_columns layout, const ps_range *held,
                             const ps_range *needed, bool halo, ps_transfer **transfer)
{
    ps_topology *topology = layout.topology;
    size_t most = 6 * (size_t)topology->strips;
    int me = topology->strip_rank, turns = layout.period > 0;
    ps_transfer *t;
    PS_NEW(scope, t, 1);
    PS_NEW(scope, t->messages, most);
    PS_NEED(t->requests = ps_allocate(scope, most, sizeof(MPI_Request)));
    t->topology = topology;
    for (int outgoing = 0; outgoing < 2; outgoing++) {
        for (int rank = 0; rank < topology->strips; rank++) {
            ps_range wanted = needed[outgoing ? rank : me];
            for (int turn = -turns; turn <= turns; turn++)
                plan_message(t, held[outgoing ? me : rank], halo ? ps_widen(wanted) : wanted,
                             turn * layout.period, (message){rank, .outgoing = outgoing});
        }
    }
    *transfer = t;
    return column_type(scope, layout.column_size, &t->column);
}

static void move_part(const ps_transfer *t, ps_vector from, ps_vector to)
{
    size_t column_bytes = from.column_size * sizeof(double);
    for (int m = 0; m < t->count; m++) {
        message next = t->messages[m];
        int count = ps_length(next.columns);
        if (next.outgoing) {
            MPI_Isend(ps_column(from, next.columns.begin), count, t->column, next.rank, 0,
                      t->topology->strip, &t->requests[m]);
            t->topology->strip_bytes += (double)count * (double)column_bytes;
        } else {
            MPI_Irecv(ps_column(to, next.columns.begin), count, t->column, next.rank, 0,
                      t->topology->strip, &t->requests[m]);
        }
    }
    if (from.values != to.values && ps_length(t->kept))
        memcpy(ps_column(to, t->kept.begin), ps_column(from, t->kept.begin),
               (size_t)ps_length(t->kept) * column_bytes);
    for (int m = 0; m < t->count; m++)
        MPI_Wait(&t->requests[m], MPI_STATUS_IGNORE);
}

void ps_transfer_run(const ps_transfer *t, ps_vector from, ps_vector to)
{
    for (int n = 0; n < from.parts && (t->count || from.values != to.values); n++)
        move_part(t, ps_part_of(from, n), ps_part_of(to, n));
}
