// All that the fast loops need.
#ifndef BRIANEEG_FAST_H
#define BRIANEEG_FAST_H

#include "brianeeg_math.h"
#include "brianeeg_spikes.h"

#endif
