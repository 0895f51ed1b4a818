#include "output/kept.h"

#include <string.h>

#include "base/file.h"
#include "output/resolved.h"
#include "output/solution.h"
#include "output/tables.h"

enum { TEXTS = 3, MOST_ITEMS = PS_MOST_UNKNOWNS + PS_STORE_RANK + TEXTS };

typedef struct {
    const char *name;
    const void *bytes;
    size_t size;
} item;

struct ps_kept {
    ps_scope *scope;
    const ps_case *problem;
    size_t nodes, snapshots;
    double *values; /* [unknown][snapshot][z][y][x]; 0 where another rank has them */
    item items[MOST_ITEMS];
    int item_count;
};

double ps_kept_bytes(const ps_case *problem)
{
    return (double)ps_snapshot_bytes(problem) * ps_snapshots_up_to(problem, problem->slices);
}

static size_t value_count(const ps_kept *kept)
{
    return (size_t)kept->problem->unknown_count * kept->snapshots * kept->nodes;
}

static double *snapshot_at(const ps_kept *kept, int unknown, int index)
{
    return kept->values + ((size_t)unknown * kept->snapshots + (size_t)index) * kept->nodes;
}

ps_status ps_kept_create(ps_scope *scope, const ps_case *problem, ps_kept **kept)
{
    size_t nodes = ps_snapshot_bytes(problem) / sizeof(double) / (size_t)problem->unknown_count;
    PS_NEW(scope, *kept, 1);
    **kept = (ps_kept){scope, problem, nodes,
                       .snapshots = (size_t)ps_snapshots_up_to(problem, problem->slices)};
    PS_NEW(scope, (*kept)->values, value_count(*kept));
    return PS_OK;
}

void ps_kept_clear(ps_kept *kept)
{
    memset(kept->values, 0, value_count(kept) * sizeof *kept->values);
}

void ps_kept_store(ps_kept *kept, int unknown, const parasplit_snapshot *part)
{
    size_t nx = (size_t)ps_node_count(&kept->problem->grid, PS_X);
    double *out = snapshot_at(kept, unknown, ps_snapshot_index(kept->problem, part->slice));
    for (size_t row = 0; row < part->y_count * part->z_count; row++)
        memcpy(out + row * nx + part->x_first, part->values + row * part->x_count,
               part->x_count * sizeof *out);
}

/* In pieces, since MPI counts in ints and copies each piece. Snapshots that were not reached are
 * NaN. */
static void join_parts(const ps_kept *kept, MPI_Comm comm, const ps_results *results)
{
    static const size_t PIECE = 1 << 20;
    size_t count = value_count(kept);
    int reached = ps_snapshots_up_to(kept->problem, results->boundaries - 1);
    for (size_t done = 0; done < count; done += PIECE)
        ps_reduce(comm, MPI_SUM, kept->values + done, count - done < PIECE ? count - done : PIECE);
    for (int n = 0; n < kept->problem->unknown_count; n++)
        for (double *at = snapshot_at(kept, n, reached); at < snapshot_at(kept, n + 1, 0); at++)
            *at = NAN;
}

static ps_status add(ps_kept *kept, const char *name, const void *bytes, size_t size)
{
    PS_NEED(name = ps_format(kept->scope, "%s", name));
    kept->items[kept->item_count++] = (item){name, bytes, size};
    return PS_OK;
}

static ps_status add_table(ps_kept *kept, const char *name, void (*print)(FILE *, const void *),
                           const ps_results *results)
{
    char *text;
    PS_TRY(ps_print_to_memory(kept->scope, print, results, &text));
    return add(kept, name, text, strlen(text));
}

ps_status ps_kept_complete(ps_kept *kept, MPI_Comm comm, const ps_plan *plan,
                           const ps_results *results)
{
    const ps_case *problem = kept->problem;
    ps_series axes[PS_STORE_RANK];
    char *text;
    join_parts(kept, comm, results);
    PS_TRY(ps_solution_axes(kept->scope, problem, axes));
    for (int n = 0; problem->every && n <= problem->grid.dims; n++)
        PS_TRY(add(kept, axes[n].name, axes[n].values, axes[n].count * sizeof(double)));
    for (int n = 0; problem->every && n < problem->unknown_count; n++)
        PS_TRY(add(kept, problem->names[n], snapshot_at(kept, n, 0),
                   kept->snapshots * kept->nodes * sizeof(double)));
    if (problem->probes.count)
        PS_TRY(add_table(kept, "probes.csv", ps_print_probes, results));
    PS_TRY(add_table(kept, "flows.csv", ps_print_flows, results));
    PS_TRY(ps_resolved_case(kept->scope, plan, &text));
    return add(kept, "case.ini", text, strlen(text));
}

const void *ps_kept_find(const ps_kept *kept, const char *name, size_t *size)
{
    for (const item *i = kept->items; i < kept->items + kept->item_count; i++) {
        if (!strcmp(i->name, name)) {
            *size = i->size;
            return i->bytes;
        }
    }
    return NULL;
}
