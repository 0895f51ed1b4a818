/* Knowing a file by its content. */
#include "fields/formats.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "base/file.h"
#include "base/text.h"

#ifndef PS_NETCDF
#define ps_open_netcdf NULL
#endif
#ifndef PS_MATIO
#define ps_open_matlab NULL
#endif
#ifndef PS_PNG
#define ps_open_png NULL
#endif
#ifndef PS_TIFF
#define ps_open_tiff NULL
#endif
#ifndef PS_ZIP
#define ps_open_npz NULL
#endif

typedef struct {
    const char *signature; /* at the start */
    size_t length;
    const char *name;
    ps_format_reader *open;
    const char *remedy; /* if there is no reader */
    const char *mark;   /* near the start or the end, or NULL */
} format;

#define SIGNED(signature) signature, sizeof(signature) - 1
#define NEEDS(package) "this build lacks its library: install " package ", and build again"

static const char SAVE_AS_CSV[] = "save the sheet as CSV", SAVE_AS_PNG[] = "save it as PNG or TIFF",
                  TRANSLATE[] = "convert it to NetCDF or GeoTIFF, as with gdal_translate";

static const format formats[] = {
    {SIGNED("\x93NUMPY"), .open = ps_open_npy},
    {SIGNED("\x89HDF\r\n"), .open = ps_open_hdf5},
    {SIGNED("MATLAB 7.3 MAT-file"), .open = ps_open_hdf5},
    {SIGNED("MATLAB 5.0 MAT-file"), "a MATLAB file", ps_open_matlab,
     .remedy = NEEDS("libmatio-dev")},
    {SIGNED("CDF\1"), "a NetCDF 3 file", ps_open_netcdf, .remedy = NEEDS("libnetcdf-dev")},
    {SIGNED("CDF\2"), "a NetCDF 3 file", ps_open_netcdf, .remedy = NEEDS("libnetcdf-dev")},
    {SIGNED("CDF\5"), "a NetCDF 3 file", ps_open_netcdf, .remedy = NEEDS("libnetcdf-dev")},
    {SIGNED("\x89PNG"), "a PNG image", ps_open_png, .remedy = NEEDS("libpng-dev")},
    {SIGNED("II*\0"), "a TIFF image", ps_open_tiff, .remedy = NEEDS("libtiff-dev")},
    {SIGNED("MM\0*"), "a TIFF image", ps_open_tiff, .remedy = NEEDS("libtiff-dev")},
    {SIGNED("II+\0"), "a TIFF image", ps_open_tiff, .remedy = NEEDS("libtiff-dev")},
    {SIGNED("MM\0+"), "a TIFF image", ps_open_tiff, .remedy = NEEDS("libtiff-dev")},
    {SIGNED("PK\3\4"), "an Excel workbook", .remedy = SAVE_AS_CSV, "xl/workbook"},
    {SIGNED("PK\3\4"), "a spreadsheet", .remedy = SAVE_AS_CSV, "opendocument.spreadsheet"},
    {SIGNED("PK\3\4"), "an archive, such as .npz", ps_open_npz, .remedy = NEEDS("libzip-dev")},
    {SIGNED("\xd0\xcf\x11\xe0"), "an Excel workbook or the like", .remedy = SAVE_AS_CSV},
    {SIGNED("PAR1\x15"), "a Parquet table", .remedy = "save it as CSV"},
    {SIGNED("\xff\xd8\xff"), "a JPEG image", .remedy = SAVE_AS_PNG},
    {SIGNED("GIF87a"), "a GIF image", .remedy = SAVE_AS_PNG},
    {SIGNED("GIF89a"), "a GIF image", .remedy = SAVE_AS_PNG},
    {SIGNED("\x1f\x8b"), "compressed with gzip", .remedy = "unpack it first"},
    {SIGNED("\x0e\x03\x13\x01"), "an HDF4 file", .remedy = TRANSLATE},
    {SIGNED("GRIB\0"), "a GRIB file", .remedy = TRANSLATE},
    {SIGNED("\0\0\x27\x0a"), "a shapefile",
     .remedy = "make a raster of it, as with gdal_rasterize"}};

static bool has_mark(const ps_field_file *file, const char *mark)
{
    size_t reach = file->size < 16384 ? file->size : 16384;
    return memmem(file->bytes, reach, mark, strlen(mark)) ||
           memmem(file->bytes + file->size - reach, reach, mark, strlen(mark));
}

static const format *format_at(const ps_field_file *file, size_t offset)
{
    for (const format *f = formats; f < formats + PS_COUNT(formats); f++)
        if (file->size >= offset + f->length &&
            !memcmp(file->bytes + offset, f->signature, f->length) &&
            (!f->mark || has_mark(file, f->mark)))
            return f;
    return NULL;
}

/* HDF5 may begin after a block of its user's. */
static const format *format_of(const ps_field_file *file)
{
    const format *found = format_at(file, 0);
    for (size_t offset = 512; !found && offset < file->size; offset *= 2)
        if (format_at(file, offset) == &formats[1])
            found = &formats[1];
    return found;
}

typedef struct {
    void *bytes;
    size_t size;
} mapping;

static void unmap(void *mapped)
{
    (void)munmap(((mapping *)mapped)->bytes, ((mapping *)mapped)->size);
}

/* Mapped, so that a rank touches only the pages that it needs. A pipe can hold only text. */
static ps_status map_file(ps_scope *scope, ps_field_file *file)
{
    PS_TEMPORARY(temporary, scope);
    struct stat info;
    mapping *map;
    int descriptor;
    if (stat(file->path, &info) != 0 || !S_ISREG(info.st_mode))
        return PS_OK;
    if (!info.st_size)
        return ps_refuse(scope, "%s is empty", file->path);
    if (ps_file_open(&temporary, file->path, O_RDONLY, &descriptor) != PS_OK)
        return PS_BAD_INPUT;
    PS_NEW(scope, map, 1);
    map->size = (size_t)info.st_size;
    map->bytes = mmap(NULL, map->size, PROT_READ, MAP_PRIVATE, descriptor, 0);
    if (map->bytes == MAP_FAILED)
        return ps_file_failed(scope, "read", file->path);
    file->bytes = map->bytes;
    file->size = map->size;
    return ps_defer(scope, unmap, map);
}

ps_status ps_open_any(ps_scope *scope, ps_field_file *file)
{
    static const size_t LARGEST_TEXT = (size_t)1 << 30;
    PS_TEMPORARY(temporary, scope);
    PS_TRY(map_file(scope, file));
    const format *found = format_of(file);
    if (found && !found->open)
        return ps_refuse(scope, "%s is %s, which cannot be read; %s", file->path, found->name,
                         found->remedy);
    if (found)
        return found->open(scope, file);
    char *bytes, *text;
    size_t size;
    PS_TRY(ps_file_read(&temporary, file->path, LARGEST_TEXT, &bytes, &size));
    PS_TRY(ps_text_decode(&temporary, file->path, bytes, size, &text));
    return ps_open_text(scope, file, text);
}
