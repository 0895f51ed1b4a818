#ifndef VECTORS_H
#define VECTORS_H

#include <nvector/nvector_serial.h>

void speed_up(N_Vector v);

#endif
