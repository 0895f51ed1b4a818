#include "space/carried.h"

#include <string.h>

#include "space/links.h"

typedef struct {
    ps_boundary_nodes *list;
    ps_portion *portions; /* NULL while counting */
    size_t portion_count;
} lister;

static void note_node(void *context, const int *node, const ps_portion *portions, int count)
{
    lister *l = context;
    if (l->portions)
        l->list->nodes[l->list->count] = (ps_boundary_node){
            {node[PS_X], node[PS_Y], node[PS_Z]},
            count,
            memcpy(l->portions + l->portion_count, portions, (size_t)count * sizeof *portions)};
    l->list->count++;
    l->portion_count += (size_t)count;
}

ps_status ps_list_boundary_nodes(ps_scope *scope, const ps_cells *cells, ps_range columns,
                                 ps_boundary_nodes *list)
{
    lister l = {.list = list};
    ps_facet_visitor visitor = {note_node, &l, .with_mask = true};
    list->count = 0;
    PS_TRY(ps_visit_facets(scope, cells, columns, visitor));
    PS_NEW(scope, list->nodes, list->count);
    PS_NEW(scope, l.portions, l.portion_count);
    list->count = 0;
    l.portion_count = 0;
    return ps_visit_facets(scope, cells, columns, visitor);
}

/* By v in the cells that the facets belong to. */
static double flow_into(const ps_cells *cells, const int *node, const ps_portion *portion)
{
    double flow = 0;
    for (int number = 0, cell[PS_AXES]; number < PS_CELLS_AROUND; number++)
        if (portion->by_cell[number] != 0 && ps_find_cell(cells->space->grid, node, number, cell))
            flow +=
                portion->by_cell[number] * ps_cell_value(cells, PS_V1 + portion->face / 2, cell);
    return portion->face % 2 ? -flow : flow;
}

/* What those flows miss of the net flow is shared by area. */
double ps_add_carried(const ps_cells *cells, const ps_boundary_node *at, double u, double *inflows)
{
    const ps_portion *end = at->portions + at->portion_count;
    double net = 0, area = 0;
    ps_add_net_flows(cells, ps_whole_term(),
                     (ps_nodes){{at->node[PS_X], at->node[PS_Y], at->node[PS_Z]}, 1}, 1, &net);
    double missed = net;
    for (const ps_portion *p = at->portions; p < end; p++) {
        missed -= flow_into(cells, at->node, p);
        area += p->area;
    }
    for (const ps_portion *p = at->portions; p < end; p++)
        inflows[p->owner] += u * (flow_into(cells, at->node, p) + missed * (p->area / area));
    return u * net;
}
