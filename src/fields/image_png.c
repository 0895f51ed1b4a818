/* PNG images. They are decoded row by row, so only one that is interlaced is held whole. */
#include <png.h>
#include <setjmp.h>
#include <string.h>

#include "fields/formats.h"
#include "fields/library.h"

#define CALLS(X)                                                                                   \
    X(png_create_read_struct)                                                                      \
    X(png_create_info_struct)                                                                      \
    X(png_destroy_read_struct)                                                                     \
    X(png_set_read_fn)                                                                             \
    X(png_read_info)                                                                               \
    X(png_read_update_info)                                                                        \
    X(png_read_row)                                                                                \
    X(png_get_IHDR)                                                                                \
    X(png_get_tRNS)                                                                                \
    X(png_get_channels) X(png_set_packing) X(png_set_palette_to_rgb) X(png_set_interlace_handling)

typedef struct {
    struct {
        CALLS(PS_POINTER_TO)
    } call;
    const unsigned char *bytes;
    size_t size;
} image;

/* One way through the file. */
typedef struct {
    ps_scope *scope;
    const image *image;
    ps_array array;
    png_structp png;
    png_infop info;
    size_t position;
    int channels, passes;
    jmp_buf on_error;
} decoder;

/* libpng's callbacks could get it only through further calls of the library. */
static _Thread_local decoder *current;

static void fail(png_structp png, png_const_charp message)
{
    (void)png;
    ps_describe(current->scope, "%s is a PNG image that is damaged: %s", current->array.name,
                message);
    longjmp(current->on_error, 1);
}

static void ignore(png_structp png, png_const_charp message)
{
    (void)png, (void)message;
}

static void supply(png_structp png, png_bytep out, size_t count)
{
    if (count > current->image->size - current->position)
        fail(png, "it is cut short");
    memcpy(out, current->image->bytes + current->position, count);
    current->position += count;
}

static void close_decoder(void *object)
{
    decoder *d = object;
    d->image->call.png_destroy_read_struct(&d->png, &d->info, NULL);
}

/* Levels of under 8 bits get a byte each, but are not scaled. */
static void read_header(decoder *d)
{
    __typeof__(d->image->call) call = d->image->call;
    png_uint_32 width, height;
    png_color_16p transparent = NULL;
    int bits, colours;
    call.png_set_read_fn(d->png, NULL, supply);
    call.png_read_info(d->png, d->info);
    (void)call.png_get_IHDR(d->png, d->info, &width, &height, &bits, &colours, NULL, NULL, NULL);
    d->array.mark_count = 0;
    if (colours == PNG_COLOR_TYPE_GRAY &&
        call.png_get_tRNS(d->png, d->info, NULL, NULL, &transparent))
        d->array.missing_marks[d->array.mark_count++] = transparent->gray;
    if (colours == PNG_COLOR_TYPE_PALETTE)
        call.png_set_palette_to_rgb(d->png);
    call.png_set_packing(d->png);
    d->passes = call.png_set_interlace_handling(d->png);
    call.png_read_update_info(d->png, d->info);
    d->channels = call.png_get_channels(d->png, d->info);
    d->array.type = (ps_item_type){'u', bits == 16 ? 2 : 1, true};
    d->array.rank = 2;
    d->array.dimensions[0] = (ps_dimension){height, .descends = true};
    d->array.dimensions[1] = (ps_dimension){.count = width};
}

static ps_status open_decoder(ps_scope *scope, const ps_array *array, decoder **opened)
{
    const image *i = array->source;
    PS_NEW(scope, *opened, 1);
    decoder *d = current = *opened;
    *d = (decoder){scope, i, .array = *array};
    PS_TRY(ps_defer(scope, close_decoder, d));
    if (setjmp(d->on_error))
        return PS_BAD_INPUT;
    d->png = i->call.png_create_read_struct(PNG_LIBPNG_VER_STRING, NULL, fail, ignore);
    d->info = d->png ? i->call.png_create_info_struct(d->png) : NULL;
    if (!d->info)
        return ps_fail(scope, PS_FAILED, "libpng cannot start on %s", array->name);
    read_header(d);
    return PS_OK;
}

static ps_status read_row(decoder *d, unsigned char *row)
{
    if (setjmp(d->on_error))
        return PS_BAD_INPUT;
    d->image->call.png_read_row(d->png, row, NULL);
    return PS_OK;
}

static ps_status convert_row(const decoder *d, const unsigned char *row, ps_range columns,
                             double *out)
{
    for (int i = columns.begin; i < columns.end; i++) {
        double channels[4];
        ps_items_to_doubles(d->array.type,
                            row + (size_t)i * (size_t)(d->channels * d->array.type.bytes),
                            (size_t)d->channels, channels);
        PS_TRY(ps_grey_level(d->scope, &d->array, channels, d->channels, out++));
    }
    return PS_OK;
}

static ps_status read_image(ps_scope *scope, const ps_array *array, const ps_range *block,
                            double *out)
{
    PS_TEMPORARY(temporary, scope);
    decoder *d;
    unsigned char *rows;
    PS_TRY(open_decoder(&temporary, array, &d));
    size_t bytes = array->dimensions[1].count * (size_t)(d->channels * array->type.bytes);
    size_t height = array->dimensions[0].count, stride = d->passes > 1 ? bytes : 0;
    PS_NEW(&temporary, rows, bytes + stride * height);
    for (int pass = 1; pass <= d->passes; pass++) {
        for (size_t j = 0; j < height; j++) {
            PS_TRY(read_row(d, rows + j * stride));
            if (pass == d->passes && ps_contains(block[0], (int)j))
                PS_TRY(
                    convert_row(d, rows + j * stride, block[1],
                                out + (j - (size_t)block[0].begin) * (size_t)ps_length(block[1])));
        }
    }
    return PS_OK;
}

ps_status ps_open_png(ps_scope *scope, ps_field_file *file)
{
    PS_TEMPORARY(temporary, scope);
    image *i;
    ps_array *array;
    decoder *d;
    PS_NEW(scope, i, 1);
    *i = (image){.bytes = file->bytes, file->size};
    PS_TRY(PS_LOAD(scope, PS_PNG, "libpng-dev", &i->call));
    PS_TRY(ps_array_add(scope, file, NULL, "PNG", &array));
    array->source = i;
    array->read = read_image;
    PS_TRY(open_decoder(&temporary, array, &d));
    *array = d->array;
    return PS_OK;
}
