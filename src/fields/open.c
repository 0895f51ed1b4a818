/* Opening a field's file, and matching its shape to the grid. */
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <strings.h>
#include <sys/mman.h>

#include "base/file.h"
#include "base/text.h"
#include "fields/field.h"

static const size_t LARGEST_TABLE = (size_t)1 << 30;

typedef struct {
    void *bytes;
    size_t size;
} mapping;

static void unmap(void *mapped)
{
    (void)munmap(((mapping *)mapped)->bytes, ((mapping *)mapped)->size);
}

/* Mapped, so that a rank touches only the pages of its own columns. */
static ps_status open_npy(ps_scope *scope, const char *path, ps_array *array)
{
    mapping *map;
    int descriptor;
    uint64_t size;
    PS_NEW(scope, map, 1);
    PS_TRY(ps_file_open(scope, path, O_RDONLY, &descriptor));
    PS_TRY(ps_file_size(scope, path, &size));
    if (!size)
        return ps_refuse(scope, "%s is empty", path);
    *map = (mapping){mmap(NULL, size, PROT_READ, MAP_PRIVATE, descriptor, 0), size};
    if (map->bytes == MAP_FAILED)
        return ps_file_failed(scope, "read", path);
    PS_TRY(ps_defer(scope, unmap, map));
    return ps_npy_parse(scope, path, map->bytes, size, array);
}

/* A table has two axes. In 1D it is one row or one column; in 3D its layers follow each other. */
static void fold_table(ps_array *array, const ps_grid *grid)
{
    uint64_t rows = array->shape[0], columns = array->shape[1];
    uint64_t extra = columns > (uint64_t)grid->cells[PS_X];
    uint64_t ny = (uint64_t)grid->cells[PS_Y] + extra, nz = (uint64_t)grid->cells[PS_Z] + extra;
    ps_array folded = {
        .name = array->name, .rank = grid->dims, .shape = {rows * columns}, .doubt = array->doubt};
    if (grid->dims == 3 && rows == ny * nz)
        memcpy(folded.shape, (uint64_t[]){nz, ny, columns}, 3 * sizeof rows);
    else if (grid->dims != 1 || (rows != 1 && columns != 1))
        return;
    ps_array_of_doubles(&folded, (const double *)(const void *)array->data);
    *array = folded;
}

static ps_status open_table(ps_scope *scope, const char *path, ps_field *field)
{
    PS_TEMPORARY(temporary, scope);
    char *bytes, *text;
    size_t size;
    PS_TRY(ps_file_read(&temporary, path, LARGEST_TABLE, &bytes, &size));
    if (size >= 4 && !memcmp(bytes, "\x89HDF", 4))
        return ps_refuse(scope, "%s is an HDF5 file; name the dataset, as in %s:/name", path, path);
    PS_TRY(ps_text_decode(&temporary, path, bytes, size, &text));
    PS_TRY(ps_table_parse(scope, path, text, field->gaps_allowed, &field->array));
    fold_table(&field->array, field->grid);
    return PS_OK;
}

static ps_status open_array(ps_scope *scope, char *path, ps_field *field)
{
    ps_array *array = &field->array;
    char *colon = ps_file_exists(path) ? NULL : strrchr(path, ':');
    if (colon && colon[1] != '\\')
        *colon = '\0';
    if (!ps_file_exists(path)) {
        ps_describe_errno(scope, "read", path);
        return PS_BAD_INPUT;
    }
    if (colon)
        return ps_dataset_open(scope, path, colon + 1, array);
    const char *ending = strrchr(path, '.');
    if (ending && !strcasecmp(ending, ".npy"))
        return open_npy(scope, path, array);
    return open_table(scope, path, field);
}

static bool has_shape(const ps_array *array, const ps_grid *grid, int extra, bool transposed)
{
    for (int i = 0; i < array->rank && array->rank == grid->dims; i++)
        if (array->shape[i] !=
            (uint64_t)grid->cells[transposed ? i : grid->dims - 1 - i] + (uint64_t)extra)
            return false;
    return array->rank == grid->dims;
}

static ps_place shape_text(int rank, const uint64_t *shape)
{
    ps_place out = {"()"};
    for (int i = 0; i < rank; i++) {
        size_t used = strlen(out.text) - 1;
        ps_print(out.text + used, sizeof out.text - used, "%s%" PRIu64 ")", i ? ", " : "",
                 shape[i]);
    }
    return out;
}

static ps_status refuse_shape(ps_scope *scope, const ps_array *array, const ps_grid *grid)
{
    uint64_t cells[PS_AXES] = {0}, nodes[PS_AXES] = {0};
    for (int i = 0; i < grid->dims; i++) {
        cells[i] = (uint64_t)grid->cells[grid->dims - 1 - i];
        nodes[i] = cells[i] + 1;
    }
    bool transposed = has_shape(array, grid, 0, true) || has_shape(array, grid, 1, true);
    return ps_refuse(scope, "%s has shape %s, but the grid needs %s for cells or %s for nodes; %s",
                     array->name, shape_text(array->rank, array->shape).text,
                     shape_text(grid->dims, cells).text, shape_text(grid->dims, nodes).text,
                     transposed ? "it looks transposed: the last index is x"
                                : "the last index is x");
}

ps_status ps_field_open(ps_scope *scope, const char *name, const char *folder, const char *source,
                        const ps_grid *grid, bool gaps_allowed, ps_field *field)
{
    char *path = ps_format(scope, "%s%s", source[0] == '/' ? "" : folder, source);
    PS_NEED(path);
    *field = (ps_field){.grid = grid, .gaps_allowed = gaps_allowed};
    PS_TRY(open_array(scope, path, field));
    field->at_cells = has_shape(&field->array, grid, 0, false);
    field->external = (ps_external){name,
                                    (1U << grid->dims) - 1,
                                    ps_field_sample,
                                    field,
                                    field->at_cells ? PS_CELL_FIELD : PS_NODE_FIELD,
                                    PS_UNBOUNDED};
    if (!field->at_cells && !has_shape(&field->array, grid, 1, false))
        return refuse_shape(scope, &field->array, grid);
    return PS_OK;
}
