/* NumPy's .npz: an archive of .npy files. They are unpacked as a stream, so none is held whole. */
#include <string.h>
#include <zip.h>

#include "fields/formats.h"
#include "fields/library.h"

#define CALLS(X)                                                                                   \
    X(zip_open)                                                                                    \
    X(zip_discard)                                                                                 \
    X(zip_get_num_entries) X(zip_stat_index) X(zip_fopen_index) X(zip_fread) X(zip_fclose)

enum { BUFFER = 1 << 16 };

typedef struct {
    struct {
        CALLS(PS_POINTER_TO)
    } call;
    zip_t *zip;
} archive;

typedef struct {
    const archive *archive;
    uint64_t index, size;
    size_t header;
} member;

typedef struct {
    ps_scope *scope;
    const ps_array *array;
    const member *member;
    zip_file_t *file;
    uint64_t position;
    unsigned char buffer[BUFFER];
} stream;

static void close_stream(void *object)
{
    const stream *s = object;
    (void)s->member->archive->call.zip_fclose(s->file);
}

static ps_status refuse_damage(const stream *s)
{
    return ps_refuse(s->scope, "%s is damaged, or cannot be unpacked", s->array->name);
}

static ps_status open_stream(ps_scope *scope, const ps_array *array, stream **opened)
{
    const member *m = array->source;
    stream *s;
    PS_NEW(scope, s, 1);
    s->scope = scope;
    s->array = array;
    s->member = m;
    s->file = m->archive->call.zip_fopen_index(m->archive->zip, m->index, 0);
    *opened = s;
    return s->file ? ps_defer(scope, close_stream, s) : refuse_damage(s);
}

/* Fills the buffer with the next bytes, up to `end` at most. */
static ps_status advance(stream *s, uint64_t end)
{
    uint64_t count = end - s->position < BUFFER ? end - s->position : BUFFER;
    s->position += count;
    return s->member->archive->call.zip_fread(s->file, s->buffer, count) == (int64_t)count
               ? PS_OK
               : refuse_damage(s);
}

static ps_status skip_to(stream *s, uint64_t position)
{
    while (s->position < position)
        PS_TRY(advance(s, position));
    return PS_OK;
}

static ps_status read_run(void *context, uint64_t first, size_t count, double *out)
{
    stream *s = context;
    size_t bytes = (size_t)s->array->type.bytes;
    PS_TRY(skip_to(s, s->member->header + first * bytes));
    for (uint64_t end = s->position + count * bytes; s->position < end;) {
        uint64_t before = s->position;
        PS_TRY(advance(s, end));
        ps_items_to_doubles(s->array->type, s->buffer, (s->position - before) / bytes, out);
        out += (s->position - before) / bytes;
    }
    return PS_OK;
}

/* The checksum is tested only past the end. */
static ps_status read_member(ps_scope *scope, const ps_array *array, const ps_range *block,
                             double *out)
{
    PS_TEMPORARY(temporary, scope);
    stream *s;
    PS_TRY(open_stream(&temporary, array, &s));
    PS_TRY(ps_read_runs(array, block, read_run, s, out));
    PS_TRY(skip_to(s, s->member->size));
    return s->member->archive->call.zip_fread(s->file, s->buffer, 1) == 0 ? PS_OK
                                                                          : refuse_damage(s);
}

static ps_status describe(ps_scope *scope, member *m, ps_array *array)
{
    PS_TEMPORARY(temporary, scope);
    stream *s;
    array->source = m;
    array->read = read_member;
    PS_TRY(open_stream(&temporary, array, &s));
    PS_TRY(advance(s, m->size));
    PS_TRY(ps_npy_header(scope, s->buffer, s->position, array, &m->header));
    if (ps_array_size(array) * array->type.bytes > (double)(m->size - m->header))
        return ps_refuse(scope, "%s is cut short: its header promises more data", array->name);
    return PS_OK;
}

static ps_status add_member(ps_scope *scope, ps_field_file *file, const archive *a, uint64_t index)
{
    zip_stat_t info;
    member *m;
    ps_array *array;
    char name[256];
    if (a->call.zip_stat_index(a->zip, index, 0, &info) != 0)
        return ps_refuse(scope, "%s is damaged", file->path);
    const char *ending = strrchr(info.name, '.');
    if (!ending || strcmp(ending, ".npy") != 0)
        return PS_OK;
    ps_print(name, sizeof name, "%.*s", (int)(ending - info.name), info.name);
    PS_NEW(scope, m, 1);
    *m = (member){a, index, .size = info.size};
    PS_TRY(ps_array_add(scope, file, name, "NumPy", &array));
    return ps_array_excuse(scope, array, describe(scope, m, array));
}

static void close_archive(void *object)
{
    const archive *a = object;
    a->call.zip_discard(a->zip);
}

ps_status ps_open_npz(ps_scope *scope, ps_field_file *file)
{
    archive *a;
    PS_NEW(scope, a, 1);
    PS_TRY(PS_LOAD(scope, PS_ZIP, "libzip-dev", &a->call));
    a->zip = a->call.zip_open(file->path, ZIP_RDONLY, NULL);
    if (!a->zip)
        return ps_refuse(scope, "%s is an archive that is damaged or cut short", file->path);
    PS_TRY(ps_defer(scope, close_archive, a));
    for (int64_t n = 0; n < a->call.zip_get_num_entries(a->zip, 0) && n < PS_MOST_ARRAYS; n++)
        PS_TRY(add_member(scope, file, a, (uint64_t)n));
    return file->arrays ? PS_OK
                        : ps_refuse(scope, "%s is an archive without .npy files; unpack it first",
                                    file->path);
}
