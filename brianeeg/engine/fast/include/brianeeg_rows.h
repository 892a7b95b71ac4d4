// Dense wiring has long rows of synapses from one cell onto consecutive cells, which need no index.
#ifndef BRIANEEG_ROWS_H
#define BRIANEEG_ROWS_H

#include "brianeeg_lists.h"

namespace brianeeg {

struct Row {
    int32_t begin, end, source, first_target;
};

// Lists the long rows, and then an empty one at the end of the synapses.
BRIANEEG_RARE inline void find_rows(List<Row>& rows, const int32_t* sources, const int32_t* targets,
                                    int32_t count) {
    rows.reset();
    for (int32_t begin = 0, end; begin < count; begin = end) {
        end = begin + 1;
        while (end < count && sources[end] == sources[begin] &&
               targets[end] == targets[end - 1] + 1)
            end++;
        if (end - begin >= FEWEST_IN_A_ROW)
            rows.append({begin, end, sources[begin], targets[begin]});
    }
    rows.append({count, count, 0, 0});
}

}  // namespace brianeeg

#endif
