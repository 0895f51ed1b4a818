/* Readers disagree on the axes of 2D meshes and have no 1D ones, so every mesh is 3D, one node
 * thick along an absent axis. No text of the user's goes in here. */
#include "base/file.h"
#include "base/text.h"
#include "output/solution.h"

#define REALS "NumberType=\"Float\" Precision=\"8\""

static void print_mesh(FILE *file, const ps_grid *grid, const char *nodes)
{
    (void)fprintf(file,
                  "    <Topology TopologyType=\"3DRectMesh\" Dimensions=\"%s\"/>\n    <Geometry "
                  "GeometryType=\"VXVYVZ\">\n",
                  nodes);
    for (int axis = 0; axis < PS_AXES; axis++) {
        if (axis < grid->dims)
            (void)fprintf(file,
                          "     <DataItem Dimensions=\"%d\" " REALS
                          " Format=\"HDF\">solution.h5:/%c</DataItem>\n",
                          ps_node_count(grid, axis), 'x' + axis);
        else
            (void)fprintf(file, "     <DataItem Dimensions=\"1\" " REALS
                                " Format=\"XML\">0</DataItem>\n");
    }
    (void)fprintf(file, "    </Geometry>\n");
}

static void print_snapshot(FILE *file, const ps_case *problem, int boundary)
{
    const ps_grid *grid = &problem->grid;
    int dims = grid->dims, index = ps_snapshot_index(problem, boundary);
    char nodes[64];
    ps_print(nodes, sizeof nodes, "%d %d %d", ps_node_count(grid, PS_Z), ps_node_count(grid, PS_Y),
             ps_node_count(grid, PS_X));
    const char *stored = nodes + 2 * (size_t)(PS_AXES - dims); /* without the "1 " of absent axes */
    (void)fprintf(file,
                  "   <Grid Name=\"snapshot %d\" GridType=\"Uniform\">\n    <Time Value=\"%s\"/>\n",
                  index, ps_text_real(ps_case_time(problem, boundary, 0, 1)).text);
    print_mesh(file, grid, nodes);
    (void)fprintf(file,
                  "    <Attribute Name=\"u\" AttributeType=\"Scalar\" Center=\"Node\">\n"
                  "     <DataItem ItemType=\"HyperSlab\" Dimensions=\"%s\" " REALS ">\n"
                  "      <DataItem Dimensions=\"3 %d\" NumberType=\"Int\" Format=\"XML\">%d%.*s "
                  "1%.*s 1 %s</DataItem>\n"
                  "      <DataItem Dimensions=\"%d %s\" " REALS
                  " Format=\"HDF\">solution.h5:/u</DataItem>\n"
                  "     </DataItem>\n    </Attribute>\n   </Grid>\n",
                  nodes, dims + 1, index, 2 * dims, " 0 0 0", 2 * dims, " 1 1 1", stored,
                  ps_snapshots_up_to(problem, problem->slices), stored);
}

static void print_series(FILE *file, const void *context)
{
    const ps_case *problem = context;
    (void)fprintf(file, "<?xml version=\"1.0\"?>\n<Xdmf Version=\"2.0\">\n <Domain>\n  <Grid "
                        "Name=\"solution\" GridType=\"Collection\" CollectionType=\"Temporal\">\n");
    for (int boundary = 0; boundary <= problem->slices; boundary++)
        if (ps_snapshot_index(problem, boundary) >= 0)
            print_snapshot(file, problem, boundary);
    (void)fprintf(file, "  </Grid>\n </Domain>\n</Xdmf>\n");
}

ps_status ps_xdmf_write(ps_scope *scope, const char *path, const ps_case *problem)
{
    return ps_file_write(scope, path, print_series, problem);
}
