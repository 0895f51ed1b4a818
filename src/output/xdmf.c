/* Readers disagree on the axes of 2D meshes and have no 1D ones, so every mesh is 3D, one node
 * thick along an absent axis. The names of unknowns need no escapes. */
#include "base/file.h"
#include "base/text.h"
#include "output/solution.h"

#define REALS "NumberType=\"Float\" Precision=\"8\""

static void print_graded_mesh(FILE *file, const ps_grid *grid, const char *nodes)
{
    (void)fprintf(file,
                  "    <Topology TopologyType=\"3DRectMesh\" Dimensions=\"%s\"/>\n"
                  "    <Geometry GeometryType=\"VXVYVZ\">\n",
                  nodes);
    for (int axis = 0; axis < PS_AXES; axis++) {
        (void)fprintf(
            file, "     <DataItem Dimensions=\"%d\" " REALS " Format=", ps_node_count(grid, axis));
        if (axis < grid->dims)
            (void)fprintf(file, "\"HDF\">solution.h5:/%c</DataItem>\n", 'x' + axis);
        else
            (void)fputs("\"XML\">0</DataItem>\n", file);
    }
    (void)fputs("    </Geometry>\n", file);
}

static void print_even_mesh(FILE *file, const ps_grid *grid, const char *nodes)
{
    (void)fprintf(file,
                  "    <Topology TopologyType=\"3DCoRectMesh\" Dimensions=\"%s\"/>\n"
                  "    <Geometry GeometryType=\"ORIGIN_DXDYDZ\">\n",
                  nodes);
    for (int spacing = 0; spacing < 2; spacing++) {
        (void)fputs("     <DataItem Dimensions=\"3\" " REALS " Format=\"XML\">", file);
        for (int axis = PS_Z; axis >= PS_X; axis--)
            (void)fprintf(
                file, "%s%s",
                ps_text_real(spacing ? ps_mean_width(grid, axis) : grid->extent[axis][0]).text,
                axis ? " " : "</DataItem>\n");
    }
    (void)fputs("    </Geometry>\n", file);
}

static void print_snapshot(FILE *file, const ps_case *problem, int boundary)
{
    const ps_grid *grid = &problem->grid;
    int index = ps_snapshot_index(problem, boundary);
    char nodes[64];
    ps_print(nodes, sizeof nodes, "%d %d %d", ps_node_count(grid, PS_Z), ps_node_count(grid, PS_Y),
             ps_node_count(grid, PS_X));
    (void)fprintf(file,
                  "   <Grid Name=\"snapshot %d\" GridType=\"Uniform\">\n    <Time Value=\"%s\"/>\n",
                  index, ps_text_real(ps_case_time(problem, boundary)).text);
    if (ps_is_graded(grid))
        print_graded_mesh(file, grid, nodes);
    else
        print_even_mesh(file, grid, nodes);
    PS_EACH (unknown, problem)
        (void)fprintf(file,
                      "    <Attribute Name=\"%s\" AttributeType=\"Scalar\" Center=\"Node\">\n"
                      "     <DataItem Dimensions=\"%s\" " REALS
                      " Format=\"HDF\">solution.h5:/" PS_SNAPSHOT_VIEWS "/%s%s%d</DataItem>\n"
                      "    </Attribute>\n",
                      unknown->name, nodes, unknown->is_named ? unknown->name : "",
                      unknown->is_named ? "." : "", index);
    (void)fputs("   </Grid>\n", file);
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
