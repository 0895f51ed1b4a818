/* MATLAB's files of versions 5 to 7. Version 7.3 is HDF5, and is read as that. */
#include <matio.h>

#include "fields/formats.h"
#include "fields/library.h"

#define CALLS(X)                                                                                   \
    X(Mat_Open)                                                                                    \
    X(Mat_Close) X(Mat_VarReadNextInfo) X(Mat_VarFree) X(Mat_VarReadData) X(Mat_VarReadDataLinear)

typedef struct {
    struct {
        CALLS(PS_POINTER_TO)
    } call;
    mat_t *file;
} workspace;

typedef struct {
    const workspace *in;
    matvar_t *info;
} matrix;

typedef struct {
    ps_scope *scope;
    const ps_array *array;
    unsigned char *items; /* room for a run */
} reading;

static ps_status read_run(void *context, uint64_t first, size_t count, double *out)
{
    const reading *r = context;
    const matrix *m = r->array->source;
    if (m->in->call.Mat_VarReadDataLinear(m->in->file, m->info, r->items, (int)first, 1,
                                          (int)count) != 0)
        return ps_refuse(r->scope, "%s is damaged", r->array->name);
    ps_items_to_doubles(r->array->type, r->items, count, out);
    return PS_OK;
}

/* Run by run, because matio 1.5.23 misplaces a block of whole columns in such a file. */
static ps_status read_plain(ps_scope *scope, const ps_array *array, const ps_range *block,
                            double *out)
{
    PS_TEMPORARY(temporary, scope);
    reading r = {scope, .array = array};
    PS_NEW(&temporary, r.items,
           (size_t)ps_length(block[array->rank - 1]) * (size_t)array->type.bytes);
    return ps_read_runs(array, block, read_run, &r, out);
}

static ps_status read_compressed(ps_scope *scope, const ps_array *array, const ps_range *block,
                                 double *out)
{
    PS_TEMPORARY(temporary, scope);
    const matrix *m = array->source;
    int start[PS_MOST_RANK], stride[PS_MOST_RANK], count[PS_MOST_RANK];
    size_t size = 1;
    unsigned char *items;
    for (int d = 0; d < array->rank; d++) {
        start[d] = block[array->rank - 1 - d].begin;
        count[d] = ps_length(block[array->rank - 1 - d]);
        stride[d] = 1;
        size *= (size_t)count[d];
    }
    PS_NEW(&temporary, items, size * (size_t)array->type.bytes);
    if (m->in->call.Mat_VarReadData(m->in->file, m->info, items, start, stride, count) != 0)
        return ps_refuse(scope, "%s is damaged", array->name);
    ps_items_to_doubles(array->type, items, size, out);
    return PS_OK;
}

static ps_status describe(ps_scope *scope, const matrix *m, ps_array *array)
{
    static const char kinds[] = "ffiuiuiuiu", bytes[] = {8, 4, 1, 1, 2, 2, 4, 4, 8, 8};
    const matvar_t *info = m->info;
    if (info->class_type < MAT_C_DOUBLE || info->class_type > MAT_C_UINT64 || info->isComplex ||
        info->rank > PS_MOST_RANK || !info->dims)
        return ps_refuse(scope, "%s is not a full matrix of integers or reals", array->name);
    array->type = ps_native_type(kinds[info->class_type - MAT_C_DOUBLE],
                                 bytes[info->class_type - MAT_C_DOUBLE]);
    for (; array->rank < info->rank; array->rank++)
        array->dimensions[array->rank].count = info->dims[info->rank - 1 - array->rank];
    ps_name_matlab_axes(array);
    array->source = m;
    array->read = info->compression == MAT_COMPRESSION_NONE ? read_plain : read_compressed;
    if (ps_array_size(array) > INT32_MAX)
        return ps_refuse(scope, "%s claims more values than its format can hold", array->name);
    return PS_OK;
}

/* The library reads on past the end without a word. Each variable begins with its type and size. */
static bool is_whole(const ps_field_file *file)
{
    enum { HEADER = 128, TAG = 8 };
    size_t at = HEADER;
    while (at + TAG <= file->size) {
        double bytes;
        ps_items_to_doubles((ps_item_type){'u', 4, file->bytes[HEADER - 2] == 'M'},
                            file->bytes + at + 4, 1, &bytes);
        at += TAG + (size_t)bytes;
    }
    return at <= file->size;
}

static void close_workspace(void *object)
{
    const workspace *w = object;
    (void)w->call.Mat_Close(w->file);
}

static void free_matrix(void *object)
{
    const matrix *m = object;
    m->in->call.Mat_VarFree(m->info);
}

ps_status ps_open_matlab(ps_scope *scope, ps_field_file *file)
{
    workspace *w;
    PS_NEW(scope, w, 1);
    PS_TRY(PS_LOAD(scope, PS_MATIO, "libmatio-dev", &w->call));
    w->file = is_whole(file) ? w->call.Mat_Open(file->path, MAT_ACC_RDONLY) : NULL;
    if (!w->file)
        return ps_refuse(scope, "%s is a MATLAB file that is damaged or cut short", file->path);
    PS_TRY(ps_defer(scope, close_workspace, w));
    for (int n = 0; n < PS_MOST_ARRAYS; n++) {
        matrix *m;
        ps_array *array;
        PS_NEW(scope, m, 1);
        *m = (matrix){w, w->call.Mat_VarReadNextInfo(w->file)};
        if (!m->info)
            break;
        PS_TRY(ps_defer(scope, free_matrix, m));
        PS_TRY(ps_array_add(scope, file, m->info->name ? m->info->name : "", "MATLAB", &array));
        PS_TRY(ps_array_excuse(scope, array, describe(scope, m, array)));
    }
    return PS_OK;
}
