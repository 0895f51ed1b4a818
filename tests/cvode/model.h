/* The semi-discrete problems of run/cases, written out by hand for the peers. Their unknowns lie as
 * those of a snapshot, one species after the other. */
#ifndef MODEL_H
#define MODEL_H

typedef struct {
    const char *name;
    int dims, species;
    int extra_node; /* 0 on a periodic grid */
    double end;
    int slices;

    /* All take the cells along an axis. `work` has room for ten fields with a margin. */
    void (*start)(int cells, double *u);
    void (*slope)(int cells, double t, const double *u, double *out, double *work);
    /* The exact Jacobian at u: its set-up, which gives its diagonal, and its product with v. */
    void (*linearise)(int cells, double t, const double *u, double *diagonal, double *work);
    void (*multiply)(int cells, const double *u, const double *v, double *out, double *work);
} model;

extern const model allen_cahn, gray_scott, steel, concrete;

#endif
