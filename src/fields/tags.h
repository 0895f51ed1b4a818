/* A TIFF file that is open, shared by its pixels (image_tiff.c) and its map (geo_tiff.c). */
#ifndef PS_FIELDS_TAGS_H
#define PS_FIELDS_TAGS_H

#include <tiffio.h>

#include "fields/array.h"
#include "fields/library.h"

#define CALLS(X)                                                                                   \
    X(TIFFOpen)                                                                                    \
    X(TIFFClose)                                                                                   \
    X(TIFFSetErrorHandler)                                                                         \
    X(TIFFSetWarningHandler)                                                                       \
    X(TIFFGetField)                                                                                \
    X(TIFFGetFieldDefaulted)                                                                       \
    X(TIFFFindField)                                                                               \
    X(TIFFFieldDataType)                                                                           \
    X(TIFFFieldPassCount)                                                                          \
    X(TIFFFieldReadCount)                                                                          \
    X(TIFFReadDirectory)                                                                           \
    X(TIFFLastDirectory)                                                                           \
    X(TIFFCurrentDirOffset)                                                                        \
    X(TIFFSetSubDirectory)                                                                         \
    X(TIFFIsTiled)                                                                                 \
    X(TIFFIsCODECConfigured)                                                                       \
    X(TIFFComputeStrip) X(TIFFComputeTile) X(TIFFReadEncodedStrip) X(TIFFReadEncodedTile)

typedef struct {
    struct {
        CALLS(PS_POINTER_TO)
    } call;
    TIFF *file;
} ps_tiff;

/* Gives the last two dimensions the coordinates of the present page, if it is a map; and the array
 * GDAL's mark, scale and offset. */
ps_status ps_read_geotiff(ps_scope *scope, const ps_tiff *tiff, ps_array *array);

#endif
