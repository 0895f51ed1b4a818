/* The cases that `init` writes. */
#ifndef PS_CLI_STARTERS_H
#define PS_CLI_STARTERS_H

typedef struct {
    const char *word, *topic, *text;
} ps_starter;

/* The first is the default, and the last has no word. */
extern const ps_starter ps_starters[];

#endif
