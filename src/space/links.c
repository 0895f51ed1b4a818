#include "space/links.h"

enum { CHUNK = 256 };

/* Of the nodes from number `first` on, as far as they fit. Returns their count. */
static int find_flows(const ps_cells *cells, ps_offset offset, ps_nodes nodes, int first,
                      double *flows)
{
    nodes.at[PS_Y] += first;
    nodes.count = ps_min(nodes.count - first, CHUNK);
    ps_link_fluxes(cells, PS_V1 + ps_link_axis(offset), offset, nodes, flows);
    return nodes.count;
}

void ps_link_weights(const ps_cells *cells, ps_term term, ps_offset offset, ps_nodes nodes,
                     double *out)
{
    double flows[CHUNK];
    ps_link_conductances(cells, term, offset, nodes, out);
    for (int first = 0; ps_link_has_flow(cells, offset) && first < nodes.count; first += CHUNK) {
        int count = find_flows(cells, offset, nodes, first, flows);
        for (int n = 0; n < count; n++)
            out[first + n] =
                ps_link_weight(out[first + n], flows[n]) + term.is_symmetric * flows[n] / 2;
    }
}

double ps_link_flow(const ps_cells *cells, ps_offset offset, const int *node)
{
    double flow = 0;
    if (ps_link_has_flow(cells, offset))
        (void)find_flows(cells, offset, (ps_nodes){{node[PS_X], node[PS_Y], node[PS_Z]}, 1}, 0,
                         &flow);
    return flow;
}

void ps_add_net_flows(const ps_cells *cells, ps_term term, ps_nodes nodes, double scale,
                      double *out)
{
    double flows[CHUNK];
    ps_offset offsets[PS_MOST_LINKS];
    for (int l = ps_term_links(cells->space, term, offsets) - 1; l >= 0; l--) {
        for (int first = 0; ps_link_has_flow(cells, offsets[l]) && first < nodes.count;
             first += CHUNK) {
            int count = find_flows(cells, offsets[l], nodes, first, flows);
            for (int n = 0; n < count; n++)
                out[first + n] += scale * flows[n];
        }
    }
}
