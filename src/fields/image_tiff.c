/* TIFF images, with pages or bands as a first dimension. They are decoded a strip or a tile at a
 * time; both are called tiles here. */
#include <string.h>

#include "fields/formats.h"
#include "fields/tags.h"

enum { MOST_PAGES = 65536, MOST_SAMPLES = 4 };
static const double LARGEST_TILE = 2e9;

/* All pages have the same, but for their tiles. */
typedef struct {
    uint32_t width, height;
    uint16_t bits, samples, format, colours, planes, orientation;
} layout;

typedef struct {
    ps_tiff tiff;
    layout layout;
    bool has_bands, has_palette;
    uint64_t pages[MOST_PAGES]; /* where each begins */
} stack;

typedef struct {
    const ps_tiff *tiff;
    TIFFErrorHandler errors, warnings;
} handlers;

static void restore_handlers(void *object)
{
    const handlers *h = object;
    (void)h->tiff->call.TIFFSetErrorHandler(h->errors);
    (void)h->tiff->call.TIFFSetWarningHandler(h->warnings);
}

/* Keeps libtiff from printing, until the scope closes. */
static ps_status silence(ps_scope *scope, const ps_tiff *t)
{
    handlers *h;
    PS_NEW(scope, h, 1);
    *h = (handlers){t, t->call.TIFFSetErrorHandler(NULL), t->call.TIFFSetWarningHandler(NULL)};
    return ps_defer(scope, restore_handlers, h);
}

static ps_status refuse_damage(ps_scope *scope, const char *name)
{
    return ps_refuse(scope, "%s is a TIFF image that is damaged or cut short", name);
}

/* One layer of a block, while it is read. */
typedef struct {
    ps_scope *scope;
    const ps_array *array;
    const stack *stack;
    int first_sample, sample_count;
    uint32_t tile_width, tile_height;
    size_t row_bytes, plane_bytes;
    unsigned char *tile; /* with a plane for each sample, if they are stored apart */
    uint16_t *palette[3];
} layer;

static bool is_planar(const layer *l)
{
    return l->stack->layout.planes == PLANARCONFIG_SEPARATE;
}

static ps_status load_tile(const layer *l, uint32_t x, uint32_t y)
{
    const ps_tiff *t = &l->stack->tiff;
    uint32_t rows = l->stack->layout.height - y;
    bool is_tiled = t->call.TIFFIsTiled(t->file);
    tmsize_t bytes =
        (tmsize_t)(!is_tiled && rows < l->tile_height ? rows * l->row_bytes : l->plane_bytes);
    for (int n = 0; n < (is_planar(l) ? l->sample_count : 1); n++) {
        uint16_t sample = is_planar(l) ? (uint16_t)(l->first_sample + n) : 0;
        unsigned char *plane = l->tile + (size_t)n * l->plane_bytes;
        if (bytes !=
            (is_tiled
                 ? t->call.TIFFReadEncodedTile(
                       t->file, t->call.TIFFComputeTile(t->file, x, y, 0, sample), plane, bytes)
                 : t->call.TIFFReadEncodedStrip(
                       t->file, t->call.TIFFComputeStrip(t->file, y, sample), plane, bytes)))
            return refuse_damage(l->scope, l->array->name);
    }
    return PS_OK;
}

static double sample_at(const layer *l, size_t i, size_t j, int n)
{
    const layout *form = &l->stack->layout;
    const unsigned char *row =
        l->tile + (is_planar(l) ? (size_t)n * l->plane_bytes : 0) + j * l->row_bytes;
    size_t bit =
        form->bits * (is_planar(l) ? i : i * form->samples + (size_t)(l->first_sample + n));
    double value;
    if (form->bits < 8)
        return row[bit / 8] >> (8 - form->bits - bit % 8) & ((1 << form->bits) - 1);
    ps_items_to_doubles(l->array->type, row + bit / 8, 1, &value);
    return value;
}

static ps_status pixel_at(const layer *l, size_t i, size_t j, double *level)
{
    double channels[MOST_SAMPLES] = {0};
    for (int n = 0; n < l->sample_count; n++)
        channels[n] = sample_at(l, i, j, n);
    for (int n = 2; l->palette[0] && n >= 0; n--)
        channels[n] = l->palette[n][(size_t)channels[0]] >> 8;
    return ps_grey_level(l->scope, l->array, channels, l->palette[0] ? 3 : l->sample_count, level);
}

static ps_status read_tile(const layer *l, int x, int y, const ps_range *block, double *out)
{
    ps_range rows = ps_intersect(block[0], (ps_range){y, y + (int)l->tile_height}),
             columns = ps_intersect(block[1], (ps_range){x, x + (int)l->tile_width});
    PS_TRY(load_tile(l, (uint32_t)x, (uint32_t)y));
    for (int j = rows.begin; j < rows.end; j++)
        for (int i = columns.begin; i < columns.end; i++)
            PS_TRY(pixel_at(l, (size_t)(i - x), (size_t)(j - y),
                            out + (size_t)(j - block[0].begin) * (size_t)ps_length(block[1]) +
                                (i - block[1].begin)));
    return PS_OK;
}

static ps_status prepare_layer(layer *l)
{
    const ps_tiff *t = &l->stack->tiff;
    const layout *form = &l->stack->layout;
    l->tile_width = form->width;
    if (t->call.TIFFIsTiled(t->file)) {
        (void)t->call.TIFFGetField(t->file, TIFFTAG_TILEWIDTH, &l->tile_width);
        (void)t->call.TIFFGetField(t->file, TIFFTAG_TILELENGTH, &l->tile_height);
    } else if (!t->call.TIFFGetField(t->file, TIFFTAG_ROWSPERSTRIP, &l->tile_height) ||
               l->tile_height > form->height) {
        l->tile_height = form->height;
    }
    l->row_bytes =
        ((size_t)l->tile_width * form->bits * (is_planar(l) ? 1 : form->samples) + 7) / 8;
    l->plane_bytes = l->row_bytes * l->tile_height;
    if (!l->tile_width || !l->tile_height || l->tile_width > PS_LONGEST_DIMENSION ||
        l->tile_height > PS_LONGEST_DIMENSION ||
        (l->stack->has_palette && !t->call.TIFFGetField(t->file, TIFFTAG_COLORMAP, &l->palette[0],
                                                        &l->palette[1], &l->palette[2])))
        return refuse_damage(l->scope, l->array->name);
    if ((double)l->row_bytes * l->tile_height > LARGEST_TILE)
        return ps_refuse(l->scope,
                         "%s has a strip or a tile of over 2 GB; save it with smaller ones",
                         l->array->name);
    PS_NEW(l->scope, l->tile, l->plane_bytes * (size_t)(is_planar(l) ? l->sample_count : 1));
    return PS_OK;
}

static ps_status read_layer(ps_scope *scope, const ps_array *array, int k, const ps_range *block,
                            double *out)
{
    PS_TEMPORARY(temporary, scope);
    const stack *s = array->source;
    layer l = {&temporary, array, s, s->has_bands ? k : 0,
               .sample_count = s->has_bands ? 1 : s->layout.samples};
    if (!s->tiff.call.TIFFSetSubDirectory(s->tiff.file, s->pages[s->has_bands ? 0 : k]))
        return refuse_damage(scope, array->name);
    PS_TRY(prepare_layer(&l));
    int width = (int)l.tile_width, height = (int)l.tile_height;
    for (int y = block[0].begin / height * height; y < block[0].end; y += height)
        for (int x = block[1].begin / width * width; x < block[1].end; x += width)
            PS_TRY(read_tile(&l, x, y, block, out));
    return PS_OK;
}

static ps_status read_stack(ps_scope *scope, const ps_array *array, const ps_range *block,
                            double *out)
{
    PS_TEMPORARY(temporary, scope);
    size_t size = (size_t)ps_length(block[1]) * (size_t)ps_length(block[2]);
    PS_TRY(silence(&temporary, &((const stack *)array->source)->tiff));
    for (int k = block[0].begin; k < block[0].end; k++, out += size)
        PS_TRY(read_layer(scope, array, k, block + 1, out));
    return PS_OK;
}

static layout layout_of(const ps_tiff *t)
{
    layout form = {.colours = PHOTOMETRIC_MINISBLACK};
    (void)t->call.TIFFGetField(t->file, TIFFTAG_IMAGEWIDTH, &form.width);
    (void)t->call.TIFFGetField(t->file, TIFFTAG_IMAGELENGTH, &form.height);
    (void)t->call.TIFFGetField(t->file, TIFFTAG_PHOTOMETRIC, &form.colours);
    (void)t->call.TIFFGetFieldDefaulted(t->file, TIFFTAG_BITSPERSAMPLE, &form.bits);
    (void)t->call.TIFFGetFieldDefaulted(t->file, TIFFTAG_SAMPLESPERPIXEL, &form.samples);
    (void)t->call.TIFFGetFieldDefaulted(t->file, TIFFTAG_SAMPLEFORMAT, &form.format);
    (void)t->call.TIFFGetFieldDefaulted(t->file, TIFFTAG_PLANARCONFIG, &form.planes);
    (void)t->call.TIFFGetFieldDefaulted(t->file, TIFFTAG_ORIENTATION, &form.orientation);
    return form;
}

static bool has_opacity(const ps_tiff *t)
{
    uint16_t count = 0, *kinds = NULL;
    return t->call.TIFFGetField(t->file, TIFFTAG_EXTRASAMPLES, &count, &kinds) && count == 1 &&
           kinds[0] != EXTRASAMPLE_UNSPECIFIED;
}

static ps_status check_layout(ps_scope *scope, const stack *s, const char *name)
{
    const layout *form = &s->layout;
    const ps_tiff *t = &s->tiff;
    uint16_t compression = COMPRESSION_NONE;
    (void)t->call.TIFFGetField(t->file, TIFFTAG_COMPRESSION, &compression);
    if (!t->call.TIFFIsCODECConfigured(compression))
        return ps_refuse(
            scope, "%s has compression number %d, which libtiff lacks; save it with LZW or deflate",
            name, compression);
    bool is_small = form->bits < (form->format == SAMPLEFORMAT_IEEEFP ? 16 : 8);
    if (__builtin_popcount(form->bits) != 1 || form->bits > 64 ||
        form->format < SAMPLEFORMAT_UINT || form->format > SAMPLEFORMAT_IEEEFP ||
        (is_small && form->format != SAMPLEFORMAT_UINT))
        return ps_refuse(scope, "%s holds neither integers nor reals of 8, 16, 32 or 64 bits",
                         name);
    bool is_indexed = form->samples == 1 && form->bits <= 16 && form->format == SAMPLEFORMAT_UINT;
    if (form->colours > PHOTOMETRIC_PALETTE || !form->samples ||
        (!s->has_bands && form->samples > MOST_SAMPLES) ||
        (form->colours == PHOTOMETRIC_PALETTE && !is_indexed))
        return ps_refuse(scope, "%s has colours; convert it to grey levels", name);
    if (form->orientation > ORIENTATION_BOTLEFT)
        return ps_refuse(scope, "%s is stored turned on its side; save it upright", name);
    return PS_OK;
}

/* Smaller copies and masks are no pages. */
static ps_status list_pages(ps_scope *scope, stack *s, ps_array *array)
{
    const ps_tiff *t = &s->tiff;
    uint64_t *count = &array->dimensions[0].count;
    for (int seen = 1;; seen++) {
        uint32_t kind = 0;
        layout form = layout_of(t);
        (void)t->call.TIFFGetField(t->file, TIFFTAG_SUBFILETYPE, &kind);
        if (!*count || !(kind & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK))) {
            if (memcmp(&form, &s->layout, sizeof form) != 0 || (*count && s->has_bands))
                return ps_refuse(scope,
                                 "%s has pages of different kinds or sizes, or with several bands",
                                 array->name);
            s->pages[(*count)++] = t->call.TIFFCurrentDirOffset(t->file);
        }
        if (t->call.TIFFLastDirectory(t->file))
            return PS_OK;
        if (seen == MOST_PAGES || !t->call.TIFFReadDirectory(t->file))
            return refuse_damage(scope, array->name);
    }
}

/* On a map, a palette only colours classes, so their numbers are the values. */
static ps_status describe(ps_scope *scope, stack *s, ps_array *array)
{
    layout form = s->layout = layout_of(&s->tiff);
    int turn = form.orientation;
    s->has_bands =
        form.colours <= PHOTOMETRIC_MINISBLACK && form.samples > 1 + has_opacity(&s->tiff);
    PS_TRY(check_layout(scope, s, array->name));
    array->type = ps_native_type("uif"[form.format - SAMPLEFORMAT_UINT], form.bits / 8);
    array->rank = 3;
    array->dimensions[1] = (ps_dimension){form.height, .descends = turn <= ORIENTATION_TOPRIGHT};
    array->dimensions[2] = (ps_dimension){form.width, .descends = turn == ORIENTATION_TOPRIGHT ||
                                                                  turn == ORIENTATION_BOTRIGHT};
    array->source = s;
    array->read = read_stack;
    PS_TRY(ps_read_geotiff(scope, &s->tiff, array));
    s->has_palette = form.colours == PHOTOMETRIC_PALETTE && array->dimensions[2].step == 0;
    PS_TRY(list_pages(scope, s, array));
    if (s->has_bands)
        array->dimensions[0].count = form.samples;
    return PS_OK;
}

static void close_stack(void *object)
{
    const stack *s = object;
    s->tiff.call.TIFFClose(s->tiff.file);
}

ps_status ps_open_tiff(ps_scope *scope, ps_field_file *file)
{
    PS_TEMPORARY(temporary, scope);
    stack *s;
    ps_array *array;
    PS_NEW(scope, s, 1);
    PS_TRY(PS_LOAD(scope, PS_TIFF, "libtiff-dev", &s->tiff.call));
    PS_TRY(silence(&temporary, &s->tiff));
    s->tiff.file = s->tiff.call.TIFFOpen(file->path, "r");
    if (!s->tiff.file)
        return refuse_damage(scope, file->path);
    PS_TRY(ps_defer(scope, close_stack, s));
    PS_TRY(ps_array_add(scope, file, NULL, "TIFF", &array));
    return describe(scope, s, array);
}
