/* Boundary data in the transform basis, where a value at one node reaches every mode.
 *
 * That basis serves only boxes without patches. So data enters only the layer of unknowns on, or
 * next to, each face, and only that layer is transformed. Its load is then the product of the layer
 * and of a fixed profile across it. */
#ifndef PS_SPACE_FACE_MODES_H
#define PS_SPACE_FACE_MODES_H

#include "space/couplings.h"

typedef struct {
    const ps_region *region;
    double *layers[PS_FACES];   /* a column for x, [i][k] for y, and [i][padded j] for z */
    double *profiles[PS_FACES]; /* a layer's unit vector, in modes */
    unsigned in_use;            /* a bit for each */
} ps_face_modes;

ps_status ps_face_modes_create(ps_scope *scope, const ps_region *region, ps_face_modes *modes);

/* `data` has a value for each entry. */
void ps_face_modes_set(ps_face_modes *modes, const ps_couplings *couplings, const double *data);

void ps_face_modes_add(const ps_face_modes *modes, ps_site at, double *values);

#endif
