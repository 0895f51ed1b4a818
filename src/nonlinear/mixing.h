/* Anderson's acceleration (1965). The matrix of Newton's method leaves out some derivatives; the
 * last few updates show what those do, and are mixed so as to cancel it. On a linear problem this
 * is GMRES. All calls but the first are collective over the strip axis. */
#ifndef PS_NONLINEAR_MIXING_H
#define PS_NONLINEAR_MIXING_H

#include "space/states.h"

enum { PS_MIXED = 8 };

/* The first of each is the newest, and holds the update as it was found and as it was made until
 * the next comes. */
typedef struct {
    const ps_states *states;
    int count;
    ps_vector changes[PS_MIXED + 1], moves[PS_MIXED + 1]; /* of the update; of u plus the update */
    double products[PS_MIXED + 1][PS_MIXED + 1];          /* of the changes */
    double units[PS_MOST_UNKNOWNS];
} ps_mixer;

ps_status ps_mixer_create(ps_scope *scope, const ps_states *states, ps_mixer *mixer);

static inline void ps_mixer_clear(ps_mixer *mixer)
{
    mixer->count = 0;
}

/* Improves an update in place. The second call then gives it as it was made. The first update sets
 * the unit of each unknown. */
void ps_mix(ps_mixer *mixer, ps_vector update, const double *units);
void ps_mixer_note(ps_mixer *mixer, ps_vector made);

/* Local. Least squares, from the products of the changes from 1 up to `count`. `weights` has their
 * products with the update, and gets the solution. It stops before a change that newer ones nearly
 * span, and returns its number. */
int ps_fit_changes(double (*products)[PS_MIXED + 1], int count, double *weights);

#endif
