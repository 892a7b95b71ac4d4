// The standard library that generated code takes for granted.
//
// Parsing it is much of a build, so files with none of the user's C++ define BRIANEEG_LEAN and get
// only what most code needs. The user's files get all that Brian2 would have given them.
#ifndef BRIANEEG_STANDARD_H
#define BRIANEEG_STANDARD_H

#include <algorithm>
#include <climits>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <limits>
#include <vector>

#ifndef BRIANEEG_LEAN
#include <chrono>
#include <fstream>
#include <iostream>
#include <iterator>
#include <map>
#include <random>
#include <set>
#include <string>
#endif

#ifdef _OPENMP
#include <omp.h>
#endif

#endif
